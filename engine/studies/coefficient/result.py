"""The result of the study of C0, and its Python function."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from ...analysis.estimate import Estimate
from ...exact.coefficient import Coefficient
from ...model.arrays import Floats
from ...results import Entry, Result
from ...schemes.estimators import label_of
from ..calling import Numbers, Settings, call
from ..transient.curves import Curve
from ..transient.halving import MOST_REMAINDER, SampledCoefficient, on_times
from ..transient.notes import horizon_notes, rejection_notes, solver_notes
from ..transient.result import about
from ..transient.theory import decay_rate
from .spec import CoefficientSpec

if TYPE_CHECKING:
    from .work import CoefficientSnapshot


@dataclass(frozen=True)
class CoefficientCurve:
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
    spectral_gap: float


def coefficient(
    *,
    observable: str | None = None,
    times: Numbers | None = None,
    paths: float | None = None,
    **settings: Unpack[Settings],
) -> CoefficientResult:
    """C0, the coefficient of h in the error of the observable's mean, against time."""
    own = {"observable": observable, "times": times, "paths": paths}
    return call(CoefficientSpec, CoefficientResult, settings, **own)


def coefficient_result(known: "CoefficientSnapshot") -> CoefficientResult:
    assert known.gap
    spec, curves, compared = known.spec, known.curves, known.compared
    notes = horizon_notes(spec, spec.h) + rejection_notes(spec, curves)
    notes += solver_notes(spec, curves, [each.theory for each in compared]) + spec.notes
    notes += _remainder_notes(compared)
    entries = tuple(map(coefficient_entry, compared))
    gap = known.gap.value if known.gap.resolved else math.nan
    return CoefficientResult(spec.to_fields(), entries, notes, gap, _known=known)


def coefficient_entry(result: CoefficientCurve) -> CoefficientEntry:
    theory, rate = result.theory, decay_rate(result.theory)
    sampled = {"c0_sampled": found} if (found := result.c0_sampled) else {}
    return CoefficientEntry(
        times=theory.times,
        c0=theory.c0,
        integral_term=theory.integral_term,
        startup_term=theory.startup_term,
        c0_bins_l2=theory.bins_l2,
        decay_rate=math.nan if rate is None else rate,
        accuracy=theory.accuracy,
        converged=theory.converged and result.curve.converged,
        **about(result.curve, error_over_h=result.error_over_h, **sampled),
    )


def _remainder_notes(compared: list[CoefficientCurve]) -> list[str]:
    """Where the samples resolve something that is not C0."""
    doubts = []
    for each in compared:
        if each.sampled and (found := each.c0_sampled):
            off = each.theory.times[found.excludes_zero & ~each.sampled.holds(each.theory)]
            if off.size:
                span = f"{off[0]:g}" + (f" to {off[-1]:g}" if off.size > 1 else "")
                name = f"{label_of(each.curve.scheme)} at h = {each.curve.h:g}"
                doubts.append(f"{name} ({off.size} of the times, τ = {span})")
    if not doubts:
        return []
    return [
        "The sampled C0 is extrapolated from h and h/2, which leaves a term in h² that its "
        f"interval does not cover. The exact laws put that above {MOST_REMAINDER:.0%} of C0 for "
        f"{'; '.join(doubts)}. Lower h to shrink it."
    ]
