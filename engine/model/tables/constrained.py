"""Fits a table with a regression spline that is held within the rows' envelope.

Where the spline leaves the envelope, the monotone interpolant is added there as observations of
growing weight. Where the table has no rows, beyond an end or in a surface's empty bins, V rises.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..arrays import Floats
from .envelope import MOST_MISPLACED, Envelope
from .fit import Fit
from .heights import Heights, height_of, level_of
from .regression import Basis, Regression, evaluated
from .spline import MOST_PIECES
from .surface import wall

# By the number of axes: the pieces per row, and the fewest, the most at first, and the most.
_PIECES_PER_ROW, _PIECES = {1: 3, 2: 1}, {1: (64, 512, MOST_PIECES), 2: (32, 64, 128)}
_MOST_CORRECTIONS = 10
# A fit whose mean squared residual is this many times the rows' scatter has too few knots.
_UNDERFITTED = 10.0
# A wall is as soft as keeps this share of the Gibbs law beyond the rows, since a stiff one adds to
# every scheme's error. Its width is at most the second share of the table's span.
_SHARE_BEYOND, _WIDEST_WALL = 0.015, 0.25
# A wall of width w dips by 0.04 kT beyond an end that falls by this much, in kT, over w.
_MOST_FALL = 0.15
# The margin of empty bins around a surface, as a share of its span, and its most lines.
_MARGIN, _MARGIN_LINES = 0.15, 20


def constrained_fits(
    rows: Heights, scatter: Floats, beta: float, walled: tuple[bool, bool]
) -> Iterator[Fit]:
    """Fits to heights of the given `scatter`, on ever more knots. None is sure to be faithful.

    An end of a line that is `walled` reflects paths already, so V need not rise beyond it.
    """
    axes = len(rows.axes)
    if axes == 2:
        rows, scatter = _with_margins(rows, scatter)
    envelope, (fewest, first, most) = Envelope.around(rows), _PIECES[axes]
    useful = [
        _PIECES_PER_ROW[axes] * np.ptp(axis) / np.quantile(np.diff(axis), 0.1) for axis in rows.axes
    ]
    counts = np.clip(useful, fewest, first).astype(int)
    while True:
        sides = zip(rows.spans, counts.tolist(), rows.periods, strict=True)
        bases = [Basis(span, count, bool(period)) for span, count, period in sides]
        regression = Regression(bases, rows.axes, rows.values, scatter)
        finest = counts.max() >= most
        if finest or regression.mean_square < _UNDERFITTED or np.all(counts >= useful):
            coefficients = _held_within(envelope, regression)
            if axes == 2:
                yield Fit(tuple(rows.spans), coefficients, 1 / beta)
            else:
                yield _continued(bases[0], coefficients, beta, walled)
        if finest:
            return
        counts = np.minimum(2 * counts, most)


def _held_within(envelope: Envelope, regression: Regression) -> Floats:
    """The coefficients, once the spline lies within the envelope or will come no nearer."""

    def fitted() -> tuple[Floats, Floats]:
        coefficients = regression.coefficients()
        return coefficients, evaluated(regression.bases, coefficients, envelope.mesh)

    (coefficients, heights), targets = fitted(), envelope.monotone
    if envelope.empty.any():
        rising, leeway = _rising_from_rims(envelope, regression.bases, heights)
        targets = np.where(envelope.empty, np.maximum(rising, envelope.floor), targets)
        regression.observe(envelope.mesh, targets, leeway)
        coefficients, heights = fitted()
    for correction in range(_MOST_CORRECTIONS):
        # Tighter than the check that follows, to leave it a margin.
        misfit = envelope.misfit(heights, 1.5 * envelope.scatter)
        wrong = misfit.dips > 0
        if misfit.misplaced.sum() > MOST_MISPLACED / 2:
            wrong |= misfit.misplaced > misfit.misplaced.max() / 20
        if not wrong.any():
            break
        leeway = np.maximum(envelope.scatter, 0.1) * 4 / 3**correction
        regression.observe(envelope.mesh, targets, np.where(wrong, leeway, np.inf))
        coefficients, heights = fitted()
    return coefficients


def _continued(basis: Basis, coefficients: Floats, beta: float, walled: tuple[bool, bool]) -> Fit:
    """In one dimension: the levels at even knots, out to where any wall has become a parabola."""

    def levels(x: Floats) -> Floats:
        return level_of(evaluated([basis], coefficients, [x]))

    (low, high), span = basis.span, basis.span[1] - basis.span[0]
    inside = np.linspace(low, high, min(2 * basis.pieces, MOST_PIECES) + 1)
    if basis.periodic:
        return Fit((basis.span,), levels(inside), 1 / beta)
    weights, ends = np.exp(-levels(inside)), []
    # No wall need be softer than the wells, whose mean curvature is the mean squared slope.
    curvature = np.average(np.gradient(levels(inside), inside) ** 2, weights=weights)
    widest = min(2 / np.sqrt(curvature + 1e-300), _WIDEST_WALL * span)
    for end, outward, reflects in zip((low, high), (-1, 1), walled, strict=True):
        t = np.linspace(-span / basis.pieces / 4, 0, 5)
        level, slope, bend, _ = np.polynomial.polynomial.polyfit(t, levels(end + outward * t), 3)
        width = min(_SHARE_BEYOND * np.trapezoid(weights, inside) * np.exp(min(level, 50)), widest)
        rise = np.polynomial.Polynomial([level, slope, max(bend, 0)])
        if slope < 0:
            width = min(width, (_MOST_FALL + level / 100) / -slope)
        rises = slope >= 0 and rise(2 * width) - level > wall(2)
        ends.append((rise, 0.0 if rises or reflects else width))
    widths = [width for _, width in ends]
    first, last = low - 3 * widths[0], high + 3 * widths[1]
    spacing = min([inside[1] - low, *(width / 6 for width in widths if width)])
    x = np.linspace(first, last, min(int((last - first) / spacing), MOST_PIECES) + 1)
    values = levels(x)
    for (rise, width), beyond in zip(ends, (low - x, x - high), strict=True):
        values = np.where(beyond > 0, rise(beyond) + (wall(beyond / width) if width else 0), values)
    return Fit(((first, last),), values, 1 / beta)


def _with_margins(rows: Heights, scatter: Floats) -> tuple[Heights, Floats]:
    """A surface with empty bins added beyond the ends of each axis that is not periodic."""
    axes, margins = [], []
    for axis, period in zip(rows.axes, rows.periods, strict=True):
        lines = 0 if period else min(int(_MARGIN * axis.size) + 1, _MARGIN_LINES)
        steps = np.linspace(0, _MARGIN * np.ptp(axis), lines + 1)[1:]
        axes.append(np.concatenate([axis[0] - steps[::-1], axis, axis[-1] + steps]))
        margins.append((lines, lines))
    values = np.pad(rows.values, margins, constant_values=np.nan)
    return replace(rows, axes=tuple(axes), values=values), np.pad(scatter, margins, "edge")


def _rising_from_rims(
    envelope: Envelope, bases: Sequence[Basis], heights: Floats
) -> tuple[Floats, Floats]:
    """Heights for a surface's empty bins, and their scatter, which is infinite elsewhere.

    From the nearest rim they go on with its slope, if that is uphill, and rise as a wall.
    """
    cells = np.array([1 / (axis.size - 1) for axis in envelope.mesh])
    # A period is laid between two of its copies, so that distances wrap round.
    copies = [
        (axis.size - 1,) * 2 if b.periodic else (0, 0)
        for axis, b in zip(envelope.mesh, bases, strict=True)
    ]
    middle = tuple(
        slice(before, before + axis.size)
        for (before, _), axis in zip(copies, envelope.mesh, strict=True)
    )
    empty, levels = (np.pad(each, copies, "wrap") for each in (envelope.empty, level_of(heights)))
    distance, nearest = ndimage.distance_transform_edt(empty, cells, return_indices=True)
    outward = (np.indices(empty.shape) - nearest) * cells[:, None, None]
    gradient = np.array(np.gradient(levels, *cells))
    climb = (gradient[:, *nearest] * outward).sum(axis=0)
    masses = envelope.masses(np.where(envelope.empty, np.inf, heights))
    rim = ndimage.binary_dilation(
        ndimage.binary_opening(envelope.empty, iterations=3), iterations=2
    )
    width = _SHARE_BEYOND * cells.mean() / max(masses[rim].sum() / 2, 1e-9)
    curvature = np.sum(masses * (gradient**2).sum(axis=0)[middle])
    width = min(width, np.sqrt(2 / (curvature + 1e-300)), _WIDEST_WALL)
    width = max(width, 1.5 / min(basis.pieces for basis in bases))
    rise = np.maximum(climb, 0) + wall(distance / width)
    # The nearest rim changes abruptly from point to point.
    rising = np.maximum(ndimage.gaussian_filter(levels[*nearest] + rise, 2), levels[*nearest])
    leeway = np.where(distance > 4 * cells.max(), 0.5 + rise / 3, np.inf)
    return height_of(rising[middle]), leeway[middle]
