"""The scheme of Leimkuhler and Matthews (2013), which takes one force a step:

    X′ = X + h a(X) + (w + w′)/2,

where w and w′ are this step's noise increment and the next one's. Consecutive steps share an
increment, so X is not a Markov chain. Y = X − w/2 is, and Y is the state.
"""

from ..model.arrays import Function, Number
from .base import Scheme


def step(y: Number, force: Function, h: Number, increment: Number) -> Number:
    return y + (h * force(y + increment / 2) + increment)


LM = Scheme(
    name="lm",
    label="LM",
    summary="Leimkuhler-Matthews: Euler's step with the mean of two successive noises",
    step=step,
    lookahead=0.5,
    source="Leimkuhler and Matthews, “Rational construction of stochastic numerical methods for "
    "molecular sampling”",
)
