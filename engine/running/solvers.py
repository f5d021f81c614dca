"""Runs the exact solves a few at a time. A study that has had much time gives way to a new one."""

import itertools
import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar, cast

from ..exact.cancellation import run_cancellable
from .blas import one_blas_thread
from .priority import Priority

T = TypeVar("T")

# Work goes down a level when it has had this long, and again each time that doubles.
_FIRST_LEVEL_SECONDS = 0.15
# The levels by which later work starts behind, so that a long first solve is not overtaken.
_LEVELS_BEHIND = 6.5
# In a crowd the jobs only wait for helpers. With two, one's next solve is always to hand.
_JOBS_IN_CROWD = {Priority.FIRST: 2, Priority.NEXT: 2, Priority.LATER: 1}
_SECONDS_PER_TURN = 0.01
# Then a job takes a turn unasked, in case it holds a lock that the running ones need.
_LONGEST_WAIT_SECONDS = 5.0


@dataclass(eq=False)
class Customer:
    """One study, as the solvers see it."""

    seconds: float = 0.0
    cancelled: bool = False


@dataclass(eq=False)
class _Job:
    work: Callable[[], object]
    customer: Customer
    priority: Priority
    number: int
    begun: bool = False
    # The time that it had used, when that was last charged.
    seconds: float = 0.0
    # The time that a helper has used for it. Time in its queue would make all jobs take turns.
    delegated: float = 0.0
    called: threading.Event = field(default_factory=threading.Event)

    def used(self) -> float:
        """Only on its own thread."""
        return time.thread_time() + self.delegated

    @property
    def urgent(self) -> bool:
        return self.priority < Priority.LATER

    def place(self) -> tuple[float, int]:
        used = self.seconds if self.urgent else self.customer.seconds
        level = int(math.log2(1 + used / _FIRST_LEVEL_SECONDS))
        return level + (0 if self.urgent else _LEVELS_BEHIND), self.number


# Takes work, its priority, and a function to tell of the seconds that it takes.
Elsewhere = Callable[[Callable[[], object], Priority, Callable[[float], None]], object]

_delegate: ContextVar[Callable[[Callable[[], object]], object]] = ContextVar("delegate")


def anywhere(work: Callable[[], T]) -> T:
    """The result of pure work, which a job's solvers may have done in another process."""
    delegate = _delegate.get(None)
    return cast(T, delegate(work)) if delegate else work()


class Solvers:
    def __init__(
        self,
        count: int,
        crowded: Callable[[], bool] = lambda: False,
        elsewhere: Elsewhere | None = None,
    ) -> None:
        """While `crowded`, it solves `elsewhere`, and no priority waits for another."""
        self._count, self._crowded, self._elsewhere = count, crowded, elsewhere
        self._running: set[_Job] = set()
        self._waiting: list[_Job] = []
        self._numbers = itertools.count()
        self._changed = threading.Condition()

    def submit(
        self,
        work: Callable[[], object],
        customer: Customer,
        priority: Priority = Priority.FIRST,
    ) -> None:
        with self._changed:
            if not customer.cancelled:
                self._waiting.append(_Job(work, customer, priority, next(self._numbers)))
                self._dispatch()

    def cancel(self, customer: Customer) -> None:
        with self._changed:
            customer.cancelled = True
            for job in [job for job in self._waiting if job.customer is customer]:
                if not job.begun:
                    self._waiting.remove(job)
                else:
                    self._call(job)
            self._changed.notify_all()

    def cancel_all(self) -> None:
        with self._changed:
            for job in [*self._running, *self._waiting]:
                self.cancel(job.customer)

    def join(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not (self._running or self._waiting))

    def _dispatch(self) -> None:
        while job := self._next_in_crowd() if self._crowded() else self._next():
            self._call(job)

    def _next(self) -> _Job | None:
        if not (job := min(self._waiting, key=_Job.place, default=None)):
            return None
        # Urgent work does not wait for the rest, which gives way at its next check.
        rivals = sum(other.urgent or not job.urgent for other in self._running)
        return job if rivals < self._count else None

    def _next_in_crowd(self) -> _Job | None:
        taken = Counter(job.priority for job in self._running)
        free = {priority for priority, most in _JOBS_IN_CROWD.items() if taken[priority] < most}
        admitted = (job for job in self._waiting if job.priority in free)
        return min(admitted, key=_Job.place, default=None)

    def _call(self, job: _Job) -> None:
        self._waiting.remove(job)
        self._running.add(job)
        begun, job.begun = job.begun, True
        if begun:
            job.called.set()
        else:
            threading.Thread(target=self._run, args=(job,), name="weakerror-solver").start()

    def _run(self, job: _Job) -> None:
        _delegate.set(partial(self._hand_over, job))
        try:
            with one_blas_thread():
                run_cancellable(partial(self._check, job), job.work)
        except CancelledError:
            pass
        finally:
            with self._changed:
                self._charge(job)
                self._running.remove(job)
                self._dispatch()
                self._changed.notify_all()

    def _hand_over(self, job: _Job, work: Callable[[], object]) -> object:
        def charge(seconds: float) -> None:
            job.delegated += seconds

        if self._elsewhere and self._crowded():
            self._check(job)
            return self._elsewhere(work, job.priority, charge)
        return work()

    def _check(self, job: _Job) -> None:
        if not job.customer.cancelled and job.used() - job.seconds > _SECONDS_PER_TURN:
            self._give_way(job)
        if job.customer.cancelled:
            raise CancelledError

    def _give_way(self, job: _Job) -> None:
        with self._changed:
            self._charge(job)
            job.called.clear()
            self._waiting.append(job)
            self._running.remove(job)
            self._dispatch()
        if not job.called.wait(_LONGEST_WAIT_SECONDS):
            with self._changed:
                if job in self._waiting:
                    self._call(job)

    def _charge(self, job: _Job) -> None:
        before, job.seconds = job.seconds, job.used()
        job.customer.seconds += job.seconds - before
