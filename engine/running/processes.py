"""Worker processes for chunks of Python code, which threads would only run in turn."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

import loky
import psutil

from .serialised import SerialisedTask
from .streams import Chunk

# The pool fills every core, so a library's own threads would only fight it.
_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}

_log = logging.getLogger(__name__)


class Processes:
    """They start with the first chunk. Until they are ready, chunks run on the caller's thread."""

    def __init__(self, workers: int) -> None:
        self._workers, self._lock = workers, threading.Lock()
        self._executor: loky.ProcessPoolExecutor | None = None
        self._started: list[Future[None]] = []
        self._usable = True

    def run(self, chunk: Chunk) -> object:
        """After any failure all work is done here, where an error keeps its own traceback."""
        try:
            if self._usable:
                task = SerialisedTask(chunk)
                if executor := self._ready():
                    return executor.submit(task.run).result()
        except Exception as error:
            self._usable = False
            _log.info("Other processes cannot take this work (%r), so it uses one core.", error)
        return chunk()

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    def _ready(self) -> loky.ProcessPoolExecutor | None:
        with self._lock:
            if not self._executor:
                with _safe_path():
                    self._executor = loky.ProcessPoolExecutor(
                        self._workers, initializer=_begin, initargs=[os.getpid()], env=_ENVIRONMENT
                    )
                    self._started = [self._executor.submit(int) for _ in range(self._workers)]
        return self._executor if all(each.done() for each in self._started) else None


@contextmanager
def _safe_path() -> Iterator[None]:
    """No file in the working folder may stand in for a library, in any process that loky starts."""
    unset = not os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = os.environ.get("PYTHONSAFEPATH") or "1"
    try:
        yield
    finally:
        if unset:
            del os.environ["PYTHONSAFEPATH"]


def _begin(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end if that is killed."""

    def watch() -> None:
        with suppress(psutil.Error):
            owner = psutil.Process(parent)
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
