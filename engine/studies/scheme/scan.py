"""Scans a typed step's parameter, for C0's long-time limit and the values that raise an order."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from ...analysis.estimate import Estimate
from ...exact.cancellation import stop_if_cancelled
from ...exact.coefficient import plateaus
from ...model.arrays import Floats
from ...model.problem import Problem
from ...model.reading.fields import SpecError
from ...schemes import Scheme
from ...schemes.base import ErrorOperator
from ...schemes.own import USUAL_NAME, typed_schemes
from ...schemes.series.defects import EVERY_STEP, Defects, defects_of
from ...schemes.series.orders import derive
from ...schemes.series.polynomials import NoSeries

REACH = 6
# The values that are tried, from −REACH to REACH. They are closest where parameters usually lie.
_PARTS = np.r_[-4 * REACH : 4 * REACH + 1] / 4, np.r_[-20:41] / 20, np.r_[:41] / 40
_GRID = np.unique(np.concatenate(_PARTS))
# Values at which no scheme gains an order by coincidence.
_GENERIC_VALUES = (0.6180339, 0.2718281, 1.4142013, 3.1413, -0.5772156)
_MOST_DIPS, _MOST_ITERATIONS = 8, 50
_KEPT_SCANS = 32

# Takes a parameter's value to the error terms that limit an order, or to None if the step has no
# series there.
Residual = Callable[[float], Mapping[tuple[float, int, int], float] | None]


@dataclass(frozen=True)
class Rise:
    """A parameter's value at which an order is higher than usual, and the two orders there."""

    parameter: str
    value: float
    finite_time_order: float
    long_time_order: float


@dataclass(frozen=True)
class Scan:
    values: Floats
    # C0 as τ → ∞ at each of them. NaN where there is none, or it is not known.
    plateaus: Estimate
    # The two orders at an ordinary value. None if they cannot be derived.
    usual: tuple[float, float] | None
    rises: tuple[Rise, ...]


def scale_for(value: float) -> float:
    """The power of ten by which the range is stretched, to hold the value."""
    return 10.0 ** math.ceil(math.log10(max(1, abs(value) / REACH)))


def scan(
    problem: Problem, text: str, others: tuple[tuple[str, float], ...], name: str, scale: float
) -> Scan:
    values, operators, usual, rises = _algebra(text, others, name, scale)
    columns = np.full((3, values.size), np.nan)
    if operators and problem.potential.smooth:
        limits = plateaus(problem, list(operators.values()))
        columns[:, list(operators)] = limits.value, limits.low, limits.high
    return Scan(values, Estimate(*columns), usual, rises)


@lru_cache(_KEPT_SCANS)
def _algebra(
    text: str, others: tuple[tuple[str, float], ...], name: str, scale: float
) -> tuple[Floats, Mapping[int, ErrorOperator], tuple[float, float] | None, tuple[Rise, ...]]:
    """The part of a scan that is the same for any problem, and is slow.

    Returns the values that were tried, B0 by the index of each value that has one, the orders at a
    generic value, and the values that raise them.
    """

    def scheme_at(value: float) -> Scheme | None:
        stop_if_cancelled()
        try:
            return typed_schemes({USUAL_NAME: text}, {**dict(others), name: value})[0]
        except SpecError:
            return None

    def orders_at(value: float) -> tuple[float, float] | None:
        # Bypass the cache, which so many schemes would flood.
        derivation = derive.__wrapped__(scheme) if (scheme := scheme_at(value)) else None
        if (
            not derivation
            or derivation.finite_time_order is None
            or derivation.long_time_order is None
        ):
            return None
        return derivation.finite_time_order, derivation.long_time_order

    @cache
    def defects_at(value: float, depth: int) -> Defects | None:
        try:
            return defects_of(scheme, depth) if (scheme := scheme_at(value)) else None
        except NoSeries:
            return None

    values, rises = scale * _GRID, dict[float, Rise]()
    usual = next(filter(None, (orders_at(scale * value) for value in _GENERIC_VALUES)), None)
    for kind, order in zip(("finite_time", "long_time"), usual or (), strict=False):

        def residual(value: float, kind: str = kind, order: float = order) -> dict | None:
            if not (defects := defects_at(value, max(1, math.ceil(order)))):
                return None
            return {k: v for k, v in getattr(defects, kind).items() if k[0] <= order}

        for zero in _zeros(residual, values.tolist()):
            if usual and (orders := orders_at(zero)) and np.greater(orders, usual).any():
                rises[round(zero / scale, 4)] = Rise(name, zero, *orders)

    values = np.union1d(values, [rise.value for rise in rises.values()])
    usable = {}
    for index, value in enumerate(values.tolist()):
        defects = defects_at(value, 1)
        operator = defects.first_order(EVERY_STEP) if defects else None
        if operator and operator.ordinary:
            usable[index] = operator
    return values, usable, usual, tuple(rises[at] for at in sorted(rises))


def _zeros(residual: Residual, grid: list[float]) -> list[float]:
    """The values at which the residual vanishes.

    It may touch zero without changing sign, as LM's does. So each local minimum of its norm on the
    grid is searched.
    """
    residuals = map(residual, grid)
    sizes = np.array([np.inf if each is None else math.hypot(*each.values()) for each in residuals])
    beside = np.pad(sizes, 1, mode="edge")
    lowest = np.isfinite(sizes) & (sizes <= np.minimum(beside[:-2], beside[2:]))
    dips = np.flatnonzero(lowest & (sizes < (1 - 1e-9) * np.maximum(beside[:-2], beside[2:])))
    zeros = []
    for n in sorted(dips.tolist(), key=sizes.__getitem__)[:_MOST_DIPS]:
        span = grid[max(n - 1, 0)], grid[min(n + 1, len(grid) - 1)]
        if (zero := _zero_near(residual, grid[n], span)) is not None:
            zeros.append(zero)
    return zeros


def _zero_near(residual: Residual, value: float, span: tuple[float, float]) -> float | None:
    """A zero within `span`, by the secant method in the least-squares sense, or None."""
    before = value + (span[1] - value or span[0] - value) / 10
    for _ in range(_MOST_ITERATIONS):
        if (new := residual(value)) is None or (old := residual(before)) is None:
            break
        if not new:
            simple = float(Fraction(value).limit_denominator(100))
            return simple if abs(simple - value) < 1e-4 and residual(simple) == {} else value
        here, there = np.array([(new.get(key, 0), old.get(key, 0)) for key in {*new, *old}]).T
        if not (change := here - there).any():
            break
        before, value = value, value - (value - before) * float(change @ here / (change @ change))
        if not span[0] <= value <= span[1]:
            break
    return None
