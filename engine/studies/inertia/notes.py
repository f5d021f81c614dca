"""What a reader must be told before trusting a result with inertia, in plain sentences."""

from collections.abc import Sequence

import numpy as np

from ...model.caveats import Caveat
from ...model.landscape import lowest_point, well_width
from ...model.physical import RATE, TIME
from ..notes import accuracy_phrase, largest, listed, outside_notes, unconverged, unit_of
from ..stationary.notes import stability_notes
from ..stationary.points import SHORTEST_RUN, SampledPoint
from .points import InertialPoint
from .spec import InertiaSpec

# In units of 1/β: the rise over which the deepest well's curvature is taken.
_NEAR_BOTTOM = 1e-3


def all_notes(
    spec: InertiaSpec,
    exact: Sequence[InertialPoint],
    sampled: Sequence[SampledPoint],
    by_gamma: Sequence[InertialPoint],
) -> list[str]:
    if not exact:
        return []
    accurate = [point for point in exact if point.accuracy < 1e-4 and point.stable]
    shares = {listed([p], spec): 1 - p.probabilities.sum() for p in accurate}
    shares["the Gibbs law"] = 1 - exact[0].target.probabilities.sum()
    return [
        *map(Caveat, _mixing(spec, sampled)),
        *stability_notes(spec, exact, sampled, "leave the safe range or are flung far too fast"),
        *map(Caveat, _past_the_limit(spec, exact)),
        *outside_notes(spec, shares),
        *_solver(spec, [*exact, *by_gamma]),
    ]


def _mixing(spec: InertiaSpec, sampled: Sequence[SampledPoint]) -> list[str]:
    if not (stuck := [point for point in sampled if point.stable and not point.mixed]):
        return []
    gaps = [point.target.gap for point in stuck]
    cause = "The barriers are too high for any run to cross. Raise the temperature."
    if all(gap.resolved for gap in gaps):
        time, unit = max(1 / gap.value for gap in gaps), unit_of(spec, TIME)
        cause = (
            f"The slowest mode relaxes in a time of about {time:.2g}{unit}, and the horizon is "
            f"{spec.horizon:g}{unit}. Raise the horizon above {1.1 * SHORTEST_RUN * time:.2g}"
            f"{unit}; a moderate friction or a higher temperature shortens that."
        )
    where = listed(stuck, spec)
    return [f"These runs have not mixed, so no sampled error is given: {where}. {cause}"]


def _past_the_limit(spec: InertiaSpec, exact: Sequence[InertialPoint]) -> list[str]:
    """Warn of steps that are unstable in the deepest well.

    A bounded force keeps such a run finite, so nothing else would show the fault.
    """
    problem = spec.problem
    energy, rise = problem.potential.energy, _NEAR_BOTTOM / problem.beta
    if not problem.potential.smooth:
        return []
    with np.errstate(all="ignore"):
        bottom = np.array(lowest_point(energy, [problem.computational_domain])[0])
        width = well_width(energy, bottom.tolist(), rise, problem.units.length)
        left, right = problem.potential.force(bottom + np.array([-width, width]))
    if not 0 < (stiffness := float(left - right) / (2 * width)) < np.inf:
        return []
    past = [p for p in exact if p.stable and not p.splitting.linear_widths(stiffness)]
    if not past:
        return []
    return [
        f"Past the stability limit of the deepest well: {listed(past, spec)}. The paths stay "
        "finite only because the force is weaker further out. Lower h."
    ]


def _solver(spec: InertiaSpec, points: Sequence[InertialPoint]) -> list[str]:
    potential, sentences = spec.problem.potential, []
    stable = [point for point in points if point.stable]
    if stable and not potential.smooth:
        flaw = "a wall that paths come near" if potential.walled else "a kink"
        sentences.append(
            f"The potential has {flaw}, so the orders may be lower, and the exact solver gets few "
            f"digits ({_accuracies(stable)}). Smaller errors are not resolved."
        )
    elif unsettled := [point for point in stable if not point.converged]:
        gammas = sorted({point.splitting.gamma for point in unsettled})
        frictions = ", ".join(f"{gamma:g}{unit_of(spec, RATE)}" for gamma in gammas)
        where = f", with γ = {frictions}" if spec.gammas else ""
        remedy = "More friction or a smaller h helps, and sampling has no such limit."
        sentences.append(
            unconverged(f"{listed(unsettled, spec)}{where} ({_accuracies(unsettled)})", remedy)
        )
    if unsure := [point for point in points if not (point.stable or point.converged)]:
        sentences.append(
            f"The exact solver's grids disagree on how many paths are lost for "
            f"{listed(unsure, spec)}, so those may be stable after all."
        )
    return sentences


def _accuracies(points: Sequence[InertialPoint]) -> str:
    bins = largest(np.array([point.accuracy for point in points]))
    temperature = largest(np.array([point.law.temperature_accuracy for point in points]))
    return f"positions: {accuracy_phrase(bins)}; temperature: {accuracy_phrase(temperature)}"
