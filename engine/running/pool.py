"""Runs solves and chunks on a `concurrent.futures` executor, in the order in which they come.

Threads suffice, because the sampling kernels and the linear algebra release the GIL. A batch
run passes any chunk that does not on to a process.
"""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Self, TypeVar

from ..exact.cancellation import run_cancellable
from ..model.reading.fields import read_count
from .blas import one_blas_thread
from .cache import Cache
from .cluster import Cluster
from .cores import available_cores
from .interruption import THREAD_PREFIX, on_behalf_of
from .owner import JobOwner
from .priority import Priority
from .processes import Processes
from .streams import Chunk, Stream, UnfitWorker

T = TypeVar("T")

WORKERS_VARIABLE = "WEAKERROR_WORKERS"
MAX_WORKERS = 256
# Sizes for `Stream.claim`. A larger chunk has less overhead, and is slower to stop. The second is
# about half a second of work, beside which a Dask task's few milliseconds are small.
_THREAD_CHUNK_SIZE, _DASK_CHUNK_SIZE = 2, 24
# On Dask, one task runs on each thread while the next is on its way.
_DASK_TASKS_PER_THREAD = 2
# How long an interrupted pool waits for its threads. One may be deep in a slow force.
_SECONDS_TO_STOP = 0.5

_log = logging.getLogger(__name__)


class Pool:
    """The workers of one or more runs, and the cache of results that those runs share.

    A subclass may order and place the work differently. Results depend on neither.
    """

    def __init__(
        self,
        workers: object = None,
        scheduler: str | None = None,
        cache_bytes: int = 0,
        scheduler_field: str = "scheduler",
        processes: bool = False,
    ) -> None:
        """There are `workers` threads: by default WEAKERROR_WORKERS, or else one for each core.

        With the address of a Dask `scheduler`, the chunks go there and the threads only solve.
        Errors name `scheduler_field` as the setting that gave the address. With `processes`, each
        thread has a process for the chunks that call a user's Python code.
        """
        field = "workers"
        if workers is None:
            field = WORKERS_VARIABLE
            workers = os.environ.get(WORKERS_VARIABLE) or min(available_cores(), MAX_WORKERS)
        self.workers = read_count(field, workers, 1, MAX_WORKERS)
        # Guards every run and stream, and is notified when one of them has nothing to do.
        self.changed = threading.Condition()
        self.cache = Cache(cache_bytes, self._compute)
        self._solves: list[Future[None]] = []
        self._sampling: list[JobOwner] = []
        self._chunks_in_flight = 0
        self._executor = ThreadPoolExecutor(self.workers, THREAD_PREFIX, self._begin_thread)
        self._processes = Processes(self.workers) if processes and self.workers > 1 else None
        self._cluster = None
        if scheduler is not None:
            self._cluster = Cluster(str(scheduler), scheduler_field, self._dispatch_chunks)

    @property
    def threads(self) -> int:
        """The number of threads that run chunks, here or on the cluster."""
        return self._cluster.threads if self._cluster else self.workers

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object = None, *_: object) -> None:
        interrupted = kind is KeyboardInterrupt
        if not interrupted:
            self.join()
        with self.changed:
            self._sampling.clear()
        if self._processes:
            self._processes.close()
        if self._cluster:
            self._cluster.close()
        self._executor.shutdown(wait=False, cancel_futures=interrupted)
        joining = threading.Thread(target=self._executor.shutdown, daemon=True)
        joining.start()
        joining.join(_SECONDS_TO_STOP if interrupted else None)

    def submit(self, solve: Callable[[], object], owner: JobOwner, priority: Priority) -> None:
        """Queue a solve. This pool ignores its priority, as nobody watches the order."""
        self._solves.append(self._executor.submit(self._solve, solve, owner.check))

    def join(self) -> None:
        """Wait for every solve, and for those that they submit in turn."""
        while self._solves:
            self._solves.pop().result()

    def cancel(self, owner: JobOwner) -> None:
        """End the owner's sampling, and stop each of its solves at its next check."""
        owner.cancelled = True
        self.pause(owner)

    def compile_ahead(self, streams: Iterable[Stream]) -> None:
        """Prepare new streams. This pool leaves each kernel to the first chunk that needs it."""

    def resume(self, owner: JobOwner) -> None:
        """Run the owner's chunks until it stops or is paused."""
        with self.changed:
            if owner not in self._sampling:
                self._sampling.append(owner)
            self._dispatch_chunks()

    def pause(self, owner: JobOwner) -> None:
        """Take no more of the owner's chunks. Those under way still count when they finish."""
        with self.changed, suppress(ValueError):
            self._sampling.remove(owner)

    def _begin_thread(self) -> None:
        """Set up a new thread of the executor."""

    def _compute(self, function: Callable[[], T]) -> T:
        """Work out a result that the cache lacks."""
        return function()

    @staticmethod
    def _solve(solve: Callable[[], object], check: Callable[[], None]) -> None:
        with suppress(CancelledError), one_blas_thread():
            run_cancellable(check, solve)

    def _chunk_limits(self) -> tuple[int, int]:
        """The most chunks to have in flight, and their size."""
        if self._cluster:
            return _DASK_TASKS_PER_THREAD * self.threads, _DASK_CHUNK_SIZE
        return self.threads, _THREAD_CHUNK_SIZE

    def _owners_in_turn(self) -> list[JobOwner]:
        return list(self._sampling)

    def _submit_chunk(self, chunk: Chunk, owner: JobOwner) -> Future[object]:
        work: Callable[[], object] = chunk
        if not owner.kept_here:
            if self._cluster:
                return self._cluster.submit(chunk)
            if chunk.check and self._processes:
                work = partial(self._processes.run, chunk)
        return self._executor.submit(on_behalf_of, owner, work)

    def _dispatch_chunks(self) -> None:
        with self.changed:
            most, size = self._chunk_limits()
            while self._chunks_in_flight < most:
                if not any(self._launch(owner, size) for owner in self._owners_in_turn()):
                    break

    def _launch(self, owner: JobOwner, size: int) -> bool:
        """Submit the owner's next chunk, and say whether it had one."""
        began = time.monotonic()
        try:
            if chunk := owner.claim(size):
                future = self._submit_chunk(chunk, owner)
                self._chunks_in_flight += 1
                future.add_done_callback(partial(self._finish, owner, chunk, began))
                return True
        except Exception as error:
            owner.fail(error)
        self._retire_if_stopped(owner)
        return False

    def _finish(self, owner: JobOwner, chunk: Chunk, began: float, future: Future[object]) -> None:
        with self.changed:
            self._chunks_in_flight -= 1
            owner.seconds += time.monotonic() - began
            try:
                chunk.accept(future.result())
            except UnfitWorker as reason:
                chunk.abandon()
                self._keep_here(owner, reason)
            except Exception as error:
                chunk.abandon()
                if not owner.cancelled:
                    owner.fail(error)
            self._retire_if_stopped(owner)
            self._dispatch_chunks()

    @staticmethod
    def _keep_here(owner: JobOwner, reason: UnfitWorker) -> None:
        if not owner.kept_here:
            owner.kept_here = f"The force is run in this process alone, on one core, as {reason}."
            _log.warning("%s", owner.kept_here)

    def _retire_if_stopped(self, owner: JobOwner) -> None:
        if owner.stopped:
            self.pause(owner)
            self.changed.notify_all()
