"""Powers of a transition matrix applied to a law, with the law kept at each recorded time.

Long strides are taken by repeated squaring.
"""

import itertools
from collections.abc import Callable, Iterable
from typing import TypeAlias, TypeVar

import numpy as np
from scipy import sparse

from ..model.arrays import Floats
from .cancellation import stop_if_cancelled

Gap = TypeVar("Gap", int, float)
Matrix: TypeAlias = Floats | sparse.csr_array

_ROWS_AT_ONCE = 16
_LARGEST_DENSE_GRID = 2000
# Smaller entries cannot matter, and their products would be the slow subnormal numbers.
_NEGLIGIBLE = 1e-100
# For `propagate`: the largest matrix to square, the steps that are quicker taken one by one than
# by another squaring, and the most multiplications to spend on a larger matrix.
_LARGEST_SQUARED, _STEPS_WORTH_A_SQUARING, _MOST_SPARSE_PRODUCTS = 1200, 64, 2e9


def march(masses: Floats, gaps: Iterable[Gap], move: Callable[[Gap], tuple[Matrix, int]]) -> Floats:
    """The masses after each gap. `move` gives a gap's matrix, and how often to apply it."""
    parts = [masses[None]]
    for gap, run in itertools.groupby(gaps):
        parts.append(_repeat(*move(gap), parts[-1][-1], len(list(run))))
    return np.concatenate(parts[1:])


def propagate(masses: Floats, matrix: sparse.csr_array, steps: int) -> Floats:
    """The row vector `masses` times `matrix` to the power `steps`, by repeated squaring.

    A matrix that is too large to square may be applied fewer times, to bound the work.
    """
    if masses.size > _LARGEST_SQUARED:
        steps = min(steps, int(_MOST_SPARSE_PRODUCTS / matrix.nnz))
        return _repeat(matrix.T.tocsr(), steps, masses, 1)[0]
    power = matrix.toarray()
    while steps > _STEPS_WORTH_A_SQUARING:
        stop_if_cancelled()
        if steps % 2:
            masses = masses @ power
        steps, power = steps // 2, power @ power
        # Products of tiny entries underflow, which the processor handles very slowly.
        power[np.abs(power) < 1e-40] = 0
    for _ in range(steps):
        masses = masses @ power
    return masses


def _repeat(forward: Matrix, stride: int, masses: Floats, rows: int) -> Floats:
    """Row k is `forward`, which may be sparse, applied (k + 1)·stride times to `masses`.

    Where it pays, many steps are one dense product. That is quicker, above all on a busy server,
    where each small product would hand the GIL over and wait for its return.
    """
    size = masses.size
    small = size <= _LARGEST_DENSE_GRID
    if stride > 1 and small and stride * forward.size > size**2:
        forward, stride = _power(forward, stride), 1
    in_blocks = small and stride == 1 and (rows - 4 * _ROWS_AT_ONCE) * forward.size > size**3 / 4
    history = np.empty((rows, size))
    for row in range(_ROWS_AT_ONCE if in_blocks else rows):
        stop_if_cancelled()
        for _ in range(stride):
            masses = forward @ masses
        history[row] = masses
    if in_blocks:
        leap = _power(forward, _ROWS_AT_ONCE).T
        for first in range(_ROWS_AT_ONCE, rows, _ROWS_AT_ONCE):
            stop_if_cancelled()
            block = history[first : first + _ROWS_AT_ONCE]
            block[:] = history[first - _ROWS_AT_ONCE :][: len(block)] @ leap
    return history


def _power(matrix: Matrix, exponent: int) -> Floats:
    if exponent == 1:
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    else:
        stop_if_cancelled()
        half = _power(matrix, exponent // 2)
        dense = matrix @ (half @ half) if exponent % 2 else half @ half
    return np.where(np.abs(dense) < _NEGLIGIBLE, 0, dense)
