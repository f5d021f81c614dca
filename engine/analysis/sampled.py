"""Errors of a histogram of independent paths, with 95% confidence intervals.

The counts of N paths are multinomial, so the bins' shares q have the covariance (diag(q) − qqᵀ)/N.
What that noise adds to each error on average is removed.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaincinv

from ..model.arrays import Floats, Integers
from .distances import SMALLEST_PROBABILITY, kl_terms
from .estimate import Z95, Estimate
from .quadratic import QuadraticNoise, SampledError

# With fewer surviving paths than this, nothing is estimated.
FEWEST_PATHS = 30
# Spread over the bins when judging the noise, so that an empty bin does not look certain.
_PSEUDO_PATHS = 4
# A bin with fewer independent visits than this is treated as Poisson, and not as normal.
FEW_VISITS = 8


def usable_paths(survivors: Integers) -> Floats:
    """The numbers of surviving paths, with NaN where there are too few for an estimate."""
    return np.where(survivors >= FEWEST_PATHS, survivors, np.nan)


def sampled_l2(exact: Floats, counts: Integers, survivors: Integers) -> SampledError:
    """The L2 distance of the counted shares from `exact`.

    `counts` has a row per time, and `survivors` includes the paths outside the window.
    """
    n = usable_paths(survivors)
    seen = counts / n[:, None]
    difference = seen - exact
    raw = _dot(difference, difference)
    squared = raw - _dot(seen, 1 - seen) / (n - 1)

    # Traces of powers of the covariance Σ = diag(q) − qqᵀ. When one bin holds nearly everything
    # they cancel to rounding, so each is held within the bounds that the lower ones imply.
    bins = counts.shape[1]
    q = (counts + _PSEUDO_PATHS / (bins + 1)) / (n[:, None] + _PSEUDO_PATHS)
    s2, s3, s4 = ((q**power).sum(axis=1) for power in (2, 3, 4))
    t1 = _dot(q, 1 - q)
    t2 = np.clip(s2 - 2 * s3 + s2**2, t1**2 / bins, t1**2)
    t3 = np.clip(s3 - 3 * s4 + 3 * s2 * s3 - s2**3, t2**2 / t1, t2**1.5)

    direction = difference / np.sqrt(np.maximum(raw, 1e-300))[:, None]
    pushed = q * (direction - _dot(q, direction)[:, None])
    noise = QuadraticNoise(
        t2 / n**2, t3 / n**3, _dot(direction, pushed) / n, _dot(pushed, pushed) / n**2
    )
    square = noise.invert(squared)
    return SampledError(*np.sqrt([square.value, square.low, square.high, square.noise]))


def sampled_kl(exact: Floats, counts: Integers, survivors: Integers) -> SampledError:
    """The KL divergence of the counted shares from `exact`, with the arguments of `sampled_l2`."""
    n = usable_paths(survivors)[:, None]
    p = np.maximum(exact, SMALLEST_PROBABILITY)
    # Half a path more in each bin keeps the logarithm finite in an empty one, and also cancels its
    # bias of −1/(2Nq), which is what inflates the plain estimate by (bins − 1)/2N.
    q = (counts + 0.5) / (n + 0.5)
    smoothed = kl_terms(p, q).sum(axis=1)
    divergence = smoothed - (q - counts / n).sum(axis=1)

    # Each well-filled bin adds a chi-square variable over 2N; a nearly empty one adds less.
    filled = np.minimum(1, 2 * np.maximum(counts, n * p)).sum(axis=1)
    freedom = np.maximum(filled - exact.sum(axis=1), 1)
    unit = 1 / (2 * n[:, 0])
    gradient = 1 - p / q
    spread = _dot(q, gradient**2) - _dot(q, gradient) ** 2
    along = unit * np.maximum(spread / (2 * np.maximum(smoothed, 1e-300)), 0.1)
    noise = QuadraticNoise(freedom * unit**2, freedom * unit**3, along, along**2)
    error = noise.invert(divergence)

    return replace(error, high=error.high + sparse_bin_margin(p, q, counts, n).sum(axis=1))


def sparse_bin_margin(p: Floats, q: Floats, visits: np.ndarray, trials: Floats) -> Floats:
    """How much more than at q each bin's KL term may be, given so few independent `visits`.

    A bin far emptier than it should be could be emptier still, and its term has no ceiling but that
    of the smallest probability. No chi-square law describes that; Poisson's lower limit does.
    """
    sparse = (visits < FEW_VISITS) & (trials * p > 2 * visits + 1)
    lowest = np.zeros_like(p)
    lowest[sparse] = gammaincinv(np.maximum(visits[sparse], 1e-3), 0.025)
    return np.where(sparse, kl_terms(p, lowest / trials) - kl_terms(p, q), 0).clip(0)


def sampled_bins(exact: Floats, counts: Integers, survivors: Integers) -> Estimate:
    """Exact minus sampled in each bin, with Wilson's interval, which holds for an empty bin."""
    n = usable_paths(survivors)[:, None]
    seen = counts / n
    centre = (counts + Z95**2 / 2) / (n + Z95**2)
    margin = Z95 * np.sqrt(n * seen * (1 - seen) + Z95**2 / 4) / (n + Z95**2)
    return Estimate(exact - seen, exact - centre - margin, exact - centre + margin)


def sampled_mean(exact: Floats, total: Floats, squares: Floats, survivors: Integers) -> Estimate:
    """Exact minus the sampled mean of the observable."""
    n = usable_paths(survivors)
    mean, mean_square = total / n, squares / n
    # The kernel sums a block in float32, which leaves this much rounding error in a small variance.
    variance = np.maximum(mean_square - mean**2, 0) + 1e-6 * mean_square
    return Estimate.around(exact - mean, Z95 * np.sqrt(variance / (n - 1)))


def _dot(left: Floats, right: Floats) -> Floats:
    return (left * right).sum(axis=1)
