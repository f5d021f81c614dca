"""The kernels' normal draws, and how far their moments and tails are from the normal law's."""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import special, stats

from weakerror.engine.sampling.noise import BLOCK, OUTPUTS, box_muller, draw

POWERS = np.arange(1, 9)
TAILS = (-5, -4, -3, -2, 2, 3, 4, 5)


class Totals(NamedTuple):
    draws: int
    powers: np.ndarray
    tails: np.ndarray


@njit
def normals_from(words):
    normals = np.empty(BLOCK, np.float32)
    box_muller(words, normals)
    return normals


@njit
def blocks_from(generator, blocks):
    bits, rows = np.empty(OUTPUTS, np.uint64), np.empty((blocks, BLOCK), np.float32)
    for row in rows:
        draw(generator, bits, bits.view(np.uint32), row, 1, False)
    return rows


@njit(fastmath=True)
def _add(draws, powers, tails):
    raised = np.ones(draws.size)
    for slot in range(POWERS.size):
        total = 0.0
        for place in range(draws.size):
            raised[place] *= draws[place]
            total += raised[place]
        powers[slot] += total
    for slot, edge in enumerate(TAILS):
        count, sign, size = 0, np.float32(np.sign(edge)), np.float32(abs(edge))
        for place in range(draws.size):
            count += sign * draws[place] > size
        tails[slot] += count


def totals_of(generator, blocks):
    powers, tails, batch = np.zeros(POWERS.size), np.zeros(len(TAILS), np.int64), 50
    for _ in range(blocks // batch):
        _add(blocks_from(generator, batch).ravel(), powers, tails)
    return Totals(blocks // batch * batch * BLOCK, powers, tails)


def moment_scores(totals, sd=1.0):
    """In standard errors."""

    def moments(powers):
        return np.where(powers % 2, 0, special.factorial2(powers - 1) * sd**powers)

    variances = moments(2 * POWERS) - moments(POWERS) ** 2
    return (totals.powers - totals.draws * moments(POWERS)) / np.sqrt(totals.draws * variances)


def tail_scores(totals, sd=1.0):
    chances = stats.norm.sf(np.abs(TAILS), scale=sd)
    expected = totals.draws * chances
    return (totals.tails - expected) / np.sqrt(expected * (1 - chances))
