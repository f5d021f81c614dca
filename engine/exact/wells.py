"""The weights of wells so deep that a chain hops between them less often than it rounds.

An eigensolver subtracts, and so loses them. Here the chain is watched at one node in each well.
The chances to go from one of those to another are then sums of products, which keep their digits
however small they are, and Grassmann, Taksar and Heyman's elimination never subtracts them.
"""

import numpy as np
from scipy import sparse

from ..model.arrays import Floats
from .banded import Resolvent


def stationary_masses(matrix: sparse.csr_array, anchors: list[int], periodic: bool) -> Floats:
    """Of a chain that loses nothing, with one of `anchors` in every deep well."""
    masses = np.zeros(matrix.shape[0])
    rest = np.setdiff1d(np.arange(masses.size), anchors)
    leaving, wandering = matrix[anchors], matrix[rest]
    # Row k: the visits to each node on the way from anchor k to the next anchor.
    visits = Resolvent(wandering[:, rest], periodic).solve(leaving[:, rest].T.toarray(), True).T
    masses[anchors] = _eliminated(leaving[:, anchors].toarray() + visits @ wandering[:, anchors])
    masses[rest] = masses[anchors] @ visits
    return masses / masses.sum()


def _eliminated(hops: Floats) -> Floats:
    for last in range(len(hops) - 1, 0, -1):
        hops[:last, last] /= hops[last, :last].sum()
        hops[:last, :last] += np.outer(hops[:last, last], hops[last, :last])
    weights = np.ones(len(hops))
    for state in range(1, len(hops)):
        weights[state] = weights[:state] @ hops[:state, state]
    return weights
