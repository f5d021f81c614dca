"""A two-stage scheme of long-time order two, whose stages stand in for the force's derivatives."""

import math

from ..model.arrays import Function, Number
from .base import Scheme


def step(x: Number, force: Function, h: Number, increment: Number) -> Number:
    first = force(x + math.sqrt(2) * increment)
    second = force(x + (math.sqrt(2) / 4 * increment - 3 / 8 * h * first))
    return x + (h / 3 * (4 * second - first) + increment)


DERIVATIVE_FREE = Scheme(
    name="derivative-free",
    label="Derivative-free",
    summary="two forces at shifted points; a Markov chain of long-time order two",
    step=step,
    source="unconfirmed; possibly Abdulle, Vilmart and Zygalakis (2014)",
)
