"""Stratified draws: one from each of many equally likely slices of a law."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from ..model.arrays import Floats, Integers
from ..model.problem import Axis
from ..model.starts import NamedStart

Quantile = Callable[[Floats], Floats]

# A slice counts as uniform if its median lies this near its middle, as a share of its width. That
# leaves an error of about 0.002/N in the variance of N normal draws.
_STRAIGHT = 1e-3
_LEAST_SHARE = 2.0**-53
# Ranks, increments and second draws lie on a lattice, whose two irrational slopes keep its points
# apart.
_INCREMENT_SLOPE, _SECOND_SLOPE = (math.sqrt(5) - 1) / 2, math.sqrt(2) - 1


@dataclass(frozen=True)
class Strata:
    """The slices of a law. A draw is uniform within each, but for the few that are `curved`.

    Only those need the quantile function.
    """

    quantile: Quantile
    lows: np.ndarray
    widths: np.ndarray
    # The curved slices' places in the two arrays above, and their numbers in the law's own order.
    curved: Integers
    slices: Integers

    @classmethod
    def of(cls, quantile: Quantile, order: Integers, dtype: type) -> "Strata":
        points = quantile(_inside(np.linspace(0, 1, 2 * order.size + 1)))
        lows, medians, widths = points[:-1:2], points[1::2], np.diff(points[::2])
        bent = np.abs(medians - lows - widths / 2) > _STRAIGHT * widths
        bent[[0, -1]] = True
        curved = np.flatnonzero(bent[order])
        lows, widths = lows[order].astype(dtype), widths[order].astype(dtype)
        return cls(quantile, lows, widths, curved, order[curved])

    def draw(self, generator: np.random.Generator, out: np.ndarray) -> None:
        generator.random(dtype=out.dtype, out=out)
        out *= self.widths
        out += self.lows
        out[self.curved] = self.draw_curved(generator, 1)

    def draw_curved(self, generator: np.random.Generator, rows: int) -> Floats:
        shares = self.slices + generator.random((rows, self.slices.size))
        return self.quantile(_inside(shares / self.lows.size))


@lru_cache(16)
def increments(count: int) -> Strata:
    """Standard normals, in an order in which any run of neighbours is evenly spread."""
    return Strata.of(ndtri, _lattice(count, _INCREMENT_SLOPE), np.float32)


@lru_cache(8)
def second_increments(count: int) -> Strata:
    """Standard normals that are spread evenly against the first increments too."""
    return Strata.of(ndtri, _lattice(count, _SECOND_SLOPE), np.float32)


@lru_cache(8)
def tests(count: int) -> Strata:
    """The exponential draws of a Metropolis test, spread evenly against the increments too."""
    return Strata.of(lambda share: -np.log1p(-share), _lattice(count, _SECOND_SLOPE), np.float32)


def starts(axis: Axis, count: int, dtype: type) -> Strata:
    """The slices of the starting distribution, in rising order."""
    start = axis.start
    if isinstance(start, NamedStart):
        return _named_starts(axis.start, start.cumulative.tobytes(), count, dtype)
    return _normal_starts(start.mean, start.sd, axis.start_limits, count, dtype)


@lru_cache(4)
def _named_starts(start: NamedStart, cumulative: bytes, count: int, dtype: type) -> Strata:
    shares = np.frombuffer(cumulative)
    edges = np.linspace(*start.limits, shares.size)
    return Strata.of(lambda at: np.interp(at * shares[-1], shares, edges), np.arange(count), dtype)


@lru_cache(12)
def _normal_starts(
    mean: float, sd: float, limits: tuple[float, float], count: int, dtype: type
) -> Strata:
    low, high = ndtr((np.array(limits) - mean) / (sd or 1))

    def quantile(share: Floats) -> Floats:
        return mean + sd * ndtri(_inside(low + (high - low) * share))

    return Strata.of(quantile, np.arange(count), dtype)


def _inside(shares: Floats) -> Floats:
    return np.clip(shares, _LEAST_SHARE, 1 - _LEAST_SHARE)


def _lattice(count: int, slope: float) -> Integers:
    step = round(count * slope)
    while math.gcd(step, count) > 1:
        step += 1
    return np.arange(count, dtype=np.int64) * step % count
