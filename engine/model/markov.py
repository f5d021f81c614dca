"""A scheme applied to a dynamics: a Markov chain with an output map.

The chain's state y need not be the position. That is read from it in up to three stages:

    x = X(fold(y + θ w)).

A scheme such as LM adds the share θ of its pending noise increment w. Walls fold the sum back
into the domain. And a scheme that runs in Lamperti's coordinate maps it to x by X.

The same code runs on arrays, for the exact solvers and the walkers, and is traced into the kernels.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..schemes import Scheme
from ..schemes.diffusion import Diffusion
from .arrays import Function, Number, Solve
from .dynamics import Coordinate, Dynamics, Walls

# Uniform draws within this have the variance one.
UNIFORM_LIMIT = math.sqrt(3)


@dataclass(frozen=True)
class MarkovChain:
    """All that the form of a step depends on, but for the force."""

    scheme: Scheme
    diffusion: Diffusion | None
    walls: Walls | None
    uniform: bool
    coordinate: Coordinate | None

    @classmethod
    def of(cls, dynamics: Dynamics, scheme: Scheme) -> Self:
        """`dynamics` must be in the scheme's own coordinate, as `lamperti.for_scheme` gives it."""
        return cls(
            scheme, dynamics.diffusion, dynamics.walls, dynamics.uniform, dynamics.coordinate
        )

    @property
    def remembers_amplitude(self) -> bool:
        """Whether the pending noise is scaled by D at the last position, as in Hummer-LM.

        The state then has two numbers, so the exact solvers and quasi-random paths cannot hold it.
        """
        return self.diffusion is not None and self.scheme.remembers_amplitude

    def draw(self, normal: Number) -> Number:
        """A standard normal draw, as one of the same rank under the increments' own law."""
        if not self.uniform:
            return normal
        # Imported late, as every command's help reads this module.
        from scipy.special import erf

        return UNIFORM_LIMIT * erf(normal * math.sqrt(0.5))

    def first_state(self, x: Number, increment: Number) -> Number:
        return self.scheme.state_at(self.coordinate.from_x(x) if self.coordinate else x, increment)

    def settled(
        self, state: Number, increment: Number, amplitude: Number = None
    ) -> tuple[Number, Number, Number]:
        """The position, with the state and the increment that the next step then starts from.

        The position is in the chain's own coordinate. `amplitude` is the one that it remembers.
        """
        if not self.scheme.lookahead:
            return state, state, increment
        x = self.scheme.position(state, increment if amplitude is None else amplitude * increment)
        if self.walls:
            x, increment = self.walls.fold(x), self.walls.noise_sign(x) * increment
        elif amplitude is None:
            return x, state, increment
        return x, self.scheme.state_at(x, increment), increment

    def amplitude(self, x: Number) -> Number:
        """What it must remember of the position x for the next step, if anything."""
        return self.diffusion.amplitude(x) if self.diffusion and self.remembers_amplitude else None

    def output(self, position: Number) -> Number:
        return self.coordinate.to_x(position) if self.coordinate else position

    def moved(
        self,
        state: Number,
        force: Function,
        constants: Sequence[Number],
        increments: Sequence[Number],
        solve: Solve,
        within: Callable[[Number], Number] | None = None,
    ) -> Number:
        """The next state from a `settled` one, before any wall has folded it.

        Each point at which the step takes the force or D is first passed through `within`. By
        default that folds it, as a predictor may lie beyond a wall.
        """
        diffusion = self.diffusion
        if self.walls:
            within = _unless_it_is(state, self.walls.fold) if within is None else within
            force = _after(within, force)
            if diffusion:
                value, slope = (_after(within, f) for f in (diffusion.value, diffusion.slope))
                diffusion = replace(diffusion, value=value, slope=slope)
        return self.scheme.move(state, force, constants, increments, solve, diffusion)

    def confined(self, state: Number) -> Number:
        """A `moved` state, folded if it is itself the position."""
        return self.walls.fold(state) if self.walls and not self.scheme.lookahead else state


def _after(first: Function, then: Function) -> Function:
    return lambda x: then(first(x))


def _unless_it_is(inside: Number, fold: Function) -> Function:
    return lambda x: x if x is inside else fold(x)


def folded_off(states: Number, fold: Function) -> Function:
    """`fold`, except at the `states` themselves, even those beyond a wall.

    A step from there is then the smooth continuation of the steps from within.
    """
    # By value, since a step may work on a copy.
    return lambda x: x if np.all(x == states) else fold(x)
