"""What a run of the study of kinetics solves and samples, and its snapshot."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ...analysis.estimate import Estimate
from ...analysis.fits import Sweep, order_fields
from ...model.arrays import Floats
from ...running.priority import Priority
from ...running.work import Phase, Purpose, Snapshot, Work
from ...specs.study import CurveKey
from . import notes
from .animation import PassageAnimation, passage_animation
from .operators import long_time_kinetics, passage_time
from .points import Point, absorbed_chain, exact_kinetics, sweep_of
from .result import KineticsEntry, KineticsResult, KineticsSlopes, kinetics_entry
from .sde import DIFFUSION, LOWER, PASSAGE, QUANTITIES, RATE, UPPER, VELOCITY
from .spec import WINDING, KineticsSpec
from .streams import PassageStream, StreamEstimates, WindingStream


@dataclass(frozen=True, kw_only=True)
class KineticsSnapshot(Snapshot):
    """The SDE's own values, each scheme's solved ones, and what the streams have sampled."""

    spec: KineticsSpec
    exact: Mapping[str, Estimate] = field(default_factory=dict)
    solved_points: Mapping[CurveKey, Point] = field(default_factory=dict)
    streams: Mapping[CurveKey, StreamEstimates] = field(default_factory=dict)
    # For a page: a few walkers of each scheme on their way to the target, at the largest h.
    animation: PassageAnimation | None = None

    @property
    def drawable(self) -> bool:
        return bool(self.solved_points)

    @property
    def times(self) -> Floats:
        """The times of the animation's frames."""
        return self.animation.times if self.animation else np.array([0.0, 1.0])

    @cached_property
    def sampled_points(self) -> dict[CurveKey, Point]:
        by_curve = {
            key: {n: v for each in self._streams_of(key) for n, v in each.values.items()}
            for key in self.spec.curves
        }
        return {key: Point(*key, self.exact, values) for key, values in by_curve.items() if values}

    @cached_property
    def notes(self) -> list[str]:
        solved = [self.solved_points[key] for key in self.spec.curves if key in self.solved_points]
        sentences = notes.exact_notes(self.spec, solved)
        if self.spec.method == "sample":
            sentences += notes.sampled_notes(self.spec, self.streams, self.phase is Phase.FINISHED)
        return sentences

    @property
    def measurable(self) -> list[str]:
        """The quantities that have a relative error, with those of the passage first."""
        names = [PASSAGE, UPPER, LOWER] if len(self.spec.reached_targets) == 2 else [PASSAGE]
        names += RATE, DIFFUSION, VELOCITY
        return [name for name in names if name in self.exact and self.exact[name].excludes_zero[0]]

    def best_point(self, scheme: str, h: float) -> Point:
        """The solved point, or the sampled one if the scheme has no exact law. It may be empty."""
        points = self.solved_points if self.spec.has_exact_law(scheme) else self.sampled_points
        return points.get((scheme, h)) or Point(scheme, h, self.exact, {})

    def best_sweep(self, scheme: str, quantity: str) -> Sweep:
        return sweep_of((self.best_point(scheme, h) for h in self.spec.h), scheme, quantity)

    def points_for(self, quantity: str) -> Mapping[CurveKey, Point]:
        """This quantity's sampled points if the spec samples it, and otherwise its solved ones."""
        return self.sampled_points if self.spec.samples(quantity) else self.solved_points

    def entry(self, key: CurveKey, sampled: bool) -> KineticsEntry:
        if not sampled:
            return kinetics_entry(self.solved_points[key])
        point = self.sampled_points.get(key) or Point(*key, self.exact, {})
        points = {name: point for name in QUANTITIES if self.spec.samples(name)}
        return kinetics_entry(self.solved_points[key], points, self._streams_of(key))

    def spec_so_far(self) -> KineticsSpec:
        spec, streams = self.spec, self.streams.values()
        paths = max((each.paths for each in streams), default=0) or spec.paths
        return replace(spec, paths=paths)

    def result(self) -> KineticsResult:
        spec, slopes = self.spec, dict[str, KineticsSlopes]()
        for name in spec.scheme:
            sweeps = {q: sweep_of(self.points_for(q).values(), name, q) for q in QUANTITIES}
            slopes[name] = KineticsSlopes(**order_fields(sweeps))
        entries = tuple(self.entry(key, spec.method == "sample") for key in spec.curves)
        exact = {
            q: float(self.exact[q].value[0]) if q in self.exact else math.nan for q in QUANTITIES
        }
        return KineticsResult(
            spec.to_fields(), entries, self.notes + spec.notes, exact, slopes, _snapshot=self
        )

    def _streams_of(self, key: CurveKey) -> list[StreamEstimates]:
        keys = key, (key[0] + WINDING, key[1])
        return [self.streams[each] for each in keys if each in self.streams]


class KineticsWork(Work[KineticsSnapshot, PassageStream | WindingStream]):
    """Solves the SDE and then each step size, and samples each point once it is solved."""

    snapshot_type = KineticsSnapshot

    def solve(self) -> None:
        spec = self.published.spec
        remembered = self.run.pool.cache.remembered
        exact = remembered(exact_kinetics, spec.problem, spec.inside, spec.quantities)
        animation = None
        if self.run.purpose is Purpose.PAGE and spec.inside:
            animation = remembered(passage_animation, spec)
        self.publish(lambda snapshot: replace(snapshot, exact=exact, animation=animation))
        # The largest steps are the quickest to solve.
        for place, h in enumerate(sorted(spec.h, reverse=True)):
            self.run.solve(partial(self._solve, h), Priority.FIRST if place < 2 else Priority.NEXT)

    def plan(self) -> Iterator[tuple[CurveKey, PassageStream | WindingStream]]:
        spec, published = self.published.spec, self.published
        for key in spec.stream_keys if spec.method == "sample" else ():
            curve = key[0].removesuffix(WINDING), key[1]
            point = published.solved_points.get(curve)
            if key in self.streams or not (point and point.stable):
                continue
            if key == curve:
                yield key, PassageStream(spec, key)
            elif (rate := float(published.exact[RATE].value[0])) > 0:
                yield key, WindingStream(spec, curve, rate)

    def snapshot(self) -> KineticsSnapshot:
        results = {
            key: self.streams[key].result
            for key in self.published.spec.stream_keys
            if key in self.streams
        }
        return replace(self.published, streams={key: each for key, each in results.items() if each})

    def _solve(self, h: float) -> None:
        spec = self.published.spec
        remembered = self.run.pool.cache.remembered
        points = {}
        for name in spec.scheme:
            solutions = []
            if spec.has_exact_law(name) and RATE in spec.quantities:
                scheme = spec.scheme_named(name)
                solutions.append(remembered(long_time_kinetics, spec.problem, scheme, h))
            if spec.has_exact_law(name) and spec.inside:
                absorbed = absorbed_chain(spec, name, h)
                solutions.append(remembered(passage_time, absorbed, UPPER in spec.quantities))
            values = {quantity: v for each in solutions for quantity, v in each.values.items()}
            stable = all(each.stable for each in solutions)
            stuck = any(each.stuck for each in solutions)
            points[name, h] = Point(name, h, self.published.exact, values, stable, stuck)
        self.publish(
            lambda snapshot: replace(snapshot, solved_points={**snapshot.solved_points, **points})
        )


WORK = KineticsWork
