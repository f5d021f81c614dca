"""What a reader must be told before trusting a long-time result, in plain sentences."""

import math
from collections.abc import Sequence

import numpy as np

from ...exact.stationary import LARGEST_LOSS_AT_WALL, LARGEST_LOSS_RATE
from ...model.caveats import Caveat
from ...model.physical import TIME
from ..notes import (
    accuracy_phrase,
    kink_notes,
    largest,
    listed,
    outside_notes,
    percent,
    unconverged,
    unit_of,
)
from .points import SHORTEST_RUN, ExactPoint, Point, SampledPoint, Target
from .spec import LongSpec, StationarySpec

_NOTABLE_LOSS_RATE = 1e-9


def all_notes(
    spec: StationarySpec, exact: Sequence[ExactPoint], sampled: Sequence[SampledPoint]
) -> list[str]:
    """All the notes. In two dimensions there are no `exact` points: only Gibbs's law is solved."""
    if not (points := exact or sampled):
        return []
    target = points[0].target
    accurate: Sequence[Point] = [p for p in exact if p.accuracy < 1e-4 and p.stable]
    accurate = accurate if exact else [p for p in sampled if p.measurable]
    shares = {listed([p], spec): 1 - p.probabilities.sum() for p in accurate}
    shares["the Gibbs law"] = 1 - target.probabilities.sum()
    unsettled: Sequence[Point] = [point for point in exact if _costs_a_digit(point)]
    unsettled = unsettled if exact or target.converged else sampled
    solver = kink_notes(spec, [point.accuracy for point in exact] or [target.accuracy])
    if unsettled and not solver:
        errors = [p.accuracy if isinstance(p, ExactPoint) else target.accuracy for p in unsettled]
        worst = accuracy_phrase(largest(np.array(errors)))
        solver = [unconverged(f"{listed(unsettled, spec)} ({worst})")]
    lost = "leave the safe range"
    if any(own.implicit for own in spec.own_schemes):
        lost = f"fail their implicit solve or {lost}"
    stability = stability_notes(spec, exact, sampled, lost)
    mixing = map(Caveat, _mixing(spec, target, sampled))
    return [*mixing, *stability, *outside_notes(spec, shares), *solver]


def _mixing(spec: StationarySpec, target: Target, sampled: Sequence[SampledPoint]) -> list[str]:
    if spec.method == "sample" and not target.allows_mixing(spec.horizon):
        gap, unit = target.gap, unit_of(spec, TIME)
        if math.isinf(gap.accuracy):
            return [
                "The runs have probably not mixed: on the solver's grid, no path leads from one "
                "well to another. So no sampled error is given. Raise σ, or widen the valley."
            ]
        if gap.resolved:
            time = f"about {1 / gap.value:.2g}"
            enough = 1.1 * SHORTEST_RUN / gap.value
            remedy = f"Raise the horizon above {enough:.2g}{unit}, or raise σ."
        else:
            time, remedy = f"over {1 / gap.bound:.0e}", "Raise σ."
        return [
            f"The runs have not mixed: the slowest mode relaxes in a time of {time}{unit}, and "
            f"the horizon is {spec.horizon:g}{unit}. Their histograms still show the start, which "
            f"is not bias, so no sampled error is given. {remedy}"
        ]
    if stuck := [point for point in sampled if point.stable and not point.mixed]:
        return [
            f"These runs have not mixed: {listed(stuck, spec)}. The scheme had not forgotten its "
            "start when the burn-in ended, so no sampled error is given. Lower h, or start nearer "
            "a well."
        ]
    return []


def stability_notes(
    spec: LongSpec,
    exact: Sequence[ExactPoint],
    sampled: Sequence[SampledPoint],
    lost: str = "leave the safe range",
) -> list[str]:
    sentences = []
    points: list[Point] = [*exact, *sampled]
    unit = points[0].target.time_unit if points else 1
    symbol = unit_of(spec, TIME)
    each_unit = f"each{symbol or ' unit of time'}"
    span = each_unit if unit == 1 else f"a time of {unit:g}{symbol}"
    share = percent(LARGEST_LOSS_RATE)
    if spec.problem.potential.walled:
        share, span = percent(LARGEST_LOSS_AT_WALL), "each step"
    doomed = [p for p in sampled if p.exact and p.exact.stable and not p.stable]
    if doomed and spec.problem.potential.walled:
        sentences.append(
            f"These runs lose paths over the wall too often for a time average to give the "
            f"survivors' law, so only the exact error is given: {listed(doomed, spec)}."
        )
    elif doomed:
        sentences.append(
            f"These runs exploded on their way in: {listed(doomed, spec)}. Start nearer a well."
        )
    if unstable := [p for p in points if not p.stable and not any(p is each for each in doomed)]:
        sentences.append(
            f"Unstable: {listed(unstable, spec)}. Over {share} of the paths "
            f"{lost} in {span}, or the step never forgets its start, so no "
            "long-time error is given. Lower h."
        )
    if leaking := [p for p in points if p.stable and p.loss_rate * unit > _NOTABLE_LOSS_RATE]:
        worst = max(point.loss_rate for point in leaking)
        many = worst * unit > LARGEST_LOSS_RATE
        sentence = (
            f"{'Some' if many else 'A few'} paths {lost}, at a rate of at most {worst:.0e} for "
            f"{each_unit}: {listed(leaking, spec)}. The errors describe the survivors."
        )
        sentences.append(Caveat(sentence) if many else sentence)
    return sentences


def _costs_a_digit(point: ExactPoint) -> bool:
    """Whether the solver has not converged, and its error is over 0.1% of the point's."""
    settled = point.converged or point.unbiased or point.accuracy < 1e-3 * point.l2.value[0]
    return point.stable and not settled
