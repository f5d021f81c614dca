"""A few whole paths, for pictures. They feed no estimate."""

import numpy as np

from ..exact.cancellation import stop_if_cancelled
from ..model.arrays import Floats, Integers
from ..model.problem import Axis, Problem
from ..model.starts import NamedStart
from ..schemes import Scheme

WALKERS = 30


def walker_positions(
    problem: Problem, scheme: Scheme, h: float, steps: Integers, seed: int, count: int = WALKERS
) -> Floats:
    """One position per recorded step, NaN once rejected. Every scheme gets the same noise."""
    generator, tests, seconds = np.random.default_rng(seed).spawn(3)
    energy, force, axes = problem.potential.energy, problem.potential.force, problem.axes
    size, shape = problem.increment_sd(h), (len(axes), count)
    low, high = np.transpose(problem.safe_ranges(scheme, h))[..., None]
    increment = generator.normal(0, size, shape)
    state = scheme.state_at(np.array([_starts(axis, generator, count) for axis in axes]), increment)
    step, rows = problem.stepper(scheme, h, check=stop_if_cancelled), []
    with np.errstate(all="ignore"):
        for gap in np.diff(steps, prepend=0):
            stop_if_cancelled()
            for next_increment in generator.normal(0, size, (gap, *shape)):
                others = [seconds.normal(0, size, shape) for _ in range(scheme.noises - 1)]
                moved, increment = step(state, increment, *others), next_increment
                if scheme.log_acceptance:
                    chance = scheme.log_chance(
                        state, moved, energy, force, h, problem.beta, len(axes)
                    )
                    moved = np.where(tests.exponential(size=count) > -chance, moved, state)
                x = scheme.position(moved, increment)
                state = np.where(((x >= low) & (x <= high)).all(axis=0), moved, np.nan)
            rows.append(list(map(Axis.wrap, axes, scheme.position(state, increment))))
    return np.array(rows) if problem.planar else np.array(rows)[:, 0]


def _starts(axis: Axis, generator: np.random.Generator, count: int) -> Floats:
    if isinstance(start := axis.start, NamedStart):
        edges = np.linspace(*start.limits, start.cumulative.size)
        return np.interp(generator.random(count), start.cumulative, edges)
    x = np.empty(0)
    while x.size < count:
        drawn = generator.normal(axis.start.mean, axis.start.sd, count)
        if axis.periodic and axis.start.sd:
            drawn = drawn[
                (drawn >= axis.computational_domain[0]) & (drawn <= axis.computational_domain[1])
            ]
        x = np.append(x, drawn)[:count]
    return x
