"""A splitting's stationary law at one resolution: its histogram, temperature and mixing.

`exact.invariant` gives the masses of the chain's state, with a row per node in q and a column per
Hermite mode in u. The splitting's closing moves take those to the end of a step, where the
position and the kinetic temperature are read.
"""

from functools import lru_cache, partial

import numpy as np

from ...exact.grid import Grid, observable_values
from ...exact.invariant import (
    DEEP_WELL,
    InvariantLaw,
    asymptotic_variance,
    energy_levels,
    low_pass,
    tilted_gibbs,
)
from ...model.arrays import Floats
from ...model.landscape import wells
from ...model.problem import Axis
from .blocks import BlockLU
from .chain import PhaseChain

# In nodes. A shorter cut-off lets quadrature error through, and a longer one blurs the law.
SHORTEST_WAVE = 4.6
# The loss in a step below which GTH elimination weighs the wells; see `InvariantLaw`.
_NEGLIGIBLE_LOSS = 1e-8
# The share of the nodes at each end whose part in a mean stands for all that lies beyond them.
_EDGE_SHARE = 0.1


@lru_cache(8)
def _bin_weights(grid: Grid, axis: Axis) -> Floats:
    return grid.bin_weights(axis.edges)


class PhaseEquilibrium:
    """The stationary `masses` of `chain`, the bins' `probabilities` and the `temperature` error.

    `gibbs` holds the bins' probabilities under the Gibbs law. `tilt` skews the first guess
    of the iteration, so that two solves agree only if both have converged.

    """

    def __init__(self, chain: PhaseChain, gibbs: Floats, tilt: int) -> None:
        self._chain, grid, problem = chain, chain.grid, chain.splitting.problem
        self._levels = levels = energy_levels(problem, grid.nodes)
        guess, one = np.zeros((2, grid.size, chain.modes))
        guess[:, 0], one[:, 0] = tilted_gibbs(levels, tilt), 1
        # The guess's temperature is tilted too.
        guess[:, 2] = 0.1 * tilt * guess[:, 0]
        anchors = [node * chain.modes for node in wells(levels, DEEP_WELL, grid.periodic)]
        factorise = partial(BlockLU, chain.matrix(), chain.order)
        self._law = InvariantLaw(factorise, guess.ravel(), one.ravel(), anchors, _NEGLIGIBLE_LOSS)
        self.masses, self.loss = self._law.masses.reshape(guess.shape), self._law.loss

        q, u, alive = chain.landing(chain.ending)
        self._reading, self._bins = chain.reading(q, alive), _bin_weights(grid, problem.axes[0])
        weights = self.masses @ chain.spread * alive
        self._weights = weights / weights.sum()
        self.temperature = float((self._weights * u**2).sum() - 1)
        # Only what differs from the Gibbs law is filtered, so that a small error keeps its digits.
        excess = self._weights.ravel() @ self._reading - np.exp(-levels) / np.exp(-levels).sum()
        self._excess = low_pass(excess, SHORTEST_WAVE)
        self.probabilities = gibbs + self._excess @ self._bins

    def observable_bias(self) -> tuple[float, float]:
        """The observable's mean less its Gibbs mean, and a bound on what the grid's ends cut off.

        The bound matters for an observable that grows nearly as fast as the density falls.
        """
        grid, observable = self._chain.grid, self._chain.splitting.problem.observable
        terms = self._excess * observable_values(observable, grid)
        if grid.periodic:
            return float(terms.sum()), 0.0
        edge = max(1, int(_EDGE_SHARE * grid.size))
        return float(terms.sum()), float(np.abs(terms[:edge]).sum() + np.abs(terms[-edge:]).sum())

    def relaxation(self) -> float:
        """The steps in which the chain's slowest mode decays by a factor of e."""
        # The perturbation has no symmetry, and varies with both the position and the energy.
        angle = np.linspace(0, 2 * np.pi, self._levels.size, endpoint=False)
        shape = np.sin(angle + 1) + np.minimum(self._levels, 5) / 4
        return self._law.relaxation((self.masses * shape[:, None]).ravel())

    def asymptotic_variance(self) -> float:
        """The asymptotic variance of the position's histogram, summed over the bins."""
        chain, q, weights = self._chain, self.probabilities, self._weights
        bins = self._reading @ low_pass(self._bins, SHORTEST_WAVE)
        seen = bins.reshape(*weights.shape, -1) - q
        now = (chain.spread @ seen).reshape(-1, q.size)
        later = (self._law.poisson(now) - self._law.centred(now)).reshape(*self.masses.shape, -1)
        autocovariance = (weights[..., None] * seen * (chain.basis @ later)).sum()
        return asymptotic_variance(chain.splitting.h, q, autocovariance)
