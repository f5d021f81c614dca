"""A few whole paths, for pictures. They feed no estimate."""

import numpy as np

from ..exact.cancellation import stop_if_cancelled
from ..model.arrays import Floats, Integers
from ..model.lamperti import for_scheme
from ..model.markov import MarkovChain
from ..model.problem import Axis, Problem
from ..model.starts import NamedStart
from ..schemes import Scheme

WALKERS = 30


def walker_positions(
    problem: Problem, scheme: Scheme, h: float, steps: Integers, seed: int, count: int = WALKERS
) -> Floats:
    """One position per recorded step, NaN once rejected. Every scheme gets the same noise."""
    generator, tests, seconds = np.random.default_rng(seed).spawn(3)
    own, axes, shape = for_scheme(problem, scheme), problem.axes, (len(problem.axes), count)
    chain, energy, force = (
        MarkovChain.of(own.dynamics, scheme),
        own.potential.energy,
        own.potential.force,
    )
    low, high = np.transpose(own.safe_ranges(scheme, h))[..., None]

    def drawn(source: np.random.Generator) -> Floats:
        return own.increment_sd(h) * chain.draw(source.standard_normal(shape))

    increment, step, rows = drawn(generator), own.stepper(scheme, h, check=stop_if_cancelled), []
    state = chain.first_state(np.array([_starts(a, generator, count) for a in axes]), increment)
    x = scheme.position(state, increment)
    with np.errstate(all="ignore"):
        for gap in np.diff(steps, prepend=0):
            stop_if_cancelled()
            for _ in range(gap):
                moved = step(state, increment, *(drawn(seconds) for _ in range(scheme.noises - 1)))
                if scheme.log_acceptance:
                    chance = scheme.log_chance(state, moved, energy, force, h, own.beta, len(axes))
                    moved = np.where(tests.exponential(size=count) > -chance, moved, state)
                following = chain.confined(moved), drawn(generator), chain.amplitude(x)
                x, state, increment = chain.settled(*following)
                blank = np.where(((x >= low) & (x <= high)).all(axis=0), 0, np.nan)
                x, state = x + blank, state + blank
            rows.append(list(map(Axis.wrap, axes, chain.output(x))))
    return np.array(rows) if problem.planar else np.array(rows)[:, 0]


def _starts(axis: Axis, generator: np.random.Generator, count: int) -> Floats:
    if isinstance(start := axis.start, NamedStart):
        edges = np.linspace(*start.limits, start.cumulative.size)
        return np.interp(generator.random(count), start.cumulative, edges)
    x = np.empty(0)
    while x.size < count:
        drawn = generator.normal(axis.start.mean, axis.start.sd, count)
        low, high = axis.start_limits
        x = np.append(x, drawn[(drawn >= low) & (drawn <= high)])[:count]
    return x
