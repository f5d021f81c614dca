"""Worker processes for chunks of Python code, which threads would only run in turn."""

import logging
import re
import threading
from concurrent.futures import CancelledError

import loky
from loky.process_executor import TerminatedWorkerError

from ..model.reading.fields import SpecError
from .children import starting
from .serialised import SerialisedTask
from .streams import Chunk, UnfitWorker

# These come from outside, as when memory runs out. Any other end is the work's own doing.
_KILLS = ("SIGKILL", "SIGTERM")

_log = logging.getLogger(__name__)


class Processes:
    """Worker processes, started by the first chunk. A crash in one ends the run, which is saved."""

    def __init__(self, workers: int) -> None:
        self._workers, self._lock = workers, threading.Lock()
        self._executor: loky.ProcessPoolExecutor | None = None
        self._closed = self._replaced = False

    def run(self, chunk: Chunk) -> object:
        """Run the chunk in a worker, and return its result.

        Raises UnfitWorker if only this process can run it, and SpecError if it crashes a worker.
        """
        task = SerialisedTask(chunk)
        executor = self._started()
        try:
            return executor.submit(task.run).result()
        except TerminatedWorkerError as error:
            # It must not be tried here, where it would end the whole run unsaved.
            return self._after_loss(executor, task, _ending(error))
        except UnfitWorker:
            raise
        except Exception as error:
            failure = str(error)
        if self._closed:
            raise CancelledError
        # An error of the work's own comes again here, with its traceback.
        chunk()
        raise UnfitWorker(f"it failed in another process ({failure})")

    def close(self) -> None:
        with self._lock:
            executor, self._closed = self._executor, True
        if executor:
            executor.shutdown(kill_workers=True)

    def _started(self) -> loky.ProcessPoolExecutor:
        with self._lock:
            if self._closed:
                raise CancelledError
            if not self._executor:
                try:
                    with starting(self._workers) as executor:
                        executor.submit(int)
                except (OSError, NotImplementedError) as error:
                    raise UnfitWorker(f"no other process can be started ({error})") from None
                self._executor = executor
            return self._executor

    def _after_loss(
        self, broken: loky.ProcessPoolExecutor, task: SerialisedTask, ending: str
    ) -> object:
        """Run the task on new workers if the old were killed from outside, but only once."""
        with self._lock:
            first_to_know = broken is self._executor
            if first_to_know:
                if self._replaced or ending not in _KILLS:
                    raise _crashed(ending)
                self._executor, self._replaced = None, True
        executor = self._started()
        try:
            result = executor.submit(task.run).result()
        except TerminatedWorkerError as error:
            raise _crashed(_ending(error)) from None
        if first_to_know:
            _log.warning("A worker process was lost (%s). A new one has taken its work.", ending)
        return result


def _ending(error: TerminatedWorkerError) -> str:
    """The signal or the exit status that ended a worker. loky gives it only in its text."""
    if not (match := re.search(r"\{(\w+)\((-?\d+)\)", str(error))):
        return "cause unknown"
    name, status = match.groups()
    return name if name.startswith("SIG") else f"exit status {status}"


def _crashed(ending: str) -> SpecError:
    return SpecError(
        "force",
        f"a worker process crashed while it ran your functions ({ending}). Look in their compiled "
        "code for an index out of range, a call that exits, or memory that runs out. "
        "PYTHONFAULTHANDLER=1 shows the line of a crash.",
    )
