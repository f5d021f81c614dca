"""Block tridiagonal matrices with dense blocks. A small matrix is one block."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ...exact.cancellation import stop_if_cancelled
from ...model.arrays import Floats, Integers

Blocks = dict[tuple[int, int], Floats]


def places(count: int) -> list[tuple[int, int]]:
    """The row and column of each block in a tridiagonal matrix that is `count` blocks wide."""
    return [(k, n) for k, n in itertools.product(range(count), repeat=2) if abs(k - n) <= 1]


def product(left: Blocks, right: Blocks) -> Blocks:
    """The product of two matrices whose bands together are no wider than a block."""
    blocks = {}
    for row, column in left:
        stop_if_cancelled()
        shared = [k for k in (row - 1, row, row + 1) if (k, column) in right]
        blocks[row, column] = np.sum([left[row, k] @ right[k, column] for k in shared], axis=0)
    return blocks


@dataclass(frozen=True)
class _Pivot:
    """The factors of a block's transpose, which is how LAPACK sees an array in C order."""

    factors: Floats
    swaps: np.ndarray

    @classmethod
    def of(cls, block: Floats) -> "_Pivot":
        return cls(*lapack.dgetrf(block.T, overwrite_a=True)[:2])

    def solve(self, given: Floats, transposed: bool = False) -> Floats:
        return lapack.dgetrs(self.factors, self.swaps, given, trans=int(not transposed))[0]


class BlockLU:
    """The block LU factors of diag(`diagonal`) − `matrix`.

    Row k of `matrix` belongs to entry `order[k]` of `diagonal` and of every vector.
    """

    def __init__(self, matrix: Blocks, order: Integers, diagonal: Floats) -> None:
        self._order, self._places = order, np.argsort(order)
        sizes = [len(block) for (k, n), block in sorted(matrix.items()) if k == n]
        self._matrix, self._cuts, self._pivots = matrix, np.cumsum(sizes)[:-1], list[_Pivot]()
        for k, part in enumerate(np.split(diagonal[order], self._cuts)):
            stop_if_cancelled()
            block = -matrix[k, k]
            block[np.diag_indices(part.size)] += part
            if k:
                block -= matrix[k, k - 1] @ self._pivots[-1].solve(matrix[k - 1, k])
            self._pivots.append(_Pivot.of(block))

    def solve(self, given: Floats, transposed: bool = False) -> Floats:
        def block(row: int, column: int) -> Floats:
            return self._matrix[column, row].T if transposed else self._matrix[row, column]

        solved = list[Floats]()
        for k, part in enumerate(np.split(given[self._order], self._cuts)):
            pushed = part + block(k, k - 1) @ solved[-1] if k else part
            solved.append(self._pivots[k].solve(pushed, transposed))
        for k in reversed(range(len(solved) - 1)):
            solved[k] += self._pivots[k].solve(block(k, k + 1) @ solved[k + 1], transposed)
        return np.concatenate(solved)[self._places]
