"""Which steps a run takes and which of them it records."""

import math

import numpy as np

from .arrays import Floats, Integers
from .rounding import round_significant

MAX_RECORDED_TIMES = 1000

# 0.3 / 0.1 is 2.9999999999999996 in floating point, and must count as three steps.
_ROUNDING = 1e-9


def step_count(horizon: float, h: float) -> int:
    """The whole steps of size h that fit in the horizon."""
    return math.floor(horizon / h * (1 + _ROUNDING))


def is_on_step(time: float, h: float) -> bool:
    return math.isclose(step_count(time, h) * h, time, rel_tol=2 * _ROUNDING)


def recorded_steps(horizon: float, h: float, most: int = MAX_RECORDED_TIMES) -> Integers:
    """Every step, or every 2nd, 4th, … when there are too many; the last is always kept.

    Strides are powers of two so that step sizes in simple ratios keep times in common.
    """
    steps = step_count(horizon, h)
    stride = 2 ** max(0, math.ceil(math.log2(steps / most)))
    return np.append(np.arange(stride, steps, stride), steps)


def times_of(steps: Integers, h: float) -> Floats:
    """The times of these steps, rounded so that 6 × 0.16 and 4 × 0.24 are the same."""
    return np.array([round_significant(time, 12) for time in steps * h])
