"""Looks for a neck: a valley that narrows without end, as a funnel's does.

A quartic well's curvature has no bound either, but it is large only where V is high and no path
goes. In a neck it is large where V is low. So the curvature is measured at the lowest place known,
and some way up the valley to either side.
"""

import math
from collections.abc import Callable

import numpy as np

from ...model.arrays import Floats

Force = Callable[[Floats], Floats]

# The valley is followed until the distance times the slope is this many kT: 15 kT up a parabola.
_CLIMB = 30
# Each stride is √2 times the last, so these reach 1e12 times the first.
_MOST_STRIDES = 80
_ITERATIONS = 6
# The length of a difference, in widths. It is the warm-up's, so a kink looks the same to both.
_DIFFERENCE = 0.1


def valley_curvature(
    force: Force, bottom: Floats, lines: list[Floats], beta: float, width: float
) -> float:
    """The largest curvature at the bottom, and up the valley along each of these unit vectors.

    `width` is the thermal width of the stiffest mode that is known.
    """
    curvatures = [_curvature(force, bottom, _DIFFERENCE * width)]
    for line in [*lines, *(-line for line in lines)]:
        place = _climbed(force, bottom, line, beta, width)
        curvature = _curvature(force, place, _DIFFERENCE * width)
        # A large force across the line means that it has left the floor, and run into a wall.
        if beta * np.sum(force(place) ** 2) < _CLIMB * curvature:
            curvatures.append(curvature)
    return max(curvatures)


def _climbed(force: Force, bottom: Floats, line: Floats, beta: float, width: float) -> Floats:
    """The furthest place along the line that is within reach of the heat."""
    reached, distance = bottom, width
    for _ in range(_MOST_STRIDES):
        place = bottom + distance * line
        if not beta * distance * abs(force(place) @ line) < _CLIMB:
            return reached
        reached, distance = place, distance * math.sqrt(2)
    # The line is a free motion.
    return bottom


def _curvature(force: Force, x: Floats, delta: float) -> float:
    """By power iteration. It is zero where the force is not finite."""
    here, image = force(x), np.sin(np.arange(1, x.size + 1) ** 2)
    for _ in range(_ITERATIONS):
        image = (here - force(x + delta * image / np.linalg.norm(image))) / delta
    return float(np.nan_to_num(np.linalg.norm(image), posinf=0))
