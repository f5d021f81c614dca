"""Chooses a target for a problem that was given none."""

import math

import numpy as np

from ...model.problem import Problem

# In kT: the lowest barrier whose top is taken as the target, and how far uphill the target is put
# if there is no such barrier.
_LEAST_BARRIER, _CLIMB = 0.5, 2.5


def usual_target(problem: Problem) -> float:
    """The first barrier's top on the side with more room, or else a place that is well uphill."""
    (low, high), start = problem.window, problem.start.mean
    x = np.linspace(start, high if high - start >= start - low else low, 402)[:-1]
    levels = problem.beta * problem.potential.energy(x)
    climb = levels - np.minimum.accumulate(levels)
    tops = np.flatnonzero((climb[:-1] > _LEAST_BARRIER) & (np.diff(levels) < 0))
    place = [*tops, *np.flatnonzero(climb > _CLIMB), 3 * x.size // 4][0]
    return rounded_place(x[place], high - low)


def rounded_place(x: float, width: float) -> float:
    """Round x to about a hundredth of `width`."""
    return round(float(x), 2 - math.floor(math.log10(width))) + 0.0
