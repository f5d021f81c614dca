"""The observables' means at h = 0, how precisely they are known, and the system's time scales."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtri

from ...analysis.estimate import Estimate
from ...model.arrays import Floats
from .bias import Averages, Bias, with_misfit
from .findings import Findings

# The chance that noise lifts the lower bound on one correlation time above the truth.
_BOUND_FAILS = 0.005
# A mobility is worth learning if the softest line is this many times slower than the stiffest.
_UNEVEN = 100


@dataclass(frozen=True)
class Means:
    """Arrays over the observables. They are NaN until a run has three stable levels."""

    estimate: Estimate
    # How many independent draws would leave as little noise in each mean.
    effective_samples: Floats

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, findings: Findings) -> Self:
        """Pool the runs of the highest order, replica by replica.

        Each run is weighed by its length. Weights from the measured scatter would favour a run
        whose replicas agree by chance, and make the interval too narrow.
        """
        if not findings.measured:
            unknown = findings.deviation
            return cls(Estimate.around(unknown, unknown), unknown)
        best = max(map(_merit, findings.measured))
        runs = [bias for bias in findings.measured if _merit(bias) == best]
        extrapolated = [bias.extrapolated for bias in runs]
        full, plain = np.average(extrapolated, axis=0, weights=[bias.time for bias in runs])
        noise = full.var(axis=0, ddof=1) / len(full)
        samples = np.where(findings.deviation > 0, findings.deviation**2 / noise, np.nan)
        return cls(with_misfit(full, plain), samples)


def _merit(bias: Bias) -> tuple[bool, float]:
    return not bias.order_refuted.any(), bias.order


def fastest_time(findings: Findings) -> float:
    """The relaxation time of the stiffest mode that the warm-up met."""
    return 1 / findings.warm_up.curvature if findings.warm_up else math.nan


def scales_are_the_trouble(findings: Findings) -> bool:
    """Whether a learnt mobility would save most of the steps, and has not been tried."""
    modes = findings.slow_modes
    if not modes or findings.spec.learns_mobility or modes.has_neck:
        return False
    return modes.relaxation_time > _UNEVEN * fastest_time(findings)


def slowest_time(findings: Findings) -> float:
    """A lower bound on the longest relaxation time.

    It is the longest of the softest line's relaxation time, and of the correlation times of the
    observables and the watched directions.
    """
    times = [fastest_time(findings)]
    if findings.slow_modes:
        times.append(findings.slow_modes.relaxation_time)
    for bias in findings.measured:
        times += [_correlation_time(each) for each in (bias.observed, bias.watched) if each]
    return max(times)


@np.errstate(all="ignore")
def _correlation_time(averages: Averages) -> float:
    """A lower confidence bound on the longest integrated correlation time τ of these quantities.

    The average over a time T has at most 2τ/T of a quantity's variance.
    """
    by_replica = averages.quarters.mean(axis=0)
    freedom = len(by_replica) - 1
    variance = by_replica.var(axis=0, ddof=1) * freedom / chdtri(freedom, _BOUND_FAILS)
    shares = np.minimum(variance / averages.deviation**2, 1)
    return averages.time / 2 * float(shares.max(where=averages.deviation > 0, initial=0))
