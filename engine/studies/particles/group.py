"""Sixteen replicas of a box in one long run of one scheme."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...model.arrays import Floats, Integers
from ...replicas.groups import Group
from ...sampling.noise import new_generator
from . import stages
from .box import GROUP
from .integrator import STEPS_PER_MEASUREMENT, BoxIntegrator, alive_in, still_of


@dataclass(frozen=True)
class BoxReplicas(Group):
    """The states and running sums of a group of independent replicas of the particle system.

    Every array but the generator and the frames has the replicas along its last index.
    """

    tallies, unsaved = ("sums", "counts"), ("frames",)

    generator: np.ndarray
    # By particle and axis.
    states: np.ndarray
    # The rows of `stages.SUMS` and the radial bins, added over the measurements since `first`.
    sums: Floats
    counts: Integers
    first: int = 0
    # One replica through the last chunk, by run, frame, particle and axis. It feeds no estimate.
    frames: np.ndarray | None = None

    @classmethod
    def begin(
        cls, integrator: BoxIntegrator, states: np.ndarray, seed: np.random.SeedSequence
    ) -> Self:
        return cls(
            new_generator(seed),
            np.ascontiguousarray(states, integrator.precision),
            np.zeros((len(stages.SUMS), GROUP)),
            np.zeros((integrator.box.bins, GROUP), np.int64),
        )

    @property
    def alive(self) -> np.ndarray:
        return alive_in(self.states)

    @property
    def film(self) -> np.ndarray:
        return still_of(self.states[None]) if self.frames is None else self.frames

    @property
    def measurements(self) -> int:
        """The number of steps from `first` up to `steps` at which a measurement was taken."""
        due = math.ceil(self.steps / STEPS_PER_MEASUREMENT)
        return due - math.ceil(self.first / STEPS_PER_MEASUREMENT)

    def cleared(self) -> Self:
        return replace(super().cleared(), first=self.steps)

    def advanced(self, integrator: BoxIntegrator, until: int) -> Self:
        if until <= self.steps or not self.alive.any():
            return replace(self, steps=max(until, self.steps))
        generator, states = self.generator.copy(), self.states.copy()
        sums, counts = self.sums.copy(), self.counts.copy()
        frames = integrator.move(
            generator, states[None], sums[None], counts[None], until - self.steps, self.steps
        )
        return type(self)(generator, states, sums, counts, self.first, frames, steps=until)
