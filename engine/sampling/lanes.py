"""Compiled pieces that the kernels share."""

import hashlib
import math
from pathlib import Path

import numpy as np
from numba import njit

from .compiler import VECTOR
from .noise import BLOCK, draw

# The steps that one block of noise lasts, for a single vector of paths.
STEPS_PER_BLOCK = BLOCK // VECTOR
# Slots in a row of the start's constants. Only a named law has the last, and all after it.
MEAN, SD, START_LOW, START_HIGH, CUMULATIVE = range(5)


def source_version() -> str:
    """A hash of this folder's code. A kernel closes over it, so that any edit here recompiles it.

    numba's cache watches only a kernel's own file, and the values that the kernel closes over.
    """
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


@njit
def aligned(size: int, dtype: type | np.dtype) -> np.ndarray:
    """An empty array that starts on a cache line, so no vector load straddles two."""
    room = np.empty(size + 16, dtype)
    skip = -np.intp(room.ctypes.data) % 64 // room.itemsize
    return room[skip : skip + size]


@njit(inline="always")
def copy(source: np.ndarray, target: np.ndarray, size: int) -> None:
    for index in range(size):
        target[index] = source[index]


@njit(error_model="numpy")
def _quantile(cumulative: np.ndarray, normal: float) -> float:
    """Map a normal draw to the same quantile of a tabulated law, as a share of the law's range."""
    share = cumulative[-1] * math.erfc(-np.float64(normal) / math.sqrt(2)) / 2
    low, high = 0, cumulative.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if cumulative[middle] < share else (low, middle)
    within = (share - cumulative[low]) / (cumulative[high] - cumulative[low])
    return (low + within) / (cumulative.size - 1)


@njit(error_model="numpy")
def draw_start(
    generator: np.ndarray,
    bits: np.ndarray,
    words: np.ndarray,
    noise: np.ndarray,
    start: np.ndarray,
    states: np.ndarray,
    metropolised: bool,
) -> None:
    """Draw a block of starting positions into `states`, and their first step's noise."""
    for axis in range(len(start)):
        mean, sd = start[axis, MEAN], start[axis, SD]
        low, high = start[axis, START_LOW], start[axis, START_HIGH]
        row = states[axis * BLOCK :]
        for path in range(BLOCK):
            row[path] = np.nan
        missing = BLOCK
        if start.shape[1] > CUMULATIVE:
            draw(generator, bits, words, noise, 1, False)
            for path in range(BLOCK):
                row[path] = low + (high - low) * _quantile(start[axis, CUMULATIVE:], noise[path])
            missing = 0
        # Truncate by drawing again wherever a point fell outside.
        while missing:
            draw(generator, bits, words, noise, 1, False)
            missing = 0
            for path in range(BLOCK):
                x = row[path]
                x = x if (x >= low) & (x <= high) else mean + sd * noise[path]
                row[path] = x
                missing += (x < low) | (x > high)
    draw(generator, bits, words, noise, len(start), metropolised)
