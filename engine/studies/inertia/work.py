"""What a run with inertia solves and samples."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...analysis.fits import Sweep
from ...exact.stationary import stationary_law
from ...running.priority import Priority
from ...running.work import Purpose, Snapshot, Work
from ...schemes import SCHEMES
from ...study import CurveKey
from ..stationary.points import ExactPoint, Point, SampledPoint, Target, solve_target
from ..stationary.stream import RunStream
from ..stationary.work import planned_steps
from .law import phase_law
from .notes import all_notes
from .points import InertialPoint, error_of, solve_point
from .result import InertiaResult, inertia_result
from .spec import InertiaSpec, default_first_step
from .splitting import swing_time

# What BAOAB and OBABO become as γ grows.
LIMITS = {"BAOAB": "lm", "OBABO": "euler"}
# Their solver is slow at steps this many times below its own sweep.
_FINEST_LIMIT = 100
# A page's frictions start at this, over the time of a swing, and end once γh is past the second.
_LEAST_FRICTION, _LANDED = 0.1, 20.0
_GAMMAS_PER_DECADE = 3


@dataclass(frozen=True, kw_only=True)
class InertiaSnapshot(Snapshot):
    spec: InertiaSpec
    target: Target | None = None
    exact: dict[CurveKey, InertialPoint] = field(default_factory=dict)
    sampled: dict[CurveKey, SampledPoint] = field(default_factory=dict)
    # By word, h and γ.
    by_gamma: dict[tuple[str, float, float], InertialPoint] = field(default_factory=dict)
    # The overdamped schemes at the step h²/2m, under h.
    limits: dict[CurveKey, ExactPoint] = field(default_factory=dict)

    @property
    def drawable(self) -> bool:
        return bool(self.exact)

    @property
    def complete(self) -> bool:
        return len(self.exact) == len(self.spec.curves)

    @property
    def points(self) -> Mapping[CurveKey, Point]:
        return self.exact if self.spec.method == "exact" else self.sampled

    @property
    def notes(self) -> list[str]:
        exact = [self.exact[key] for key in self.spec.curves if key in self.exact]
        others = [self.by_gamma[k] for k in sorted(self.by_gamma) if k[2] in self.spec.gammas]
        return all_notes(self.spec, exact, list(self.sampled.values()), others)

    def against_h(self, points: Iterable[Point], scheme: str, measure: str) -> Sweep:
        chosen = sorted((p for p in points if p.scheme == scheme), key=lambda p: p.h)
        return Sweep.of([p.h for p in chosen], [error_of(p, measure)[0] for p in chosen])

    def against_gamma(self, word: str, h: float) -> list[InertialPoint]:
        """By increasing friction, with the run's own among them."""
        found = {key[2]: point for key, point in self.by_gamma.items() if key[:2] == (word, h)}
        found |= {self.spec.gamma: self.exact[word, h]} if (word, h) in self.exact else {}
        return [found[gamma] for gamma in sorted(found)]

    def spec_so_far(self) -> InertiaSpec:
        return self.spec.averaged_over(max((p.length for p in self.sampled.values()), default=0))

    def result(self) -> InertiaResult:
        return inertia_result(self)


def page_gammas(spec: InertiaSpec) -> list[float]:
    least = _LEAST_FRICTION / swing_time(spec.problem, spec.mass)
    most = _LANDED / default_first_step(spec.problem.potential, spec.mass)
    decades = max(1, math.ceil(math.log10(most / least) - 0.01))
    powers = np.linspace(0, decades, _GAMMAS_PER_DECADE * decades + 1)
    return [float(f"{least * 10**power:.2g}") for power in powers]


class InertiaWork(Work[InertiaSnapshot, RunStream]):
    _looked_at: frozenset[float] = frozenset()

    def solve(self) -> None:
        spec, step_sizes = self.known.spec, sorted(self.known.spec.h)
        target = self.run.pool.cache.remembered(solve_target, spec.problem)
        self.publish(lambda known: replace(known, target=target))
        # The middle is what a page maps, and the ends set its plot's frame.
        first = step_sizes[len(step_sizes) // 2], step_sizes[-1]
        for h in dict.fromkeys([*first, *step_sizes]):
            priority = Priority.FIRST if h in first else Priority.LATER
            self.run.solve(partial(self._solve_step_size, h, target), priority)
        for h, gamma in itertools.product(step_sizes, spec.gammas):
            self.run.solve(partial(self._solve_friction, h, gamma, target))

    def plan(self) -> Iterator[tuple[CurveKey, RunStream]]:
        spec = self.known.spec
        for key in spec.curves if spec.method == "sample" else ():
            if (exact := self.known.exact.get(key)) and key not in self.streams:
                steps = planned_steps(spec, key[1], exact.target, exact, self.run.purpose)
                yield key, RunStream(spec, key, exact.target, exact, steps)

    def snapshot(self) -> InertiaSnapshot:
        found = {k: self.streams[k].result for k in self.known.spec.curves if k in self.streams}
        return replace(self.known, sampled={key: point for key, point in found.items() if point})

    def look_at(self, h: float) -> None:
        """Find the errors at this h over a range of frictions, the quickest first."""
        if (target := self.known.target) and h not in self._looked_at:
            self._looked_at |= {h}
            for gamma in reversed(page_gammas(self.known.spec)):
                self.run.submit(partial(self._solve_friction, h, gamma, target))

    def _points(self, h: float, gamma: float, target: Target) -> list[InertialPoint]:
        spec, solve = self.known.spec, partial(self.run.pool.cache.remembered, phase_law)
        fine = self.run.purpose is not Purpose.PAGE
        splittings = (spec.splitting(word, h, gamma) for word in spec.scheme)
        return [solve_point(spec, splitting, target, fine, solve) for splitting in splittings]

    def _solve_step_size(self, h: float, target: Target) -> None:
        found = {(p.scheme, h): p for p in self._points(h, self.known.spec.gamma, target)}
        self.publish(lambda known: replace(known, exact=known.exact | found))
        if self.run.purpose >= Purpose.PLOTS:
            self._solve_limits(h, target)

    def _solve_friction(self, h: float, gamma: float, target: Target) -> None:
        found = {(p.scheme, h, gamma): p for p in self._points(h, gamma, target)}
        self.publish(lambda known: replace(known, by_gamma=known.by_gamma | found))

    def _solve_limits(self, h: float, target: Target) -> None:
        spec, solve = self.known.spec, partial(self.run.pool.cache.remembered, stationary_law)
        step = spec.splitting(spec.scheme[0], h).overdamped_step
        if step * _FINEST_LIMIT >= spec.problem.potential.default_sweep_start:
            laws = {name: solve(spec.problem, SCHEMES[name], step, 0) for name in LIMITS.values()}
            found = {(name, h): ExactPoint(name, h, target, law, 0) for name, law in laws.items()}
            self.publish(lambda known: replace(known, limits=known.limits | found))
