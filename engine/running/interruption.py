"""Stops a cancelled run before its next call of a user's function, which may be slow.

A solve's own check for cancellation may wait for other solves. This one never waits, so it is safe
under a lock.
"""

from collections.abc import Callable
from typing import TypeVar

from ..model.system import CHECK_BEFORE_CALL
from .owner import JobOwner

T = TypeVar("T")

# What the names of a pool's threads begin with.
THREAD_PREFIX = "weakerror"


def on_behalf_of(owner: JobOwner, work: Callable[[], T]) -> T:
    """Call `work`. Once `owner` is cancelled, any call of a `System` raises CancelledError."""
    token = CHECK_BEFORE_CALL.set(owner.check)
    try:
        return work()
    finally:
        CHECK_BEFORE_CALL.reset(token)
