"""Worker processes, kept by loky, that take over a crowded server's solves and chunks.

A solve is thousands of small numpy calls. In the server's own process each hands the GIL over and
waits for its return, which makes both the solve and the page several times slower. And a thread
that gets only spare time can be set aside while it holds the GIL, which stops every page.

A process pool cannot interrupt a call. So each task runs on a thread in the helper, and the server
gives it short turns, one call each. A long solve thus holds nobody up, and can be cancelled.
"""

import itertools
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import TypeVar

import cloudpickle
from loky import ProcessPoolExecutor

from weakerror.engine.exact import lagrange
from weakerror.engine.exact.cancellation import run_cancellable, stop_if_cancelled
from weakerror.engine.running.blas import limit_this_thread
from weakerror.engine.running.children import starting

from .priorities import run_when_idle

T = TypeVar("T")

# The first turn lets most solves finish in one go. Each later one keeps the next caller waiting for
# that long, and shorter ones would cost the server more messages.
FIRST_TURN_SECONDS, _LATER_TURN_SECONDS = 0.15, 0.05


class Helper:
    """One worker process. It starts when first needed, and again if it is killed."""

    def __init__(self, idle: bool = False) -> None:
        """An `idle` helper takes only the processor's spare time."""
        self._idle, self._closed = idle, False
        self._executor: ProcessPoolExecutor | None = None
        self._warmed_up: Future[None] = Future()
        self._numbers, self._lock = itertools.count(), threading.Lock()

    def run(
        self,
        work: Callable[[], T],
        charge: Callable[[float], None] = lambda _: None,
        first_turn: float = FIRST_TURN_SECONDS,
    ) -> T:
        """The result of pure `work`. After each turn, `charge` is told the CPU seconds it took.

        If the process is not ready, or anything fails there, the work is done here instead. So an
        error of the work's own is raised with its traceback.
        """
        if executor := self._ready():
            number, result = next(self._numbers), None
            turn: tuple[float, bytes | None] = first_turn, cloudpickle.dumps(work)
            try:
                while result is None:
                    stop_if_cancelled()
                    seconds, result = executor.submit(_take_turn, number, *turn).result()
                    charge(seconds)
                    turn = _LATER_TURN_SECONDS, None
            except RuntimeError:
                # loky's errors for a process that has died, or has been shut down.
                self._discard(executor)
            except CancelledError:
                with suppress(RuntimeError):
                    executor.submit(_cancel, number)
                raise
            if result:
                return pickle.loads(result)
        if self._closed:
            raise CancelledError
        return work()

    def close(self) -> None:
        """Kill the process. Work that is under way there is cancelled."""
        with self._lock:
            executor, self._executor, self._closed = self._executor, None, True
        if executor:
            executor.shutdown(kill_workers=True)

    def _ready(self) -> ProcessPoolExecutor | None:
        """The executor, once its process has warmed up. One that fails to is not tried again."""
        with self._lock:
            if not (self._executor or self._closed):
                self._warmed_up = Future()
                # Some containers have no semaphores.
                with suppress(OSError, NotImplementedError), starting(1) as executor:
                    self._executor = executor
                    self._warmed_up = executor.submit(_warm_up, self._idle)
            ready = self._warmed_up.done() and not self._warmed_up.exception()
            return self._executor if ready else None

    def _discard(self, executor: ProcessPoolExecutor) -> None:
        with self._lock:
            if executor is self._executor:
                self._executor = None


# The rest runs in the helper process.


class _Task:
    """Work on its own thread. Only the task with the latest turn runs, so that it has the core.

    Any other waits at its next check for cancellation, until it gets a turn or the later ones end.
    """

    def __init__(self, work: bytes) -> None:
        self.cancelled = False
        # Pickled, or empty if the work failed.
        self.result: bytes | None = None
        self.seconds = self.seconds_charged = 0.0
        threading.Thread(target=self._run, args=[work], daemon=True).start()

    def _run(self, work: bytes) -> None:
        result = b""
        with suppress(Exception), limit_this_thread():
            result = cloudpickle.dumps(run_cancellable(self._check, pickle.loads(work)))
        with _changed:
            self.seconds, self.result = time.thread_time(), result
            _changed.notify_all()

    def _check(self) -> None:
        with _changed:
            self.seconds = time.thread_time()
            _changed.wait_for(lambda: self.cancelled or self is _latest_unfinished())
        if self.cancelled:
            raise CancelledError


# By number, in the order of their last turns.
_tasks: dict[int, _Task] = {}
_changed = threading.Condition()


def _warm_up(idle: bool) -> None:
    lagrange.compiled()
    if idle:
        run_when_idle()


def _latest_unfinished() -> _Task:
    return next(task for task in reversed(_tasks.values()) if task.result is None)


def _take_turn(number: int, seconds: float, work: bytes | None) -> tuple[float, bytes | None]:
    """Begin or continue a task. Gives its CPU seconds since its last turn, and any result."""
    with _changed:
        task = _tasks[number] = _Task(work) if work else _tasks.pop(number)
        _changed.notify_all()
        if _changed.wait_for(lambda: task.result is not None, seconds):
            del _tasks[number]
        before, task.seconds_charged = task.seconds_charged, task.seconds
        return task.seconds - before, task.result


def _cancel(number: int) -> None:
    with _changed:
        if task := _tasks.pop(number, None):
            task.cancelled = True
            _changed.notify_all()
