"""The sentences and tables that say what each plot shows, computed from its data."""

import math
from html import escape

import numpy as np

from weakerror.engine.model.physical import MASS, RATE, TIME
from weakerror.engine.schemes.estimators import label_of
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.studies.inertia.points import TEMPERATURE, InertialPoint, error_of
from weakerror.engine.studies.inertia.work import LIMITS, InertiaSnapshot, page_gammas

from ...components import wording
from ...components.comparisons import exact_size, ranking
from ...components.dynamics import temperature_of, unit_of, with_unit
from ...components.text import H, energy_of, paragraph, quiet, scheme_name, step_is, table, term
from ...components.wording import number, percent, series
from ..stationary.captions import instability
from ..stationary.plots import stable_at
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
    used_by = " OpenMM's LangevinMiddle and GROMACS's sd run it." if word == "BAOA" else ""
    return term(scheme_name(word), f"In turn: {moves}.{used_by}")


def _friction_is(shown: InertiaSnapshot, gamma: float) -> str:
    return f"{GAMMA} = {gamma:g}{unit_of(shown.spec, RATE)}"


def setting(shown: InertiaSnapshot) -> str:
    spec = shown.spec
    mass = f"{term('m', 'The mass.')} = {spec.mass:g}{unit_of(spec, MASS)}"
    temperature = escape(temperature_of(spec)) or f"{term('β')} = {spec.beta:.4g}"
    return quiet(
        f"Underdamped Langevin dynamics in V = {energy_of(spec)}, with {mass},",
        f"{_friction_is(shown, spec.gamma)}, {temperature}. A splitting is a sequence of",
        "A (drift), B (kick) and O (friction and noise). OpenMM and GROMACS run BAOA.",
    )


def plane(point: InertialPoint | None, spec: BaseSpec) -> str:
    if not point:
        return _SOLVING
    opening = f"At {step_is(spec, point.h)}, {word_name(point.scheme)}"
    if not point.stable:
        return paragraph(f"{opening} is unstable, and has no long-time law.")
    if (errors := density_errors(point)) is None:
        return paragraph(f"{opening} has no error that the solver can map.")
    worst = percent(np.abs(errors).max())
    return paragraph(f"{opening}'s long-run density is off by up to {worst} of the peak.")


def errors(shown: InertiaSnapshot, measure: str, h: float) -> str:
    """The ranking at the chosen step size, and which curves lie on their overdamped limits."""
    if not shown.complete:
        return _SOLVING
    sizes = {word: shown.exact[word, h].error(measure)[0] for word in stable_at(shown, h)}
    ranked = ranking(sizes, "error", word_name) or "no scheme is stable"
    landed, apart = [], []
    for word, limit in LIMITS.items():
        pairs = [(shown.exact.get((word, k)), shown.limits.get((limit, k))) for k in shown.spec.h]
        both = [(a.error(measure)[0], b.error(measure)[0]) for a, b in pairs if a and b]
        gaps = [abs(a.value / b.value - 1) for a, b in both if a.resolved and b.resolved]
        if gaps and max(gaps) < _AT_LIMIT:
            landed.append(f"{word_name(word)} has landed on {term(label_of(limit))}")
        elif gaps:
            apart.append(f"{word_name(word)} onto {term(label_of(limit))}")
    return paragraph(
        f"At {step_is(shown.spec, h)}, {ranked}.",
        f"{series(landed)}." if landed else "",
        f"Raise {GAMMA} to bring {series(apart)}." if apart else "",
    )


def temperatures(shown: InertiaSnapshot, h: float) -> str:
    if not shown.complete:
        return _SOLVING
    parts = []
    for word in stable_at(shown, h):
        error, name = shown.exact[word, h].temperature[0], word_name(word)
        if error.resolved:
            side = "hot" if error.value > 0 else "cold"
            parts.append(f"{name} reads {percent(abs(float(error.value)))} too {side}")
        else:
            parts.append(f"{name} is right to within {percent(float(error.magnitude().high))}")
    readings = f"At {step_is(shown.spec, h)}, {series(parts)}." if parts else ""
    return paragraph(readings, instability(shown, h))


def frictions(shown: InertiaSnapshot, measure: str, word: str, h: float) -> str:
    points, step = shown.against_gamma(word, h), step_is(shown.spec, h)
    if len(points) < len(page_gammas(shown.spec)):
        return _SOLVING
    if not (stable := [point for point in points if point.stable]):
        return paragraph(f"{word_name(word)} is unstable at {step}, at each {GAMMA} here.")
    ends = [
        f"{exact_size(error_of(point, measure)[0])} at {_friction_is(shown, point.splitting.gamma)}"
        for point in (stable[0], stable[-1])[: len(stable)]
    ]
    lost = len(points) - len(stable)
    return paragraph(
        f"At {step}, {word_name(word)}'s error is {series(ends)}.",
        f"It is unstable at {lost} of these frictions." if lost else "",
    )


def largest_steps(shown: InertiaSnapshot, measure: str, target: float) -> tuple[str, str]:
    """A sentence, and a table of those steps and of the orders."""
    if not shown.complete:
        return _SOLVING, ""
    rows, reach = [], dict[str, float]()
    for word in shown.spec.scheme:
        for each in (measure, TEMPERATURE):
            exact, sampled = (
                shown.against_h(points.values(), word, each)
                for points in (shown.exact, shown.sampled)
            )
            step = exact.largest_step(target)[0]
            if each == measure:
                reach[word] = float(np.nan_to_num(np.fmax(step.value, step.low)))
            fits = wording.slope(exact), wording.slope(sampled, True)
            name = word_name(word) if each == measure else ""
            what = KINETIC if each == TEMPERATURE else f"position, {term(MEASURES[each])}"
            rows.append([name, what, step_text(step).replace("<", "&lt;"), *fits])
    sentence = f"No step size here is known to keep the position's error below {number(target)}."
    if furthest := max(reach.values()):
        best = [
            word_name(word) for word in reach if math.isclose(reach[word], furthest, rel_tol=0.01)
        ]
        sentence = (
            f"With {series(best)}, the position's error stays below {number(target)} "
            f"as far as {step_is(shown.spec, furthest)}."
        )
    largest = with_unit(f"Largest {H}", shown.spec, TIME)
    headings = ["Scheme", "Error in the", largest, "Order, exact", "Order, sampled (95%)"]
    return paragraph(sentence), table(headings, rows)
