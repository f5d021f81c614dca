"""The one interface through which paths are stepped, whatever the scheme.

    state = stepper.start(force, x, noise, random)
    x = stepper.position(state, noise)
    state = stepper.step(force, state, noise).state

As with the solvers of diffrax, the state belongs to the scheme, and a caller only hands it back.
`model.markov.OverdampedStepper` and `splitting.SplittingStepper` are the two kinds. Each runs on
numpy arrays of any shape, and on the traced numbers that the kernels are compiled from.

The caller draws the noise, so that several schemes or step sizes can share one Brownian path.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..model.arrays import Floats, Function, Number

# Arrays that each have the shape of the position, so that they can be joined into one and saved.
State = Sequence[Number]
# All that one step draws: `Stepper.noises` increments, each in the shape of the position. A
# Metropolis test takes one more entry, with a standard exponential draw for each path.
Noise = Sequence[Number]


class Step(NamedTuple):
    """The outcome of one step."""

    state: State
    # The position that the step left from.
    origin: Number
    # How far the step went in the scheme's own coordinate, before any wall or period folded it.
    move: Number


class Stepper(Protocol):
    """One scheme at one step size.

    The force is an argument of each call, so a caller may wrap it or change it between steps.
    """

    @property
    def noises(self) -> int:
        """The number of independent increments that a step takes for each coordinate."""

    @property
    def increment_sd(self) -> Number:
        """The standard deviation of each increment.

        It grows as √h, so the increments of two steps add up to those of a step twice as long.
        """

    def start(self, force: Function, x: Number, noise: Noise, random: np.random.Generator) -> State:
        """The state at the position x, for a path whose first step will take `noise`.

        `random` draws whatever else the state holds, such as a momentum.
        """

    def step(self, force: Function, state: State, noise: Noise) -> Step:
        """Take one step. No argument is altered."""

    def position(self, state: State, noise: Noise) -> Number:
        """The position of a state whose next step will take `noise`.

        It depends on that noise in a scheme such as LM, whose steps share their increments.
        """


def joined(state: State) -> Floats:
    """A state as one array, with its parts side by side along the last index."""
    return np.concatenate(state, axis=-1)


def parted(array: Floats, size: int) -> State:
    """Undo `joined`, for positions whose last index has this size."""
    return [array[..., first : first + size] for first in range(0, array.shape[-1], size)]
