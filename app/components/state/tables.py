"""Tables in links. An upload waits in the server's cache, and a link names it by its digest.

A table that was drawn by hand is small, and the link holds all of it.
"""

import hashlib
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.tables.drawn import SHAPES, read_drawing, text_of
from weakerror.engine.model.tables.table import Table

from ...server.scheduler import shared_pool

# A Python float, and the reference to it.
_BYTES_PER_NUMBER = 32


def token_of(table: Table) -> str:
    if drawing := text_of(table):
        return drawing
    token = _digest(table)
    shared_pool().cache.keep(
        (Table, token), table, _BYTES_PER_NUMBER * (table.axes + 1) * len(table.v)
    )
    return token


def lost_table(fields: Mapping[str, str]) -> str | None:
    """Any field of a link that names an upload which the server no longer holds."""
    for field in ("table", "diffusion_table"):
        token = fields.get(field, "")
        if token and not (token.startswith(SHAPES) or shared_pool().cache.find((Table, token))):
            return field
    return None


def table_under(token: str, field: str = "table") -> Table:
    if token.startswith(SHAPES):
        return read_drawing(token)
    if not isinstance(table := shared_pool().cache.find((Table, token)), Table):
        raise SpecError(field, "the server no longer holds that table. Upload it again.")
    return table


@lru_cache(4)
def _digest(table: Table) -> str:
    described = repr((table.name, table.periods, table.extent, table.remarks, table.columns))
    rows = np.array([*table.coordinates, table.v])
    return hashlib.sha256(described.encode() + rows.tobytes()).hexdigest()[:24]
