"""Where on the line or the plane a potential keeps its paths."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Function

Interval = tuple[float, float]
LINE = (-math.inf, math.inf)

# Wells are looked for within each of these in turn.
HORIZONS = (2.0**10, 2.0**25, 2.0**40)
_MOST_ZOOMS, _FINEST = 16, 1e-12
_POINTS = {1: 4001, 2: 97}


class Region(NamedTuple):
    """Where a potential is known to have its wells: a span along each axis, or a whole period."""

    spans: tuple[Interval, ...]
    periodic: tuple[bool, ...]

    def closing(self, box: Sequence[Interval]) -> list[Interval]:
        """`box`, with the whole period along each periodic axis."""
        return [(a, b)[closed] for a, b, closed in zip(box, *self, strict=True)]


def mesh(spans: Sequence[Interval], size: int | None = None) -> Floats:
    """Evenly spaced positions: a flat array in one dimension, and a row per axis in two."""
    lines = [np.linspace(*span, size or _POINTS[len(spans)]) for span in spans]
    if len(spans) == 1:
        return lines[0]
    return np.array(np.meshgrid(*lines, indexing="ij")).reshape(len(spans), -1)


def overlap(span: Interval, other: Interval) -> Interval:
    return max(span[0], other[0]), min(span[1], other[1])


def position_of(centre: Sequence[float]) -> Floats:
    """One point, in the form that `mesh` gives."""
    return mesh([(c, c) for c in centre], 1)


def lowest_point(function: Function, spans: Sequence[Interval]) -> tuple[list[float], float]:
    """The least value on a mesh, sharpened by zooming in on it."""
    box, size = list(spans), _POINTS[len(spans)]
    for _ in range(7):
        points = mesh(box, size)
        values = np.nan_to_num(function(points), nan=np.inf)
        best = np.atleast_2d(points)[:, values.argmin()].tolist()
        cells = [(high - low) / (size - 1) for low, high in box]
        box = [
            (max(low, c - cell), min(high, c + cell))
            for c, cell, (low, high) in zip(best, cells, spans, strict=True)
        ]
        size = 21
    return best, float(values.min())


def thermal_box(
    energy: Function,
    axes: int,
    rise: float,
    above: float = -math.inf,
    region: Region | None = None,
    bounds: Interval = LINE,
) -> list[Interval] | None:
    """The hull of the points within `rise` of the lowest energy, or of `above` if that is higher.

    None if such points go on for ever, so that the potential does not confine. In one dimension,
    only the points within `bounds` count.
    """
    if region and all(region.periodic):
        return list(region.spans)
    if bounds != LINE:
        # A mesh beside the walls finds a narrow room far from the origin.
        ends = [end for end in bounds if math.isfinite(end)]
        near = Region((overlap(bounds, (ends[0] - 1, ends[-1] + 1)),), (False,))
        box = thermal_box(walled_in(energy, bounds), 1, rise, above, near)
        return box and [overlap(box[0], bounds)]
    hulls = (_hull_within(furthest, energy, axes, rise, above, region) for furthest in HORIZONS)
    return next(filter(None, hulls), None)


def walled_in(energy: Function, bounds: Interval) -> Function:
    """The energy, made infinite beyond the walls."""
    if bounds == LINE:
        return energy
    return lambda x: np.where(
        (x < bounds[0]) | (x > bounds[1]), np.inf, energy(np.clip(x, *bounds))
    )


def _hull_within(
    furthest: float, energy: Function, axes: int, rise: float, above: float, region: Region | None
) -> list[Interval] | None:
    # Meshes of every scale see both a narrow well and a slow fall far away.
    boxes = [
        [(-half, half)] * axes for half in furthest / 4.0 ** np.arange(math.log(furthest, 3.9))
    ]
    if region:
        boxes = [*map(region.closing, boxes), list(region.spans)]
    for zoom in range(_MOST_ZOOMS):
        with np.errstate(all="ignore"):
            meshes = [mesh(box) for box in boxes]
            energies = [np.nan_to_num(energy(points), nan=np.inf) for points in meshes]
        level = max(min(values.min() for values in energies), above) + rise
        lows, highs = [], []
        for box, points, values in zip(boxes, meshes, energies, strict=True):
            if (inside := np.atleast_2d(points)[:, values <= level]).size:
                cell = np.ptp(box, axis=1) / (_POINTS[axes] - 1)
                lows.append(inside.min(axis=1) - cell)
                highs.append(inside.max(axis=1) + cell)
        hull = list(zip(np.min(lows, axis=0).tolist(), np.max(highs, axis=0).tolist(), strict=True))
        hull = region.closing(hull) if region else hull
        if np.abs(hull).max() >= furthest:
            return None
        widths = np.ptp(hull, axis=1)
        if zoom and widths.min() < _FINEST * np.abs(hull).max():
            # A bottomless well would shrink to a point, where no check could find its pole.
            return boxes[0]
        if zoom >= 2 and np.all(4 * widths >= np.ptp(boxes[0], axis=1)):
            break
        # Look again within the hull, and keep the lowest point in case the new mesh misses it.
        best = np.atleast_2d(meshes[index := np.argmin([v.min() for v in energies])])
        hair = min(1e-9, widths.min() / 1e6)
        boxes = [hull, [(c - hair, c + hair) for c in best[:, energies[index].argmin()]]]
    return hull


def well_width(energy: Function, bottom: Sequence[float], rise: float, unit: float) -> float:
    """The least distance along an axis at which the energy is `rise` above that at `bottom`."""
    distances, centre = unit * np.geomspace(1e-9, HORIZONS[0], 200), np.array(bottom)[:, None]
    axes = np.eye(len(bottom))
    floor, widths = energy(position_of(bottom))[0], [math.inf]
    for direction in (*axes, *-axes):
        points = centre + direction[:, None] * distances
        widths += distances[energy(points if len(bottom) > 1 else points[0]) > floor + rise][
            :1
        ].tolist()
    return min(widths)


def sign_changes(function: Function, spans: Sequence[Interval]) -> tuple[Floats, Floats]:
    """Pairs of points that are a hair apart, with a change of sign between them."""
    axes, size = len(spans), _POINTS[len(spans)]
    points = np.atleast_2d(mesh(spans)).reshape(axes, *[size] * axes)
    low, high = (
        np.hstack([np.delete(points, end, axis + 1).reshape(axes, -1) for axis in range(axes)])
        for end in (-1, 0)
    )
    low, high = (ends if axes > 1 else ends[0] for ends in (low, high))
    above = function(low) > 0
    crossed = above != (function(high) > 0)
    low, high, above = low[..., crossed], high[..., crossed], above[crossed]
    for _ in range(30):
        middle = (low + high) / 2
        same = (function(middle) > 0) == above
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return 2 * low - high, 2 * high - low


def wells(levels: Floats, depth: float, periodic: bool = False) -> dict[int, float]:
    """The index of the lowest of `levels`, and of each minimum behind a barrier over `depth`.

    With each comes the level of the lowest pass that leads from it to a lower one.
    """
    lowest = int(np.nanargmin(levels))
    pass_levels = {lowest: float(levels[lowest])}
    # Turned so that both ends are the lowest point, a circle is a line.
    order = np.roll(np.arange(levels.size), -lowest) if periodic else np.arange(levels.size)
    line = np.append(levels[order], levels[lowest] if periodic else np.inf)
    # Of two equal wells, the first counts as the lower.
    ranks = np.argsort(np.argsort(line, kind="stable"))
    ranks[-1] = -1 if periodic else ranks[-1]
    for place in 1 + np.flatnonzero((line[1:-1] < line[:-2]) & (line[1:-1] <= line[2:])):
        sides = (slice(place, None, -1), slice(place, None))
        lower = [(line[side], ranks[side] < ranks[place]) for side in sides]
        passes = [way[: below.argmax()].max() for way, below in lower if below.any()]
        if passes and min(passes) > line[place] + depth:
            pass_levels[int(order[place])] = float(min(passes))
    return pass_levels


def is_periodic(
    function: Function, periodic_domains: Sequence[Interval], axes: Sequence[int] = ()
) -> bool:
    """Whether `function` repeats with the length of each interval, or of those of `axes`."""
    # Off the round numbers, where an indicator jumps.
    points = mesh([(low + (high - low) / math.e**6, high) for low, high in periodic_domains], 61)[
        ..., :-1
    ]
    here = function(points)
    shifts: list[list[float]] = np.diag([high - low for low, high in periodic_domains]).tolist()
    shifts = [shifts[axis] for axis in axes] or shifts
    jump = max(
        np.abs(function(np.add(points, position_of(shift))) - here).max() for shift in shifts
    )
    return bool(jump <= 1e-6 * np.ptp(here) + 1e-12 * np.abs(here).max())


def rounded_outward(low: float, high: float) -> Interval:
    scale = 10.0 ** -math.floor(math.log10((high - low) / 10))
    # The slack keeps an end that is itself round from hanging on the last digit of σ.
    return math.floor(low * scale + 0.23) / scale, math.ceil(high * scale - 0.23) / scale
