"""What the study of a scheme solves. It samples nothing."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Generic, TypeVar

import numpy as np

from ...exact import lagrange
from ...exact.cancellation import within
from ...exact.coefficient import plateaus
from ...exact.fokker_planck import fokker_planck_law
from ...exact.stationary import stationary_law
from ...exact.transfer import scheme_law
from ...model import timeline
from ...running.priority import Priority
from ...running.streams import Stream
from ...running.work import Work
from ...schemes.series.dimensions import orders_in_the_plane
from ...schemes.stability import stability_limit
from ...specs.study import StreamKey
from ...specs.support import derivation_in
from ..stationary.points import ExactPoint, solve_target
from ..transient.curves import ExactCurve
from ..transient.theory import coefficient_of
from . import verdict
from .analysis import SchemeAnalysis
from .result import SchemeResult, SchemeSlopes, scheme_entry
from .scan import scale_for, scan
from .verdict import all_notes

T = TypeVar("T")

# Limits on the CPU time for a typed step: for each solve, and the total after which none begins.
_SECONDS_EACH, _SECONDS_IN_ALL = 2.5, 5.0


@dataclass(frozen=True, kw_only=True)
class SchemeSnapshot(SchemeAnalysis):
    @cached_property
    def notes(self) -> list[str]:
        return all_notes(self)

    def result(self) -> SchemeResult:
        spec, derivation = self.spec, self.derivation
        assert derivation

        def slopes(name: str) -> SchemeSlopes:
            orders = {"finite_time": self.order(name, False), "long_time": self.order(name, True)}
            finite, long = (o.slope.value if o.slope else math.nan for o in orders.values())
            remarks = {kind: order.remark for kind, order in orders.items() if order.remark}
            return SchemeSlopes(finite, long, remarks)

        return SchemeResult(
            spec.to_fields(),
            tuple(scheme_entry(self, key) for key in spec.curves),
            self.notes + spec.table_notes,
            finite_time_order=verdict.order_of(self, long=False),
            long_time_order=verdict.order_of(self, long=True),
            derived=derivation.derived,
            any_dimension=verdict.in_any_dimension(self),
            planar_orders=self.planar_orders,
            reason=derivation.reason,
            force_evaluations=spec.studied_scheme.force_evaluations,
            implicit=spec.studied_scheme.implicit,
            stability_limit=self.stability_limit,
            b0=str(derivation.b0) if derivation.b0 else None,
            startup_operator=str(derivation.startup) if derivation.startup else None,
            raising_values=[
                dict(vars(rise)) for each in self.scans.values() for rise in each.rises
            ],
            slopes={name: slopes(name) for name in spec.scheme},
            times=spec.times,
            c0={name: self.theory[name].c0 for name in spec.scheme if name in self.theory},
            _snapshot=self,
        )


@dataclass(frozen=True)
class _Timed(Generic[T]):
    # A tuple of the solve's result, which may itself be None; or None if the time ran out.
    outcome: tuple[T] | None
    seconds: float


def _timed(solve: Callable[..., T], *arguments: object) -> _Timed[T]:
    # Compile first, so that compiling does not count against the step's time.
    lagrange.compiled()
    began = time.thread_time()
    outcome = within(_SECONDS_EACH, lambda: (solve(*arguments),))
    return _Timed(outcome, time.thread_time() - began)


class SchemeWork(Work[SchemeSnapshot, Stream]):
    snapshot_type = SchemeSnapshot

    _spent = 0.0

    def solve(self) -> None:
        spec = self.published.spec
        derivation = derivation_in(spec.problem.dynamics, spec.studied_scheme)
        limit = self._solved(
            spec.studied_scheme.name, stability_limit, spec.studied_scheme, spec.sigma
        )
        limit = np.nan if limit is None else limit
        planar = None
        if spec.problem.dynamics.plain:
            planar = self._solved(
                spec.studied_scheme.name, orders_in_the_plane, spec.studied_scheme
            )
        self.publish(
            lambda old: replace(
                old, derivation=derivation, planar_orders=planar, stability_limit=limit
            )
        )
        self._solve_scheme(spec.studied_scheme.name)
        for name in spec.scheme[:-1]:
            self.run.solve(partial(self._solve_scheme, name), Priority.NEXT)

    def plan(self) -> list[tuple[StreamKey, Stream]]:
        return []

    def snapshot(self) -> SchemeSnapshot:
        return self.published

    def _solve_scheme(self, name: str) -> None:
        # Without a series C0 is extrapolated, which is slow, and must not keep the orders waiting.
        if self.published.spec.scheme_named(name).finite_time_order is None:
            first, then = self._solve_orders, self._solve_theory
        else:
            first, then = self._solve_theory, self._solve_orders
        first(name)
        self.run.solve(partial(then, name), Priority.NEXT)

    def _solve_theory(self, name: str) -> None:
        spec = self.published.spec
        how = spec.problem, spec.scheme_named(name), max(spec.h), spec.times
        if theory := self._solved(name, coefficient_of, *how):
            self._keep("theory", name, theory)

    def _solve_orders(self, name: str) -> None:
        spec = self.published.spec
        remembered = self.run.pool.cache.remembered
        problem = spec.problem
        scheme = spec.scheme_named(name)
        solved = partial(self._solved, name)
        if name == spec.studied_scheme.name:
            if scheme.error_operator and problem.potential.smooth:
                plateau = plateaus(problem, [scheme.error_operator])[0]
                self.publish(lambda snapshot: replace(snapshot, plateau=plateau))
            for parameter, value in scheme.typed.values if scheme.typed else ():
                others = tuple(each for each in spec.scheme_values.items() if each[0] != parameter)
                if scanned := solved(scan, problem, spec.step, others, parameter, scale_for(value)):
                    self._keep("scans", parameter, scanned)
        target = remembered(solve_target, problem)
        # Solve the smallest h first: those give the slope, and a bad step is slowest at the
        # largest.
        for h in sorted(spec.h):
            steps = np.array([round(spec.time / h)])
            reference = remembered(fokker_planck_law, problem, timeline.times_of(steps, h)).law
            if law := solved(scheme_law, problem, scheme, h, steps):
                self._keep("early", (name, h), ExactCurve(name, h, reference, law))
            if limit := solved(stationary_law, problem, scheme, h, 0):
                self._keep("late", (name, h), ExactPoint(name, h, target, limit, 0))

    def _keep(self, part: str, key: object, value: object) -> None:
        self.publish(
            lambda snapshot: replace(snapshot, **{part: getattr(snapshot, part) | {key: value}})
        )

    def _solved(self, name: str, solve: Callable[..., T], *arguments: object) -> T | None:
        """Return `solve(*arguments)`, cached, or None if a typed step runs out of time."""
        remembered = self.run.pool.cache.remembered
        if not self.published.spec.scheme_named(name).typed:
            return remembered(solve, *arguments)
        timed: _Timed[T] = _Timed(None, 0)
        if self._spent < _SECONDS_IN_ALL:
            timed = remembered(_timed, solve, *arguments)
        self._spent += timed.seconds
        if not timed.outcome:
            self.publish(lambda snapshot: replace(snapshot, out_of_time=True))
            return None
        return timed.outcome[0]


WORK = SchemeWork
