"""What the advice does not know, in plain sentences."""

from collections.abc import Callable, Iterator

import numpy as np

from ...model.caveats import Caveat
from ...schemes.estimators import label_of
from .bias import FEWEST_STEPS, Bias
from .findings import NOISE, Findings
from .means import fastest_time, scales_are_the_trouble, slowest_time
from .mixing import mixing_warnings

UNVISITED = (
    "The advice covers only where the replicas went from x0. A well that none of them visited is "
    "not covered, and may be stiffer; start there to check it."
)
_NECK = Caveat(
    "The curvature seems to have no bound: V has a valley that keeps narrowing, as a funnel does. "
    "The paths have not mixed in its neck, so the means and the bias may be wrong, whatever the "
    "step or the horizon. Use other coordinates, in which the widths do not depend on the "
    "position. In a hierarchical model, write each effect as mean + scale * z, and sample z."
)


def all_notes(findings: Findings) -> list[str]:
    if not findings.warm_up:
        return []
    notes = list[str]()
    if not findings.warm_up.gradient:
        notes.append(
            Caveat(
                "The force is no gradient: its Jacobian is asymmetric by about "
                f"{findings.warm_up.asymmetry:.0%}. Check it for a slip. If it is meant, LM is "
                "only of first order, as is assumed here, and the stability limits may be too high."
            )
        )
    # No other step or horizon helps in a neck, so the notes that ask for one are left out.
    if findings.has_neck:
        notes.append(_NECK)
    elif findings.measured:
        notes += [*mixing_warnings(findings), *_untested(findings), *_constants(findings)]
        notes += [*_orders(findings), *_bounds(findings), *_scales(findings)]
    notes += [*_minibatches(findings), *_blow_ups(findings), *_overrun(findings)]
    if findings.kept_here:
        notes.append(findings.kept_here)
    return [*notes, UNVISITED]


def _named(findings: Findings, which: np.ndarray) -> str:
    return ", ".join(np.array(findings.spec.system.names)[which])


def _where(findings: Findings, holds: Callable[[Bias], np.ndarray]) -> str:
    """Name each run, with those of its observables for which `holds` is true."""
    places = []
    for bias in findings.measured:
        if names := _named(findings, holds(bias)):
            run = label_of(bias.scheme)
            if findings.spec.h:
                run += f" at h = {bias.step_sizes[0]:g}"
            places.append(f"{run} in {names}")
    return "; ".join(places)


def _untested(findings: Findings) -> Iterator[str]:
    if not findings.slow_modes:
        yield (
            "This run was saved with no test of mixing beyond its observables. Resume it with its "
            "force to have one."
        )


def _constants(findings: Findings) -> Iterator[str]:
    if (still := findings.deviation == 0).any():
        yield Caveat(
            f"{_named(findings, still)} never varied, so nothing is known of its bias. If it "
            "counts a rare event, raise the horizon."
        )


def _scales(findings: Findings) -> Iterator[str]:
    """A run that is too short for its scales has been told so already."""
    if scales_are_the_trouble(findings) and not any(mixing_warnings(findings)):
        ratio = slowest_time(findings) / fastest_time(findings)
        yield (
            f"The slowest mode is about {float(f'{ratio:.1g}'):,.0f} times slower than the "
            'fastest. For the means alone, mobility="auto" evens out the scales, and saves steps.'
        )


def _orders(findings: Findings) -> Iterator[str]:
    refuted = _where(findings, lambda bias: bias.order_refuted)
    if refuted:
        yield Caveat(
            f"The three smallest step sizes do not confirm the order of {refuted}. The intervals "
            "are widened by the misfit, but may be too narrow. Give a smaller h, and check that "
            "the force is smooth."
        )


def _bounds(findings: Findings) -> Iterator[str]:
    reported = slice(findings.spec.reported_levels)
    bounded = _where(findings, lambda bias: bias.errors[reported].excludes_zero.sum(axis=0) == 0)
    if bounded:
        yield f"The bias is only bounded, as every interval includes zero, for {bounded}."
    advice = findings.advice(findings.tolerance)
    if noisy := [label_of(name) for name, each in advice.items() if each.limited_by == NOISE]:
        yield (
            f"For {', '.join(noisy)}, h is set by a bound and not by a measured bias. A longer "
            "horizon may allow a larger one."
        )


def _minibatches(findings: Findings) -> Iterator[str]:
    if not (findings.warm_up and findings.minibatched):
        return
    yield (
        "The force is an estimate from a minibatch, so every scheme is of first order. A larger "
        "minibatch allows a larger step."
    )
    heat_step = findings.spec.sigma**2 / findings.warm_up.force_variance
    if findings.spec.h and max(findings.spec.h) > heat_step:
        yield Caveat(
            f"Above h = {heat_step:.2g}, the minibatches shake the paths more than the heat does. "
            "The means and the default tolerance may then be far off; give a smaller h, or none."
        )


def _overrun(findings: Findings) -> Iterator[str]:
    """A horizon is rounded to whole steps. Any more than that is reported."""
    horizon = findings.spec.horizon
    longer = [
        bias.tally.steps
        for bias in findings.biases.values()
        if bias.tally.steps > round(horizon / bias.step_sizes[0])
    ]
    if not (horizon and longer):
        return
    unit = findings.spec.time_unit
    reason = "it has been taken further than that"
    if max(longer) == FEWEST_STEPS:
        reason = f"each scheme takes at least {FEWEST_STEPS} of its largest steps"
    yield (
        f"The run covers a time of {findings.time:.4g}{unit}, and not the horizon of "
        f"{horizon:g}{unit}, as {reason}."
    )


def _blow_ups(findings: Findings) -> Iterator[str]:
    blown = [bias for bias in findings.biases.values() if not bias.stable.all()]
    places = (f"{label_of(b.scheme)} at h = {b.step_sizes[~b.stable][-1]:g}" for b in blown)
    if where := "; ".join(places):
        yield f"A replica blew up, or reached a place where the force is not finite: {where}."
    known = {bias.scheme for bias in findings.measured}
    lost = dict.fromkeys(label_of(b.scheme) for b in blown if b.scheme not in known)
    if lost and not findings.has_neck:
        yield Caveat(
            f"There is no advice for {', '.join(lost)}, as fewer than three step sizes were "
            "stable. Give a smaller h."
        )
