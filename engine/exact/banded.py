"""LU factorisation of D − P, for a diagonal D and a sparse transition matrix P.

A step moves a path by a few noise increments, so P is banded, and LAPACK's banded LU (`dgbtrf`)
applies. A steep wall throws paths far and widens the band of a few rows. SuperLU then stores
only the entries that fill in.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from ..model.arrays import Floats
from .grid import Grid

# The multiplications of a banded LU that take as long as SuperLU spends on an entry of its
# factors, and on an entry of P. Both are rough timings of the sweeps in benchmarks/tables.py.
_PRODUCTS_PER_FACTOR_ENTRY, _PRODUCTS_PER_MATRIX_ENTRY = 600, 1500


class BandedLU:
    """The factors of diag(`diagonal`) − `matrix`, whose rows are the nodes of `grid`.

    It is the transpose that is factored, as that is nearly diagonally dominant by columns. Partial
    pivoting then has no cause to swap rows, which would mix masses of very different sizes.

    `cost` estimates the time that the factorisation took, in entries of a sparse factor.
    """

    def __init__(self, matrix: sparse.csr_array, grid: Grid, diagonal: Floats) -> None:
        size, places = grid.size, np.argsort(grid.band_order)
        rows = places.repeat(np.diff(matrix.indptr))
        columns = places[matrix.indices]
        offsets = columns - rows
        lower = int(offsets.max(initial=0))
        upper = -int(offsets.min(initial=0))
        if lower > upper:
            # The work grows as the square of the lower bandwidth, so the nodes are reversed.
            places, rows, offsets = size - 1 - places, size - 1 - rows, -offsets
            lower, upper = upper, lower
        self._places, self._order = places, np.argsort(places)
        products, self._sparse = size * lower * (lower + upper), None
        if products > _PRODUCTS_PER_MATRIX_ENTRY * matrix.nnz:
            ordered = (sparse.diags_array(diagonal) - matrix).tocsr()[self._order][:, self._order]
            # A fill-reducing ordering would scatter the band, and take ten times as long.
            self._sparse = splu(ordered.T, "NATURAL", diag_pivot_thresh=0)
            self.cost = float(self._sparse.nnz)
            return
        # LAPACK's band storage, with `lower` spare diagonals for pivoting.
        height, main = 2 * lower + upper + 1, lower + upper
        band = np.bincount(rows * height + main + offsets, -matrix.data, size * height)
        band = band.astype(float, copy=False).reshape(size, height).T
        band[main] += diagonal[self._order]
        band, self._pivots, _ = lapack.dgbtrf(band, lower, upper, overwrite_ab=True)
        self._band = (band, lower, upper)
        self.cost = products / _PRODUCTS_PER_FACTOR_ENTRY

    def solve(self, given: Floats, transposed: bool = False) -> Floats:
        """The solution x of (D − P) x = `given`, or of the transposed system."""
        ordered = given[self._order]
        if self._sparse:
            solution = self._sparse.solve(ordered, "N" if transposed else "T")
        else:
            solution, _ = lapack.dgbtrs(*self._band, ordered, self._pivots, int(not transposed))
        return solution[self._places]
