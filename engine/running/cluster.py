"""Sends chunks to a Dask cluster, which places them and repeats those of a worker that dies."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

from ..model.reading.fields import SpecError
from .serialised import SOFTWARE, SerialisedTask
from .streams import Chunk

# A longer wait would suit a slower network, and be slower to report a wrong address.
_CONNECT_SECONDS = 3
# How often the scheduler is asked how many threads its workers have.
_CENSUS_SECONDS = 1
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
        # Dask cancels a task that nobody holds.
        self._tasks: dict[Any, Future[object]] = {}
        self._threads = sum(self._client.nthreads().values())
        if not self._threads:
            _log.warning("The scheduler at %s has no workers yet; waiting for one.", address)
        self._census = threading.Thread(target=self._follow_workers, daemon=True)
        self._census.start()

    @property
    def threads(self) -> int:
        return max(1, self._threads)

    def submit(self, chunk: Chunk) -> Future[object]:
        """The chunk's future result. Any failure is a SpecError that names the scheduler."""
        if not self._connected:
            raise self._explained(CancelledError())
        try:
            task = self._client.submit(SerialisedTask(chunk).run, pure=False)
        except Exception as error:
            raise self._explained(error) from None
        outcome = self._tasks[task] = Future()
        task.add_done_callback(self._collect)
        return outcome

    def close(self) -> None:
        self._closed.set()
        self._census.join()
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
                outcome.set_exception(self._explained(error))

    def _follow_workers(self) -> None:
        while not self._closed.wait(_CENSUS_SECONDS):
            before = self._threads
            # The tasks in flight report a lost scheduler.
            with contextlib.suppress(Exception, CancelledError):
                if not self._connected:
                    self._threads = before = 0
                    # Dask's client tries for a few seconds only. Closing it cancels its tasks.
                    if self._client.status == "connecting":
                        continue
                    self._client.close(timeout=_CONNECT_SECONDS)
                    self._client = self._connect()
                census = self._client.nthreads(callback_timeout=_CONNECT_SECONDS)
                self._threads = sum(census.values())
            if self._threads > before:
                self._grown()

    def _explained(self, error: BaseException) -> SpecError:
        if isinstance(error, CancelledError) or not self._connected:
            reason = f"the scheduler at {self._address} was lost. Start it again, and resume."
        else:
            reason = (
                f"a task failed at {self._address} ({type(error).__name__}: {error}). The "
                f"scheduler and every worker need {SOFTWARE}."
            )
        return SpecError(self._field, reason)
