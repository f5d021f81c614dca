"""The diffusion that is simulated: its drift, noise, temperature and boundaries.

    dX = (−βD V′ + D′) dt + √(2D) dw

Energy is measured in a unit in which the mobility βD is one, or is one on average if D varies. So
with a constant D this is dX = −V′ dt + σ dw, where σ² = 2D = 2/β, whatever the user's own β.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..schemes.diffusion import Diffusion
from .arrays import Floats, Function, Number
from .landscape import LINE, Interval
from .potentials import Potential

# The panels of a period in the steady state's integral, which then holds 12 digits up to β V′ of
# about 500 over the period's length.
_PANELS = 1024
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class Walls:
    """Reflecting walls at one end of the line or at both. An open end is infinite."""

    low: float
    high: float
    # At each wall, whether a scheme's pending noise is mirrored with the position.
    mirrors_noise: tuple[bool, bool] = (True, True)

    def fold(self, x: Number) -> Number:
        """The position, mirrored as often as it takes to lie between the walls."""
        depth = np.abs(self._depth(x))
        return self.high - depth if math.isinf(self.low) else self.low + depth

    def noise_sign(self, x: Number) -> Number:
        """−1 where `fold` mirrors a path together with its pending noise, and elsewhere 1."""
        mirrored = self._depth(x) < 0
        at_low, at_high = self.mirrors_noise
        if at_low and not at_high:
            mirrored = mirrored & (x < self.low)
        elif at_high and not at_low:
            mirrored = mirrored & (x > self.high)
        elif not at_low:
            # False everywhere, on arrays and on traced numbers alike.
            mirrored = x < x
        return np.where(mirrored, -1, 1)

    def image(self, x: Floats) -> Floats:
        """Which mirror image of the domain holds x. The domain itself is number 0."""
        if math.isinf(width := self.high - self.low):
            return np.sign(x - np.clip(x, self.low, self.high))
        return np.floor((x - self.low) / width)

    def preimages(self, points: Floats, span: Interval) -> Floats:
        """The walls and all that folds onto one of `points`, sorted, over at least `span`."""
        ends = [end for end in (self.low, self.high) if math.isfinite(end)]
        inside = np.append(points[(points > self.low) & (points < self.high)], ends)
        images = np.append(inside, 2 * ends[0] - inside)
        if ends[1:]:
            first, last = (self.image(np.array(span)) + 1) // 2
            images = images + 2 * (self.high - self.low) * np.arange(first, last + 1)[:, None]
        return np.unique(images)

    def _depth(self, x: Number) -> Number:
        """The distance from the first wall, which is negative in a mirrored image."""
        if math.isinf(self.low):
            return self.high - x
        depth, period = x - self.low, 2 * (self.high - self.low)
        return depth if math.isinf(period) else depth - period * np.rint(depth * (1 / period))


class Coordinate(NamedTuple):
    """A change of variable u(x), with its inverse and with dx/du as a function of x."""

    from_x: Function
    to_x: Function
    stretch: Function


@dataclass(frozen=True)
class Dynamics:
    """An overdamped Langevin diffusion, and the law of the increments that stand for its noise."""

    potential: Potential
    sigma: float
    # None if D is the constant σ²/2.
    diffusion: Diffusion | None = None
    walls: Walls | None = None
    # Whether a scheme draws uniform increments, of the same variance as the normal ones.
    uniform: bool = False
    # If this is another diffusion seen in Lamperti's coordinate, the map to that one's positions.
    coordinate: Coordinate | None = None

    @property
    def beta(self) -> float:
        return 2 / self.sigma**2

    @property
    def bounds(self) -> Interval:
        return (self.walls.low, self.walls.high) if self.walls else LINE

    @property
    def plain(self) -> bool:
        """Whether it meets the assumptions of Leimkuhler, Matthews and Tretyakov (2014)."""
        return not (self.diffusion or self.walls or self.uniform or self.potential.tilt)

    def levels(self, x: Floats) -> Floats:
        """Minus the logarithm of the steady state's density, up to a constant.

        That is βV, unless a tilt drives a flux round the period L. Then the density is
        exp(−βV(x)) ∫ exp(βV)/D over x to x + L (Risken, "The Fokker-Planck equation", §11.3).
        """
        potential, period = self.potential, self.potential.period
        if not (potential.tilt and period):
            return self.beta * potential.energy(x)
        wrapped = x.min() + (x - x.min()) % period
        breaks = np.union1d(wrapped, x.min() + np.linspace(0, period, _PANELS + 1))
        half = np.diff(breaks)[:, None] / 2
        points = breaks[:-1, None] + half * (1 + _NODES)
        weights = half * _WEIGHTS / (self.diffusion.value(points) if self.diffusion else 1)
        # In logarithms, so that a cold potential cannot overflow.
        panels = np.logaddexp.reduce(self.beta * potential.energy(points) + np.log(weights), axis=1)
        behind = np.append(-np.inf, np.logaddexp.accumulate(panels))
        ahead = np.append(np.logaddexp.accumulate(panels[::-1])[::-1], -np.inf)
        integral = np.logaddexp(ahead, behind + self.beta * potential.tilt)
        return self.beta * potential.energy(wrapped) - integral[np.searchsorted(breaks, wrapped)]
