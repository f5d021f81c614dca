"""Orders of convergence and decay rates, by least squares on the resolved errors' logarithms."""

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model.arrays import Floats
from .estimate import Estimate

_FEWEST_DECAY_POINTS = 3
# A line of lower order is too flat to extrapolate below the sweep.
_LEAST_ORDER = 0.5
# Errors with a lower slope are not said to converge.
_FLAT_SLOPE = 0.2
# Errors follow a power law if the slope between any two is within this share of the fitted one.
_SLOPE_TOLERANCE = 0.25
# The smallest steps alone must be straighter, since any curve is nearly straight over a short part.
_PART_TOLERANCE, _FEWEST_IN_PART = 0.06, 3
# The test for a power law compares many pairs, so it widens each 95% interval by this factor.
_WIDENING = 1.5


@dataclass(frozen=True)
class Slope:
    """A least-squares slope, and the margin that the points' own intervals give it."""

    value: float
    margin: float
    points: int


class Obstacle(enum.Enum):
    """Why some or all of a sweep's errors give no order. The values are short enough for a cell."""

    ONE_STEP = "one step size"
    UNRESOLVED = "not resolved"
    SIGN_CHANGE = "changes sign"
    FLAT = "does not fall"
    CURVED = "no power law"


_EXPLANATIONS = {
    Obstacle.ONE_STEP: "there is only one step size",
    Obstacle.UNRESOLVED: "too few of the errors are resolved",
    Obstacle.SIGN_CHANGE: "the error changes sign",
    Obstacle.FLAT: "the error does not fall steadily as h falls",
    Obstacle.CURVED: "the errors do not follow a power law",
}


@dataclass(frozen=True)
class Order:
    """An order of convergence, or why there is none.

    With both a `slope` and an `obstacle`, the slope is that of the step sizes below the obstacle.
    """

    slope: Slope | None
    obstacle: Obstacle | None = None

    @property
    def remark(self) -> str:
        """Any caveat on the order, as a phrase. It is empty for a plain power law."""
        if self.obstacle and self.slope:
            return (
                f"fitted to the {self.slope.points} smallest resolved step sizes; "
                f"beyond them {_EXPLANATIONS[self.obstacle]}"
            )
        if self.obstacle:
            return f"no order, as {_EXPLANATIONS[self.obstacle]}"
        if self.slope and self.slope.points == 2:
            return "fitted to two step sizes, which cannot show that the errors follow a power law"
        return ""


def fitted_line(step_sizes: Floats, errors: Estimate, independent: bool = True) -> Slope | None:
    """The slope of log error against log h, whether or not the points lie on a line.

    Points that share noise get the widest margin.
    """
    # At a smaller h than an unresolved error, a barely resolved one is probably noise that came out
    # high. So it is used only if its interval is half as wide as resolution needs.
    unresolved = np.isfinite(errors.high) & ~errors.resolved
    beyond = step_sizes > step_sizes[unresolved].max(initial=0)
    used = errors.resolved & (beyond | (errors.high - errors.low < errors.value / 2))
    if used.sum() < 2:
        return None
    return _log_slope(np.log(step_sizes[used]), errors[used], independent)


def _is_power_law(step_sizes: Floats, errors: Estimate, slope: Slope, tolerance: float) -> bool:
    """Whether every two errors, even those that are only bounded, allow a slope near this one."""
    low = np.maximum(errors.value - _WIDENING * (errors.value - errors.low), 0)
    high = errors.value + _WIDENING * (errors.high - errors.value)
    smaller, larger = np.triu_indices(step_sizes.size, 1)
    widths = np.log(step_sizes[larger] / step_sizes[smaller])
    with np.errstate(all="ignore"):
        flattest = np.log(low[larger] / high[smaller]) / widths
        steepest = np.log(high[larger] / low[smaller]) / widths
    allowed = tolerance * abs(slope.value) + slope.margin
    return not np.any((flattest > slope.value + allowed) | (steepest < slope.value - allowed))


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
    """The sizes of one scheme's errors at one time, by increasing h."""

    step_sizes: Floats
    errors: Estimate
    independent: bool = True
    # The index of the first error whose sign differs from that at the smallest h, if there is one.
    sign_change: int | None = None

    @classmethod
    def of(cls, step_sizes: list[float], errors: list[Estimate]) -> "Sweep":
        columns = np.array([(e.value, e.low, e.high) for e in errors]).reshape(-1, 3).T
        return cls(np.array(step_sizes), Estimate(*columns))

    @classmethod
    def of_signed(cls, step_sizes: list[float], errors: list[Estimate]) -> "Sweep":
        """Build a sweep from errors that may have either sign."""
        sweep = cls.of(step_sizes, errors)
        # One interval in twenty excludes zero by chance, so only a resolved error has a sign.
        places = np.flatnonzero(sweep.errors.resolved)
        signs = np.sign(sweep.errors.value[places])
        change = next(iter(places[signs != signs[:1]].tolist()), None)
        return replace(sweep, errors=sweep.errors.magnitude(), sign_change=change)

    @cached_property
    def order(self) -> Order:
        """The order of all the errors if they follow a power law, or else of the smallest steps."""
        count = self.step_sizes.size
        if count == 1:
            return Order(None, Obstacle.ONE_STEP)
        if self.sign_change is None:
            whole = self._order_of_first(count, _SLOPE_TOLERANCE)
        else:
            whole = Order(None, Obstacle.SIGN_CHANGE)
            count = self.sign_change
        if whole.obstacle in (None, Obstacle.UNRESOLVED):
            return whole
        for size in range(count, _FEWEST_IN_PART - 1, -1):
            slope = self._order_of_first(size, _PART_TOLERANCE).slope
            if slope and slope.points >= _FEWEST_IN_PART:
                beyond = Obstacle.CURVED if self.sign_change is None else Obstacle.SIGN_CHANGE
                return Order(slope, beyond)
        return whole

    @property
    def slope(self) -> Slope | None:
        return self.order.slope

    def _order_of_first(self, count: int, tolerance: float) -> Order:
        step_sizes, errors = self.step_sizes[:count], self.errors[:count]
        slope = fitted_line(step_sizes, errors, self.independent)
        if slope and slope.value + slope.margin < _FLAT_SLOPE:
            return Order(None, Obstacle.FLAT)
        if not slope or slope.value < _FLAT_SLOPE:
            return Order(None, Obstacle.UNRESOLVED)
        if not _is_power_law(step_sizes, errors, slope, tolerance):
            return Order(None, Obstacle.CURVED)
        return Order(slope)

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


def order_fields(sweeps: Mapping[str, Sweep]) -> dict[str, Any]:
    """A result's fields for these sweeps: each one's order, its margin, and any remark on it."""
    fields, remarks = dict[str, Any](), dict[str, str]()
    for name, sweep in sweeps.items():
        slope = sweep.slope or Slope(math.nan, math.nan, 0)
        fields |= {name: slope.value, f"{name}_margin": slope.margin}
        if sweep.step_sizes.size and sweep.order.remark:
            remarks[name] = sweep.order.remark
    return fields | {"remarks": remarks}
