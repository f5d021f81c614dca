"""The Gibbs law, with density proportional to exp(−βV): the SDE's limit as τ → ∞.

With a tilt it is the steady state with its flux instead. It is normalised by the midpoint rule,
which converges exponentially for a smooth density that is periodic or that vanishes at the ends.
"""

import numpy as np

from ..model.arrays import Floats
from ..model.landscape import walled_in
from ..model.problem import Problem
from .grid import Grid, gauss_legendre, observable_values
from .refinement import SMOOTH, Outputs, Refined, Tolerance, in_units_of, refine

_LARGEST_GRID = 8000
# The limit on nodes for a narrow well with long tails, which fewer cannot resolve.
_LARGEST_AT_NEED = 100_000


def gibbs_law(problem: Problem, points: Floats) -> Refined:
    """The bins' `probabilities`, the observable's `mean`, and the `density` at `points`."""

    def solve(size: int) -> Outputs:
        if problem.dynamics.walls:
            return _by_panels(problem, points, size)
        grid = Grid(problem.computational_domain, size, periodic=bool(problem.periodic_domain))
        levels = problem.dynamics.levels(np.append(grid.nodes, points))
        density = np.exp(levels[:size].min() - levels)
        density /= density[:size].sum() * grid.spacing
        masses = density[:size] * grid.spacing
        return {
            "probabilities": masses @ grid.bin_weights(problem.edges),
            "mean": masses @ observable_values(problem.observable, grid),
            "density": density[size:],
        }

    low, high = problem.computational_domain
    tolerance = SMOOTH if problem.potential.smooth else Tolerance(1e-6, margin=3)
    spread = problem.increment_sd(problem.units.time)
    wanted = (high - low) / min(spread / 10, problem.potential.well_width)
    largest = int(np.clip(8 * wanted, _LARGEST_GRID, _LARGEST_AT_NEED))
    return refine(solve, wanted, largest, in_units_of(problem, tolerance))


def _by_panels(problem: Problem, points: Floats, size: int) -> Outputs:
    """The Gibbs law between walls, by Gauss-Legendre panels that end at the bins' edges.

    The midpoint rule would converge slowly, as the density does not vanish at a wall.
    """
    span, dynamics = problem.computational_domain, problem.dynamics
    marks = np.clip([*problem.edges, *problem.observable.seams], *span)
    x, weights = gauss_legendre(np.union1d(np.linspace(*span, size // 4), marks))
    lowest = (levels := dynamics.levels(x)).min()
    total = (masses := weights * np.exp(lowest - levels)).sum()
    return {
        "probabilities": np.histogram(x, problem.edges, weights=masses)[0] / total,
        "mean": masses @ problem.observable.value(x) / total,
        "density": np.exp(lowest - walled_in(dynamics.levels, dynamics.bounds)(points)) / total,
    }
