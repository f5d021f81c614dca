"""Shares the server's workers between its visitors' runs, by priority and by time used.

Solves wait in a multilevel feedback queue: one that has had much time gives way, at its next check
for cancellation, to one that has had less. Chunks are too short to interrupt, so the next always
goes to the run that has sampled least. In a crowd, both are computed in helper processes.
"""

import itertools
import math
import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar
from weakref import WeakKeyDictionary

from weakerror.engine.exact.cancellation import stop_if_cancelled
from weakerror.engine.running.blas import limit_this_thread, one_blas_thread
from weakerror.engine.running.owner import JobOwner
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.priority import Priority
from weakerror.engine.running.serialised import SerialisedTask
from weakerror.engine.running.streams import Chunk, Stream

from .helpers import FIRST_TURN_SECONDS, Helper
from .limits import MEGABYTE, limits
from .priorities import run_behind

T = TypeVar("T")

SCHEDULER_VARIABLE = "WEAKERROR_SCHEDULER"

# These are judgements. `benchmarks.classroom` and `benchmarks.page` show what a change does.

# More visitors than this to a worker are a crowd, for which the helpers are worth their memory.
_CROWD = 3
# In a crowd, how many solves of one urgent priority run at once. With two, a helper always has its
# next one ready. With more they would all take turns, and none would finish early.
_SOLVES_IN_CROWD = 2
# A solve goes down a level when it has had this long, and again each time that doubles.
_FIRST_LEVEL_SECONDS = 0.15
# The levels by which later solves start behind, so that a long first solve is not overtaken.
_LEVELS_BEHIND = 6.5
# How often a running solve looks whether it should give way.
_SECONDS_PER_TURN = 0.01
# A solve that gave way goes on unasked after this, in case it holds a lock that the others need.
_LONGEST_SOLVE_WAIT = 5.0
# What a chunk is charged until its real time is known.
_TYPICAL_CHUNK_SECONDS = 0.04
# A chunk that the system held up is charged for the delay. Its run must not then miss frames.
_LONGEST_CHUNK_WAIT = 1.0


@dataclass
class _Account:
    """The seconds that one run has had."""

    solving: float = 0.0
    sampling: float = 0.0
    # When its last turn at sampling began, and what it has had since. A long run's first chunks are
    # too short to count as a turn.
    last_turn: float = -math.inf
    since_turn: float = 0.0

    def place(self, now: float) -> tuple[float, float]:
        """Its chunks' place in the queue: the longest overdue first, then by time sampled."""
        return min(self.last_turn, now - _LONGEST_CHUNK_WAIT), self.sampling


@dataclass(eq=False)
class _Solve:
    """A solve that is waiting or running. It gets a thread when it first runs."""

    work: Callable[[], object]
    owner: JobOwner
    account: _Account
    priority: Priority
    number: int
    begun: bool = False
    turn_ends: float = 0.0
    # CPU seconds as last charged, and the part that a helper used. Waiting for one is free.
    seconds: float = 0.0
    helper_seconds: float = 0.0
    admitted: threading.Event = field(default_factory=threading.Event)

    def place(self) -> tuple[float, int]:
        """Its place in the queue. Later solves are ranked by all the time of their run."""
        later = self.priority is Priority.LATER
        used = self.account.solving if later else self.seconds
        level = int(math.log2(1 + used / _FIRST_LEVEL_SECONDS))
        return (level + _LEVELS_BEHIND if later else level), self.number

    def add_helper_seconds(self, seconds: float) -> None:
        self.helper_seconds += seconds


_this_solve: ContextVar[_Solve | None] = ContextVar("solve", default=None)


class FairScheduler(Pool):
    """A pool that answers every visitor's change soon, and shares sampling time equally."""

    def __init__(
        self, workers: object = None, scheduler: str | None = None, cache_bytes: int = 0
    ) -> None:
        """The arguments are a `Pool`'s. WEAKERROR_SCHEDULER may also give the Dask `scheduler`."""
        self.crowded = False
        self._accounts: WeakKeyDictionary[JobOwner, _Account] = WeakKeyDictionary()
        self._running: set[_Solve] = set()
        self._waiting: list[_Solve] = []
        self._numbers = itertools.count()
        # The first curves get their own helper: even a low-priority rival would delay them.
        self._prompt, self._idle = Helper(), Helper(idle=True)
        given_as = "scheduler"
        if scheduler is None:
            given_as, scheduler = SCHEDULER_VARIABLE, os.environ.get(SCHEDULER_VARIABLE) or None
        super().__init__(workers, scheduler, cache_bytes, given_as)
        # The server's own thread works out confidence intervals all the time.
        self._blas_limit = ExitStack()
        self._blas_limit.enter_context(one_blas_thread())

    def __exit__(self, *_: object) -> None:
        with self._blas_limit:
            super().__exit__()
            self.stop()

    def stop(self) -> None:
        """Cancel all work and end the helpers, without waiting for the threads."""
        with self.changed:
            solves = *self._running, *self._waiting
            for owner in [*self._sampling, *(solve.owner for solve in solves)]:
                self.cancel(owner)
        self._prompt.close()
        self._idle.close()

    def set_visitors(self, count: int) -> None:
        """Say how many pages are open, which decides whether there is a crowd."""
        if self.crowded != (count > _CROWD * self.workers):
            self.crowded = not self.crowded
            self._dispatch_solves()
            self._dispatch_chunks()

    # Solves.

    def submit(self, solve: Callable[[], object], owner: JobOwner, priority: Priority) -> None:
        with self.changed:
            if not owner.cancelled:
                account = self._accounts.setdefault(owner, _Account())
                self._waiting.append(_Solve(solve, owner, account, priority, next(self._numbers)))
                self._dispatch_solves()

    def join(self) -> None:
        with self.changed:
            self.changed.wait_for(lambda: not (self._running or self._waiting))

    def cancel(self, owner: JobOwner) -> None:
        with self.changed:
            super().cancel(owner)
            for solve in [solve for solve in self._waiting if solve.owner is owner]:
                if solve.begun:
                    self._admit(solve)
                else:
                    self._waiting.remove(solve)
            self.changed.notify_all()

    def compile_ahead(self, streams: Iterable[Stream]) -> None:
        """Compile before sampling, so that a page can say so. In a crowd the helpers compile."""
        for stream in () if self.crowded else streams:
            stop_if_cancelled()
            stream.compile()

    @property
    def _spare_cores(self) -> int:
        """What a crowd's later solves and chunks may use, after the server and the first screen."""
        running_next = sum(solve.priority is Priority.NEXT for solve in self._running)
        return max(1, self.workers - 1) - running_next

    def _priorities_with_room(self) -> set[Priority]:
        running = Counter(solve.priority for solve in self._running)
        if self.crowded:
            most = dict.fromkeys(Priority, _SOLVES_IN_CROWD)
            most[Priority.LATER] = min(1, self._spare_cores)
            return {priority for priority in Priority if running[priority] < most[priority]}
        if running.total() < self.workers:
            return set(Priority)
        # An urgent solve does not wait for the later ones, which give way at their next check.
        urgent = {Priority.FIRST, Priority.NEXT}
        return urgent if running.total() - running[Priority.LATER] < self.workers else set()

    def _dispatch_solves(self) -> None:
        with self.changed:
            while True:
                room = self._priorities_with_room()
                if not (admitted := [solve for solve in self._waiting if solve.priority in room]):
                    return
                self._admit(min(admitted, key=_Solve.place))

    def _admit(self, solve: _Solve) -> None:
        self._waiting.remove(solve)
        self._running.add(solve)
        solve.turn_ends = time.monotonic() + _SECONDS_PER_TURN
        solve.admitted.set()
        if not solve.begun:
            solve.begun = True
            threading.Thread(target=self._run, args=[solve], name="weakerror-solver").start()

    def _run(self, solve: _Solve) -> None:
        _this_solve.set(solve)
        try:
            self._solve(solve.work, partial(self._check, solve))
        finally:
            with self.changed:
                self._end_turn(solve)
                self._dispatch_chunks()
                self.changed.notify_all()

    def _check(self, solve: _Solve) -> None:
        """At the end of its turn a solve joins the queue again, and waits if another is ahead."""
        if time.monotonic() > solve.turn_ends:
            with self.changed:
                solve.owner.check()
                solve.admitted.clear()
                self._waiting.append(solve)
                self._end_turn(solve)
            if not solve.admitted.wait(_LONGEST_SOLVE_WAIT):
                with self.changed:
                    if solve in self._waiting:
                        self._admit(solve)
        solve.owner.check()

    def _end_turn(self, solve: _Solve) -> None:
        """Charge the solve, from its own thread, and give its place to the head of the queue."""
        before, solve.seconds = solve.seconds, time.thread_time() + solve.helper_seconds
        solve.account.solving += solve.seconds - before
        self._running.remove(solve)
        self._dispatch_solves()

    def _compute(self, function: Callable[[], T]) -> T:
        if not (self.crowded and (solve := _this_solve.get())):
            return function()
        helper = self._prompt if solve.priority is Priority.FIRST else self._idle
        return helper.run(function, solve.add_helper_seconds)

    # Chunks.

    def resume(self, owner: JobOwner) -> None:
        with self.changed:
            if owner not in self._sampling:
                # A newcomer goes next, but gets no credit for the time before it came.
                least = min((self._accounts[o].sampling for o in self._sampling), default=0.0)
                account = self._accounts.setdefault(owner, _Account())
                account.sampling, account.last_turn = least, -math.inf
            super().resume(owner)

    def _begin_thread(self) -> None:
        run_behind()
        limit_this_thread()

    def _chunk_limits(self) -> tuple[int, int]:
        """In a crowd, chunks are half the size, so that turns come sooner."""
        most, size = super()._chunk_limits()
        if self.crowded:
            return most if self._cluster else self._spare_cores, size // 2
        return most, size

    def _owners_in_turn(self) -> list[JobOwner]:
        now = time.monotonic()
        return sorted(self._sampling, key=lambda owner: self._accounts[owner].place(now))

    def _submit_chunk(self, chunk: Chunk, owner: JobOwner) -> Future[object]:
        account, began = self._accounts[owner], time.monotonic()
        if self.crowded and not self._cluster:
            future = self._executor.submit(self._sample_in_helper, chunk)
        else:
            future = super()._submit_chunk(chunk, owner)
        account.sampling += _TYPICAL_CHUNK_SECONDS
        future.add_done_callback(lambda _: self._charge_chunk(account, began))
        return future

    def _sample_in_helper(self, chunk: Chunk) -> object:
        # A chunk never pauses between turns, so a first turn of zero lets several run at once.
        first_turn = 0 if self.workers > 2 else FIRST_TURN_SECONDS
        return self._idle.run(SerialisedTask(chunk).run, first_turn=first_turn)

    def _charge_chunk(self, account: _Account, began: float) -> None:
        with self.changed:
            seconds = time.monotonic() - began
            account.sampling += seconds - _TYPICAL_CHUNK_SECONDS
            account.since_turn += seconds
            if account.since_turn > _TYPICAL_CHUNK_SECONDS / 4:
                account.last_turn, account.since_turn = began, 0.0


# Only the server's own thread adds to it.
_shared: list[FairScheduler] = []


def shared_pool(workers: object = None, scheduler: str | None = None) -> FairScheduler:
    """The pool that all of this server's visitors use. The first call's arguments set it up."""
    if not _shared:
        _shared.append(FairScheduler(workers, scheduler, limits().cache_mb * MEGABYTE))
    return _shared[0]
