"""Reads a problem together with its targets, beyond which V need not confine the paths."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...model.landscape import LINE, Interval, mesh, overlap
from ...model.problem import Problem
from ...model.reading import fields
from ...model.reading.boundaries import BOUNDARIES, WALLS
from ...model.reading.fields import SpecError, read_list, read_name
from ...model.reading.problem import Posed
from ...model.rounding import round_significant
from ...model.starts import NAMED_LAWS, NamedStart
from ...specs.settings import Given
from .absorbing import span_of, without_walls_at

# In kT: the most that a target may lie above the wells. The computational domain ends at 36.
_HIGHEST_TARGET = 30
# A target this near to a wall, as a share of the domain, lies on it but for rounding.
_ROUNDING = 1e-9

Reader = Callable[[Given], Posed]


def read_with_targets(read: Reader, given: Given, target: tuple[float, ...]) -> tuple[Posed, bool]:
    """The problem, and whether it could be read only as far as its targets."""
    if not given.get("up_to_targets"):
        try:
            return _on_the_whole_line(read, given, target), False
        except SpecError as refusal:
            may_lie_beyond = refusal.field in ("potential", "diffusion") or _is_unconfined(refusal)
            if given["periodic"] or not may_lie_beyond:
                raise
            if len(target) < 2:
                return _up_to_one_target(read, given, target, refusal), True
    return _up_to_targets(read, given, target), True


def _is_unconfined(refusal: SpecError) -> bool:
    return "confine" in refusal.reason


def _changed(given: Given, **settings: object) -> Given:
    changed = copy.copy(given)
    changed.update(settings)
    return changed


def _on_the_whole_line(read: Reader, given: Given, target: tuple[float, ...]) -> Posed:
    """Read the problem, with a point between the targets as its default start."""
    posed = read(given)
    if given["start"] is not None:
        return posed
    start = posed.start.mean
    if len(target) == 2 and not target[0] < start < target[1]:
        start = _middle_of(target)
    return read(_changed(given, start=start))


def _middle_of(target: tuple[float, ...]) -> float:
    return round_significant(sum(target) / 2, 12)


def _up_to_one_target(
    read: Reader, given: Given, target: tuple[float, ...], refusal: SpecError
) -> Posed:
    """Read a problem that confines only on the start's side of its one target, or re-raise."""
    if target and given["start"] is not None:
        try:
            return _up_to_targets(read, given, target)
        except SpecError:
            pass
    if _is_unconfined(refusal):
        remedy = "Or give two targets, between which V need not confine."
        raise SpecError(refusal.field, f"{refusal.reason} {remedy}") from None
    raise refusal


def _up_to_targets(read: Reader, given: Given, target: tuple[float, ...]) -> Posed:
    """Read the problem between temporary walls on the targets, and then remove those walls."""
    start = fields.given(given["start"], _middle_of(target))
    law = fields.find_name("start", start, NAMED_LAWS)
    window = fields.read_intervals("domain", given["domain"], 1)[0] if given["domain"] else None
    if law == "gibbs":
        raise SpecError("start", "V has no Gibbs law here; start from a point between the targets.")
    centre = sum(window or target) / 2 if law else fields.read_start("start", start, 1).mean
    ends = _ends_around(centre, target)
    if not ends[0] < centre < ends[1]:
        raise _beyond_the_target("it lies", target)

    asked = read_list("boundary", given["boundary"], 2) if given["boundary"] else []
    names = [read_name("boundary", name, BOUNDARIES) for name in asked]
    boundary = (names * 2)[:2] or ["open", "open"]
    domain = list(window or (centre, centre))
    for side, end in enumerate(ends):
        is_walled_off = window and boundary[side] in WALLS and ends[0] < window[side] < ends[1]
        if math.isfinite(end) and not is_walled_off:
            boundary[side], domain[side] = "reflect", end
    posed = read(_changed(given, start=centre if law else start, boundary=boundary, domain=domain))

    for rows in posed.problem.potential.tabulated:
        for name, end, last_row in zip(names * 2, ends, rows, strict=False):
            on_last_row = name == "reflect-table" or (name in WALLS and not window)
            if on_last_row and math.isfinite(end) and ends[0] < last_row < ends[1]:
                reason = f"{end:g} is beyond the wall at the table's end. Move it onto the table."
                raise SpecError("target", reason)

    problem = without_walls_at(posed.problem, ends)
    first = posed.start
    window = window or span_of(problem, ends)
    if law:
        first = NamedStart.of(law, window, np.ones_like)
    problem = replace(problem, axes=(replace(problem.axes[0], start=first, window=window),))
    return replace(posed, problem=problem, start=first, boundary=tuple(names))


def _ends_around(start: float, target: tuple[float, ...]) -> Interval:
    if len(target) == 2:
        return target[0], target[1]
    return (-math.inf, target[0]) if start < target[0] else (target[0], math.inf)


def _beyond_the_target(part: str, target: tuple[float, ...]) -> SpecError:
    place = "between the two targets" if target[1:] else "to one side of it"
    return SpecError(
        "start",
        f"{part} at or beyond the target, so there is no passage to time. Start from a point "
        f"{place}.",
    )


def interval_of(problem: Problem, target: tuple[float, ...]) -> Interval:
    """The interval that holds the start and ends at the targets that paths can reach."""
    axis = problem.axes[0]
    start, period = axis.start.mean, axis.periodic_domain
    low, high = _ends_around(start, target)
    if len(target) == 1 and period:
        length = period[1] - period[0]
        low = target[0] + length * math.floor((start - target[0]) / length)
        high = low + length
    first, last = overlap(axis.start.span(5), axis.start_span)
    if not low < first <= last < high:
        raise _beyond_the_target("part of it lies" if low < start < high else "it lies", target)
    if period:
        if high - low > 100 * (period[1] - period[0]):
            raise SpecError("target", "the targets are over 100 periods apart; bring them nearer.")
        return low, high

    slack = _ROUNDING * np.ptp(problem.computational_domain)
    walls = problem.dynamics.bounds
    ends = np.where(np.isclose(walls, (low, high), 0, slack), walls, (low, high)).tolist()
    reasons = [_why_unreachable(problem, end) for end in ends]
    if all(reasons):
        reason = reasons[0] if math.isfinite(ends[0]) else reasons[1]
        raise SpecError("target", f"paths cannot reach it: {reason}. Move it nearer to the start.")
    # The chance of each end falls with the highest V on the way there. An end that is hard to reach
    # still counts, unless the other is far easier.
    peaks = [_levels_towards(problem, end).max() for end in ends]
    for side in (0, 1):
        if reasons[side] and not peaks[side] < peaks[1 - side] + _HIGHEST_TARGET:
            ends[side] = LINE[side]
    return ends[0], ends[1]


def _is_within_walls(problem: Problem, place: float) -> bool:
    """A reflecting wall can be touched, and one at which V is infinite cannot."""
    low, high = problem.dynamics.bounds
    left, right = problem.potential.support
    return low <= place <= high and left < place < right


def _levels_towards(problem: Problem, place: float) -> np.ndarray:
    """βV on the way from the start. It is infinite where no path can go."""
    if not _is_within_walls(problem, place):
        return np.array([math.inf])
    with np.errstate(all="ignore"):
        levels = problem.dynamics.levels(mesh([(problem.start.mean, place)]))
    return np.where(np.isnan(levels), np.inf, levels)


def _why_unreachable(problem: Problem, place: float) -> str | None:
    if not _is_within_walls(problem, place):
        return f"{place:g} is beyond a wall"
    low, high = problem.computational_domain
    way = _levels_towards(problem, place)
    with np.errstate(invalid="ignore"):
        climb = np.max(way - np.minimum.accumulate(way))
    if not (climb <= _HIGHEST_TARGET and low <= place <= high):
        reason = f"the way to {place:g} leads over {_HIGHEST_TARGET} kT above the deepest well"
        if any(not first <= place <= last for first, last in problem.potential.tabulated):
            reason += ", and V beyond the table's rows is our continuation"
        return reason
    return None
