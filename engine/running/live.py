"""A study that can be watched: exact results first, then samples streaming in."""

import enum
import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from weakerror.engine.cancellation import run_cancellable
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.sampler import Sampler
from weakerror.engine.running.work import Stream
from weakerror.engine.specs.common import CurveKey, Spec

_EXTENSION = 4

_log = logging.getLogger(__name__)


class Phase(enum.Enum):
    SOLVING = enum.auto()
    COMPILING = enum.auto()
    SAMPLING = enum.auto()
    PAUSED = enum.auto()
    FINISHED = enum.auto()
    FAILED = enum.auto()


@dataclass(frozen=True, kw_only=True)
class Snapshot(ABC):
    """What is known so far."""

    spec: Spec
    phase: Phase = Phase.SOLVING
    # Rises whenever an exact result arrives.
    solved: int = 0
    steps_done: int = 0
    steps_planned: int = 0
    failure: BaseException | None = None

    @property
    @abstractmethod
    def drawable(self) -> bool:
        """Whether the main plot has anything to show."""


Known = TypeVar("Known", bound=Snapshot)


class LiveStudy(ABC, Generic[Known]):
    """Solves at once, and samples while resumed. Workers publish; readers take snapshots."""

    def __init__(self, known: Known, pool: Pool) -> None:
        self._known, self._pool = known, pool
        self._lock = threading.RLock()
        self._cancelled = threading.Event()
        self._paused = True
        self._sampler: Sampler[Any] | None = None
        self._compiling = False
        self._unsolved = 0
        self._solve(self._solve_first)

    @abstractmethod
    def _solve_first(self) -> None:
        """Publish the first exact results, and `_solve` the others."""

    @abstractmethod
    def _compiled_streams(self) -> Mapping[CurveKey, Stream[Any]]: ...

    @abstractmethod
    def _with_samples(self, results: Mapping[CurveKey, Any]) -> Known: ...

    def resume(self) -> None:
        with self._lock:
            self._paused = False
            self._sample_if_ready()

    def pause(self) -> None:
        with self._lock:
            self._paused = True
            if self._sampler:
                self._sampler.pause()

    def extend(self) -> None:
        """If sampling has finished, ask for several times as many samples."""
        with self._lock:
            if self._sampler and self._sampler.progress().finished:
                self._sampler.extend(_EXTENSION)

    def cancel(self) -> None:
        with self._lock:
            self._cancelled.set()
            if self._sampler:
                self._sampler.pause()

    def snapshot(self) -> Known:
        with self._lock:
            phase = Phase.PAUSED if self._paused else Phase.SAMPLING
            if self._unsolved:
                phase = Phase.SOLVING
            elif self._compiling and not self._paused:
                phase = Phase.COMPILING
            if self._sampler:
                progress = self._sampler.progress()
                if progress.failure and not self._known.failure:
                    _log.error("A chunk failed", exc_info=progress.failure)
                self._known = replace(
                    self._with_samples(progress.results),
                    steps_done=progress.steps_done,
                    steps_planned=progress.steps_planned,
                    failure=self._known.failure or progress.failure,
                )
                if progress.finished:
                    phase = Phase.FINISHED
            return replace(self._known, phase=Phase.FAILED if self._known.failure else phase)

    def _submit(self, work: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                run_cancellable(self._cancelled, work)
            except CancelledError:
                pass
            except Exception as error:
                _log.exception("A background job failed")
                with self._lock:
                    self._known = replace(self._known, failure=self._known.failure or error)

        self._pool.submit(guarded)

    def _solve(self, work: Callable[[], None]) -> None:
        def counted() -> None:
            work()
            with self._lock:
                self._unsolved -= 1
                self._sample_if_ready()

        with self._lock:
            self._unsolved += 1
        self._submit(counted)

    def _publish(self, **parts: Any) -> None:
        """A dictionary joins the snapshot's own; any other part replaces what was there."""
        with self._lock:
            known = self._known
            for name, part in parts.items():
                if isinstance(part, dict):
                    parts[name] = getattr(known, name) | part
            self._known = replace(known, solved=known.solved + 1, **parts)

    def _sample_if_ready(self) -> None:
        if self._paused or self._unsolved or self._compiling or self._cancelled.is_set():
            return
        if self._sampler:
            self._sampler.resume()
        else:
            self._compiling = True
            self._submit(self._compile)

    def _compile(self) -> None:
        streams = self._compiled_streams()
        with self._lock:
            self._sampler = Sampler(streams, self._pool)
            self._compiling = False
            self._sample_if_ready()
