"""What a finite-time run solves and samples."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from ...analysis.fits import NO_SWEEP, Sweep
from ...exact.coefficient import Coefficient
from ...exact.fokker_planck import Reference, fokker_planck_law
from ...exact.generator import Gap, spectral_gap
from ...exact.gibbs import gibbs_law
from ...exact.law import Law
from ...exact.plane import plane_law
from ...exact.transfer import scheme_law
from ...model.arrays import Floats
from ...results.result import Entry, Result, slopes_of
from ...running.priority import Priority
from ...running.work import Purpose, Snapshot, Work
from ...sampling.walkers import walker_positions
from ...specs.study import CurveKey
from .curves import Curve, ExactCurve, OrderStudy, SampledCurve, sampled_curve
from .notes import horizon_notes, rejection_notes, solver_notes, window_notes
from .planning import resolving_stream
from .result import TransientResult, transient_entry
from .richardson import SampledCoefficient
from .spec import TransientSpec
from .stream import CurveStream, stream_for
from .theory import coefficient_of

_GIBBS_POINTS = 241


@dataclass(frozen=True, kw_only=True)
class TransientSnapshot(Snapshot):
    """In two dimensions only the SDE is solved, so there are `laws` and no `exact` curves."""

    spec: TransientSpec
    # The SDE's law, at the times that each h reaches.
    laws: dict[float, Law] = field(default_factory=dict)
    exact: dict[CurveKey, ExactCurve] = field(default_factory=dict)
    sampled: dict[CurveKey, SampledCurve] = field(default_factory=dict)
    # The same for the spec's extra steps, which only serve to estimate C0.
    exact_halves: dict[CurveKey, ExactCurve] = field(default_factory=dict)
    sampled_halves: dict[CurveKey, SampledCurve] = field(default_factory=dict)
    # The rest belong to the first h.
    reference: Reference | None = None
    theory: dict[str, Coefficient] = field(default_factory=dict)
    gap: Gap | None = None
    # The Gibbs density at evenly spaced points across the window.
    gibbs: Floats | None = None
    walkers: dict[str, Floats] = field(default_factory=dict)

    @property
    def drawable(self) -> bool:
        return self.h in self.laws

    @property
    def h(self) -> float:
        return self.spec.h[0]

    @property
    def times(self) -> Floats:
        return self.laws[self.h].times if self.h in self.laws else self.spec.recorded_times(self.h)

    @property
    def curves(self) -> list[Curve]:
        """The exact or the sampled curves, as the spec's method asks. All must have been found."""
        by_key: Mapping[CurveKey, Curve] = (
            self.exact if self.spec.method == "exact" else self.sampled
        )
        return [by_key[key] for key in self.spec.curves]

    @property
    def complete(self) -> bool:
        """Whether every exact curve has been solved."""
        return all(key in self.exact for key in self.spec.curves if self.spec.has_exact_law(key[0]))

    @property
    def orders(self) -> OrderStudy:
        return OrderStudy(self.exact.values(), self.sampled.values())

    def exact_at(self, h: float) -> list[ExactCurve]:
        return [self.exact[name, h] for name in self.spec.scheme if (name, h) in self.exact]

    def sampled_at(self, h: float) -> list[SampledCurve]:
        return [self.sampled[name, h] for name in self.spec.scheme if (name, h) in self.sampled]

    def sampled_coefficient(self, name: str, h: float) -> SampledCoefficient | None:
        exact = self.exact | self.exact_halves
        sampled = self.sampled | self.sampled_halves
        whole, half = (name, h), (name, h / 2)
        if h in self.spec.halved and {whole, half} <= exact.keys() & sampled.keys():
            return SampledCoefficient(sampled[whole], sampled[half], (exact[whole], exact[half]))
        return None

    @property
    def paths_done(self) -> int:
        return sum(curve.tally.paths for curve in (self.sampled | self.sampled_halves).values())

    @cached_property
    def notes(self) -> list[str]:
        """The notes on the first h, from the sampled curves where there are any."""
        spec, exact = self.spec, self.exact_at(self.h)
        curves: Mapping[CurveKey, Curve] = self.exact | self.sampled
        main = [curves[key] for key in spec.curves if key in curves and key[1] == self.h]
        solver = solver_notes(spec, exact or main, list(self.theory.values()))
        return rejection_notes(spec, main) + window_notes(spec, main) + solver

    def spec_so_far(self) -> TransientSpec:
        most = max((curve.tally.paths for curve in self.sampled.values()), default=self.spec.paths)
        return replace(self.spec, paths=most)

    def result(self) -> Result[Entry]:
        spec, curves = self.spec, self.curves
        study = OrderStudy(curves)

        def sweep(name: str, measure: str) -> Sweep:
            return study.exact(name, study.times[-1], measure) if study.times.size else NO_SWEEP

        notes = horizon_notes(spec, spec.h) + rejection_notes(spec, curves)
        notes += window_notes(spec, curves) + solver_notes(spec, curves) + spec.notes
        entries = tuple(map(transient_entry, curves))
        slopes = slopes_of(spec.scheme, sweep)
        return TransientResult(spec.to_fields(), entries, notes, slopes, _snapshot=self)


SnapshotType = TypeVar("SnapshotType", bound=TransientSnapshot, covariant=True)


class TransientWork(Work[SnapshotType, CurveStream]):
    snapshot_type = TransientSnapshot

    def solve(self) -> None:
        """Solve the first h before anything else, so that the main plot appears soonest."""
        first, *others = self.published.spec.h
        self._solve_laws(first)
        self._schedule_theory()
        for h in self.published.spec.extra_steps + others:
            self.run.solve(partial(self._solve_laws, h))

    def plan(self) -> Iterator[tuple[CurveKey, CurveStream]]:
        snapshot, spec = self.published, self.published.spec
        exact = snapshot.exact | snapshot.exact_halves
        for key in spec.stream_keys if spec.method != "exact" else ():
            if key[1] in snapshot.laws and key not in self.streams:
                if self.run.purpose is not Purpose.PAGE:
                    yield key, stream_for(spec, key, spec.paths)
                # A page does not draw a C0 that is known to be zero.
                elif key[1] in spec.h or spec.scheme_named(key[0]).finite_time_order != 2:
                    yield key, resolving_stream(spec, key, exact.get(key))

    def snapshot(self) -> SnapshotType:
        snapshot, curves = self.published, dict[CurveKey, SampledCurve]()
        before = snapshot.sampled | snapshot.sampled_halves
        for key in snapshot.spec.stream_keys:
            if key in self.streams and (tally := self.streams[key].result):
                # An unchanged curve keeps its object, and with it the intervals already worked out.
                if not (curve := before.get(key)) or curve.tally is not tally:
                    curve = sampled_curve(key, snapshot.laws[key[1]], tally)
                curves[key] = curve
        halves = {key: curves.pop(key) for key in list(curves) if key[1] not in snapshot.spec.h}
        self.published = replace(snapshot, sampled=curves, sampled_halves=halves)
        return self.published

    def _solve_laws(self, h: float) -> None:
        spec = self.published.spec
        remembered = self.run.pool.cache.remembered
        problem = spec.problem
        steps = spec.recorded_steps(h)
        times = spec.recorded_times(h)
        reference = None if problem.planar else remembered(fokker_planck_law, problem, times)
        law = reference.law if reference else remembered(plane_law, problem, times)
        exact = {}
        if reference and (
            spec.method == "exact" or spec.halved or self.run.purpose >= Purpose.PLOTS
        ):
            for name in filter(spec.has_exact_law, spec.scheme):
                own = remembered(scheme_law, problem, spec.scheme_named(name), h, steps)
                exact[name, h] = ExactCurve(name, h, law, own)
        # The first h is solved before the others begin.
        first = self.published.reference or reference
        whole, half = (exact, {}) if h in spec.h else ({}, exact)
        self.publish(
            lambda snapshot: replace(
                snapshot,
                laws=snapshot.laws | {h: law},
                exact=snapshot.exact | whole,
                exact_halves=snapshot.exact_halves | half,
                reference=first,
            )
        )

    def _schedule_theory(self) -> None:
        if self.run.purpose >= Purpose.PLOTS and not self.published.spec.problem.planar:
            self.run.solve(self._solve_theory, Priority.NEXT)

    def _solve_theory(self) -> None:
        snapshot, problem = self.published, self.published.spec.problem
        theory = self._theory_at(snapshot.h, snapshot.times)
        gap = None
        gibbs = None
        walkers = {}
        if self.run.purpose is Purpose.PAGE:
            gap = self.run.pool.cache.remembered(spectral_gap, problem)
            points = np.linspace(*problem.window, _GIBBS_POINTS)
            gibbs = gibbs_law(problem, points).values["density"]
            walkers = self._walkers()
        self.publish(
            lambda snapshot_so_far: replace(
                snapshot_so_far,
                theory=theory,
                gap=gap or snapshot_so_far.gap,
                gibbs=gibbs,
                walkers=walkers,
            )
        )

    def _theory_at(self, h: float, times: Floats) -> dict[str, Coefficient]:
        spec = self.published.spec
        remembered = self.run.pool.cache.remembered
        return {
            name: remembered(coefficient_of, spec.problem, spec.scheme_named(name), h, times)
            for name in spec.scheme
        }

    def _walkers(self) -> dict[str, Floats]:
        spec, h = self.published.spec, self.published.h
        how = h, spec.recorded_steps(h), spec.seed
        walk = partial(self.run.pool.cache.remembered, walker_positions, spec.problem)
        return {name: walk(spec.scheme_named(name), *how) for name in spec.scheme}


WORK = TransientWork
