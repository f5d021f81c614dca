"""Reads the settings that make up a problem: potential, noise, start, window and observable."""

import difflib
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, cast

import numpy as np

from .. import landscape
from ..arrays import Floats
from ..dynamics import Dynamics
from ..landscape import Interval
from ..observables import OBSERVABLES, Observable
from ..physical import UnitSystem
from ..potentials import BUILT_IN, Potential
from ..potentials.base import DEFAULT_SIGMA
from ..problem import Axis, Problem
from ..rounding import round_significant
from ..starts import NAMED_LAWS, NamedStart, Start
from ..tables.periods import PeriodicDomains, periodic_domains_of
from ..tables.table import Table, table_in
from ..units import Limits
from . import fields
from .boundaries import Boundary
from .fields import SIGMA_RANGE, SpecError, given
from .survey import between_walls, check_resolvable, unconfined, with_mobility
from .table_units import check_distinct_columns, describe_diffusion

if TYPE_CHECKING:
    from ..formulas.formula import Formula

DEFAULT_POTENTIAL = "cosine"
# A formula or a table can be in any units.
ANY_SIGMA = (1e-20, 1e20)
# In the problem's unit of length: how far from the well anything may lie, and the finest lengths.
_FURTHEST, _LEAST_WINDOW, _START_SD_RANGE = 1e3, 1e-3, (1e-6, 100.0)
# A normal start's standard deviation, over the distance between two walls. It is drawn until it
# fits.
_WIDEST_START = 10
_DIFFUSION_RANGE = (1e-40, 1e40)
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
    # The user's √(2/β). The problem's own is √(2D).
    sigma: float
    # A number, a formula or a table's name; or None for 1/β.
    diffusion: float | str | None
    boundary: tuple[str, ...]


def _typed() -> ModuleType:
    # Imported on demand, because sympy takes longer to load than a built-in study takes to run.
    from . import typed

    return typed


def parameter_names(
    potential: str | Table, observable: str | None = None, diffusion: object = None
) -> tuple[str, ...]:
    names: set[str] = set()
    if isinstance(potential, str) and not fields.find_name("potential", potential, BUILT_IN):
        names.update(_potential_formula(potential).parameters)
    if observable and not fields.find_name("observable", observable, OBSERVABLES):
        names.update(_typed().formula_in("observable", observable.strip()).parameters)
    if isinstance(diffusion, str) and isinstance(_constant_or_formula(diffusion), str):
        names.update(_typed().formula_in("diffusion", diffusion.strip()).parameters)
    return tuple(sorted(names))


def axes_of(potential: str | Table) -> int:
    if isinstance(potential, Table):
        return potential.axes
    name = fields.find_name("potential", potential, BUILT_IN)
    return BUILT_IN[name].axes if name else max(1, _potential_formula(potential).axes)


# A formula or a table may overflow anywhere. The checks refuse what is not finite, and name it.
@np.errstate(all="ignore")
def read_problem(
    settings: Mapping[str, object],
    default_bins: tuple[int, int],
    also: Collection[str] = (),
    default_walls: bool = False,
) -> Posed:
    """The problem that the settings describe. Any that is missing or None takes its default.

    `default_bins` are those for one dimension and, along each axis, for two. A stored spec has
    its `table` beside the potential's name. No text is ever taken for a path. `param` must `also`
    give a value to these names, which the problem itself need not have. With `default_walls`, a
    table's ends may become walls unasked.
    """
    settings = _without_functions(settings)
    potential, table = given(settings.get("potential"), DEFAULT_POTENTIAL), settings.get("table")
    rows = table_in("potential", potential) if table is None else Table.from_fields(table)
    source, observable = rows or str(potential).strip(), settings.get("observable")
    name = None if rows else fields.find_name("potential", source, BUILT_IN)
    usual, limits = (
        (BUILT_IN[name].default_sigma, SIGMA_RANGE) if name else (DEFAULT_SIGMA, ANY_SIGMA)
    )
    sigma = read_sigma(settings.get("sigma"), settings.get("beta"), usual, limits)
    diffusion = _diffusion_in(settings, sigma)
    names = parameter_names(source, None if observable is None else str(observable), diffusion)
    every = fields.read_parameters("param", settings.get("param"), sorted({*names, *also}))
    values = {name: every[name] for name in names}

    chosen, periods, windows, boundary = _read_potential(
        settings, source, values, sigma, default_walls
    )
    dynamics = Dynamics(
        chosen, sigma, None, boundary.walls(chosen.bounds), settings.get("increments") == "uniform"
    )
    first, windows, domains = _placed(
        chosen, dynamics.beta, settings.get("start"), windows, periods
    )
    if diffusion is not None:
        notes = _on_diffusion_table(settings, rows, diffusion)
        dynamics = _with_diffusion(dynamics, diffusion, values, domains, periods, notes)
    if law := fields.find_name("start", settings.get("start"), NAMED_LAWS):
        first = (
            NamedStart.gibbs(domains[0], dynamics.levels)
            if law == "gibbs"
            else NamedStart.of(law, landscape.overlap(windows[0], chosen.bounds), np.ones_like)
        )
    starts = [first] if law else [Start(mean, first.sd) for mean in first.centre]
    allowed = BINS_RANGE if chosen.axes == 1 else PLANAR_BINS_RANGE
    bins = given(settings.get("bins"), default_bins[chosen.axes - 1])
    count = fields.read_count("bins", bins, *allowed)
    axes = tuple(
        Axis(at, window, count, domain, bool(period), chosen.bounds)
        for at, window, domain, period in zip(starts, windows, domains, periods, strict=True)
    )
    phi = _read_observable(str(given(observable, chosen.default_observable)), values, axes)
    problem = Problem(dynamics, axes, phi)
    if not (name or rows):
        unscaled = replace(problem, dynamics=Dynamics(chosen, sigma))
        _typed().check_where_paths_go(tuple(values.items()), unscaled)
    check_resolvable(chosen, domains)
    if phi.name not in OBSERVABLES:
        _typed().check_growth(problem)
    described = diffusion.name if isinstance(diffusion, Table) else diffusion
    ends = boundary.written(chosen.bounds, windows[0])
    return Posed(problem, tuple(every.items()), first, sigma, described, ends)


def _without_functions(settings: Mapping[str, object]) -> Mapping[str, object]:
    """Each Python function becomes a formula or a table."""
    values = dict(settings)
    for name in (n for n in ("observable", "diffusion", "potential") if callable(values.get(n))):
        from . import callables

        function = cast(callables.UserFunction, values[name])
        if name == "potential":
            sigma = read_sigma(values.get("sigma"), values.get("beta"), DEFAULT_SIGMA, ANY_SIGMA)
            how = 2 / sigma**2, values.get("domain"), bool(values.get("periodic"))
            values[name] = callables.potential_from(function, *how)
        else:
            values[name] = callables.formula_from(name, function)
    return values


def _read_potential(
    settings: Mapping[str, object],
    source: str | Table,
    values: Mapping[str, float],
    sigma: float,
    default_walls: bool,
) -> tuple[Potential, PeriodicDomains, list[Interval] | None, Boundary]:
    """The potential within its walls, each axis's period, any windows, and the boundary."""
    domain, closed, axes = settings.get("domain"), bool(settings.get("periodic")), axes_of(source)
    windows = None if domain is None else fields.read_intervals("domain", domain, axes)
    window, smoothing = windows[0] if windows else None, settings.get("smoothing")
    if isinstance(source, Table):
        # Imported on demand, as scipy's splines are slow to load.
        from .tabulated import tabulated_potential

        periods = periodic_domains_of(
            source, windows and [_snapped(w, math.pi) for w in windows], closed
        )
        boundary = Boundary.read(settings.get("boundary"), True, any(periods), axes)
        scatter = fields.read_number("smoothing", given(smoothing, 0), 0, fields.MAX_PARAMETER)
        inside = _start_centre(settings.get("start"), axes) if default_walls else None
        stored, units, timed = settings.get("table"), _units_in(settings), _is_timed(settings)
        chosen = tabulated_potential(
            source, scatter, sigma, periods, stored, boundary, window, inside, units, timed
        )
        windows = windows and [
            period or each for period, each in zip(periods, windows, strict=True)
        ]
        return chosen, periods, windows, boundary
    if smoothing is not None:
        raise SpecError("smoothing", "only a table can be smoothed; leave this option out.")
    boundary = Boundary.read(settings.get("boundary"), False, closed, axes)
    bounds = boundary.bounds(window)
    if not (name := fields.find_name("potential", source, BUILT_IN)):
        spans = []
        if closed:
            spans = [_snapped(each, math.pi) for each in windows or [(0, 2 * math.pi)] * axes]
        chosen = _typed().typed_potential(
            source, tuple(values.items()), sigma, tuple(spans), bounds
        )
        return chosen, tuple(spans) or (None,) * axes, spans or windows, boundary
    if bounds == landscape.LINE:
        return BUILT_IN[name], *_built_in_period(BUILT_IN[name], windows, closed), boundary
    return between_walls(BUILT_IN[name], sigma, bounds), (None,), windows, boundary


def _start_centre(start: object, axes: int) -> Interval:
    """The least and the greatest x at which the user's start is centred. It may be empty."""
    if start is None or fields.find_name("start", start, NAMED_LAWS):
        return math.inf, -math.inf
    return (mean := fields.read_start("start", start, axes).mean), mean


def _diffusion_in(settings: Mapping[str, object], sigma: float) -> float | str | Table | None:
    """D as a number, a formula or a table. None stands for 1/β."""
    diffusion, table = settings.get("diffusion"), settings.get("diffusion_table")
    friction = [name for name in ("gamma", "mass") if settings.get(name) is not None]
    if "diffusion" not in settings or (diffusion is None and not friction):
        return None
    if diffusion is not None and friction:
        raise SpecError(friction[0], "it sets D, as diffusion does; give only one of them.")
    if friction == ["gamma"] or friction == ["mass"]:
        raise SpecError(friction[0], "D = kT/(γm) needs both gamma and mass; give the other too.")
    if friction:
        gamma, mass = (fields.read_number(n, settings[n], *fields.POSITIVE) for n in friction)
        diffusion = round_significant(sigma**2 / 2 / (gamma * mass), 14)
    rows = table_in("diffusion", diffusion) if table is None else Table.from_fields(table)
    return rows or _constant_or_formula(diffusion)


def _is_timed(settings: Mapping[str, object]) -> bool:
    """Whether a study of rates asks, with no passage that could end on both of a table's walls."""
    if (target := settings.get("target")) is None or np.size(cast(Floats, target)) == 0:
        return "target" in settings
    return len(fields.read_list("target", target, fields.MAX_TEXT_LENGTH)) == 1


def _units_in(settings: Mapping[str, object]) -> UnitSystem | None:
    units = settings.get("units")
    return units if isinstance(units, UnitSystem) else None


def _on_diffusion_table(
    settings: Mapping[str, object], potential: Table | None, diffusion: float | str | Table
) -> list[str]:
    """Notes that say what was read from a table of D, if D is one."""
    if not isinstance(diffusion, Table):
        return []
    check_distinct_columns(potential, diffusion)
    supplied = settings.get("diffusion_units")
    return describe_diffusion(diffusion, _units_in(settings), str(supplied or ""))


def _constant_or_formula(diffusion: object) -> float | str:
    try:
        fields.read_number("diffusion", diffusion, -math.inf, math.inf)
    except SpecError:
        if isinstance(diffusion, str):
            return diffusion.strip()
    return fields.read_number("diffusion", diffusion, *_DIFFUSION_RANGE)


def _with_diffusion(
    dynamics: Dynamics,
    source: float | str | Table,
    values: Mapping[str, float],
    domains: Sequence[Interval],
    periods: PeriodicDomains,
    notes: Sequence[str],
) -> Dynamics:
    """The dynamics with this D, in the unit of energy that makes its mean mobility one."""
    potential, beta, varying, remarks = dynamics.potential, dynamics.beta, None, list[str]()
    if isinstance(source, str) and not (formula := _typed().formula_in("diffusion", source)).axes:
        value = float(formula.value(1, values)(np.zeros(1))[0])
        source = fields.read_number("diffusion", value, *_DIFFUSION_RANGE)
    if isinstance(source, float):
        mean = source
    elif potential.axes > 1:
        raise SpecError("diffusion", "a D that varies is not supported in two dimensions.")
    else:
        from .diffusion import Profile

        x = landscape.mesh(domains)
        levels = np.nan_to_num(dynamics.levels(x), nan=np.inf)
        weights = np.exp(levels.min() - levels)
        profile = (
            Profile.of_formula(source, values)
            if isinstance(source, str)
            else Profile.of_table(source, periods[0])
        )
        varying, remarks = profile.checked(x, weights / weights.sum(), bool(periods[0]))
        mean = 1 / varying.beta
    box = _or_else(periods, lambda: potential.thermal_box(_WINDOW_ENERGY / beta) or list(domains))
    sigma = math.sqrt(2 * mean)
    scaled = with_mobility(potential, beta * mean, sigma, box, list(map(bool, periods)))
    scaled = replace(scaled, remarks=(*potential.remarks, *notes, *remarks))
    return replace(dynamics, potential=scaled, sigma=sigma, diffusion=varying)


def _placed(
    potential: Potential,
    beta: float,
    start: object,
    windows: list[Interval] | None,
    periods: PeriodicDomains,
) -> tuple[Start, list[Interval], list[Interval]]:
    """The start, unless it is a named law; and each axis's window and computational domain."""
    law = fields.find_name("start", start, NAMED_LAWS)
    if law and potential.axes > 1:
        raise SpecError("start", f"{law} is for one dimension; use normal:X,Y,SD or point:X,Y.")
    asked = given(None if law else start, potential.default_start)
    first = fields.read_start("start", asked, potential.axes)
    _check_lengths(potential, first, windows or [])
    starts = [Start(mean, first.sd) for mean in first.centre]
    if not law:
        _check_start_on(periods, starts)
        _check_start_within(potential.bounds, first)
    domains = _or_else(periods, lambda: _computational_domain(potential, beta, first))
    windows = windows or _or_else(periods, lambda: _default_windows(potential, beta, starts))
    if law == "uniform" and not periods[0]:
        ends = landscape.overlap(windows[0], potential.bounds)
        highest = max(ends, key=lambda end: potential.energy(np.array([end]))[0])
        domains = _computational_domain(potential, beta, Start(highest))
    return first, windows, domains


def _or_else(
    periodic_domains: PeriodicDomains, find: Callable[[], list[Interval]]
) -> list[Interval]:
    """The period along each periodic axis, and what `find` gives along any other."""
    intervals = cache(find)
    return [
        periodic_domain or intervals()[axis]
        for axis, periodic_domain in enumerate(periodic_domains)
    ]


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


def _read_observable(text: str, values: Mapping[str, float], axes: Sequence[Axis]) -> Observable:
    domains = [axis.computational_domain for axis in axes]
    if name := fields.find_name("observable", text, OBSERVABLES):
        observable = OBSERVABLES[name] if len(axes) == 1 else OBSERVABLES[name].on_plane
    else:
        observable = _typed().typed_observable(text.strip(), values, domains, axes[0].bounds)
    closed = [index for index, axis in enumerate(axes) if axis.periodic]
    if closed and not landscape.is_periodic(observable.value, domains, closed):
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


def _check_start_within(bounds: Interval, start: Start) -> None:
    low, high = bounds
    if not low <= start.mean <= high:
        wall = low if start.mean < low else high
        raise SpecError("start", f"{start.mean:g} lies beyond the wall at {wall:g}; start inside.")
    if start.sd > _WIDEST_START * (high - low):
        raise SpecError("start", "it is far wider than the room between the walls; use uniform.")


def _computational_domain(potential: Potential, beta: float, start: Start) -> list[Interval]:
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
    (low, high), room = potential.support, landscape.overlap(potential.support, potential.bounds)
    if start.sd and not low < start.mean - 6 * start.sd < start.mean + 6 * start.sd < high:
        raise SpecError(
            "start", "part of it lies beyond a wall of the potential; narrow it, or use a point."
        )
    return [
        landscape.overlap((min(a, c - margin), max(b, c + margin)), room)
        for (a, b), c in zip(box, start.centre, strict=True)
    ]


def _default_windows(potential: Potential, beta: float, starts: Sequence[Start]) -> list[Interval]:
    """Round limits that hold nearly all of the Gibbs law and of the start; or else a wall."""
    box = potential.thermal_box(_WINDOW_ENERGY / beta)
    assert box
    windows = []
    for (low, high), start in zip(box, starts, strict=True):
        # Paths from outside the Gibbs law's range need room to spread before they fall in.
        outside = not low + (high - low) / 10 < start.mean < high - (high - low) / 10
        room = max(4 * start.sd, (high - low) / 2 if outside and not start.sd else 0)
        ends = landscape.rounded_outward(min(low, start.mean - room), max(high, start.mean + room))
        low, high = np.where(np.isfinite(potential.bounds), potential.bounds, ends).tolist()
        windows.append((low, high))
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
