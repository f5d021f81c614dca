"""A potential that was drawn by hand: a smooth table through a few knots, which fit in a link."""

from contextlib import suppress

import numpy as np

from ..arrays import Floats
from ..reading.fields import SpecError
from ..rounding import round_significant
from .table import Table

DRAWN = "drawn.dat"
# A drawing's text is one of these, and then its two ends and V at its knots.
SHAPES = ("line:", "circle:")
_MOST_KNOTS = 100
# With the knots alone for rows, the solver meets the seams of their spline, and C0 takes it a
# hundred times as long. So the rows are this much finer, on a spline of this degree.
_ROWS_PER_KNOT, _DEGREE = 16, 9


def drawn_table(low: float, high: float, v: Floats, periodic: bool) -> Table:
    """A smooth table through V at evenly spaced knots. On a circle the last is the first again."""
    # Imported late, so that a new server's first page does not wait for it.
    from scipy.interpolate import make_interp_spline

    knots = np.array([round_significant(value, 7) for value in v])
    knots[-1] = knots[0 if periodic else -1]
    x = np.linspace(low, high, _ROWS_PER_KNOT * (len(v) - 1) + 1)
    ends = "periodic" if periodic else None
    rows = make_interp_spline(x[::_ROWS_PER_KNOT], knots, _DEGREE, bc_type=ends)(x)
    rows[::_ROWS_PER_KNOT] = knots
    return Table.of(DRAWN, x, rows, periods=[(low, high) if periodic else None])


def text_of(table: Table) -> str | None:
    """The text from which `read_drawing` gives this table again, if it was drawn."""
    if table.name == DRAWN and table.axes == 1:
        numbers = table.x[0], table.x[-1], *table.v[::_ROWS_PER_KNOT]
        text = SHAPES[bool(table.period)] + ",".join(map(repr, numbers))
        # A file may have that name too.
        with suppress(SpecError):
            if read_drawing(text) == table:
                return text
    return None


def read_drawing(text: str) -> Table:
    with suppress(ValueError, SpecError):
        low, high, *v = map(float, text.partition(":")[2].split(",", _MOST_KNOTS + 1))
        if 0 < high - low < np.inf and len(v) > _DEGREE:
            return drawn_table(low, high, np.array(v), text.startswith(SHAPES[1]))
    raise SpecError("table", "the drawn potential is damaged. Copy the whole link again.")
