"""What a long-time run of overdamped dynamics solves, and its snapshot."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from ...exact.stationary import stationary_law
from ...model.dynamics import Dynamics
from ...model.potentials.line import HARMONIC
from ...results.result import slopes_of
from ...specs.study import CurveKey
from .harmonic import Moments, has_closed_forms, solve_moments
from .notes import all_notes
from .points import ExactPoint, solve_point, sweep_of
from .result import StationaryResult, stationary_entry
from .spec import StationarySpec
from .sweep import LongSnapshot, LongWork


@dataclass(frozen=True, kw_only=True)
class StationarySnapshot(LongSnapshot[ExactPoint]):
    spec: StationarySpec
    # For the harmonic potential, at the step sizes that have been looked at.
    moments: Mapping[CurveKey, Moments] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        return all_notes(self.spec, self.exact_in_order, list(self.sampled.values()))

    def result(self) -> StationaryResult:
        spec = self.spec
        points = [self.points[key] for key in self.spec.curves]
        entries = tuple(stationary_entry(point, bool(spec.observable)) for point in points)
        gibbs = self.gibbs.probabilities
        mean = float(self.gibbs.mean.value[0])
        slopes = slopes_of(spec.scheme, partial(sweep_of, points))
        notes = self.notes + spec.notes
        return StationaryResult(
            spec.to_fields(),
            entries,
            notes,
            slopes,
            gibbs,
            observable_mean=mean if spec.observable else None,
            _snapshot=self,
        )


class StationaryWork(LongWork[StationarySnapshot]):
    snapshot_type = StationarySnapshot

    def solve_step_size(self, h: float) -> None:
        spec = self.published.spec
        solve = partial(self.run.pool.cache.remembered, stationary_law)
        point = partial(solve_point, solve=solve, for_sampling=spec.method == "sample")
        target = self.published.gibbs
        self.add(
            "exact",
            {
                (name, h): point(spec, name, h, target)
                for name in filter(spec.has_exact_law, spec.scheme)
            },
        )

    def solve_details(self, h: float) -> None:
        """The mean and variance against time, if the potential is the harmonic one."""
        if self.published.spec.problem.dynamics == Dynamics(HARMONIC, self.published.spec.sigma):
            self.run.submit(partial(self._solve_moments, h))

    def _solve_moments(self, h: float) -> None:
        spec = self.published.spec
        names = [name for name in spec.scheme if has_closed_forms(spec, name)]
        self.add("moments", {(name, h): solve_moments(spec, name, h) for name in names})


WORK = StationaryWork
