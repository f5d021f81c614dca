"""Tables in links. An upload waits in the server's cache, and a link names it by its digest.

A table that was drawn by hand is small, and the link holds all of it.
"""

import hashlib
from functools import lru_cache

import numpy as np

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.tables.table import Table

from ...server.scheduler import shared_pool

# A Python float, and the reference to it.
_BYTES_PER_NUMBER = 32
# The name of a drawn table. Its token is `line:` or `circle:`, its two ends, and its values of V.
DRAWN = "drawn.dat"
_SHAPES = ("line", "circle")
_MOST_DRAWN_ROWS = 200


def drawn_table(low: float, high: float, v: Floats, periodic: bool) -> Table:
    """Evenly spaced rows. V keeps seven digits, so that its rounding is far below any error."""
    x = np.linspace(low, high, len(v), endpoint=not periodic)
    rounded = [float(f"{value:.7g}") for value in v]
    return Table.of(DRAWN, x, rounded, periods=[(low, high)] * periodic)


def token_of(table: Table) -> str:
    if table.name == DRAWN and table.axes == 1 and len(table.v) <= _MOST_DRAWN_ROWS:
        ends = table.period or (table.x[0], table.x[-1])
        token = f"{_SHAPES[bool(table.period)]}:{','.join(map(repr, (*ends, *table.v)))}"
        # An upload may have that name too.
        if table_under(token) == table:
            return token
    token = _digest(table)
    shared_pool().cache.keep(
        (Table, token), table, _BYTES_PER_NUMBER * (table.axes + 1) * len(table.v)
    )
    return token


def table_under(token: str, field: str = "table") -> Table:
    shape, _, numbers = token.partition(":")
    if shape in _SHAPES:
        try:
            low, high, *v = map(float, numbers.split(",", _MOST_DRAWN_ROWS + 1))
            if 0 < high - low < np.inf:
                return drawn_table(low, high, np.array(v), shape == "circle")
        except (ValueError, SpecError):
            pass
        raise SpecError("table", "the drawn potential is damaged. Copy the whole link again.")
    if not isinstance(table := shared_pool().cache.find((Table, token)), Table):
        raise SpecError(field, "the server no longer holds that table. Upload it again.")
    return table


@lru_cache(4)
def _digest(table: Table) -> str:
    described = repr((table.name, table.periods, table.extent, table.remarks, table.units)).encode()
    rows = np.array([*table.coordinates, table.v])
    return hashlib.sha256(described + rows.tobytes()).hexdigest()[:24]
