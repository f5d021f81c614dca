"""A two-dimensional problem, live: its finite-time and long-time errors on one sampler."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from weakerror.engine import timeline
from weakerror.engine.cancellation import stop_if_cancelled
from weakerror.engine.exact.fokker_planck import fokker_planck_law
from weakerror.engine.running.cache import remembered
from weakerror.engine.running.live import LiveStudy
from weakerror.engine.running.live_transient import TransientSnapshot, with_tallies
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.streams import PathStream, RunStream
from weakerror.engine.running.work import Stream
from weakerror.engine.sampling.chunks import chunk_paths, compile_for
from weakerror.engine.sampling.walkers import walker_positions
from weakerror.engine.specs.common import CurveKey, Spec
from weakerror.engine.specs.stationary import DEFAULT_REPLICAS, StationarySpec, sweep
from weakerror.engine.specs.transient import TransientSpec
from weakerror.engine.studies.stationary import SampledPoint, Target, solve_point, solve_target

# With no exact error to plan from, each curve and each point gets a fixed amount.
_CHUNKS_PER_CURVE = 256
_STEPS_PER_REPLICA = 2**26
_CURVE_WEIGHT = 4
_SWEEP = 4, 2**0.5
_WALKERS = 30
_LONG = "long "


def long_spec(spec: TransientSpec) -> StationarySpec:
    """The long runs that go with it, at h and at a few larger steps."""
    shared = {part.name: getattr(spec, part.name) for part in fields(Spec)}
    shared |= {"h": tuple(sweep(spec.h[0], *_SWEEP)), "horizon": _STEPS_PER_REPLICA * spec.h[0]}
    return StationarySpec(**shared, replicas=DEFAULT_REPLICAS)


@dataclass(frozen=True, kw_only=True)
class PlaneSnapshot(TransientSnapshot):
    target: Target | None = None
    long_runs: dict[CurveKey, SampledPoint] = field(default_factory=dict)


class LivePlane(LiveStudy[PlaneSnapshot]):
    def __init__(self, spec: TransientSpec, pool: Pool) -> None:
        self.spec = spec
        super().__init__(PlaneSnapshot(spec=spec), pool)

    def _solve_first(self) -> None:
        spec, h = self.spec, self.spec.h[0]
        self._solve(lambda: self._publish(target=remembered(solve_target, spec.problem)))
        steps = spec.recorded_steps(h)
        self._publish(
            reference=remembered(fokker_planck_law, spec.problem, timeline.times_of(steps, h)),
            walkers={
                name: walker_positions(
                    spec.problem, spec.scheme_named(name), h, steps, spec.seed, _WALKERS
                )
                for name in spec.scheme
            },
        )

    def _compiled_streams(self) -> dict[CurveKey, Stream[Any]]:
        spec, long, target = self.spec, long_spec(self.spec), self._known.target
        assert target
        streams: dict[CurveKey, Stream[Any]] = {}
        for name, h in spec.curves:
            compile_for(spec.problem, spec.scheme_named(name), h)
            paths = _CHUNKS_PER_CURVE * chunk_paths(spec, h)
            streams[name, h] = PathStream(spec, (name, h), paths, _CURVE_WEIGHT)
        for name, h in long.curves:
            stop_if_cancelled()
            steps = (
                timeline.step_count(long.horizon, h)
                if target.allows_mixing(long.horizon)
                else 2**16
            )
            streams[_LONG + name, h] = run = RunStream(
                long, solve_point(long, name, h, target), steps
            )
            run.compile()
        return streams

    def _with_samples(self, results: Mapping[CurveKey, Any]) -> PlaneSnapshot:
        known = self._known
        assert known.reference
        law = known.reference.law
        tallies = {key: found for key, found in results.items() if key in self.spec.curves}
        runs = {(p.scheme, p.h): p for p in results.values() if isinstance(p, SampledPoint)}
        return replace(
            known, sampled=with_tallies(known.sampled, tallies, lambda _: law), long_runs=runs
        )
