"""The finite-time study's result, and its Python function."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from ...analysis.estimate import Estimate
from ...analysis.fits import NO_SWEEP, Sweep
from ...model.arrays import Floats
from ...results import Entry, Result, Slopes, estimated, slopes_of
from ...study import Fields
from ..calling import Settings, call
from .curves import Curve, OrderStudy, SampledCurve
from .notes import horizon_notes, rejection_notes, solver_notes, window_notes
from .spec import TransientSpec

if TYPE_CHECKING:
    from .work import TransientSnapshot


@dataclass(frozen=True, eq=False)
class TransientEntry(Entry):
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
    # At the last time that every step size reaches.
    slopes: dict[str, Slopes]


def transient(*, paths: float | None = None, **settings: Unpack[Settings]) -> TransientResult:
    """Each scheme's histogram error against time."""
    return call(TransientSpec, TransientResult, settings, paths=paths)


def transient_result(known: "TransientSnapshot") -> TransientResult:
    spec, curves = known.spec, known.curves
    study = OrderStudy(curves)

    def sweep(name: str, measure: str) -> Sweep:
        return study.exact(name, study.times[-1], measure) if study.times.size else NO_SWEEP

    notes = horizon_notes(spec, spec.h) + rejection_notes(spec, curves)
    notes += window_notes(spec, curves) + solver_notes(spec, curves) + spec.notes
    entries, slopes = tuple(map(transient_entry, curves)), slopes_of(spec.scheme, sweep)
    return TransientResult(spec.to_fields(), entries, notes, slopes, _known=known)


def transient_entry(curve: Curve) -> TransientEntry:
    return TransientEntry(
        times=curve.times,
        probabilities=curve.probabilities,
        outside=curve.outside,
        rejected_fraction=curve.rejected_fraction,
        accuracy=curve.accuracy,
        converged=curve.converged,
        **about(curve, l2=curve.l2, kl=curve.kl),
    )


def about(curve: Curve, **estimates: Estimate) -> Fields:
    """Its identity and these estimates, with what sampling adds to them."""
    values: Fields = {"scheme": curve.scheme, "h": curve.h}
    if isinstance(curve, SampledCurve):
        values |= {"paths": curve.tally.paths, "rejected": int(curve.tally.rejected[-1])}
    return values | estimated(isinstance(curve, SampledCurve), **estimates)
