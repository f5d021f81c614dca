"""The finite-time work, with C0 for every curve."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...exact.coefficient import Coefficient
from ...exact.generator import spectral_gap
from ..transient.notes import horizon_notes, rejection_notes, solver_notes
from ..transient.work import TransientSnapshot, TransientWork
from .result import CoefficientCurve, CoefficientResult, coefficient_entry, remainder_notes


@dataclass(frozen=True, kw_only=True)
class CoefficientSnapshot(TransientSnapshot):
    # By h and scheme. At the spec's times if it has any, since C0 is defined at any time.
    coefficients: dict[float, dict[str, Coefficient]] = field(default_factory=dict)

    @property
    def compared(self) -> list[CoefficientCurve]:
        return [
            CoefficientCurve(
                self.coefficients[c.h][c.scheme], c, self.sampled_coefficient(c.scheme, c.h)
            )
            for c in self.curves
        ]

    def result(self) -> CoefficientResult:
        assert self.gap
        spec, curves, compared = self.spec, self.curves, self.compared
        notes = horizon_notes(spec, spec.h) + rejection_notes(spec, curves)
        notes += solver_notes(spec, curves, [each.theory for each in compared]) + spec.notes
        notes += remainder_notes(compared)
        entries = tuple(map(coefficient_entry, compared))
        gap = self.gap.value if self.gap.resolved else math.nan
        return CoefficientResult(spec.to_fields(), entries, notes, gap, _snapshot=self)


class CoefficientWork(TransientWork[CoefficientSnapshot]):
    snapshot_type = CoefficientSnapshot

    def _schedule_theory(self) -> None:
        if self.published.spec.times:
            super()._schedule_theory()
        for h in self.published.spec.h:
            self.run.solve(partial(self._solve_coefficients, h))
        gap = spectral_gap(self.published.spec.problem)
        self.publish(lambda snapshot: replace(snapshot, gap=gap))

    def _solve_coefficients(self, h: float) -> None:
        spec = self.published.spec
        by_scheme = self._theory_at(
            h, np.array(spec.times) if spec.times else spec.recorded_times(h)
        )
        self.publish(
            lambda snapshot: replace(snapshot, coefficients=snapshot.coefficients | {h: by_scheme})
        )
        if h == spec.h[0] and not spec.times:
            self.publish(lambda snapshot: replace(snapshot, theory=by_scheme))


WORK = CoefficientWork
