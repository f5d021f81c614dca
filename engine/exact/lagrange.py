"""Weighted sums of 16-point Lagrange interpolation, as the rows of a sparse matrix.

Most of an exact solve is spent here. In numpy it takes ten times as long, and holds the GIL.
"""

import math
from functools import cache

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Kernel

_POINTS = 16
# The number of a stencil's nodes that come before the one at or just left of the point.
_BEFORE = 7
_SCALES = np.array([1 / math.prod(j - k for k in range(_POINTS) if k != j) for j in range(_POINTS)])


def weighted_rows(places: Floats, weights: Floats, size: int, periodic: bool) -> sparse.csr_array:
    """Row i takes f at `size` nodes to Σⱼ weights[i, j] f(places[i, j]). Node n is at place n."""
    rows, terms = places.shape
    most = rows * min(terms * _POINTS, size + 2 * _POINTS)
    data = np.empty(most)
    columns = np.empty(most, np.int32)
    starts = np.zeros(rows + 1, np.int32)
    given = (np.require(array, float, ["C", "W"]) for array in (places, weights))
    scratch = np.zeros(size + 4 * _POINTS)
    compiled()(*given, size, periodic, scratch, data, columns, starts)
    for array in (data, columns):
        array.resize(starts[-1], refcheck=False)
    return sparse.csr_array((data, columns, starts), (rows, size))


@cache
def compiled() -> Kernel:
    # Imported late, so that a refusal does not wait for numba.
    from ..sampling.compiling import compile_kernel

    arrays = "f8[::1], f8[::1], i4[::1], i4[::1]"
    return compile_kernel(_fill, f"void(f8[:, ::1], f8[:, ::1], i8, b1, {arrays})")


def _fill(
    places: np.ndarray,
    weights: np.ndarray,
    size: int,
    periodic: bool,
    scratch: np.ndarray,
    data: np.ndarray,
    columns: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Write the rows of `weighted_rows` into the CSR arrays `data`, `columns` and `starts`.

    `scratch` holds one dense row, with `_POINTS` spare entries before node 0.
    """
    used, from_left = 0, np.empty(_POINTS)
    for row in range(len(places)):
        low, high = scratch.size, 0
        for term in range(places.shape[1]):
            place, weight = places[row, term], weights[row, term]
            reach = 1e15 if periodic else size / 2 + _BEFORE + 1
            if weight == 0 or not abs(place - (size - 1) / 2) < reach:
                continue
            cell = math.floor(place)
            offset = place - cell + _BEFORE
            first = (cell % size if periodic else cell) - _BEFORE + _POINTS
            low, high = min(low, first), max(high, first + _POINTS)
            # Running products from each side give the weights without dividing by zero.
            product = 1.0
            for node in range(_POINTS):
                from_left[node] = product
                product *= offset - node
            for node in range(_POINTS - 1, -1, -1):
                scratch[np.uintp(first + node)] += weight * from_left[node] * _SCALES[node]
                weight *= offset - node

        for slot in range(low, high):
            column = slot - _POINTS
            if scratch[slot] != 0 and (periodic or 0 <= column < size):
                data[used] = scratch[slot]
                columns[used] = column if 0 <= column < size else column % size
                used += 1
            scratch[slot] = 0
        starts[row + 1] = used
