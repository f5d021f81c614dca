"""A grid of Gauss-Lobatto-Legendre points, for a diffusion between reflecting walls.

A function is held as the polynomial through its values at the nodes. That converges exponentially
right up to a wall, where a uniform grid's wide stencils would not fit (Canuto, Hussaini,
Quarteroni and Zang, "Spectral methods: fundamentals in single domains", 2006).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..model.arrays import Floats
from ..model.landscape import Interval
from .grid import gauss_legendre


@dataclass(frozen=True)
class LobattoGrid:
    """A `Collocation` on Gauss-Lobatto-Legendre points. Both ends of `span` are nodes."""

    span: Interval
    size: int

    @property
    def spacing(self) -> float:
        """The mean distance between nodes."""
        return (self.span[1] - self.span[0]) / self.size

    @property
    def nodes(self) -> Floats:
        return self.span[0] + (self.span[1] - self.span[0]) * (1 + self._standard) / 2

    @property
    def widths(self) -> Floats:
        """The quadrature weights, which turn a density into masses."""
        return self.spacing / (self.size - 1) / self._legendre**2

    def interpolation(self, points: Floats) -> Floats:
        """The matrix from values at the nodes to values at `points`. It is zero past the ends."""
        distances = (points[:, None] - self.nodes) / self.spacing
        # The barycentric formula. At a node itself, that node's term outweighs all the others.
        terms = 1 / (np.where(distances == 0, 1e-100, distances) * self._legendre)
        inside = np.abs(points - np.clip(points, *self.span)) < 1e-9 * self.spacing
        return inside[:, None] * terms / np.where(inside, terms.sum(axis=1), 1)[:, None]

    def derivative(self, order: int) -> Floats:
        distances = self.nodes[:, None] - self.nodes + np.diag(np.full(self.size, np.inf))
        first = self._legendre[:, None] / self._legendre / distances
        return np.linalg.matrix_power(first - np.diag(first.sum(axis=1)), order)

    def bin_weights(self, edges: Floats) -> Floats:
        """The matrix from a smooth law's masses to its probabilities between `edges`."""
        edges = np.clip(edges, *self.span)
        breaks = np.union1d(edges, self.nodes.clip(edges[0], edges[-1]))
        points, weights = gauss_legendre(breaks)
        sums = np.cumsum(weights[:, None] * self.interpolation(points), axis=0)
        below = np.vstack([np.zeros(self.size), sums])[np.searchsorted(points, edges)]
        return (np.diff(below, axis=0) / self.widths).T

    @cached_property
    def _standard(self) -> Floats:
        return np.concatenate([[-1], special.roots_jacobi(self.size - 2, 1, 1)[0], [1]])

    @cached_property
    def _legendre(self) -> Floats:
        return special.eval_legendre(self.size - 1, self._standard)
