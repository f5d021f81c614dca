"""What a reader must be told before trusting a kinetic result, in plain sentences."""

import math
from collections.abc import Mapping, Sequence

from ...analysis.estimate import Estimate
from ...model.caveats import Caveat
from ...model.physical import LENGTH, TIME
from ...specs.study import CurveKey
from ..notes import accuracy_phrase, listed, percent, unit_of
from . import sde
from .operators import MOST_LOST
from .points import CONVERGED, Point
from .sde import DIFFUSION, RATE
from .spec import WINDING, KineticsSpec
from .streams import StreamEstimates

# Warn if the solver's error is above this share of the value that it is an error in.
_NOTABLE_SHARE = 1e-2
# Warn if the sample is expected to hold fewer than this many of the rare, slowest passages.
_FEWEST_SLOW_PATHS = 100


def exact_notes(spec: KineticsSpec, points: Sequence[Point]) -> list[str]:
    notes = list[str]()
    rate = points[0].exact.get(RATE) if points else None
    if spec.up_to_targets:
        notes.append(
            "Beyond the target, V does not confine the paths or the problem is not defined. So "
            "there is no relaxation rate."
        )
    if rate and math.isnan(rate.value[0]):
        notes.append(
            Caveat(
                "The eigen-solve for the SDE's own relaxation rate failed, so no error in it is "
                "given. Lower barriers and a shorter domain help."
            )
        )
    elif rate and rate.margin[0] > _NOTABLE_SHARE * rate.value[0]:
        notes.append(
            Caveat(
                "The SDE's own relaxation rate has not converged, so errors in it mean little. If "
                "V grows no faster than |x|, its slowest mode lies far out in the tails; put a "
                "wall there."
            )
        )
    if unstable := [point for point in points if not point.stable]:
        notes.append(
            f"Unstable: {listed(unstable, spec)}. Paths explode in the long run, or over "
            f"{percent(MOST_LOST)} do before they arrive, so some values are left out. Lower h."
        )
    if unsettled := [point for point in points if point.stable and point.accuracy >= CONVERGED]:
        worst = accuracy_phrase(max(point.accuracy for point in unsettled))
        note = f"The exact solver has not converged for {listed(unsettled, spec)} ({worst})."
        remedy = "Smaller relative errors are not resolved. A moderate h and lower barriers help."
        notes.append(Caveat(f"{note} {remedy}") if any(map(_is_spoilt, unsettled)) else note)
    if stuck := [point for point in points if point.stuck]:
        notes.append(
            f"No relaxation rate is given for {listed(stuck, spec)}. It rejects nearly every "
            "move in the tails, so its slowest mode is a path that is stuck there."
        )
    for quantity in spec.quantities:
        if failed := [point for point in points if quantity in point.failed]:
            solve = "eigen-solve" if quantity == RATE else "linear solve"
            notes.append(
                Caveat(
                    f"The {solve} failed for {listed(failed, spec)}, so no "
                    f"{quantity.replace('_', ' ')} is given there. Another h or lower barriers "
                    "may help."
                )
            )
    if spec.inside and len(spec.target) == 2:
        notes += [
            f"Paths do not reach the target at {target:g}{unit_of(spec, LENGTH)}, which lies "
            "beyond a wall or far uphill. Its chance is taken as zero."
            for target, end in zip(spec.target, spec.inside, strict=True)
            if math.isinf(end)
        ]
    if spec.inside and spec.problem.periodic_domain and len(spec.target) == 1:
        low, high = (f"{end:.4g}{unit_of(spec, LENGTH)}" for end in spec.inside)
        notes.append(f"The target is reached from either side: at {low}, or at {high}.")
    return notes


def _is_spoilt(point: Point) -> bool:
    """Whether the solver's own error is a notable share of any of this point's errors."""
    errors: list[Estimate] = [point.error(name) for name in point.values]
    return any(error.margin[0] > _NOTABLE_SHARE * abs(error.value[0]) for error in errors)


def sampled_notes(
    spec: KineticsSpec, streams: Mapping[CurveKey, StreamEstimates], finished: bool
) -> list[str]:
    def curves_with(count: str) -> str:
        """List the curves for which this field of their estimates is not zero, with its value."""
        counts = {
            key: getattr(each, count) for key, each in streams.items() if getattr(each, count)
        }
        return "; ".join(
            f"{spec.label(name.removesuffix(WINDING))} at h = {h:.3g}{unit_of(spec, TIME)} "
            f"({number:,})"
            for (name, h), number in counts.items()
        )

    notes = list[str]()
    if late := curves_with("unfinished"):
        notes.append(
            f"Some paths had not arrived by the horizon of {spec.horizon:g}{unit_of(spec, TIME)}: "
            f"{late}. They count as "
            "arriving then, so curves_with passage times are only lower bounds. Raise the horizon."
        )
    if lost := curves_with("rejected"):
        notes.append(f"Some paths exploded, and are left out: {lost}. Lower h.")
    if older := curves_with("unsorted"):
        notes.append(
            "The run file is older than the count of exits, so each target's chance leaves out "
            f"its paths: {older}. Add paths, or run it again."
        )
    if spec.inside:
        passage = sde.passage(spec.problem, spec.inside)
        if spec.paths * passage.time / passage.longest < _FEWEST_SLOW_PATHS:
            notes.append(
                "From some places the passage is far slower than from the start. The few paths "
                "that stray there may decide the mean, and the intervals can then miss it. Raise "
                "the number of paths."
            )
    winding = [streams.get(key) for key in spec.stream_keys if key[0].endswith(WINDING)]
    if finished and not all(each and DIFFUSION in each.values for each in winding):
        notes.append(
            "The horizon holds too few relaxation times to measure the diffusion or the velocity. "
            "Raise it, or use the method exact."
        )
    notes = list(map(Caveat, notes))
    if spec.why_no_winding:
        notes.append(f"The {spec.why_no_winding}. So it and the velocity are only solved.")
    return notes
