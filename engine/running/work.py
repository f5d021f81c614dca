"""A study's side of a run: what it solves, what it samples, and what it knows so far."""

import enum
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from importlib import import_module
from typing import ClassVar, Generic, Protocol, TypeVar, cast

from ..results.result import Entry, Result
from ..specs.spec import BaseSpec
from ..specs.study import SavedStreams, StreamKey, Study
from .pool import Pool
from .priority import Priority
from .streams import Stream


class Purpose(enum.IntEnum):
    """What a run's results are for. Each purpose solves all that those before it do."""

    NUMBERS = enum.auto()
    PLOTS = enum.auto()
    # Watched as it goes: more pictures, and each curve sampled until it is resolved.
    PAGE = enum.auto()


class Phase(enum.Enum):
    """What a run is doing."""

    SOLVING = enum.auto()
    COMPILING = enum.auto()
    SAMPLING = enum.auto()
    PAUSED = enum.auto()
    FINISHED = enum.auto()
    # Unfinished, but it has used its budget of time.
    SPENT = enum.auto()
    FAILED = enum.auto()

    @property
    def busy(self) -> bool:
        return self in (Phase.SOLVING, Phase.COMPILING, Phase.SAMPLING)

    @property
    def ended(self) -> bool:
        return self in (Phase.FINISHED, Phase.SPENT)


@dataclass(frozen=True, kw_only=True)
class Snapshot(ABC):
    """A run's results and progress at one moment. Each study adds its own fields."""

    spec: BaseSpec
    phase: Phase = Phase.SOLVING
    # Rises whenever an exact result arrives.
    solved: int = 0
    steps_done: int = 0
    steps_planned: int = 0
    # The workers' time that the run has used, and the most that it may use.
    seconds: float = 0.0
    budget: float = 0.0
    failure: BaseException | None = None
    # If no other process could be trusted with the run, a sentence that says why.
    kept_here: str = ""

    @property
    @abstractmethod
    def drawable(self) -> bool:
        """Whether the main plot has anything to show."""

    @property
    def notes(self) -> list[str]:
        """What a reader must know of the numbers so far. The spec has notes of its own."""
        return []

    @abstractmethod
    def spec_so_far(self) -> BaseSpec:
        """The spec of a batch run that samples as much as the best-sampled curve has."""

    @abstractmethod
    def result(self) -> Result[Entry]:
        """The study's result. The run must have finished."""


class RunHandle(Protocol):
    """What a study's `Work` may ask of the run that it belongs to."""

    pool: Pool
    purpose: Purpose

    def solve(self, task: Callable[[], None], priority: Priority = ...) -> None: ...

    def submit(self, task: Callable[[], None], priority: Priority = ...) -> None: ...

    def publishing(self) -> AbstractContextManager[None]: ...


SnapshotType = TypeVar("SnapshotType", bound=Snapshot, covariant=True)
Kind = TypeVar("Kind", bound=Stream, covariant=True)


class Work(ABC, Generic[SnapshotType, Kind]):
    """The solves and streams of one run. Each study subclasses it."""

    snapshot_type: ClassVar[Callable[..., Snapshot]]

    def __init__(self, spec: Study, run: RunHandle, saved: SavedStreams) -> None:
        # A strong reference would make a cycle, and keep a replaced run's arrays in memory.
        self.run: RunHandle = weakref.proxy(run)
        self.published, self._saved = self._first_snapshot(spec), saved
        self.streams: Mapping[StreamKey, Kind] = {}
        # Whether `saved` has gained anything before the sampling begins.
        self.solved_something_to_save = False

    def _first_snapshot(self, spec: Study) -> SnapshotType:
        return cast(SnapshotType, type(self).snapshot_type(spec=spec))

    @abstractmethod
    def solve(self) -> None:
        """Publish the first exact results, and give the other solves to `run.solve`."""

    @abstractmethod
    def plan(self) -> Iterable[tuple[StreamKey, Kind]]:
        """The new streams that can begin, now that the exact results which they need are in."""

    @abstractmethod
    def snapshot(self) -> SnapshotType:
        """The published snapshot plus the samples. It and `saved` need the pool's lock."""

    def publish(self, change: Callable[[SnapshotType], SnapshotType]) -> None:
        with self.run.publishing():
            self.published = change(self.published)

    def new_streams(self) -> list[Stream]:
        """Make the streams that `plan` gives, each restored from any arrays that were saved."""
        new = dict(self.plan())
        for key, stream in new.items():
            if key in self._saved:
                stream.restore(self._saved[key])
        self.streams = {**self.streams, **new}
        return list(new.values())

    def saved(self) -> SavedStreams:
        """Every stream's arrays. One that has not begun keeps those that it was given."""
        by_key = {**self._saved, **{k: s.saved() for k, s in self.streams.items() if s.result}}
        return {key: by_key[key] for key in self.published.spec.stream_keys if key in by_key}


def work_for(spec: Study, run: RunHandle, saved: SavedStreams) -> Work[Snapshot, Stream]:
    """The `WORK` of the module `work` beside the spec's own.

    It is loaded on demand, so that reading a spec or printing help loads no solver.
    """
    return import_module("..work", type(spec).__module__).WORK(spec, run, saved)
