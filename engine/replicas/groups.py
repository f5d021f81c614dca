"""Groups of replicas, which are the unit of work, and the arrays that they are saved as."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np

from ..running.streams import arrays_of
from ..specs.study import Fields


class Integrator(Protocol):
    """The code that steps a run's groups. It is built from the spec wherever a chunk runs."""

    def compile(self) -> object:
        """Do whatever would make the first step slow."""


@dataclass(frozen=True, kw_only=True)
class Group(ABC):
    """Replicas that advance together: their states, their random generator and their tallies.

    Its fields are arrays and whole numbers. It holds no code, so it can be sent and saved.
    """

    # The arrays that add up measurements, and the fields that a run file leaves out.
    tallies: ClassVar[tuple[str, ...]]
    unsaved: ClassVar[tuple[str, ...]] = ()

    steps: int = 0

    @abstractmethod
    def advanced(self, integrator: Any, until: int, /) -> Self:
        """A copy at the step `until`, which must not depend on where it stopped on the way."""

    def cleared(self) -> Self:
        """The same replicas with their tallies at zero, as at the end of a burn-in."""
        zeros: Fields = {name: np.zeros_like(getattr(self, name)) for name in self.tallies}
        return replace(self, **zeros)


G = TypeVar("G", bound=Group)


@dataclass(frozen=True)
class Ensemble(Generic[G]):
    """Every group of replicas at one time, with an equal number of groups in each run."""

    runs: Sequence[Sequence[G]]
    time: float = 0
    # Processor time, which is measured and so is the one thing that a seed does not fix.
    seconds: float = 0.0

    @property
    def groups(self) -> list[G]:
        return [group for run in self.runs for group in run]

    def holding(self, groups: Iterable[G]) -> Self:
        """With other groups in the places of its own, in the same order."""
        remaining = iter(groups)
        return replace(self, runs=[[next(remaining) for _ in run] for run in self.runs])

    def cleared(self) -> Self:
        return self.holding(group.cleared() for group in self.groups)


def advance_groups(
    spec: object, integrator_of: Callable[..., Integrator], moves: Sequence[tuple[object, G, int]]
) -> tuple[list[G], float]:
    """One chunk: the advanced groups, and the processor time that their steps took.

    Each move is a run's key, one of that run's groups, and the step that it must reach.
    """
    integrators = {key: integrator_of(spec, key) for key in {key for key, _, _ in moves}}
    for integrator in integrators.values():
        integrator.compile()
    began = time.thread_time()
    groups = [group.advanced(integrators[key], until) for key, group, until in moves]
    return groups, time.thread_time() - began


def stacked(groups: Sequence[Group], without: tuple[str, ...] = ()) -> dict[str, np.ndarray]:
    """Each saved field, as an array with a first index over the groups."""
    parts = [arrays_of(group, without=group.unsaved + without) for group in groups]
    # Runs may differ in precision, and float64 holds float32 exactly.
    return {name: np.array([part[name] for part in parts]) for name in parts[0]}


def unstacked(groups: Sequence[G], arrays: Mapping[str, Any]) -> list[G]:
    """The groups, each with its own row of `arrays` in its own precision. It undoes `stacked`."""

    def like(old: object, new: Any) -> Any:
        return new.astype(old.dtype) if isinstance(old, np.ndarray) else int(new)

    return [
        replace(group, **{name: like(getattr(group, name), arrays[name][row]) for name in arrays})
        for row, group in enumerate(groups)
    ]
