"""A uniform grid on the circle or the line, with local high-order interpolation.

A law is held as one mass per node, such that E f(X) = masses · f(nodes) for any smooth f. A point
is as good a law as any other, and every operator is banded, so the ends of the line do not
pollute its middle as they would in a Fourier basis.
"""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Function, Integers, Number
from ..model.landscape import LINE, Interval
from ..model.observables import Observable
from ..model.problem import Axis, Problem
from .lagrange import weighted_rows

_HALF_WIDTH = 8
_DIFFERENCE_OFFSETS = np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1)


def _central_differences() -> dict[int, Floats]:
    """Weights of the 16th-order first and second derivatives at unit spacing."""
    n, k = _HALF_WIDTH, np.arange(1, _HALF_WIDTH + 1)
    ratios = np.array([math.comb(2 * n, n + j) / math.comb(2 * n, n) for j in k])
    first = (-1.0) ** (k + 1) * ratios / k
    second = 2 * first / k
    return {
        1: np.concatenate([-first[::-1], [0.0], first]),
        2: np.concatenate([second[::-1], [-2 * second.sum()], second]),
    }


_DIFFERENCES = _central_differences()


@dataclass(frozen=True)
class Grid:
    """Nodes at the centres of `size` equal cells. On the line, functions vanish beyond the ends."""

    span: Interval
    size: int
    periodic: bool

    @property
    def spacing(self) -> float:
        return (self.span[1] - self.span[0]) / self.size

    @property
    def nodes(self) -> Floats:
        return self.span[0] + (np.arange(self.size) + 0.5) * self.spacing

    @property
    def widths(self) -> Floats:
        """The quadrature weights, which turn a density into masses."""
        return np.full(self.size, self.spacing)

    @property
    def band_order(self) -> Integers:
        """The nodes in an order that keeps neighbours close, so that local operators are banded.

        A circle is folded flat, which makes it a line with twice the bandwidth.
        """
        nodes = np.arange(self.size)
        return np.argsort(np.minimum(nodes, self.size - 0.5 - nodes)) if self.periodic else nodes

    def part(self, span: Interval) -> "Grid":
        """Those cells of a line that cover `span`."""
        low, high = np.clip((np.array(span) - self.span[0]) / self.spacing, 0, self.size)
        first, last = math.floor(low), math.ceil(high)
        ends = self.span[0] + first * self.spacing, self.span[1] - (self.size - last) * self.spacing
        return Grid(ends, last - first, False)

    def interpolation(self, points: Floats) -> sparse.csr_array:
        """The matrix from values at the nodes to values at `points`."""
        return self.weighted_sums(points[:, None], np.ones((points.size, 1)))

    def weighted_sums(self, points: Floats, weights: Floats) -> sparse.csr_array:
        """The matrix from values at the nodes to the weighted sum over each row of `points`."""
        places = (points - self.nodes[0]) / self.spacing
        return weighted_rows(places, weights, self.size, self.periodic)

    def derivative(self, order: int) -> Floats:
        columns = np.arange(self.size)[:, None] + _DIFFERENCE_OFFSETS
        weights = np.broadcast_to(_DIFFERENCES[order] / self.spacing**order, columns.shape)
        return self.banded(columns, weights).toarray()

    def neighbourhoods(self) -> Floats:
        """For each node, the points that `differentiate` needs; they may lie past the ends."""
        return self.nodes[:, None] + self.spacing * _DIFFERENCE_OFFSETS

    def differentiate(self, values: Floats, order: int) -> Floats:
        return values @ _DIFFERENCES[order] / self.spacing**order

    def bin_weights(self, edges: Floats) -> Floats:
        """The matrix from a smooth law's masses to its probabilities between `edges`."""
        if not self.periodic:
            edges = np.clip(edges, *self.span)
        inner = self.nodes[(self.nodes > edges[0]) & (self.nodes < edges[-1])]
        breaks = np.union1d(edges, inner)
        points, weights = (each.reshape(-1, _GAUSS_POINTS) for each in gauss_legendre(breaks))
        count = len(points)
        sums = sparse.csr_array(
            (np.full(count, 1 / self.spacing), np.arange(count), np.searchsorted(breaks, edges)),
            shape=(edges.size - 1, count),
        )
        return (sums @ self.weighted_sums(points, weights)).toarray().T

    def banded(self, columns: Integers, weights: Floats) -> sparse.csr_array:
        """A matrix from each row's columns, which wrap round a circle and fall off a line."""
        if self.periodic:
            columns = columns % self.size
        else:
            inside = columns.clip(0, self.size - 1)
            columns, weights = inside, weights * (columns == inside)
        rows, width = columns.shape
        return sparse.csr_array(
            (weights.ravel(), columns.ravel(), np.arange(rows + 1) * width), shape=(rows, self.size)
        )


_GAUSS_POINTS = 8
GAUSS_NODES, GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(_GAUSS_POINTS)


def gauss_legendre(breaks: Floats) -> tuple[Floats, Floats]:
    """Points and weights of a composite rule that is exact for the grid's polynomials."""
    half = np.diff(breaks)[:, None] / 2
    points = breaks[:-1, None] + half * (1 + GAUSS_NODES)
    return points.ravel(), (half * GAUSS_WEIGHTS).ravel()


class Collocation(Protocol):
    """Nodes at which a smooth function is held, and the operators on it."""

    @property
    def span(self) -> Interval: ...

    @property
    def spacing(self) -> float: ...

    @property
    def nodes(self) -> Floats: ...

    @property
    def widths(self) -> Floats: ...

    def interpolation(self, points: Floats) -> Floats | sparse.csr_array: ...

    def derivative(self, order: int) -> Floats: ...

    def bin_weights(self, edges: Floats) -> Floats: ...


def axis_quadrature(axis: Axis, grid: Collocation) -> tuple[Floats, Floats]:
    """The start as weighted points, accurate for smooth functions and for each bin."""
    start = axis.start
    if not start.sd:
        return np.array([start.mean]), np.ones(1)
    low, high = axis.start_span
    panels = max(16, math.ceil((high - low) / grid.spacing))
    breaks = np.union1d(np.linspace(low, high, panels + 1), axis.edges.clip(low, high))
    points, weights = gauss_legendre(breaks)
    weights = weights * start.weight(points)
    return points, weights / weights.sum()


def resolved_force(problem: Problem, cell: float) -> Function:
    """The force, or its mean over a cell if it can jump, which gains an order of convergence."""
    potential, half = problem.potential, cell / 2
    force: Function = potential.force
    if not potential.smooth and potential.support == LINE:
        force = lambda x: (potential.energy(x - half) - potential.energy(x + half)) / cell  # noqa: E731
    if not (walls := problem.dynamics.walls):
        return force

    def force_or_mirror_image(x: Number) -> Number:
        # Nodes lie a little beyond a wall, where a formula need not be defined.
        values = force(x)
        return np.where(np.isfinite(values), values, potential.force(walls.fold(x)))

    return force_or_mirror_image


def with_resolved_diffusion(problem: Problem, cell: float) -> Problem:
    """The problem with D′ replaced by its mean over a cell, if it can jump."""
    if not (diffusion := problem.dynamics.diffusion) or diffusion.smooth:
        return problem
    value = diffusion.value
    resolved = replace(
        diffusion, slope=lambda x: (value(x + cell / 2) - value(x - cell / 2)) / cell
    )
    return replace(problem, dynamics=replace(problem.dynamics, diffusion=resolved))


def start_masses(axis: Axis, grid: Collocation) -> Floats:
    points, weights = axis_quadrature(axis, grid)
    return weights @ grid.interpolation(points)


def observable_values(observable: Observable, grid: Collocation) -> Floats:
    """The observable at the nodes.

    A piecewise one is projected on the grid's polynomials instead, as a bin's indicator is.
    """
    if not observable.seams:
        return observable.value(grid.nodes)
    breaks = np.union1d(grid.nodes, np.clip([*observable.seams, *grid.span], *grid.span))
    points, weights = gauss_legendre(breaks)
    return weights * observable.value(points) @ grid.interpolation(points) / grid.widths
