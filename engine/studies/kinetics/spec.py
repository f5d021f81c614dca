"""The settings of the study of kinetics."""

import math
from dataclasses import dataclass, field
from typing import Self

from ...model import physical
from ...model.continuation import passage_notes
from ...model.landscape import Interval
from ...model.reading import fields
from ...model.reading.fields import H_RANGE, SpecError, read_number
from ...model.reading.problem import Posed
from ...model.rounding import round_significant
from ...schemes import SCHEMES, Scheme
from ...schemes.own import definitions
from ...schemes.variants import VARIANTS
from ...specs import settings as shared
from ...specs import spec as common
from ...specs.settings import Given, Kind, Setting, declared
from ...specs.spec import Spec
from ...specs.study import CurveKey, Fields
from ..stationary.spec import DEFAULT_BINS, HORIZON_RANGE, default_horizon
from . import sde
from .sde import DIFFUSION, EXITS, PASSAGE, RATE, VELOCITY
from .targets import interval_of, read_with_targets

CROSSINGS = "grid", "bridge", "shift"
# The default sweep: its number of step sizes, and their ratio. It ends at the potential's own h.
SWEEP_SIZE, SWEEP_RATIO = 6, 1.5
# The suffix to a scheme's name in the key of a stream that samples diffusion round a circle. A
# stream of passages has no suffix.
WINDING = " winding"

# The default horizon, at least, in mean times of the slowest passage. One path in e³⁰ outlasts it.
_PASSAGES_PER_HORIZON = 30
# A passage is too rare to sample beyond these: the steps of one, and those of a whole study. At the
# kernel's speed they take 10 ms, and a day.
_MOST_STEPS_PER_PASSAGE, _MOST_STEPS = 3e6, 3e13
# All replicas together must be expected to hop so often for a variance to be near its normal law.
_FEWEST_HOPS = 1000
_PLACES = (-1e100, 1e100)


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
                "Where a passage ends: a position, or the two ends of an interval to leave. V need "
                "not confine beyond it. On a periodic domain, a single position may be reached "
                "from either side.",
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

    stored_fields = (*Spec.stored_fields, "up_to_targets")

    replicas: int
    paths: int
    crossing: str
    target: tuple[float, ...]
    # Derived, and not a setting: the interval that a passage leaves. One end may be infinite.
    inside: Interval | None = field(compare=False)
    # Also derived: whether V does not confine, or cannot be used, beyond the targets.
    up_to_targets: bool

    @classmethod
    def _from(cls, given: Given) -> Self:
        steps, bins = definitions(given["define"]), (DEFAULT_BINS, 2)
        typed = list[Scheme]()

        def read(settings: Given) -> Posed:
            posed, typed[:] = common.read_posed(steps, bins, settings)
            if posed.problem.planar:
                raise SpecError("potential", "kinetics is for one dimension; use x alone.")
            return posed

        target: tuple[float, ...] = ()
        if given["target"] not in (None, []):
            target = tuple(sorted(fields.read_numbers("target", given["target"], _PLACES, 2)))
        posed, up_to_targets = read_with_targets(read, given, target)
        problem, chosen = posed.problem, posed.problem.potential
        h = fields.given(
            given["h"], common.sweep(first_step(chosen.default_h), SWEEP_SIZE, SWEEP_RATIO)
        )
        runs = common.read_runs(
            SCHEMES | VARIANTS, given["scheme"], h, chosen.units.times(H_RANGE), typed
        )
        inside = interval_of(problem, target) if target else None
        longest = _PASSAGES_PER_HORIZON * sde.passage(problem, inside).longest if inside else 0
        shortest, most = chosen.units.times(HORIZON_RANGE)
        enough = max(default_horizon(chosen), longest)
        usual = round_significant(min(enough, most, 1e12 * min(runs["h"])), 2)
        end = read_number("horizon", fields.given(given["horizon"], usual), shortest, most)
        common.check_steps(runs["h"], end, common.MAX_LONG_STEPS)
        own = {name: given[name] for name in ("replicas", "paths", "crossing")}
        return cls(
            **runs,
            **common.problem_fields(posed, given),
            **own,
            horizon=end,
            target=target,
            up_to_targets=up_to_targets,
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
    def reached_targets(self) -> list[float]:
        """The places at which passages end. On a circle, one target is two places."""
        return [end for end in self.inside or () if math.isfinite(end)]

    @property
    def table_notes(self) -> list[str]:
        if not self.target:
            return super().table_notes
        places = [self.start.mean, *self.reached_targets]
        return [*super().table_notes, *passage_notes(self.problem.potential, places)]

    @property
    def quantities(self) -> tuple[str, ...]:
        """Those that apply to this problem and its targets."""
        names = [] if self.up_to_targets else [RATE]
        if self.inside:
            names.append(PASSAGE)
        if len(self.target) == 2:
            names += EXITS
        if self.problem.periodic_domain:
            names += DIFFUSION, VELOCITY
        return tuple(names)

    def samples(self, quantity: str) -> bool:
        """Whether this quantity is sampled, or else only solved."""
        always_solved = (RATE, DIFFUSION, VELOCITY) if self.why_no_winding else (RATE,)
        return self.method == "sample" and quantity not in always_solved

    @property
    def why_no_passages(self) -> str | None:
        """With a target, why passages cannot be sampled."""
        time = sde.passage(self.problem, self.inside).time if self.inside else 0
        total = self.paths * sum(time / h for _, h in self.curves)
        if time / min(self.h) <= _MOST_STEPS_PER_PASSAGE and total <= _MOST_STEPS:
            return None
        return (
            f"the passage is too rare to sample: one takes about {time / min(self.h):.1e} steps, "
            f"and all would take {total:.1e}"
        )

    @property
    def why_no_winding(self) -> str | None:
        """On a periodic domain, why the diffusion and the velocity cannot be sampled."""
        if not (period := self.problem.periodic_domain):
            return None
        rate = 2 * sde.transport(self.problem)[0] / (period[1] - period[0]) ** 2
        if (hops := rate * self.horizon * self.replicas) >= _FEWEST_HOPS:
            return None
        return (
            f"diffusion is too slow to sample: all the replicas would cross about {hops:.3g} "
            f"periods, where {_FEWEST_HOPS:,} are needed"
        )

    @property
    def stream_keys(self) -> list[CurveKey]:
        keys = self.curves if self.inside else []
        if self.problem.periodic_domain and not self.why_no_winding:
            keys += [(name + WINDING, h) for name, h in self.curves]
        return keys

    @property
    def footprint(self) -> int:
        return 200 * self.replicas * len(self.stream_keys)

    def to_fields(self) -> Fields:
        values = {name: v for name, v in super().to_fields().items() if name != "inside"}
        if not self.up_to_targets:
            del values["up_to_targets"]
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
        remedy = "Use the method exact, which needs no samples."
        if self.why_no_passages:
            raise SpecError("method", f"{self.why_no_passages}. {remedy}")
        if self.why_no_winding and not self.inside:
            reason = f"{self.why_no_winding}. Lengthen the horizon, or use the method exact."
            raise SpecError("method", reason)
        if not self.stream_keys:
            reason = f"a relaxation rate is not sampled, and there is no target or period. {remedy}"
            raise SpecError("method", reason)


def first_step(largest: float) -> float:
    """The smallest step size of a default sweep that ends near `largest`."""
    return round_significant(largest / SWEEP_RATIO ** (SWEEP_SIZE - 1), 1)
