"""The plain numba loops that a careful person would write first, and a fair way to time them."""

import math
import statistics
import time
from collections.abc import Callable

import numpy as np
from numba import njit

ROUNDS = 9


@njit(fastmath=True, inline="always")
def _step(
    x: float, pending: float, increment: float, h: float, heun: bool, lm: bool
) -> tuple[float, float]:
    force = math.sin(x)
    if heun:
        force = (force + math.sin(x + h * force + increment)) / 2
    x += h * force + ((increment + pending) / 2 if lm else increment)
    return x - 2 * math.pi * math.floor(x / (2 * math.pi)), increment


@njit(fastmath=True)
def scalar_paths(
    rng: np.random.Generator, scheme: str, h: float, paths: int, counts: np.ndarray
) -> None:
    """The paper's experiment, one path at a time, binned at every step."""
    steps, bins = counts.shape
    size, period = math.sqrt(2 * h), 2 * math.pi
    heun, lm = scheme == "heun", scheme == "lm"
    for _ in range(paths):
        x = -1.0
        while not 0 <= x < period:
            x = math.pi + rng.standard_normal()
        pending = size * rng.standard_normal()
        for step in range(steps):
            x, pending = _step(x, pending, size * rng.standard_normal(), h, heun, lm)
            counts[step, min(int(x * (bins / period)), bins - 1)] += 1


@njit(fastmath=True)
def scalar_run(
    rng: np.random.Generator, scheme: str, h: float, steps: int, counts: np.ndarray
) -> None:
    """One long trajectory on the cosine, binned at every step."""
    bins, size, period = counts.size, math.sqrt(2 * h), 2 * math.pi
    heun, lm = scheme == "heun", scheme == "lm"
    x, pending = math.pi, size * rng.standard_normal()
    for _ in range(steps):
        x, pending = _step(x, pending, size * rng.standard_normal(), h, heun, lm)
        counts[min(int(x * (bins / period)), bins - 1)] += 1


def compare(
    name: str, ours: Callable[[], int], plain: Callable[[], int], against: str = "scalar loop"
) -> None:
    """Each callable returns the steps that it took. They alternate, to share any slow spell."""

    def speed(work: Callable[[], int]) -> float:
        began = time.process_time()
        return work() / (time.process_time() - began)

    ours(), plain()
    pairs = [(speed(ours), speed(plain)) for _ in range(ROUNDS)]
    fast, slow = (statistics.median(column) for column in zip(*pairs, strict=True))
    ratios = sorted(a / b for a, b in pairs)
    print(
        f"{name:14} kernel {fast:.2e}  {against} {slow:.2e} steps per CPU second  "
        f"ratio {statistics.median(ratios):.3g} ({ratios[0]:.3g} to {ratios[-1]:.3g})"
    )
