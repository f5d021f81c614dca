"""The difference between one step of a scheme and the SDE's own evolution, in powers of √h.

With P the scheme's transfer operator and L the generator, the finite-time order is p if
exp(hL) − P is O(h^(p+1)). The long-time order needs that only of its adjoint on the Gibbs density
(Abdulle, Vilmart and Zygalakis, SIAM J. Numer. Anal. 52, 2014). docs/maths.md has the details.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

from ...model.arrays import Function, Number, Solve
from .expansion import Expansion, Series
from .operators import Operator
from .polynomials import (
    ETA,
    FORCE,
    SIGMA,
    XI,
    NoSeries,
    Polynomial,
    U,
    adjoint_on_gibbs,
    averaged,
    derivative,
    monomial,
)

# Terms, by the order that each holds a scheme to, by the step that makes it, and by monomial.
Obstacles = dict[tuple[float, int, int], float]
EVERY_STEP, FIRST_STEP = range(2)

# Further powers to carry, for a step that divides by h.
_MOST_SLACK = 8


class Expandable(Protocol):
    """What a Taylor expansion needs of a scheme: a step that can run on series."""

    @property
    def lookahead(self) -> float: ...

    @property
    def log_acceptance(self) -> object: ...

    def constants(self, h: Number, sigma: Number) -> list[Number]: ...

    def move(
        self,
        state: Number,
        force: Function,
        constants: Sequence[Number],
        increments: Sequence[Number],
        solve: Solve,
    ) -> Number: ...


@dataclass(frozen=True)
class Defects:
    finite_time: Obstacles
    long_time: Obstacles
    # What the step does to u, less the identity, by power of √h. None if that does not vanish.
    change: dict[int, Polynomial] | None

    def first_order(self, step: int) -> Operator | None:
        """B0 for every step, or the start-up term's operator. None below first order."""
        terms = self.finite_time
        if any(order < 1 for order, _, _ in terms):
            return None
        return Operator.of({key[2]: terms[key] for key in terms if key[:2] == (1, step)})


def defects_of(scheme: Expandable, depth: int) -> Defects:
    """All that would hold an order to `depth` or less. Raises NoSeries."""
    if scheme.log_acceptance:
        raise NoSeries("its Metropolis test is not smooth")
    move = _move(scheme, depth, 0)
    if move.lowest < 1:
        lasting = {power: part for power, part in move.terms.items() if power < 1}
        return Defects(_ranked(lasting, 2), _ranked(lasting, 2), None)
    chain, first = _mean_effect(move), {}
    if theta := scheme.lookahead:
        # The position is the state, blurred by its share of the next increment.
        chain = _blurred(chain * _blurred(move.expansion.term(1), theta**2), -(theta**2))
        start = _move(scheme, depth - 1, theta)
        start = _mean_effect(start) * _blurred(start.expansion.term(1), theta**2)
        first = _ranked((_exact(depth - 1) - start).terms, 0, FIRST_STEP)
    change = chain - 1
    return Defects(
        _ranked((_exact(depth) - chain).terms, 2) | first,
        # The long run does not care how fast the chain goes, so powers count from its first.
        _ranked(change.mapped(adjoint_on_gibbs).terms, change.lowest),
        change.terms,
    )


def _ranked(terms: dict[int, Polynomial], first: float, step: int = EVERY_STEP) -> Obstacles:
    return {
        ((power - first) / 2, step, key): value
        for power, part in terms.items()
        for key, value in part.items()
    }


def _move(scheme: Expandable, depth: int, behind: float) -> Series:
    """The next state less x, from a state that lies `behind` x by that share of the increment."""
    limit = needed = 2 * depth + 3
    while limit <= needed + _MOST_SLACK:
        expansion = Expansion(limit)
        x, term = expansion.x, expansion.term
        increments = [term(1, 1, monomial(SIGMA) + monomial(draw)) for draw in (XI, ETA)]
        try:
            constants = scheme.constants(term(1, 2), term(1, 0, monomial(SIGMA)))
            state = x - behind * increments[0]
            move = expansion.lift(
                scheme.move(state, expansion.force, constants, increments, expansion.solve) - x
            )
        except (ArithmeticError, ValueError):
            raise NoSeries("it is undefined or not smooth as h shrinks") from None
        except (TypeError, AttributeError, LookupError):
            raise NoSeries("its Python does more than arithmetic on the position") from None
        if move.known >= needed:
            return Series(Expansion(needed), move.terms, needed)
        limit += needed - int(move.known)
    raise NoSeries("it divides by too high a power of h")


def _mean_effect(move: Series) -> Series:
    """The operator that takes u to E u(x + move)."""
    term = move.expansion.term
    taylor = move.composed(
        lambda n: term(1 / math.factorial(n), key=monomial(U, n)), move.expansion.limit
    )
    return taylor.mapped(averaged)


def _blurred(operator: Series, share: float) -> Series:
    """The operator, followed by exp(share · σ²h ∂²/2)."""
    half = operator.expansion.term(share / 2, 2, monomial(SIGMA, 2))
    total, n = operator, 0
    while operator.terms:
        n += 1
        operator = (operator * half / n).mapped(derivative).mapped(derivative)
        total = total + operator
    return total


@cache
def _exact(depth: int) -> Series:
    """exp(hL). Only ever added, so that it spends none of an expansion's allowance."""
    expansion = Expansion(2 * depth + 3)
    drift = expansion.term(1, 2, monomial(FORCE))
    spread = expansion.term(0.5, 2, monomial(SIGMA, 2))
    total = power = expansion.term(1)
    for n in range(1, depth + 2):
        slope = power.mapped(derivative)
        power = (drift * slope + spread * slope.mapped(derivative)) / n
        total = total + power
    return Series(expansion, total.terms, expansion.limit)
