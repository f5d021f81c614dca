"""The problem that a passage sees, in which a target absorbs paths even if it lies on a wall.

A step may take the force a little past a target, as Heun's predictor does. So where V or D is not
known there, it is continued from the inside.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Floats, Function, Number
from ...model.landscape import LINE, Interval, overlap
from ...model.problem import Problem


@dataclass(frozen=True)
class _Continued:
    """A function and its derivative, continued past `span` by reflection through each end's value.

    That keeps the derivative continuous, and is exact for a straight line.
    """

    function: Function
    derivative: Function
    span: Interval

    def _end_and_image(self, x: Number) -> tuple[Number, Number]:
        """The nearest point of the span, and x's mirror image in it. Inside, both are x."""
        low, high = self.span
        end = np.minimum(np.maximum(x, low), high)
        return end, np.minimum(np.maximum(2 * end - x, low), high)


class _Force(_Continued):
    """The force continued by reflection. `function` is the energy, and `derivative` the force."""

    def __call__(self, x: Number) -> Number:
        end, image = self._end_and_image(x)
        return 2 * self.derivative(end) - self.derivative(image)


class _Energy(_Continued):
    """The energy of `_Force`."""

    def __call__(self, x: Number) -> Number:
        end, image = self._end_and_image(x)
        return self.function(image) - 2 * self.derivative(end) * (x - end)


class _Diffusion(_Continued):
    """D continued by reflecting its logarithm, so that it stays positive."""

    def __call__(self, x: Number) -> Number:
        end, image = self._end_and_image(x)
        return self.function(end) ** 2 / self.function(image)


class _DiffusionSlope(_Continued):
    """The derivative of `_Diffusion`."""

    def __call__(self, x: Number) -> Number:
        end, image = self._end_and_image(x)
        return (self.function(end) / self.function(image)) ** 2 * self.derivative(image)


def span_of(problem: Problem, inside: Interval) -> Interval:
    """The range of the paths: `inside`, with the computational domain's end for an infinite one."""
    low, high = np.where(np.isfinite(inside), inside, problem.computational_domain).tolist()
    return low, high


def on_the_line(problem: Problem, inside: Interval) -> Problem:
    """The problem over `span_of`, with any period unrolled and no wall at a target."""
    problem = without_walls_at(problem, inside)
    span = span_of(problem, inside)
    potential = replace(problem.potential, tilt=0.0, period=None)
    unrolled = replace(problem.axes[0], computational_domain=span, window=span, periodic=False)
    return Problem(replace(problem.dynamics, potential=potential), (unrolled,), problem.observable)


def without_walls_at(problem: Problem, targets: Interval) -> Problem:
    """The problem less any wall that stands on its lower or its upper target."""
    dynamics, potential = problem.dynamics, problem.potential
    opened = np.isfinite(targets) & np.equal(targets, dynamics.bounds)
    if not (dynamics.walls and opened.any()):
        return problem
    low, high = bounds = tuple(np.where(opened, LINE, dynamics.bounds).tolist())
    walls = None if bounds == LINE else replace(dynamics.walls, low=low, high=high)
    span = span_of(problem, targets)

    def trusted(is_known: Callable[[Floats], np.ndarray]) -> Interval:
        below = _trusted_until(span[0], span[1], is_known) if opened[0] else -math.inf
        above = _trusted_until(span[1], span[0], is_known) if opened[1] else math.inf
        return below, above

    energy, force = potential.energy, potential.force
    known = trusted(lambda x: np.isfinite(energy(x)) & np.isfinite(force(x)))
    if potential.tabulated:
        # Past its rows a table is made to rise, which is no part of this passage.
        first, last = potential.tabulated[0]
        rows = np.where(opened, (min(first, span[0]), max(last, span[1])), LINE).tolist()
        known = overlap(known, (rows[0], rows[1]))
    if known != LINE:
        energy, force = _Energy(energy, force, known), _Force(energy, force, known)
    potential = replace(potential, energy=energy, force=force, bounds=(low, high))
    if diffusion := dynamics.diffusion:
        value, slope = diffusion.value, diffusion.slope
        known = trusted(lambda x: (value(x) > 0) & np.isfinite(slope(x)))
        if known != LINE:
            value, slope = _Diffusion(value, slope, known), _DiffusionSlope(value, slope, known)
            diffusion = replace(diffusion, value=value, slope=slope)
    dynamics = replace(dynamics, potential=potential, diffusion=diffusion, walls=walls)
    return replace(problem, dynamics=dynamics, axes=(replace(problem.axes[0], bounds=(low, high)),))


def _trusted_until(end: float, other: float, is_known: Callable[[Floats], np.ndarray]) -> float:
    """How far past `end`, away from `other`, a function is used before it is continued.

    That is half way to the first place where it is not known, or infinitely far if there is none.
    """
    x = end + (end - other) * np.linspace(0, 2, 513)
    with np.errstate(all="ignore"):
        unknown = np.flatnonzero(~is_known(x))
    if not unknown.size:
        return math.copysign(math.inf, end - other)
    return float(x[unknown[0] // 2])
