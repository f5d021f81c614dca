"""The mean and the variance against time under V = x²/2, where both have closed forms.

This is Example 3.1 of Leimkuhler, Matthews and Tretyakov (2014).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from ...analysis.estimate import Z95, Estimate
from ...model import timeline
from ...model.arrays import Floats, Integers
from ...model.potentials.line import HARMONIC
from ...model.starts import Start
from ...schemes import Scheme, implicit
from ...specs.spec import Spec
from ..transient.chunks import chunk_paths, run_chunk
from ..transient.spec import TransientSpec

_HORIZON = 6.0
_FEWEST_STEPS, _MOST_STEPS = 8, 1000


@dataclass(frozen=True)
class Moments:
    """One scheme's closed forms and samples, at each step."""

    times: Floats
    mean: Floats
    variance: Floats
    # Infinite past the stability limit.
    limiting_variance: float
    sampled_mean: Estimate
    sampled_variance: Estimate
    paths: int


def is_linear(scheme: Scheme) -> bool:
    """Whether a linear force makes the step linear, as the closed forms need."""
    points = np.array([[1, 0, 0, 2, -0.7], [0, 1, 0, 0.6, 1.9], [0, 0, 1, -1.3, 0.4]])
    moved = _moved(scheme, 0.5, 1.0, points)
    return scheme.log_acceptance is None and np.allclose(moved, moved[:3] @ points)


def has_closed_forms(spec: Spec, name: str) -> bool:
    first, *others = spec.estimator(name).levels
    return not others and is_linear(first.scheme)


def _moved(scheme: Scheme, h: float, sigma: float, points: Floats) -> Floats:
    """One step from `points`, which has a row for the state and one for each noise increment."""
    state, *increments = points
    return scheme.move(
        state, HARMONIC.force, scheme.constants(h, sigma), increments, implicit.solve
    )


def sde_moments(start: Start, sigma: float, times: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of the Ornstein-Uhlenbeck process at these times."""
    decay = np.exp(-times)
    return start.mean * decay, (start.sd * decay) ** 2 + sigma**2 / 2 * (1 - decay**2)


def closed_forms(
    scheme: Scheme, h: float, start: Start, sigma: float, steps: Integers
) -> tuple[Floats, Floats, float]:
    """The means, the variances and their limit, for state′ = r state + c w + d z."""
    r, c, d = _moved(scheme, h, sigma, np.eye(3))
    lookahead, per_step = scheme.lookahead, sigma**2 * h
    powers = float(r) ** (2 * np.arange(steps[-1] + 1))
    # The first increment is also inside the first state, and the last is added to the position.
    first = ((c - r * lookahead) ** 2 + d**2) * powers[steps - 1]
    middle = (c**2 + d**2) * np.append(0, powers.cumsum())[steps - 1]
    variance = start.sd**2 * powers[steps] + per_step * (first + middle + lookahead**2)
    limit = per_step * ((c**2 + d**2) / (1 - r**2) + lookahead**2) if abs(r) < 1 else np.inf
    return start.mean * float(r) ** steps, variance, float(limit)


def solve_moments(spec: Spec, name: str, h: float) -> Moments:
    count = int(np.clip(timeline.step_count(_HORIZON, h), _FEWEST_STEPS, _MOST_STEPS))
    short = TransientSpec.read(
        potential=HARMONIC.name,
        h=h,
        horizon=count * h,
        sigma=spec.sigma,
        # The moments depend on no more than these two, and the intervals need a normal law.
        start=Start(spec.start.mean, spec.start.sd),
        seed=spec.seed,
        observable="x",
    )
    short = replace(short, own_schemes=spec.own_schemes)
    scheme = spec.scheme_named(name)
    steps = short.recorded_steps(h)
    tally = run_chunk(short, (name, h), 0, chunk_paths(short, h, scheme.effort))
    # Once paths are rejected, the rest no longer have the law that the closed forms describe.
    n = np.where(tally.rejected, np.nan, tally.paths)
    mean = tally.total / n
    variance = np.maximum(tally.squares / n - mean**2, 0) * n / (n - 1)
    # The law is normal, so the variance's interval is a chi-square one. The kernel sums in float32.
    low, high = (variance * (n - 1) / chdtri(n - 1, tail) for tail in (0.025, 0.975))
    rounding = 1e-6 * tally.squares / n
    return Moments(
        timeline.times_of(steps, h),
        *closed_forms(scheme, h, spec.start, spec.sigma, steps),
        Estimate.around(mean, Z95 * np.sqrt(variance / n)),
        Estimate(variance, low - rounding, high + rounding),
        tally.paths,
    )
