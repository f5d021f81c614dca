"""A potential in one dimension as a quintic spline on even knots, which a kernel can index.

Run files rely on every number here: one that stores no fit has the force of `interpolating`.
"""

import hashlib
import math
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline, splrep

from ..arrays import FLOAT32_ERROR, Floats, Number, in_single_precision
from ..landscape import Interval
from .table import Table

# C0 takes the third derivative of V, which a cubic would leave in steps.
_DEGREE = 5
_ROUND_COUNTS, MOST_PIECES = (256, 512, 1024, 2048), 4096
# As a share of V's range.
_SAME = 1e-11
# The fit's time grows as the square of this.
_MOST_SMOOTHED = 1500
# Knots on each parabola. The spline's distance from it falls to 0.43 of itself with each.
_PADDING = 32
# Where the table does not rise at an end, a wall reaches its full height in this share of its span.
_WALL = 0.1


def digest_of(array: Floats) -> bytes:
    """What stands for an array when the function that holds it is compared or hashed."""
    return hashlib.sha256(array.tobytes()).digest()


def rows_at(table: Floats, index: Number) -> list[Number]:
    """Each column of `table` at the rows `index`, which holds whole numbers or is traced."""
    traced = getattr(index, "rows_of", None)
    return traced(table) if traced else list(table.T[:, index.astype(np.intp)])


def piece_of(place: Number, count: int, periodic: bool) -> tuple[Number, Number]:
    """The piece that holds `place`, and the place within it. The end pieces go on for ever."""
    if periodic:
        place = place - count * np.floor(place * (1 / count))
    # NaN must find a piece too.
    index = np.floor(np.minimum(np.where(place > 0, place, 0), count - 1))
    return index, place - index


@dataclass(frozen=True)
class Pieces:
    """A piecewise polynomial, with a row of coefficients for each piece, highest power first."""

    low: float
    spacing: float
    rows: Floats = field(compare=False)
    periodic: bool
    _digest: bytes = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_digest", digest_of(self.rows))

    def __call__(self, x: Number) -> Number:
        place = (x - self.low) * (1 / self.spacing)
        index, within = piece_of(place, len(self.rows), self.periodic)
        rows = self._single_precision_rows() if in_single_precision(x) else self.rows
        value, *lower = rows_at(rows, index)
        for coefficient in lower:
            value = value * within + coefficient
        return value

    def _single_precision_rows(self) -> Floats:
        """A kernel reads four numbers at once, so it skips the higher powers if they are tiny."""
        higher, cubic = np.hsplit(self.rows, [-4])
        tiny = np.abs(higher).sum(axis=1) <= FLOAT32_ERROR * np.abs(cubic).sum(axis=1)
        return cubic if tiny.all() else self.rows

    def derivative(self, sign: int = 1) -> "Pieces":
        powers = np.arange(self.rows.shape[1] - 1, 0, -1)
        rows = self.rows[:, :-1] * powers * sign / self.spacing
        return Pieces(self.low, self.spacing, rows, self.periodic)


def interpolating(table: Table, period: float | None, smoothing: float) -> Pieces:
    """V less its least row: through every row, or within a scatter of `smoothing` of them."""
    x, v = np.array(table.x), np.array(table.v) - min(table.v)
    if period:
        inside = x < x[0] + period - np.diff(x).min() / 2
        x, v = np.append(x[inside], x[0] + period), np.append(v[inside], v[0])
    values = _at_even_knots(x, v, bool(period), smoothing, MOST_PIECES)
    return through((x[0], x[-1]), values, bool(period), walls=True)


def continued_values(
    x: Floats, v: Floats, smoothing: float, walled: tuple[bool, bool]
) -> tuple[Interval, Floats]:
    """The span and the values, at even knots, of the spline through the rows and past their ends.

    An end that is `walled` reflects paths already, so it is not steepened.
    """
    values = _at_even_knots(x, v, False, smoothing, MOST_PIECES - 2 * _PADDING)
    margin, beyond = _PADDING * np.ptp(x) / (len(values) - 1), np.arange(1.0, _PADDING + 1)
    left, right = (
        _end_polynomial(inward, 3) if wall else _end_parabola(inward, steepen=True)
        for inward, wall in zip((values, values[::-1]), walled, strict=True)
    )
    padded = np.concatenate([left(beyond)[::-1], values, right(beyond)])
    return (float(x[0] - margin), float(x[-1] + margin)), padded


def _at_even_knots(x: Floats, v: Floats, periodic: bool, smoothing: float, most: int) -> Floats:
    count = len(x) - 1
    if count > most or np.ptp(np.diff(x)) > 0.02 * np.ptp(x) / count:
        count = min(most, int(2 * np.ptp(x) / np.diff(x).min()))
    return _sampled(_fitted((x - x[0]) / np.ptp(x), v, periodic, smoothing), count)


def through(span: Interval, values: Floats, periodic: bool, walls: bool = False) -> Pieces:
    """The spline through `values` at even knots, which goes on beyond a line's ends as parabolas.

    With `walls`, a parabola that does not rise is steepened.
    """
    spacing, knots = (span[1] - span[0]) / (len(values) - 1), np.arange(float(len(values)))
    if periodic:
        closed = np.append(values[:-1], values[0])
        rows = _rows(make_interp_spline(knots, closed, _DEGREE, bc_type="periodic"), knots)
    else:
        rows = _continued(values, walls)
    low = span[0] - (0 if periodic else _PADDING * spacing)
    return Pieces(float(low), float(spacing), rows, periodic)


def _fitted(x: Floats, v: Floats, periodic: bool, smoothing: float) -> BSpline:
    if not smoothing:
        return make_interp_spline(x, v, _DEGREE, bc_type="periodic" if periodic else None)
    size = -(-len(x) // _MOST_SMOOTHED)
    counts = np.ones(len(x))
    if size > 1:
        # The two ends stay as they are, and the rows between them are averaged in groups.
        starts = np.concatenate([[0], np.arange(1, len(x) - 1, size), [len(x) - 1]])
        counts = np.diff(starts, append=len(x)).astype(float)
        x, v = (np.add.reduceat(column, starts) / counts for column in (x, v))
    # Noise alone gives a sum of squares of up to this, which must not be fitted.
    allowed = len(x) + 2 * np.sqrt(2 * len(x))
    weights = np.sqrt(counts) / smoothing
    return BSpline(*splrep(x, v, weights, k=_DEGREE, s=allowed, per=periodic, full_output=True)[0])


def _sampled(fitted: BSpline, most: int) -> Floats:
    """Its values at the fewest even knots that reproduce it. Close knots magnify rounding."""
    finest = fitted(everywhere := np.linspace(0, 1, most + 1))
    for count in (count for count in _ROUND_COUNTS if count < most):
        values = fitted(knots := np.linspace(0, 1, count + 1))
        missed = make_interp_spline(knots, values, _DEGREE)(everywhere) - finest
        if np.abs(missed).max() <= _SAME * np.ptp(finest):
            return values
    return finest


def _continued(values: Floats, walls: bool) -> Floats:
    """The rows of coefficients, with each end going on as a parabola of its slope and curvature."""
    left, right = (_end_parabola(inward, walls) for inward in (values, values[::-1]))
    beyond = np.arange(1.0, _PADDING + 1)
    padded = np.concatenate([left(beyond)[::-1], values, right(beyond)])
    knots = np.arange(float(len(padded)))
    rows = _rows(make_interp_spline(knots, padded, _DEGREE), knots)
    for row, parabola, shift in ((0, left, [_PADDING, -1]), (-1, right, [_PADDING - 1, 1])):
        lowest_first = parabola(np.polynomial.Polynomial(shift)).coef
        rows[row] = np.pad(lowest_first, (0, _DEGREE + 1 - len(lowest_first)))[::-1]
    return rows


def _end_parabola(inward: Floats, steepen: bool) -> np.polynomial.Polynomial:
    """V against the number of knots beyond the first value. It never bends down."""
    level, slope, bend = np.real(_end_polynomial(inward, 2).coef).astype(float)
    height, reach, bend = np.ptp(inward), _WALL * (len(inward) - 1), max(bend, 0)
    if steepen and slope * reach < height / 20:
        bend = max(bend, (height - slope * reach) / reach**2)
    return np.polynomial.Polynomial([level, slope, bend])


def _end_polynomial(inward: Floats, degree: int) -> np.polynomial.Polynomial:
    """The Taylor polynomial at the first value, in knots outward from it."""
    end = make_interp_spline(-np.arange(7.0, -1, -1), inward[7::-1], _DEGREE)
    terms = [float(end(0, n)) / math.factorial(n) for n in range(1, degree + 1)]
    return np.polynomial.Polynomial([inward[0], *terms])


def _rows(spline: BSpline, knots: Floats) -> Floats:
    factorials = np.cumprod([1, *range(1, _DEGREE + 1)])
    return np.transpose([spline(knots[:-1], n) / factorials[n] for n in range(_DEGREE, -1, -1)])
