"""The SDE's own laws in two dimensions: Fokker-Planck, Gibbs and the spectral gap.

Conjugated by exp(−βV/2), the generator is minus the symmetric H = W − (σ²/2)Δ. One Chebyshev series
in H then gives exp(−tH) at every time at once, from a few hundred products with small matrices.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, eigsh
from scipy.special import ive

from ..model.arrays import Floats
from ..model.problem import Problem
from .cancellation import stop_if_cancelled
from .generator import Gap
from .grid import Grid, start_masses
from .law import Law
from .refinement import Outputs, Refined, Tolerance, in_units_of, refine

_GRID_TOLERANCE = Tolerance(1e-6)
_ROUGH_TOLERANCE = Tolerance(3e-4, margin=2, comparison_grids=2)
_LARGEST_GRID = 260
_GAP_GRID, _LARGEST_GAP_GRID, _MOST_GAP_NODES = 90, 1500, 50_000
_TERMS_PER_BLOCK = 64
# Bounds terms × size³, which sets the time that one grid takes.
_MOST_WORK = 4e10
# Nodes this far above the start's energy, in units of 1/β, are left out.
_CEILING = 30.0
# A start above this level, in the same units, is evolved in stages. In each, the law's energy falls
# by about so much.
_HIGH_START, _FALL_PER_STAGE, _MOST_STAGES = 40.0, 4.0, 60


class _Plane:
    """A problem in two dimensions on a tensor grid with `size` nodes along each axis."""

    def __init__(self, problem: Problem, size: int) -> None:
        self.problem = problem
        self.grids = [Grid(axis.computational_domain, size, axis.periodic) for axis in problem.axes]
        self.nodes = np.array(np.meshgrid(*(grid.nodes for grid in self.grids), indexing="ij"))
        energy = problem.potential.energy(self.nodes)
        self.levels = problem.beta * (energy - energy.min())
        self._bins = [
            grid.bin_weights(axis.edges)
            for grid, axis in zip(self.grids, problem.axes, strict=True)
        ]
        self._phi = problem.observable.value(self.nodes)

    def read(self, masses: Floats) -> Outputs:
        """The bins' probabilities and the observable's mean, from masses on the last two axes."""
        binned = self._bins[0].T @ masses @ self._bins[1]
        return {
            "probabilities": binned.reshape(*masses.shape[:-2], -1),
            "mean": (masses * self._phi).sum(axis=(-2, -1)),
        }

    def start(self) -> Floats:
        return np.outer(*map(start_masses, self.problem.axes, self.grids))

    def hopping(self, kept: np.ndarray) -> sparse.csr_array:
        """H to second order, as jumps between kept neighbours. It needs no derivative of V."""
        numbers = np.where(kept, np.cumsum(kept).reshape(kept.shape) - 1, -1)
        levels, size = self.levels[kept], int(kept.sum())
        matrix = sparse.csr_array((size, size))
        for axis, grid in enumerate(self.grids):
            ahead = np.roll(numbers, -1, axis)
            if not grid.periodic:
                np.moveaxis(ahead, axis, 0)[-1] = -1
            linked = (numbers >= 0) & (ahead >= 0)
            here, there = numbers[linked], ahead[linked]
            # These rates keep detailed balance, and stay bounded on a steep slope.
            onward = 2 / (1 + np.exp(np.clip(levels[there] - levels[here], -60, 60)))
            back = 2 / (1 + np.exp(np.clip(levels[here] - levels[there], -60, 60)))
            shared = -np.sqrt(onward * back)
            places = (
                np.concatenate([here, there, here, there]),
                np.concatenate([here, there, there, here]),
            )
            entries = np.concatenate([onward, back, shared, shared]) / grid.spacing**2
            matrix += sparse.csr_array((entries / self.problem.beta, places), shape=matrix.shape)
        return matrix

    def hamiltonian(self, kept: np.ndarray) -> tuple[Callable[[Floats], Floats], float]:
        """H as a function, and a bound on its eigenvalues."""
        problem, beta = self.problem, self.problem.beta
        stiffness = sum(1 / grid.spacing**2 for grid in self.grids) / beta
        if not problem.potential.smooth:
            matrix = self.hopping(kept)

            def by_jumps(values: Floats) -> Floats:
                result = np.zeros_like(values)
                result[kept] = matrix @ values[kept]
                return result

            return by_jumps, 6 * stiffness

        force = problem.potential.force
        divergence = np.zeros_like(self.levels)
        for axis, grid in enumerate(self.grids):
            shift = 1e-3 * grid.spacing * np.eye(2)[axis, :, None, None]
            change = force(self.nodes + shift)[axis] - force(self.nodes - shift)[axis]
            divergence += change / (2e-3 * grid.spacing)
        kinetic = math.pi**2 * stiffness
        wells = beta / 4 * (force(self.nodes) ** 2).sum(axis=0) + divergence / 2
        wells = np.where(kept, np.minimum(wells, kinetic), kinetic)
        along_x, along_y = (grid.derivative(2) / beta for grid in self.grids)
        return lambda values: wells * values - along_x @ values - values @ along_y, 2 * kinetic


def plane_law(problem: Problem, times: Floats) -> Law:
    def solve(size: int) -> Outputs:
        plane = _Plane(problem, size)
        first = plane.start()
        core = plane.levels[np.abs(first) > 1e-3 * np.abs(first).max()].max()
        kept = plane.levels < core + _CEILING
        root = np.where(kept, np.exp(-plane.levels / 2), 0)
        values = np.where(kept, first / root, 0)
        masses = root * _evolved(plane, kept, root, values, times)
        totals = masses.sum(axis=(1, 2))
        outputs = plane.read(masses / totals[:, None, None])
        # The SDE loses no mass, so a grid that does must not pass for converged.
        outputs["probabilities"] *= np.where(np.abs(totals - 1) < 1e-3, 1, totals)[:, None]
        return outputs

    widths = [high - low for low, high in (axis.computational_domain for axis in problem.axes)]
    wanted = max(widths) / min(problem.increment_sd(times[0]) / 1.5, problem.potential.well_width)
    terms_per_node = math.sqrt(700 * times[-1] * sum(w**-2 for w in widths) / problem.beta)
    largest = int(np.clip((_MOST_WORK / terms_per_node) ** 0.25, 70, _LARGEST_GRID))
    tolerance = _GRID_TOLERANCE if problem.potential.smooth else _ROUGH_TOLERANCE
    return Law.from_refined(times, refine(solve, wanted, largest, in_units_of(problem, tolerance)))


def _evolved(
    plane: _Plane, kept: np.ndarray, root: Floats, values: Floats, times: Floats
) -> Floats:
    """Return exp(−tH) applied to `values`, at each of `times`.

    Rounding error grows with the energy that the law loses in one Chebyshev series. So a start that
    is high above the wells is evolved in several shorter stages.
    """
    apply, bound = plane.hamiltonian(kept)
    now = 0.0
    history: list[Floats] = []
    while len(history) < times.size:
        masses, left = np.abs(root * values), times[len(history) :] - now
        held = masses > 1e-6 * masses.max()
        duration = left[-1]
        if plane.levels[held].max() > _HIGH_START:
            # The size of H on the law is the rate at which its energy falls.
            rate = np.linalg.norm(apply(values)) / np.linalg.norm(values)
            duration = float(
                np.clip(np.nan_to_num(_FALL_PER_STAGE / rate), times[-1] / _MOST_STAGES, duration)
            )
        *passed, values = _chebyshev_exponential(
            apply, bound, values, np.append(left[left <= duration], duration)
        )
        history, now = history + passed, now + duration
    return np.array(history)


def _chebyshev_exponential(
    apply: Callable[[Floats], Floats], bound: float, values: Floats, times: Floats
) -> Floats:
    """exp(−tH) values, at each time, for H with eigenvalues from 0 to `bound`."""
    scales = times * bound / 2
    terms = math.ceil(math.sqrt(70 * scales[-1])) + 30
    result = np.zeros((times.size, values.size))
    # T₋₁ = T₁ lets the recurrence start without a special case.
    previous, current = values - 2 / bound * apply(values), values
    for first in range(0, terms, _TERMS_PER_BLOCK):
        stop_if_cancelled()
        orders = np.arange(first, min(first + _TERMS_PER_BLOCK, terms))
        block = []
        for _ in orders:
            block.append(current.ravel())
            previous, current = current, 2 * current - 4 / bound * apply(current) - previous
        result += np.where(orders, 2, 1) * ive(orders, scales[:, None]) @ np.array(block)
    return result.reshape(times.size, *values.shape)


def plane_gibbs(problem: Problem) -> Refined:
    def solve(size: int) -> Outputs:
        plane = _Plane(problem, size)
        weights = np.exp(-plane.levels)
        return plane.read(weights / weights.sum())

    span = max(high - low for low, high in (axis.computational_domain for axis in problem.axes))
    return refine(
        solve,
        max(100, span / problem.potential.well_width),
        800,
        Tolerance(1e-8 if problem.potential.smooth else 1e-5, margin=3),
    )


def plane_gap(problem: Problem) -> Gap:
    """The spectral gap, to two digits or so, which is all that a burn-in needs.

    A thin valley needs a fine grid, but has few nodes that are low enough to count.
    """
    size, coarse = _GAP_GRID, _hopping_gap(problem, _GAP_GRID)[0]
    while True:
        stop_if_cancelled()
        size = int(1.4 * size)
        fine, nodes = _hopping_gap(problem, size)
        gap = Gap(fine, abs(fine - coarse) / 3 + 1e-10 / problem.units.time)
        coarse = fine
        if gap.resolved or nodes > _MOST_GAP_NODES or size > _LARGEST_GAP_GRID:
            # A grid that breaks the valley into pieces has learnt nothing of the gap.
            return gap if fine else Gap(0.0, math.inf)


def _hopping_gap(problem: Problem, size: int) -> tuple[float, int]:
    """Return the spectral gap on one grid, or zero if that fails, and the number of nodes used."""
    plane = _Plane(problem, size)
    kept = plane.levels < _CEILING
    matrix = plane.hopping(kept)
    weights = np.exp(-plane.levels[kept])
    pieces = connected_components(matrix)[1]
    main = pieces == pieces[weights.argmax()]
    if main.sum() < 10 or weights[~main].sum() > 1e-6 * weights.sum():
        return 0.0, weights.size
    matrix = matrix[main][:, main]
    shift = -1e-6 * matrix.diagonal().max()
    guess = np.linspace(1, 2, matrix.shape[0])
    try:
        eigenvalues = eigsh(matrix, 2, sigma=shift, v0=guess, maxiter=30, return_eigenvectors=False)
    except ArpackError:
        return 0.0, weights.size
    return float(eigenvalues.max()), weights.size
