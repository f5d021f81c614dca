"""What a server allows its visitors. Each limit is the variable WEAKERROR_ and its name."""

import os
from dataclasses import dataclass, fields
from functools import cache

from weakerror.engine.model.reading.fields import read_count
from weakerror.engine.running.work import Snapshot

from .connections import file_budget

MEGABYTE = 2**20
# It travels as base64 in one websocket message, and Bokeh drops a connection at 20 MB.
UPLOAD_BYTES = 12 * MEGABYTE
_MOST = 10**9


@dataclass(frozen=True)
class Limits:
    max_visitors: int = 120
    # The workers' time that one press of Run buys, and the most that a study gets in all.
    budget_seconds: int = 300
    max_seconds: int = 3600
    # The memory of one study, and of the results that all of them share.
    study_mb: int = 250
    cache_mb: int = 128


@cache
def limits() -> Limits:
    names = {field.name: f"WEAKERROR_{field.name.upper()}" for field in fields(Limits)}
    given = {name: variable for name, variable in names.items() if os.environ.get(variable)}
    return Limits(**{name: read_count(v, os.environ[v], 1, _MOST) for name, v in given.items()})


def most_visitors() -> int:
    """How many pages may be open. A third of the sockets are left for loading and for refusals."""
    return min(limits().max_visitors, file_budget() * 2 // 3)


def extensible(snapshot: Snapshot) -> bool:
    """Whether a run may be given another budget."""
    return snapshot.seconds < limits().max_seconds
