"""Long trajectories of one particle, and their time-averaged histograms."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...model.arrays import Floats, Integers
from ...replicas.groups import Group
from ...sampling.noise import BLOCK, new_generator
from ...sampling.setup import stream_seed
from .integrator import LevelIntegrator
from .kernel import GROUP
from .spec import LongSpec

# The kernel counts in 32 bits.
_MOST_STEPS_PER_CALL = 2**31


@dataclass(frozen=True)
class Trajectories(Group):
    """Up to `GROUP` replicas, one in each vector lane. One that explodes restarts from another."""

    tallies = ("squares", "counts")

    generators: np.ndarray
    # Noise that has been drawn but not yet used.
    pending: np.ndarray
    # A row for each coordinate and then for each momentum, and a column for each lane.
    states: np.ndarray
    # The sum over the steps of a momentum's square, or of the observable. It keeps this name
    # because run files use it.
    squares: Floats
    # One row per replica: its visits to each bin, and then to all that is outside the window.
    counts: Integers
    explosions: int = 0

    @classmethod
    def begin(
        cls, integrator: LevelIntegrator, replicas: int, seed: np.random.SeedSequence
    ) -> list[Self]:
        """Enough groups for so many replicas. The kernel draws their positions as it starts."""
        groups = math.ceil(replicas / GROUP)
        problem = integrator.step.problem
        # Drawn row by row, so that a row for an observable leaves the momenta as they were.
        shape = integrator.step.extra_rows, groups, GROUP
        momenta = np.random.default_rng(seed).standard_normal(shape).swapaxes(0, 1)
        positions = np.zeros((groups, len(problem.axes), GROUP))
        states: np.ndarray = np.hstack([positions, momenta]).astype(integrator.step.dtype)
        return [
            cls(
                new_generator(child),
                np.zeros((integrator.step.draws + 1) * BLOCK, np.float32),
                states[index],
                np.zeros(momenta[index].shape),
                np.zeros((min(GROUP, replicas - index * GROUP), problem.bins + 1), np.int64),
            )
            for index, child in enumerate(seed.spawn(groups))
        ]

    @property
    def alive(self) -> bool:
        """False once every lane has exploded in one step, leaving nothing to restart from."""
        return not np.isnan(self.states[0]).all()

    def advanced(self, integrator: LevelIntegrator, until: int) -> Self:
        if until - self.steps > _MOST_STEPS_PER_CALL:
            return self.advanced(integrator, (self.steps + until) // 2).advanced(integrator, until)
        if until == self.steps:
            return self
        kernel = integrator.compile()
        generators, pending, squares = map(np.copy, (self.generators, self.pending, self.squares))
        states: np.ndarray = self.states.astype(kernel.dtype)
        # The last column counts explosions.
        visits = np.zeros((GROUP, integrator.step.problem.bins + 2), np.uint32)
        kernel(generators, pending, states, squares, self.steps, until - self.steps, visits)
        rows = visits[: len(self.counts)].astype(np.int64)
        counts = self.counts + rows[:, :-1]
        explosions = self.explosions + int(rows[:, -1].sum())
        return type(self)(generators, pending, states, squares, counts, explosions, steps=until)


@dataclass(frozen=True)
class LongRun:
    """The replicas of one scheme at one h. Steps are per replica, and in units of h.

    An extrapolated estimate, such as Talay and Tubaro's, has a level for each of its step sizes.
    """

    scheme: str
    h: float
    burn_in: int
    # By level: how it steps, and its groups.
    integrators: Sequence[LevelIntegrator]
    levels: Sequence[Sequence[Trajectories]]
    # The processor time that they took.
    seconds: float = 0.0

    @classmethod
    def begin(cls, spec: LongSpec, name: str, h: float, burn_in: int) -> Self:
        integrators = spec.integrators(name, h)
        seeds = (stream_seed(spec.seed, f"stationary {name}", h, n) for n in itertools.count())
        levels = [
            Trajectories.begin(integrator, spec.replicas, next(seeds)) for integrator in integrators
        ]
        return cls(name, h, burn_in, integrators, levels)

    @cached_property
    def replicas(self) -> int:
        return sum(len(group.counts) for group in self.levels[0])

    @property
    def lanes(self) -> int:
        """Trajectories really computed: the replicas, rounded up to whole groups."""
        return GROUP * len(self.levels[0])

    @property
    def steps(self) -> int:
        return self.levels[0][0].steps // self.integrators[0].substeps

    @property
    def counted_steps(self) -> int:
        """The steps since the burn-in."""
        return max(0, self.steps - self.burn_in)

    @cached_property
    def explosions(self) -> int:
        return sum(group.explosions for level in self.levels for group in level)

    @cached_property
    def alive(self) -> bool:
        return all(group.alive for level in self.levels for group in level)

    @cached_property
    def histograms(self) -> Floats:
        """Each replica's time average so far, over the bins."""
        parts = [
            integrator.weight * counts[:, :-1] / np.maximum(counts.sum(axis=1)[:, None], 1)
            for integrator, counts in zip(
                self.integrators, map(counts_of, self.levels), strict=True
            )
        ]
        return np.sum(parts, axis=0)

    @property
    def averages(self) -> Floats:
        """The last column of `reported_averages`, which is the observable's if there is one."""
        return self.reported_averages[:, -1:]

    @property
    def reported_averages(self) -> Floats:
        """Each replica's time averages of what the steps report: any u², and then any φ."""
        parts = [
            integrator.weight
            * np.hstack([group.squares for group in level]).T[: self.replicas]
            / np.maximum(counts_of(level).sum(axis=1, keepdims=True), 1)
            for integrator, level in zip(self.integrators, self.levels, strict=True)
        ]
        return np.sum(parts, axis=0)

    def advanced(self, until: int) -> Self:
        """The run at step `until`, computed on this thread with no burn-in. It serves timings."""
        levels = [
            [group.advanced(integrator, until * integrator.substeps) for group in level]
            for integrator, level in zip(self.integrators, self.levels, strict=True)
        ]
        return replace(self, levels=levels)


def counts_of(level: Sequence[Trajectories]) -> Integers:
    """The visits of all a level's replicas, with a row for each."""
    return np.concatenate([group.counts for group in level])
