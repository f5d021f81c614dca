"""The SDE's own kinetics in one dimension, by quadrature.

With the speed density m = exp(−βV) and the scale density s = exp(βV)/D, the generator is
L u = (u′/s)′/m. So its inverse is a double integral of positive functions, which keeps its relative
precision however high a barrier is (Gardiner, "Stochastic methods", 2009, chapter 5).
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre

from ...model.arrays import Floats
from ...model.landscape import Interval, overlap
from ...model.problem import Axis, Problem
from .absorbing import span_of

QUANTITIES = RATE, PASSAGE, DIFFUSION, VELOCITY, LOWER, UPPER = (
    "relaxation_rate",
    "passage_time",
    "effective_diffusion",
    "velocity",
    "lower_probability",
    "upper_probability",
)
# The chances of leaving by the lower and by the upper target.
EXITS = LOWER, UPPER

# Each value is found on both numbers of panels, and their difference estimates its error.
PANEL_COUNTS = 1024, 1537
# In kT: the rise over one panel up to which exp(βV) is integrated to ten digits. A steeper panel is
# split, into at most so many.
_STEEPEST, _MOST_SPLITS = 1.0, 100
# In kT: the rate is found on the range within 40 kT of the deepest well, and again within 60.
_TAIL_PER_PANEL = 40 / 1024
_NODES, _WEIGHTS = legendre.leggauss(8)
# From values at the nodes to integrals from −1 up to each node.
_PARTIAL_WEIGHTS = legendre.legval(_NODES, legendre.legint(np.eye(8), lbnd=-1)).T @ np.linalg.inv(
    legendre.legvander(_NODES, 7)
)


class _Panels:
    """Gauss-Legendre panels over an interval, with ln m and ln s at their points `x`."""

    def __init__(self, problem: Problem, span: Interval, count: int, marks: Interval) -> None:
        """Split `span` into `count` panels, and again at the `marks` and wherever V is steep."""
        ends = np.union1d(np.linspace(*span, count + 1), np.clip(marks, *span))
        with np.errstate(all="ignore"):
            rises = np.abs(np.diff(problem.beta * problem.potential.energy(ends)))
        splits = np.clip(np.nan_to_num(np.ceil(rises / _STEEPEST), nan=1), 1, _MOST_SPLITS)
        places = np.append(0, np.cumsum(splits))
        self.ends = np.interp(np.arange(places[-1] + 1), places, ends)
        self._half = np.diff(self.ends)[:, None] / 2
        self.x = (self.ends[:-1, None] + self._half * (1 + _NODES)).ravel()
        self.weights = (self._half * _WEIGHTS).ravel()
        levels = problem.beta * problem.potential.energy(self.x)
        varying = problem.dynamics.diffusion
        self.diffusion = varying.value(self.x) if varying else problem.sigma**2 / 2
        self.log_speed = levels.min() - levels
        self.log_scale = -self.log_speed - np.log(self.diffusion)

    @cached_property
    def speed(self) -> Floats:
        return np.exp(self.log_speed)

    @cached_property
    def scale(self) -> Floats:
        return np.exp(self.log_scale)

    def log_below(self, logs: Floats) -> Floats:
        """`below` in logarithms, as a far start may lie thousands of kT up."""
        return self._log_accumulated(logs.reshape(-1, _NODES.size), self._half)

    def log_above(self, logs: Floats) -> Floats:
        """`above` in logarithms."""
        return self._log_accumulated(logs[::-1].reshape(-1, _NODES.size), self._half[::-1])[::-1]

    def below(self, values: Floats) -> Floats:
        """The integral from the lower end up to each point."""
        return self._accumulated(values.reshape(-1, _NODES.size), self._half)

    def above(self, values: Floats) -> Floats:
        """The integral from each point up to the upper end."""
        return self._accumulated(values[::-1].reshape(-1, _NODES.size), self._half[::-1])[::-1]

    @staticmethod
    def _accumulated(rows: Floats, half: Floats) -> Floats:
        rows = rows * half
        before = np.append(0, np.cumsum(rows @ _WEIGHTS)[:-1])
        return (before[:, None] + rows @ _PARTIAL_WEIGHTS.T).ravel()

    @staticmethod
    def _log_accumulated(logs: Floats, half: Floats) -> Floats:
        tops = logs.max(axis=1, keepdims=True)
        rows = np.exp(logs - tops) * half
        before = np.logaddexp.accumulate(np.log(rows @ _WEIGHTS) + tops[:, 0])
        within = np.log(np.maximum(rows @ _PARTIAL_WEIGHTS.T, np.finfo(float).tiny)) + tops
        return np.logaddexp(np.append(-np.inf, before[:-1])[:, None], within).ravel()


@dataclass(frozen=True)
class Passage:
    """The mean time to leave an interval: from the start, and from the slowest place to start."""

    time: float
    longest: float
    # The chances of leaving by its lower and by its upper end.
    exits: tuple[float, float]


@lru_cache(64)
def passage(problem: Problem, inside: Interval, count: int = PANEL_COUNTS[0]) -> Passage:
    """The solution T of L T = −1 that vanishes at each finite end of `inside`.

    The chance of leaving by one end is the share of ∫ s that lies between the start and the other.
    """
    axis, absorbs = problem.axes[0], np.isfinite(inside)
    grid = _Panels(problem, span_of(problem, inside), count, axis.start_span)
    m = grid.log_speed
    s = grid.log_scale
    below = grid.log_below
    above = grid.log_above
    if absorbs.all():
        left, right = below(s), above(s)
        total = np.logaddexp(left[0], right[0])
        logs = np.logaddexp(right + below(left + m), left + above(right + m)) - total
        lower, upper = (_at_the_start(axis, grid, np.exp(side - total)) for side in (right, left))
    else:
        logs = above(s + below(m)) if absorbs[1] else below(s + above(m))
        lower, upper = map(float, absorbs)
    times = np.exp(logs)
    return Passage(_at_the_start(axis, grid, times), float(times.max()), (lower, upper))


def _at_the_start(axis: Axis, grid: _Panels, values: Floats) -> float:
    """The mean over the start of a function, given its values at the grid's points."""
    if axis.start.sd:
        low, high = axis.start_span
        shares = grid.weights * axis.start.weight(grid.x) * (grid.x > low) * (grid.x < high)
        return float(shares @ values / shares.sum())
    # A point start is the end of a panel, so that panel's polynomial reaches it.
    panel = min(int(np.searchsorted(grid.ends, axis.start.mean)), grid.ends.size - 2)
    series = legendre.legfit(_NODES, values.reshape(-1, _NODES.size)[panel], 7)
    return float(legendre.legval(-1 if grid.ends[panel] == axis.start.mean else 1, series))


@lru_cache(64)
def transport(problem: Problem, count: int = PANEL_COUNTS[0]) -> tuple[float, float]:
    """The effective diffusion and the velocity on a periodic domain.

    With the steady density ρ, the effective diffusion is ∫ D ψ² ρ, where ψ(x) has the mean one and
    is in proportion to s(x) ∫ m over the period before x (Reimann and others, Phys. Rev. Lett. 87,
    2001). With no tilt this is the formula of Lifson and Jackson (1962).
    """
    span = problem.computational_domain
    tilt = problem.beta * problem.potential.tilt
    grid = _Panels(problem, span, count, span)
    length = span[1] - span[0]
    m, s = grid.speed, grid.scale
    density = m * (grid.above(s) + np.exp(tilt) * grid.below(s))
    slope = s * (grid.below(m) + np.exp(tilt) * grid.above(m))
    total = grid.weights @ density
    slope *= length / (grid.weights @ slope)
    spreading = grid.weights @ (grid.diffusion * slope**2 * density) / total
    return float(spreading), float(-length * np.expm1(tilt) / total) + 0.0


@lru_cache(64)
def relaxation_rate(problem: Problem, count: int = PANEL_COUNTS[0]) -> float:
    """The spectral gap without a tilt, as one over the largest eigenvalue of −L's inverse.

    Where V grows no faster than |x|, the slowest mode reaches far into the tails. So the finer
    count takes in more of them too, and the two then disagree. It is NaN if the eigen-solve fails.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    span = problem.computational_domain
    if not problem.periodic_domain:
        box = problem.potential.thermal_box(_TAIL_PER_PANEL * count / problem.beta) or [span]
        span = overlap(box[0], problem.potential.support)
    grid = _Panels(problem, span, count, span)
    masses = grid.weights * grid.speed / (grid.weights @ grid.speed)
    # Each side's flux is summed from its own end, where it is tiny.
    lower, deepest = np.cumsum(masses) < 0.5, masses.argmax()

    # In √m f the operator is symmetric, so rounding in the tails makes no false eigenvalue.
    roots = np.sqrt(np.maximum(masses, np.finfo(float).tiny))

    def inverse(scaled: Floats) -> Floats:
        f = scaled / roots
        source = grid.speed * (f - masses @ f)
        flux = np.where(lower, grid.below(source), -grid.above(source))
        if problem.periodic_domain:
            flux -= grid.weights @ (grid.scale * flux) / (grid.weights @ grid.scale)
        u = -grid.below(grid.scale * flux)
        u -= u[deepest]
        return roots * (u - masses @ u)

    operator = LinearOperator((grid.x.size,) * 2, inverse, dtype=float)
    guess = roots * np.exp(np.linspace(0, 1, grid.x.size))
    try:
        (largest,) = eigs(operator, 1, v0=guess, tol=1e-12, return_eigenvectors=False)
    except ArpackError:
        return np.nan
    return float(1 / largest.real)
