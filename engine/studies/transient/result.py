"""The finite-time study's result."""

from dataclasses import dataclass

from ...analysis.estimate import Estimate
from ...model.arrays import Floats
from ...results.result import Entry, Result, Slopes, estimated
from ...specs.study import Fields
from .curves import Curve, SampledCurve


@dataclass(frozen=True, eq=False)
class TransientEntry(Entry):
    """One scheme's histogram error against time, at one step size.

    Attributes
    ----------
    times : ndarray
        The time of every step from the first. Beyond 1,000 they are thinned, and the last is
        kept.
    l2, kl : ndarray
        At each time, the L2 distance and the Kullback-Leibler divergence between the SDE's bin
        probabilities and the scheme's. If sampled, the noise's share is removed.
    probabilities : ndarray
        The scheme's bin probabilities, with a row for each time.
    outside : ndarray
        At each time, the share of the paths that lies outside the histogram's window.
    rejected_fraction : ndarray
        At each time, the share of the paths that has exploded. The errors are those of the
        rest.
    accuracy : ndarray
        At each time, the exact solver's estimate of its own L2 error.
    converged : bool
        Whether the solutions on two grids agreed.
    l2_low, l2_high, kl_low, kl_high : ndarray or None
        If sampled, the 95% confidence intervals. Where `l2_low` is 0, read `l2_high` as a
        bound.
    paths, rejected : int or None
        If sampled, the number of paths that were run, and of those that exploded. The method
        quasi runs whole batches, and at least 16.
    """

    times: Floats
    l2: Floats
    kl: Floats
    probabilities: Floats
    outside: Floats
    rejected_fraction: Floats
    accuracy: Floats
    converged: bool
    l2_low: Floats | None = None
    l2_high: Floats | None = None
    kl_low: Floats | None = None
    kl_high: Floats | None = None
    paths: int | None = None
    rejected: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class TransientResult(Result[TransientEntry]):
    """What `transient` returns. Its entries are of the type `TransientEntry`.

    Its plots are "error", against time, and "order", against h.

    Attributes
    ----------
    slopes : dict
        By scheme, the `Slopes` at the last time that every step size reaches.
    """

    slopes: dict[str, Slopes]


def transient_entry(curve: Curve) -> TransientEntry:
    return TransientEntry(
        times=curve.times,
        probabilities=curve.probabilities,
        outside=curve.outside,
        rejected_fraction=curve.rejected_fraction,
        accuracy=curve.accuracy,
        converged=curve.converged,
        **curve_fields(curve, l2=curve.l2, kl=curve.kl),
    )


def curve_fields(curve: Curve, **estimates: Estimate) -> Fields:
    """An entry's fields for a curve: its scheme, its h, these estimates, and any path counts."""
    values: Fields = {"scheme": curve.scheme, "h": curve.h}
    if isinstance(curve, SampledCurve):
        values |= {"paths": curve.tally.paths, "rejected": int(curve.tally.rejected[-1])}
    return values | estimated(isinstance(curve, SampledCurve), **estimates)
