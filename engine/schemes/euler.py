"""The Euler-Maruyama scheme, X′ = X + h a(X) + w, where w = σ√h ξ is the noise increment.

It takes one force a step, and is of first order at every time.
"""

from ..model.arrays import Function, Number
from . import diffusion
from .base import Scheme


def step(x: Number, force: Function, h: Number, increment: Number) -> Number:
    return x + (h * force(x) + increment)


EULER = Scheme(
    name="euler",
    label="Euler",
    summary="Euler-Maruyama; the simplest, and the baseline",
    step=step,
    general_step=diffusion.euler,
    source="Leimkuhler, Matthews and Tretyakov (2014), as the baseline",
)
