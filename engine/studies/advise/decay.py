"""C0(τ) in any dimension, from paths that leave the start together.

The paths at three step sizes share their noise, as in multilevel Monte Carlo.

With the means m₁, m₂ and m₄ of an observable at h, h/2 and h/4, Richardson extrapolation gives

    C0(τ) = (2 m₁ − 10 m₂ + 8 m₄)/h + O(h²).

A scheme whose position is its state plus a share of the next increment is observed with both signs
of that increment, which cancels its noise to first order.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...analysis.estimate import Z95, Estimate
from ...model.arrays import Floats, Integers
from ...replicas.groups import Ensemble, Group
from ...replicas.runner import Runner
from ...running.user_code import calling_user_code
from ...schemes.stepper import joined, parted
from .multilevel import Levels, MultilevelIntegrator, first_generator, generator_at, state_of
from .spec import AdviceSpec

# The number of times at which C0 is estimated.
_TIMES = 14
_WEIGHTS = (2, -10, 8)
# These paths take this many steps for each step of a long run, and so get about half a page's time.
_STEPS_PER_LONG_RUN_STEP = 12


@dataclass(frozen=True, kw_only=True)
class PathBatches(Group):
    """Batches of paths from the start, one after another. `steps` counts the coarsest steps."""

    tallies = ("sums", "squares")

    # The steps after which a batch is observed. The last ends it.
    marks: Integers
    # By level, path and coordinate.
    states: Floats
    generator: np.ndarray
    # Of each path's estimate of C0, by time and observable.
    sums: Floats
    squares: Floats

    def advanced(self, integrator: MultilevelIntegrator, until: int, /) -> Self:
        states, sums, squares = self.states.copy(), self.sums.copy(), self.squares.copy()
        random, system = generator_at(self.generator), integrator.system
        paths = states.shape[1]
        starts = np.tile(system.x0, (paths, 1))
        with calling_user_code():
            for step in range(self.steps, until):
                age = step % self.marks[-1]
                for level, increments in enumerate(integrator.increments(random, paths)):
                    stepper, state = integrator.steppers[level], parted(states[level], system.size)
                    if age == 0:
                        state = stepper.start(system.forces, starts, list(increments[0]), random)
                    for noise in increments:
                        state = stepper.step(system.forces, state, list(noise)).state
                    states[level] = joined(state)
                for time in np.flatnonzero(self.marks == age + 1):
                    c0 = _coefficients(integrator, states, random.standard_normal(starts.shape))
                    sums[time] += c0.sum(axis=0)
                    squares[time] += (c0**2).sum(axis=0)
        tallies = {"sums": sums, "squares": squares, "generator": state_of(random)}
        return replace(self, steps=until, states=states, **tallies)


def _coefficients(integrator: MultilevelIntegrator, states: Floats, normal: Floats) -> Floats:
    """Each path's estimate of C0 for each observable. `normal` stands for the pending noise."""
    system, total = integrator.system, np.zeros(1)
    for weight, stepper, array in zip(_WEIGHTS, integrator.steppers, states, strict=True):
        state, increment = parted(array, system.size), stepper.increment_sd * normal
        positions = [stepper.position(state, [sign * increment]) for sign in (1, -1)]
        # The two are the same in a scheme whose position has no share of the next increment.
        if np.array_equal(*positions):
            positions.pop()
        for x in positions:
            forces = system.forces(x) if system.observes_force else x
            total = total + weight / len(positions) * system.observe(x, forces)
    return total / integrator.levels.step_sizes[0]


@dataclass(frozen=True)
class Decay:
    """A scheme's C0, by time and observable. It is NaN after a path has blown up."""

    times: Floats
    c0: Estimate
    paths: int


class DecayRunner(Runner[AdviceSpec, Levels, PathBatches, Decay]):
    """One scheme's paths. Its unit of time is a coarsest step."""

    def start(self, paths: int, steps: int) -> Self:
        """Each batch has `paths` paths of `steps` steps.

        They are observed most often early on, where C0 falls fastest.
        """
        marks = np.unique(np.ceil(steps * np.linspace(0, 1, _TIMES + 1)[1:] ** 2).astype(np.int64))
        (levels,), tally = self.keys, np.zeros((marks.size, len(self.spec.system.names)))
        group = PathBatches(
            marks=marks,
            states=np.zeros((len(_WEIGHTS), paths, self.spec.system.size)),
            generator=first_generator(self.spec, f"C0 {levels.scheme}", levels.step_sizes[0], 0),
            sums=tally,
            squares=tally,
        )
        self.begin([[group]])
        return self

    @property
    def rank(self) -> float | None:
        """It runs more often than the long runs, as a small C0 needs far more samples."""
        rank = super().rank
        return rank and rank / _STEPS_PER_LONG_RUN_STEP

    def steps_at(self, time: float, key: Levels) -> int:
        return int(time)

    @np.errstate(all="ignore")
    def tally(self, ensemble: Ensemble[PathBatches]) -> Decay:
        (group,) = ensemble.groups
        batches, begun = divmod(group.steps, group.marks[-1])
        counts = group.states.shape[1] * (batches + (group.marks <= begun))[:, None]
        mean = group.sums / counts
        error = np.sqrt(np.maximum(group.squares / counts - mean**2, 0) / (counts - 1))
        times = group.marks.astype(float) * self.keys[0].step_sizes[0]
        return Decay(times, Estimate.around(mean, Z95 * error), int(counts.min()))
