"""The long-time study's result."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...model.arrays import Floats
from ...results.result import Entry, Result, Slopes, estimated
from .points import Point, SampledPoint


@dataclass(frozen=True, eq=False)
class StationaryEntry(Entry):
    """One scheme's long-time histogram error at one step size.

    The errors are NaN if the scheme is not stable, or if its samples have not mixed.

    Attributes
    ----------
    l2, kl : float
        The L2 distance and the Kullback-Leibler divergence between the Gibbs law's bin
        probabilities and the scheme's. If sampled, the noise's share is removed.
    probabilities : ndarray
        The scheme's bin probabilities.
    outside : float
        The share of its law that lies outside the histogram's window.
    stable : bool
        Whether it has a long-time law.
    loss_rate : float
        The share of the paths that explode in a unit of time.
    noise : float
        The asymptotic variance, summed over the bins: a run of length T has L2 noise of mean
        square `noise`/T.
    accuracy : float
        The exact solver's estimate of its own L2 error.
    converged : bool
        Whether the solutions on two grids agreed.
    l2_low, l2_high, kl_low, kl_high : float or None
        If sampled, the 95% confidence intervals. If `l2_low` is 0, read `l2_high` as a bound.
    rejected : int or None
        If sampled, the number of times that a path exploded.
    mixed : bool or None
        If sampled, whether the replicas have forgotten their start.
    steps, burn_in_steps : int or None
        If sampled, each replica's steps in its average, and before it.
    observable_error, observable_error_low, observable_error_high : float or None
        With an observable: its exact mean less the scheme's, and if sampled the 95% confidence
        interval.
    """

    l2: float
    kl: float
    probabilities: Floats
    outside: float
    stable: bool
    loss_rate: float
    noise: float
    accuracy: float
    converged: bool
    l2_low: float | None = None
    l2_high: float | None = None
    kl_low: float | None = None
    kl_high: float | None = None
    rejected: int | None = None
    mixed: bool | None = None
    steps: int | None = None
    burn_in_steps: int | None = None
    observable_error: float | None = None
    observable_error_low: float | None = None
    observable_error_high: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class StationaryResult(Result[StationaryEntry]):
    """What `stationary` returns. Its entries are of the type `StationaryEntry`.

    Its plots are "error", against h, and "cost", against the number of forces. With an
    observable, the view "observable" draws the size of its error.

    Attributes
    ----------
    slopes : dict
        By scheme, the `Slopes` of the errors.
    gibbs : ndarray
        The Gibbs law's bin probabilities, or with a tilt those of the SDE's steady state.
    observable_mean : float or None
        With an observable, its exact long-time mean.
    """

    slopes: dict[str, Slopes]
    gibbs: Floats
    observable_mean: float | None = field(default=None, kw_only=True)


def stationary_entry(point: Point, observed: bool = False) -> StationaryEntry:
    unit = point.target.time_unit
    exact = point.exact if isinstance(point, SampledPoint) else point
    values = estimated(isinstance(point, SampledPoint), l2=point.l2[0], kl=point.kl[0])
    if observed:
        values |= estimated(
            isinstance(point, SampledPoint), observable_error=point.observable_error[0]
        )
    if isinstance(point, SampledPoint):
        values |= {"rejected": point.run.explosions, "mixed": point.mixed}
        values |= {"steps": point.run.counted_steps, "burn_in_steps": point.run.burn_in}
    return StationaryEntry(
        point.scheme,
        point.h,
        probabilities=point.probabilities,
        outside=float(np.maximum(1 - point.probabilities.sum(), 0).round(9)),
        stable=point.stable,
        loss_rate=round(point.loss_rate * unit, 10) / unit,
        noise=exact.law.asymptotic_variance if exact else math.nan,
        accuracy=(exact or point.target).accuracy,
        converged=(exact or point.target).converged,
        **values,
    )
