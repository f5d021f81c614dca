"""A few whole paths, for pictures. They feed no estimate."""

from functools import partial

import numpy as np

from ..exact.cancellation import stop_if_cancelled
from ..model.arrays import Floats, Integers
from ..model.lamperti import for_scheme
from ..model.markov import MarkovChain, MetropolisTest, OverdampedStepper
from ..model.problem import Axis, Problem
from ..model.starts import NamedStart
from ..schemes import Scheme, implicit
from ..schemes.stepper import Noise
from .stages import region_of

WALKERS = 30


def walker_positions(
    problem: Problem, scheme: Scheme, h: float, steps: Integers, seed: int, count: int = WALKERS
) -> Floats:
    """The positions after each of these numbers of `steps`, and NaN once a path is rejected.

    Every scheme gets the same noise from one seed.
    """
    main_random, test_random, other_random = np.random.default_rng(seed).spawn(3)
    own = for_scheme(problem, scheme)
    axes, force = problem.axes, own.potential.force
    chain = MarkovChain.of(own.dynamics, scheme)
    stepper = OverdampedStepper(
        chain,
        scheme.constants(h, own.sigma),
        own.increment_sd(h),
        partial(implicit.solve, axes=len(axes), check=stop_if_cancelled),
        MetropolisTest(own.potential.energy, h, own.beta, len(axes)),
        region_of(own, scheme, h),
    )

    def draw_increment(random: np.random.Generator) -> Floats:
        return stepper.increment_sd * chain.draw(random.standard_normal((len(axes), count)))

    def draw_noise() -> Noise:
        # Any further draws have generators of their own, so the first is the same for all schemes.
        noise = [draw_increment(main_random)]
        noise += [draw_increment(other_random) for _ in range(stepper.noises - 1)]
        if scheme.log_acceptance:
            noise.append(test_random.exponential(size=count))
        return noise

    noise = draw_noise()
    starts = np.array([_starts(axis, main_random, count) for axis in axes])
    state, rows = stepper.start(force, starts, noise), []
    with np.errstate(all="ignore"):
        for gap in np.diff(steps, prepend=0):
            stop_if_cancelled()
            for _ in range(gap):
                state = stepper.step(force, state, noise).state
                noise = draw_noise()
            rows.append(list(map(Axis.wrap, axes, stepper.position(state, noise))))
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
