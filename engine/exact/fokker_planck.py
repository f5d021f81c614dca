"""The SDE's own law in one dimension, which every scheme is measured against.

The density of the diffusion solves the Fokker-Planck equation ∂ρ/∂τ = L*ρ, where L is the
generator. It is discretised in x alone (the method of lines), and advanced by the matrix
exponential, so there is no error in time.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from ..model.arrays import Floats, Integers
from ..model.dynamics import Coordinate
from ..model.lamperti import with_constant_noise
from ..model.problem import Problem
from .generator import Generator, refine_generator, time_gaps
from .grid import Collocation, observable_values, start_masses
from .law import Law
from .marching import march
from .refinement import Outputs


@dataclass(frozen=True)
class Reference:
    """The SDE's law, with the finest grid's masses so that its density can be drawn."""

    law: Law
    grid: Collocation
    masses: Floats
    # The map from the grid's coordinate to x, if they differ.
    coordinate: Coordinate | None

    def density(self, index: int | Integers, points: Floats) -> Floats:
        """The density at `points`, at the law's time number `index`, or a row for each of them."""
        mapped = self.coordinate.from_x(points) if self.coordinate else points
        values = (self.grid.interpolation(mapped) @ (self.masses[index] / self.grid.widths).T).T
        with np.errstate(all="ignore"):
            stretch = self.coordinate.stretch(points) if self.coordinate else 1
            return np.fmax(values / stretch, 0)


def fokker_planck_law(problem: Problem, times: Floats) -> Reference:
    problem = with_constant_noise(problem)
    finest = list[tuple[Collocation, Floats]]()

    def solve(generator: Generator) -> Outputs:
        grid = generator.grid
        propagator = lru_cache(2)(lambda gap: expm(gap * generator.matrix))
        first = start_masses(problem.axes[0], grid)
        history = march(first, time_gaps(times), lambda gap: (propagator(gap).T, 1))
        # The SDE loses no mass, so any drift in the total is rounding.
        history /= history.sum(axis=1, keepdims=True)
        finest[:] = [(grid, history)]
        return {
            "probabilities": history @ grid.bin_weights(problem.edges),
            "mean": history @ observable_values(problem.observable, grid),
        }

    law = Law.from_refined(times, refine_generator(problem, times[0], solve))
    if np.isnan(law.probabilities).any():
        raise np.linalg.LinAlgError("the SDE's law overflows, as the start reaches too high")
    return Reference(law, *finest[0], problem.dynamics.coordinate)
