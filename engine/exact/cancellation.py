"""Lets a long computation give way to others, and notice that nobody wants its result any more."""

import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_check: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)


def run_cancellable(check: Callable[[], None], work: Callable[[], T]) -> T:
    """Call `work`, whose every `stop_if_cancelled` calls `check`. That may wait, or raise."""
    token = _check.set(check)
    try:
        check()
        return work()
    finally:
        _check.reset(token)


def also_checking(check: Callable[[], None], work: Callable[[], T]) -> T:
    """As `run_cancellable`, but the check that was in force still comes first."""
    outer = _check.get()

    def both() -> None:
        outer()
        check()

    return run_cancellable(both, work)


class _OutOfTime(Exception):
    pass


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """None if `work` takes more of the processor's time than that."""
    end = time.thread_time() + seconds

    def check() -> None:
        if time.thread_time() > end:
            raise _OutOfTime

    try:
        return also_checking(check, work)
    except _OutOfTime:
        return None


def stop_if_cancelled() -> None:
    _check.get()()
