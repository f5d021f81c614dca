"""A diffusion coefficient that varies with the position, and the steps that allow for it.

With the drift b = βD a, where a = −V′ is the force, and with g = √(2D), the equation is

    dX = (b + D′) dt + g dw.

The schemes are those that Phillips, Leimkuhler and Matthews compare in "Numerical methods with
coordinate transforms for efficient Brownian dynamics simulations" (Molecular Physics, 2024). Each
is given the increment w = √(2h/β) ξ, so that g √h ξ is √(βD) w.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..model.arrays import Function, Number
from ..model.tables.table import Table


@dataclass(frozen=True)
class Diffusion:
    """D(x) and its derivative, with the β by which βD is the mobility."""

    value: Function
    slope: Function
    beta: float
    smooth: bool = True
    # The least and the greatest `amplitude` where paths usually go.
    amplitudes: tuple[float, float] = (1.0, 1.0)
    table: Table | None = field(default=None, compare=False)

    def amplitude(self, x: Number) -> Number:
        """The factor by which the noise at x exceeds that of D = 1/β."""
        return np.sqrt(self.beta * self.value(x))

    def drift(self, x: Number, force: Function, share: float) -> Number:
        """b + share · D′. The share is 1 in Itô's form, and ½ in Stratonovich's."""
        drift = self.beta * self.value(x) * force(x)
        return drift + share * self.slope(x) if share else drift


GeneralStep = Callable[[Number, Function, Diffusion, Number, Number], Number]


def euler(x: Number, force: Function, diffusion: Diffusion, h: Number, w: Number) -> Number:
    return x + (h * diffusion.drift(x, force, 1) + diffusion.amplitude(x) * w)


def naive_euler(x: Number, force: Function, diffusion: Diffusion, h: Number, w: Number) -> Number:
    """Euler's step without D′. Its long-time law tends to exp(−βV)/D, which is wrong."""
    return x + (h * diffusion.drift(x, force, 0) + diffusion.amplitude(x) * w)


def milstein(x: Number, force: Function, diffusion: Diffusion, h: Number, w: Number) -> Number:
    """Euler's step plus h D′ (ξ² − 1)/2."""
    noise = diffusion.amplitude(x) + diffusion.beta / 4 * diffusion.slope(x) * w
    return x + (h * diffusion.drift(x, force, 0.5) + noise * w)


def heun(x: Number, force: Function, diffusion: Diffusion, h: Number, w: Number) -> Number:
    """The mean of the moves from x and from its predictor, in Stratonovich's form."""

    def move_from(at: Number) -> Number:
        return h * diffusion.drift(at, force, 0.5) + diffusion.amplitude(at) * w

    first = move_from(x)
    return x + (first + move_from(x + first)) / 2


def hummer_lm(x: Number, force: Function, diffusion: Diffusion, h: Number, w: Number) -> Number:
    """x + h (b + 3D′/4) + g √h (ξ + ξ′)/2, less the part in the next draw ξ′."""
    return x + (h * diffusion.drift(x, force, 0.75) + diffusion.amplitude(x) * w / 2)
