"""A finite-time spec in two dimensions, with the long runs that go with it."""

from dataclasses import dataclass, fields, replace
from typing import cast

from ...specs.settings import REPLICAS
from ...specs.spec import Spec, sweep
from ...specs.study import Fields
from ..stationary.spec import StationarySpec
from ..transient.spec import DEFAULT_PATHS, MAX_STEPS, TransientSpec

_STEPS_PER_REPLICA = 2**26
_SWEEP = 4, 2**0.5


@dataclass(frozen=True)
class PlaneSpec(TransientSpec):
    """The settings of the page in two dimensions: a finite-time study, and `long` runs.

    A link or a file holds one study, so it holds the finite-time one.
    """

    long: StationarySpec
    # Whether it was opened from a file of long runs.
    from_long_runs: bool

    @classmethod
    def of(cls, finite: TransientSpec) -> "PlaneSpec":
        """Add long runs to a finite-time spec: at its first h, and at a few larger steps."""
        h = finite.h[0]
        long = StationarySpec(**_shared(finite), replicas=cast(int, REPLICAS.default))
        long = replace(long, h=tuple(sweep(h, *_SWEEP)), horizon=_STEPS_PER_REPLICA * h)
        return cls(**vars(replace(finite, h=(h,))), long=long, from_long_runs=False)

    @classmethod
    def around(cls, long: StationarySpec) -> "PlaneSpec":
        """Add a finite-time study to a spec of long runs, at their smallest h."""
        h, problem = min(long.h), long.problem
        horizon = min(max(problem.potential.default_horizon, h), MAX_STEPS * h)
        shared = _shared(replace(long, h=(h,), horizon=horizon))
        phi = problem.observable.name
        finite = TransientSpec(**shared, observable=phi, times=None, paths=DEFAULT_PATHS)
        return cls(**vars(finite), long=long, from_long_runs=True)

    def to_fields(self) -> Fields:
        return {n: v for n, v in super().to_fields().items() if n not in ("long", "from_long_runs")}

    @property
    def footprint(self) -> int:
        return super().footprint + self.long.footprint


def _shared(spec: Spec) -> Fields:
    return {part.name: getattr(spec, part.name) for part in fields(Spec)}
