"""One run of any study: its exact results first, and then its samples as they come in."""

import logging
import math
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace

from numpy.linalg import LinAlgError
from scipy.sparse.linalg import ArpackError

from ..model.reading.fields import SpecError
from ..specs.study import SavedStreams, Study
from .interruption import on_behalf_of
from .owner import JobOwner
from .pool import Pool
from .priority import Priority
from .streams import DamagedState
from .work import Phase, Purpose, Snapshot, work_for

# Four times the samples halve the width of a confidence interval.
EXTENSION = 4

_log = logging.getLogger(__name__)


class Run:
    """A study in progress on a pool. It solves at once, and samples while it is resumed.

    The workers publish results, and any thread may read them as a snapshot.
    """

    def __init__(
        self,
        spec: Study,
        pool: Pool,
        saved: SavedStreams | None = None,
        purpose: Purpose = Purpose.PAGE,
        budget: float = math.inf,
        held: bool = False,
    ) -> None:
        """It goes on from the `saved` streams, and samples for at most `budget` seconds of work.

        A run that may soon be replaced is `held`: until `release`, it neither samples nor starts
        the solves of the lowest priority.
        """
        self.spec, self.pool, self.purpose = spec, pool, purpose
        self.work = work_for(spec, self, saved or {})
        self.solves_done = self.solves_planned = 0
        self._lock, self._owner, self._paused = pool.changed, JobOwner(budget=budget), True
        # A new interactive run makes its streams only once it is resumed, as that compiles them.
        self._eager, self._compiling = bool(saved) or purpose is not Purpose.PAGE, False
        # How often results were published, in all and by the time that streams were last made.
        self._solved = self._streamed = 0
        self._failure: BaseException | None = None
        self._held, self._deferred = held, list[Callable[[], None]]()
        self.solve(self.work.solve, Priority.FIRST)

    def release(self) -> None:
        """Start the work that was put off while the run was held."""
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
            self.pool.pause(self._owner)

    def extend(self, budget: float) -> None:
        """Give an ended run a new budget, and plan more samples if it has all that it planned."""
        with self._lock:
            if self._phase is Phase.FINISHED:
                for stream in self._owner.streams:
                    stream.extend(EXTENSION)
            self._owner.budget = budget
            self._sample_if_ready()

    def cancel(self) -> None:
        with self._lock:
            self.pool.cancel(self._owner)
            self._deferred.clear()

    def saved(self) -> SavedStreams:
        with self._lock:
            return self.work.saved()

    def snapshot(self) -> Snapshot:
        with self._lock:
            owner = self._owner
            if owner.failure:
                self._fail(owner.failure)
            return replace(
                self.work.snapshot(),
                phase=self._phase,
                solved=self._solved,
                steps_done=owner.steps_done,
                steps_planned=owner.steps_planned,
                seconds=owner.seconds,
                budget=owner.budget,
                failure=self._failure,
                kept_here=owner.kept_here,
            )

    def wait(self, timeout: float) -> Snapshot:
        """A snapshot, taken once the run has nothing left to do or `timeout` seconds are up."""
        with self._lock:
            self._lock.wait_for(lambda: not self._phase.busy, timeout)
            return self.snapshot()

    # The study's `Work` calls these three.

    def solve(self, task: Callable[[], None], priority: Priority = Priority.LATER) -> None:
        """Queue a solve that the run needs before it can finish."""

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
        """Queue a solve that the run does not wait for."""

        def guarded() -> None:
            try:
                on_behalf_of(self._owner, task)
            except CancelledError:
                pass
            except BaseException as error:
                self._fail(error)
            with self._lock:
                self._lock.notify_all()

        self.pool.submit(guarded, self._owner, priority)

    @contextmanager
    def publishing(self) -> Iterator[None]:
        """Hold the lock while an exact result is added, and then sample whatever it allows."""
        with self._lock:
            yield
            self._solved += 1
            self._sample_if_ready()

    @property
    def _phase(self) -> Phase:
        owner = self._owner
        if self._failure or owner.failure:
            return Phase.FAILED
        if self.solves_done < self.solves_planned:
            return Phase.SOLVING
        if self._compiling and (self._eager or not (self._paused or owner.steps_planned)):
            return Phase.COMPILING
        if not owner.finished:
            if owner.seconds >= owner.budget:
                return Phase.SPENT
        elif self._solved == self._streamed:
            return Phase.FINISHED
        return Phase.PAUSED if self._paused else Phase.SAMPLING

    def _fail(self, error: BaseException) -> None:
        """Record the first failure. A batch run raises it, so only an interactive run logs it."""
        if not self._failure:
            self._failure = _explained(error)
            if self.purpose is Purpose.PAGE and not isinstance(error, DamagedState):
                _log.error("A background job failed", exc_info=error)

    def _sample_if_ready(self) -> None:
        """A curve is sampled as soon as it is solved, however long the others take."""
        if self._owner.cancelled or self._held:
            return
        if not self._paused:
            self.pool.resume(self._owner)
        wanted = self._eager or not self._paused
        if wanted and not self._compiling and self._solved != self._streamed:
            self._compiling = True
            self.submit(self._add_streams, Priority.FIRST)

    def _add_streams(self) -> None:
        solved, streams = self._solved, self.work.new_streams()
        self.pool.compile_ahead(streams)
        with self._lock:
            self._owner.streams += streams
            self._compiling, self._streamed = False, solved
            self._sample_if_ready()


def _explained(error: BaseException) -> BaseException:
    """Turn a numerical library's failure into a SpecError, as it is the problem's fault."""
    if not isinstance(error, LinAlgError | ArpackError | MemoryError):
        return error
    return SpecError(
        "potential",
        f"the solver failed on this problem ({type(error).__name__}: {error}). Moderate values of "
        "h and σ, fewer bins, and a start near a well, help.",
    )
