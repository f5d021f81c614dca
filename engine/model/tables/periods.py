"""Finds the period of a table, along each of its axes."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..landscape import Interval
from ..reading.fields import SpecError
from .table import AXIS_NAMES, Table

# For each axis, one whole period of it, or None if it is a line.
PeriodicDomains = tuple[Interval | None, ...]

_USUAL_PERIODS = (2 * math.pi, 360.0, math.pi, 180.0, 1.0)


def periodic_domains_of(
    table: Table, windows: Sequence[Interval] | None, periodic: bool
) -> PeriodicDomains:
    """A period that the file declares holds. With none, `periodic` closes every axis."""
    domains: list[Interval | None] = [None] * table.axes
    for axis, period in enumerate(table.periods):
        if period or (periodic and not any(table.periods)):
            domains[axis] = _checked_period(table, axis, windows[axis] if windows else None)
    return tuple(domains)


def tiled_period(table: Table, axis: int) -> float | None:
    """The usual period that the rows tile, with or without a last row that repeats the first."""
    (low, high), steps = _extent(table, axis), np.diff(np.unique(table.coordinates[axis]))
    fitting = (
        period
        for step in (steps.max(), np.median(steps))
        for period in _USUAL_PERIODS
        if min(abs(high - low - period), abs(high - low + step - period)) < step / 20
    )
    return next(fitting, None)


def mismatch_at_ends(table: Table, axis: int) -> tuple[float, float]:
    """How far V in the last row is from V in the first; and the larger of the steps beside them.

    For a surface these are medians over its lines.
    """
    places, v = table.coordinates[axis], np.array(table.v)
    others, lines = table.coordinates[1 - axis] if table.y else 0 * places, np.unique(places)

    def distance(first: float, second: float) -> float:
        here, there = places == first, places == second
        _, ours, theirs = np.intersect1d(others[here], others[there], return_indices=True)
        gaps: Floats = np.abs(v[here][ours] - v[there][theirs])
        return float(np.median(gaps)) if gaps.size else 0.0

    return distance(lines[0], lines[-1]), max(distance(*lines[:2]), distance(*lines[-2:]))


def _extent(table: Table, axis: int) -> Interval:
    places = table.coordinates[axis]
    return table.extent[axis] if table.extent else (float(places.min()), float(places.max()))


def _checked_period(table: Table, axis: int, window: Interval | None) -> Interval:
    (low, high), declared = _extent(table, axis), table.periods[axis]
    places = np.unique(table.coordinates[axis])
    along = f" in {AXIS_NAMES[axis]}" if table.y else ""
    span, step = high - low, float(np.diff(places).max())
    if not (periodic_domain := window or declared):
        if not (period := tiled_period(table, axis)):
            raise SpecError(
                "domain",
                f"the table's period{along} could be {span:g}, if its last row repeats the first, "
                f"or {span + step:g}. Give the period as the domain.",
            )
        periodic_domain = low, low + period
    period = periodic_domain[1] - periodic_domain[0]
    if declared and not math.isclose(period, np.ptp(declared), rel_tol=1e-4):
        raise SpecError("domain", f"it must be the table's whole period{along}; leave it out.")
    # Rows that are missing at the ends of a period that holds the others are empty bins.
    holds_rows = periodic_domain[0] <= low and high <= periodic_domain[1] and 2 * span > period
    if not (declared or holds_rows or span - step / 20 <= period <= span + 2.05 * step):
        raise SpecError(
            "domain",
            f"the rows span {span:g}{along}, which is not one period of {period:g}. Give the "
            "period as the domain, or do not declare it periodic.",
        )
    jump = mismatch_at_ends(table, axis)[0]
    if period < np.ptp(places) + step / 20 and jump > np.ptp(table.v) / 20:
        raise SpecError(
            "potential",
            f"the table is tilted{along}: V differs by {jump:g} between its first row and a "
            "period later. A tilted potential has no Gibbs law; do not declare it periodic.",
        )
    return periodic_domain
