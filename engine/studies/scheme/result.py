"""The result of the study of a scheme."""

import math
from dataclasses import dataclass
from typing import ClassVar

from ...model.arrays import Floats
from ...model.caveats import labelled
from ...results.result import Entry, Result
from ...specs.study import CurveKey, Fields
from .analysis import SchemeAnalysis


@dataclass(frozen=True, eq=False)
class SchemeEntry(Entry):
    """One scheme's exact errors at one step size, on the chosen potential.

    Attributes
    ----------
    time : float
        The finite time, which is six of the largest steps.
    finite_time_l2, long_time_l2 : float
        The L2 error in the bin probabilities at that time, and in the long run.
    finite_time_accuracy, long_time_accuracy : float
        The exact solver's estimate of its own error in each.
    rejected_fraction : float
        The share of the paths that has exploded by that time.
    loss_rate : float
        The share of the paths that explode in a unit of time, in the long run.
    """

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
    """A scheme's measured orders, fitted to the three smallest h whose errors are resolved.

    Attributes
    ----------
    finite_time, long_time : float
        The slopes of log error against log h, at finite time and in the long run.
    remarks : dict
        By the name of an order: why it is NaN, or that it rests on few of the step sizes.
    """

    finite_time: float
    long_time: float
    remarks: dict[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class SchemeResult(Result[SchemeEntry]):
    """What `scheme` returns. Its entries are of the type `SchemeEntry`.

    Its plots are "error" for the long run, "finite-time", "c0", and "parameter" if the step has
    one.

    Attributes
    ----------
    finite_time_order, long_time_order : float or None
        The weak orders. One is 0 if the error does not fall with h, and None if it had to be
        measured and no error is resolved.
    derived : bool
        True if they hold for every smooth force and every σ in one dimension, and false if they
        were measured.
    any_dimension : bool or None
        Whether they also hold in more dimensions, as checked in two. None if that is unknown.
    planar_orders : tuple of float or None
        The finite-time and long-time orders in two dimensions.
    reason : str
        Why it has those orders, in a sentence.
    force_evaluations : int
        The number of forces in a step.
    implicit : bool
        Whether the step solves an equation. It then takes some forces again at each iteration.
    stability_limit : float
        The h from which it is unstable on x²/2: infinite if it never is, and 0 if it always is.
    b0, startup_operator : str or None
        The operators B0 and of the start-up term in C0, as text. They are None if not derived,
        or below first order.
    raising_values : list of dict
        Each "parameter" and "value" that raises an order, with the two orders there.
    slopes : dict
        By scheme, the `SchemeSlopes` of the errors.
    times : ndarray
        The times of `c0`.
    c0 : dict
        By scheme, the leading error coefficient C0 of the observable.
    """

    finite_time_order: float | None
    long_time_order: float | None
    derived: bool
    any_dimension: bool | None
    planar_orders: tuple[float, float] | None
    reason: str
    force_evaluations: int
    implicit: bool
    stability_limit: float
    b0: str | None
    startup_operator: str | None
    raising_values: list[Fields]
    slopes: dict[str, SchemeSlopes]
    times: Floats
    c0: dict[str, Floats]

    def __repr__(self) -> str:
        how = "derived" if self.derived else "measured"
        orders = f"{self.finite_time_order} at finite time, {self.long_time_order} in the long run"
        if self.any_dimension is False:
            orders += ", in one dimension only"
        lines = [*map(labelled, self.notes)]
        lines.insert(len(self.warnings), self.reason)
        return "\n".join([f"<SchemeResult: {how} orders {orders}>", *lines])


def scheme_entry(snapshot: SchemeAnalysis, key: CurveKey) -> SchemeEntry:
    early, late = [math.nan] * 4, [math.nan] * 3
    if curve := snapshot.early.get(key):
        columns = curve.times, curve.l2.value, curve.accuracy, curve.rejected_fraction
        early = [float(column[0]) for column in columns]
    if point := snapshot.late.get(key):
        unit = point.target.time_unit
        late = [float(point.l2.value[0]), point.accuracy, round(point.loss_rate * unit, 10) / unit]
    return SchemeEntry(*key, *early, *late)
