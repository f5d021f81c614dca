"""C0(τ) from theory: the error that it predicts, and its decay."""

import numpy as np

from ...analysis.distances import SMALLEST_PROBABILITY
from ...analysis.estimate import Estimate
from ...analysis.fits import fitted_decay_rate
from ...exact.coefficient import Coefficient, leading_coefficient
from ...exact.extrapolation import extrapolated_coefficient
from ...model.arrays import Floats
from ...model.problem import Problem
from ...schemes import Scheme
from ...specs.support import why_c0_is_undefined
from .curves import Curve


def first_order_error(theory: Coefficient, curve: Curve, measure: str) -> Estimate:
    """The histogram error that h C0 alone would make: h‖C0‖₂, or h² Σ C0²/2p for KL."""
    size = Estimate.around(theory.bins_l2, theory.bins_accuracy).magnitude().scaled(curve.h)
    if measure == "l2":
        return size
    exact = np.maximum(curve.reference.probabilities, SMALLEST_PROBABILITY)
    # A bin that holds less than the solver's error would turn that error into a large term.
    terms = np.where(exact > 100 * theory.bins_accuracy[:, None], theory.bins**2 / (2 * exact), 0)
    value = curve.h**2 * terms.sum(axis=1)
    return Estimate.around(value, np.where(size.resolved, 0, value))


def decay_rate(theory: Coefficient, later_half: bool = False) -> float | None:
    """C0's rate of decay, fitted to the last third of its resolved times or their later half."""
    c0 = Estimate.around(theory.c0, 10 * theory.accuracy)
    used = np.flatnonzero(c0.resolved)
    used = used[used.size // 2 :] if later_half else used
    return fitted_decay_rate(theory.times[used], c0[used])


def coefficient_of(problem: Problem, scheme: Scheme, h: float, times: Floats) -> Coefficient:
    order = scheme.finite_time_order
    defined = problem.potential.smooth and not why_c0_is_undefined(problem, scheme)
    if defined and order in (None, 1) and not scheme.error_operator:
        return extrapolated_coefficient(problem, scheme, h, times)
    return leading_coefficient(problem, scheme, times)


def decays_visibly(rate: float, span: float) -> bool:
    """Whether a decay at this rate loses about a quarter or more over a time of `span`."""
    return rate * span >= 0.3
