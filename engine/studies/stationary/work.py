"""What a long-time run solves and samples."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from ...exact.stationary import stationary_law
from ...model import timeline
from ...model.potentials.line import HARMONIC
from ...running.priority import Priority
from ...running.work import Purpose, Snapshot, Work
from ...sampling.setup import STEPS_PER_CHUNK
from ...study import CurveKey
from .harmonic import Moments, has_closed_forms, solve_moments
from .notes import all_notes
from .points import ExactPoint, Point, SampledPoint, Target, solve_point, solve_target
from .result import StationaryResult, stationary_result
from .spec import LongSpec, StationarySpec
from .stream import RunStream

# A page's point is resolved when its error is this many times the noise. A time average's noise
# lies in a few slow modes, so that leaves an interval of about ±10%.
_CLEARANCE = 12.0
# Over all of its replicas: the steps of a point with no bias to resolve, and the most of any point.
_CONTROL_STEPS, _MOST_STEPS = 2**29, 4e10
# In two dimensions, the steps of a replica that cannot mix.
_UNMIXED_STEPS = 2**16


@dataclass(frozen=True, kw_only=True)
class StationarySnapshot(Snapshot):
    """In two dimensions only the Gibbs law is solved, so there are no `exact` points."""

    spec: StationarySpec
    target: Target | None = None
    exact: dict[CurveKey, ExactPoint] = field(default_factory=dict)
    sampled: dict[CurveKey, SampledPoint] = field(default_factory=dict)
    # For the harmonic potential, at the step sizes that have been looked at.
    moments: dict[CurveKey, Moments] = field(default_factory=dict)

    @property
    def drawable(self) -> bool:
        return bool(self.exact)

    @property
    def complete(self) -> bool:
        return len(self.exact) == len(self.spec.curves)

    @property
    def gibbs(self) -> Target:
        """The target, once anything else is known."""
        assert self.target
        return self.target

    @property
    def points(self) -> Mapping[CurveKey, Point]:
        return self.exact if self.spec.method == "exact" else self.sampled

    @property
    def notes(self) -> list[str]:
        exact = [self.exact[key] for key in self.spec.curves if key in self.exact]
        return all_notes(self.spec, exact, list(self.sampled.values()))

    def spec_so_far(self) -> StationarySpec:
        return self.spec.averaged_over(max((p.length for p in self.sampled.values()), default=0))

    def result(self) -> StationaryResult:
        return stationary_result(self)


class StationaryWork(Work[StationarySnapshot, RunStream]):
    _looked_at: frozenset[float] = frozenset()

    def solve(self) -> None:
        spec, step_sizes = self.known.spec, sorted(self.known.spec.h)
        target = self.run.pool.cache.remembered(solve_target, spec.problem)
        self.publish(lambda known: replace(known, target=target))
        # The ends set the plot's frame. The middle gives it a line, even on a crowded server.
        first = step_sizes[-1], step_sizes[len(step_sizes) // 2]
        for h in () if spec.problem.planar else dict.fromkeys([*first, *step_sizes]):
            priority = Priority.FIRST if h in first else Priority.LATER
            self.run.solve(partial(self._solve_step_size, h, target), priority)

    def plan(self) -> Iterator[tuple[CurveKey, RunStream]]:
        known, spec = self.known, self.known.spec
        for key in spec.curves if spec.method == "sample" else ():
            exact = known.exact.get(key)
            if known.target and (exact or spec.problem.planar) and key not in self.streams:
                steps = planned_steps(spec, key[1], known.target, exact, self.run.purpose)
                yield key, RunStream(spec, key, known.target, exact, steps)

    def snapshot(self) -> StationarySnapshot:
        found = {k: self.streams[k].result for k in self.known.spec.curves if k in self.streams}
        return replace(self.known, sampled={key: point for key, point in found.items() if point})

    def look_at(self, h: float) -> None:
        """Work out the harmonic case's moments at this h, if that is the potential."""
        if self.known.spec.problem.potential is HARMONIC and h not in self._looked_at:
            self._looked_at |= {h}
            self.run.submit(partial(self._solve_moments, h))

    def _solve_moments(self, h: float) -> None:
        spec = self.known.spec
        names = [name for name in spec.scheme if has_closed_forms(spec, name)]
        found = {(name, h): solve_moments(spec, name, h) for name in names}
        self.publish(lambda known: replace(known, moments=known.moments | found))

    def _solve_step_size(self, h: float, target: Target) -> None:
        spec, solve = self.known.spec, partial(self.run.pool.cache.remembered, stationary_law)
        point = partial(solve_point, solve=solve, for_sampling=spec.method == "sample")
        found = {(name, h): point(spec, name, h, target) for name in spec.scheme}
        self.publish(lambda known: replace(known, exact=known.exact | found))


def planned_steps(
    spec: LongSpec, h: float, target: Target, point: ExactPoint | None, purpose: Purpose
) -> int:
    steps = timeline.step_count(spec.horizon, h)
    enough = resolving_steps(spec, target, point) if purpose is Purpose.PAGE else None
    return min(steps, enough or steps)


def resolving_steps(spec: LongSpec, target: Target, point: ExactPoint | None) -> int | None:
    """A replica's, or None for the whole horizon. They do not depend on the samples."""
    mixes = target.allows_mixing(spec.horizon)
    if not point:
        return None if mixes else _UNMIXED_STEPS
    needed: float = _CONTROL_STEPS if point.unbiased else 0
    if point.l2.sharp[0] and point.law.noise > 0 and mixes:
        needed = point.law.noise * (_CLEARANCE / point.l2.value[0]) ** 2 / point.h
    return math.ceil(min(max(needed, STEPS_PER_CHUNK), _MOST_STEPS) / spec.replicas)
