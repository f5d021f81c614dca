"""The finite-time experiment: how far each scheme's histogram is from the SDE's, against τ."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ...analysis import distances, replicated, sampled
from ...analysis.estimate import Estimate
from ...analysis.fits import Sweep
from ...analysis.quadratic import SampledError
from ...exact.law import Law
from ...model.arrays import Floats, Integers
from ...specs.study import CurveKey
from .tally import GROUPS, GroupedTally, Tally

# The relative rounding error of a mean in single precision. Quasi-random noise can be as small.
_ROUNDING = 3e-7


@dataclass(frozen=True)
class _Curve:
    """One scheme at one h, against the SDE's law at each recorded time.

    Errors are exact minus scheme, over the paths that have not been rejected.
    """

    scheme: str
    h: float
    reference: Law

    @property
    def times(self) -> Floats:
        return self.reference.times

    @property
    def converged(self) -> bool:
        return self.reference.converged

    @property
    def accuracy(self) -> Floats:
        """The exact solver's estimate of its own share of the L2 error."""
        return self.reference.accuracy


@dataclass(frozen=True)
class ExactCurve(_Curve):
    law: Law

    @property
    def probabilities(self) -> Floats:
        return self.law.probabilities

    @property
    def outside(self) -> Floats:
        """The surviving mass that is outside the window."""
        return self.law.outside

    @property
    def rejected_fraction(self) -> Floats:
        return self.law.lost

    @cached_property
    def l2(self) -> Estimate:
        return distances.l2_distance(
            self.reference.probabilities, self.probabilities, self.accuracy
        )

    @cached_property
    def kl(self) -> Estimate:
        return distances.kl_distance(
            self.reference.probabilities, self.probabilities, self.accuracy
        )

    @property
    def observable_error(self) -> Estimate:
        return Estimate.around(
            self.reference.mean - self.law.mean,
            self.reference.mean_accuracy + self.law.mean_accuracy,
        )

    @property
    def converged(self) -> bool:
        return self.reference.converged and self.law.converged

    @property
    def accuracy(self) -> Floats:
        return self.reference.accuracy + self.law.accuracy

    def error(self, measure: str) -> Estimate:
        return self.kl if measure == "kl" else self.l2


@dataclass(frozen=True)
class SampledCurve(_Curve):
    """A curve from sampled paths. Its intervals also allow for the reference's numerical error."""

    tally: Tally

    @property
    def probabilities(self) -> Floats:
        return self.tally.bins / sampled.usable_paths(self.tally.survivors)[:, None]

    @property
    def outside(self) -> Floats:
        return self.tally.outside / sampled.usable_paths(self.tally.survivors)

    @property
    def rejected_fraction(self) -> Floats:
        return self.tally.rejected / self.tally.paths

    @property
    def effective_paths(self) -> float:
        """The effective sample size: how many independent paths would give as much noise."""
        return self.tally.paths

    @cached_property
    def l2(self) -> SampledError:
        return self._l2().widened(self.accuracy)

    @cached_property
    def kl(self) -> SampledError:
        exact, tally = self.reference.probabilities, self.tally
        # The reference's error moves each term by about ε |ln p/q|.
        ratios = (np.maximum(exact, 1e-300) * (tally.paths + 0.5)) / (tally.bins + 0.5)
        logs = np.where(exact > self.accuracy[:, None], np.abs(np.log(ratios)), 1)
        return self._kl().widened(self.accuracy * np.linalg.norm(logs, axis=1))

    @property
    def observable_error(self) -> Estimate:
        error = self.mean_error
        return Estimate.around(error.value, error.margin + self.reference.mean_accuracy)

    def error(self, measure: str) -> SampledError:
        return self.kl if measure == "kl" else self.l2

    @cached_property
    def mean_error(self) -> Estimate:
        """The observable's error, with an interval for the sampling noise alone."""
        tally = self.tally
        return sampled.sampled_mean(
            self.reference.mean, tally.total, tally.squares, tally.survivors
        )

    @cached_property
    def bin_errors(self) -> Estimate:
        return sampled.sampled_bins(*self._counts)

    def _l2(self) -> SampledError:
        return sampled.sampled_l2(*self._counts)

    def _kl(self) -> SampledError:
        return sampled.sampled_kl(*self._counts)

    @property
    def _counts(self) -> tuple[Floats, Integers, Integers]:
        return self.reference.probabilities, self.tally.bins, self.tally.survivors


@dataclass(frozen=True)
class QuasiCurve(SampledCurve):
    """A curve from quasi-random paths, whose noise is estimated from independent groups."""

    tally: GroupedTally

    @property
    def effective_paths(self) -> float:
        seen = self.probabilities
        variance = self._histograms[1].var(axis=1, ddof=1) / GROUPS
        return float(np.nansum(seen * (1 - seen)) / np.nansum(variance))

    @cached_property
    def mean_error(self) -> Estimate:
        means = self._replicas([group.total[:, None] for group in self.tally.groups])
        mean = replicated.replicated_mean(means[..., 0].T)
        size = np.sqrt(self.tally.squares / sampled.usable_paths(self.tally.survivors))
        margin = np.hypot(mean.margin, _ROUNDING * size)
        return Estimate.around(self.reference.mean - mean.value, margin)

    @cached_property
    def bin_errors(self) -> Estimate:
        return replicated.replicated_bins(*self._histograms, stratified=True)

    def _l2(self) -> SampledError:
        return replicated.replicated_l2(*self._histograms, stratified=True).widened(_ROUNDING)

    def _kl(self) -> SampledError:
        return replicated.replicated_kl(*self._histograms, stratified=True)

    @property
    def _histograms(self) -> tuple[Floats, Floats, int]:
        histograms = self._replicas([group.bins for group in self.tally.groups])
        return self.reference.probabilities, histograms, self.tally.paths // GROUPS

    def _replicas(self, sums: list[np.ndarray]) -> Floats:
        sizes = np.stack([group.survivors for group in self.tally.groups], axis=1)
        usable = 0 * sampled.usable_paths(self.tally.survivors)[:, None]
        return replicated.pooled_replicas(np.stack(sums, axis=1), sizes + usable)


def sampled_curve(key: CurveKey, reference: Law, tally: Tally) -> SampledCurve:
    if isinstance(tally, GroupedTally):
        return QuasiCurve(*key, reference, tally)
    return SampledCurve(*key, reference, tally)


Curve = ExactCurve | SampledCurve


class OrderStudy:
    """Error against h, at the times that every step size reaches."""

    def __init__(self, exact: Iterable[Curve], sampled: Iterable[Curve] = ()) -> None:
        self._exact, self._sampled = list(exact), list(sampled)
        self.times: Floats = reduce(np.intersect1d, [c.times for c in self._exact] or [np.empty(0)])

    def nearest_time(self, time: float) -> float:
        return float(self.times[np.abs(self.times - time).argmin()])

    def exact(self, scheme: str, time: float, measure: str) -> Sweep:
        return _sweep(self._exact, scheme, time, measure)

    def sampled(self, scheme: str, time: float, measure: str) -> Sweep:
        return _sweep(self._sampled, scheme, time, measure)


def _sweep(curves: list[Curve], scheme: str, time: float, measure: str) -> Sweep:
    chosen = sorted((curve for curve in curves if curve.scheme == scheme), key=lambda c: c.h)
    errors = [curve.error(measure)[np.searchsorted(curve.times, time)] for curve in chosen]
    return Sweep.of([curve.h for curve in chosen], errors)
