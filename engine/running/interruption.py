"""Lets a user's slow function go uncalled once its run is cancelled.

A solve's own check may wait for other solves. This one never waits, so it is safe under a lock.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

from .owner import JobOwner

T = TypeVar("T")

# What the names of a pool's threads begin with.
THREAD_PREFIX = "weakerror"

_owner: ContextVar[JobOwner | None] = ContextVar("owner", default=None)


def on_behalf_of(owner: JobOwner, work: Callable[[], T]) -> T:
    token = _owner.set(owner)
    try:
        return work()
    finally:
        _owner.reset(token)


def stop_if_unwanted() -> None:
    """Raise CancelledError if this thread works on behalf of a run that has been cancelled."""
    if owner := _owner.get():
        owner.check()
