"""Solves with a chain's matrix, whose entries mostly lie within a few kicks of its diagonal."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from ..model.arrays import Floats

# Keeps the matrix from being singular.
SHIFT = 1e-13
# SuperLU spends about as long on an entry as LAPACK does on this many products in a band.
_PRODUCTS_PER_SPARSE_ENTRY = 1500


class Resolvent:
    """The inverse of the shifted identity less `matrix`.

    Its transpose is factored, where each diagonal entry outweighs the rest of its column. So rows
    are not swapped, which would mix masses of very different sizes.
    """

    def __init__(self, matrix: sparse.csr_array, periodic: bool) -> None:
        size = matrix.shape[0]
        places = np.arange(size)
        if periodic:
            # Folded flat, a circle is a line with twice the band.
            places = np.minimum(2 * places, 2 * (size - places) - 1)
        rows = places.repeat(np.diff(matrix.indptr))
        offsets = places[matrix.indices] - rows
        below, above = int(offsets.max(initial=0)), -int(offsets.min(initial=0))
        if below > above:
            # The work grows as the square of the first, and a steep wall widens only one side.
            places, rows, offsets = size - 1 - places, size - 1 - rows, -offsets
            below, above = above, below
        in_band = size * below * (below + above)
        self.products = min(in_band, _PRODUCTS_PER_SPARSE_ENTRY * matrix.nnz)
        self._sparse = None
        if self.products < in_band:
            shifted = ((1 + SHIFT) * sparse.eye_array(size) - matrix.T).tocsc()
            self._sparse = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0)
            return
        height, diagonal = 2 * below + above + 1, below + above
        band = np.bincount(rows * height + diagonal + offsets, -matrix.data, size * height)
        band = band.astype(float, copy=False).reshape(size, height).T
        band[diagonal] += 1 + SHIFT
        band, self._swaps, _ = lapack.dgbtrf(band, below, above, overwrite_ab=True)
        self._band, self._places, self._order = (band, below, above), places, np.argsort(places)

    def solve(self, given: Floats, turned: bool = False) -> Floats:
        """It is `turned` for masses, which the matrix multiplies from the right."""
        if self._sparse:
            return self._sparse.solve(given, "N" if turned else "T")
        found, _ = lapack.dgbtrs(*self._band, given[self._order], self._swaps, int(not turned))
        return found[self._places]
