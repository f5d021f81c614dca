"""What a reader must be told before trusting a finite-time result, in plain sentences."""

from collections.abc import Sequence

from ...exact.coefficient import Coefficient
from ...model import timeline
from ...model.caveats import Caveat
from ...model.landscape import LINE
from ...model.physical import TIME
from ...schemes.estimators import label_of
from ...specs.spec import Spec
from ..notes import (
    accuracy_phrase,
    kink_notes,
    largest,
    outside_notes,
    percent,
    unconverged,
    unit_of,
    unsolved_notes,
)
from .curves import Curve, SampledCurve
from .spec import TransientSpec

# A loss of this share of the paths can move a histogram by as much as a scheme's own error.
NOTABLE_LOSS = 1e-3


def horizon_notes(spec: TransientSpec, step_sizes: Sequence[float]) -> list[str]:
    notes, unit = [], unit_of(spec, TIME)
    for h in step_sizes:
        if not timeline.is_on_step(spec.horizon, h):
            steps = timeline.step_count(spec.horizon, h)
            notes.append(
                f"The horizon {spec.horizon:.10g}{unit} is no multiple of h = {h:.10g}{unit}, so "
                f"the comparison ends at τ = {steps * h:.10g}{unit}, the time reached at step "
                f"{steps:,}."
            )
        missed = [f"{t:.10g}{unit}" for t in spec.times or () if not timeline.is_on_step(t, h)]
        if missed:
            notes.append(
                f"Steps of h = {h:.10g}{unit} do not land on τ = {', '.join(missed)}, "
                "so only the theory is given there."
            )
    return notes


def rejection_notes(spec: Spec, curves: Sequence[Curve]) -> list[str]:
    losses, unsolved = list[str](), list[str]()
    for curve in curves:
        share = curve.rejected_fraction[-1]
        if share > 0:
            amount = percent(share)
            if isinstance(curve, SampledCurve):
                amount = f"{curve.tally.rejected[-1]:,} of {curve.tally.paths:,} paths, {amount}"
            implicit = spec.scheme_named(curve.scheme).implicit
            (unsolved if implicit else losses).append(f"{_name(spec, curve)} ({amount})")
    many = any(curve.rejected_fraction[-1] > NOTABLE_LOSS for curve in curves)
    exploded = [Caveat(note) if many else note for note in _explosion_notes(spec, losses)]
    return exploded + unsolved_notes(spec, unsolved)


def _explosion_notes(spec: Spec, losses: Sequence[str]) -> list[str]:
    if not losses:
        return []
    if spec.problem.potential.support != LINE:
        return [
            f"Paths that stepped over a wall, or were flung far by it, were rejected: "
            f"{'; '.join(losses)}. The errors describe the surviving paths. Lower h to lose fewer."
        ]
    return [
        f"Exploding paths were rejected: {'; '.join(losses)}. Far from the wells a step this "
        "large overshoots, and each overshoot is larger than the last. As in the paper's Remark "
        "3.1, the errors describe the surviving paths. Lower h to lose fewer."
    ]


def window_notes(spec: TransientSpec, curves: Sequence[Curve]) -> list[str]:
    shares = {_name(spec, curve): largest(curve.outside) for curve in curves}
    shares["the SDE"] = max((largest(curve.reference.outside) for curve in curves), default=0)
    return outside_notes(spec, shares)


def solver_notes(
    spec: Spec, curves: Sequence[Curve], coefficients: Sequence[Coefficient] = ()
) -> list[str]:
    """Notes on the solver's accuracy. If V has a kink, the note on that replaces the others."""
    kinks = kink_notes(spec, [largest(curve.accuracy) for curve in curves]) if curves else []
    return kinks or convergence_notes(spec, curves, coefficients)


def convergence_notes(
    spec: Spec, curves: Sequence[Curve], coefficients: Sequence[Coefficient] = ()
) -> list[str]:
    error_estimates = {}
    for curve in curves:
        if not curve.reference.converged:
            error_estimates["the SDE's law"] = largest(
                curve.reference.accuracy + curve.reference.mean_accuracy
            )
        elif not curve.converged:
            error_estimates[_name(spec, curve)] = largest(curve.accuracy)
    for theory in coefficients:
        if not theory.converged:
            error_estimates["C0"] = max(largest(theory.accuracy), largest(theory.bins_accuracy))
    if not error_estimates:
        return []
    listed = "; ".join(
        f"{name} ({accuracy_phrase(size)})" for name, size in error_estimates.items()
    )
    return [unconverged(listed)]


def _name(spec: Spec, curve: Curve) -> str:
    return f"{label_of(curve.scheme)} at h = {curve.h:g}{unit_of(spec, TIME)}"
