"""The sentences and tables that say what each plot shows, computed from its data."""

import math

import numpy as np

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.schemes.estimators import label_of
from weakerror.engine.studies.inertia.points import TEMPERATURE, InertialPoint, error_of
from weakerror.engine.studies.inertia.work import LIMITS, InertiaSnapshot, page_gammas

from ...components import wording
from ...components.text import H, energy_of, paragraph, scheme_name, table, term
from ...components.wording import number
from .looks import MEASURES, step_text
from .phase import density_errors

GAMMA = term("γ", "The friction: the rate at which the momentum is forgotten.")
KINETIC = term("kinetic temperature", "⟨p²⟩/m, which should be 1/β.")
LIMIT_STEP = term("h²/2m", "The overdamped step that a step h becomes as γ grows.")

_MOVES = {"A": "drift", "B": "kick", "O": "friction and noise"}
_SOLVING = paragraph("Solving…")
# A curve within this share of its overdamped limit is said to lie on it.
_AT_LIMIT = 0.03


def word_name(word: str) -> str:
    moves = ", ".join(_MOVES[letter] for letter in word)
    used_by = " OpenMM's LangevinMiddle and GROMACS's sd run it." * (word == "BAOA")
    return term(scheme_name(word), f"In turn: {moves}.{used_by}")


def setting(shown: InertiaSnapshot) -> str:
    spec, mass = shown.spec, term("m", "The mass.")
    return (
        f'<p class="quiet">Underdamped Langevin dynamics in V = {energy_of(spec)}, with '
        f"{mass} = {spec.mass:g}, {GAMMA} = {spec.gamma:g}, {term('β')} = {spec.beta:.4g}. "
        "A splitting is a sequence of A (drift), B (kick) and O (friction and noise). "
        "OpenMM and GROMACS run BAOA.</p>"
    )


def plane(point: InertialPoint | None) -> str:
    if not point:
        return _SOLVING
    opening = f"{word_name(point.scheme)} at {H} = {point.h:.3g}"
    if not point.stable:
        return paragraph(f"{opening} is unstable, and has no long-time law.")
    if (errors := density_errors(point)) is None:
        return paragraph(f"{opening} has no error that the solver can map.")
    worst = _percent(np.abs(errors).max())
    return paragraph(f"{opening}: its long-run density is off by up to {worst} of the peak.")


def errors(shown: InertiaSnapshot, measure: str, h: float) -> str:
    """How the two curves that have a limit stand to it, or else who is best."""
    if not shown.complete:
        return _SOLVING
    landed, apart = list[tuple[str, str]](), list[tuple[str, str]]()
    for word, limit in LIMITS.items():
        pairs = [(shown.exact.get((word, k)), shown.limits.get((limit, k))) for k in shown.spec.h]
        both = [(a.error(measure), b.error(measure)) for a, b in pairs if a and b]
        if ratios := [a.value[0] / b.value[0] for a, b in both if a.resolved[0] and b.resolved[0]]:
            near = max(abs(ratio - 1) for ratio in ratios) < _AT_LIMIT
            (landed if near else apart).append((word_name(word), term(label_of(limit))))
    if apart:
        names = wording.series([f"{word} onto {limit}" for word, limit in apart])
        return paragraph(_ranking(shown, measure, h), f"Drag {GAMMA} up to bring {names}.")
    if len(landed) == 1:
        ((word, limit),) = landed
        return paragraph(_ranking(shown, measure, h), f"{word} lies on {limit}.")
    if landed:
        names = wording.series([f"{word} has landed on {limit}" for word, limit in landed])
        return paragraph(f"At {GAMMA} = {shown.spec.gamma:g}, {names}, with the step {LIMIT_STEP}.")
    return paragraph(_ranking(shown, measure, h))


def _ranking(shown: InertiaSnapshot, measure: str, h: float) -> str:
    points = [point for word in shown.spec.scheme if (point := shown.exact[word, h]).stable]
    if not points:
        return f"No scheme is stable at {H} = {h:.3g}."
    best = min(points, key=lambda point: point.error(measure).high[0])
    size = _size(best.error(measure))
    if not best.error(measure).resolved[0] or not points[1:]:
        return f"At {H} = {h:.3g}, {word_name(best.scheme)}'s error is {size}."
    ties = [p for p in points if p.error(measure).low[0] <= best.error(measure).high[0]]
    names = wording.series([word_name(point.scheme) for point in ties])
    return f"At {H} = {h:.3g}, {names} {'are' if ties[1:] else 'is'} best, at {size}."


def temperatures(shown: InertiaSnapshot, h: float) -> str:
    if not shown.complete:
        return _SOLVING
    parts = []
    for word in shown.spec.scheme:
        point = shown.exact[word, h]
        found, name = point.temperature[0], word_name(word)
        if not point.stable:
            parts.append(f"{name} is unstable")
        elif found.resolved:
            side = "hot" if found.value > 0 else "cold"
            parts.append(f"{name} reads {_percent(abs(float(found.value)))} too {side}")
        else:
            parts.append(f"{name} is off by {_size(point.temperature.magnitude())}")
    return paragraph(f"At {H} = {h:.3g}, {wording.series(parts)}.")


def frictions(shown: InertiaSnapshot, measure: str, word: str, h: float) -> str:
    points = shown.against_gamma(word, h)
    if len(points) < len(page_gammas(shown.spec)):
        return _SOLVING
    if not (stable := [point for point in points if point.stable]):
        return paragraph(f"{word_name(word)} is unstable at {H} = {h:.3g}, at each {GAMMA} here.")
    ends = [
        f"{_size(error_of(point, measure))} at {GAMMA} = {point.splitting.gamma:.3g}"
        for point in (stable[0], stable[-1])[: len(stable)]
    ]
    lost = len(points) - len(stable)
    return paragraph(
        f"At {H} = {h:.3g}, {word_name(word)}'s error is {wording.series(ends)}.",
        *[f"It is unstable at {lost} of these frictions."] * bool(lost),
    )


def largest_steps(shown: InertiaSnapshot, measure: str, target: float) -> tuple[str, str]:
    """A sentence, and a table of those steps and of the orders."""
    if not shown.complete:
        return _SOLVING, ""
    rows, total, reach = [], len(shown.spec.h), dict[str, float]()
    for word in shown.spec.scheme:
        for each in (measure, TEMPERATURE):
            exact, sampled = (
                shown.against_h(points.values(), word, each)
                for points in (shown.exact, shown.sampled)
            )
            step = exact.largest_step(target)[0]
            if each == measure:
                reach[word] = float(np.nan_to_num(np.fmax(step.value, step.low)))
            fits = wording.slope(exact.slope, total), wording.slope(sampled.slope, total, True)
            name = word_name(word) if each == measure else ""
            what = KINETIC if each == TEMPERATURE else f"position, {term(MEASURES[each])}"
            rows.append([name, what, step_text(step).replace("<", "&lt;"), *fits])
    sentence = f"No step size here is known to keep the position's error below {number(target)}."
    if furthest := max(reach.values()):
        best = [
            word_name(word) for word in reach if math.isclose(reach[word], furthest, rel_tol=0.01)
        ]
        whole = furthest == max(shown.spec.h)
        extent = f"at every {H} here" if whole else f"up to about {H} = {number(furthest)}"
        sentence = (
            f"With {wording.series(best)}, the position's error stays below {number(target)} "
            f"{extent}."
        )
    headings = ["Scheme", "Error in the", f"Largest {H}", "Order, exact", "Order, sampled (95%)"]
    return paragraph(sentence), table(headings, rows)


def _size(error: Estimate) -> str:
    """Of an exact error, in an estimate of one value."""
    return number(error.value[0]) if error.resolved[0] else f"less than {number(error.high[0])}"


def _percent(share: float) -> str:
    return f"{number(100 * share)}%"
