"""The Gibbs law, with density proportional to exp(−βV): the SDE's limit as τ → ∞.

It is normalised by the midpoint rule, which converges exponentially for a smooth density that is
periodic or that vanishes at the ends.
"""

import numpy as np

from ..model.arrays import Floats
from ..model.problem import Problem
from .grid import Grid
from .refinement import SMOOTH, Outputs, Refined, Tolerance, in_units_of, refine

_LARGEST_GRID = 8000
# Long tails around a narrow well may take this many.
_LARGEST_AT_NEED = 100_000


def gibbs_law(problem: Problem, points: Floats) -> Refined:
    """The bins' `probabilities`, the observable's `mean`, and the `density` at `points`."""

    def solve(size: int) -> Outputs:
        grid = Grid(problem.computational_domain, size, periodic=bool(problem.periodic_domain))
        energy = problem.potential.energy(grid.nodes)
        weights = np.exp(-problem.beta * (energy - energy.min()))
        masses = weights / weights.sum()
        at_points = np.exp(-problem.beta * (problem.potential.energy(points) - energy.min()))
        return {
            "probabilities": masses @ grid.bin_weights(problem.edges),
            "mean": masses @ problem.observable.value(grid.nodes),
            "density": at_points / (weights.sum() * grid.spacing),
        }

    low, high = problem.computational_domain
    tolerance = SMOOTH if problem.potential.smooth else Tolerance(1e-6, margin=3)
    spread = problem.increment_sd(problem.units.time)
    wanted = (high - low) / min(spread / 10, problem.potential.well_width)
    largest = int(np.clip(8 * wanted, _LARGEST_GRID, _LARGEST_AT_NEED))
    return refine(solve, wanted, largest, in_units_of(problem, tolerance))
