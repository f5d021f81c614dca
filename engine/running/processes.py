"""Worker processes for chunks of Python code, which threads would only run in turn."""

import logging
import threading
from concurrent.futures import Future

import loky

from .children import starting
from .serialised import SerialisedTask
from .streams import Chunk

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
                with starting(self._workers) as executor:
                    self._executor = executor
                    self._started = [executor.submit(int) for _ in range(self._workers)]
        return self._executor if all(each.done() for each in self._started) else None
