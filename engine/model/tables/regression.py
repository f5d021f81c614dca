"""A penalised regression spline, in one dimension or two (Eilers and Marx's P-spline).

Its coefficients c, of quintic B-splines on even knots, minimise

    Σᵢ ((s(xᵢ) − uᵢ)/δᵢ)² + λ ‖Δ³c‖²

for heights uᵢ of scatter δᵢ, with the third differences taken along each axis. So it passes through
exact rows, smooths noisy ones, and crosses a gap with the least change of curvature. λ maximises
the marginal likelihood of the rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

from ..arrays import Floats
from ..landscape import Interval

DEGREE = 5
# Of λ over a typical row's weight. Beyond the last, double precision cannot hold both terms.
_DECADES = range(-6, 12, 2)


@dataclass(frozen=True)
class Basis:
    """The B-splines of `pieces` equal pieces along one axis."""

    span: Interval
    pieces: int
    periodic: bool

    @property
    def size(self) -> int:
        return self.pieces + DEGREE * (not self.periodic)

    def at(self, x: Floats) -> sparse.csr_array:
        """Each B-spline's value, with a row for each point."""
        places = (x - self.span[0]) / (self.span[1] - self.span[0]) * self.pieces
        places = places % self.pieces if self.periodic else places
        knots = np.arange(-DEGREE, self.pieces + DEGREE + 1.0)
        return self._wrapped(BSpline.design_matrix(places.clip(0, self.pieces), knots, DEGREE))

    def roughness(self) -> sparse.csr_array:
        """The quadratic form of ‖Δ³c‖²."""
        shape = self.pieces + 2 * (not self.periodic), self.pieces + DEGREE
        third = self._wrapped(sparse.diags_array([-1.0, 3, -3, 1], offsets=range(4), shape=shape))
        return third.T @ third

    def order(self) -> np.ndarray:
        """An order of the B-splines that keeps neighbours close, even across a period's ends."""
        ranks = np.arange(self.size)
        return np.argsort(np.minimum(ranks, self.size - 0.5 - ranks)) if self.periodic else ranks

    def _wrapped(self, matrix: sparse.sparray) -> sparse.csr_array:
        entries = matrix.tocoo()
        places = entries.row, entries.col % self.size
        return sparse.csr_array((entries.data, places), (matrix.shape[0], self.size))


class Regression:
    """The normal equations of a fit, to which observations are added."""

    def __init__(
        self, bases: Sequence[Basis], axes: Sequence[Floats], heights: Floats, scatter: Floats
    ) -> None:
        """Fit the `heights` that are not NaN, on the grid of `axes`, and choose λ for them."""
        self.bases, self.shape = bases, [basis.size for basis in bases]
        size = int(np.prod(self.shape))
        self._order = np.arange(size).reshape(self.shape)[bases[0].order()].ravel()
        self._normal, self._right = sparse.csr_array((size, size)), np.zeros(size)
        self._roughness = reduce(sparse.kronsum, [basis.roughness() for basis in bases[::-1]])
        seen = np.isfinite(heights)
        design = self.observe(axes, heights, np.where(seen, scatter, np.inf))
        scaled = heights[seen] / scatter[seen]
        typical = float(np.median(scatter[seen] ** -2.0)) * seen.sum() / size

        def deviance(decade: int) -> tuple[float, float, int]:
            """−2 log of the marginal likelihood, the mean squared residual, and `decade`."""
            self._penalty = typical * 10.0**decade
            try:
                coefficients, log_determinant = self._solved()
            except LinAlgError:
                return np.inf, np.inf, decade
            residual = float(np.sum((design @ coefficients - scaled) ** 2))
            rough = self._penalty * coefficients @ (self._roughness @ coefficients)
            rank = size - np.prod([1 if basis.periodic else 3 for basis in bases])
            total = residual + rough + log_determinant - rank * np.log(self._penalty)
            return total, residual / scaled.size, decade

        best = min(map(deviance, _DECADES))
        # In units of the squared scatter: well over 1 where the knots are too few.
        _, self.mean_square, decade = min(best, deviance(best[2] - 1), deviance(best[2] + 1))
        self._penalty = typical * 10.0**decade

    def observe(self, axes: Sequence[Floats], heights: Floats, scatter: Floats) -> sparse.csr_array:
        """Add the nodes of a grid whose scatter is finite. Returns their weighted design matrix."""
        nodes = np.nonzero(np.isfinite(scatter))
        design = sparse.csr_array(1 / scatter[nodes][:, None])
        for basis, axis, rows in zip(self.bases, axes, nodes, strict=True):
            design = _row_products(design, basis.at(axis)[rows])
        self._normal += design.T @ design
        self._right += design.T @ (heights[nodes] / scatter[nodes])
        return design

    def coefficients(self) -> Floats:
        return self._solved()[0].reshape(self.shape)

    def _solved(self) -> tuple[Floats, float]:
        """The coefficients, and the log-determinant of the equations."""
        matrix = sparse.csr_array(self._normal + self._penalty * self._roughness)
        lower = sparse.tril(matrix[self._order][:, self._order], format="coo")
        bands = np.zeros((np.max(lower.row - lower.col) + 1, self._order.size), order="F")
        bands[lower.row - lower.col, lower.col] = lower.data
        factor = cholesky_banded(bands, overwrite_ab=True, lower=True)
        coefficients = np.empty(self._order.size)
        coefficients[self._order] = cho_solve_banded((factor, True), self._right[self._order])
        return coefficients, 2 * float(np.log(factor[0]).sum())


def evaluated(bases: Sequence[Basis], coefficients: Floats, axes: Sequence[Floats]) -> Floats:
    """The spline on the grid of `axes`."""
    for basis, axis in zip(bases, axes, strict=True):
        coefficients = (basis.at(axis) @ coefficients).T
    return coefficients


def _row_products(first: sparse.csr_array, second: sparse.csr_array) -> sparse.csr_array:
    """The Kronecker product of each row with its partner. Every row has equally many entries."""
    rows = first.shape[0]
    data = first.data.reshape(rows, -1, 1) * second.data.reshape(rows, 1, -1)
    columns = first.indices.reshape(rows, -1, 1) * second.shape[1] + second.indices.reshape(
        rows, 1, -1
    )
    starts = np.arange(rows + 1) * data[0].size
    return sparse.csr_array(
        (data.ravel(), columns.ravel(), starts), (rows, first.shape[1] * second.shape[1])
    )
