"""The settings of the finite-time studies."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...model import timeline
from ...model.arrays import Floats, Integers
from ...model.caveats import Caveat
from ...model.reading import fields
from ...model.reading.fields import H_RANGE, POSITIVE, SpecError, read_number, read_numbers
from ...schemes import SCHEMES
from ...schemes.own import definitions
from ...schemes.variants import VARIANTS
from ...specs import settings as shared
from ...specs.settings import MAX_STEP_SIZES, Given, Setting, declared
from ...specs.spec import Spec, check_steps, problem_fields, read_posed, read_runs
from ...specs.study import CurveKey, Fields
from .tally import GROUPS

DEFAULT_BINS = 21
DEFAULT_PATHS = 10**7

HORIZON_RANGE = (1e-6, 1e4)
PATHS_RANGE = (100, 10**13)
MAX_STEPS = 100_000
MAX_TIMES = 100
_MOST_PLANAR_TIMES = 100


@dataclass(frozen=True)
class TransientSpec(Spec):
    """Many paths from one start, whose law is compared with the SDE's at each time."""

    name, amount = "transient", "paths"
    summary = "histogram error against time"
    settings = (
        Spec.settings
        | shared.DYNAMICS
        | declared(
            shared.schemes_from(SCHEMES | VARIANTS),
            shared.BINS.but(default=DEFAULT_BINS),
            shared.METHOD.but(
                kind=shared.choice("exact", "sample", "quasi"),
                meaning="Whether each scheme's law is solved on a grid, or sampled by "
                "independent or quasi-random paths. The last have far less noise, and need one "
                "dimension.",
            ),
            shared.DEFINE,
            Setting(
                "paths",
                "Paths",
                shared.count(*PATHS_RANGE),
                "The number of paths to sample for each scheme and h.",
                default=DEFAULT_PATHS,
            ),
        )
    )
    # Sampling sums the observable whatever the study, so a stored spec names it.
    stored_fields = (*Spec.stored_fields, "observable", "times", "halved")

    observable: str
    times: tuple[float, ...] | None
    paths: int
    # Derived, and not a setting: the step sizes that are also sampled at h/2, for C0.
    halved: tuple[float, ...] = field(default=(), kw_only=True)

    @classmethod
    def _from(cls, given: Given) -> Self:
        posed, typed = read_posed(definitions(given["define"]), (DEFAULT_BINS, DEFAULT_BINS), given)
        chosen = posed.problem.potential
        times = given.get("times")
        halved = given.get("halved")
        h = fields.given(given["h"], chosen.default_h)
        runs = read_runs(SCHEMES | VARIANTS, given["scheme"], h, chosen.units.times(H_RANGE), typed)
        limits = chosen.units.times(HORIZON_RANGE)
        asked = () if times is None else read_numbers("times", times, limits, MAX_TIMES)
        usual = max(asked or [chosen.default_horizon])
        end = read_number("horizon", fields.given(given["horizon"], usual), *limits)
        check_steps(runs["h"], end, MAX_STEPS)
        if asked and max(asked) > end:
            reason = f"{max(asked):g} is past the horizon, {end:g}; raise the horizon."
            raise SpecError("times", reason)
        spec = cls(
            **runs,
            **problem_fields(posed, given),
            horizon=end,
            observable=posed.problem.observable.name,
            times=tuple(sorted(asked)) or None,
            paths=given["paths"],
        )
        if halved is None:
            return spec if given.stored else spec.with_half_steps()
        listed = read_numbers("halved", halved, POSITIVE, MAX_STEP_SIZES) if halved else ()
        return replace(spec, halved=tuple(h for h in spec.h if h in listed))

    @property
    def notes(self) -> list[str]:
        sides = zip(self.start.centre, self.problem.potential.tabulated, strict=False)
        if all(low <= place <= high for place, (low, high) in sides):
            return super().notes
        beyond = Caveat(
            f"The start, {self.start}, lies beyond the table's rows, so the early errors are those "
            "of our continuation of V. Start within the rows."
        )
        return [beyond, *super().notes]

    def with_half_steps(self) -> Self:
        """The spec with `halved` set as a new run needs it. Only the study of C0 halves any h."""
        return self

    def to_fields(self) -> Fields:
        return {name: v for name, v in super().to_fields().items() if v or name != "halved"}

    @property
    def stream_keys(self) -> list[CurveKey]:
        return self.curves + [(name, h) for name in self.scheme for h in self.extra_steps]

    @property
    def extra_steps(self) -> list[float]:
        return [h / 2 for h in self.halved if h / 2 not in self.h]

    @property
    def footprint(self) -> int:
        """Each curve has an exact law, a tally and its errors' working arrays."""
        times = sum(self.recorded_steps(h).size for h in (*self.h, *self.extra_steps))
        arrays = 5 + GROUPS if self.method == "quasi" else 5
        return 8 * arrays * times * len(self.scheme) * self.problem.bins

    def recorded_times(self, h: float) -> Floats:
        """The times of `recorded_steps`, which steps of size h reach exactly."""
        return timeline.times_of(self.recorded_steps(h), h)

    def recorded_steps(self, h: float) -> Integers:
        """The steps at which laws are kept: the usual ones, and any that `times` asks for."""
        if h in self.extra_steps:
            return 2 * self.recorded_steps(2 * h)
        asked = [timeline.step_count(t, h) for t in self.times or () if timeline.is_on_step(t, h)]
        most = _MOST_PLANAR_TIMES if self.problem.planar else timeline.MAX_RECORDED_TIMES
        return np.union1d(timeline.recorded_steps(self.horizon, h, most), np.array(asked, np.int64))
