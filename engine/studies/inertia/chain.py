"""A splitting as a matrix, on grid nodes in q and Hermite polynomials in u.

The state is taken just after the word's last O. There u is close to normal, so few polynomials
are needed, and O only multiplies the n-th by cⁿ. The moves between two Os are one map of the
plane, which is applied exactly at quadrature points.

A function is its Hermite coefficients at each node. A law is the masses that give a function's
mean, as in `exact.grid`.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy import sparse
from scipy.special import roots_hermitenorm

from ...exact.cancellation import stop_if_cancelled
from ...exact.grid import Grid, resolved_force
from ...model.arrays import Floats, Integers
from ...model.landscape import LINE
from ...schemes.splitting import Move, moved, within
from . import blocks
from .blocks import Blocks
from .splitting import Splitting

# Faster points hold under 1e-15 of the law. They stay as they are, which keeps the band narrow.
_FASTEST = 8.2
# Where paths can explode, one has done so if a move leaves it this fast and with this much more
# energy, in units of 1/β. On its way out it would swamp the polynomials.
_WILD_SPEED, _WILD_GAIN = 5.5, 3.0
_STENCIL = 8
_MOST_POINTS = 400


def hermite(u: Floats, modes: int) -> Floats:
    """The orthonormal polynomials, along a new last index."""
    values = [np.ones_like(u), u]
    for n in range(1, modes - 1):
        values.append((u * values[n] - math.sqrt(n) * values[n - 1]) / math.sqrt(n + 1))
    return np.stack(values, axis=-1)


@lru_cache(256)
def _quadrature(count: int, modes: int) -> tuple[Floats, Floats, Floats]:
    """The Gauss points that move, the polynomials there, and their transpose under the weights."""
    u, weights = roots_hermitenorm(count)
    moving = np.abs(u) <= _FASTEST
    basis = hermite(u[moving], modes)
    return u[moving], basis, weights[moving] / weights.sum() * basis.T


class PhaseChain:
    """A splitting's transfer operator, on this grid in q and so many Hermite `modes` in u."""

    def __init__(self, splitting: Splitting, grid: Grid, modes: int) -> None:
        self.splitting, self.grid, self.modes = splitting, grid, modes
        problem, moves = splitting.problem, splitting.moves
        self.force = resolved_force(problem, grid.spacing)
        self._explosive = splitting.explodes_beyond(grid.span)
        # The quadrature must follow two polynomials, and the waves of the grid as q drifts.
        waves = 0.8 * splitting.stride / grid.spacing
        count = min(math.ceil((math.sqrt(modes + 6) + waves) ** 2), _MOST_POINTS)
        # `spread` takes a node's masses to those of its points.
        self.u, self.basis, self.spread = _quadrature(count, modes)
        self._staying = np.eye(modes) - self.spread @ self.basis

        last = max(n for n, move in enumerate(moves) if move.letter == "O")
        # From the state to the end of the word.
        self.ending = moves[last + 1 :]
        self._stages: list[tuple[list[Move], Floats]] = []
        between: list[Move] = []
        for move in self.ending + moves[: last + 1]:
            if move.letter == "O":
                self._stages.append((between, (1 - move.size) ** np.arange(modes)))
                between = []
            else:
                between.append(move)

    def landing(self, moves: Sequence[Move]) -> tuple[Floats, Floats, np.ndarray]:
        """Where each node's points go, and whether they survive."""
        grid = self.grid
        q, u = grid.nodes[:, None] + 0 * self.u, np.tile(self.u, (grid.size, 1))
        there = moved(
            moves, q, u, self.force, confined=within(LINE if grid.periodic else grid.span)
        )
        alive = np.isfinite(there[0]) & np.isfinite(there[1])
        if self._explosive:
            problem = self.splitting.problem
            rise = problem.potential.energy(there[0]) - problem.potential.energy(q)
            gain = problem.beta * rise + (there[1] ** 2 - u**2) / 2
            alive &= (np.abs(there[1]) < _WILD_SPEED) | (gain < _WILD_GAIN)
        return np.where(alive, there[0], q), np.where(alive, there[1], 0.0), alive

    def reading(self, q: Floats, alive: np.ndarray) -> sparse.csr_array:
        """From values at the nodes to values at those points, which are zero for the lost."""
        return self.grid.weighted_sums(q.reshape(-1, 1), alive.reshape(-1, 1))

    @cached_property
    def _landings(self) -> list[tuple[Floats, Floats, np.ndarray] | None]:
        return [self.landing(moves) if moves else None for moves, _ in self._stages]

    @cached_property
    def parts(self) -> list[Integers]:
        """The nodes in each block. A step links a block only to its neighbours."""
        grid = self.grid
        jumps = (np.abs(each[0] - grid.nodes[:, None]).max() for each in self._landings if each)
        band = sum(math.ceil(jump / grid.spacing) + _STENCIL for jump in jumps if jump)
        count = grid.size // max(2 * band if grid.periodic else band, 1)
        return np.array_split(grid.band_order, count if count > 2 else 1)

    @property
    def order(self) -> Integers:
        """For each row of `matrix`, its index in a flattened array of nodes by modes."""
        return (self.grid.band_order[:, None] * self.modes + np.arange(self.modes)).ravel()

    @property
    def work(self) -> float:
        """The arithmetic that its solution takes, in operations."""
        count, products = len(self.parts), sum(map(bool, self._landings)) - 1
        each = 2 / 3 + 2 * products if count == 1 else 14 / 3 + 14 * products
        return count * each * float(self.parts[0].size * self.modes) ** 3

    def matrix(self) -> Blocks:
        """One step, with the nodes in the order of `parts`, and the modes within each node."""
        factors, waiting = [], np.ones(self.modes)
        for (_, decay), landing in zip(self._stages, self._landings, strict=True):
            if landing:
                factors.append(self._stage(*landing, waiting, decay))
            waiting = np.ones(self.modes) if landing else decay
        return reduce(blocks.product, factors)

    def _stage(
        self, q: Floats, u: Floats, alive: np.ndarray, before: Floats, after: Floats
    ) -> Blocks:
        """The map to (q, u), between two Os that multiply the modes by `before` and `after`."""
        points, modes, matrix = self.u.size, self.modes, {}
        reading, spread = self.reading(q, alive), before[:, None] * self.spread
        for row, group in itertools.groupby(blocks.places(len(self.parts)), lambda pair: pair[0]):
            stop_if_cancelled()
            nodes = self.parts[row]
            read = reading[(points * nodes[:, None] + np.arange(points)).ravel()]
            arrived = (hermite(u[nodes], modes) * after).transpose(0, 2, 1)
            pairs = (spread[None, :, None] * arrived[:, None]).reshape(nodes.size, -1, points)
            for _, column in group:
                others = self.parts[column]
                weights = read[:, others].toarray().reshape(nodes.size, points, -1)
                block = (pairs @ weights).reshape(nodes.size, modes, modes, -1)
                if row == column:
                    same = np.arange(nodes.size)
                    block[same, ..., same] += before[:, None] * self._staying * after
                matrix[row, column] = block.transpose(0, 1, 3, 2).reshape(nodes.size * modes, -1)
        return matrix
