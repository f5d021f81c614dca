"""A scheme's orders for every smooth force in one dimension, and the reason for them."""

import math
from dataclasses import dataclass
from functools import lru_cache

from .defects import (
    EVERY_STEP,
    FIRST_STEP,
    USUAL,
    Conditions,
    Defects,
    Expandable,
    Obstacles,
    defects_of,
)
from .operators import Operator, written
from .polynomials import NoSeries

DEEPEST = 4

_NOT_THE_DIFFUSION = (
    "Its mean move is not (βD·a + D′)·h, or its variance is not 2D·h, so a smaller h does not help."
)
_SHARES = {"1/4": "a quarter of", "1/2": "half", "2": "twice"}


@dataclass(frozen=True)
class Derivation:
    """A scheme's orders, with a sentence that explains them.

    A step that has no series has only the `reason`, which then says why it has none.
    """

    reason: str
    # Each is a whole number or a half.
    finite_time_order: float | None = None
    long_time_order: float | None = None
    # Both are None below first order. The start-up term is the mean of its operator on u(0, X₀).
    b0: Operator | None = None
    startup: Operator | None = None

    @property
    def derived(self) -> bool:
        return self.finite_time_order is not None

    @property
    def error_operator(self) -> Operator | None:
        """B0, if the scheme is of first order and both of C0's operators can be evaluated."""
        usable = all(part and part.ordinary for part in (self.b0, self.startup))
        return self.b0 if usable and self.finite_time_order == 1 else None


@lru_cache(256)
def derive(scheme: Expandable, conditions: Conditions = USUAL) -> Derivation:
    try:
        # Each further power costs several times as much, and most schemes stop at the first.
        for depth in range(1, DEEPEST + 1):
            defects = defects_of(scheme, depth, conditions)
            if defects.finite_time and defects.long_time:
                break
        else:
            if defects.change:
                raise NoSeries(f"an order lies beyond {DEEPEST}, where its series stops")
    except NoSeries as obstacle:
        return Derivation(f"The orders cannot be derived, as {obstacle}.")
    finite, long = _order(defects.finite_time), _order(defects.long_time)
    b0, startup = defects.first_order(EVERY_STEP), defects.first_order(FIRST_STEP)
    if conditions.varying:
        # Its operators hold D's derivatives, for which they have no names.
        reason = _reason_if_consistent(finite, long, b0) if finite else _NOT_THE_DIFFUSION
        return Derivation(f"For a D that varies: {reason[0].lower()}{reason[1:]}", finite, long)
    reason = _reason_if_consistent(finite, long, b0) if finite else _reason_if_inconsistent(defects)
    if conditions.uniform and long < (derive(scheme).long_time_order or 0):
        reason = (
            "Uniform increments have the fourth moment 9/5, where a normal law has 3. That adds "
            "σ⁴u⁗/20 to B0, which does not average to zero under the Gibbs law, so C₀ levels off."
        )
    return Derivation(reason, finite, long, b0, startup)


def _order(obstacles: Obstacles) -> float:
    order = max(0.0, min((order for order, _, _ in obstacles), default=0.0))
    return int(order) if order.is_integer() else order


def _reason_if_consistent(finite: float, long: float, b0: Operator | None) -> str:
    if not b0:
        return "Each step errs by a term in h√h, and those add up to an error that falls as √h."
    if finite > 1:
        reason = "One step matches the SDE's in every term up to h², so C₀ is zero"
        if long > finite:
            reason += ", and what is left averages to zero under the Gibbs law"
        return f"{reason}."
    if long == 1:
        return (
            "Its first-order error does not average to zero under the Gibbs law, so C₀ levels off."
        )
    if b0.terms:
        return "Its first-order error averages to zero under the Gibbs law, so C₀ decays."
    return "Only its first step makes a first-order error, which is forgotten, so C₀ decays."


def _reason_if_inconsistent(defects: Defects) -> str:
    if defects.change is None:
        return (
            "The move does not shrink with h: x_next must be x, plus the force times h, plus a "
            "noise increment such as w."
        )
    if 1 in defects.change:
        return "Its mean move is of size √h, which swamps the force's, of size h."
    generator = Operator.of(defects.change.get(2, {}))
    drift, variance = generator.factor_of(1), generator.factor_of(2, 2)
    pull, spread = _multiple(drift, 0, (1,)), _multiple(variance, 2, ())
    if pull and spread and math.isclose(pull, spread, rel_tol=1e-10):
        return f"It covers {_times(pull)} the time that h says, so only its long run is right."
    faults = " and ".join(filter(None, [_noise_fault(variance, spread), _drift_fault(drift, pull)]))
    return f"{faults[:1].upper()}{faults[1:]}, so a smaller h does not help."


def _noise_fault(variance: Operator, share: float | None) -> str:
    if share is None:
        return f"the noise has the variance ({variance})·h, where it needs σ²h"
    if not share:
        return "there is no noise of size √h"
    if _is_one(share):
        return ""
    return f"the noise has {_times(share)} the variance that it needs"


def _drift_fault(drift: Operator, share: float | None) -> str:
    if share is None:
        return f"the mean move is ({drift})·h, where it needs a·h"
    if share <= 0:
        return "the force has the wrong sign" if share else "there is no force of size h"
    if _is_one(share):
        return ""
    return f"the force has {_times(share)} the weight that it needs"


def _multiple(factor: Operator, sigma: int, forces: tuple[int, ...]) -> float | None:
    """The number by which `factor` is the monomial with these exponents, or None if it is not."""
    if any((term.sigma, term.x, term.forces) != (sigma, 0, forces) for term in factor.terms):
        return None
    return sum(term.value for term in factor.terms)


def _is_one(share: float) -> bool:
    return abs(share - 1) < 5e-12


def _times(share: float) -> str:
    return _SHARES.get(written(share), f"{written(share)} times")
