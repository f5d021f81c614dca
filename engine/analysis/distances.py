"""The L2 distance and the Kullback-Leibler (KL) divergence between exact bin probabilities.

Arrays have a row for each time. With p exact and q the scheme's,

    L2 = √Σ (p − q)²,    KL = Σ (p ln(p/q) − p + q).
"""

import numpy as np

from ..model.arrays import Floats
from .estimate import Estimate

# A smaller probability is rounding, and its logarithm would turn that into a large error.
SMALLEST_PROBABILITY = 1e-13


def l2_distance(exact: Floats, scheme: Floats, accuracy: Floats) -> Estimate:
    """The L2 distance, where `accuracy` is the L2 size of the solver's error in the difference."""
    return Estimate.around(np.linalg.norm(exact - scheme, axis=-1), accuracy).magnitude()


def kl_terms(exact: Floats, scheme: Floats) -> Floats:
    """p ln(p/q) − p + q in each bin.

    The last two terms cancel over a closed histogram, and keep every bin's share non-negative
    when some mass is outside the window.
    """
    p = np.maximum(exact, SMALLEST_PROBABILITY)
    q = np.maximum(scheme, SMALLEST_PROBABILITY)
    excess = (q - p) / p
    # log1p keeps the digits when q is close to p, and loses them when q is far below it.
    logarithm = np.where(np.abs(excess) < 0.5, np.log1p(np.maximum(excess, -0.5)), np.log(q / p))
    return np.maximum(p * (excess - logarithm), 0)


def kl_distance(exact: Floats, scheme: Floats, accuracy: Floats) -> Estimate:
    """The KL divergence, with bounds from moving every bin by the solver's `accuracy`."""
    terms = kl_terms(exact, scheme)
    shifted = [kl_terms(exact, scheme + sign * accuracy[..., None]) for sign in (-1, 1)]
    moved = np.abs(np.array(shifted) - terms).max(axis=0)
    return Estimate.around(terms.sum(axis=-1), moved.sum(axis=-1)).magnitude()
