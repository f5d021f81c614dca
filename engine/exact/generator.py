"""The diffusion's generator L = a d/dx + (σ²/2) d²/dx² on a grid, and its spectral gap.

Here a = −V′ is the force. The derivatives are central differences of order 16. Beside a wall they
give way to the exponentially fitted rates of Scharfetter and Gummel (IEEE Trans. Electron Devices
16, 1969). The spectral gap is the least positive eigenvalue of −L.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from ..model.arrays import Floats
from ..model.lamperti import with_constant_noise
from ..model.problem import Problem
from ..model.rounding import round_significant
from ..schemes import Scheme
from .grid import Collocation, Grid, resolved_force
from .lobatto import LobattoGrid
from .refinement import Outputs, Refined, refine, tolerance_for

# The matrices are dense, so the cost grows as the cube of this.
_LARGEST_GRID = 1100
# With a kink, a larger grid takes seconds and adds less than a digit.
_LARGEST_ROUGH_GRID = 700
_NODES_PER_WIDTH = 3.5
# The nodes beside a wall whose finite-difference stencils would reach over it.
_NODES_AT_WALL = 8


class Generator:
    """L as a `matrix` on a `grid`. The problem's noise must be constant."""

    def __init__(self, problem: Problem, size: int) -> None:
        self._problem = problem
        span = problem.computational_domain
        diffusion = problem.sigma**2 / 2
        self.grid = grid = grid_for(problem, size)
        self._force = resolved_force(problem, grid.spacing)
        self.force: Floats = self._force(grid.nodes)
        self.first, self.second = grid.derivative(1), grid.derivative(2)
        self.matrix = self.operator(self.force, np.full(size, diffusion))
        if isinstance(grid, LobattoGrid):
            # The boundary terms of the weak form, which impose u′ = 0 at both ends.
            self.matrix[0] += diffusion / grid.widths[0] * self.first[0]
            self.matrix[-1] -= diffusion / grid.widths[-1] * self.first[-1]
        elif problem.potential.walled:
            ends = np.r_[:_NODES_AT_WALL, -_NODES_AT_WALL:0]
            self.matrix[ends] = _hopping(problem, Grid(span, size, False))[ends]

    @cached_property
    def force_derivatives(self) -> tuple[Floats, Floats]:
        """a′ and a″ at the nodes of a uniform grid."""
        grid = self.grid
        derivatives = self._problem.potential.force_derivatives
        if derivatives:
            return derivatives[0](grid.nodes), derivatives[1](grid.nodes)
        assert isinstance(grid, Grid)
        nearby = self._force(grid.neighbourhoods())
        return grid.differentiate(nearby, 1), grid.differentiate(nearby, 2)

    def operator(self, *factors: Floats) -> Floats:
        """The matrix of u ↦ c₁ u′ + c₂ u″ + …, for these factors c."""
        derivatives = [self.first, self.second]
        while len(derivatives) < len(factors):
            derivatives.append(self.second @ derivatives[-2])
        return np.sum([c[:, None] * d for c, d in zip(factors, derivatives, strict=True)], axis=0)


def grid_for(problem: Problem, size: int) -> Collocation:
    """The grid for the SDE's own law: a uniform one, unless that law reaches a reflecting wall."""
    span = problem.computational_domain
    if {*span} & {*problem.dynamics.bounds} and not problem.potential.walled:
        return LobattoGrid(span, size)
    return Grid(span, size, periodic=bool(problem.periodic_domain))


def _hopping(problem: Problem, grid: Collocation) -> Floats:
    """The generator as rates of jumps between neighbouring nodes.

    It is only second-order accurate, but it needs no force, which is infinite at a wall.
    """
    rises = problem.beta * np.diff(problem.potential.energy(grid.nodes))
    # Scharfetter and Gummel's rates.
    rate = problem.sigma**2 / 2 / grid.spacing**2
    hops = np.diag(rate / exprel(rises), 1) + np.diag(rate / exprel(-rises), -1)
    return hops - np.diag(hops.sum(axis=1))


def refine_generator(
    problem: Problem,
    first_time: float,
    solve: Callable[[Generator], Outputs],
    scheme: Scheme | None = None,
) -> Refined:
    """Refine from a grid that resolves the spread of a point by `first_time`."""
    low, high = problem.computational_domain
    width = problem.sigma * math.sqrt(min(first_time, problem.units.time / 4))
    wanted = (high - low) / min(width / _NODES_PER_WIDTH, problem.potential.well_width)
    largest = (
        _LARGEST_GRID
        if problem.potential.smooth and not problem.dynamics.walls
        else _LARGEST_ROUGH_GRID
    )
    return refine(
        lambda size: solve(Generator(problem, size)),
        wanted,
        largest,
        tolerance_for(problem, scheme),
    )


def time_gaps(times: Floats) -> list[float]:
    """The gaps from zero through `times`, rounded so that equal ones share a matrix."""
    return [round_significant(gap, 11) for gap in np.diff(times, prepend=0.0)]


@dataclass(frozen=True)
class Gap:
    """The slowest rate at which the SDE forgets its start."""

    value: float
    accuracy: float

    @property
    def resolved(self) -> bool:
        return self.value > 10 * self.accuracy

    @property
    def bound(self) -> float:
        return abs(self.value) + 10 * self.accuracy


def spectral_gap(problem: Problem) -> Gap:
    """The least rate of decay of the generator's modes, which is the same in any coordinate."""
    problem = with_constant_noise(problem)

    def solve(generator: Generator) -> Outputs:
        if problem.potential.tilt or isinstance(generator.grid, LobattoGrid):
            return {"gap": np.sort(-np.linalg.eigvals(generator.matrix).real)[1:2]}
        # Conjugating −L by exp(−βV/2) gives this symmetric matrix with the same eigenvalues.
        if problem.potential.walled:
            hops = _hopping(problem, generator.grid)
            symmetric = -np.sign(hops) * np.sqrt(hops * hops.T)
        else:
            diagonal = (
                generator.force**2 / (2 * problem.sigma**2) + generator.force_derivatives[0] / 2
            )
            symmetric = np.diag(diagonal) - problem.sigma**2 / 2 * generator.second
        levels = np.linalg.eigvalsh(symmetric)
        return {"gap": np.array([levels[1]], np.float64)}

    refined = refine_generator(problem, math.inf, solve)
    accuracy = float(refined.changes["gap"][0]) + 100 * refined.floor("gap")
    return Gap(float(refined.values["gap"][0]), accuracy)
