"""The difference between one step of a scheme and the SDE's own evolution, in powers of √h.

With P the scheme's transfer operator and L the generator, the finite-time order is p if
exp(hL) − P is O(h^(p+1)). The long-time order needs that only of its adjoint on the Gibbs density
(Abdulle, Vilmart and Zygalakis, SIAM J. Numer. Anal. 52, 2014). docs/maths.md has the details.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple, Protocol

from ...model.arrays import Function, Number, Solve
from ..diffusion import Diffusion
from .expansion import Expansion, Series
from .operators import Operator
from .polynomials import (
    ETA,
    FORCE,
    NOISE,
    SIGMA,
    XI,
    NoSeries,
    Polynomial,
    U,
    adjoint_on_gibbs,
    averaged,
    derivative,
    moment,
    monomial,
)

# The coefficients of the terms that limit an order. A key has the order that the term allows, the
# step that makes the term, and its monomial.
Obstacles = dict[tuple[float, int, int], float]
EVERY_STEP, FIRST_STEP = range(2)

# Further powers to carry, for a step that divides by h.
_MOST_SLACK = 8
# Where D varies, σ's symbol stands for √(2D), so β is a number. This one has no special property.
_ANY_BETA = 1.37


class Expandable(Hashable, Protocol):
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
        diffusion: Diffusion | None = None,
    ) -> Number: ...


class Conditions(NamedTuple):
    """The ways in which a step may be taken outside the usual assumptions."""

    # Whether D is any smooth function of x, and whether the increments are uniform.
    varying: bool = False
    uniform: bool = False

    def derivative(self, polynomial: Polynomial) -> Polynomial:
        return derivative(polynomial, varying=self.varying)


USUAL = Conditions()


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


def defects_of(scheme: Expandable, depth: int, conditions: Conditions = USUAL) -> Defects:
    """Every term that would keep one of the orders at `depth` or below. Raises NoSeries."""
    if scheme.log_acceptance:
        raise NoSeries("its Metropolis test is not smooth")
    move = _move(scheme, depth, 0, conditions)
    if move.lowest < 1:
        lasting = {power: part for power, part in move.terms.items() if power < 1}
        return Defects(_ranked(lasting, 2), _ranked(lasting, 2), None)
    chain, first = _mean_effect(move, conditions), {}
    if theta := scheme.lookahead:
        # The position is the state, blurred by its share of the next increment.
        blur = _blur(move.expansion, theta, conditions)
        chain = _followed_by(chain * blur, _inverse(blur), conditions)
        start = _move(scheme, depth - 1, theta, conditions)
        start = _mean_effect(start, conditions) * _blur(start.expansion, theta, conditions)
        first = _ranked((_exact(depth - 1, conditions.varying) - start).terms, 0, FIRST_STEP)
    change = chain - 1
    on_gibbs = change.mapped(
        partial(adjoint_on_gibbs, beta=_ANY_BETA if conditions.varying else None)
    )
    return Defects(
        _ranked((_exact(depth, conditions.varying) - chain).terms, 2) | first,
        # The long run does not care how fast the chain goes, so powers count from its first.
        _ranked(on_gibbs.terms, change.lowest),
        change.terms,
    )


def _ranked(terms: dict[int, Polynomial], first: float, step: int = EVERY_STEP) -> Obstacles:
    return {
        ((power - first) / 2, step, key): value
        for power, part in terms.items()
        for key, value in part.items()
    }


def _move(scheme: Expandable, depth: int, behind: float, conditions: Conditions) -> Series:
    """The next state less x, from a state that lies `behind` x by that share of the increment."""
    limit = needed = 2 * depth + 3
    while limit <= needed + _MOST_SLACK:
        expansion = Expansion(limit)
        x, term = expansion.x, expansion.term
        sigma = _sigma(expansion, conditions)
        increments = [sigma * term(1, 1, monomial(draw)) for draw in (XI, ETA)]
        diffusion = _any_diffusion(expansion) if conditions.varying else None
        try:
            constants = scheme.constants(term(1, 2), sigma)
            state = x - behind * increments[0]
            move = expansion.lift(
                scheme.move(
                    state, expansion.force, constants, increments, expansion.solve, diffusion
                )
                - x
            )
        except (ArithmeticError, ValueError):
            raise NoSeries("it is undefined or not smooth as h shrinks") from None
        except (TypeError, AttributeError, LookupError):
            raise NoSeries("its Python does more than arithmetic on the position") from None
        if move.known >= needed:
            return Series(Expansion(needed), move.terms, needed)
        limit += needed - int(move.known)
    raise NoSeries("it divides by too high a power of h")


def _sigma(expansion: Expansion, conditions: Conditions) -> Series:
    if conditions.varying:
        return expansion.term(math.sqrt(2 / _ANY_BETA))
    return expansion.term(1, 0, monomial(SIGMA))


def _any_diffusion(expansion: Expansion) -> Diffusion:
    noise = expansion.noise
    return Diffusion(lambda x: noise(x) ** 2 / 2, lambda x: noise(x) * noise(x, 1), _ANY_BETA)


def _mean_effect(move: Series, conditions: Conditions) -> Series:
    """The operator that takes u to E u(x + move)."""
    term = move.expansion.term
    taylor = move.composed(
        lambda n: term(1 / math.factorial(n), key=monomial(U, n)), move.expansion.limit
    )
    return taylor.mapped(partial(averaged, uniform=conditions.uniform))


def _blur(expansion: Expansion, share: float, conditions: Conditions) -> Series:
    """The operator that takes u to E u(x + share · w)."""
    size = share * _sigma(expansion, conditions) * expansion.term(1, 1, monomial(U))
    return size.composed(
        lambda n: 0 if n % 2 else moment(n, conditions.uniform) / math.factorial(n), expansion.limit
    )


def _inverse(blur: Series) -> Series:
    return (1 - blur).composed(lambda _: 1, blur.expansion.limit)


def _followed_by(operator: Series, later: Series, conditions: Conditions) -> Series:
    """The product of two operators, of which the `later` has constant coefficients."""
    total, term = operator, operator.expansion.term
    # Its term in ε to the power n takes n derivatives, and only even powers occur.
    for power in range(2, max(later.terms) + 1, 2):
        operator = (
            (operator * term(1, 2)).mapped(conditions.derivative).mapped(conditions.derivative)
        )
        for key, value in later.terms.get(power, {}).items():
            total = total + operator * term(value, 0, key - monomial(U, power))
    return total


@cache
def _exact(depth: int, varying: bool) -> Series:
    """exp(hL), the SDE's own evolution over a step.

    The result is cached, so callers must only add it: products count against its limit of work.
    """
    expansion, differentiated = Expansion(2 * depth + 3), Conditions(varying).derivative
    drift = expansion.term(1, 2, monomial(FORCE))
    spread = expansion.term(0.5, 2, monomial(SIGMA, 2))
    if varying:
        slope = expansion.term(1, 2, monomial(SIGMA) + monomial(NOISE + 1))
        drift = drift * expansion.term(_ANY_BETA / 2, 0, monomial(SIGMA, 2)) + slope
    total = power = expansion.term(1)
    for n in range(1, depth + 2):
        slope = power.mapped(differentiated)
        power = (drift * slope + spread * slope.mapped(differentiated)) / n
        total = total + power
    return Series(expansion, total.terms, expansion.limit)
