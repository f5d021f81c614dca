"""Tables in links. An upload waits in the server's cache, and a link names it by its digest.

A table that was drawn by hand is small, and the link holds all of it.
"""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

import numpy as np

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.tables.table import Table

from ...server.scheduler import shared_pool

# A Python float, and the reference to it.
_BYTES_PER_NUMBER = 32
# The name of a drawn table. Its token is `line:` or `circle:`, its two ends, and V at its knots.
DRAWN = "drawn.dat"
_SHAPES = ("line", "circle")
_MOST_KNOTS = 100
# With the knots alone for rows, the solver meets the seams of their spline, and C0 takes it a
# hundred times as long. So the rows are this much finer, on a spline of this degree.
_ROWS_PER_KNOT, _DEGREE = 16, 9


def drawn_table(low: float, high: float, v: Floats, periodic: bool) -> Table:
    """A smooth table through V at evenly spaced knots. On a circle the last is the first again."""
    # Imported late, so that a new server's first page does not wait for it.
    from scipy.interpolate import make_interp_spline

    knots = np.array([float(f"{value:.7g}") for value in v])
    knots[-1] = knots[0 if periodic else -1]
    x = np.linspace(low, high, _ROWS_PER_KNOT * (len(v) - 1) + 1)
    ends = "periodic" if periodic else None
    rows = make_interp_spline(x[::_ROWS_PER_KNOT], knots, _DEGREE, bc_type=ends)(x)
    rows[::_ROWS_PER_KNOT] = knots
    return Table.of(DRAWN, x, rows, periods=[(low, high)] * periodic)


def token_of(table: Table) -> str:
    if table.name == DRAWN and table.axes == 1:
        numbers = table.x[0], table.x[-1], *table.v[::_ROWS_PER_KNOT]
        token = f"{_SHAPES[bool(table.period)]}:{','.join(map(repr, numbers))}"
        # An upload may have that name too.
        with suppress(SpecError):
            if table_under(token) == table:
                return token
    token = _digest(table)
    shared_pool().cache.keep(
        (Table, token), table, _BYTES_PER_NUMBER * (table.axes + 1) * len(table.v)
    )
    return token


def lost_table(fields: Mapping[str, str]) -> str | None:
    """Any field of a link that names an upload which the server no longer holds."""
    for field in ("table", "diffusion_table"):
        token = fields.get(field, "")
        if token and not (token.startswith(_SHAPES) or shared_pool().cache.find((Table, token))):
            return field
    return None


def table_under(token: str, field: str = "table") -> Table:
    shape, _, numbers = token.partition(":")
    if shape in _SHAPES:
        with suppress(ValueError, SpecError):
            low, high, *v = map(float, numbers.split(",", _MOST_KNOTS + 1))
            if 0 < high - low < np.inf and len(v) > _DEGREE:
                return drawn_table(low, high, np.array(v), shape == "circle")
        raise SpecError("table", "the drawn potential is damaged. Copy the whole link again.")
    if not isinstance(table := shared_pool().cache.find((Table, token)), Table):
        raise SpecError(field, "the server no longer holds that table. Upload it again.")
    return table


@lru_cache(4)
def _digest(table: Table) -> str:
    described = repr((table.name, table.periods, table.extent, table.remarks, table.units)).encode()
    rows = np.array([*table.coordinates, table.v])
    return hashlib.sha256(described + rows.tobytes()).hexdigest()[:24]
