"""The cost of reaching a target error with one long run.

A run of length T takes T/h steps, and has the mean square L2 error bias(h)² + v(h)/T, where v is
the asymptotic variance.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats
from ...schemes.estimators import Estimator
from .points import ExactPoint, SampledPoint

TARGET_RANGE = (1e-7, 0.1)
# Shorter runs are timed mostly for their set-up.
_SHORTEST_TIMING = 0.02
# Step sizes to try, as fractions of the sweep's smallest.
_EXTRAPOLATED = np.geomspace(1e-8, 1, 1600, endpoint=False)
_INTERPOLATED = 400


@dataclass(frozen=True)
class Plan:
    """One scheme's cheapest way to reach a target error."""

    scheme: str
    forces_per_step: int
    # The step size whose bias alone is the target. None if the whole sweep stays below that.
    largest_h: float | None
    # The cheapest step size, and its run.
    h: float
    length: float

    @property
    def steps(self) -> float:
        return self.length / self.h

    @property
    def force_evaluations(self) -> float:
        return self.steps * self.forces_per_step


class Planner:
    """Plans for one scheme, between and below the stable, resolved points of its sweep."""

    def __init__(self, estimator: Estimator, points: Iterable[ExactPoint]) -> None:
        self._estimator, scheme = estimator, estimator.name
        rows = [
            (point.h, 0.0 if point.unbiased else point.l2.value[0], point.law.asymptotic_variance)
            for point in points
            if point.scheme == scheme and point.resolved
        ]
        self.swept = np.array(sorted(rows)).reshape(-1, 3).T
        self._dense = self._filled_in(*self.swept) if rows else self.swept

    @property
    def step_sizes(self) -> Floats:
        return self.swept[0]

    def plan(self, target: float) -> Plan | None:
        h, bias, variance = self._dense
        # Past the first step size that misses the target, a smaller bias is an accident.
        allowed = int(np.append(bias >= target, True).argmax())
        if not allowed:
            return None
        lengths = variance[:allowed] / (target**2 - bias[:allowed] ** 2)
        best = (lengths / h[:allowed]).argmin()
        largest = float(h[allowed - 1]) if allowed < h.size else None
        return Plan(
            self._estimator.name,
            self._estimator.force_evaluations,
            largest,
            float(h[best]),
            float(lengths[best]),
        )

    def least_error(self, steps: Floats, extrapolate: bool) -> tuple[Floats, Floats]:
        """For each number of steps, the least error and the step size that gives it."""
        h, bias, variance = self._dense if extrapolate else self.swept
        squares = bias**2 + variance / (h * steps[:, None])
        return np.sqrt(squares.min(axis=1)), h[squares.argmin(axis=1)]

    def _filled_in(self, h: Floats, bias: Floats, variance: Floats) -> Floats:
        between = np.geomspace(h[0], h[-1], _INTERPOLATED)
        inside = [
            np.exp(np.interp(np.log(between), np.log(h), np.log(np.maximum(y, 1e-300))))
            for y in (bias, variance)
        ]
        if not bias[0]:
            return np.array([between, *inside])
        # Below the sweep the bias follows the scheme's order. The variance is nearly linear in h,
        # as each step adds its own to that of the continuous path.
        below, derived = h[0] * _EXTRAPOLATED, self._estimator.long_time_order
        order = 1 if derived is None else derived
        slope = (variance[1] - variance[0]) / (h[1] - h[0]) if h.size > 1 else 0.0
        floor = np.clip(variance[0] - slope * h[0], 0.02 * variance[0], variance[0])
        outside = bias[0] * _EXTRAPOLATED**order, floor + (variance[0] - floor) * _EXTRAPOLATED
        return np.concatenate([[below, *outside], [between, *inside]], axis=1)


def seconds_per_step(points: Sequence[SampledPoint], scheme: str) -> float | None:
    """Processor time for one replica's step, measured on the runs so far."""
    runs = [point.run for point in points if point.scheme == scheme and point.stable]
    seconds = sum(run.seconds for run in runs)
    steps = sum(run.steps * run.lanes for run in runs)
    return seconds / steps if seconds > _SHORTEST_TIMING else None
