"""An overdamped scheme's stationary law, refined until successive grids agree.

`equilibrium` solves each grid. This module chooses the grids, decides whether the scheme is
stable, and estimates the error.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.arrays import Floats
from ..model.lamperti import for_scheme
from ..model.problem import Problem
from ..schemes import Scheme
from .chain import LARGEST_DRAW, Chain, refine_chain
from .equilibrium import Equilibrium, landscape_of
from .grid import Grid
from .refinement import ROUNDING_FLOOR, Outputs

# A scheme that loses more than this share of its paths in the problem's unit of time is unstable.
LARGEST_LOSS_RATE = 1e-4
# Every h loses paths over a wall that the SDE comes near, so there the limit is a share per step.
LARGEST_LOSS_AT_WALL = 0.1

# The most nodes: usually, and for long tails or narrow wells. Both trade digits for time.
_LARGEST_GRID, _LARGEST_GRID_AT_NEED = 1200, 40_000
# In kT: the highest barrier for which the quadrature over the noise is widened.
_HIGHEST_BARRIER = 200.0
# In kT: the highest climb towards an end of the domain for which the quadrature is widened.
_HIGHEST_CLIMB = 30.0
# A grid is trimmed to the Gibbs law's support, and so many standard deviations of the noise more.
_MARGIN = 4.0
# A loss in a step that is only rounding. With more, the trimmed grid may have been too short.
_ROUNDING_LOSS = 1e-14
# The highest `Equilibrium.cost` of a table's next grid: usually, and within `_NEARLY` tolerances of
# convergence. Noisy rows seldom converge. These keep benchmarks/tables.py's sweeps under 10 s.
_TABLE_COSTS, _NEARLY = (500_000, 1_000_000), 100
# A table whose support spans more standard deviations of the noise begins on a coarser grid.
_WIDE_TABLE = 500
# A run shows the mass of a place only if it enters that place about this often.
_FEWEST_ENTRIES = 30


@dataclass(frozen=True)
class StationaryLaw:
    """A scheme's long-time histogram, with its error estimate and the cost of sampling it.

    If some paths explode, it is the quasi-stationary distribution. If the scheme is not `stable`,
    its numbers are NaN.
    """

    probabilities: Floats
    # The share of the paths that is lost per unit of time.
    loss_rate: float
    # The asymptotic variance: a histogram averaged over a time T has a mean square L2 error of
    # this over T about `probabilities`.
    asymptotic_variance: float
    # The burn-in bias: the L2 distance from `probabilities` when the burn-in ends.
    burn_in_bias: float
    # The estimated numerical error of `probabilities`, in L2.
    accuracy: float
    converged: bool
    # The highest loss rate at which the scheme counts as stable.
    most_loss: float
    # For a Metropolis chain, `Equilibrium.sticking`.
    sticky: Floats | None = None
    # If it was asked for, the observable's mean and that mean's estimated numerical error.
    mean: float = np.nan
    mean_accuracy: float = np.nan

    @classmethod
    def unstable(cls, bins: int, loss_rate: float, most_loss: float, converged: bool) -> Self:
        return cls(np.full(bins, np.nan), loss_rate, np.nan, np.nan, np.nan, converged, most_loss)

    @property
    def stable(self) -> bool:
        return self.loss_rate <= self.most_loss

    def mass_seldom_entered(self, steps: float) -> float:
        """The mass of the places that a run of `steps` steps enters too seldom to measure."""
        if self.sticky is None:
            return 0.0
        entries, mass = self.sticky
        return float(np.interp(_FEWEST_ENTRIES / steps, entries, mass))


def loss_limit(problem: Problem, h: float, time_unit: float) -> float:
    """The highest rate of loss at which a scheme counts as stable."""
    return LARGEST_LOSS_AT_WALL / h if problem.potential.walled else LARGEST_LOSS_RATE / time_unit


def largest_draw_for(problem: Problem, uphill: bool = False) -> float:
    """The largest normal draw that the quadrature must include, in standard deviations.

    It is raised to include the rare draws that carry a path over a barrier. With `uphill`, it also
    includes those that carry a path to an end of the computational domain.
    """
    barrier = max(landscape_of(problem).barrier, _HIGHEST_CLIMB * uphill)
    return math.sqrt(LARGEST_DRAW**2 + 2 * min(barrier, _HIGHEST_BARRIER))


def stationary_law(
    problem: Problem, scheme: Scheme, h: float, burn_in: int, with_mean: bool = False
) -> StationaryLaw:
    """The stationary law of `scheme` at step size `h`.

    `burn_in` is a number of steps. If it is zero, the burn-in bias is not computed, and is NaN.
    """
    problem = for_scheme(problem, scheme)
    solved, untrimmed = list[Equilibrium](), list[Grid]()
    most_loss = loss_limit(problem, h, problem.units.time)
    table = problem.potential.table
    low, high = landscape_of(problem).support
    largest_draw = largest_draw_for(problem)
    margin = _MARGIN * problem.increment_sd(h) * problem.amplitudes[1]
    # Lost paths show that a trimmed grid is too short. A Metropolis chain loses none, as it rejects
    # moves off its grid, so its grid is not trimmed.
    trimming = not (problem.periodic_domain or scheme.log_acceptance or problem.dynamics.walls)

    def equilibrium(grid: Grid) -> Equilibrium:
        tilt = -solved[-1].tilt if solved else 1
        return Equilibrium(Chain(problem, scheme, h, grid, largest_draw), tilt)

    def solve(whole: Grid) -> Outputs:
        nonlocal trimming
        grid = whole.part((low - margin, high + margin)) if trimming else whole
        solution = equilibrium(grid)
        if grid.size < whole.size and not solution.loss_rate * h < _ROUNDING_LOSS:
            trimming, solution = False, equilibrium(whole)
        solved.append(solution)
        untrimmed.append(whole)
        # Two grids that both find a scheme unstable agree well enough.
        factor = 1 if solution.loss_rate <= most_loss else np.nan
        mean = solution.mean() if with_mean else np.nan
        return {"probabilities": factor * solution.probabilities, "mean": factor * np.array(mean)}

    def affordable(tolerances: float) -> bool:
        # Each grid costs twice as much as the last.
        return not table or 2 * solved[-1].cost <= _TABLE_COSTS[int(tolerances < _NEARLY)]

    sizes = _LARGEST_GRID, _LARGEST_GRID_AT_NEED
    width = (high - low) / problem.increment_sd(h)
    coarsening = min(max(width / _WIDE_TABLE, 1), 2) if table else 1
    refined = refine_chain(problem, scheme, h, solve, *sizes, largest_draw, coarsening, affordable)
    finest = solved[-1]
    probabilities = refined.values["probabilities"]
    if np.isnan(probabilities).any():
        return StationaryLaw.unstable(problem.bins, finest.loss_rate, most_loss, converged=True)
    # The variance and the burn-in bias need few digits, so the grid before the finest will do.
    coarse, variance, bias = solved[-2], np.nan, np.nan
    with np.errstate(all="ignore"):
        if finest.loss_rate <= LARGEST_LOSS_RATE / problem.units.time:
            variance = coarse.asymptotic_variance()
        if burn_in:
            # On its way in from the start, a path may go beyond the trimmed grid.
            trimmed = coarse.chain.grid.size < untrimmed[-2].size
            bias = (equilibrium(untrimmed[-2]) if trimmed else coarse).burn_in_bias(burn_in)
    accuracy = np.linalg.norm(np.minimum(refined.changes["probabilities"], 1)) + ROUNDING_FLOOR
    return StationaryLaw(
        probabilities.clip(0, 1),
        finest.loss_rate,
        variance,
        bias,
        float(accuracy),
        refined.converged,
        most_loss,
        finest.sticking() if scheme.log_acceptance else None,
        float(refined.values["mean"]),
        float(refined.changes["mean"]) + 10 * refined.floor("mean"),
    )
