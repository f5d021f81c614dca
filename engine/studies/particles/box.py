"""Particles in a periodic cube, which interact by the minimum image convention."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.arrays import Floats
from .pairs import PairPotential

# Replicas that advance together. With 64 particles, their positions and forces fit the L1 cache.
GROUP = 16
# The simple, body-centred and face-centred cubic cells: their sites, and the least distance.
_CELLS = (
    ([(0, 0, 0)], 1.0),
    ([(0, 0, 0), (0.5, 0.5, 0.5)], math.sqrt(3) / 2),
    ([(0, 0, 0), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5)], math.sqrt(0.5)),
)


@dataclass(frozen=True)
class Box:
    """A periodic cube of particles, with radial bins from 0 to its `side`."""

    pair: PairPotential
    particles: int
    side: float
    sigma: float
    bins: int

    @property
    def beta(self) -> float:
        return 2 / self.sigma**2

    @property
    def pairs(self) -> int:
        return math.comb(self.particles, 2)

    @property
    def edges(self) -> Floats:
        return np.linspace(0, self.side, self.bins + 1)

    @property
    def centres(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def ideal_shares(self) -> Floats:
        """The share of an ideal gas's pairs in each bin. NaN past the cube's corners."""
        radii = self.edges / self.side
        shares = np.diff([_ball_in_unit_cube(radius) for radius in radii])
        return np.where(shares > 1e-10, shares, np.nan)

    def random_start(self, generator: np.random.Generator) -> Floats:
        """A row per particle: a random choice of lattice sites, so that none overlap."""
        sites, spacing = roomiest_lattice(self.particles)
        chosen = generator.choice(sites, self.particles, replace=False)
        # Each may stray within a cube that keeps every pair a little over a diameter apart.
        room = max(0.0, spacing * self.side - 1.1 * self.pair.diameter) / math.sqrt(12)
        return (self.side * chosen + generator.uniform(-room, room, chosen.shape)) % self.side


def roomiest_lattice(particles: int) -> tuple[Floats, float]:
    """At least so many sites in the unit cube, and the least distance between two of them."""
    options = []
    for cell, nearest in _CELLS:
        across = next(n for n in itertools.count(1) if len(cell) * n**3 >= particles)
        options.append((nearest / across, across, cell))
    spacing, across, cell = max(options)
    corners = np.array(list(itertools.product(range(across), repeat=3)))
    return (corners[:, None] + np.array(cell)).reshape(-1, 3) / across, spacing


def _ball_in_unit_cube(radius: float) -> float:
    """The volume that a ball about the cube's centre shares with it, summed over its slices."""
    top = min(radius, 0.5)
    # A slice's area has a kink where its disc meets the square's sides, and again at its corners.
    kinks = [min(top, math.sqrt(max(radius**2 - reach, 0))) for reach in (0.5, 0.25)]
    nodes, weights = np.polynomial.legendre.leggauss(48)
    volume = 0.0
    for low, high in itertools.pairwise([0.0, *kinks, top]):
        squares = np.minimum(radius**2 - (low + (high - low) * (nodes + 1) / 2) ** 2, 0.5)
        overhang = np.sqrt(np.maximum(squares - 0.25, 0))
        areas = squares * (np.pi - 4 * np.arctan(2 * overhang)) + 2 * overhang
        volume += (high - low) * weights @ areas
    return volume
