"""The settings of the study of kinetics."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ... import settings as shared
from ... import spec as common
from ...model import physical
from ...model.landscape import Interval, mesh, overlap
from ...model.problem import Problem
from ...model.reading import fields
from ...model.reading.fields import H_RANGE, SpecError, read_number
from ...schemes import SCHEMES
from ...schemes.own import definitions
from ...schemes.variants import VARIANTS
from ...settings import Given, Kind, Setting, declared
from ...spec import Spec
from ...study import CurveKey, Fields
from ..stationary.spec import DEFAULT_BINS, HORIZON_RANGE, default_horizon
from . import sde

CROSSINGS = "grid", "bridge", "shift"
# The default sweep: its number of step sizes, and their ratio. It ends at the potential's own h.
SWEEP_SIZE, SWEEP_RATIO = 6, 1.5
# What a long run's stream is called, after its scheme's name. A passage's has the name alone.
WINDING = " winding"

# The default horizon is at least so many of the slowest passage, which one path in e³⁰ outlasts.
_PASSAGES_PER_HORIZON = 30
# A passage is too rare to sample beyond these: the steps of one, and those of a whole study. At the
# kernel's speed they take 10 ms, and a day.
_MOST_STEPS_PER_PASSAGE, _MOST_STEPS = 3e6, 3e13
# All replicas together must be expected to hop so often for a variance to be near its normal law.
_FEWEST_HOPS = 1000
# In kT: the most that a target may lie above the wells. The computational domain ends at 36.
_HIGHEST_TARGET = 30


@dataclass(frozen=True)
class KineticsSpec(Spec):
    """One particle's rates, mean passage time, effective diffusion and velocity, against h."""

    name = "kinetics"
    summary = "errors in rates, passage times, diffusion and velocity against h"
    settings = (
        Spec.settings
        | shared.DYNAMICS
        | declared(
            shared.POTENTIAL.but(meaning=shared.POTENTIAL_IN_X),
            shared.schemes_from(SCHEMES | VARIANTS),
            shared.H.but(chosen=f"{SWEEP_SIZE} sizes, set by the potential"),
            shared.HORIZON.but(
                meaning="The longest that a sampled path is followed to its target; and on a "
                "periodic domain, the time that each replica runs for."
            ),
            shared.BINS.but(meaning="The number of bins, which no kinetic quantity depends on."),
            shared.START.but(chosen="a point that is set by the potential"),
            shared.METHOD.but(chosen="exact"),
            shared.REPLICAS,
            shared.DEFINE,
            Setting(
                "target",
                "Target",
                Kind("X or LO,HI", "float | str | ArrayLike"),
                "Where a passage ends: a position, or the two ends of an interval to leave. On a "
                "periodic domain, a single position may be reached from either side.",
                chosen="none, and so no passage time",
                dimension=physical.LENGTH,
            ),
            Setting(
                "crossing",
                "Crossing",
                shared.choice(*CROSSINGS),
                "How arrival is seen: at the ends of steps alone, with a Brownian bridge between "
                "them, or with the target shifted nearer. The last two remove the error in √h.",
                default=CROSSINGS[0],
            ),
            Setting(
                "paths",
                "Paths",
                shared.count(100, 10**12),
                "The number of passages to sample for each scheme and h, rounded up to batches.",
                default=50_000,
            ),
        )
    )

    replicas: int
    paths: int
    crossing: str
    target: tuple[float, ...]
    # No setting: the interval that a passage leaves, of which one end may be infinite.
    inside: Interval | None = field(compare=False)

    @classmethod
    def _from(cls, given: Given) -> Self:
        steps, bins = definitions(given["define"]), (DEFAULT_BINS, 2)
        posed, typed = common.read_posed(steps, bins, given)
        if posed.problem.planar:
            raise SpecError("potential", "kinetics is for one dimension; use x alone.")
        if given["start"] is None:
            given["start"] = posed.start.mean
            posed, typed = common.read_posed(steps, bins, given)
        problem, chosen = posed.problem, posed.problem.potential
        h = fields.given(
            given["h"], common.sweep(first_step(chosen.default_h), SWEEP_SIZE, SWEEP_RATIO)
        )
        runs = common.read_runs(
            SCHEMES | VARIANTS, given["scheme"], h, chosen.units.times(H_RANGE), typed
        )
        target = (
            ()
            if given["target"] in (None, [])
            else fields.read_numbers("target", given["target"], (-1e100, 1e100), 2)
        )
        inside = _interval_of(problem, target) if target else None
        longest = _PASSAGES_PER_HORIZON * sde.passage(problem, inside).longest if inside else 0
        shortest, most = chosen.units.times(HORIZON_RANGE)
        usual = float(
            f"{min(max(default_horizon(chosen), longest), most, 1e12 * min(runs['h'])):.2g}"
        )
        end = read_number("horizon", fields.given(given["horizon"], usual), shortest, most)
        common.check_steps(runs["h"], end, common.MAX_LONG_STEPS)
        own = {name: given[name] for name in ("replicas", "paths", "crossing")}
        return cls(
            **runs,
            **common.problem_fields(posed, given),
            **own,
            horizon=end,
            target=tuple(sorted(target)),
            inside=inside,
        )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.crossing != CROSSINGS[0] and not self.inside:
            raise SpecError("crossing", "it corrects a passage time; give a target too.")
        for name in self.scheme if self.crossing == "bridge" else ():
            if reason := self._why_no_bridge(name):
                raise SpecError(
                    "crossing", f"a bridge does not suit {name}, as {reason}. Use shift."
                )
        if self.method == "sample":
            self._check_that_it_can_be_sampled()

    @property
    def amount(self) -> str:  # type: ignore[override]
        return "paths" if self.inside else "horizon"

    @property
    def stream_keys(self) -> list[CurveKey]:
        winding = [(name + WINDING, h) for name, h in self.curves]
        return self.curves * bool(self.inside) + winding * bool(self.problem.periodic_domain)

    @property
    def footprint(self) -> int:
        return 200 * self.replicas * len(self.stream_keys)

    def to_fields(self) -> Fields:
        values = {name: v for name, v in super().to_fields().items() if name != "inside"}
        return values | {"target": list(self.target)}

    def _why_no_bridge(self, name: str) -> str | None:
        scheme = self.scheme_named(name)
        if scheme.lookahead:
            return "its pending noise makes its path smoother than Brownian motion between steps"
        if scheme.log_acceptance:
            return "a rejected move is no stretch of Brownian motion"
        if self.problem.dynamics.uniform:
            return "uniform increments are not those of a Brownian motion"
        return None

    def _check_that_it_can_be_sampled(self) -> None:
        problem, remedy = self.problem, "Use the method exact, which needs no samples."
        if not self.stream_keys:
            reason = f"a relaxation rate is not sampled, and there is no target or period. {remedy}"
            raise SpecError("method", reason)
        if self.inside:
            time = sde.passage(problem, self.inside).time
            total = self.paths * sum(time / h for _, h in self.curves)
            if time / min(self.h) > _MOST_STEPS_PER_PASSAGE or total > _MOST_STEPS:
                raise SpecError(
                    "method",
                    f"the passage is too rare to sample: one takes about {time / min(self.h):.1e} "
                    f"steps, and all would take {total:.1e}. {remedy}",
                )
        if period := problem.periodic_domain:
            hops = 2 * sde.transport(problem)[0] / (period[1] - period[0]) ** 2 * self.horizon
            if hops * self.replicas < _FEWEST_HOPS:
                raise SpecError(
                    "method",
                    f"diffusion is too slow to sample: all the replicas would cross about "
                    f"{hops * self.replicas:.3g} periods, where {_FEWEST_HOPS:,} are needed. "
                    f"Lengthen the horizon, or use the method exact.",
                )


def first_step(largest: float) -> float:
    return float(f"{largest / SWEEP_RATIO ** (SWEEP_SIZE - 1):.1g}")


def _interval_of(problem: Problem, target: tuple[float, ...]) -> Interval:
    """The interval that holds the start and ends at the targets that paths can reach."""
    axis, low, high = problem.axes[0], min(target), max(target)
    start, period = axis.start.mean, axis.periodic_domain
    if len(target) == 1 and period:
        length = period[1] - period[0]
        low += length * math.floor((start - low) / length)
        high = low + length
    elif len(target) == 1:
        low, high = (-math.inf, high) if start < high else (low, math.inf)
    first, last = overlap(axis.start.span(5), axis.start_span)
    if not low < first <= last < high:
        part = "it lies" if not low < start < high else "part of it lies"
        raise SpecError(
            "start",
            f"{part} at or beyond the target, so there is no passage to time. Start from a point "
            f"{'between the two targets' if target[1:] else 'to one side of it'}.",
        )
    if period:
        if high - low > 100 * (period[1] - period[0]):
            raise SpecError("target", "the targets are over 100 periods apart; bring them nearer.")
        return low, high
    reasons = [_why_unreachable(problem, end) for end in (low, high)]
    if all(reasons):
        given = [
            reason for reason, end in zip(reasons, (low, high), strict=True) if math.isfinite(end)
        ]
        raise SpecError(
            "target", f"paths cannot reach it: {given[0]}. Move it nearer to the start."
        )
    return -math.inf if reasons[0] else low, math.inf if reasons[1] else high


def _why_unreachable(problem: Problem, place: float) -> str | None:
    low, high = overlap(problem.dynamics.bounds, problem.potential.support)
    if not low < place < high:
        return f"{place:g} is at or beyond a wall"
    span, start = problem.computational_domain, problem.start.mean
    with np.errstate(all="ignore"):
        way = np.nan_to_num(problem.dynamics.levels(mesh([(start, place)])), nan=np.inf)
    climb = np.max(way - np.minimum.accumulate(way))
    if climb > _HIGHEST_TARGET or not span[0] < place < span[1]:
        return f"the way to {place:g} leads over {_HIGHEST_TARGET} kT above the deepest well"
    return None
