"""The result of the study of C0."""

import math
from dataclasses import dataclass

from ...analysis.estimate import Estimate
from ...exact.coefficient import Coefficient
from ...model.arrays import Floats
from ...results.result import Entry, Result
from ...schemes.estimators import label_of
from ..transient.curves import Curve
from ..transient.result import curve_fields
from ..transient.richardson import MOST_REMAINDER, SampledCoefficient, on_times
from ..transient.theory import decay_rate


@dataclass(frozen=True)
class CoefficientCurve:
    """One scheme's C0 from theory, beside its error curve at one h and any sampled C0."""

    theory: Coefficient
    curve: Curve
    sampled: SampledCoefficient | None = None

    @property
    def error_over_h(self) -> Estimate:
        """At the theory's times; NaN at those that steps of this h do not land on."""
        curve = self.curve
        return on_times(self.theory.times, curve, curve.observable_error).scaled(1 / curve.h)

    @property
    def c0_sampled(self) -> Estimate | None:
        return self.sampled.at(self.theory.times) if self.sampled else None


@dataclass(frozen=True, eq=False)
class CoefficientEntry(Entry):
    """One scheme's leading error coefficient against time, at one step size.

    The error in the observable's mean, exact minus scheme, is C0(τ) h + O(h²).

    Attributes
    ----------
    times : ndarray
        The times τ.
    c0 : ndarray
        C0 at each time.
    integral_term, startup_term : ndarray
        Its two terms: that of all the steps, and that of the first step of a scheme like LM.
    c0_bins_l2 : ndarray
        The L2 norm of C0 over the histogram's bins.
    error_over_h : ndarray
        The scheme's own error in the observable, divided by h. It is NaN at a time between
        steps.
    decay_rate : float
        The rate at which C0 decays, fitted to the last third of the resolved times.
    accuracy : ndarray
        The exact solver's estimate of its own error in `c0`.
    converged : bool
        Whether the solutions on two grids agreed.
    error_over_h_low, error_over_h_high : ndarray or None
        If sampled, the 95% confidence interval.
    paths, rejected : int or None
        If sampled, the number of paths that were run, and of those that exploded.
    c0_sampled, c0_sampled_low, c0_sampled_high : ndarray or None
        If sampled, C0 by Richardson extrapolation from h and h/2, which triples the work, and
        its 95% confidence interval. A note names the times at which that fails.
    """

    times: Floats
    c0: Floats
    integral_term: Floats
    startup_term: Floats
    c0_bins_l2: Floats
    error_over_h: Floats
    decay_rate: float
    accuracy: Floats
    converged: bool
    error_over_h_low: Floats | None = None
    error_over_h_high: Floats | None = None
    paths: int | None = None
    rejected: int | None = None
    c0_sampled: Floats | None = None
    c0_sampled_low: Floats | None = None
    c0_sampled_high: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False)
class CoefficientResult(Result[CoefficientEntry]):
    """What `coefficient` returns. Its entries are of the type `CoefficientEntry`.

    Its plots are "c0", and those of `TransientResult`.

    Attributes
    ----------
    spectral_gap : float
        The slowest rate at which the SDE's law relaxes to the Gibbs law.
    """

    spectral_gap: float


def coefficient_entry(result: CoefficientCurve) -> CoefficientEntry:
    theory, rate = result.theory, decay_rate(result.theory)
    sampled = {}
    if c0_sampled := result.c0_sampled:
        sampled["c0_sampled"] = c0_sampled
    return CoefficientEntry(
        times=theory.times,
        c0=theory.c0,
        integral_term=theory.integral_term,
        startup_term=theory.startup_term,
        c0_bins_l2=theory.bins_l2,
        decay_rate=math.nan if rate is None else rate,
        accuracy=theory.accuracy,
        converged=theory.converged and result.curve.converged,
        **curve_fields(result.curve, error_over_h=result.error_over_h, **sampled),
    )


def remainder_notes(compared: list[CoefficientCurve]) -> list[str]:
    """A note on the times at which the term in h² spoils the sampled estimate of C0."""
    places = []
    for each in compared:
        if each.sampled and (c0_sampled := each.c0_sampled):
            off = each.theory.times[c0_sampled.excludes_zero & ~each.sampled.holds(each.theory)]
            if off.size:
                span = f"{off[0]:g}" + (f" to {off[-1]:g}" if off.size > 1 else "")
                name = f"{label_of(each.curve.scheme)} at h = {each.curve.h:g}"
                places.append(f"{name} ({off.size} of the times, τ = {span})")
    if not places:
        return []
    return [
        "The sampled C0 is extrapolated from h and h/2, which leaves a term in h² that its "
        f"interval does not cover. The exact laws put that above {MOST_REMAINDER:.0%} of C0 for "
        f"{'; '.join(places)}. Lower h to shrink it."
    ]
