"""The sentences and tables that say what each plot shows, computed from its data."""

import numpy as np

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.model.physical import TIME
from weakerror.engine.studies.notes import percent
from weakerror.engine.studies.transient import notes
from weakerror.engine.studies.transient.curves import ExactCurve, OrderStudy
from weakerror.engine.studies.transient.richardson import MOST_REMAINDER
from weakerror.engine.studies.transient.theory import decay_rate, decays_visibly
from weakerror.engine.studies.transient.work import TransientSnapshot
from weakerror.engine.support import why_c0_is_undefined, why_c0_persists

from ...components import wording
from ...components.dynamics import unit_of
from ...components.text import (
    C0,
    TAU,
    H,
    equation,
    live_only,
    notes_of,
    paragraph,
    scheme_name,
    table,
    term,
    typeset,
)
from ...components.wording import MEASURES, number
from .plots import first_order_schemes

# What the eye sees on these plots: a factor between two errors, and a share of the mass.
_VISIBLE, _IMBALANCE = 1.5, 0.03


def setting(shown: TransientSnapshot) -> str:
    spec = shown.spec
    return (
        f'<p class="quiet">Each scheme simulates {equation(spec)}, in steps of {H} = {shown.h:g}'
        f"{unit_of(spec, TIME)}.</p>"
    )


def error_against_time(shown: TransientSnapshot, measure: str) -> str:
    curves, times = shown.exact_at(shown.h), shown.times
    ranked = sorted(
        (curve for curve in curves if curve.error(measure).resolved[-1]),
        key=lambda curve: curve.error(measure).value[-1],
    )
    sentences = []
    if ranked:
        errors = ranked[0].error(measure)
        text = f"{scheme_name(ranked[0].scheme)}'s {term(MEASURES[measure])} error "
        if errors.resolved[0] and times.size > 1:
            verb = "falls" if errors.value[-1] < errors.value[0] else "rises"
            verb = verb if _trough(errors) is None else "dips and grows again, going"
            text += f"{verb} from {number(errors.value[0])} at {TAU} = {times[0]:g} to "
        else:
            text += "is "
        text += f"{number(errors.value[-1])} at {TAU} = {times[-1]:g}"
        ratios = [
            f"{scheme_name(curve.scheme)}'s is "
            f"{number(curve.error(measure).value[-1] / errors.value[-1])} times"
            for curve in ranked[1:]
        ]
        sentences.append(text + (f", where {wording.series(ratios)} as large." if ratios else "."))
    unresolved = (curve for curve in curves if not curve.error(measure).resolved[-1])
    return paragraph(*sentences, *(_unresolved(curve, measure) for curve in unresolved))


def _unresolved(curve: ExactCurve, measure: str) -> str:
    name, end, bound = scheme_name(curve.scheme), curve.times[-1], curve.error(measure).high[-1]
    if np.isnan(bound):
        return f"Too few of {name}'s paths survive to {TAU} = {end:g} to give an error."
    return f"{name}'s error at {TAU} = {end:g} is below {number(bound)}, the solver's resolution."


def final_errors(shown: TransientSnapshot, measure: str) -> str:
    rows = []
    for name in shown.spec.scheme:
        curve, samples = shown.exact.get((name, shown.h)), shown.sampled.get((name, shown.h))
        exact = _exact(curve.error(measure)[-1]) if curve else "none: it is only sampled"
        found = wording.interval(samples.error(measure)[-1]) if samples else "no samples yet"
        paths = wording.count(samples.tally.paths if samples else 0)
        rows.append([scheme_name(name), exact, found, paths])
    headings = [f"At {TAU} = {shown.times[-1]:g}", "Exact", "Sampled (95%)", "Paths"]
    return table(headings, rows) + horizon_note(shown)


def horizon_note(shown: TransientSnapshot) -> str:
    """Nobody needs to be told that a horizon which they did not choose is missed by a little."""
    chosen = shown.spec.horizon != shown.spec.problem.potential.default_horizon
    return notes_of("quiet", notes.horizon_notes(shown.spec, [shown.h] * chosen))


def warnings(shown: TransientSnapshot) -> str:
    """Warnings about the chosen h stand out; those about the compared ones are quiet."""
    return notes_of("warning", shown.notes)


def comparison_remarks(shown: TransientSnapshot) -> str:
    keys = [key for key in shown.spec.curves if key in shown.exact and key[1] != shown.h]
    curves = [shown.exact[key] for key in keys]
    lost = max((curve.rejected_fraction[-1] for curve in curves), default=0.0)
    sentences = []
    if lost > 0:
        sentences.append(
            f"At the larger steps up to {percent(lost)} of the paths explode and are "
            "rejected. The errors describe the survivors."
        )
    if unsettled := sorted({curve.h for curve in curves if not curve.converged}):
        sentences.append(
            f"The exact solver has not converged at h = {', '.join(f'{h:g}' for h in unsettled)}; "
            "errors that it cannot resolve are left out."
        )
    return notes_of("quiet", sentences)


def walkers(shown: TransientSnapshot, scheme: str) -> str:
    samples = shown.sampled.get((scheme, shown.h))
    paths = f"{wording.count(samples.tally.paths)} paths" if samples else "paths"
    return paragraph(f"A few of {scheme_name(scheme)}'s {paths}, and the histogram of them all.")


def bin_errors(shown: TransientSnapshot) -> str:
    """What becomes of each error, and whether the wells are still out of balance at the end."""
    fates = dict[tuple[str, str], list[str]]()
    for curve in shown.exact_at(shown.h):
        if curve.l2.resolved.any() and np.isfinite(curve.l2.high[-1]):
            fates.setdefault(_fate(curve.l2), []).append(f"{scheme_name(curve.scheme)}'s")
    if not fates:
        return paragraph("The errors are too small, or too uncertain, to locate.")
    parts: list[str] = []
    for (of_one, of_several), names in fates.items():
        noun = "" if parts else " errors" if names[1:] else " error"
        parts.append(f"{wording.series(names)}{noun} {of_several if names[1:] else of_one}")
    return paragraph("; ".join(parts) + ".", *_imbalance(shown))


def _fate(size: Estimate) -> tuple[str, str]:
    """The verb for a curve, in the singular and the plural."""
    peak = np.where(size.resolved, size.value, 0).max()
    if _trough(size) is not None:
        return "dips, then grows again", "dip, then grow again"
    if size.low[-1] > _VISIBLE * size.high[size.high.size // 2]:
        return "keeps growing", "keep growing"
    if size.high[-1] < 0.1 * peak:
        return "melts away", "melt away"
    return ("shrinks", "shrink") if size.high[-1] < 0.5 * peak else ("stays", "stay")


def _trough(size: Estimate) -> int | None:
    """Where a curve is lowest after a visible fall, if it ends visibly higher than that."""
    fallen = size.high * _VISIBLE < np.fmax.accumulate(size.low)
    lowest = int(np.where(fallen, size.high, np.inf).argmin())
    return lowest if fallen[lowest] and size.low[-1] > _VISIBLE * size.high[lowest] else None


def _imbalance(shown: TransientSnapshot) -> list[str]:
    """A sentence, if at the last time a well has clearly more than its share of the Gibbs law."""
    if shown.gibbs is None or not shown.reference:
        return []
    problem, gibbs = shown.spec.problem, shown.gibbs
    density = shown.reference.density(-1, np.linspace(*problem.window, gibbs.size))
    if problem.periodic_domain:
        # Cut the circle at its highest barrier, so that no well lies in two parts.
        gibbs, density = np.roll([gibbs[:-1], density[:-1]], -gibbs[:-1].argmin(), axis=1)
    barriers = np.flatnonzero((gibbs[1:-1] < gibbs[:-2]) & (gibbs[1:-1] <= gibbs[2:])) + 1
    if not (barriers.size and density.sum() > 0 and gibbs.sum() > 0):
        return []
    now, due = (np.add.reduceat(each, [0, *barriers]) / each.sum() for each in (density, gibbs))
    if (now - due)[well := (now - due).argmax()] < _IMBALANCE:
        return []
    return [
        f"The wells have not yet exchanged their mass: one ends with {now[well]:.0%} of it, "
        f"and is due {due[well]:.0%}."
    ]


def orders(shown: TransientSnapshot, study: OrderStudy, measure: str, time: float) -> str:
    first, last = study.times[0], study.times[-1]
    turns = {}
    for name in shown.spec.scheme:
        early, late = (study.exact(name, t, measure).slope for t in (first, last))
        if early and late:
            turns[name] = early.value, late.value
    sentences = [
        f"Error against {H} at {TAU} = {time:g}.",
        live_only(f"Stop the clock to choose another time that every {H} reaches."),
    ]
    if turns and last > first:
        name = max(turns, key=lambda name: abs(turns[name][1] - turns[name][0]))
        sentences.append(
            f"{scheme_name(name)}'s slope goes from {turns[name][0]:.1f} at {TAU} = {first:g} "
            f"to {turns[name][1]:.1f} at {TAU} = {last:g}."
        )
    return paragraph(*sentences)


def no_orders(shown: TransientSnapshot) -> str:
    if not shown.complete:
        return paragraph("Solving for the other step sizes…")
    return paragraph(
        f"Two or more step sizes must share a time before {TAU} = {shown.spec.horizon:g}.",
        f"Raise the horizon, or choose simpler multiples of {H} under “More settings”.",
    )


def slopes(shown: TransientSnapshot, study: OrderStudy, measure: str, time: float) -> str:
    total = len(shown.spec.h)
    rows = [
        [
            scheme_name(name),
            wording.slope(study.exact(name, time, measure).slope, total),
            wording.slope(study.sampled(name, time, measure).slope, total, sampled=True),
        ]
        for name in shown.spec.scheme
    ]
    return table(["Fitted slope", "Exact", "Sampled (95%)"], rows)


def coefficient(shown: TransientSnapshot) -> str:
    if not shown.gap:
        return paragraph("Solving the Kolmogorov equation…")
    if not shown.spec.problem.potential.smooth:
        return paragraph(
            f"The potential has a kink or a wall, so {C0} is not defined. Only error/{H} is drawn."
        )
    problem = shown.spec.problem
    if problem.dynamics.walls or (
        problem.dynamics.diffusion and not problem.dynamics.diffusion.smooth
    ):
        reason = why_c0_is_undefined(problem, shown.spec.scheme_named(shown.spec.scheme[0]))
        return paragraph(f"{C0} is not defined, as {reason}. Only error/{H} is drawn.")
    sentences = [_trend(shown, name) for name in reversed(first_order_schemes(shown))]
    if "lm" in shown.spec.scheme and (reason := why_c0_persists(problem.dynamics)):
        sentences.append(f"LM's cannot die away here, as {reason}.")
    return paragraph(*sentences or _second_order(shown))


def has_coefficient(shown: TransientSnapshot) -> bool:
    """Whether there is one to draw, or may be once it is solved."""
    theories = [shown.theory[name] for name in first_order_schemes(shown)]
    return not shown.theory or any(theory.size(theory.c0).resolved.any() for theory in theories)


def about_coefficient(shown: TransientSnapshot, errors: bool) -> str:
    markers = (
        f"So error/{H} follows {C0} until that sinks below the remainder."
        if errors
        else f"The markers are from samples alone, at {H} and {H}/2, with 95% bands. They are "
        f"drawn where what is left in {H}² is under {MOST_REMAINDER:.0%} of {C0}."
    )
    others = _second_order(shown) if first_order_schemes(shown) else []
    return (
        f'<p class="quiet">The error in the mean of {term("φ")} = {typeset(shown.spec.observable)} '
        f"is {C0}({TAU}) {H} + O({H}²). {markers} A sharp dip is a change of sign. "
        f"{' '.join(others)}</p>"
    )


def _second_order(shown: TransientSnapshot) -> list[str]:
    names = [name for name in shown.theory if name not in first_order_schemes(shown)]
    return [
        f"{scheme_name(name)} has no term in {H}: its {C0} is zero."
        if (shown.spec.scheme_named(name).finite_time_order or 0) > 1
        else f"{scheme_name(name)} has no {C0}, as {_why_no_coefficient(shown, name)}."
        for name in names
    ]


def _why_no_coefficient(shown: TransientSnapshot, name: str) -> str:
    reason = why_c0_is_undefined(shown.spec.problem, shown.spec.scheme_named(name))
    return reason or "it is below first order"


def _trend(shown: TransientSnapshot, name: str) -> str:
    assert shown.gap
    theory, whose = shown.theory[name], f"{scheme_name(name)}'s {C0}"
    size, rate = theory.size(theory.c0), decay_rate(theory)
    if not size.resolved.any():
        bound = number(float(size.high.max()))
        return f"{whose} is below {bound} throughout: zero, as far as the solver can tell."
    reached = f"{_exact(size[-1], float(np.sign(theory.c0[-1])))} at {TAU} = {shown.times[-1]:g}"
    span = shown.times[-1]
    if (
        shown.spec.scheme_named(name).long_time_order == 1
        and rate is not None
        and not decays_visibly(abs(rate), span)
    ):
        return f"{whose} levels off, reaching {reached}."
    gap = shown.gap
    against = f"the {term('spectral gap')} is " + (
        number(gap.value, 3) if gap.resolved else f"below {number(gap.bound, 1)}"
    )
    # A C0 that will level off may sink for a while, and that is no decay.
    lasts = shown.spec.scheme_named(name).long_time_order == 1
    sunk = size.high[-1] < 0.1 * size.value.max()
    if rate is not None and decays_visibly(rate, span) and (sunk or not lasts):
        faster = gap.resolved and rate > 1.5 * gap.value
        why = f", so the start or {term('φ')} hardly feels the slowest mode" if faster else ""
        return f"{whose} decays at a fitted rate of {number(rate, 3)}; {against}{why}."
    if lasts:
        return f"{whose} is {reached}, and has not yet settled."
    if size.value.size > 1 and size.low[-1] > size.high[-2]:
        return f"{whose} is still growing, and is {reached}; {against}."
    return f"{whose} is {reached}, too early to fit its decay; {against}."


def _exact(size: Estimate, sign: float = 1.0) -> str:
    if size.resolved:
        return number(sign * float(size.value), 3)
    return f"below {number(float(size.high))}" if np.isfinite(size.high) else "unknown"
