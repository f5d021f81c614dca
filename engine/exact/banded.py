"""Solves with a chain's matrix, whose entries lie within a few kicks of its diagonal."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from ..model.arrays import Floats

# Takes the right-hand sides, and whether to solve with the transpose.
Solver = Callable[[Floats, bool], Floats]

# Beyond this many multiplications for each entry, the band is mostly empty and SuperLU is quicker.
_MOST_WORK_PER_ENTRY = 4000


def shifted_solver(matrix: sparse.csr_array, shift: float, periodic: bool) -> Solver:
    """Solves with `shift` times the identity, less `matrix`."""
    size = matrix.shape[0]
    places = np.arange(size)
    if periodic:
        # Folded flat, a circle is a line with twice the band.
        places = np.minimum(2 * places, 2 * (size - places) - 1)
    rows = places.repeat(np.diff(matrix.indptr))
    offsets = places[matrix.indices] - rows
    below, above = int(offsets.max(initial=0)), -int(offsets.min(initial=0))
    if size * below * (below + above) > _MOST_WORK_PER_ENTRY * max(matrix.nnz, size):
        factors = splu((shift * sparse.eye_array(size) - matrix.T).tocsc())
        return lambda given, turned: factors.solve(given, "N" if turned else "T")

    # The transpose is factored, as its columns sum to about zero and so need few swaps of rows.
    height, order = 2 * below + above + 1, np.argsort(places)
    band = np.bincount(rows * height + below + above + offsets, -matrix.data, size * height)
    band = band.reshape(size, height).T.astype(float, copy=False)
    band[below + above] += shift
    band, swaps, _ = lapack.dgbtrf(band, below, above, overwrite_ab=True)
    return lambda given, turned: lapack.dgbtrs(
        band, below, above, given[order], swaps, trans=int(not turned)
    )[0][places]
