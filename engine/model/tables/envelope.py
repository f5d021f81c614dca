"""The band around a table's rows within which a fitted potential must stay.

Between two rows the band holds the monotone cubic interpolant (Fritsch and Butland's PCHIP), and
the parabolas through those rows and each next one. It passes below both rows only as far as both
parabolas do, beyond their noise, as in Suresh and Huynh's monotonicity-preserving limiter. So a
smooth well may have its bottom between two rows, while a step or a gap allows no dip.

A surface's band is built along x and then along y.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from ..arrays import Floats
from .heights import Heights, level_of, nearest_filled

# The dip that is put down to rounding: in kT, and as a share of the height.
SLIGHT_DIP, _SLIGHT_SHARE = 0.05, 0.02
# The total variation distance by which a fit's Gibbs law may leave the band.
MOST_MISPLACED = 0.01
# A cosine with six rows to its period bulges 1.2 times as far as its parabolas do.
_BULGE_MARGIN = 0.35
# A height of 185 is a level of 1,000 kT. Ripples above that hold no path for long.
_HIGHEST_CHECKED = 185.0
_WRAPPED_ROWS = 3
# By the number of axes: the most points in an interval, and about how many along an axis.
_SUBDIVISIONS, _POINTS = {1: 8, 2: 3}, {1: 4096, 2: 200}


class Misfit(NamedTuple):
    """How a fit leaves the band."""

    # How far each point of the mesh lies below the floor, beyond what is allowed.
    dips: Floats
    # The share of the Gibbs law that is misplaced at each point.
    misplaced: Floats

    @property
    def acceptable(self) -> bool:
        return bool(self.dips.max() <= 0 and self.misplaced.sum() <= MOST_MISPLACED)


@dataclass(frozen=True, eq=False)
class Envelope:
    """Heights on a mesh that is finer than the rows' own."""

    mesh: tuple[Floats, ...]
    monotone: Floats
    lower: Floats
    upper: Floats
    # The lowest that a fit may be anywhere between the same two rows.
    floor: Floats
    scatter: Floats
    # The points that lie beside an empty node of a surface, where the rows set only a floor.
    empty: np.ndarray

    @classmethod
    def around(cls, rows: Heights) -> Self:
        monotone = lower = upper = floor = nearest_filled(rows.values)
        scatter, empty, mesh = rows.scatter, np.isnan(rows.values) * 1.0, []
        for index, (axis, period) in enumerate(zip(rows.axes, rows.periods, strict=True)):
            line = _Line(axis, period, index, len(rows.axes))
            monotone, floor = line.monotone(monotone), line.band(floor, scatter).floor
            lower, upper = line.band(lower, scatter).lower, line.band(upper, scatter).upper
            scatter, empty = line.linear(scatter), line.linear(empty)
            mesh.append(line.points)
        if empty.any():
            floor = np.where(empty, ndimage.minimum_filter(floor, 2 * _SUBDIVISIONS[2] + 1), floor)
        lower, upper = np.where(empty, floor, lower), np.where(empty, np.inf, upper)
        return cls(tuple(mesh), monotone, lower, upper, floor, scatter, empty > 0)

    @property
    def points(self) -> Floats:
        """The mesh, as a potential's functions take it."""
        grid = np.array(np.meshgrid(*self.mesh, indexing="ij"))
        return grid if len(grid) > 1 else grid[0]

    def masses(self, heights: Floats) -> Floats:
        """The Gibbs law of `heights` on the mesh."""
        cells = np.prod(np.meshgrid(*map(np.gradient, self.mesh), indexing="ij"), axis=0)
        levels = level_of(heights)
        weights = cells * np.exp(levels.min() - levels)
        return weights / weights.sum()

    def misfit(self, heights: Floats, play: Floats) -> Misfit:
        """Compare a fit with the band, widened by `play` for the noise in the rows."""
        dips = np.where(heights < _HIGHEST_CHECKED, dip_below(self.floor - 2 * play, heights), 0)
        inside = heights.clip(self.lower - play, self.upper + play)
        return Misfit(dips, np.abs(self.masses(heights) - self.masses(inside)) / 2)


def dip_below(floor: Floats, heights: Floats) -> Floats:
    """How far `heights` lie below `floor`, less what is put down to rounding."""
    return floor - heights - SLIGHT_DIP - _SLIGHT_SHARE * np.maximum(floor, 0)


class _Band(NamedTuple):
    lower: Floats
    upper: Floats
    floor: Floats


class _Line:
    """Interpolates along one axis of an array, from the rows to the mesh."""

    def __init__(self, axis: Floats, period: float | None, index: int, axes: int) -> None:
        extra = _WRAPPED_ROWS * bool(period)
        turns, self._rows = np.divmod(np.arange(-extra, axis.size + extra), axis.size)
        self._x, self._index = axis[self._rows] + turns * (period or 0), index
        ends = self._x[extra : extra + axis.size + bool(period)]
        parts = int(np.clip(_POINTS[axes] // axis.size, 1, _SUBDIVISIONS[axes]))
        # A gap gets as many points as the rows that are missing from it would.
        counts = np.rint(np.diff(ends) / np.ptp(ends) * axis.size).clip(1).astype(int) * parts
        numbers = np.append(0, counts.cumsum())
        self.points = np.interp(np.arange(numbers[-1] + 1), numbers, ends)
        self._left = (np.searchsorted(self._x, self.points, "right") - 1).clip(0, self._x.size - 2)
        self._widths = np.diff(self._x)
        self._share = (self.points - self._x[self._left]) / self._widths[self._left]

    def monotone(self, values: Floats) -> Floats:
        interpolated = PchipInterpolator(self._x, self._along(values), axis=-1)(self.points)
        return np.moveaxis(interpolated, -1, self._index)

    def linear(self, values: Floats) -> Floats:
        left, right = self._ends(self._along(values))
        return np.moveaxis(left + (right - left) * self._share, -1, self._index)

    def band(self, values: Floats, scatter: Floats) -> _Band:
        heights, widths = self._along(values), self._widths
        # Second divided differences at the inner rows, less three times their noise.
        bends = np.diff(np.diff(heights) / widths) / (widths[:-1] + widths[1:])
        noise = 3 * self._along(scatter)[..., 1:-1] * 1.25 / (widths[:-1] * widths[1:])
        bends = np.sign(bends) * np.maximum(np.abs(bends) - noise, 0)
        # An end row has none, and the two nearest stand in for the two sides of its interval.
        bends = np.concatenate([bends[..., 1:2], bends, bends[..., -2:-1]], axis=-1)
        sags = np.array(self._ends(bends)) * widths[self._left] ** 2
        sags = np.concatenate([sags * (1 + _BULGE_MARGIN), sags * (1 - _BULGE_MARGIN)])
        left, right = self._ends(heights)
        floor = np.minimum(left, right) - _overshoot(sags[:2].min(axis=0), right - left)
        top = np.maximum(left, right) + _overshoot(-sags[:2].max(axis=0), right - left)
        parabolas = left + (right - left) * self._share - sags * self._share * (1 - self._share)
        curves = np.array([*parabolas, self._along_mesh(self.monotone(values))]).clip(floor, top)
        limits = curves.min(axis=0), curves.max(axis=0), floor
        return _Band(*(np.moveaxis(each, -1, self._index) for each in limits))

    def _along(self, values: Floats) -> Floats:
        return self._along_mesh(values)[..., self._rows]

    def _along_mesh(self, values: Floats) -> Floats:
        return np.moveaxis(values, self._index, -1)

    def _ends(self, values: Floats) -> tuple[Floats, Floats]:
        return values[..., self._left], values[..., self._left + 1]


def _overshoot(sag: Floats, rise: Floats) -> Floats:
    """How far the parabola rise·t − sag·t(1 − t) passes below both its ends, at t = 0 and 1."""
    return np.maximum(sag - np.abs(rise), 0) ** 2 / (4 * np.maximum(sag, 1e-300))
