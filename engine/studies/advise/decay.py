"""C0(τ) in any dimension, from coupled paths that leave the start together.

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
from .ladder import Rungs, Stepper, first_generator, generator_at, state_of
from .spec import AdviceSpec
from .system import calling

_TIMES = 14
_WEIGHTS = (2, -10, 8)
# It gives LM's paths about half of a page's time.
_HASTE = 12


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

    def advanced(self, stepper: Stepper, until: int, /) -> Self:
        states, sums, squares = self.states.copy(), self.sums.copy(), self.squares.copy()
        random, scheme, system = generator_at(self.generator), stepper.scheme, stepper.system
        with calling():
            for step in range(self.steps, until):
                age = step % self.marks[-1]
                for level, increments in enumerate(stepper.increments(random, states.shape[1])):
                    state = states[level]
                    if not age:
                        state = scheme.state_at(system.x0, increments[0, 0])
                    for noises in increments:
                        state = stepper.step(level, state, noises, system.forces)
                    states[level] = state
                for time in np.flatnonzero(self.marks == age + 1):
                    found = _coefficients(stepper, states, random.standard_normal(states.shape[1:]))
                    sums[time] += found.sum(axis=0)
                    squares[time] += (found**2).sum(axis=0)
        tallies = {"sums": sums, "squares": squares, "generator": state_of(random)}
        return replace(self, steps=until, states=states, **tallies)


def _coefficients(stepper: Stepper, states: Floats, normal: Floats) -> Floats:
    """By path and observable."""
    system, sizes, total = stepper.system, stepper.rungs.step_sizes, np.zeros(1)
    signs = (1, -1) if stepper.scheme.lookahead else (1,)
    for weight, h, state in zip(_WEIGHTS, sizes, states, strict=True):
        for sign in signs:
            x = stepper.scheme.position(state, sign * stepper.sigma * np.sqrt(h) * normal)
            total = total + weight * system.observe(
                x, system.forces(x) if system.observes_force else x
            )
    return total / (len(signs) * sizes[0])


@dataclass(frozen=True)
class Decay:
    """A scheme's C0, by time and observable. It is NaN after a path has blown up."""

    times: Floats
    c0: Estimate
    paths: int


class DecayRunner(Runner[AdviceSpec, Rungs, PathBatches, Decay]):
    """One scheme's paths. Its unit of time is a coarsest step."""

    def start(self, paths: int, steps: int) -> Self:
        """`paths` go at once, for this many steps. Times lie closest where C0 falls fastest."""
        marks = np.unique(np.ceil(steps * np.linspace(0, 1, _TIMES + 1)[1:] ** 2).astype(np.int64))
        (rungs,), tally = self.keys, np.zeros((marks.size, len(self.spec.system.names)))
        group = PathBatches(
            marks=marks,
            states=np.zeros((len(_WEIGHTS), paths, self.spec.system.size)),
            generator=first_generator(self.spec, f"C0 {rungs.scheme}", rungs.step_sizes[0], 0),
            sums=tally,
            squares=tally,
        )
        self.begin([[group]])
        return self

    @property
    def rank(self) -> float | None:
        """Ahead of the ladders, as a small C0 needs far more samples than a bias does."""
        rank = super().rank
        return rank and rank / _HASTE

    def steps_at(self, time: float, key: Rungs) -> int:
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
