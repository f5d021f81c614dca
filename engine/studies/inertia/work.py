"""What a run of underdamped Langevin dynamics solves, and its snapshot."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...analysis.fits import Sweep, order_fields
from ...exact.stationary import stationary_law
from ...model.rounding import round_significant
from ...results.result import estimated
from ...running.work import Purpose
from ...schemes import SCHEMES
from ...specs.study import CurveKey
from ..stationary.points import OBSERVABLE, ExactPoint, Point
from ..stationary.sweep import LongSnapshot, LongWork
from .law import phase_law
from .notes import all_notes
from .points import MEASURES, TEMPERATURE, InertialPoint, solve_point, temperature_of
from .result import InertiaResult, InertiaSlopes, inertia_entry
from .spec import InertiaSpec, default_first_step
from .splitting import swing_time

# What BAOAB and OBABO become as γ grows.
LIMITS = {"BAOAB": "lm", "OBABO": "euler"}
# The overdamped solver is slow at steps this many times below its own sweep.
_FINEST_LIMIT = 100
# A page's frictions start at this, over an oscillation's time, and end once γh passes the second.
_LEAST_FRICTION, _OVERDAMPED = 0.1, 20.0
_GAMMAS_PER_DECADE = 3


@dataclass(frozen=True, kw_only=True)
class InertiaSnapshot(LongSnapshot[InertialPoint]):
    spec: InertiaSpec
    # By splitting, h and γ.
    by_gamma: Mapping[tuple[str, float, float], InertialPoint] = field(default_factory=dict)
    # The overdamped schemes at the step h²/2m, under h.
    limits: Mapping[CurveKey, ExactPoint] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        others = [self.by_gamma[k] for k in sorted(self.by_gamma) if k[2] in self.spec.gammas]
        return all_notes(self.spec, self.exact_in_order, list(self.sampled.values()), others)

    def against_h(self, points: Iterable[Point], scheme: str, measure: str) -> Sweep:
        chosen = sorted((p for p in points if p.scheme == scheme), key=lambda p: p.h)
        step_sizes = [point.h for point in chosen]
        if measure == TEMPERATURE:
            return Sweep.of_signed(step_sizes, [temperature_of(point)[0] for point in chosen])
        if measure == OBSERVABLE:
            return Sweep.of_signed(step_sizes, [point.observable_error[0] for point in chosen])
        return Sweep.of(step_sizes, [point.error(measure)[0] for point in chosen])

    def against_gamma(self, word: str, h: float) -> list[InertialPoint]:
        """One splitting's exact points at one h, by increasing friction."""
        points = {key[2]: point for key, point in self.by_gamma.items() if key[:2] == (word, h)}
        if (word, h) in self.exact:
            points[self.spec.gamma] = self.exact[word, h]
        return [points[gamma] for gamma in sorted(points)]

    def result(self) -> InertiaResult:
        spec, points = self.spec, [self.points[key] for key in self.spec.curves]
        slopes, largest = {}, {}
        for word in spec.scheme:
            sweeps = {measure: self.against_h(points, word, measure) for measure in MEASURES}
            slopes[word] = InertiaSlopes(**order_fields(sweeps))
            exact = {m: self.against_h(self.exact.values(), word, m) for m in MEASURES}
            steps = {
                measure: sweep.largest_step(spec.target)[0] for measure, sweep in exact.items()
            }
            largest[word] = {name: float(h) for name, h in estimated(True, **steps).items()}
        others = [self.by_gamma[word, h, gamma] for word, h in spec.curves for gamma in spec.gammas]
        entry = partial(inertia_entry, observed=bool(spec.observable))
        return InertiaResult(
            spec.to_fields(),
            tuple(map(entry, points)),
            self.notes + spec.notes,
            slopes,
            points[0].target.probabilities,
            largest,
            tuple(map(entry, others)),
            observable_mean=float(self.gibbs.mean.value[0]) if spec.observable else None,
            _snapshot=self,
        )


def page_gammas(spec: InertiaSpec) -> list[float]:
    """The frictions that a page draws, evenly spaced in log γ up to the overdamped limit."""
    least = _LEAST_FRICTION / swing_time(spec.problem, spec.mass)
    most = _OVERDAMPED / default_first_step(spec.problem.potential, spec.mass)
    decades = max(1, math.ceil(math.log10(most / least) - 0.01))
    powers = np.linspace(0, decades, _GAMMAS_PER_DECADE * decades + 1)
    return [round_significant(least * 10**power, 2) for power in powers]


class InertiaWork(LongWork[InertiaSnapshot]):
    snapshot_type = InertiaSnapshot

    # The page maps the phase plane at the middle step size.
    middle_first = True

    def solve(self) -> None:
        super().solve()
        for h, gamma in itertools.product(
            sorted(self.published.spec.h), self.published.spec.gammas
        ):
            self.run.solve(partial(self._solve_friction, h, gamma))

    def solve_step_size(self, h: float) -> None:
        self.add("exact", {(p.scheme, h): p for p in self._points(h, self.published.spec.gamma)})
        if self.run.purpose >= Purpose.PLOTS:
            self._solve_limits(h)

    def solve_details(self, h: float) -> None:
        """The errors over a range of frictions, with the quickest to solve first."""
        for gamma in reversed(page_gammas(self.published.spec)):
            self.run.submit(partial(self._solve_friction, h, gamma))

    def _points(self, h: float, gamma: float) -> list[InertialPoint]:
        spec, solve = self.published.spec, partial(self.run.pool.cache.remembered, phase_law)
        target, fine = self.published.gibbs, self.run.purpose is not Purpose.PAGE
        splittings = (spec.splitting(word, h, gamma) for word in spec.scheme)
        return [solve_point(spec, splitting, target, fine, solve) for splitting in splittings]

    def _solve_friction(self, h: float, gamma: float) -> None:
        self.add("by_gamma", {(p.scheme, h, gamma): p for p in self._points(h, gamma)})

    def _solve_limits(self, h: float) -> None:
        spec, solve = self.published.spec, partial(self.run.pool.cache.remembered, stationary_law)
        target, step = self.published.gibbs, spec.splitting(spec.scheme[0], h).overdamped_step
        if step * _FINEST_LIMIT >= spec.problem.potential.default_sweep_start:
            laws = {name: solve(spec.problem, SCHEMES[name], step, 0) for name in LIMITS.values()}
            points = {(name, h): ExactPoint(name, h, target, law, 0) for name, law in laws.items()}
            self.add("limits", points)


WORK = InertiaWork
