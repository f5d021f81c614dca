"""Puts a batch of states nearly in order, by a counting sort."""

import numpy as np
from numba import njit

from .lanes import aligned
from .noise import BLOCK

# So many states, evenly spaced, set the range of the buckets. The few beyond it share the ends.
_PROBES = 2048
# Fewer buckets sort a little faster, and leave far more noise.
_PATHS_PER_BUCKET = 16
# The places in the array that maps a state to its bucket. Even the zero is read from there, so that
# all the arithmetic keeps the states' precision.
_LOW, _PER_BUCKET, _LAST, _LOST, _ZERO = range(5)


@njit(error_model="numpy")
def _find_buckets(block: np.ndarray, scale: np.ndarray, buckets_of_block: np.ndarray) -> None:
    """Find each state's bucket. NaN, a rejected path or a spare lane, goes after every number."""
    low, per_bucket = scale[_LOW], scale[_PER_BUCKET]
    last, lost, zero = scale[_LAST], scale[_LOST], scale[_ZERO]
    for path in range(BLOCK):
        place = (block[path] - low) * per_bucket
        inside = zero if place < zero else place
        inside = last if place > last else inside
        buckets_of_block[path] = np.int32(inside if place == place else lost)


@njit(error_model="numpy")
def rank(states: np.ndarray, ranked: np.ndarray) -> None:
    """Copy `states` into `ranked`, in the order of their buckets. Both hold whole blocks."""
    low, high, buckets = np.inf, -np.inf, states.size // _PATHS_PER_BUCKET
    for path in range(0, states.size, 1 + states.size // _PROBES):
        x = states[path]
        low, high = (x if x < low else low), (x if x > high else high)
    margin = (high - low) / 8
    if not 1e-30 < margin < 1e30:
        low, margin = 0.0, 1.0
    scale = np.empty(5, states.dtype)
    scale[_LOW], scale[_PER_BUCKET] = low - margin, buckets / (10 * margin)
    scale[_LAST], scale[_LOST], scale[_ZERO] = buckets - 1, buckets, 0

    buckets_of_block, places = aligned(BLOCK, np.uint32), np.zeros(buckets + 1, np.uint32)
    for first in range(0, states.size, BLOCK):
        _find_buckets(states[first:], scale, buckets_of_block)
        for path in range(BLOCK):
            places[buckets_of_block[path]] += np.uint32(1)
    total = np.uint32(0)
    for bucket in range(buckets + 1):
        places[bucket], total = total, np.uint32(total + places[bucket])
    for first in range(0, states.size, BLOCK):
        block = states[first:]
        _find_buckets(block, scale, buckets_of_block)
        for path in range(BLOCK):
            bucket = buckets_of_block[path]
            place = places[bucket]
            places[bucket] = place + np.uint32(1)
            ranked[place] = block[path]
