"""The sentences and tables that say what each plot shows, computed from its data."""

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.model.physical import RATE, TIME
from weakerror.engine.specs.support import why_c0_is_undefined, why_c0_persists
from weakerror.engine.studies.notes import percent
from weakerror.engine.studies.transient import notes
from weakerror.engine.studies.transient.curves import OrderStudy
from weakerror.engine.studies.transient.richardson import MOST_REMAINDER
from weakerror.engine.studies.transient.work import TransientSnapshot

from ...components import wording
from ...components.comparisons import exact_size, fall, multiples, trend
from ...components.dynamics import observable_unit, unit_of
from ...components.text import (
    C0,
    TAU,
    H,
    equation,
    live_only,
    notes_of,
    paragraph,
    quiet,
    scheme_name,
    table,
    term,
    time_is,
    typeset,
)
from ...components.wording import MEASURES, number, series
from .plots import first_order_schemes, visible_decay_rate

# Over the last third of the times.
_CLEAR_RISE = 1.1


def setting(shown: TransientSnapshot) -> str:
    step = f"{H} = {shown.h:g}{unit_of(shown.spec, TIME)}"
    return quiet(f"Each scheme simulates {equation(shown.spec)}, in steps of {step}.")


def _comparable_errors(shown: TransientSnapshot, measure: str) -> dict[str, Estimate]:
    """The exact errors of the schemes that lose few paths: LM's first, then the smallest."""
    curves = [c for c in shown.exact_at(shown.h) if c.rejected_fraction[-1] <= notes.NOTABLE_LOSS]
    curves.sort(key=lambda curve: (curve.scheme != "lm", curve.error(measure).high[-1]))
    return {curve.scheme: curve.error(measure) for curve in curves}


def error_against_time(shown: TransientSnapshot, measure: str) -> str:
    """How far the leading scheme's error falls, and where it ends against the others."""
    errors, end = _comparable_errors(shown, measure), time_is(shown.spec, shown.times[-1])
    last = {name: float(error.value[-1]) for name, error in errors.items() if error.resolved[-1]}
    sentences, leader = [], next(iter(last), None)
    for name, error in errors.items():
        if name in last and name != leader:
            continue
        text = f"{scheme_name(name)}'s {term(MEASURES[measure])} error {trend(error)} at {end}"
        if name == leader and (others := multiples(last, name)):
            text += f", where {others} as large"
        sentences.append(f"{text}.")
    for curve in shown.exact_at(shown.h):
        if curve.scheme not in errors:
            lost = percent(curve.rejected_fraction[-1])
            sentences.append(f"{scheme_name(curve.scheme)} loses {lost} of its paths.")
    return paragraph(*sentences)


def final_errors(shown: TransientSnapshot, measure: str) -> str:
    rows = [[f"At {time_is(shown.spec, shown.times[-1])}", "Exact", "Sampled (95%)", "Paths"]]
    for name in shown.spec.scheme:
        curve, samples = shown.exact.get((name, shown.h)), shown.sampled.get((name, shown.h))
        exact = exact_size(curve.error(measure)[-1], 3) if curve else "none: it is only sampled"
        sampled = wording.interval(samples.error(measure)[-1]) if samples else "no samples yet"
        paths = wording.count(samples.tally.paths if samples else 0)
        rows.append([scheme_name(name), exact, sampled, paths])
    if shown.spec.problem.planar:
        rows = [[name, *sampled_cells] for name, _, *sampled_cells in rows]
    # Note that the steps miss the horizon only if the visitor chose that horizon.
    chosen = shown.spec.horizon != shown.spec.problem.potential.default_horizon
    missed = notes.horizon_notes(shown.spec, [shown.h] if chosen else [])
    return table(rows[0], rows[1:]) + notes_of("quiet", missed)


def warnings(shown: TransientSnapshot) -> str:
    """The notes on the chosen h, as warnings. `comparison_remarks` covers the other step sizes."""
    return notes_of("warning", shown.notes)


def comparison_remarks(shown: TransientSnapshot) -> str:
    curves = [curve for curve in shown.exact.values() if curve.h != shown.h]
    sentences = []
    if lost := max((curve.rejected_fraction[-1] for curve in curves), default=0):
        sentences.append(f"Larger steps lose up to {percent(lost)} of the paths.")
    if not all(curve.converged for curve in curves):
        sentences.append("At larger steps, errors that the solver cannot resolve are left out.")
    return notes_of("quiet", sentences)


def walkers(shown: TransientSnapshot, scheme: str) -> str:
    samples = shown.sampled.get((scheme, shown.h))
    paths = f"{wording.count(samples.tally.paths)} paths" if samples else "paths"
    return paragraph(f"A few of {scheme_name(scheme)}'s {paths}, and the histogram of them all.")


def bin_errors(shown: TransientSnapshot) -> str:
    """How far each scheme's error has fallen by the end of the film."""
    parts, others = list[str](), list[str]()
    for name, error in _comparable_errors(shown, "l2").items():
        if fold := fall(error):
            verb = "" if parts else " error falls"
            parts.append(f"{scheme_name(name)}'s{verb} {fold}")
        elif error.resolved[-1]:
            others.append(f"{scheme_name(name)}'s")
    if not (parts or others):
        return paragraph("The errors are too small, or too uncertain, to locate.")
    end = time_is(shown.spec, shown.times[-1])
    sentences = [f"From its peak to {end}, {series(parts)}."] if parts else []
    if others:
        sentences.append(f"{series(others)} error is about at its largest at {end}.")
    if shown.gap and shown.gap.resolved and shown.gap.value * shown.times[-1] < 1:
        relaxation = f"{number(1 / shown.gap.value)}{unit_of(shown.spec, TIME)}"
        sentences.append(f"The SDE takes a time of {relaxation} to relax.")
    return paragraph(*sentences)


def orders(shown: TransientSnapshot, study: OrderStudy, measure: str, time: float) -> str:
    spec, sentences = shown.spec, []
    for name in list(_comparable_errors(shown, measure))[:1]:
        slopes = [
            f"{slope.value:.1f} at {time_is(spec, when)}"
            for when in sorted({study.times[0], study.times[-1]})
            if (slope := study.exact(name, when, measure).slope)
        ]
        if slopes:
            sentences.append(f"{scheme_name(name)}'s slope is {series(slopes)}.")
    choose = live_only(f"Stop the clock to choose another time that every {H} reaches.")
    return paragraph(*sentences, f"The plot is at {time_is(spec, time)}.", choose)


def no_orders(shown: TransientSnapshot) -> str:
    if not shown.complete:
        return paragraph("Solving for the other step sizes…")
    return paragraph(
        f"Two step sizes must share a time before {time_is(shown.spec, shown.spec.horizon)}.",
        f"Raise the horizon, or choose simpler multiples of {H} under “More settings”.",
    )


def slopes(shown: TransientSnapshot, study: OrderStudy, measure: str, time: float) -> str:
    rows = [
        [
            scheme_name(name),
            wording.slope(study.exact(name, time, measure)),
            wording.slope(study.sampled(name, time, measure), sampled=True),
        ]
        for name in shown.spec.scheme
    ]
    return table(["Fitted slope", "Exact", "Sampled (95%)"], rows)


def coefficient(shown: TransientSnapshot) -> str:
    spec, problem, gap = shown.spec, shown.spec.problem, shown.gap
    if not gap:
        return paragraph("Solving the Kolmogorov equation…")
    diffusion, reason = problem.dynamics.diffusion, None
    if not problem.potential.smooth:
        reason = "the potential has a kink or a wall"
    elif problem.dynamics.walls or (diffusion and not diffusion.smooth):
        reason = why_c0_is_undefined(problem, spec.scheme_named(spec.scheme[0]))
    if reason:
        return paragraph(f"{C0} is not defined, as {reason}. Only error/{H} is drawn.")
    names = sorted(first_order_schemes(shown), key=lambda name: name != "lm")
    sentences = [_coefficient_of(shown, name) for name in names]
    if "lm" in spec.scheme and (reason := why_c0_persists(problem.dynamics)):
        sentences.append(f"LM's cannot die away here, as {reason}.")
    return paragraph(*sentences or _second_order(shown))


def has_coefficient(shown: TransientSnapshot) -> bool:
    """Whether some scheme has a resolved C0 to draw, or the solver has yet to say."""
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
    mean = f"the mean of {term('φ')} = {typeset(shown.spec.observable)}"
    expansion = f"The error in {mean} is {C0}({TAU}) {H} + O({H}²)."
    return quiet(expansion, markers, "A sharp dip is a change of sign.", *others)


def _second_order(shown: TransientSnapshot) -> list[str]:
    sentences = []
    for name in (name for name in shown.theory if name not in first_order_schemes(shown)):
        scheme = shown.spec.scheme_named(name)
        if (scheme.finite_time_order or 0) > 1:
            sentences.append(f"{scheme_name(name)} has no term in {H}: its {C0} is zero.")
        else:
            reason = why_c0_is_undefined(shown.spec.problem, scheme) or "it is below first order"
            sentences.append(f"{scheme_name(name)} has no {C0}, as {reason}.")
    return sentences


def _coefficient_of(shown: TransientSnapshot, name: str) -> str:
    """How far one scheme's C0 falls, where it ends, and the rate of its decay if it has one."""
    spec, theory, whose = shown.spec, shown.theory[name], f"{scheme_name(name)}'s |{C0}|"
    size, unit = theory.size(theory.c0), observable_unit(spec, per_time=True)
    if not size.resolved.any():
        bound = number(float(size.high.max()))
        return f"{whose} is below {bound}{unit} throughout: zero, as far as the solver can tell."
    text = f"{whose} {trend(size, unit, spec.scheme_named(name).long_time_order == 1)}"
    late = size[2 * size.value.size // 3 :]
    if fall(size) and late.resolved.all() and late.value[-1] > _CLEAR_RISE * late.value[0]:
        return f"{text}. It is rising again there."
    if (gap := shown.gap) and (rate := visible_decay_rate(shown, name)):
        slowest = number(gap.value, 3) if gap.resolved else f"below {number(gap.bound, 1)}"
        text += f", at a {term('fitted rate')} of {number(rate, 3)}{unit_of(spec, RATE)}; "
        text += f"the {term('spectral gap')} is {slowest}{unit_of(spec, RATE)}"
    return f"{text}."
