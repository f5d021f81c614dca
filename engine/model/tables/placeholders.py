"""Finds the rows in which a program wrote one finite value for a bin that it never sampled.

Such a placeholder, be it 0, 999 or the largest V, is told from a flat stretch of the potential by
its edges: the neighbouring rows, extrapolated, do not lead to it.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Floats, Integers
from .heights import height_of, on_grid
from .table import MIN_ROWS

# A parabola through this many rows predicts the next.
_PREDICTORS = 7
# In standard errors of that prediction. A smooth cubic misses it by 2.7.
_SURPRISE = 4.0
# In kT: the least jump that marks a value found in many rows, in one or two, and beside rows that
# are themselves all equal, as at a step in the potential.
_JUMP, _RARE_JUMP, _STEP_JUMP = 1.0, 3.0, 10.0
# In kT: how closely a true row is predicted, and how gently a true plateau is reached.
_CLOSE, _GENTLE = 0.3, 0.1
_MOST_REPEATED, _FEWEST_CAPPED = 3, 6


class _Edges(NamedTuple):
    """The places where rows of one value meet others, with an entry for each."""

    # The index, in the flattened grid, of the row that has the value.
    nodes: Integers
    # The value less the neighbouring row, and less the prediction.
    jump: Floats
    miss: Floats
    # The prediction's standard error, and the mean rise per row on the way to the edge.
    error: Floats
    trend: Floats


def placeholder_rows(positions: Floats, v: Floats, beta: float) -> np.ndarray:
    """Whether each row is a placeholder. `positions` has a row for each coordinate."""
    v = _with_level_cap(positions, v, beta)
    axes, grid, nodes = on_grid(positions, v)
    # True rows jump where they meet a placeholder, so the plainest placeholders go first.
    for value in sorted(_suspects(v), key=lambda each: (-_least_jump(grid, each), -each)):
        kept = np.where(_placeholders(axes, grid, value, beta), np.nan, grid)
        if all(np.unique(line).size >= MIN_ROWS for line in np.nonzero(np.isfinite(kept))):
            grid = kept
    return np.isnan(grid[nodes])


def _with_level_cap(positions: Floats, v: Floats, beta: float) -> Floats:
    """With one value in the highest rows, if they stand apart like a cap that varies slightly.

    A program writes such a cap when it takes the logarithm of a tiny count and then adds a bias.
    """
    values = np.unique(v)
    gaps, above = np.diff(values), values[-1] - values[1:]
    apart = np.flatnonzero((beta * gaps > _RARE_JUMP) & (gaps > 1.5 * above) & (above > 0))
    # Below the gap there must be a potential, and not only marks such as 0.
    apart = apart[apart >= MIN_ROWS]
    if not apart.size:
        return v
    high = v > values[apart[0]]
    marked = on_grid(positions, 1.0 * high)[1] == 1
    # The top of a narrow barrier stands apart too, but it is one patch, away from the ends.
    is_patch = ndimage.label(marked)[1] < 3 and not (marked & ~_inner(marked.shape)).any()
    if high.sum() < _FEWEST_CAPPED or is_patch:
        return v
    return np.where(high, np.median(v[high]), v)


def _inner(shape: tuple[int, ...]) -> np.ndarray:
    return ndimage.binary_erosion(np.ones(shape, bool))


def _suspects(v: Floats) -> set[float]:
    """The least and the largest value, zero, and those that are repeated most."""
    values, counts = np.unique(v, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:_MOST_REPEATED]
    # A symmetric table has every value twice.
    least = 2 if (counts == 2).sum() == 1 else 3
    return {*values[[0, -1]], *values[values == 0], *values[commonest[counts[commonest] >= least]]}


def _least_jump(grid: Floats, value: float) -> float:
    """How near to `value` the rows beside its runs come. Single rows count if there is no run."""
    marked = grid == value
    runs, _ = ndimage.label(marked)
    long = marked & (np.bincount(runs.ravel())[runs] > 1)
    beside = ndimage.binary_dilation(long if long.any() else marked) & ~marked
    return float(np.nanmin(np.abs(grid[beside] - value), initial=np.inf))


def _placeholders(axes: list[Floats], grid: Floats, value: float, beta: float) -> np.ndarray:
    marked = grid == value
    none, others = np.zeros_like(marked), np.where(marked, np.nan, grid)
    count, highest = marked.sum(), value > np.nanmax(others, initial=-np.inf)
    # The last row of a steep core is no cap.
    inner = ndimage.binary_erosion(np.isfinite(grid))
    rim = highest and count <= 2**grid.ndim and not marked[inner].any()
    if rim or np.isnan(others).all():
        return none
    lowest = np.nanmin(others)
    edges = _edges(axes, height_of(beta * (grid - lowest)), marked)
    step = np.where(edges.jump > 0, _STEP_JUMP, np.inf)
    least = np.where(edges.error > 0, _JUMP if count > 2 else _RARE_JUMP, step)
    surprising = np.abs(edges.miss) > _SURPRISE * edges.error
    jumps = surprising & (np.abs(edges.jump) > least) & (np.abs(edges.miss) > np.abs(edges.trend))
    runs, _ = ndimage.label(marked)
    sizes, run = np.bincount(runs.ravel()), runs.flat[edges.nodes]
    # A purely repulsive potential falls to zero, perhaps by a step at its cutoff, and stays there.
    falling = (edges.trend < -_GENTLE) & (10 * edges.trend < edges.jump) & (edges.jump <= 0)
    jumps &= ~(falling & np.isin(run, runs[~inner]))
    # Where empty bins are already known, the highest rows are the bins with a single count.
    capped = highest and np.isfinite(grid).all()
    clipped = capped & (sizes[run] > 2) & surprising & (edges.miss < -_GENTLE / 4)
    odd = jumps | clipped
    # Bins with a single count share the highest value, and form runs beside the empty ones.
    long = (sizes > 3) & (capped or not highest)
    # Noise makes a few edges odd. A quarter of them all, or half of a long run's, are no accident.
    by_run = np.bincount(run, odd, sizes.size) / np.bincount(run, None, sizes.size).clip(1)
    if 4 * odd.sum() < max(odd.size, 1) and not np.any((by_run >= 0.5) & long):
        return none
    # The same value can also be a true row, such as the minimum, or a true flat tail.
    levelling = falling & (edges.jump > edges.trend / 2) & (edges.jump > -_JUMP)
    flat = ((np.abs(edges.jump) < _GENTLE) & (np.abs(edges.miss) < _CLOSE) | levelling) & ~clipped
    # A single row is true if the rows on any one side lead to it.
    allowed = np.maximum(np.minimum(_SURPRISE * edges.error, _JUMP), np.abs(edges.trend))
    led_to = (sizes[run] == 1) & (np.abs(edges.miss) < np.maximum(allowed, _CLOSE))
    return marked & ~np.isin(runs, [*np.setdiff1d(run, run[~flat]), *run[led_to]])


def _edges(axes: list[Floats], heights: Floats, marked: np.ndarray) -> _Edges:
    """The edges of the marked rows, along each axis and in both directions."""
    numbers, edges = np.arange(heights.size).reshape(heights.shape), []
    for index, axis in enumerate(axes):
        for direction in (1, -1):
            lines: list[np.ndarray] = [
                np.moveaxis(a, index, -1)[..., ::direction] for a in (heights, marked, numbers)
            ]
            edges.append(_edges_along(axis[::direction], *(line.ravel() for line in lines)))
    return _Edges(*map(np.concatenate, zip(*edges, strict=True)))


def _edges_along(axis: Floats, heights: Floats, marked: np.ndarray, numbers: Integers) -> _Edges:
    """The edges that have true rows ahead. The arrays hold one line of the grid after another."""
    usable = np.isfinite(heights) & ~marked
    at, others = np.flatnonzero(marked[:-1] & usable[1:]), np.flatnonzero(usable)
    ahead = np.searchsorted(others, at)[:, None] + np.arange(_PREDICTORS)
    rows = others.take(ahead, mode="clip")
    whole = (ahead[:, -1] < others.size) & (rows[:, -1] // axis.size == at // axis.size)
    at, rows = at[whole], rows[whole]
    distances = axis[rows % axis.size] - axis[at % axis.size, None]
    design = (distances / distances[:, -1:])[..., None] ** np.arange(3)
    inverse, near = np.linalg.pinv(design), heights[rows]
    parabolas = inverse @ near[..., None]
    scatter = np.linalg.norm(near - (design @ parabolas)[..., 0], axis=1) / np.sqrt(_PREDICTORS - 3)
    error = scatter * np.sqrt(1 + (inverse[:, 0] ** 2).sum(axis=1))
    trend = (near[:, 0] - near[:, -1]) / (_PREDICTORS - 1)
    # An exact parabola has no scatter either, but it is no step.
    error = np.where(np.ptp(near, axis=1) > 0, np.maximum(error, 1e-6), 0)
    jump, miss = heights[at] - near[:, 0], heights[at] - parabolas[:, 0, 0]
    return _Edges(numbers[at], jump, miss, error, trend)
