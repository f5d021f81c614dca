"""Descends to a minimum of V with forces alone, by L-BFGS.

It settles the stiff modes first, so its later steps lie along the softest ones, however soft. Each
step is a sum of forces, and so has no part along a direction in which the system moves freely.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats
from ...model.reading.fields import SpecError
from ...model.system import System

_MOST_STEPS, _MOST_TRIALS = 800, 30
# A line search ends when the slope has fallen to this share.
_SLOPE_SHARE = 0.1
# While the slope has not changed sign, a trial goes at most this many times as far as the last.
_MOST_GROWTH = 30
# The steps that are remembered. Fewer are for a large system, to hold this many numbers.
_FEWEST_KEPT, _MOST_KEPT, _NUMBERS_KEPT = 6, 40, 20_000


@dataclass(frozen=True)
class Descent:
    end: Floats
    # The move along which V curved least, as a unit vector. It is zero if no step was taken.
    softest: Floats
    out_of_steps: bool


def probed_forces(system: System, rows: Floats) -> Floats:
    """NaN where the force fails, as it may where no path goes."""
    try:
        return system.forces(rows)
    except SpecError:
        return np.full(rows.shape, np.nan)


def force_at(system: System, x: Floats) -> Floats:
    """The probed force at one position."""
    # A vectorised force has never been given a single row, which it might squeeze.
    return probed_forces(system, np.tile(x, (2 if system.vectorized else 1, 1)))[0]


def descend(
    force: Callable[[Floats], Floats], x: Floats, curvature: float, noise: float
) -> Descent:
    """`curvature` is the largest. It stops where the force's length is down to `noise`."""
    kept = int(np.clip(_NUMBERS_KEPT // x.size, _FEWEST_KEPT, _MOST_KEPT))
    history = deque[tuple[Floats, Floats, float]](maxlen=kept)
    pull, marks = force(x), list[tuple[Floats, Floats]]()
    softest, least, out_of_steps = np.zeros_like(x), math.inf, False

    def compare(step: Floats, change: Floats) -> None:
        nonlocal softest, least
        if 0 < (bend := float(step @ change / (step @ step))) < least:
            softest, least = step / np.linalg.norm(step), bend

    for number in range(1, _MOST_STEPS + 1):
        if not np.linalg.norm(pull) > noise:
            break
        direction = _newton_step(pull, history) if history else pull / curvature
        if not (reached := _line_search(force, x, direction, float(pull @ direction))):
            break
        step, next_pull = reached
        change = pull - next_pull
        history.append((step, change, float(step @ change)))
        compare(step, change)
        x, pull = x + step, next_pull
        if number.bit_count() == 1:
            marks.append((x, pull))
    else:
        out_of_steps = True
        # Among many scales each step zigzags, and the way from an earlier place is softer.
        for earlier, earlier_pull in marks:
            compare(x - earlier, earlier_pull - pull)
    return Descent(x, softest, out_of_steps)


def _newton_step(pull: Floats, history: deque[tuple[Floats, Floats, float]]) -> Floats:
    """The inverse Hessian times the force. History has steps, force changes and their products."""
    weights = []
    for step, change, product in reversed(history):
        weights.append(step @ pull / product)
        pull = pull - weights[-1] * change
    _, change, product = history[-1]
    pull = pull * (product / (change @ change))
    for (step, change, product), weight in zip(history, reversed(weights), strict=True):
        pull = pull + (weight - change @ pull / product) * step
    return pull


def _line_search(
    force: Callable[[Floats], Floats], x: Floats, direction: Floats, slope: float
) -> tuple[Floats, Floats] | None:
    """A step along the direction to where V is nearly level, and the force there."""
    near, near_slope, far, far_slope = 0.0, slope, math.inf, math.nan
    trial = 1.0
    for _ in range(_MOST_TRIALS if slope > 0 else 0):
        pull = force(x + trial * direction)
        trial_slope = float(pull @ direction)
        if abs(trial_slope) <= _SLOPE_SHARE * slope:
            return trial * direction, pull
        if trial_slope > 0:
            near, near_slope = trial, trial_slope
        else:
            far, far_slope = trial, trial_slope
        if math.isinf(far):
            trial /= max(1 - trial_slope / slope, 1 / _MOST_GROWTH)
        else:
            # The secant, kept off the bracket's ends. Past the force's domain it is NaN.
            share = np.nan_to_num(near_slope / (near_slope - far_slope))
            trial = near + (far - near) * np.clip(share, 0.1, 0.9)
    return None
