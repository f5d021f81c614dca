"""The sentences and the table of the kinetics page, computed from its data."""

import numpy as np

from weakerror.engine.model.physical import LENGTH
from weakerror.engine.studies.kinetics import sde
from weakerror.engine.studies.kinetics.work import KineticsSnapshot

from ...components.dynamics import unit_of
from ...components.text import equation, notes_of, paragraph, scheme_name, step_is, table, term
from ...components.wording import percent, series, slope
from .plots import NAMES
from .report import true_value

_MEANINGS = {
    sde.PASSAGE: "The mean time of the first step that ends at or past the target.",
    sde.UPPER: "The share of paths that reach the upper target before the lower.",
    sde.LOWER: "The share of paths that reach the lower target before the upper.",
    sde.RATE: "The slowest rate at which the law forgets its start.",
    sde.DIFFUSION: "Half the long-run rate at which the displacement's variance grows.",
    sde.VELOCITY: "The mean displacement in a unit of time, in the long run.",
}
_SIDES = {sde.PASSAGE: ("short", "long")}
_CORRECTIONS = {
    "grid": "A scheme sees only the ends of its steps, so it misses this arrival. Such misses add "
    "a term in √h to the passage time.",
    "bridge": "The ends of the steps miss this arrival. The bridge test catches it by chance, as "
    "often as a true path would cross.",
    "shift": "The ends of the steps miss this arrival. Moving the target nearer makes up for such "
    "misses on average.",
}


def setting(shown: KineticsSnapshot) -> str:
    spec, where = shown.spec, "around" if shown.spec.start.sd else "at"
    start = f"{where} x = {spec.start.mean:.4g}{unit_of(spec, LENGTH)}"
    return f'<p class="quiet">{equation(spec)}. Walkers start {start}.</p>'


def race(shown: KineticsSnapshot) -> str:
    spec = shown.spec
    if sde.PASSAGE not in shown.exact:
        return paragraph("There is no target. Type one to time a passage.")
    targets = " or ".join(f"{end:.4g}{unit_of(spec, LENGTH)}" for end in spec.reached_targets)
    time = true_value(shown, sde.PASSAGE, 3)
    sentences = [f"The true dynamics reaches x = {targets} after a time of {time}, on average."]
    if sde.UPPER in shown.measurable:
        sentences.append(f"The upper target has the chance {true_value(shown, sde.UPPER, 3)}.")
    if spec.why_no_passages:
        sentences.append("That is too rare to sample, so the curves are exact alone.")
    return paragraph(*sentences)


def missed(shown: KineticsSnapshot) -> str:
    if not (shown.animation and shown.animation.close_up.size):
        return paragraph("No path was found that crosses a target and comes back within a step.")
    return paragraph(_CORRECTIONS[shown.spec.crossing])


def _error(shown: KineticsSnapshot, scheme: str, quantity: str) -> str:
    """The relative error at the largest h, with its margin if that reaches the digits shown."""
    point = shown.best_point(scheme, max(shown.spec.h))
    error, (too_low, too_high) = point.error(quantity)[0], _SIDES.get(quantity, ("low", "high"))
    if not np.isfinite(error.high):
        return "unstable" if point.is_unstable_for(quantity) else "not known"
    if not error.resolved:
        return f"within {percent(error.magnitude().high)}"
    margin = f" ± {percent(error.margin)}" if error.margin > abs(error.value) / 100 else ""
    side = too_high if error.value > 0 else too_low
    return f"{percent(abs(error.value))}{margin} too {side}"


def verdict(shown: KineticsSnapshot, quantity: str) -> str:
    spec, subject = shown.spec, term(NAMES[quantity].lower(), _MEANINGS[quantity])
    errors = [f"{scheme_name(name)}'s is {_error(shown, name, quantity)}" for name in spec.scheme]
    return paragraph(f"The {subject} at {step_is(spec, max(spec.h))}: {series(errors)}.")


def _cell(shown: KineticsSnapshot, scheme: str, quantity: str) -> str:
    sweep = shown.best_sweep(scheme, quantity)
    order = term(slope(sweep), sweep.order.remark)
    return f'{_error(shown, scheme, quantity)}<br><span class="quiet">{order}</span>'


def summary(shown: KineticsSnapshot) -> str:
    spec, rows = shown.spec, []
    for quantity in shown.measurable:
        cells = [_cell(shown, scheme, quantity) for scheme in spec.scheme]
        name = term(NAMES[quantity], _MEANINGS[quantity])
        rows.append([name, true_value(shown, quantity, 4), *cells])
    step = step_is(spec, max(spec.h))
    lead = paragraph(f"Each error at {step}. Under it is its order in h, or why it has none.")
    headings = ["", "True", *map(scheme_name, spec.scheme)]
    return lead + table(headings, rows) + notes_of("quiet", shown.notes)
