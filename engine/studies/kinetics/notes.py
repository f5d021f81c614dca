"""What a reader must be told before trusting a kinetic result, in plain sentences."""

import math
from collections.abc import Mapping, Sequence

from ...analysis.estimate import Estimate
from ...model.caveats import Caveat
from ...study import CurveKey
from ..notes import accuracy_phrase, listed, percent
from . import sde
from .operators import MOST_LOST
from .points import Point
from .sde import DIFFUSION, RATE
from .spec import WINDING, KineticsSpec
from .streams import Sampled

# The solver's error matters once it is this share of a scheme's, or a rare slow passage once the
# sample should hold fewer than this many.
_NOTABLE_SHARE, _FEWEST_SLOW_PATHS = 1e-2, 100


def exact_notes(spec: KineticsSpec, points: Sequence[Point]) -> list[str]:
    notes = list[str]()
    rate = points[0].exact[RATE] if points else None
    if rate and rate.margin[0] > _NOTABLE_SHARE * rate.value[0]:
        notes.append(
            Caveat(
                "The SDE's own relaxation rate has not converged, so errors in it mean little. If "
                "V grows no faster than |x|, its slowest mode lies far out in the tails; put a "
                "wall there."
            )
        )
    if unstable := [point for point in points if not point.stable]:
        notes.append(
            f"Unstable: {listed(unstable)}. Paths explode in the long run, or over "
            f"{percent(MOST_LOST)} do before they arrive, so some values are left out. Lower h."
        )
    if unsettled := [point for point in points if point.stable and not point.converged]:
        worst = accuracy_phrase(max(point.accuracy for point in unsettled))
        note = f"The exact solver has not converged for {listed(unsettled)} ({worst})."
        remedy = "Smaller relative errors are not resolved. A moderate h and lower barriers help."
        notes.append(Caveat(f"{note} {remedy}") if any(map(_is_spoilt, unsettled)) else note)
    if stuck := [
        p for p in points if p.stable and RATE in p.values and math.isnan(p.value(RATE).value[0])
    ]:
        notes.append(
            f"No relaxation rate is given for {listed(stuck)}. It rejects nearly every move in the "
            "tails, so its slowest mode is a path that is stuck there."
        )
    if spec.inside and spec.problem.periodic_domain and len(spec.target) == 1:
        low, high = spec.inside
        notes.append(f"The target is reached from either side: at {low:.4g}, or at {high:.4g}.")
    return notes


def _is_spoilt(point: Point) -> bool:
    errors: list[Estimate] = [point.error(name) for name in point.values]
    return any(error.margin[0] > _NOTABLE_SHARE * abs(error.value[0]) for error in errors)


def sampled_notes(
    spec: KineticsSpec, streams: Mapping[CurveKey, Sampled], finished: bool
) -> list[str]:
    def those(count: str) -> str:
        found = {key: getattr(each, count) for key, each in streams.items() if getattr(each, count)}
        return "; ".join(
            f"{spec.label(name.removesuffix(WINDING))} at h = {h:.3g} ({number:,})"
            for (name, h), number in found.items()
        )

    notes = list[str]()
    if late := those("unfinished"):
        notes.append(
            f"Some paths had not arrived by the horizon of {spec.horizon:g}: {late}. They count as "
            "arriving then, so those passage times are only lower bounds. Raise the horizon."
        )
    if lost := those("rejected"):
        notes.append(f"Some paths exploded, and are left out: {lost}. Lower h.")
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
    return list(map(Caveat, notes))
