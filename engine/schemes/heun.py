"""The stochastic Heun scheme, which is of second order at every time.

With Euler's predictor Y = X + h a(X) + w, its step is X′ = X + h (a(X) + a(Y))/2 + w.
"""

from ..model.arrays import Function, Number
from . import diffusion
from .base import Scheme


def step(x: Number, force: Function, h: Number, increment: Number) -> Number:
    here = force(x)
    ahead = force(x + (h * here + increment))
    return x + (h / 2 * (here + ahead) + increment)


HEUN = Scheme(
    name="heun",
    label="Heun",
    summary="a predictor and a corrector; second order at every time",
    step=step,
    general_step=diffusion.heun,
    source="Leimkuhler, Matthews and Tretyakov (2014), as the second-order rival",
)
