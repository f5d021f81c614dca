"""The tables of a run in two dimensions so far."""

from ..parts import Tables
from ..stationary import parts as long_time
from ..transient import parts as finite_time
from .work import PlaneSnapshot


def tables(snapshot: PlaneSnapshot) -> Tables:
    long_runs = long_time.tables(snapshot.long)["Errors"]
    return {"Errors": finite_time.errors(snapshot), "Long runs": long_runs}
