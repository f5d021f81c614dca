"""Orders of convergence and decay rates, by least squares on the resolved errors' logarithms."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats
from .estimate import Estimate

_FEWEST_DECAY_POINTS = 3
# A line of lower order is too flat to extrapolate below the sweep.
_LEAST_ORDER = 0.5


@dataclass(frozen=True)
class Slope:
    """A least-squares slope, and the margin that the points' own intervals give it."""

    value: float
    margin: float
    points: int


def fitted_order(step_sizes: Floats, errors: Estimate, independent: bool = True) -> Slope | None:
    """The slope of log error against log h. Points that share noise get the widest margin."""
    # Below an unresolved point, one that is barely sharp is so because its noise fell high.
    unresolved = np.isfinite(errors.high) & ~errors.resolved
    beyond = step_sizes > step_sizes[unresolved].max(initial=0)
    used = errors.resolved & (beyond | (errors.high - errors.low < errors.value / 2))
    if used.sum() < 2:
        return None
    return _log_slope(np.log(step_sizes[used]), errors[used], independent)


def fitted_decay_rate(times: Floats, values: Estimate) -> float | None:
    """The rate λ in |value| ≈ K exp(−λτ), over the last third of the resolved times.

    None if there are too few of them, or if the sign still changes there.
    """
    sharp = np.flatnonzero(values.resolved)
    if sharp.size < _FEWEST_DECAY_POINTS:
        return None
    late = sharp[-max(_FEWEST_DECAY_POINTS, sharp.size // 3) :]
    if np.ptp(np.sign(values.value[late])):
        return None
    return -_log_slope(times[late], values[late].magnitude()).value


def _log_slope(x: Floats, y: Estimate, independent: bool = True) -> Slope:
    weights = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
    margin = np.linalg.norm(weights * np.log(y.high / y.low) / 2, 2 if independent else 1)
    return Slope(float(weights @ np.log(y.value)), float(margin), x.size)


@dataclass(frozen=True)
class Sweep:
    """One scheme's errors at one time, by increasing h."""

    step_sizes: Floats
    errors: Estimate
    independent: bool = True

    @classmethod
    def of(cls, step_sizes: list[float], errors: list[Estimate]) -> "Sweep":
        columns = np.array([(e.value, e.low, e.high) for e in errors]).reshape(-1, 3).T
        return cls(np.array(step_sizes), Estimate(*columns))

    @property
    def slope(self) -> Slope | None:
        return fitted_order(self.step_sizes, self.errors, self.independent)

    def largest_step(self, target: float) -> Estimate:
        """The h at which the error first reaches `target`, by a power law through two points.

        The interval's ends are the step sizes known to meet and to miss the target. Each is NaN if
        there is none.
        """
        h, errors = self.step_sizes, self.errors
        # Past the first step size that misses the target, a smaller error is an accident.
        first = int(np.append(~(errors.high <= target), True).argmax())
        low = h[first - 1] if first else np.nan
        high = np.append(h[first:][~(errors.low[first:] <= target)], np.nan)[0]
        pair = slice(max(first - 1, 0), max(first + 1, 2))
        value = low if first < h.size else np.nan
        if errors.resolved[pair].sum() == 2:
            slope = _log_slope(np.log(h[pair]), errors[pair]).value
            if slope > (0 if first else _LEAST_ORDER):
                value = np.fmin(h[first] * (target / errors.value[first]) ** (1 / slope), high)
        return Estimate(*np.array([[value], [low], [high]]))


NO_SWEEP = Sweep.of([], [])
