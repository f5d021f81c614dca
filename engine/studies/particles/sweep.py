"""Every scheme at every step size: their fitted orders, and the horizon that resolves an error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...analysis.estimate import Estimate
from ...analysis.fits import Sweep
from ...model import timeline
from ...model.rounding import round_significant
from ...specs.study import CurveKey
from .points import ParticlePoint
from .spec import ParticleSpec

# An error is resolved about when it is this many times the noise floor.
_ERROR_OVER_NOISE = 1.5


@dataclass(frozen=True)
class ParticleSweep:
    """Every run, at one time since the equilibration."""

    spec: ParticleSpec
    time: float
    # What the points are compared with: one long run, or each h's fine run, the finest first.
    baselines: Sequence[ParticlePoint]
    points: Mapping[CurveKey, ParticlePoint]

    @property
    def baseline(self) -> ParticlePoint:
        return self.baselines[0]

    @property
    def length(self) -> float:
        """The time that the averages cover."""
        if self.spec.coupled:
            return timeline.step_count(self.time, self.spec.window) * self.spec.window
        return max(0.0, self.time - self.spec.burn_in)

    def of_scheme(self, scheme: str) -> list[ParticlePoint]:
        return [self.points[scheme, h] for h in sorted(self.spec.h)]

    def l2_sweep(self, scheme: str) -> Sweep:
        sweep = Sweep.of(sorted(self.spec.h), [point.l2[0] for point in self.of_scheme(scheme)])
        # Long runs all share one baseline's noise. In windows, each h has a fine run of its own.
        return replace(sweep, independent=self.spec.coupled)

    def temperature_sweep(self, scheme: str) -> Sweep:
        errors = [point.temperature_error[0] for point in self.of_scheme(scheme)]
        return Sweep.of_signed(sorted(self.spec.h), errors)

    def resolving_horizon(self, point: ParticlePoint) -> float:
        """Roughly the horizon that would resolve a radial error. NaN unless it is a bound."""
        error = point.l2[0]
        if error.excludes_zero or not np.isfinite(error.high):
            return math.nan
        expected = np.fmin(error.high / 2, self._l2_per_offset * self._temperature_offset(point))
        horizon = self.length * max(2, (_ERROR_OVER_NOISE * point.l2.noise[0] / expected) ** 2)
        return round_significant(horizon, 1)

    @cached_property
    def _l2_per_offset(self) -> float:
        """The ratio of the radial error to the temperature's, fitted by least squares."""
        rows = [
            (p.l2.value[0], p.l2.high[0], self._temperature_offset(p)) for p in self.points.values()
        ]
        values, bounds, offsets = np.reshape([r for r in rows if np.isfinite(r).all()], (-1, 3)).T
        if not offsets.any():
            return math.nan
        # If no error is resolved yet, the fit is zero, and the tightest upper bound is used
        # instead.
        return float(min(values @ offsets / (offsets @ offsets) or math.inf, *(bounds / offsets)))

    def _temperature_offset(self, point: ParticlePoint) -> float:
        """How far a point's temperature is from the baseline's, or the noise in that if larger."""
        base = point.baseline or point
        apart = point.temperature_error.value[0] - base.temperature_error.value[0]
        noise = math.hypot(point.temperature_stderr, base.temperature_stderr)
        return float(np.maximum(abs(apart), noise + 1e-12))


def ratio_of(larger: Estimate, smaller: Estimate) -> Estimate:
    """The ratio of two errors' sizes.

    They may share noise, so its interval is the widest that theirs allow.
    """
    above, below = larger.magnitude(), smaller.magnitude()
    with np.errstate(divide="ignore", invalid="ignore"):
        return Estimate(above.value / below.value, above.low / below.high, above.high / below.low)
