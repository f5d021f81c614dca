"""A visitor's table waits in the server's cache, and a link names it by its digest."""

import hashlib
from functools import lru_cache

import numpy as np

from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.tables.table import Table

from ...server.scheduler import shared_pool

# A Python float, and the reference to it.
_BYTES_PER_NUMBER = 32


def token_of(table: Table) -> str:
    token = _digest(table)
    shared_pool().cache.keep(
        (Table, token), table, _BYTES_PER_NUMBER * (table.axes + 1) * len(table.v)
    )
    return token


def table_under(token: str, field: str = "table") -> Table:
    if not isinstance(table := shared_pool().cache.find((Table, token)), Table):
        raise SpecError(field, "the server no longer holds that table. Upload it again.")
    return table


@lru_cache(4)
def _digest(table: Table) -> str:
    described = repr((table.name, table.periods, table.extent, table.remarks, table.units)).encode()
    rows = np.array([*table.coordinates, table.v])
    return hashlib.sha256(described + rows.tobytes()).hexdigest()[:24]
