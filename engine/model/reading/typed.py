"""Turns a typed formula into a potential or an observable, or says why it cannot be one."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import ParamSpec, TypeVar, cast

import numpy as np

from .. import landscape
from ..formulas.formula import Formula, read_formula
from ..formulas.tokens import FormulaError
from ..landscape import LINE, Interval
from ..observables import Observable
from ..potentials import Potential
from ..problem import Problem
from .fields import SpecError
from .singular import Singularities, singularities_of
from .survey import NEARBY, surveyed, unconfined

# In units of 1/β, and as a share of a value.
_SLIGHT_JUMP, _SLIGHT_ERROR = 1e-4, 1e-4
# In units of 1/β, and as a share of the range that lies below that.
_NEGLIGIBLE, _CLOSE_TO_WALL = 36.0, 0.01
_PRECISE_POINTS = {1: 33, 2: 6}
# A page reads one problem several times over, and a class follows one link.
_KEPT = 64

P = ParamSpec("P")
T = TypeVar("T")
Values = tuple[tuple[str, float], ...]


def _remembered(read: Callable[P, T]) -> Callable[P, T]:
    """Cache a reader's answers, and its refusals too, since those can take as long."""

    @lru_cache(_KEPT)
    def outcome(*arguments: Hashable) -> T | SpecError:
        try:
            return cast(Callable[..., T], read)(*arguments)
        except SpecError as refusal:
            return SpecError(refusal.field, refusal.reason)

    def recall(*arguments: Hashable) -> T:
        if isinstance(answer := outcome(*arguments), SpecError):
            raise SpecError(answer.field, answer.reason)
        return answer

    return cast(Callable[P, T], recall)


@contextmanager
def blamed_on(field: str) -> Iterator[None]:
    try:
        yield
    except FormulaError as error:
        raise SpecError(field, str(error)) from None


@_remembered
def formula_in(field: str, text: str) -> Formula:
    with blamed_on(field):
        return read_formula(text)


@_remembered
def typed_potential(
    text: str, param: Values, sigma: float, periodic_domains: tuple[Interval, ...], bounds: Interval
) -> Potential:
    formula, values = formula_in("potential", text), dict(param)
    axes, beta = max(1, formula.axes), 2 / sigma**2
    with blamed_on("potential"):
        energy, force = formula.value(axes, values), formula.force(axes, values)
    odd = Singularities()
    wide = (
        None
        if periodic_domains
        else landscape.thermal_box(energy, axes, _NEGLIGIBLE / beta, bounds=bounds)
        or _up_to_the_origin(bounds)
    )
    if wide:
        with np.errstate(all="ignore"):
            odd = singularities_of(formula, values, _widened(wide, bounds), beta)
        energy, force = odd.guarded(energy), odd.guarded_force(force)
    box = periodic_domains or landscape.thermal_box(energy, axes, 9 / beta, bounds=bounds)
    check_defined("potential", text, values, box or [(-NEARBY, NEARBY)] * axes, odd.excuses, bounds)
    if not box:
        raise unconfined(energy, axes)
    tilt = 0.0
    if periodic_domains and not landscape.is_periodic(energy, periodic_domains):
        low, high = periodic_domains[0]
        if not landscape.is_periodic(force, periodic_domains):
            raise SpecError(
                "potential",
                f"it is not periodic over {low:g} to {high:g}. Set the domain to a whole period, "
                "or do not declare it periodic.",
            )
        if axes > 1:
            raise SpecError("potential", "it is tilted, which is supported only in one dimension.")
        tilt = float(np.diff(energy(np.array([low, high])))[0])

    _check_continuous(formula, values, _widened(box, bounds), beta)
    (low, high), remarks = odd.support, list[str]()
    walled = False
    if odd.support != LINE:
        left, right = (landscape.thermal_box(energy, 1, _NEGLIGIBLE / beta, bounds=bounds) or box)[
            0
        ]
        walled = min(left - low, high - right) < _CLOSE_TO_WALL * (right - left)
        ends = (
            f"{round(end / (right - left), 6) * (right - left) + 0.0:.4g}" for end in (low, high)
        )
        remarks.append(
            f"V rises without bound at a wall, so paths live in ({', '.join(ends)}), around its "
            "deepest well. One that steps outside is rejected.".replace("inf", "∞")
        )
    inside = [landscape.overlap(span, odd.support) for span in _widened(box, bounds)]
    smooth = not walled and formula.is_smooth(inside, values)
    symbolic = smooth and axes == 1 and not odd.holes
    return replace(
        surveyed(
            text,
            energy,
            force,
            sigma,
            box,
            [bool(periodic_domains)] * axes,
            odd.support,
            walled,
            formula.in_pieces,
            bounds,
        ),
        smooth=smooth,
        force_derivatives=formula.force_derivatives(values) if symbolic else None,
        needs_double=bool(odd.holes) and axes == 1,
        excuses=odd.excuses,
        remarks=tuple(remarks),
        tilt=tilt,
    )


def _up_to_the_origin(bounds: Interval) -> list[Interval] | None:
    """The span from a lone wall to the origin, where a pair potential's core stands."""
    low, high = bounds
    if math.isinf(low) and 0 < high < math.inf:
        return [(0.0, high)]
    return [(low, 0.0)] if math.isinf(high) and -math.inf < low < 0 else None


def typed_observable(
    text: str, values: Mapping[str, float], reach: Sequence[Interval], bounds: Interval
) -> Observable:
    formula = formula_in("observable", text)
    if formula.axes > len(reach):
        raise SpecError("observable", "it has y in it, but the potential does not; use x alone.")
    check_defined("observable", text, values, reach, bounds=bounds)
    seams = np.unique(formula.seams(reach, values)[0]).tolist() if len(reach) == 1 else []
    smooth = formula.is_smooth(reach, values)
    return Observable(text, formula.value(len(reach), values), smooth, tuple(seams))


def _check_continuous(
    formula: Formula, values: Mapping[str, float], spans: Sequence[Interval], beta: float
) -> None:
    sides, energy = formula.seams(spans, values), formula.value(len(spans), values)
    jumps = beta * np.abs(energy(sides[0]) - energy(sides[1])) > _SLIGHT_JUMP
    if jumps.any():
        raise SpecError(
            "potential",
            f"it jumps at {_place(np.atleast_2d(sides[0])[:, jumps.argmax()])}. A force cannot "
            "feel a jump, so no scheme would sample its Gibbs law. Make the pieces meet, as in "
            "max(0, x - 1)^2, or soften the jump with tanh.",
        )


@_remembered
def check_where_paths_go(param: Values, problem: Problem) -> None:
    potential, values = problem.potential, dict(param)
    for spans in ([a.computational_domain for a in problem.axes], [a.window for a in problem.axes]):
        check_defined(
            "potential", potential.formula, values, spans, potential.excuses, potential.bounds
        )
    _check_precise(potential.formula, values, problem)


def _check_precise(text: str, values: Mapping[str, float], problem: Problem) -> None:
    """Double precision must give the energy and the force wherever paths reach."""
    potential, spans = problem.potential, [axis.computational_domain for axis in problem.axes]
    # Off the round numbers, where a force may jump.
    inside = [(low + (high - low) / math.e**6, high) for low, high in spans]
    points = landscape.mesh(inside, _PRECISE_POINTS[len(spans)])
    true = formula_in("potential", text).precise_values(points, values)
    computed = np.vstack([potential.energy(points), potential.force(points)])
    # One thermal unit of energy, and that over each axis's reach.
    units = 1 / (problem.beta * np.array([1, *(high - low for low, high in spans)]))[:, None]
    with np.errstate(all="ignore"):
        wrong = (np.abs(computed - true) > _SLIGHT_ERROR * (np.abs(true) + units)).any(axis=0)
    wrong &= [not potential.excuses(point) for point in np.atleast_2d(points).T.tolist()]
    if wrong.any():
        place = _place(np.atleast_2d(points)[:, wrong.argmax()])
        raise SpecError(
            "potential",
            f"it loses its digits to rounding near {place}, which a path can reach. Write it so "
            "that no two nearly equal terms are subtracted.",
        )


def _place(point: Iterable[float]) -> str:
    return ", ".join(f"{n} = {round(c, 6) + 0.0:.3g}" for n, c in zip("xy", point, strict=False))


def check_growth(problem: Problem) -> None:
    """The observable needs a variance under the Gibbs law, and so must be outrun by its tails."""
    if problem.periodic_domain or problem.planar:
        return
    x = landscape.mesh([problem.computational_domain])
    with np.errstate(all="ignore"):
        shares = 2 * np.log(
            np.abs(problem.observable.value(x))
        ) - problem.beta * problem.potential.energy(x)
    open_ends = shares[[0, -1]][x[[0, -1]] != problem.dynamics.bounds]
    if np.isfinite(shares).any() and open_ends.max(initial=-np.inf) >= shares.max() - 1:
        raise SpecError(
            "observable",
            "it grows faster than the Gibbs law decays, so its mean cannot be measured. "
            "Use one that grows more slowly.",
        )


def check_defined(
    field: str,
    text: str,
    values: Mapping[str, float],
    spans: Sequence[Interval],
    excuses: Callable[[Sequence[float]], bool] = lambda _: False,
    bounds: Interval = LINE,
) -> None:
    """Refuse a formula that is undefined in `spans`, or where a step may overshoot them."""
    formula = formula_in(field, text)
    for force in (False, True) if field == "potential" else (False,):
        points = formula.undefined_at(_widened(spans, bounds), values, force)
        if point := next((point for point in points if not excuses(point)), None):
            raise SpecError(
                field,
                f"{'its force' if force else 'it'} is undefined at {_place(point)}, "
                "which is in its window or within reach of a path. "
                "Keep denominators, logarithms and roots away from zero.",
            )


def _widened(spans: Sequence[Interval], bounds: Interval) -> list[Interval]:
    wider = ((low - (high - low) / 8, high + (high - low) / 8) for low, high in spans)
    return [landscape.overlap(span, bounds) for span in wider]
