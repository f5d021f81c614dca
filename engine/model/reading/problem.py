"""Reads the settings that make up a problem: potential, noise, start, window and observable."""

import difflib
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from .. import landscape
from ..arrays import Floats
from ..landscape import Interval
from ..observables import OBSERVABLES, Observable
from ..potentials import BUILT_IN, Potential
from ..potentials.base import DEFAULT_SIGMA
from ..problem import Axis, Problem
from ..starts import NAMED_LAWS, NamedStart, Start
from ..tables.periods import PeriodicDomains, periodic_domains_of
from ..tables.table import Table
from ..units import Limits
from . import fields
from .fields import SIGMA_RANGE, SpecError, given
from .survey import check_resolvable, unconfined

if TYPE_CHECKING:
    from ..formulas.formula import Formula

DEFAULT_POTENTIAL = "cosine"
# A formula or a table can be in any units.
ANY_SIGMA = (1e-20, 1e20)
# In the problem's unit of length: how far from the well anything may lie, and the finest lengths.
_FURTHEST, _LEAST_WINDOW, _START_SD_RANGE = 1e3, 1e-3, (1e-6, 100.0)
BINS_RANGE = (2, 1000)
PLANAR_BINS_RANGE = (2, 50)

# Energies above the minimum, in units of 1/β. The Gibbs density has fallen by e^-energy there.
_NEGLIGIBLE_ENERGY = 36.0
# Where the solver gets fewer digits anyway, its nodes are better spent nearer the wells.
_SLIGHT_ENERGY = 20.0
_WINDOW_ENERGY = 9.0


@dataclass(frozen=True)
class Posed:
    """A problem, with the settings that give it again."""

    problem: Problem
    param: tuple[tuple[str, float], ...]
    start: Start


def _typed() -> ModuleType:
    # Imported on demand, because sympy takes longer to load than a built-in study takes to run.
    from . import typed

    return typed


def parameter_names(potential: str | Table, observable: str | None = None) -> tuple[str, ...]:
    names: set[str] = set()
    if isinstance(potential, str) and not fields.find_name("potential", potential, BUILT_IN):
        names.update(_potential_formula(potential).parameters)
    if observable and not fields.find_name("observable", observable, OBSERVABLES):
        names.update(_typed().formula_in("observable", observable.strip()).parameters)
    return tuple(sorted(names))


def axes_of(potential: str | Table) -> int:
    if isinstance(potential, Table):
        return potential.axes
    name = fields.find_name("potential", potential, BUILT_IN)
    return BUILT_IN[name].axes if name else max(1, _potential_formula(potential).axes)


def read_problem(
    settings: Mapping[str, object], default_bins: tuple[int, int], also: Collection[str] = ()
) -> Posed:
    """The problem that the settings describe. Any that is missing or None takes its default.

    `default_bins` are those for one dimension and, along each axis, for two. A stored spec has
    its `table` beside the potential's name. No text is ever taken for a path. `param` must `also`
    give a value to these names, which the problem itself need not have.
    """
    potential, table = given(settings.get("potential"), DEFAULT_POTENTIAL), settings.get("table")
    sigma, beta, domain, start = map(settings.get, ("sigma", "beta", "domain", "start"))
    observable, smoothing = settings.get("observable"), settings.get("smoothing")
    closed = bool(settings.get("periodic"))
    if callable(potential) or callable(observable):
        from . import callables

        if callable(observable):
            observable = callables.observable_from(observable)
        if callable(potential):
            inverse_temperature = 2 / read_sigma(sigma, beta, DEFAULT_SIGMA, ANY_SIGMA) ** 2
            potential = callables.potential_from(potential, inverse_temperature, domain, closed)
    rows = _table_in(potential) if table is None else Table.from_fields(table)
    if smoothing is not None and not rows:
        raise SpecError("smoothing", "only a table can be smoothed; leave this option out.")
    text = rows.name if rows else str(potential).strip()
    name = None if rows else fields.find_name("potential", text, BUILT_IN)
    names = parameter_names(rows or text, None if observable is None else str(observable))
    every = fields.read_parameters("param", settings.get("param"), sorted({*names, *also}))
    values = {name: every[name] for name in names}

    limits = SIGMA_RANGE if name else ANY_SIGMA
    noise = read_sigma(sigma, beta, BUILT_IN[name].default_sigma if name else DEFAULT_SIGMA, limits)
    axes = axes_of(rows or text)
    windows = None if domain is None else fields.read_intervals("domain", domain, axes)
    if name:
        chosen = BUILT_IN[name]
        periodic_domains, windows = _built_in_period(chosen, windows, closed)
    elif rows:
        periodic_domains = periodic_domains_of(
            rows, windows and [_snapped(w, math.pi) for w in windows], closed
        )
        chosen = _tabulated(rows, smoothing, noise, periodic_domains, table)
        windows = windows and [
            c or window for c, window in zip(periodic_domains, windows, strict=True)
        ]
    else:
        periods = [_snapped(w, math.pi) for w in windows or [(0, 2 * math.pi)] * axes] * closed
        periodic_domains, windows = tuple(periods) or (None,) * axes, periods or windows
        chosen = _typed().typed_potential(text, tuple(values.items()), noise, tuple(periods))

    first, starts, windows, computational_domain = _placed(
        chosen, 2 / noise**2, start, windows, periodic_domains
    )
    allowed = BINS_RANGE if chosen.axes == 1 else PLANAR_BINS_RANGE
    count = fields.read_count(
        "bins", given(settings.get("bins"), default_bins[chosen.axes - 1]), *allowed
    )
    sides = zip(starts, windows, computational_domain, periodic_domains, strict=True)
    problem = Problem(
        chosen,
        noise,
        tuple(
            Axis(at, window, count, span, bool(periodic_domain))
            for at, window, span, periodic_domain in sides
        ),
        _read_observable(
            str(given(observable, chosen.default_observable)),
            values,
            computational_domain,
            periodic_domains,
        ),
    )
    if not (name or rows):
        _typed().check_where_paths_go(tuple(values.items()), problem)
    check_resolvable(chosen, computational_domain)
    if problem.observable.name not in OBSERVABLES:
        _typed().check_growth(problem)
    return Posed(problem, tuple(every.items()), first)


def _placed(
    potential: Potential,
    beta: float,
    start: object,
    windows: list[Interval] | None,
    periodic_domains: PeriodicDomains,
) -> tuple[Start, list[Start], list[Interval], list[Interval]]:
    """The start; and along each axis the start, the window, and what paths can reach."""
    law = fields.find_name("start", start, NAMED_LAWS)
    if law and potential.axes > 1:
        raise SpecError("start", f"{law} is for one dimension; use normal:X,Y,SD or point:X,Y.")
    asked = given(None if law else start, potential.default_start)
    first = fields.read_start("start", asked, potential.axes)
    _check_lengths(potential, first, windows or [])
    starts = [Start(mean, first.sd) for mean in first.centre]
    if not law:
        _check_start_on(periodic_domains, starts)
    computational_domain = _or_else(periodic_domains, lambda: _reach(potential, beta, first))
    windows = windows or _or_else(
        periodic_domains, lambda: _default_windows(potential, beta, starts)
    )
    if law == "uniform" and not periodic_domains[0]:
        highest = max(windows[0], key=lambda end: potential.energy(np.array([end]))[0])
        computational_domain = _reach(potential, beta, Start(highest))
    if law:
        limits = (windows if law == "uniform" else computational_domain)[0]
        starts = [first := NamedStart.of(law, limits, potential.energy, beta)]
    return first, starts, windows, computational_domain


def _or_else(
    periodic_domains: PeriodicDomains, find: Callable[[], list[Interval]]
) -> list[Interval]:
    """The period along each periodic axis, and what `find` gives along any other."""
    found = cache(find)
    return [
        periodic_domain or found()[axis] for axis, periodic_domain in enumerate(periodic_domains)
    ]


def _tabulated(
    table: Table, smoothing: object, sigma: float, periodic_domains: PeriodicDomains, stored: object
) -> Potential:
    # Imported on demand, as scipy's splines are slow to load.
    from .tabulated import tabulated_potential

    scatter = fields.read_number("smoothing", given(smoothing, 0), 0, fields.MAX_PARAMETER)
    return tabulated_potential(table, scatter, sigma, periodic_domains, stored)


def _table_in(potential: object) -> Table | None:
    """From Python it can be its columns, or an array of its rows."""
    if not isinstance(potential, list | tuple | np.ndarray):
        return potential if isinstance(potential, Table) else None
    if len(potential) == 3 and all(isinstance(each, np.ndarray) for each in potential):
        return Table.of("arrays", *_surface_columns(*potential))
    if len(potential) in (2, 3):
        return Table.of("arrays", *potential)
    if isinstance(potential, np.ndarray) and potential.shape[1:] in ((2,), (3,)):
        return Table.of("arrays", *potential.T)
    raise SpecError("potential", "give a table as arrays of one length: (x, V), or (x, y, V).")


def _surface_columns(x: Floats, y: Floats, v: Floats) -> list[Floats]:
    """Also from the arrays of `numpy.meshgrid`, or from two axes with V[i, j] at x[i], y[j]."""
    if v.ndim == 2 and (x.shape, y.shape) == (v.shape[:1], v.shape[1:]):
        x, y = np.meshgrid(x, y, indexing="ij")
    return [each.ravel() for each in (x, y, v)] if x.shape == y.shape == v.shape else [x, y, v]


def _potential_formula(text: str) -> "Formula":
    """A misspelt name can also be read as a formula, of parameters alone."""
    close = difflib.get_close_matches(text.lower(), BUILT_IN, n=1, cutoff=0.75)
    try:
        formula = _typed().formula_in("potential", text.strip())
    except SpecError:
        if not close:
            raise
    else:
        if formula.axes or not formula.parameters:
            return formula
    hint = f" Did you mean {close[0]}?" if close else " Name another variable as in U(r) = r^2."
    raise SpecError(
        "potential",
        f"{fields.quote(text)} is neither a formula in x nor one of {', '.join(BUILT_IN)}.{hint}",
    )


def read_sigma(sigma: object, beta: object, default: float, limits: Limits = SIGMA_RANGE) -> float:
    if beta is None:
        return fields.read_number("sigma", given(sigma, default), *limits)
    if sigma is not None:
        raise SpecError("beta", "β = 2/σ² sets the same thing as sigma; give only one of them.")
    low, high = limits
    return math.sqrt(2 / fields.read_number("beta", beta, 2 / high**2, 2 / low**2))


def _read_observable(
    text: str,
    values: Mapping[str, float],
    computational_domain: Sequence[Interval],
    periodic_domains: PeriodicDomains,
) -> Observable:
    if name := fields.find_name("observable", text, OBSERVABLES):
        observable = (
            OBSERVABLES[name] if len(computational_domain) == 1 else OBSERVABLES[name].on_plane
        )
    else:
        observable = _typed().typed_observable(text.strip(), values, computational_domain)
    closed = [axis for axis, periodic_domain in enumerate(periodic_domains) if periodic_domain]
    if closed and not landscape.is_periodic(observable.value, computational_domain, closed):
        raise SpecError(
            "observable",
            f"{observable.name} jumps where the circle closes; use a periodic formula.",
        )
    return observable


def _check_lengths(potential: Potential, start: Start, windows: Sequence[Interval]) -> None:
    unit = potential.units.length
    finer, wider = min(1, unit), max(1, unit)
    furthest = _FURTHEST * wider + float(np.abs(potential.default_start.centre).max())
    for field, places in (("start", start.centre), ("domain", np.ravel(windows).tolist())):
        for place in places:
            fields.read_number(field, place, -furthest, furthest)
    if start.sd:
        low, high = _START_SD_RANGE
        fields.read_number("start", start.sd, low * finer, high * wider)
    for low, high in windows:
        if high - low < (least := _LEAST_WINDOW * finer):
            raise SpecError(
                "domain", f"{low:g},{high:g} is too narrow; HI must exceed LO by {least:g} or more."
            )


def _check_start_on(periodic_domains: PeriodicDomains, starts: Sequence[Start]) -> None:
    for periodic_domain, start in zip(periodic_domains, starts, strict=True):
        low, high = periodic_domain or landscape.LINE
        if start.sd and not low <= start.mean <= high:
            raise SpecError(
                "start",
                f"a normal start is truncated to the period, so its mean must lie from "
                f"{low:g} to {high:g}; {start.mean:g} does not.",
            )


def _reach(potential: Potential, beta: float, start: Start) -> list[Interval]:
    fine = potential.smooth and potential.axes == 1
    with np.errstate(all="ignore"):
        core = float(potential.energy(landscape.position_of(start.centre))[0])
    if not math.isfinite(core):
        raise SpecError(
            "start", "the potential is undefined or infinite there; start nearer a well."
        )
    rise = (_NEGLIGIBLE_ENERGY if fine else _SLIGHT_ENERGY) / beta
    box = potential.thermal_box(rise, above=core)
    if not box:
        raise unconfined(potential.energy, potential.axes)
    # The margin keeps the start's tails clear of the ends of the exact solver's grid.
    margin = (9 if fine else 6) * start.sd
    low, high = potential.support
    if start.sd and not low < start.mean - 6 * start.sd < start.mean + 6 * start.sd < high:
        raise SpecError(
            "start", "part of it lies beyond a wall of the potential; narrow it, or use a point."
        )
    return [
        landscape.overlap((min(a, c - margin), max(b, c + margin)), potential.support)
        for (a, b), c in zip(box, start.centre, strict=True)
    ]


def _default_windows(potential: Potential, beta: float, starts: Sequence[Start]) -> list[Interval]:
    """Round limits that hold nearly all of the Gibbs law and of the start."""
    box = potential.thermal_box(_WINDOW_ENERGY / beta)
    assert box
    windows = []
    for (low, high), start in zip(box, starts, strict=True):
        # Paths from outside the Gibbs law's range need room to spread before they fall in.
        outside = not low + (high - low) / 10 < start.mean < high - (high - low) / 10
        room = max(4 * start.sd, (high - low) / 2 if outside and not start.sd else 0)
        windows.append(
            landscape.rounded_outward(min(low, start.mean - room), max(high, start.mean + room))
        )
    return windows


def _snapped(window: Interval, unit: float) -> Interval:
    """Read 0,6.2832 as the whole period that it stands for."""
    low, high = window
    length = round((high - low) / unit) * unit
    return (low, low + length) if math.isclose(high - low, length, rel_tol=1e-4) else window


def _built_in_period(
    potential: Potential, windows: list[Interval] | None, periodic: bool
) -> tuple[PeriodicDomains, list[Interval] | None]:
    """The circle, which is the window itself if that spans whole periods, and the window."""
    period = potential.period
    if period is None:
        if periodic:
            raise SpecError("periodic", f"{potential.name} is not periodic; leave this option out.")
        return (None,) * potential.axes, windows
    low, high = window = _snapped(windows[0], period) if windows else (0.0, period)
    if math.isclose(high - low, round((high - low) / period) * period):
        return (window,), [window]
    if periodic or low < 0 or high > period:
        inside = "" if periodic else f", or keep it within 0,{period:.6g}"
        raise SpecError(
            "domain",
            f"{low:g},{high:g} is not a whole period of {potential.name}; "
            f"make it {period:.6g} long{inside}.",
        )
    return ((0.0, period),), [window]
