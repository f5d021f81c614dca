"""The stream that takes groups of replicas through a burn-in and then a time average.

A run is one scheme at one step size, or several that share their noise. All of a runner's runs
advance in rounds. Within a round every group goes to the same time, in chunks that may run anywhere
and come back in any order. Only whole rounds are tallied or saved, so a result does not depend on
the workers, on pauses or on the length of a round.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Generic, TypeVar

import numpy as np

from ..running.streams import Chunk, DamagedState, checked
from ..sampling.setup import STEPS_PER_CHUNK
from ..specs.study import Saved, Study
from .groups import Ensemble, G, Integrator, advance_groups, stacked, unstacked

Spec = TypeVar("Spec", bound=Study)
Key = TypeVar("Key")
Result = TypeVar("Result")


@dataclass
class _Round(Generic[G]):
    stop: float
    # The groups' numbers, in the chunks that are yet to be handed out. The last goes first.
    waiting: list[range]
    finished: dict[int, G] = field(default_factory=dict)
    seconds: float = 0.0


@dataclass(eq=False)
class Runner(ABC, Generic[Spec, Key, G, Result]):
    """A `Stream` of replicas. A subclass starts its groups, and gives `steps_at` and `tally`.

    Times are in a unit that the subclass chooses, and count from the start of the burn-in.
    """

    # What the names of its saved arrays begin with.
    prefix: ClassVar[str] = ""

    spec: Spec
    # Builds a run's integrator from the spec and its key. It is pickled by name, for the workers.
    integrator_of: Callable[..., Integrator]
    # One for each run.
    keys: Sequence[Key]
    burn_in: float
    # The time that is averaged over, after the burn-in.
    length: float
    # The time in which the groups of the costliest run together do one chunk's work.
    stride: float
    # How many single steps one step of a run counts as, in the progress that is shown.
    trajectories: int
    # If its steps call a user's Python code: the `Chunk.check` that a worker must pass.
    check: Callable[[Study], None] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self.ensemble: Ensemble[G] = Ensemble([])
        self.result: Result | None = None
        self._round: _Round[G] | None = None
        self._single_strides_until = 0.0
        self._plan()

    @abstractmethod
    def steps_at(self, time: float, key: Key) -> int:
        """The steps that a run has taken by this time."""

    @abstractmethod
    def tally(self, ensemble: Ensemble[G]) -> Result:
        """The result after a round. The pool's lock is held, so leave any analysis to readers."""

    def next_checkpoint(self) -> float:
        """The next time after the burn-in that `tally` must see."""
        return math.inf

    def planned_end(self) -> float:
        return self.burn_in + self.length

    def stable_by(self, result: Result, time: float) -> bool:
        """Whether a run would go on, had all the failures in `result` come by this earlier time."""
        return True

    def begin(self, runs: Sequence[Sequence[G]]) -> None:
        """Take each run's first groups, before any chunk is claimed or anything restored."""
        self.ensemble = Ensemble(runs)

    @property
    def time(self) -> float:
        return self.ensemble.time

    @property
    def finished(self) -> bool:
        return self.time >= self._end

    @property
    def rank(self) -> float | None:
        offers = self._round.waiting if self._round else not self.finished
        return self.steps_done / STEPS_PER_CHUNK if offers else None

    def claim(self, size: int) -> Chunk:
        current = self._round = self._round or self._next_round(size)
        numbers, runs, moves = current.waiting.pop(), self.ensemble.runs, []
        for run, place in (divmod(number, len(runs[0])) for number in numbers):
            key = self.keys[run]
            moves.append((key, runs[run][place], self.steps_at(current.stop, key)))
        accept = partial(self._accept, current, numbers)
        abandon = partial(current.waiting.append, numbers)
        arguments = self.integrator_of, moves
        return Chunk(advance_groups, self.spec, arguments, accept, abandon, self.check)

    def compile(self) -> None:
        for key in self.keys:
            self.integrator_of(self.spec, key).compile()

    def extend(self, factor: int) -> None:
        self.length *= factor
        self._plan()

    def saved(self) -> Saved:
        return {self.prefix + name: array for name, array in self._arrays().items()}

    def restore(self, saved: Saved) -> None:
        arrays = checked(saved, self._arrays(), self.prefix)
        ensemble = replace(self.ensemble, time=arrays.pop("time"))
        self.resume(ensemble.holding(unstacked(ensemble.groups, arrays)))

    def resume(self, ensemble: Ensemble[G]) -> None:
        """Go on from groups that were read from a file."""
        if not 0 <= ensemble.time < math.inf or any(
            group.steps != self.steps_at(ensemble.time, key)
            for key, run in zip(self.keys, ensemble.runs, strict=True)
            for group in run
        ):
            raise DamagedState(f"its array {self.prefix}steps does not fit its time")
        self.keep(ensemble, self.tally(ensemble))

    def keep(self, ensemble: Ensemble[G], result: Result) -> None:
        """Take the outcome of a round, from which the next one starts."""
        self.ensemble, self.result = ensemble, result
        self._plan()

    def _arrays(self) -> Saved:
        return stacked(self.ensemble.groups) | {"time": np.asarray(float(self.time))}

    def _plan(self) -> None:
        """Update the end time, and the counts of steps that show the progress."""
        self._end = max(self.planned_end(), self.time)
        self.steps_done, planned = (
            self.trajectories * sum(self.steps_at(time, key) for key in self.keys)
            for time in (self.time, self._end)
        )
        # The last round may add less than a step, and must still be waited for.
        self.steps_planned = max(planned, self.steps_done + (not self.finished))

    def _stop_after(self, strides: int) -> float:
        checkpoint = self.burn_in if self.time < self.burn_in else self.next_checkpoint()
        return min(self._end, checkpoint, self.time + strides * self.stride)

    def _next_round(self, size: int) -> _Round[G]:
        """Plan a round in which one group's work fills a chunk.

        If a checkpoint cuts the round short, several groups share each chunk.
        """
        each, numbers = len(self.ensemble.runs[0]), range(len(self.ensemble.groups))
        stop = self._stop_after(1 if self.time < self._single_strides_until else size * each)
        width = max(1, int(each * self.stride / (stop - self.time)))
        return _Round(stop, [numbers[first : first + width] for first in numbers[::width]][::-1])

    def _accept(self, current: _Round[G], numbers: range, outcome: tuple[list[G], float]) -> None:
        groups, seconds = outcome
        current.finished.update(zip(numbers, groups, strict=True))
        current.seconds += seconds
        before = self.ensemble
        if len(current.finished) < len(before.runs) * len(before.runs[0]):
            return
        self._round = None
        after = before.holding(current.finished[number] for number in sorted(current.finished))
        after = replace(after, time=current.stop, seconds=before.seconds + current.seconds)
        after = after.cleared() if after.time <= self.burn_in else after
        result, first = self.tally(after), self._stop_after(1)
        # An unstable run stops after the first stride that proves it so, however long the rounds
        # are. If that may lie within this round, the round is taken again a stride at a time.
        if first < after.time and not self.stable_by(result, first):
            self._single_strides_until = after.time
        else:
            self.keep(after, result)
