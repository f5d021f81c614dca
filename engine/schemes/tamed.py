"""Tamed Euler: the drift moves a path by less than one, so no force can make it explode."""

import numpy as np

from ..model.arrays import Floats, Function, Number
from .base import Scheme
from .euler import EULER


def step(x: Number, force: Function, h: Number, increment: Number) -> Number:
    drift = h * force(x)
    return x + (drift / (1 + abs(drift)) + increment)


def error_operator(a: Floats, da: Floats, dda: Floats, sigma: float) -> tuple[Floats, Floats]:
    assert EULER.error_operator
    of_first, of_second = EULER.error_operator(a, da, dda, sigma)
    return of_first + a * np.abs(a), of_second


TAMED = Scheme(
    name="tamed",
    label="Tamed",
    summary="Euler with the drift h a/(1 + |h a|); survives forces that grow fast",
    step=step,
    # A step with a kink has no series.
    finite_time_order=1,
    long_time_order=1,
    error_operator=error_operator,
    smooth=False,
)
