"""Splitting schemes for underdamped Langevin dynamics, after Leimkuhler and Matthews (2013).

    dq = (p/m) dt,    dp = −∇V(q) dt − γp dt + √(2γm/β) dw

is split into three parts, each of which is solved exactly: the drift A, the kick B, and the
Ornstein-Uhlenbeck step O, which has the friction and the noise. A splitting is named by a word,
such as BAOAB, that lists the parts in order. A letter that occurs n times takes h/n each time.

The momentum is held as u = p √(β/m), which is a standard normal under the Gibbs distribution.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..model.arrays import Function, Number
from .stepper import Noise, State, Step


class Move(NamedTuple):
    """One substep of a splitting.

    A adds `size` u to q, B adds `size` times the force to u, and O takes the share `size` off u.
    """

    letter: str
    size: Number
    # O also adds this multiple of its random draw to u.
    noise: Number = 0.0


def moves_of(word: str, h: float, gamma: float, mass: Number, beta: float) -> list[Move]:
    """A word's substeps in order, for standard normal draws. Repeated letters are merged."""
    thermal_distance = h / np.sqrt(beta * mass)
    moves = []
    for letter, run in itertools.groupby(word):
        share = len(list(run)) / word.count(letter)
        if letter == "A":
            moves.append(Move("A", share * thermal_distance))
        elif letter == "B":
            moves.append(Move("B", share * thermal_distance * beta))
        else:
            decay = share * gamma * h
            moves.append(Move("O", -math.expm1(-decay), math.sqrt(-math.expm1(-2 * decay))))
    return moves


def moved(
    moves: Iterable[Move],
    q: Number,
    u: Number,
    force: Function,
    draws: Iterator[Number] | None = None,
    confined: Function | None = None,
) -> tuple[Number, Number]:
    """The position and the momentum after these moves. Each O takes the next of the `draws`.

    `confined` is applied to the position after every drift.
    """
    for letter, size, noise in moves:
        if letter == "A":
            q = q + size * u
            if confined:
                q = confined(q)
        elif letter == "B":
            u = u + size * force(q)
        else:
            assert draws
            # Subtracting the share keeps the digits of a small friction.
            u = u + (noise * next(draws) - size * u)
    return q, u


def within(span: tuple[Number, Number]) -> Function:
    """A function that makes a position outside `span` NaN."""
    return lambda q: np.where((q >= span[0]) & (q <= span[1]), q, np.nan)


@dataclass(frozen=True)
class SplittingStepper:
    """The `Stepper` of a splitting, for any number of coordinates.

    Its state is q, u just before the next word's first drift, and u at the end of the last word.
    So a step finishes one word and opens the next. The kicks at the two ends of a word such as
    BAOAB then fall in one step, and share one force.
    """

    # Each O's `noise` must suit increments of the size `increment_sd`.
    moves: Sequence[Move]
    increment_sd: Number
    # Applied to the position after every drift.
    confined: Function | None = None

    @classmethod
    def of(
        cls,
        word: str,
        h: float,
        gamma: float,
        mass: Number,
        beta: float,
        confined: Function | None = None,
    ) -> Self:
        """The stepper whose increments are those of a standard Brownian motion over the time h."""
        increment_sd = math.sqrt(h)
        moves = [
            move._replace(noise=move.noise / increment_sd)
            for move in moves_of(word, h, gamma, mass, beta)
        ]
        return cls(moves, increment_sd, confined)

    @cached_property
    def noises(self) -> int:
        return sum(move.letter == "O" for move in self.moves)

    def start(self, force: Function, x: Number, noise: Noise, random: np.random.Generator) -> State:
        """The momentum is drawn from its Gibbs distribution. `noise` has no part in the state."""
        shape = np.shape(x)
        u = random.standard_normal(shape)
        draws = (random.normal(0, self.increment_sd, shape) for _ in range(self.noises))
        _, u_opened = moved(self.moves[: self._first_drift], x, u, _remembering(force), draws)
        return x, u_opened, u

    def step(self, force: Function, state: State, noise: Noise) -> Step:
        origin, u = state[0], state[1]
        force, draws = _remembering(force), iter(noise)
        opening, rest = self.moves[: self._first_drift], self.moves[self._first_drift :]
        q, u = moved(rest, origin, u, force, draws, self.confined)
        _, u_opened = moved(opening, q, u, force, draws)
        return Step((q, u_opened, u), origin, q - origin)

    def position(self, state: State, noise: Noise) -> Number:
        return state[0]

    def momentum(self, state: State) -> Number:
        """u at the end of the word, whose mean square is the kinetic temperature times β."""
        return state[2]

    @cached_property
    def _first_drift(self) -> int:
        return [move.letter for move in self.moves].index("A")


def _remembering(force: Function) -> Function:
    """`force`, evaluated only once for successive kicks that have no drift between them."""
    last_position = last_force = None

    def remembered(q: Number) -> Number:
        nonlocal last_position, last_force
        if q is not last_position:
            last_position, last_force = q, force(q)
        return last_force

    return remembered
