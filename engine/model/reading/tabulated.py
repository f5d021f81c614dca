"""Turns a table into a potential, and says what was assumed between and beyond its rows."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from .. import landscape
from ..functions import Parametric
from ..potentials import Potential
from ..tables.fit import Fit
from ..tables.fitting import Fitted, Rows, fitted_to
from ..tables.notes import notes_on, periodic_hint
from ..tables.periods import PeriodicDomains
from ..tables.spline import Pieces
from ..tables.surface import Surface
from ..tables.table import Table, refusal
from .fields import SpecError
from .survey import surveyed

# With more of the Gibbs law than this beyond the rows, we would study our own continuation.
_MOST_BEYOND = 0.5


def tabulated_potential(
    table: Table,
    smoothing: float,
    sigma: float,
    periodic_domains: PeriodicDomains,
    stored: object = None,
) -> Potential:
    """`stored` is the table as a run file holds it, which then settles the force."""
    if not isinstance(stored, Mapping):
        return _newly_fitted(table, smoothing, sigma, periodic_domains)
    fit = Fit.from_fields(stored.get("fit"), table.axes) if "fit" in stored or table.y else None
    return _potential(
        Fitted.of(_rows(table, smoothing, sigma, periodic_domains), fit), sigma, periodic_domains
    )


@lru_cache(16)
def _newly_fitted(
    table: Table, smoothing: float, sigma: float, periodic_domains: PeriodicDomains
) -> Potential:
    if min(table.v) == max(table.v) and not all(periodic_domains):
        raise SpecError("potential", "V is the same in every row, so nothing confines the paths.")
    fitted = fitted_to(_rows(table, smoothing, sigma, periodic_domains))
    if fitted.share_beyond > _MOST_BEYOND:
        raise refusal(
            table.name,
            f"at kT = {sigma**2 / 2:.3g} its rows do not confine the paths, and "
            f"{fitted.share_beyond:.0%} of the Gibbs law would lie beyond them. Give kT in the "
            f"units of V, or extend the table. {periodic_hint(fitted) or ''}".strip(),
        )
    return _potential(fitted, sigma, periodic_domains)


def _rows(table: Table, smoothing: float, sigma: float, periodic_domains: PeriodicDomains) -> Rows:
    periods = tuple(
        periodic_domain and periodic_domain[1] - periodic_domain[0]
        for periodic_domain in periodic_domains
    )
    return Rows(table, periods, 2 / sigma**2, smoothing)


def _potential(fitted: Fitted, sigma: float, periodic_domains: PeriodicDomains) -> Potential:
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
    box = landscape.thermal_box(energy, rows.table.axes, 4.5 * sigma**2, region=region)
    if not box:
        raise refusal(rows.table.name, "V rises too little to confine the paths; check its units.")
    found = surveyed(rows.table.name, energy, force, sigma, box, list(map(bool, periodic_domains)))
    return replace(
        found,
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
        remarks=(*rows.table.remarks, *notes_on(fitted, found.default_h)),
    )
