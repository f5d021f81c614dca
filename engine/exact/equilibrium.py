"""An overdamped scheme's stationary law on one grid, as the probabilities of a histogram's bins.

`invariant` gives the masses π of the chain's state. With B the bins' indicators and g their
solution of the Poisson equation, a time average's asymptotic variance is

    h Σ_bins [ q (1 − q) + 2 E B(position) g(next state) ],    q = E B(position).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..model.arrays import Floats
from ..model.landscape import Interval, mesh, wells
from ..model.problem import Problem
from .banded import BandedLU
from .chain import Chain
from .grid import observable_values
from .invariant import (
    DEEP_WELL,
    SHIFT,
    InvariantLaw,
    asymptotic_variance,
    energy_levels,
    low_pass,
    tilted_gibbs,
)
from .marching import propagate
from .transfer import observable_readout, readouts

# In kT: above this level the Gibbs density is lost in the rounding of its peak.
_UNVISITED = 36.0
# The loss in a step below which GTH elimination weighs the wells; see `InvariantLaw`.
_NEGLIGIBLE_LOSS = 1e-9
# A Metropolis chain sticks at a node if it stays there for more steps than this, on average.
_LONG_STAY = 20
# Masses that are dropped to save time: of a node, and of a node with one draw of the noise.
_NEGLIGIBLE_MASS, _NEGLIGIBLE_PAIR = 1e-11, 1e-14
# The low-pass filter's cut-off wavelength, in nodes. A shorter one lets quadrature error through,
# and a longer one blurs the law.
_SHORTEST_WAVE = 5.3


class Landscape(NamedTuple):
    """The features of a potential that decide how its stationary law is solved."""

    # The positions of the deep wells' minima.
    minima: Floats
    # In kT: the highest pass between those wells.
    barrier: float
    # The interval that holds all of the Gibbs law, to rounding.
    support: Interval


@lru_cache(4)
def landscape_of(problem: Problem) -> Landscape:
    levels = energy_levels(problem, points := mesh([problem.computational_domain]))
    passes = wells(levels, DEEP_WELL, bool(problem.periodic_domain))
    low, high = points[levels < _UNVISITED][[0, -1]]
    cell = points[1] - points[0]
    return Landscape(points[list(passes)], max(passes.values()), (low - cell, high + cell))


def invariant_law(chain: Chain, tilt: int) -> tuple[InvariantLaw, float]:
    """The chain's invariant law from a guess with this `tilt`, and the cost of its factors."""
    grid, problem, costs = chain.grid, chain.problem, list[float]()

    def factorise(diagonal: Floats) -> BandedLU:
        costs.append((factors := BandedLU(chain.matrix, grid, diagonal)).cost)
        return factors

    # A Metropolis chain is stuck far from the wells, so the guess must put nothing there.
    guess = tilted_gibbs(energy_levels(problem, grid.nodes), tilt)
    nearest = np.abs(grid.nodes[:, None] - landscape_of(problem).minima).argmin(axis=0)
    law = InvariantLaw(
        factorise, guess, np.ones(grid.size), np.unique(nearest).tolist(), _NEGLIGIBLE_LOSS
    )
    return law, sum(costs)


class Equilibrium:
    """The bins' stationary `probabilities` under `chain`, and its `loss_rate` per unit of time.

    `tilt` is that of the first guess. `cost` estimates the time taken, in quadrature points.
    """

    def __init__(self, chain: Chain, tilt: int) -> None:
        self.chain, self.tilt = chain, tilt
        grid = chain.grid
        nodes = chain.grid.nodes[:, None]
        problem = chain.problem
        self._law, cost = invariant_law(chain, tilt)
        self.cost = cost + grid.size * chain.weights.shape[-1]
        self.loss_rate = np.inf if chain.at_stability_limit else self._law.loss / chain.h

        # The state's masses go through `_output` and then `_readout` to the bins' probabilities.
        self._output: sparse.csr_array | None = None
        self._readout = self._bins = grid.bin_weights(problem.edges)
        self._survival, self._filtered = np.ones(grid.size), False
        if chain.walls:
            # The law ends at a wall, so it is read from the smooth law of the state before.
            self._readout, self._survival, _ = readouts(chain)
        elif chain.scheme.lookahead:
            self._positions = chain.landing(nodes)
            self._safe = chain.is_safe(self._positions)
            self._output = chain.average_at(self._positions, self._safe)
            self._survival = self._output @ self._survival
        elif not problem.smooth and chain.scheme.force_evaluations + chain.scheme.implicit > 1:
            # A second force, across a jump, leaves the law with features finer than the grid.
            self._readout, self._survival, _ = readouts(chain)
        else:
            self._filtered = not chain.scheme.log_acceptance
        self.probabilities = self._probabilities_of(self._law.masses)

    def mean(self) -> float:
        """The observable's mean under the stationary law."""
        chain, masses = self.chain, self._law.masses
        if chain.scheme.log_acceptance:
            return float(masses @ observable_values(chain.problem.observable, chain.grid))
        landed = chain.landing(chain.grid.nodes[:, None])
        return float(
            masses
            @ observable_readout(chain, landed)
            / (masses @ chain.mean(chain.is_safe(landed)))
        )

    def asymptotic_variance(self) -> float:
        """The histogram's asymptotic variance, in L2, or NaN if the chain mixes too slowly."""
        chain, masses = self.chain, self._law.masses
        readout = low_pass(self._readout, _SHORTEST_WAVE) if self._filtered else self._readout
        later = self._law.poisson(readout if self._output is None else self._output @ readout)
        if np.abs(masses) @ np.abs(later).sum(axis=1) * SHIFT > 1e-2:
            # The chain relaxes so slowly that `SHIFT` would distort the Poisson equation's
            # solution.
            return np.nan
        if chain.walls:
            return asymptotic_variance(
                chain.h, self.probabilities, self._autocovariance_at_walls(later)
            )
        if chain.scheme.lookahead:
            # The position and the next state share a noise increment.
            weights = masses[:, None] * chain.weights
            kept = self._safe & (np.abs(weights) > _NEGLIGIBLE_PAIR)
            following = chain.at(chain.step(chain.grid.nodes[:, None], *chain.increments), kept)
            joint = chain.at(self._positions, kept * weights).T.tocsr() @ following
        else:
            joint = sparse.diags_array(masses) @ chain.matrix
        autocovariance = (self._bins * (joint @ later)).sum()
        # A path whose move is rejected stays in its very bin, which the grid blurs over several.
        stays = chain.refusal / np.maximum(1 - chain.refusal, SHIFT)
        autocovariance += masses @ (stays * (self._bins - self._bins**2).sum(axis=1))
        return asymptotic_variance(chain.h, self.probabilities, autocovariance)

    def _autocovariance_at_walls(self, later: Floats) -> float:
        """The summed autocovariance by plain quadrature, which gives the two digits needed."""
        chain, nodes = self.chain, self.chain.grid.nodes[:, None]
        landed = chain.landing(nodes)
        weights = self._law.masses[:, None] * chain.weights
        bins = np.searchsorted(chain.problem.edges, landed.ravel()) - 1
        kept = np.flatnonzero((bins >= 0) & (bins < later.shape[1]))
        members = sparse.csr_array(
            (np.ones(kept.size), (bins[kept], kept)), (later.shape[1], bins.size)
        )
        following = chain.at(chain.step(nodes, *chain.increments), chain.is_safe(landed) * weights)
        return float(((members @ following).toarray() * later.T).sum())

    def sticking(self) -> Floats:
        """Where a Metropolis chain sticks: the rate of entry to those nodes, and their mass.

        The two rows are cumulative sums, starting from the node that rejects most moves.
        """
        order = np.argsort(-self.chain.refusal)
        masses = self._law.masses[order].clip(0)
        moving = 1 - self.chain.refusal[order]
        # A short stay is an ordinary visit, whose noise the replicas' scatter already shows.
        masses = np.where(moving < 1 / _LONG_STAY, masses, 0)
        return np.cumsum([masses * moving, masses], axis=1)

    def burn_in_bias(self, steps: int) -> float:
        """The L2 distance from the stationary histogram, `steps` steps after the start."""
        start = self.chain.entry()
        # Most nodes are seldom reached, and the matrix powers are far quicker without them.
        held = np.flatnonzero(np.fmax(np.abs(start), np.abs(self._law.masses)) > _NEGLIGIBLE_MASS)
        for nodes in (slice(held.min(initial=start.size), held.max(initial=0) + 1), slice(None)):
            masses = np.zeros_like(start)
            masses[nodes] = propagate(start[nodes], self.chain.matrix[nodes, nodes], steps)
            if abs(masses.sum() - 1) < 1e-3:
                break
        return float(np.linalg.norm(self._probabilities_of(masses) - self.probabilities))

    def _probabilities_of(self, masses: Floats) -> Floats:
        seen = masses if self._output is None else masses @ self._output
        seen = low_pass(seen, _SHORTEST_WAVE) if self._filtered else seen
        return seen @ self._readout / (masses @ self._survival)
