"""The settings of the long-time study."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from ...model.potentials import Potential
from ...model.reading import fields
from ...model.reading.fields import H_RANGE, read_number
from ...model.rounding import round_significant
from ...schemes.estimators import ESTIMATORS
from ...schemes.own import definitions
from ...schemes.variants import VARIANTS
from ...specs import settings as shared
from ...specs import spec as common
from ...specs.settings import Given, declared
from ...specs.spec import Spec
from ...specs.study import Fields

if TYPE_CHECKING:
    from .integrator import LevelIntegrator

DEFAULT_BINS = 100
DEFAULT_PLANAR_BINS = 21

HORIZON_RANGE = (1e-6, 1e12)

_DEFAULT_STEPS = 5e6


@dataclass(frozen=True)
class LongSpec(Spec):
    """`horizon` is the time that each replica is averaged over, after its burn-in."""

    settings = Spec.settings | declared(shared.AVERAGED, shared.REPLICAS)

    replicas: int

    @property
    def footprint(self) -> int:
        """Each replica has its counts and its histogram, before a chunk and after."""
        return 8 * 4 * len(self.curves) * self.replicas * self.problem.bins

    @abstractmethod
    def integrators(self, name: str, h: float) -> list["LevelIntegrator"]:
        """The levels of one curve's long run."""


@dataclass(frozen=True)
class StationarySpec(LongSpec):
    """Long runs of Brownian dynamics, whose histograms are compared with the Gibbs law."""

    name = "stationary"
    summary = "long-time histogram error against h"
    settings = (
        LongSpec.settings
        | shared.DYNAMICS
        | declared(
            shared.schemes_from([*ESTIMATORS, *VARIANTS]),
            shared.H.but(chosen=f"{common.DEFAULT_SWEEP_SIZE} sizes, set by the potential"),
            shared.BINS.but(chosen=f"{DEFAULT_BINS}, or {DEFAULT_PLANAR_BINS} in two dimensions"),
            shared.DEFINE,
            shared.OBSERVABLE.but(chosen="none"),
        )
    )

    # The observable whose long-time mean is measured too, if any.
    observable: str | None = field(default=None, kw_only=True)

    @classmethod
    def _from(cls, given: Given) -> Self:
        bins = DEFAULT_BINS, DEFAULT_PLANAR_BINS
        posed, typed = common.read_posed(definitions(given["define"]), bins, given)
        chosen = posed.problem.potential
        h = fields.given(given["h"], common.sweep(chosen.default_sweep_start))
        runs = common.read_runs(
            [*ESTIMATORS, *VARIANTS], given["scheme"], h, chosen.units.times(H_RANGE), typed
        )
        horizon = fields.given(given["horizon"], default_horizon(chosen))
        end = read_number("horizon", horizon, *chosen.units.times(HORIZON_RANGE))
        common.check_steps(runs["h"], end, common.MAX_LONG_STEPS)
        problem = common.problem_fields(posed, given)
        observable = None if given["observable"] is None else posed.problem.observable.name
        return cls(
            **runs, **problem, horizon=end, replicas=given["replicas"], observable=observable
        )

    def to_fields(self) -> Fields:
        return {name: v for name, v in super().to_fields().items() if v or name != "observable"}

    def integrators(self, name: str, h: float) -> list["LevelIntegrator"]:
        from ...sampling.binding import OverdampedStep
        from ...sampling.stages import Observed
        from .integrator import LevelIntegrator

        report = Observed(self.problem.observable.value) if self.observable else None
        return [
            LevelIntegrator(
                OverdampedStep(self.problem, h / level.substeps, level.scheme, report=report),
                level.substeps,
                level.weight,
            )
            for level in self.estimator(name).levels
        ]


def default_horizon(potential: Potential) -> float:
    return round_significant(_DEFAULT_STEPS * potential.default_sweep_start, 3)
