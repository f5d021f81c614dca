"""A scheme applied to a dynamics: a Markov chain with an output map.

The chain's state y need not be the position. That is read from it in up to three stages:

    x = X(fold(y + θ w)).

A scheme such as LM adds the share θ of its pending noise increment w. Walls fold the sum back
into the domain. And a scheme that runs in Lamperti's coordinate maps it to x by X.

`MarkovChain` has the parts of a step, which the exact solvers apply to their grids.
`OverdampedStepper` puts them in order, for every path that is sampled: it runs on arrays, and is
traced into the kernels.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple, Self

import numpy as np

from ..schemes import Scheme
from ..schemes.diffusion import Diffusion
from ..schemes.stepper import Noise, State, Step
from .arrays import Function, Number, Solve
from .dynamics import Coordinate, Dynamics, Walls

# Uniform draws within this have the variance one.
UNIFORM_LIMIT = math.sqrt(3)


@dataclass(frozen=True)
class MarkovChain:
    """All that the form of a step depends on, but for the force."""

    scheme: Scheme
    diffusion: Diffusion | None = None
    walls: Walls | None = None
    uniform: bool = False
    coordinate: Coordinate | None = None

    @classmethod
    def of(cls, dynamics: Dynamics, scheme: Scheme) -> Self:
        """`dynamics` must be in the scheme's own coordinate, as `lamperti.for_scheme` gives it."""
        return cls(
            scheme, dynamics.diffusion, dynamics.walls, dynamics.uniform, dynamics.coordinate
        )

    @cached_property
    def remembers_amplitude(self) -> bool:
        """Whether the pending noise is scaled by D at the last position, as in Hummer-LM.

        The state then has two numbers, so the exact solvers and quasi-random paths cannot hold it.
        """
        return self.diffusion is not None and self.scheme.remembers_amplitude

    def draw(self, normal: Number) -> Number:
        """Map a standard normal draw to the same quantile of the increments' own law."""
        if not self.uniform:
            return normal
        # Imported late, as every command's help reads this module.
        from scipy.special import erf

        return UNIFORM_LIMIT * erf(normal * math.sqrt(0.5))

    def settled(
        self, state: Number, increment: Number, amplitude: Number = None
    ) -> tuple[Number, Number, Number]:
        """Add the pending share of the increment to a state, and reflect the sum at any wall.

        It returns that position, in the chain's own coordinate, and then the state and increment
        that the step must use, as a reflection alters both. `amplitude` is the remembered one.
        """
        if not self.scheme.lookahead:
            return state, state, increment
        x = self.scheme.position(state, increment if amplitude is None else amplitude * increment)
        if self.walls:
            x, increment = self.walls.fold(x), self.walls.noise_sign(x) * increment
        elif amplitude is None:
            return x, state, increment
        return x, self.scheme.state_at(x, increment), increment

    def output(self, position: Number) -> Number:
        """The position x, from one in the chain's own coordinate."""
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
        """Reflect a `moved` state at the walls, unless `settled` will once its noise is known."""
        return self.walls.fold(state) if self.walls and not self.scheme.lookahead else state


class MetropolisTest(NamedTuple):
    """What a scheme's `log_acceptance` needs besides the force. Axes lie along the first index."""

    energy: Function
    h: Number
    beta: Number
    axes: int


@dataclass(frozen=True)
class Region:
    """Where paths are kept, by axis: within a period, or in the range past which they explode."""

    periodic: Sequence[bool]
    # The start of the period, or the lower end of the safe range.
    low: Sequence[Number]
    # The length of the period, or the upper end of the safe range.
    length_or_high: Sequence[Number]
    # One over the length of the period, as a kernel multiplies faster than it divides.
    inverse_length: Sequence[Number]

    def keep(self, x: Number, state: Number) -> tuple[Number, Number]:
        """Shift both by the periods that bring x into the first; make both NaN if x is unsafe."""
        positions, states, safe = list(x), list(state), []
        for axis, periodic in enumerate(self.periodic):
            if periodic:
                length = self.length_or_high[axis]
                turns = np.floor((x[axis] - self.low[axis]) * self.inverse_length[axis])
                # Written as two products, each fuses with its sum.
                positions[axis] = x[axis] - length * turns
                states[axis] = state[axis] + -length * turns
            else:
                safe.append((x[axis] >= self.low[axis]) & (x[axis] <= self.length_or_high[axis]))
        x, state = np.stack(positions), np.stack(states)
        if not safe:
            return x, state
        nan_if_unsafe = np.where(reduce(operator.and_, safe), 0, np.nan)
        return x + nan_if_unsafe, state + nan_if_unsafe


@dataclass(frozen=True)
class OverdampedStepper:
    """The `Stepper` of a scheme for overdamped dynamics.

    Its state is the chain's y, and then the noise's amplitude if the chain remembers that.
    """

    chain: MarkovChain
    # As `Scheme.constants` gives them.
    constants: Sequence[Number]
    increment_sd: Number
    # For an implicit step. It must know along which index the coordinates lie.
    solve: Solve
    # A Metropolised scheme must have it.
    test: MetropolisTest | None = None
    # With a region, the axes lie along the first index. Without one, the shape is free.
    region: Region | None = None

    @cached_property
    def noises(self) -> int:
        return self.chain.scheme.noises

    def start(
        self, force: Function, x: Number, noise: Noise, random: np.random.Generator | None = None
    ) -> State:
        chain = self.chain
        if chain.coordinate:
            x = chain.coordinate.from_x(x)
        y = chain.scheme.state_at(x, noise[0])
        if chain.remembers_amplitude:
            # `state_at` took off the pending noise unscaled, so it must be added back unscaled.
            return y, 1 + 0 * x
        return (y,)

    def step(self, force: Function, state: State, noise: Noise) -> Step:
        """Move, apply any Metropolis test, and then reflect at any wall."""
        chain, scheme = self.chain, self.chain.scheme
        x, y, increment = self._settled(state, noise)
        increments = [increment, *noise[1 : self.noises]]
        proposal = chain.moved(y, force, self.constants, increments, self.solve)
        if scheme.log_acceptance:
            assert self.test
            energy, h, beta, axes = self.test
            log_chance = scheme.log_chance(y, proposal, energy, force, h, beta, axes)
            proposal = np.where(noise[self.noises] > -log_chance, proposal, y)
        following = [chain.confined(proposal)]
        if chain.diffusion and chain.remembers_amplitude:
            following.append(chain.diffusion.amplitude(x))
        if chain.coordinate:
            # The same position, by the step's own arithmetic, so that both share one table lookup.
            x = chain.settled(y, increment)[0]
        return Step(following, chain.output(x), proposal - y)

    def position(self, state: State, noise: Noise) -> Number:
        return self.chain.output(self._settled(state, noise)[0])

    def _settled(self, state: State, noise: Noise) -> tuple[Number, Number, Number]:
        """As `MarkovChain.settled`, and kept within the region."""
        amplitude = state[1] if self.chain.remembers_amplitude else None
        x, y, increment = self.chain.settled(state[0], noise[0], amplitude)
        if self.region:
            x, y = self.region.keep(x, y)
        return x, y, increment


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
