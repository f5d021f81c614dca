"""Shares the workers among everyone who has chunks to run, by the time that each has had."""

import math
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from cachetools import TTLCache

from ..model.reading.fields import read_count
from .blas import limit_this_thread, one_blas_thread
from .cache import Cache
from .cluster import Cluster
from .cores import available_cores
from .helper import Helper
from .parcel import Parcel
from .priority import Priority, run_behind
from .solvers import Solvers
from .streams import Chunk

WORKERS_VARIABLE = "WEAKERROR_WORKERS"
SCHEDULER_VARIABLE = "WEAKERROR_SCHEDULER"
MAX_WORKERS = 256

# What a chunk is charged until its real time is known.
_TYPICAL_SECONDS = 0.04
# Past this many sources to a thread, chunks are halved, so that turns come sooner. They then leave
# one core to the server and the solvers, and take only spare time on the others.
_CROWD = 3
# A source that has run out of chunks is often only waiting for a solve, so it counts for this long.
_SECONDS_IN_CROWD = 15
# A chunk that the system held up is charged for the delay. Its source must not then miss frames.
_LONGEST_WAIT_SECONDS = 1.0


class Source(Protocol):
    @property
    def spent(self) -> bool: ...

    def claim(self, size: int) -> Chunk | None: ...

    def charge(self, seconds: float) -> None: ...

    def fail(self, error: BaseException) -> None: ...


class Threads:
    """The kernels release the GIL."""

    chunk_size = 2

    def __init__(
        self, count: int, serving: bool, crowded: Callable[[], bool], helper: Helper
    ) -> None:
        """While `crowded`, the threads only wait for the `helper`."""
        self.threads, self._crowded, self._helper = count, crowded, helper
        self._executor = ThreadPoolExecutor(
            count, "weakerror-chunk", _begin_serving if serving else None
        )

    @property
    def capacity(self) -> int:
        """The most chunks to have in flight."""
        return max(1, self.threads - self._crowded())

    def launch(self, chunk: Chunk, done: Callable[[Future[object]], None]) -> None:
        work = (lambda: self._helper.solve(Parcel(chunk).run)) if self._crowded() else chunk
        self._executor.submit(lambda: done(_outcome(work)))

    def close(self) -> None:
        self._executor.shutdown()


def _begin_serving() -> None:
    run_behind()
    limit_this_thread()


def _outcome(work: Callable[[], object]) -> Future[object]:
    future: Future[object] = Future()
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)
    return future


@dataclass
class _Account:
    seconds: float
    last_turn: float = -math.inf
    # What it has had since then. A long run's first chunks are too short to count as a turn.
    lately: float = 0.0

    def charge(self, began: float, seconds: float) -> None:
        self.seconds += seconds - _TYPICAL_SECONDS
        self.lately += seconds
        if self.lately > _TYPICAL_SECONDS / 4:
            self.last_turn, self.lately = began, 0.0

    def place(self, now: float) -> tuple[float, float]:
        """The overdue go first, the longest waiting at their head; then who has had least time."""
        return min(self.last_turn, now - _LONGEST_WAIT_SECONDS), self.seconds


class Pool:
    def __init__(
        self,
        workers: object = None,
        scheduler: str | None = None,
        serving: bool = False,
        cache_bytes: int = 0,
    ) -> None:
        """By default, as many workers as the environment asks for, or else one per core.

        With a Dask `scheduler` they only solve. When `serving`, the environment may name one, and
        sampling gives way to everything else.
        """
        field = "workers"
        if workers is None:
            field = WORKERS_VARIABLE
            workers = os.environ.get(WORKERS_VARIABLE) or min(available_cores(), MAX_WORKERS)
        self.workers = read_count(field, workers, 1, MAX_WORKERS)
        # Guards every run and stream, and is notified when one of them has nothing to do.
        self.changed = threading.Condition()
        self.cache = Cache(cache_bytes)
        self._accounts: dict[Source, _Account] = {}
        self._lately_spent: TTLCache[Source, None] = TTLCache(math.inf, _SECONDS_IN_CROWD)
        self._in_flight = self._watchers = 0
        self.crowded = False
        self._prompt, self._spare = Helper(), Helper(idle=True, threads=max(1, self.workers - 1))
        self._chunks: Threads | Cluster = Threads(
            self.workers, serving, lambda: self.crowded, self._spare
        )
        given_as = "scheduler"
        if serving and scheduler is None:
            given_as, scheduler = SCHEDULER_VARIABLE, os.environ.get(SCHEDULER_VARIABLE) or None
        if scheduler is not None:
            self._chunks = Cluster(str(scheduler), given_as, self._dispatch)
        # For work that stays on this machine and need not queue behind chunks.
        self.solvers = Solvers(self.workers, lambda: self.crowded, self._solve_elsewhere)
        self._held = ExitStack()
        if serving:
            # The process is the server's own, and its thread works out intervals all the time.
            self._held.enter_context(one_blas_thread())

    @property
    def threads(self) -> int:
        """Those that run the chunks."""
        return self._chunks.threads

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *_: object) -> None:
        with self.changed:
            self._accounts.clear()
        self.solvers.join()
        self._chunks.close()
        self._prompt.close()
        self._spare.close()
        self._held.close()

    def expect(self, watchers: int) -> None:
        """So many have a page open. A crowd that is still arriving has no chunks to be known by."""
        if watchers != self._watchers:
            self._watchers = watchers
            self._dispatch()

    def attach(self, source: Source) -> None:
        with self.changed:
            # A newcomer goes next, but gets no credit for the time before it came.
            least = min((account.seconds for account in self._accounts.values()), default=0.0)
            self._accounts.setdefault(source, _Account(least))
            self._dispatch()

    def detach(self, source: Source) -> None:
        with self.changed:
            self._accounts.pop(source, None)
            self._lately_spent.pop(source, None)

    def _solve_elsewhere(
        self, work: Callable[[], object], priority: Priority, charge: Callable[[float], None]
    ) -> object:
        """Even a nice process takes enough from the first curves to make a hall wait for them."""
        helper = self._prompt if priority is Priority.FIRST else self._spare
        return helper.solve(work, priority, charge)

    def _dispatch(self) -> None:
        with self.changed:
            studies = max(len({*self._accounts, *self._lately_spent}), self._watchers)
            self.crowded = studies > _CROWD * self.workers
            while self._in_flight < self._chunks.capacity and self._launch_next():
                pass

    def _launch_next(self) -> bool:
        size = self._chunks.chunk_size // 2 if self.crowded else self._chunks.chunk_size
        now = time.monotonic()
        for source, account in sorted(self._accounts.items(), key=lambda item: item[1].place(now)):
            try:
                if chunk := source.claim(size):
                    done = partial(self._finish, source, account, chunk, now)
                    self._chunks.launch(chunk, done)
                    self._in_flight += 1
                    account.seconds += _TYPICAL_SECONDS
                    return True
            except Exception as error:
                source.fail(error)
            self._retire_if_spent(source)
        return False

    def _finish(
        self, source: Source, account: _Account, chunk: Chunk, began: float, outcome: Future[object]
    ) -> None:
        try:
            value, failure = outcome.result(), None
        except Exception as error:
            value, failure = None, error
        with self.changed:
            self._in_flight -= 1
            seconds = time.monotonic() - began
            account.charge(began, seconds)
            source.charge(seconds)
            try:
                if failure:
                    raise failure
                chunk.accept(value)
            except Exception as error:
                chunk.abandon()
                source.fail(error)
            self._retire_if_spent(source)
            self._dispatch()

    def _retire_if_spent(self, source: Source) -> None:
        if source.spent:
            if self._accounts.pop(source, None):
                self._lately_spent[source] = None
            self.changed.notify_all()
