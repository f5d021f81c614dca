"""Turns a table into a potential, and says what was assumed between and beyond its rows."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from .. import landscape
from ..caveats import Caveat
from ..functions import Parametric
from ..landscape import Interval
from ..physical import UnitSystem
from ..potentials import Potential
from ..tables.fit import Fit
from ..tables.fitting import Fitted, Rows, fitted_between_walls, fitted_to
from ..tables.notes import gaps_between_rows, notes_on, periodic_hint
from ..tables.periods import PeriodicDomains
from ..tables.spline import Pieces
from ..tables.surface import Surface
from ..tables.table import Table, refusal
from .boundaries import MOST_BEYOND_AN_OPEN_END, Boundary
from .fields import SpecError
from .survey import surveyed
from .table_units import describe_potential

# With more of the Gibbs law than this beyond the rows, we would study our own continuation.
_MOST_BEYOND = 0.5
# A table is cut short if V rises by so many kT over this share of its span, just before its end.
_CUT_OFF, _LAST_STRETCH = 1.0, 0.1


def tabulated_potential(
    table: Table,
    smoothing: float,
    sigma: float,
    periodic_domains: PeriodicDomains,
    stored: object,
    boundary: Boundary,
    window: Interval | None,
    may_wall_in: Interval | None,
    units: UnitSystem | None,
    for_integrals: bool,
) -> Potential:
    """The potential of a table, with notes on how it was read and fitted.

    `stored` is the table as a run file holds it, which then settles the force and the walls.
    Where `boundary` names none, an end becomes a wall if much of the Gibbs law would lie beyond it,
    and if that leaves `may_wall_in` inside. With None, no end does.
    """
    if isinstance(stored, Mapping):
        fit = Fit.from_fields(stored.get("fit"), table.axes) if "fit" in stored or table.y else None
        fitted, may_wall_in = Fitted.of(_rows(table, smoothing, sigma, periodic_domains), fit), None
    else:
        if min(table.v) == max(table.v) and not (all(periodic_domains) or boundary.names):
            reason = "V is the same in every row, so nothing confines the paths. Give it walls."
            raise SpecError("potential", reason)
        fitted = _newly_fitted(table, smoothing, sigma, periodic_domains)
    (low, high), remarks = fitted.rows.heights.spans[0], list[str]()
    bounds = boundary.bounds(window, (low, high))
    if may_wall_in and not (boundary.names or table.y or periodic_domains[0]):
        below, above = (share > MOST_BEYOND_AN_OPEN_END for share in fitted.shares_beyond)
        bounds = (
            low if below and low <= may_wall_in[0] else -math.inf,
            high if above and high >= may_wall_in[1] else math.inf,
        )
        remarks = _on_default_walls(fitted, bounds, sigma, for_integrals)
    if isinstance(stored, Mapping):
        return _potential(fitted.behind(bounds), sigma, periodic_domains, bounds, (), units)
    if (share := float(np.isinf(bounds) @ fitted.shares_beyond)) > _MOST_BEYOND:
        raise refusal(
            table.name,
            f"at kT = {sigma**2 / 2:.3g} its rows do not confine the paths, and {share:.0%} of the "
            "Gibbs law would lie beyond them. Give kT in the units of V, or extend the table. "
            f"{periodic_hint(fitted) or ''}".strip(),
        )
    fitted = _refitted(fitted, bounds, for_integrals)
    return _potential(fitted, sigma, periodic_domains, bounds, tuple(remarks), units)


@lru_cache(16)
def _newly_fitted(
    table: Table, smoothing: float, sigma: float, periodic_domains: PeriodicDomains
) -> Fitted:
    return fitted_to(_rows(table, smoothing, sigma, periodic_domains))


@lru_cache(16)
def _refitted(fitted: Fitted, bounds: Interval, for_integrals: bool) -> Fitted:
    return fitted_between_walls(fitted.behind(bounds), for_integrals)


def _on_default_walls(
    fitted: Fitted, bounds: Interval, sigma: float, for_integrals: bool
) -> list[str]:
    if not (walls := [f"{end:g}" for end in bounds if math.isfinite(end)]):
        return []
    share = float(np.isfinite(bounds) @ fitted.shares_beyond)
    note = (
        f"Paths are reflected where the table ends, at x = {' and '.join(walls)}, since "
        f"{share:.1%} of the Gibbs law would otherwise lie beyond. The boundary extend continues V "
        "instead."
    )
    if share > _MOST_BEYOND:
        return [Caveat(f"{note} Check that kT = {sigma**2 / 2:.3g} is in the units of V.")]
    low, high = fitted.rows.heights.spans[0]
    ends, inward = np.array([low, high]), np.array([1, -1]) * _LAST_STRETCH * (high - low)
    rising = fitted.levels(ends) - fitted.levels(ends + inward) > _CUT_OFF
    if (rising & np.isfinite(bounds)).any() and not for_integrals:
        cause = (
            "V still rises there, as if the table were cut short, and a wall adds errors of its own"
        )
        return [Caveat(f"{note} {cause}; extend the table if you can.")]
    return [note]


def _rows(table: Table, smoothing: float, sigma: float, periodic_domains: PeriodicDomains) -> Rows:
    periods = tuple(
        periodic_domain and periodic_domain[1] - periodic_domain[0]
        for periodic_domain in periodic_domains
    )
    return Rows(table, periods, 2 / sigma**2, smoothing)


@lru_cache(16)
def _potential(
    fitted: Fitted,
    sigma: float,
    periodic_domains: PeriodicDomains,
    bounds: Interval,
    remarks: tuple[str, ...],
    units: UnitSystem | None,
) -> Potential:
    rows, spline = fitted.rows, fitted.energy
    derivatives = None
    if isinstance(spline, Pieces):
        slope = (pull := spline.derivative(-1)).derivative()
        force = Parametric(pull, ())
        derivatives = Parametric(slope, ()), Parametric(slope.derivative(), ())
    else:
        assert isinstance(spline, Surface)
        force = Parametric(replace(spline, as_force=True), ())
    energy, region = Parametric(spline, ()), fitted.region(periodic_domains)
    box = landscape.thermal_box(
        energy, rows.table.axes, 4.5 * sigma**2, region=region, bounds=bounds
    )
    if not box:
        raise refusal(rows.table.name, "V rises too little to confine the paths; check its units.")
    potential = surveyed(
        rows.table.name, energy, force, sigma, box, list(map(bool, periodic_domains)), bounds=bounds
    )
    return replace(
        potential,
        label="Your table",
        force_derivatives=derivatives,
        table=rows.table,
        smoothing=rows.smoothing,
        fit=fitted.fit.to_fields() if fitted.fit else None,
        region=region,
        tabulated=tuple(
            landscape.LINE if periodic_domain else span
            for periodic_domain, span in zip(periodic_domains, rows.heights.spans, strict=True)
        ),
        gaps=gaps_between_rows(fitted),
        remarks=(
            *describe_potential(rows.table, units, ~rows.placeholders, rows.beta),
            *rows.table.remarks,
            *notes_on(fitted, potential.default_h, bounds),
            *remarks,
        ),
    )
