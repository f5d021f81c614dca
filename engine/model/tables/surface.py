"""A potential in two dimensions as a quintic tensor-product spline, which a kernel can index."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Number
from .heights import COMPRESSION
from .regression import DEGREE, Basis
from .spline import digest_of, piece_of, rows_at

# Row n is the nth B-spline that is not zero in a piece, as a polynomial, highest power first.
_SPLINES = np.array(
    [
        [-1, 5, -10, 10, -5, 1],
        [5, -20, 20, 20, -50, 26],
        [-10, 30, 0, -60, 0, 66],
        [10, -20, -20, 20, 50, 26],
        [-5, 5, 10, 10, 5, 1],
        [1, 0, 0, 0, 0, 0],
    ]
) / math.factorial(DEGREE)
_SLOPES = _SPLINES[:, :-1] * np.arange(DEGREE, 0, -1)
# The width of the wall beyond the knots, as a share of their span.
_WALL_WIDTH = 0.08


def wall(t: Number) -> Number:
    """t⁴/(1 + t²): a parabola whose foot is smooth, so that the force has no kink there."""
    return t * t * (t * t / (1 + t * t))


def _wall_slope(t: Number) -> Number:
    inverse = 1 / (1 + t * t)
    return 2 * t * (1 - inverse * inverse)


@dataclass(frozen=True)
class Surface:
    """V = kT·L sinh(u/L) for the spline u of the heights; or, if `as_force`, −∇V.

    Beyond the ends of a line the spline levels off, and a wall is added to V.
    """

    bases: tuple[Basis, ...]
    coefficients: Floats = field(compare=False)
    thermal_energy: float
    as_force: bool = False
    _digest: bytes = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_digest", digest_of(self.coefficients))

    def __call__(self, position: Number) -> Number:
        across, up = (_Place(basis, position[axis]) for axis, basis in enumerate(self.bases))
        first = across.piece * up.count + up.piece
        rows = [rows_at(self._table, first + n * up.count) for n in range(DEGREE + 1)]
        in_x, in_y = across.weights(_SPLINES), up.weights(_SPLINES)
        columns = [_dot(row, in_y) for row in rows]
        growth = np.exp(_dot(columns, in_x) * (1 / COMPRESSION))
        if not self.as_force:
            level = (growth - 1 / growth) * (COMPRESSION / 2)
            return self.thermal_energy * (level + wall(across.beyond) + wall(up.beyond))
        stretch, slopes_in_y = (growth + 1 / growth) / 2, up.weights(_SLOPES)
        along_x = _dot(columns, across.weights(_SLOPES))
        along_y = _dot([_dot(row, slopes_in_y) for row in rows], in_x)
        gradient = np.stack([across.slope(stretch * along_x), up.slope(stretch * along_y)])
        return -self.thermal_energy * gradient

    @cached_property
    def _table(self) -> Floats:
        """For each coefficient along x and each piece along y, that piece's six coefficients."""
        grid = self.coefficients
        for axis, basis in enumerate(self.bases):
            rows = np.arange(-DEGREE * (not basis.periodic), basis.size + DEGREE)
            grid = grid.take(rows, axis, mode="wrap" if basis.periodic else "clip")
        return sliding_window_view(grid, DEGREE + 1, axis=1).reshape(-1, DEGREE + 1)


class _Place:
    """Where a coordinate lies among the pieces of one axis, and in the wall beyond them."""

    def __init__(self, basis: Basis, x: Number) -> None:
        (low, high), levelling = basis.span, DEGREE * (not basis.periodic)
        self.count = basis.pieces + 2 * levelling
        self._per_piece = basis.pieces / (high - low)
        self._per_width = (not basis.periodic) / (_WALL_WIDTH * (high - low))
        place = (x - low) * self._per_piece + levelling
        inside = place if basis.periodic else np.clip(place, 0, self.count)
        self.piece, self._within = piece_of(inside, self.count, basis.periodic)
        self.beyond = (x - np.clip(x, low, high)) * self._per_width

    def weights(self, polynomials: Floats) -> list[Number]:
        values = []
        for value, *lower in polynomials.tolist():
            for coefficient in lower:
                value = value * self._within + coefficient
            values.append(value)
        return values

    def slope(self, per_piece: Number) -> Number:
        """The level's derivative along this axis, from the spline's in units of a piece."""
        return per_piece * self._per_piece + _wall_slope(self.beyond) * self._per_width


def _dot(values: list[Number], weights: list[Number]) -> Number:
    return sum(value * weight for value, weight in zip(values, weights, strict=True))
