"""Cooperative cancellation: a long computation checks now and then whether to pause or stop."""

import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_check: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


def run_cancellable(check: Callable[[], None], work: Callable[[], T]) -> T:
    """Call `work`, and make each `stop_if_cancelled` inside it call `check`.

    `check` may block, to let other work go first, or raise, to cancel `work`.
    """
    token = _check.set(check)
    try:
        check()
        return work()
    finally:
        _check.reset(token)


def also_checking(check: Callable[[], None], work: Callable[[], T]) -> T:
    """Call `work` as `run_cancellable` does, but add `check` to the one already in force."""
    outer = _check.get()

    def both() -> None:
        outer()
        check()

    return run_cancellable(both, work)


class _OutOfTime(Exception):
    pass


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """Return the result of `work`, or None if it needs more than `seconds` of CPU time."""
    end = time.thread_time() + seconds

    def check() -> None:
        if time.thread_time() > end:
            raise _OutOfTime

    try:
        return also_checking(check, work)
    except _OutOfTime:
        return None


def stop_if_cancelled() -> None:
    """Run the current check. Call this at least once in each pass of a long loop."""
    _check.get()()
