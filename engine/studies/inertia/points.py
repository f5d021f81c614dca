"""One splitting at one h and one γ: its errors in the position and in the kinetic temperature."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...analysis.estimate import Estimate
from ...analysis.quadratic import ABSENT
from ...analysis.replicated import replicated_mean
from ...exact.generator import Gap
from ...model.landscape import mesh
from ..stationary.points import ExactPoint, Point, SampledPoint, Target
from .law import PhaseLaw, phase_law
from .spec import InertiaSpec
from .splitting import Splitting

TEMPERATURE = "kinetic_temperature_error"
MEASURES = ("l2", "kl", TEMPERATURE)

# In units of 1/β: from a start this far above the minimum, the time of the descent counts too.
_HIGH_START = 10.0


@dataclass(frozen=True)
class InertialPoint(ExactPoint):
    """One splitting's exact stationary distribution, at one h and one friction γ.

    Its target has the spectral gap of its own chain, which depends on both.
    """

    law: PhaseLaw
    splitting: Splitting = field(kw_only=True)

    @cached_property
    def temperature(self) -> Estimate:
        margin = 3 * self.law.temperature_accuracy
        return Estimate.around(np.array([self.law.temperature]), np.array([margin]))


def temperature_of(point: Point) -> Estimate:
    """The kinetic temperature's relative error, ⟨p²⟩β/m − 1, in an estimate of one value."""
    if isinstance(point, InertialPoint):
        return point.temperature
    assert isinstance(point, SampledPoint)
    return replicated_mean(point.run.reported_averages[:, :1] - 1) if point.measurable else ABSENT


def error_of(point: Point, measure: str) -> Estimate:
    """The size of one of `MEASURES`."""
    return temperature_of(point).magnitude() if measure == TEMPERATURE else point.error(measure)


def solve_point(
    spec: InertiaSpec,
    splitting: Splitting,
    target: Target,
    fine: bool = True,
    solve: Callable[..., PhaseLaw] = phase_law,
) -> InertialPoint:
    gibbs_mean = float(target.mean.value[0]) if spec.observable else None
    law, h = solve(splitting, target.probabilities, fine, gibbs_mean), splitting.h
    own = replace(target, gap=_gap(splitting, target.gap, law), time_unit=splitting.time_unit)
    burn_in = own.burn_in(spec.horizon, h)
    return InertialPoint(splitting.word, h, own, law, burn_in, splitting=splitting)


def _gap(splitting: Splitting, overdamped: Gap, law: PhaseLaw) -> Gap:
    """The rate at which a run forgets its start.

    It is the slowest of three: the chain's own, the friction's, and the overdamped SDE's. Only the
    last covers wells that hold no mass but the start's. If it is not resolved, nor is the result.
    """
    problem, h = splitting.problem, splitting.h
    # The effective mγ. It levels off as γ grows, since a step drifts however large γ is.
    drag = splitting.mass * 2 / h * math.tanh(splitting.gamma * h / 2)
    if not overdamped.resolved:
        return Gap(overdamped.value / drag, overdamped.accuracy / drag)
    time = np.nanmax([law.relaxation * h, 2 / splitting.gamma, drag / overdamped.value])
    points = np.append(mesh([problem.computational_domain]), problem.start.mean)
    with np.errstate(all="ignore"):
        energy = problem.potential.energy(points)
    if problem.beta * (drop := energy[-1] - np.nanmin(energy)) > _HIGH_START:
        # Add a fifth of the descent's time. A burn-in of twenty times then holds four descents.
        time += drag * (points[-1] - points[np.nanargmin(energy)]) ** 2 / drop / 5
    return Gap(float(1 / time), 0.0)
