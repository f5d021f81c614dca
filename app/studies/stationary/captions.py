"""The sentences and tables that say what each long-time plot shows, computed from its data."""

import math

import numpy as np

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.physical import TIME
from weakerror.engine.studies.stationary.cost import Plan, seconds_per_step
from weakerror.engine.studies.stationary.harmonic import Moments
from weakerror.engine.studies.stationary.points import ExactPoint, sweep_of
from weakerror.engine.studies.stationary.sweep import LongSnapshot
from weakerror.engine.studies.stationary.work import StationarySnapshot

from ...components import wording
from ...components.comparisons import DISTINCT, multiples, ranking
from ...components.dynamics import AREA, observable_unit, unit_of, with_unit
from ...components.text import (
    TAU,
    H,
    equation,
    notes_of,
    paragraph,
    quiet,
    scheme_name,
    step_is,
    table,
    term,
    time_is,
    typeset,
)
from ...components.wording import MEASURES, number, series
from .plots import TRACE_STEPS, is_unbiased, planner_of, shortest_run, stable_at

T = term("T")
_SOLVING = "Solving for the other step sizes…"


def setting(shown: StationarySnapshot) -> str:
    law = "SDE's steady state" if shown.spec.problem.potential.tilt else term("Gibbs law")
    return quiet(
        f"{equation(shown.spec)}. The error is the distance between a long run's",
        f"{shown.spec.bins}-bin histogram and that of the {law}.",
    )


def instability(shown: LongSnapshot[ExactPoint], h: float) -> str:
    """A sentence that names the schemes that are unstable at this step size, or nothing."""
    names = [scheme_name(name) for name in shown.spec.scheme if name not in stable_at(shown, h)]
    return f"Unstable at {step_is(shown.spec, h)}: {series(names)}." if names else ""


def errors(shown: StationarySnapshot, measure: str, h: float) -> str:
    """The schemes' ranking at the chosen step size."""
    if not shown.complete:
        return paragraph(_SOLVING)
    spec, ranked, remarks = shown.spec, {}, [instability(shown, h)]
    for name in stable_at(shown, h):
        if is_unbiased(shown, name):
            remarks.append(f"{scheme_name(name)} is exact at every stable {H}.")
        elif (name, h) in shown.exact:
            ranked[name] = shown.exact[name, h].error(measure)[0]
        else:
            remarks.append(f"{scheme_name(name)} is only sampled.")
    if ranked:
        noun = f"{term(MEASURES[measure])} error"
        remarks.insert(0, f"At {step_is(spec, h)}, {ranking(ranked, noun)}.")
    if burning := sum(point.stable and not point.length for point in shown.sampled.values()):
        remarks.append(f"Points still in their burn-in: {burning}.")
    return paragraph(*remarks)


def slopes(shown: StationarySnapshot, measure: str) -> str:
    rows, power = [], 2 if measure == "kl" else 1
    for name in shown.spec.scheme:
        order = shown.spec.estimator(name).long_time_order
        metropolised = shown.spec.estimator(name).levels[0].scheme.log_acceptance
        theory = "no bias" if metropolised else "not derived"
        theory = theory if order is None else f"{order * power:g}"
        exact, sampled = (
            sweep_of(points.values(), name, measure) for points in (shown.exact, shown.sampled)
        )
        if is_unbiased(shown, name):
            cells = ["exact", "no slope: only noise"]
        else:
            cells = [wording.slope(exact), wording.slope(sampled, True)]
        rows.append([scheme_name(name), theory, *cells])
    return table(["Slope", f"As {H} → 0", "Exact, fitted", "Sampled (95%)"], rows)


def average(shown: StationarySnapshot, h: float) -> str:
    """The observable's true mean, and how far each scheme is from it at the chosen step size."""
    spec, unit, parts = shown.spec, observable_unit(shown.spec), []
    if not spec.observable:
        return paragraph("Type an observable, such as cos(x), to see the error in its mean.")
    if not shown.complete:
        return paragraph(_SOLVING)
    for name in stable_at(shown, h):
        point = shown.exact.get((name, h)) or shown.sampled.get((name, h))
        if point and np.isfinite((error := point.observable_error[0]).high):
            size, side = error.magnitude(), "low" if error.value > 0 else "high"
            off = number(float(size.value)) if (name, h) in shown.exact else wording.interval(size)
            bound = f"within {number(float(size.high))}{unit}"
            verdict = f"{off}{unit} too {side}" if error.resolved else bound
            parts.append(f"{scheme_name(name)}'s is {verdict}")
    mean = f"The true mean of {typeset(spec.observable)} is {shown.gibbs.mean.value[0]:.6g}{unit}."
    offsets = f"At {step_is(spec, h)}, {series(parts)}." if parts else ""
    return paragraph(mean, offsets, instability(shown, h))


def trajectory(shown: StationarySnapshot, scheme: str, h: float) -> str:
    levels = shown.spec.estimator(scheme).levels
    whose = scheme_name(levels[-1].scheme.name)
    sentences = [f"Above, {TRACE_STEPS} steps of {whose} at {step_is(shown.spec, h)}."]
    if scheme not in stable_at(shown, h):
        sentences.append("It is unstable here, so it has no long-time histogram.")
    elif (sampled := shown.sampled.get((scheme, h))) and sampled.length:
        what = "one run" if len(levels) == 1 else f"{scheme_name(scheme)}'s combination of two runs"
        sentences.append(f"Below, the histogram of {what} of {_length(shown, sampled.length)}.")
        if not sampled.mixed:
            sentences.append("It has not mixed.")
    return paragraph(*sentences)


def run_length(shown: StationarySnapshot, scheme: str, h: float) -> str:
    point, name, step = shown.exact.get((scheme, h)), scheme_name(scheme), step_is(shown.spec, h)
    if not shown.spec.has_exact_law(scheme):
        return paragraph(f"{name} has no exact law here, from which to tell.")
    if not point:
        return paragraph(_SOLVING)
    if scheme not in stable_at(shown, h):
        return paragraph(f"{name} is unstable at {step}.")
    if not (shown.gibbs.gap.resolved and point.resolved):
        return paragraph("The exact solver cannot resolve how long a run must be here.")
    opening = f"At {step}, the noise in one {name} run falls as 1/√{T}"
    if not point.l2.resolved[0]:
        return paragraph(f"{opening}, and meets no bias that the solver can see.")
    bias, shortest = float(point.l2.value[0]), shortest_run(shown, h)
    meeting = point.law.asymptotic_variance / bias**2
    when = f"at {_length(shown, meeting)}"
    if meeting < shortest:
        when = f"before {_length(shown, shortest)}, the shortest run that mixes well"
    return paragraph(f"{opening}, and meets its bias of {number(bias)} {when}.")


def _length(shown: StationarySnapshot, time: float) -> str:
    return f"{T} = {number(time)}{unit_of(shown.spec, TIME)}"


def costs(shown: StationarySnapshot, target: float, timed: bool) -> tuple[str, str]:
    """The sentence that names the winner, and the table behind it."""
    if not shown.complete:
        return paragraph(_SOLVING), ""
    rows, plans, seconds = [], [], {}
    for name in shown.spec.scheme:
        planner = planner_of(shown, name)
        if not (plan := planner.plan(target)):
            rows.append([scheme_name(name), "none is stable and resolved", "", "", "", ""])
            continue
        plans.append(plan)
        if price := seconds_per_step(list(shown.sampled.values()), name):
            seconds[name] = price * plan.steps
        time = f"about {wording.duration(seconds[name])}" if name in seconds else "not timed yet"
        rows.append([scheme_name(name), *_plan_cells(plan, planner.step_sizes), time])
    times = [with_unit(h, shown.spec, TIME) for h in (f"Largest {H}", f"Best {H}", f"Length {T}")]
    forces = {plan.scheme: plan.force_evaluations for plan in plans}
    sentence = _winner(seconds if timed else forces, target, timed)
    if not plans:
        sentence = paragraph("No scheme is stable and resolved at any of these step sizes.")
    if plans and not shown.gibbs.allows_mixing(min(plan.length for plan in plans)):
        warning = "These costs leave out the burn-in, which here is longer than the run itself."
        sentence += notes_of("warning", [warning])
    if any(own.implicit and own.name in shown.spec.scheme for own in shown.spec.own_schemes):
        warning = "An implicit step's forces are counted once, not per iteration. Go by its time."
        sentence += notes_of("warning", [warning])
    return sentence, table(["Scheme", *times, "Forces", "Time"], rows)


def _plan_cells(plan: Plan, swept: Floats) -> list[str]:
    def marked(value: float, h: float) -> str:
        return ("≈&nbsp;" if h < swept[0] else "") + number(value)

    largest = (
        marked(plan.largest_h, plan.largest_h) if plan.largest_h else f"over {number(swept[-1])}"
    )
    return [largest, *(marked(v, plan.h) for v in (plan.h, plan.length, plan.force_evaluations))]


def _winner(costs: dict[str, float], target: float, timed: bool) -> str:
    """Name the cheapest scheme. `costs` are in seconds if `timed`, or else force evaluations."""
    if not costs:
        return paragraph("The seconds are measured as the samples come in.")
    best, *others = sorted(costs, key=costs.__getitem__)
    cost = f"{number(costs[best])} force evaluations"
    if timed:
        cost = f"about {wording.duration(costs[best])}"
    # Timings on a shared machine move by a quarter from one minute to the next.
    wins = others and costs[others[0]] > (1.25 if timed else DISTINCT) * costs[best]
    verb = "wins, at a cost of" if wins else "has a cost of"
    rest = f"; {multiples(costs, best)} as large" if others else ""
    return paragraph(f"For an error of {number(target)}, {scheme_name(best)} {verb} {cost}{rest}.")


def harmonic(shown: StationarySnapshot, moments: dict[str, Moments], h: float) -> tuple[str, str]:
    """A sentence, and a table of the variances' limits."""
    if not moments:
        return paragraph("Closed forms appear here for the schemes whose step is linear."), ""
    spec, exact, rows = shown.spec, shown.spec.sigma**2 / 2, []
    for name, moment in moments.items():
        limit = moment.limiting_variance
        if math.isinf(limit):
            cells = ["none", "unstable"]
        else:
            error = (
                "exact" if math.isclose(limit, exact, rel_tol=1e-12) else number(exact - limit, 3)
            )
            cells = [number(limit, 4), error]
        rows.append([scheme_name(name), *cells, wording.interval(moment.sampled_variance[-1])])
    last = next(iter(moments.values()))
    sentence = paragraph(
        f"The SDE's variance tends to {term('σ')}²/2 = {exact:.4g}{unit_of(spec, AREA)}.",
        f"Each scheme at {step_is(spec, h)} has a closed form too, here beside",
        f"{wording.count(last.paths)} sampled paths.",
    )
    sampled = f"Sampled at {time_is(spec, last.times[-1])}"
    headings = [with_unit("Variance", spec, AREA), f"As {TAU} → ∞", "Its error", sampled]
    return sentence, table(headings, rows)
