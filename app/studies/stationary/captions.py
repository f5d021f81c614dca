"""The sentences and tables that say what each long-time plot shows, computed from its data."""

import math

import numpy as np

from weakerror.engine.model.arrays import Floats
from weakerror.engine.studies.stationary.cost import Plan, Planner, seconds_per_step
from weakerror.engine.studies.stationary.harmonic import Moments
from weakerror.engine.studies.stationary.points import sweep_of
from weakerror.engine.studies.stationary.work import StationarySnapshot

from ...components import wording
from ...components.text import (
    TAU,
    H,
    equation,
    notes_of,
    paragraph,
    scheme_name,
    step_is,
    table,
    term,
    typeset,
)
from ...components.wording import MEASURES, number
from .plots import TRACE_STEPS, is_unbiased

T = term("T")
_SOLVING = "Solving for the other step sizes…"


def setting(shown: StationarySnapshot) -> str:
    law = "SDE's steady state" if shown.spec.problem.potential.tilt else term("Gibbs law")
    return (
        f'<p class="quiet">{equation(shown.spec)}. The error is the distance between a long run\'s '
        f"{shown.spec.bins}-bin histogram and that of the {law}.</p>"
    )


def errors(shown: StationarySnapshot, measure: str) -> str:
    h, names = shown.spec.h[0], shown.spec.scheme
    if not shown.complete:
        return paragraph(_SOLVING)
    sentences = []
    if unbiased := [scheme_name(name) for name in names if is_unbiased(shown, name)]:
        verb = "is" if len(unbiased) == 1 else "are"
        sentences.append(f"{wording.series(unbiased)} {verb} exact at every stable {H}.")
    found = {
        name: shown.exact[name, h].error(measure)[0] for name in names if (name, h) in shown.exact
    }
    ranked = sorted((float(error.value), name) for name, error in found.items() if error.resolved)
    if ranked:
        (least, best), *others = ranked
        ratios = [f"{scheme_name(name)}'s is {number(size / least)} times" for size, name in others]
        sentences.append(
            f"At {step_is(shown.spec, h)}, {scheme_name(best)}'s {term(MEASURES[measure])} error "
            f"is {number(least)}" + (f"; {wording.series(ratios)} as large." if ratios else ".")
        )
    for name, error in found.items():
        point = shown.exact[name, h]
        if not point.stable:
            sentences.append(f"{scheme_name(name)} is unstable at {H} = {h:g}.")
        elif not (error.resolved or point.proven_exact):
            bound = number(float(error.high))
            sentences.append(
                f"{scheme_name(name)}'s error is below {bound}, the solver's resolution."
            )
    sentences += [f"{scheme_name(name)} is only sampled." for name in names if name not in found]
    if burning := sum(p.stable and not p.length for p in shown.sampled.values()):
        longest = max((point.burn_in * point.h for point in shown.exact.values()), default=0)
        time = f", a time of up to {number(longest)}" if longest else ""
        sentences.append(f"Still in their burn-in{time}: {burning} points.")
    return paragraph(*sentences)


def slopes(shown: StationarySnapshot, measure: str) -> str:
    rows, total = [], len(shown.spec.h)
    for name in shown.spec.scheme:
        order = shown.spec.estimator(name).long_time_order
        metropolised = shown.spec.estimator(name).levels[0].scheme.log_acceptance
        theory = "no bias" if metropolised else "not derived"
        theory = theory if order is None else f"{order * (2 if measure == 'kl' else 1):g}"
        exact, sampled = (
            sweep_of(points.values(), name, measure) for points in (shown.exact, shown.sampled)
        )
        if is_unbiased(shown, name):
            cells = ["exact", "no slope: only noise"]
        else:
            cells = [wording.slope(exact.slope, total), wording.slope(sampled.slope, total, True)]
        rows.append([scheme_name(name), theory, *cells])
    return table(["Slope", f"As {H} → 0", "Exact, fitted", "Sampled (95%)"], rows)


def average(shown: StationarySnapshot) -> str:
    """The observable's true mean, and how far each scheme is from it at the smallest step."""
    spec, h = shown.spec, shown.spec.h[0]
    if not spec.observable:
        return paragraph("Type an observable, such as cos(x), to see the error in its mean.")
    if not shown.complete:
        return paragraph(_SOLVING)
    parts = []
    for name in spec.scheme:
        point = shown.exact.get((name, h)) or shown.sampled.get((name, h))
        if point and point.stable and np.isfinite((error := point.observable_error[0]).high):
            side = "too low" if error.value > 0 else "too high"
            off = f"{number(abs(float(error.value)))} {side}"
            bound = f"within {number(float(error.magnitude().high))}"
            parts.append(f"{scheme_name(name)}'s is {off if error.excludes_zero else bound}")
    mean = f"The true mean of {typeset(spec.observable)} is {shown.gibbs.mean.value[0]:.6g}."
    return paragraph(mean, *[f"At {step_is(spec, h)}, {wording.series(parts)}."] * bool(parts))


def trajectory(shown: StationarySnapshot, scheme: str, h: float) -> str:
    levels = shown.spec.estimator(scheme).levels
    whose = scheme_name(levels[-1].scheme.name)
    sentences = [f"Above, {TRACE_STEPS} steps of {whose} at {H} = {h:.3g}."]
    exact, sampled = shown.exact.get((scheme, h)), shown.sampled.get((scheme, h))
    if (exact and not exact.stable) or (sampled and not sampled.stable):
        sentences.append("It is unstable here, so it has no long-time histogram.")
    elif sampled and sampled.length:
        what = "one run" if len(levels) == 1 else f"{scheme_name(scheme)}'s combination of two runs"
        sentences.append(
            f"Below, the histogram of {what} of length {T} = {number(sampled.length)}."
        )
        if not sampled.mixed:
            sentences.append("It has not mixed.")
    return paragraph(*sentences)


def run_length(shown: StationarySnapshot, scheme: str, h: float) -> str:
    point, name = shown.exact.get((scheme, h)), scheme_name(scheme)
    if not shown.spec.has_exact_law(scheme):
        return paragraph(f"{name} has no exact law here, from which to tell.")
    if not point:
        return paragraph(_SOLVING)
    if not point.stable:
        return paragraph(f"{name} is unstable at {H} = {h:.3g}.")
    if not (shown.gibbs.gap.resolved and point.resolved):
        return paragraph("The exact solver cannot resolve how long a run must be here.")
    opening = f"At {H} = {h:.3g}, the {term('L2')} error of one {name} run falls as 1/√{T}"
    if not point.l2.resolved[0]:
        return paragraph(f"{opening}, and meets no bias that the solver can see.")
    bias = float(point.l2.value[0])
    meeting, relaxation = point.law.asymptotic_variance / bias**2, 1 / shown.gibbs.gap.value
    if meeting < relaxation:
        return paragraph(
            f"At {H} = {h:.3g}, {name} takes a time of {number(relaxation, 1)} to mix.",
            f"By then its noise is already below its bias of {number(bias)}.",
        )
    return paragraph(
        f"{opening}, until it meets its bias of {number(bias)} near {T} = {number(meeting, 1)}."
    )


def costs(shown: StationarySnapshot, target: float) -> tuple[str, str]:
    """The sentence that names the winner, and the table behind it."""
    if not shown.complete:
        return paragraph(_SOLVING), ""
    rows, plans, seconds = [], [], {}
    for name in shown.spec.scheme:
        planner = Planner(shown.spec.estimator(name), shown.exact.values())
        if not (plan := planner.plan(target)):
            rows.append([scheme_name(name), "none is stable and resolved", "", "", "", ""])
            continue
        plans.append(plan)
        if price := seconds_per_step(list(shown.sampled.values()), name):
            seconds[name] = price * plan.steps
        time = f"about {wording.duration(seconds[name])}" if name in seconds else "not timed yet"
        rows.append([scheme_name(name), *_plan_cells(plan, planner.step_sizes), time])
    headings = ["Scheme", f"Largest {H}", f"Best {H}", f"Length {T}", "Forces", "Time"]
    sentence = _winner(plans, seconds, target)
    if plans and not shown.gibbs.allows_mixing(min(plan.length for plan in plans)):
        warning = "These costs leave out the burn-in, which here is longer than the run itself."
        sentence += notes_of("warning", [warning])
    if any(own.implicit and own.name in shown.spec.scheme for own in shown.spec.own_schemes):
        warning = "An implicit step's forces are counted once, not per iteration. Go by its time."
        sentence += notes_of("warning", [warning])
    return sentence, table(headings, rows)


def _plan_cells(plan: Plan, swept: Floats) -> list[str]:
    def marked(value: float, h: float) -> str:
        return ("≈&nbsp;" if h < swept[0] else "") + number(value)

    largest = (
        marked(plan.largest_h, plan.largest_h) if plan.largest_h else f"over {number(swept[-1])}"
    )
    return [largest, *(marked(v, plan.h) for v in (plan.h, plan.length, plan.force_evaluations))]


def _winner(plans: list[Plan], seconds: dict[str, float], target: float) -> str:
    if not plans:
        return paragraph("No scheme is stable and resolved at any of these step sizes.")
    best, *others = sorted(plans, key=lambda plan: plan.force_evaluations)
    text = f"For an error of {number(target)}, {scheme_name(best.scheme)} "
    if not others:
        return paragraph(f"{text}takes {number(best.force_evaluations)} force evaluations.")
    ratio, rival = (
        others[0].force_evaluations / best.force_evaluations,
        scheme_name(others[0].scheme),
    )
    lead = f"{number(ratio)} times as many" if ratio >= 1.95 else f"{max(ratio - 1, 0.01):.0%} more"
    sentences = [f"{text}wins: {rival}, the next best, needs {lead} force evaluations."]
    if len(seconds) == len(plans):
        first, second = sorted(seconds, key=lambda name: seconds[name])[:2]
        # Timings on a shared machine move by this much from one minute to the next.
        if seconds[second] < 1.25 * seconds[first]:
            sentences.append(f"In time, {scheme_name(first)} and {scheme_name(second)} are level.")
        else:
            sentences.append(f"In time, {scheme_name(first)} is quickest.")
    return paragraph(*sentences)


def harmonic(shown: StationarySnapshot, moments: dict[str, Moments], h: float) -> tuple[str, str]:
    """A sentence, and a table of the variances' limits."""
    if not moments:
        return paragraph("Closed forms appear here for the schemes whose step is linear."), ""
    exact, rows = shown.spec.sigma**2 / 2, []
    for name, found in moments.items():
        limit = found.limiting_variance
        if math.isinf(limit):
            cells = ["none", "unstable"]
        else:
            error = (
                "exact" if math.isclose(limit, exact, rel_tol=1e-12) else number(exact - limit, 3)
            )
            cells = [number(limit, 4), error]
        rows.append([scheme_name(name), *cells, wording.interval(found.sampled_variance[-1])])
    last = next(iter(moments.values()))
    sentence = (
        f"The SDE's variance tends to {term('σ')}²/2 = {exact:.4g}. Each scheme at {H} = {h:.3g} "
        f"has a closed form too, here beside {wording.count(last.paths)} sampled paths."
    )
    sampled = f"Sampled at {TAU} = {last.times[-1]:.3g}"
    headings = ["Variance", f"As {TAU} → ∞", "Its error", sampled]
    return paragraph(sentence), table(headings, rows)
