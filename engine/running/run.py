"""Runs any study: exact results first, then samples streaming in."""

import logging
import math
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace

from numpy.linalg import LinAlgError
from scipy.sparse.linalg import ArpackError

from ..exact.cancellation import stop_if_cancelled
from ..model.reading.fields import SpecError
from ..study import SavedStreams, Study
from .pool import Pool
from .priority import Priority
from .sampler import Sampler
from .solvers import Customer
from .streams import DamagedState
from .work import Phase, Purpose, Snapshot

_EXTENSION = 4

_log = logging.getLogger(__name__)


class Run:
    """Solves at once, and samples while resumed. Workers publish; readers take snapshots."""

    def __init__(
        self,
        spec: Study,
        pool: Pool,
        saved: SavedStreams | None = None,
        purpose: Purpose = Purpose.PAGE,
        budget: float = math.inf,
        held: bool = False,
    ) -> None:
        """It stops sampling once its chunks have taken `budget` seconds.

        While it is `held` it solves only for the first screen, since it may soon be replaced.
        """
        self.spec, self.pool, self.purpose = spec, pool, purpose
        self.work = spec.work(self, saved or {})
        self.solves_done = self.solves_planned = 0
        self._lock, self._customer = pool.changed, Customer()
        self._sampler, self._paused = Sampler([], pool, budget), True
        # A fresh page makes its streams only once it is resumed, as that compiles them.
        self._eager, self._compiling = bool(saved) or purpose is not Purpose.PAGE, False
        # How often results were published, in all and by the time that streams were last made.
        self._solved = self._streamed = 0
        self._failure: BaseException | None = None
        self._held, self._deferred = held, list[Callable[[], None]]()
        self.solve(self.work.solve, Priority.FIRST)

    def release(self) -> None:
        with self._lock:
            self._held = False
            while self._deferred:
                self.submit(self._deferred.pop(0))
            self._sample_if_ready()

    def resume(self) -> None:
        with self._lock:
            self._paused = False
            self._sample_if_ready()

    def pause(self) -> None:
        with self._lock:
            self._paused = True
            self._sampler.pause()

    def extend(self, budget: float) -> None:
        """Once sampling has ended: take this budget, and plan more samples if it needs them."""
        with self._lock:
            if self._phase is Phase.FINISHED:
                self._sampler.extend(_EXTENSION)
            self._sampler.budget = budget
            self._sample_if_ready()

    def cancel(self) -> None:
        with self._lock:
            self.pool.solvers.cancel(self._customer)
            self._deferred.clear()
            self._sampler.pause()

    def saved(self) -> SavedStreams:
        with self._lock:
            return self.work.saved()

    def snapshot(self) -> Snapshot:
        with self._lock:
            sampler = self._sampler
            if sampler.failure:
                self._fail(sampler.failure)
            return replace(
                self.work.snapshot(),
                phase=self._phase,
                solved=self._solved,
                steps_done=sampler.steps_done,
                steps_planned=sampler.steps_planned,
                seconds=sampler.seconds,
                budget=sampler.budget,
                failure=self._failure,
            )

    def wait(self, timeout: float) -> Snapshot:
        """Until it has nothing left to do for now, or for `timeout` seconds."""
        with self._lock:
            self._lock.wait_for(lambda: not self._phase.busy, timeout)
            return self.snapshot()

    # The work calls these three.

    def solve(self, task: Callable[[], None], priority: Priority = Priority.LATER) -> None:
        def counted() -> None:
            task()
            with self._lock:
                self.solves_done += 1

        with self._lock:
            self.solves_planned += 1
            if self._held and priority is Priority.LATER:
                self._deferred.append(counted)
                return
        self.submit(counted, priority)

    def submit(self, task: Callable[[], None], priority: Priority = Priority.LATER) -> None:
        """For a task that nothing else waits for."""

        def guarded() -> None:
            try:
                task()
            except CancelledError:
                pass
            except BaseException as error:
                self._fail(error)
            with self._lock:
                self._lock.notify_all()

        self.pool.solvers.submit(guarded, self._customer, priority)

    @contextmanager
    def publishing(self) -> Iterator[None]:
        with self._lock:
            yield
            self._solved += 1
            self._sample_if_ready()

    @property
    def _phase(self) -> Phase:
        sampler = self._sampler
        if self._failure or sampler.failure:
            return Phase.FAILED
        if self.solves_done < self.solves_planned:
            return Phase.SOLVING
        if self._compiling and (self._eager or not (self._paused or sampler.steps_planned)):
            return Phase.COMPILING
        if not sampler.finished:
            if sampler.seconds >= sampler.budget:
                return Phase.SPENT
        elif self._solved == self._streamed:
            return Phase.FINISHED
        return Phase.PAUSED if self._paused else Phase.SAMPLING

    def _fail(self, error: BaseException) -> None:
        """A batch run raises it, so only a page's is logged."""
        if not self._failure:
            self._failure = _explained(error)
            if self.purpose is Purpose.PAGE and not isinstance(error, DamagedState):
                _log.error("A background job failed", exc_info=error)

    def _sample_if_ready(self) -> None:
        """A curve is sampled as soon as it is solved, however long the others take."""
        if self._customer.cancelled or self._held:
            return
        if not self._paused:
            self._sampler.resume()
        wanted = self._eager or not self._paused
        if wanted and not self._compiling and self._solved != self._streamed:
            self._compiling = True
            self.submit(self._add_streams, Priority.FIRST)

    def _add_streams(self) -> None:
        solved, streams = self._solved, self.work.new_streams()
        # A batch run or a crowd leaves that to its chunks, which may run elsewhere, or never.
        for stream in streams if self.purpose is Purpose.PAGE and not self.pool.crowded else ():
            stop_if_cancelled()
            stream.compile()
        with self._lock:
            self._sampler.add(streams)
            self._compiling, self._streamed = False, solved
            self._sample_if_ready()


def _explained(error: BaseException) -> BaseException:
    """A numerical library's failure is the problem's, and no fault in the program."""
    if not isinstance(error, LinAlgError | ArpackError | MemoryError):
        return error
    return SpecError(
        "potential",
        f"the solver failed on this problem ({type(error).__name__}: {error}). Moderate values of "
        "h and σ, fewer bins, and a start near a well, help.",
    )
