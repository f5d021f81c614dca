"""Draws tables of known potentials, as ragged as simulation programs write them."""

from dataclasses import dataclass

import numpy as np


def repulsive(x):
    return np.where(x < 2 ** (1 / 6), 4 * (x**-12 - x**-6) + 1, 0)


# By name: βV, and the range that a table of it might cover.
SHAPES = {
    "lennard-jones": (lambda x: 8 * (x**-12 - x**-6), (0.3, 0.85), (2.0, 4.0)),
    "repulsive": (repulsive, (0.5, 0.8), (1.5, 2.5)),
    "morse": (lambda x: 6 * (1 - np.exp(2 - 2 * x)) ** 2, (-2.0, 0.2), (4.0, 7.0)),
    "harmonic": (lambda x: 4 * x**2, (-2.5, -1.3), (1.3, 2.5)),
    "double well": (lambda x: 4 * (x**2 - 1) ** 2 + x, (-2.5, -1.6), (1.6, 2.5)),
    "torsion": (lambda x: 3 * np.cos(2 * x) + 2 * np.sin(x), (-np.pi, -np.pi), (np.pi, np.pi)),
}
MARKS = ["inf", "nan", "cap", "zero", "left out"]


@dataclass
class Drawn:
    x: np.ndarray
    v: np.ndarray
    thermal_energy: float
    period: tuple[float, float] | None
    # βV without noise, as a function of x; and each row's βV with it, NaN where it is empty.
    truth: object
    levels: np.ndarray


def draw(seed, shape, mark=None, noisy=False):
    """A noisy table is a histogram's, so that its ends are the noisiest and its far bins empty."""
    random = np.random.default_rng(seed)
    form, lows, highs = SHAPES[shape]
    periodic, rows = shape == "torsion", int(np.exp(random.uniform(np.log(40), np.log(600))))
    plain = np.linspace(random.uniform(*lows), random.uniform(*highs), rows, endpoint=not periodic)
    levels = form(plain)
    levels, empty = levels - (zero := levels.min()), np.zeros(rows, bool)
    if noisy:
        peak = 10 ** random.uniform(2.5, 5)
        counts = random.poisson(peak * np.exp(-levels))
        levels, empty = -np.log(np.maximum(counts, 1) / peak), counts == 0
    elif mark:
        empty = levels > random.uniform(7, 30)
    if mark:
        first = random.integers(rows)
        empty[first : first + random.integers(1, 2 + rows // 30)] = True
    length, energy = 10 ** random.uniform(-2, 2, 2)
    offset = energy * random.choice([0, -12, 40])
    v = energy * (levels - levels[~empty].min()) + offset
    v[empty] = {"inf": np.inf, "cap": 999 * energy, "zero": 0}.get(mark, np.nan)
    kept = ~empty if mark == "left out" else np.full(rows, True)
    levels[empty] = np.nan
    period = (-np.pi * length, np.pi * length) if periodic else None
    x = length * plain[kept]
    return Drawn(x, v[kept], energy, period, lambda x: form(x / length) - zero, levels[kept])
