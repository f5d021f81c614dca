"""The probability that a function of one normal draw lands in each cell of a partition.

A bin's indicator is too rough for quadrature. Instead we find the draws at which the function
crosses an edge, and take the normal law between them. The function need not be monotone.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr

from ..model.arrays import Floats
from .cancellation import stop_if_cancelled

_CROSSINGS_PER_BATCH = 100_000


def cell_probabilities(
    landing: Callable[[Floats, Floats], Floats],
    states: Floats,
    draws: Floats,
    edges: Floats,
    period: float | None,
    cumulative: Callable[[Floats], Floats] = ndtr,
) -> Floats:
    """P(landing(state, ξ) ∈ cell), with a row per state. `draws` must bracket each crossing.

    Cell k lies just below edge k. On the line a last cell lies above every edge; on a circle the
    edges repeat each `period`, and cell 0 closes it. `cumulative` is the draw's distribution
    function.
    """
    cells = edges.size if period else edges.size + 1
    landed = np.nan_to_num(landing(states[:, None], draws), nan=np.inf)
    turns = np.floor((landed - edges[0]) / period) if period else np.zeros_like(landed)
    passed = np.searchsorted(edges, landed - turns * (period or 0), side="right")
    passed += turns.astype(np.int64) * cells

    # Each row starts with all its mass where the largest draw lands. A crossing at ξ then hands
    # the mass below ξ from the cell on its right to the cell on its left.
    result = np.zeros((states.size, cells))
    result[np.arange(states.size), passed[:, -1] % cells] = 1
    jumps = np.diff(passed, axis=1)
    batches = 1 + int(np.abs(jumps).sum()) // _CROSSINGS_PER_BATCH
    for rows in np.array_split(np.arange(states.size), batches):
        stop_if_cancelled()
        counts = np.abs(jumps[rows]).ravel()
        bracket = np.arange(counts.size).repeat(counts)
        row = rows[bracket // (draws.size - 1)]
        panel = bracket % (draws.size - 1)
        rank = np.arange(bracket.size) - (np.cumsum(counts) - counts)[bracket]
        edge = np.minimum(passed[row, panel], passed[row, panel + 1]) + rank
        level = edges[edge % cells] + (edge // cells) * (period or 0)
        roots = find_root(
            lambda draw, state, level: landing(state, draw) - level,
            (draws[panel], draws[panel + 1]),
            args=(states[row], level),
            tolerances={"xatol": 1e-13, "fatol": 1e-14 * min(1, np.ptp(edges))},
        )
        # Rounding can put a crossing a hair outside its bracket; it is then at the nearer end.
        nearer = np.where(np.less(*np.abs(roots.f_bracket)), *roots.bracket)
        handed = np.sign(jumps[row, panel]) * cumulative(np.where(roots.success, roots.x, nearer))
        np.add.at(result, (row, edge % cells), handed)
        np.add.at(result, (row, (edge + 1) % cells), -handed)
    return result
