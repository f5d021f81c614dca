"""The workshop's result, and its Python function."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Unpack

from ...model.arrays import Floats
from ...results import Entry, Result
from ...schemes import Scheme
from ...study import CurveKey, Fields
from ..calling import Settings, call
from . import verdict
from .spec import SchemeSpec

if TYPE_CHECKING:
    from .work import SchemeSnapshot


@dataclass(frozen=True, eq=False)
class SchemeEntry(Entry):
    _by_bin: ClassVar[tuple[str, ...]] = ()

    time: float
    finite_time_l2: float
    finite_time_accuracy: float
    rejected_fraction: float
    long_time_l2: float
    long_time_accuracy: float
    loss_rate: float


@dataclass(frozen=True)
class SchemeSlopes:
    finite_time: float
    long_time: float


@dataclass(frozen=True, eq=False, repr=False)
class SchemeResult(Result[SchemeEntry]):
    # None if it was to be measured, and no error is resolved.
    finite_time_order: float | None
    long_time_order: float | None
    derived: bool
    reason: str
    force_evaluations: int
    implicit: bool
    # Infinite if every h is stable.
    stability_limit: float
    # As text. None below first order, or without a series.
    b0: str | None
    startup_operator: str | None
    raising_values: list[Fields]
    slopes: dict[str, SchemeSlopes]
    times: Floats
    c0: dict[str, Floats]

    def __repr__(self) -> str:
        how = "derived" if self.derived else "measured"
        orders = f"{self.finite_time_order} at finite time, {self.long_time_order} in the long run"
        notes = (f"Note: {note}" for note in self.notes)
        return "\n".join([f"<SchemeResult: {how} orders {orders}>", self.reason, *notes])


def scheme(
    step: str | Scheme, *, observable: str | None = None, **settings: Unpack[Settings]
) -> SchemeResult:
    """The orders of a typed step, a built-in scheme or a `Scheme`, and its exact errors."""
    return call(SchemeSpec, SchemeResult, settings, step=step, observable=observable)


def scheme_result(known: "SchemeSnapshot") -> SchemeResult:
    spec, found = known.spec, known.derivation
    assert found

    def slope(name: str, long: bool) -> float:
        return fit.value if (fit := known.slope(name, long)) else math.nan

    return SchemeResult(
        spec.to_fields(),
        tuple(scheme_entry(known, key) for key in spec.curves),
        known.notes + list(spec.problem.potential.remarks),
        finite_time_order=verdict.order_of(known, long=False),
        long_time_order=verdict.order_of(known, long=True),
        derived=found.derived,
        reason=found.reason,
        force_evaluations=spec.subject.force_evaluations,
        implicit=spec.subject.implicit,
        stability_limit=known.stability_limit,
        b0=str(found.b0) if found.b0 else None,
        startup_operator=str(found.startup) if found.startup else None,
        raising_values=[dict(vars(rise)) for each in known.scans.values() for rise in each.rises],
        slopes={n: SchemeSlopes(slope(n, False), slope(n, True)) for n in spec.scheme},
        times=spec.times,
        c0={name: known.theory[name].c0 for name in spec.scheme if name in known.theory},
        _known=known,
    )


def scheme_entry(known: "SchemeSnapshot", key: CurveKey) -> SchemeEntry:
    early, late = [math.nan] * 4, [math.nan] * 3
    if curve := known.early.get(key):
        columns = curve.times, curve.l2.value, curve.accuracy, curve.rejected_fraction
        early = [float(column[0]) for column in columns]
    if point := known.late.get(key):
        unit = point.target.time_unit
        late = [float(point.l2.value[0]), point.accuracy, round(point.loss_rate * unit, 10) / unit]
    return SchemeEntry(*key, *early, *late)
