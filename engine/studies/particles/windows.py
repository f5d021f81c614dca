"""Sixteen replicas of a box, where each scheme runs in short windows beside one finer run.

The fine run, which is LM at a fraction of h, never stops. At the start of each window the schemes
take its state, and then share its Brownian path. This is the synchronous coupling of a coarse and a
fine level in multilevel Monte Carlo. The box's slow changes of shape, which would swamp a small
error, cancel in the difference of their radial histograms.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...model.arrays import Floats, Integers
from ...replicas.groups import Group
from ...sampling.noise import new_generator
from ...schemes.euler import EULER
from . import stages
from .box import GROUP
from .integrator import BoxIntegrator, alive_in, still_of

# A window's burn-in: the share of it in which the error builds up, and nothing is measured.
_BURN_IN_SHARE = 1 / 4
# Steps between measurements of the temperature and of the distances. Most of the noise that is left
# in a difference is from pairs on either side of a bin's edge, and that is new at every step.
_EVERY = 8, 1
# A placeholder for steps at σ = 0, whose noise has no effect.
_ANY_GENERATOR = new_generator(np.random.SeedSequence(0))


def marks_in(length: int) -> tuple[int, int, int]:
    """The steps of a window at which its two measured halves begin, and at which it ends."""
    half = int((1 - _BURN_IN_SHARE) * length / 2)
    return length - 2 * half, length - half, length


@dataclass(frozen=True)
class CoupledWindows(Group):
    """The states and running sums of a group of replicas, for a fine run and its coupled runs.

    Arrays are by run, the fine one first, and have the replicas along their last index.
    """

    tallies = ("kept", "sums", "counts", "differences", "separations")
    unsaved = ("length", "frames")

    # The steps in a window.
    length: int
    generator: np.ndarray
    # By particle and axis. `origin` is where the fine run began this window.
    states: np.ndarray
    origin: np.ndarray
    # The sums and counts of the window in progress. The counts have a first index for its two
    # halves.
    open_sums: Floats
    open_counts: Integers
    # The rest add up the windows that a run and the fine run both survived.
    kept: Integers
    sums: Floats
    counts: Integers
    # The fine run's counts less the run's own, by half and bin.
    differences: Floats
    # A particle's root mean square distance from its twin in the fine run, at the window's end.
    separations: Floats
    # As in `BoxReplicas`.
    frames: np.ndarray | None = None

    @classmethod
    def begin(
        cls,
        integrator: BoxIntegrator,
        states: np.ndarray,
        length: int,
        seed: np.random.SeedSequence,
    ) -> Self:
        origin: np.ndarray = np.ascontiguousarray(states, integrator.precision)
        runs = len(integrator.schemes)
        sums = (runs, len(stages.SUMS), GROUP)
        counts = (runs, integrator.box.bins, GROUP)
        return cls(
            length=length,
            generator=new_generator(seed),
            states=np.stack([origin] * runs),
            origin=origin,
            open_sums=np.zeros(sums),
            open_counts=np.zeros((2, *counts), np.int64),
            kept=np.zeros((runs, GROUP), np.int64),
            sums=np.zeros(sums),
            counts=np.zeros(counts, np.int64),
            differences=np.zeros((runs, 2, *counts[1:])),
            separations=np.zeros((runs, GROUP)),
        )

    @property
    def film(self) -> np.ndarray:
        return still_of(self.states) if self.frames is None else self.frames

    def advanced(self, integrator: BoxIntegrator, until: int) -> Self:
        group = self
        while group.steps < until:
            group = group._moved(integrator, until)
            if group.steps % self.length == 0:
                group = group._closed(integrator)
        return group

    def _moved(self, integrator: BoxIntegrator, until: int) -> Self:
        """Advanced toward `until`, but no further than the end of this half of the window."""
        done = self.steps % self.length
        first, middle, end = marks_in(self.length)
        late = int(done >= middle)
        steps = min(until - self.steps, (end if late else middle) - done)
        states = self.states.copy() if done else starts_from(integrator, self.origin)
        generator, sums = self.generator.copy(), self.open_sums.copy()
        counts = self.open_counts.copy()
        frames = integrator.move(generator, states, sums, counts[late], steps, done - first, _EVERY)
        moved = replace(self, steps=self.steps + steps, generator=generator, states=states)
        return replace(moved, open_sums=sums, open_counts=counts, frames=frames)

    def _closed(self, integrator: BoxIntegrator) -> Self:
        """With the finished window added to the tallies, and the next one ready to start."""
        alive = alive_in(self.states)
        counts = self.open_counts
        side = integrator.box.side
        survived, apart = alive & alive[0], self.states - self.states[0]
        squares = ((apart - side * np.rint(apart / side)) ** 2).sum(axis=2).mean(axis=1)
        differences = counts[:, :1] - counts
        return replace(
            self,
            # A fine run that blew up tries again, with new noise.
            origin=np.where(alive[0], self.states[0], self.origin),
            open_sums=np.zeros_like(self.open_sums),
            open_counts=np.zeros_like(counts),
            kept=self.kept + survived,
            sums=self.sums + np.where(survived[:, None], self.open_sums, 0),
            counts=self.counts + survived[:, None] * counts.sum(axis=0),
            differences=self.differences + (survived[:, None] * differences).swapaxes(0, 1),
            separations=self.separations + np.where(survived, np.sqrt(squares), 0),
        )


def starts_from(integrator: BoxIntegrator, origin: np.ndarray) -> np.ndarray:
    """Each run's first state, in equilibrium to first order in h if the fine run's is.

    A position is its state plus θ times the next noise increment, so the states' distribution is
    narrower than Gibbs's. A drift for the time θ²h narrows it by just as much. Without that, LM
    would start with an error of order h, which fades only as fast as the box relaxes.
    """
    times = [
        s.lookahead**2 * h for s, h in zip(integrator.schemes, integrator.step_sizes, strict=True)
    ]
    states = np.stack([origin] * len(times))
    cold = replace(integrator.box, sigma=0)
    unused = np.zeros((1, len(stages.SUMS), GROUP)), np.zeros((1, cold.bins, GROUP), np.int64)
    for state, time in zip(states, times, strict=True):
        if time != times[0]:
            drift = BoxIntegrator(cold, (EULER,), time - times[0])
            drift.move(_ANY_GENERATOR.copy(), state[None], *unused, steps=1, since=-1)
    return states
