"""Errors of a histogram of dependent samples, with confidence intervals from independent replicas.

This is the method of independent replications: batch means, in which each batch is a whole replica.
Steps within a trajectory are correlated, and so are the paths of a quasi-random batch, but replicas
are not. So the covariance of the mean m of R replicas' histograms is estimated as

    S = Σ (mᵢ − m)(mᵢ − m)ᵀ / (R (R − 1)),

and ‖m − exact‖² − tr S estimates the squared bias without bias of its own.

`histograms` has one row of probabilities per replica, and then a result is an array of one value;
or it has such rows for each time, and a result has a value for each. `steps` is the number of
samples in a replica. Those that are `stratified` scatter less than independent ones, and all others
at least as much.
"""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from ..model.arrays import Floats
from .distances import SMALLEST_PROBABILITY, kl_terms
from .estimate import Estimate
from .quadratic import QuadraticNoise, SampledError
from .sampled import FEW_VISITS, sparse_bin_margin

# Replicas that agree exactly, as when all sit in one bin, are still taken to scatter by this much.
_LEAST_SCATTER = 1e-15
_LEAST_COUNT_VARIANCE = 4
# How far the upper limit's variance moves toward that of the noisiest modes. It is about the least
# that gives the limit its nominal coverage in benchmarks/stationary.py.
_UPPER_LIMIT_SHIFT = 1 / 3


def replicated_l2(
    exact: Floats, histograms: Floats, steps: int, stratified: bool = False
) -> SampledError:
    """The L2 distance of the replicas' mean from `exact`, with the noise's share removed."""
    mean, scatter = _mean_and_scatter(histograms)
    difference = mean - exact
    raw = (difference**2).sum(axis=-1)
    # This equals the mean product of two different replicas' errors. Their noises are independent,
    # so it is unbiased.
    squared = raw - (scatter**2).sum(axis=(-2, -1))
    square = _invert(squared, scatter, _matvec(scatter, difference), raw, stratified)
    # Bins that were never visited show no scatter, yet may hold the mass of a few visits.
    unseen = (mean == 0) * FEW_VISITS / (histograms.shape[-2] * steps)
    if stratified:
        # A visit is one path, so that mass is known, and so is its effect on the square.
        square = square.widened((unseen * (unseen + 2 * exact)).sum(axis=-1))
        unseen = np.zeros_like(unseen)
    roots = np.sqrt([square.value, square.low, square.high, square.noise])
    return SampledError(*roots).widened(np.linalg.norm(unseen, axis=-1))


def replicated_kl(
    exact: Floats, histograms: Floats, steps: int, stratified: bool = False
) -> SampledError:
    """The KL divergence of the replicas' mean from `exact`, with the noise's share removed."""
    mean, scatter = _mean_and_scatter(histograms)
    p = np.maximum(exact, SMALLEST_PROBABILITY)
    seen = np.maximum(mean, 0)
    variance = (scatter**2).sum(axis=-2)
    samples = histograms.shape[-2] * steps
    # A visit to a bin lasts some steps. Half a visit more keeps an empty bin's logarithm finite,
    # and cancels the logarithm's bias in the others.
    shortest = _shortest_visit(seen, samples, stratified)
    visit = np.maximum(variance / np.maximum(seen, np.sqrt(variance) + 1e-300), shortest)
    least = np.where(seen > 0, visit, np.inf).min(axis=-1, keepdims=True)
    visit = np.where(seen == 0, np.maximum(np.nan_to_num(least, posinf=0), shortest), visit)
    q = seen + visit / 2
    terms = kl_terms(p, q)
    divergence = (terms - (q - mean)).sum(axis=-1)

    # Near q, KL is a squared length in coordinates scaled by √(2q).
    scaled, pull = scatter / np.sqrt(2 * q)[..., None, :], _matvec(scatter, 1 - p / q) / 2
    error = _invert(divergence, scaled, pull, terms.sum(axis=-1), stratified)
    # A visit's length is unknown in a bin that has had few, so its shortfall proves nothing.
    visits = seen / visit
    unproven = np.where((visits < FEW_VISITS) & (q < p), terms, 0).sum(axis=-1)
    return replace(
        error,
        low=np.maximum(error.low - unproven, 0),
        high=error.high
        + sparse_bin_margin(p, q, visits, 1 / visit).sum(axis=-1)
        + FEW_VISITS * np.where(seen == 0, visit, 0).max(axis=-1),
    )


def replicated_bins(
    exact: Floats, histograms: Floats, steps: int, stratified: bool = False
) -> Estimate:
    """Exact minus sampled probability in each bin, with Student's confidence interval."""
    mean, scatter = _mean_and_scatter(histograms)
    # A bin that is seldom visited shows too little scatter. Its variance is at least Poisson's,
    # with visits as long as those to a typical bin.
    variance, mass = (scatter**2).sum(axis=-2), np.maximum(exact, mean)
    visit = _shortest_visit(mass, histograms.shape[-2] * steps, stratified)
    if mean.any() and not stratified:
        visit = np.maximum(visit, np.median(variance[mean > 0] / mean[mean > 0]))
    spread = np.sqrt(np.maximum(variance, visit * (mass + visit)))
    return Estimate.around(exact - mean, _student_quantile(histograms.shape[-2]) * spread)


def run_error(exact: Floats, histograms: Floats) -> Estimate:
    """The root mean square L2 error of a single run: its bias and its noise together."""
    squares = ((histograms - exact) ** 2).sum(axis=1)
    mean = squares.mean(keepdims=True) + _LEAST_SCATTER**2
    # Squared errors are skewed, so the interval is symmetric in their logarithm.
    factor = np.exp(
        _student_quantile(squares.size) * squares.std(ddof=1) / np.sqrt(squares.size) / mean
    )
    return Estimate(*np.sqrt([mean, mean / factor, mean * factor]))


def replicated_mean(rows: Floats) -> Estimate:
    """The mean of independent rows, with Student's 95% confidence interval."""
    error = rows.std(axis=0, ddof=1) / np.sqrt(len(rows))
    return Estimate.around(rows.mean(axis=0), _student_quantile(len(rows)) * error)


def replicated_ratio(above: Floats, below: Floats) -> Floats:
    """A ratio of two means, linearised by the delta method into one value for each replica.

    The mean of these values is the ratio, and their scatter gives its standard error.
    """
    ratio = above.mean() / below.mean()
    return ratio + (above - ratio * below) / below.mean()


def pooled_replicas(sums: Floats, sizes: Floats) -> Floats:
    """Turn replicas of unequal `sizes` into equal ones with the same pooled mean and variance."""
    count = sizes.shape[-1]
    total = sizes.sum(axis=-1)[..., None, None]
    mean = sums.sum(axis=-2, keepdims=True) / total
    shares = sizes[..., None] / total
    # Each replica draws the mean toward itself by its share, which hides some of the scatter.
    shown = np.maximum(1 - (shares**2).sum(axis=-2, keepdims=True), 1e-6)
    return mean + (sums / total - shares * mean) * np.sqrt(count * (count - 1) / shown)


def _student_quantile(replicas: int) -> float:
    return float(stdtrit(replicas - 1, 0.975))


def _shortest_visit(mass: Floats, samples: int, stratified: bool) -> Floats:
    """The least variance of a bin, over its mass. Stratified counts may vary by only a few."""
    if stratified:
        return 1 / (samples * (1 + samples * mass / _LEAST_COUNT_VARIANCE))
    return np.full(mass.shape, 1 / samples)


def _mean_and_scatter(histograms: Floats) -> tuple[Floats, Floats]:
    """The mean, and the rows D for which DᵀD estimates its covariance."""
    mean, count = histograms.mean(axis=-2), histograms.shape[-2]
    return mean, (histograms - mean[..., None, :]) / np.sqrt(count * (count - 1))


def _matvec(matrix: Floats, vector: Floats) -> Floats:
    return (matrix @ vector[..., None])[..., 0]


def _invert(
    observed: Floats, scatter: Floats, pull: Floats, raw: Floats, stratified: bool
) -> SampledError:
    """The confidence interval for a squared error, from the moments of the estimated covariance.

    `pull` is `scatter` times the measured error, whose squared length is `raw`.
    """
    replicas, bins = scatter.shape[-2:]
    across = np.swapaxes(scatter, -1, -2)
    n, raw = replicas - 1, np.maximum(raw, 1e-300)
    gram = scatter @ across if n < bins else across @ scatter
    t1 = np.maximum(np.trace(gram, 0, -2, -1), _LEAST_SCATTER**2)
    s2 = (gram**2).sum(axis=(-2, -1))
    s3 = (gram @ gram * gram).sum(axis=(-2, -1))
    # A sample covariance's powers are too large; these factors make their traces unbiased.
    unbias = n**2 / ((n - 1) * (n + 2))
    t2 = np.clip(unbias * (s2 - t1**2 / n), t1**2 / bins, t1**2)
    cubic = unbias * n**2 / ((n - 2) * (n + 4)) * (s3 - 3 * s2 * t1 / n + 2 * t1**3 / n**2)
    t3 = np.clip(cubic, t2**2 / t1, t2**1.5)

    # The measured direction is part noise. Bias tends to lie along the slow modes, which are the
    # noisiest, so the variance along it is also estimated with the noise's share taken out.
    pulled, pushed = (pull**2).sum(axis=-1), (_matvec(across, pull) ** 2).sum(axis=-1)
    corrected = (pulled - t2) / np.maximum(observed, np.sqrt(8 * t2))
    along = np.maximum(pulled / raw, np.minimum(corrected, np.sqrt(t2)))
    along2 = np.maximum(unbias * (pushed / raw - along * t1 / n), along**2)
    level: Floats | float = _student_quantile(replicas)
    if stratified:
        # Here the smooth modes are the quietest. The quadratic term's variance rests on all the
        # modes, and so has more degrees of freedom, which Satterthwaite's rule weighs in.
        along = np.maximum(corrected, pulled / raw / 2)
        along2, linear = along**2, 2 * along * np.maximum(observed, 0)
        share = linear / (linear + t2)
        freedom = 1 / (4 * t2 / (n * t1**2) + 2 / n**2)
        level = stdtrit(1 / (share**2 / n + (1 - share) ** 2 / np.maximum(freedom, n)), 0.975)
    else:
        # Noise that cancels the bias hides its direction too. So for the upper limit, the part
        # that is noise leans toward the noisiest modes.
        lean = _UPPER_LIMIT_SHIFT * np.minimum(t1 / raw, 1) * np.maximum(t3 / t2 - along, 0)
        along2 = np.stack(np.atleast_1d(along2, (along + lean) ** 2))
        along = np.stack(np.atleast_1d(along, along + lean))
    # Estimating the mean that is subtracted adds to the variance.
    observed, *moments = np.atleast_1d(observed, t2 * (n + 1) / n, t3, along, along2)
    return QuadraticNoise(*moments).invert(observed, level)
