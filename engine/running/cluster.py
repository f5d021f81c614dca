"""Sends chunks to a Dask cluster, which places them and repeats those of a worker that dies."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any
from weakref import WeakSet

from ..model.reading.fields import SpecError
from .serialised import SOFTWARE, SerialisedTask
from .streams import Chunk, UnfitWorker

# A longer wait would suit a slower network, and be slower to report a wrong address.
_CONNECT_SECONDS = 3
# How often the scheduler is asked how many threads its workers have.
_CENSUS_SECONDS = 1
# How long a user's force waits for a cluster that has lost every worker, as it may have crashed
# them itself. A nanny restarts one in a few seconds.
_DESERTED_SECONDS = 10
_MOST_NAMED = 3
_NO_ANSWER = OSError, ValueError, RuntimeError

_log = logging.getLogger(__name__)


class Cluster:
    """An executor of chunks on Dask. It follows the workers, and reconnects to a lost scheduler."""

    def __init__(self, address: str, field: str, grown: Callable[[], None]) -> None:
        """`field` is the option that gave the address. `grown` is called when workers join."""
        self._address, self._field, self._grown = address, field, grown
        try:
            from distributed.utils import LoopRunner
        except ImportError:
            remedy = 'install the extra, as in pip install ".[dask]".'
            raise SpecError(field, f"Dask is not installed; {remedy}") from None
        if not address.strip():
            raise SpecError(field, "the address is empty; write one such as tcp://localhost:8786.")
        # One loop for all clients: each that failed to connect would leave a thread of its own.
        self._runner = LoopRunner()
        self._runner.start()
        try:
            self._client = self._connect()
        except _NO_ANSWER as error:
            self._runner.stop()
            raise SpecError(
                field,
                f"no Dask scheduler answers at {address[:200]!r} ({type(error).__name__}). Start "
                "one with `dask scheduler`, and give its address as tcp://HOST:PORT.",
            ) from None
        self._closed = threading.Event()
        # The tasks in flight, with their outcomes. Dask cancels a task that has no reference.
        self._tasks: dict[Any, Future[object]] = {}
        # The threads of each worker, by its address.
        self._workers: dict[str, int] = self._client.nthreads()
        # The outcomes of the tasks that run a user's code, and when they lost their last worker.
        self._suspects, self._deserted_at = WeakSet[Future[object]](), math.inf
        # Workers that were lost. They are reported once the run is seen to survive them.
        self._lost: list[str] = []
        self._failed = False
        if not self._workers:
            _log.warning("The scheduler at %s has no workers yet; waiting for one.", address)
        self._census = threading.Thread(target=self._follow_workers, daemon=True)
        self._census.start()

    @property
    def threads(self) -> int:
        return max(1, sum(self._workers.values()))

    def submit(self, chunk: Chunk) -> Future[object]:
        """The chunk's future result. Any failure is an UnfitWorker, or else a SpecError."""
        outcome: Future[object] = Future()
        if chunk.check:
            self._suspects.add(outcome)
        if not self._connected:
            raise self._explained(CancelledError())
        try:
            task = self._client.submit(SerialisedTask(chunk).run, pure=False)
        except Exception as error:
            outcome.set_exception(self._explained(error))
            return outcome
        self._tasks[task] = outcome
        task.add_done_callback(self._collect)
        return outcome

    def close(self) -> None:
        self._closed.set()
        self._census.join()
        if not self._failed:
            self._report_lost("The run has ended.")
        # Closing a client that is still trying to reconnect would log a traceback.
        deadline = time.monotonic() + 2 * _CONNECT_SECONDS
        while self._client.status == "connecting" and time.monotonic() < deadline:
            time.sleep(0.05)
        self._client.close(timeout=_CONNECT_SECONDS)
        self._runner.stop()

    @property
    def _connected(self) -> bool:
        line = self._client.scheduler_comm
        return self._client.status == "running" and line is not None and not line.closed()

    def _connect(self) -> Any:
        from distributed import Client

        loop = self._runner.loop
        return Client(self._address, loop, timeout=_CONNECT_SECONDS, set_as_default=False)

    def _collect(self, task: Any) -> None:
        if (outcome := self._tasks.pop(task, None)) and not self._closed.is_set():
            try:
                outcome.set_result(task.result())
            except (Exception, CancelledError) as error:
                # This error will name any workers that were lost, so `close` need not.
                self._failed = True
                outcome.set_exception(self._explained(error))
            else:
                self._report_lost("Its work has gone to the others.")

    def _follow_workers(self) -> None:
        while not self._closed.wait(_CENSUS_SECONDS):
            before = self._workers
            # The tasks in flight report a lost scheduler.
            with contextlib.suppress(Exception, CancelledError):
                if not self._connected:
                    self._workers = before = {}
                    # Dask's client tries for a few seconds only. Closing it cancels its tasks.
                    if self._client.status == "connecting":
                        continue
                    self._client.close(timeout=_CONNECT_SECONDS)
                    self._client = self._connect()
                self._workers = self._client.nthreads(callback_timeout=_CONNECT_SECONDS)
                self._note_losses(before)
            if self._workers.keys() - before.keys():
                self._grown()

    def _note_losses(self, before: dict[str, int]) -> None:
        self._lost += sorted(before.keys() - self._workers.keys())
        suspects = [
            task for task, outcome in self._tasks.copy().items() if outcome in self._suspects
        ]
        if self._workers:
            self._deserted_at = math.inf
        elif before and suspects:
            self._deserted_at = time.monotonic()
        elif before:
            self._report_lost("None is left, so the run waits for one; Ctrl-C stops it.")
        elif time.monotonic() > self._deserted_at + _DESERTED_SECONDS:
            self._deserted_at, self._lost = math.inf, []
            for task in suspects:
                if outcome := self._tasks.pop(task, None):
                    outcome.set_exception(self._deserted())

    def _report_lost(self, sequel: str) -> None:
        lost, self._lost = self._lost, []
        if lost:
            who = "a worker" if len(lost) == 1 else f"{len(lost)} workers"
            where = ", ".join(lost[:_MOST_NAMED])
            _log.warning("The cluster at %s lost %s (%s). %s", self._address, who, where, sequel)

    def _deserted(self) -> SpecError:
        return SpecError(
            self._field,
            f"the cluster at {self._address} lost every worker while they ran your force, and has "
            "none left. Their logs say whether it crashed them. Start them again.",
        )

    def _explained(self, error: BaseException) -> Exception:
        from distributed import KilledWorker

        if isinstance(error, UnfitWorker | SpecError):
            return error
        if isinstance(error, KilledWorker):
            reason = (
                f"one task crashed each worker at {self._address} that took it. Their logs say "
                "whether a force of your own did that, or memory ran out."
            )
        elif isinstance(error, CancelledError) or not self._connected:
            reason = f"the scheduler at {self._address} was lost. Start it again, and resume."
        else:
            reason = (
                f"a task failed at {self._address} ({type(error).__name__}: {error}). The "
                f"scheduler and every worker need {SOFTWARE}."
            )
        return SpecError(self._field, reason)
