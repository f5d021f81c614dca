"""numpy in float32, in place, on blocks that stay in the cache. And sdeint, which builds on it."""

from collections.abc import Callable

import numpy as np
import sdeint

from benchmarks.peers import BINS, KICK, PERIOD, SIGMA, STEPS, H


def _starts(rng: np.random.Generator, paths: int) -> np.ndarray:
    x = rng.normal(np.pi, 1, paths)
    while (outside := np.flatnonzero((x < 0) | (x >= PERIOD))).size:
        x[outside] = rng.normal(np.pi, 1, outside.size)
    return x


def ziggurat(rng: np.random.Generator, size: float, out: np.ndarray) -> None:
    rng.standard_normal(dtype=np.float32, out=out)
    out *= size


def box_muller(rng: np.random.Generator, size: float, out: np.ndarray) -> None:
    """Thrice as fast as numpy's own normal draws, since log and sine are vectorised."""
    words = rng.bit_generator.random_raw(out.size // 2).view(np.uint32)
    radius, angle = (words | 1).astype(np.float32).reshape(2, -1)
    radius *= 2.0**-32
    np.log(radius, out=radius)
    radius *= -2 * size**2
    np.sqrt(radius, out=radius)
    angle *= PERIOD * 2.0**-32
    for wave, half in zip((np.sin, np.cos), out.reshape(2, -1), strict=True):
        wave(angle, out=half)
        half *= radius


def vectorised(draw: Callable[..., None], scheme: str, paths: int, seed: int) -> np.ndarray:
    block = 2**15
    rng, counts = np.random.Generator(np.random.SFC64(seed)), np.zeros((STEPS, BINS + 1), np.int64)
    kick, pending, work = np.empty((3, block), np.float32)
    cells, size = np.empty(block, np.intp), KICK / 2 if scheme == "lm" else KICK
    for _ in range(paths // block):
        x = _starts(rng, block).astype(np.float32)
        draw(rng, size, pending)
        for histogram in counts:
            draw(rng, size, kick)
            np.sin(x, out=work)
            work *= H
            x += work
            x += kick
            if scheme == "lm":
                x += pending
                kick, pending = pending, kick
            # Faster than a remainder, which numpy does not vectorise.
            np.multiply(x, 1 / PERIOD, out=work)
            work -= np.floor(work)
            work *= BINS
            cells[:] = work
            histogram += np.bincount(cells, minlength=BINS + 1)
    # Rounding can put a path on the far end of the last bin.
    counts[:, -2] += counts[:, -1]
    return counts[:, :-1]


def with_sdeint(scheme: str, paths: int, seed: int) -> np.ndarray:
    """It has no batches, so a block of paths is one system, with a dense matrix for its noise."""
    assert scheme == "euler"
    block = 256
    rng, counts = np.random.Generator(np.random.SFC64(seed)), np.zeros(STEPS * BINS, np.int64)
    times, matrix = H * np.arange(STEPS + 1), SIGMA * np.eye(block)
    rows = BINS * np.arange(STEPS)[:, None]
    for _ in range(paths // block):
        start = _starts(rng, block)
        x = sdeint.itoEuler(lambda x, t: np.sin(x), lambda x, t: matrix, start, times, None, rng)
        cells = np.floor(x[1:] * (BINS / PERIOD)).astype(np.intp) % BINS
        counts += np.bincount((cells + rows).ravel(), minlength=counts.size)
    return counts.reshape(STEPS, BINS)
