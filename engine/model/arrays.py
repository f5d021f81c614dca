"""Type names, and arithmetic that serves both arrays and traced numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
# A compiled loop, which fills the arrays that it is given.
Kernel = Callable[..., None]

# Forces, steps and observables are written once and run on two kinds of value: numpy arrays in
# the exact solver, and traced numbers while a kernel is being compiled.
Number = Any
Function = Callable[[Number], Number]
# Finds y = image(y), given the image and where to start.
Solve = Callable[[Function, Number], Number]

# The share by which single precision may move a force, an observable or a Metropolis test.
FLOAT32_ERROR = 2e-6


def whole_power(base: Number, exponent: float) -> Number:
    """A whole power by repeated squaring, which is many times quicker than numpy's power."""
    if exponent < 0:
        return np.divide(1.0, whole_power(base, -exponent))
    if exponent <= 1:
        return base if exponent else 1 + 0 * base
    half = whole_power(base * base, exponent // 2)
    return half * base if exponent % 2 else half


def in_single_precision(x: Number) -> bool:
    return bool(getattr(x, "dtype", None) == np.float32)
