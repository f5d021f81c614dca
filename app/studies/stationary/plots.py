"""The long-time drawings: the error against h, one run, costs, and the harmonic case."""

from functools import lru_cache

import numpy as np

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.problem import Problem
from weakerror.engine.sampling.walkers import walker_positions
from weakerror.engine.schemes import Scheme
from weakerror.engine.specs.spec import Spec
from weakerror.engine.studies.stationary.cost import Planner, seconds_per_step
from weakerror.engine.studies.stationary.harmonic import Moments, sde_moments
from weakerror.engine.studies.stationary.points import ExactPoint, Point, sweep_of
from weakerror.engine.studies.stationary.sweep import LongSnapshot
from weakerror.engine.studies.stationary.work import StationarySnapshot

from ...components import wording
from ...components.plots.drawing import Drawing, error_limits, stairs, time_limits
from ...components.plots.style import INK, look
from ...components.plots.sweeps import (
    draw_noise_floor,
    draw_sweep,
    mark_unstable,
    order_frame,
    with_room_for_unstable,
)

TRACE_STEPS = 300
MEAN_ERROR = "|error in the mean|"
# The central limit theorem's 1/√T holds from about this many relaxation times.
_SHORTEST_LENGTH = 10
_MOST_MARKS = 30


def is_unbiased(snapshot: StationarySnapshot, scheme: str) -> bool:
    stable = [p for p in snapshot.exact.values() if p.scheme == scheme and p.stable]
    return bool(stable) and all(point.proven_exact for point in stable)


def stable_at(snapshot: LongSnapshot[ExactPoint], h: float) -> list[str]:
    """The schemes that neither the solver nor the samples found unstable at this step size."""
    points: list[Point] = [*snapshot.exact.values(), *snapshot.sampled.values()]
    unstable = {point.scheme for point in points if point.h == h and not point.stable}
    return [name for name in snapshot.spec.scheme if name not in unstable]


def draw_errors(snapshot: StationarySnapshot, measure: str, chosen: float | None) -> Drawing:
    spec, exact, sampled = snapshot.spec, snapshot.exact.values(), snapshot.sampled.values()
    unbiased = [name for name in spec.scheme if is_unbiased(snapshot, name)]
    power = 2 if measure == "kl" else 1
    low, high = error_limits(exact, sampled, measure)
    if unbiased:
        # An unbiased scheme's samples are bounds near the noise floor, which must be in view.
        low = min(low, 1e-8 if measure == "kl" else 1e-5)
    points: list[Point] = [*exact, *sampled]
    low, high = with_room_for_unstable((low, high), points)
    drawing = order_frame(spec.h, (low, high), power)
    draw_noise_floor(drawing, spec.h, [(point.h, point.error(measure)) for point in sampled])
    drawing.cursor(chosen)
    for name in spec.scheme:
        draw_sweep(drawing, name, sweep_of(exact, name, measure), sweep_of(sampled, name, measure))
    mark_unstable(drawing, points)
    if unbiased:
        names = ", ".join(look(name).label for name in unbiased)
        drawing.label_along([drawing.x[0]] * 2, [high, low], f"{names}: exact")
    return drawing


@lru_cache(64)
def _trace(problem: Problem, scheme: Scheme, h: float, seed: int) -> Floats:
    steps = np.arange(1, TRACE_STEPS + 1)
    return walker_positions(problem, scheme, h, steps, seed)[:, 0]


def draw_trace(snapshot: StationarySnapshot, scheme: str, h: float) -> Drawing:
    problem = snapshot.spec.problem
    finest = snapshot.spec.estimator(scheme).levels[-1].scheme
    x, times = _trace(problem, finest, h, snapshot.spec.seed), h * np.arange(1, TRACE_STEPS + 1)
    if problem.periodic_domain:
        # Lift the pen where the path leaves at one end and returns at the other.
        wraps = np.flatnonzero(np.abs(np.diff(x)) > np.ptp(problem.periodic_domain) / 2) + 1
        x, times = np.insert(x, wraps, np.nan), np.insert(times, wraps, np.nan)
    drawing = Drawing((0, h * TRACE_STEPS), problem.window)
    drawing.line(times, x, look(scheme).colour, width=1.2)
    return drawing


def draw_histogram(snapshot: StationarySnapshot, scheme: str, h: float) -> Drawing:
    problem, colour = snapshot.spec.problem, look(scheme).colour
    density = snapshot.gibbs.density
    assert density is not None
    exact, sampled = snapshot.exact.get((scheme, h)), snapshot.sampled.get((scheme, h))
    law = exact.probabilities / problem.bin_width if exact else np.full(problem.bins, np.nan)
    shown = sampled and sampled.stable and sampled.length
    seen = sampled.run.histograms[0] / problem.bin_width if sampled and shown else law * np.nan
    top = 1.12 * np.fmax.reduce(np.concatenate([density, law, seen / 1.1]), initial=1e-9)
    drawing = Drawing(problem.window, (0, top))
    edges, heights = stairs(problem.edges, seen)
    drawing.area(edges, 0, heights, colour, 0.35)
    drawing.line(*stairs(problem.edges, law), colour, width=1.5)
    drawing.line(np.linspace(*problem.window, density.size), density, INK)
    return drawing


def shortest_run(snapshot: StationarySnapshot, h: float) -> float:
    return max(_SHORTEST_LENGTH / snapshot.gibbs.gap.value, 16 * h)


def planner_of(snapshot: StationarySnapshot, scheme: str) -> Planner:
    """A scheme's planner, from its exact points, less any h at which the samples blew up."""
    points = [p for p in snapshot.exact.values() if p.scheme in stable_at(snapshot, p.h)]
    return Planner(snapshot.spec.estimator(scheme), points)


def draw_run_errors(snapshot: StationarySnapshot, h: float) -> Drawing:
    keys = [(name, h) for name in stable_at(snapshot, h)]
    points = [p for key in keys if (p := snapshot.exact.get(key)) and p.resolved]
    if not points or not snapshot.gibbs.gap.resolved:
        return Drawing()
    shortest = shortest_run(snapshot, h)
    meetings = [p.law.asymptotic_variance / p.l2.value[0] ** 2 for p in points if p.l2.resolved[0]]
    longest = max(100 * max(meetings, default=1e5 * shortest), 1000 * shortest)
    lengths = np.geomspace(shortest, longest, 60)
    errors = np.array([point.run_error(lengths) for point in points])
    top = 2 * errors.max()
    drawing = Drawing((shortest, longest), (min(errors.min() / 3, top / 110), top), log_y=True)
    for point, error in zip(points, errors, strict=True):
        style = look(point.scheme)
        drawing.line(lengths, error, style.colour)
        if point.l2.resolved[0]:
            drawing.line(drawing.x, point.l2.value.repeat(2), style.colour, "dotted", 1.5)
        if sampled := snapshot.sampled.get((point.scheme, h)):
            for run in sampled.run_errors:
                length = run.steps * h
                drawing.measured(length, run.error, style, f"T = {wording.number(length)}")
    return drawing


def draw_cost(snapshot: StationarySnapshot, target: float, timed: bool) -> Drawing:
    """The least error that each scheme can reach, against what it costs."""
    sampled = list(snapshot.sampled.values())
    top, bottom = max(3e-2, 3 * target), min(1e-4, target / 3)
    priced, ends = {}, []
    for name in snapshot.spec.scheme:
        price = (
            seconds_per_step(sampled, name)
            if timed
            else snapshot.spec.estimator(name).force_evaluations
        )
        planner = planner_of(snapshot, name)
        if price and (plan := planner.plan(target)):
            priced[name] = price, planner
            plans = [planner.plan(error) or plan for error in (top, target, bottom)]
            ends.append([price * each.steps for each in plans])
    if not priced:
        return Drawing()

    starts, at_target, finishes = np.array(ends).T
    right = max(3 * at_target.max(), finishes.min())
    drawing = Drawing((starts.min(), right), (bottom, top), log_y=True)
    drawing.line(drawing.x, [target, target], INK, width=1)
    costs = np.geomspace(*drawing.x, 60)
    for name, (price, planner) in priced.items():
        style = look(name)
        drawing.line(costs, planner.least_error(costs / price, True)[0], style.colour, "dotted")
        drawing.line(costs, planner.least_error(costs / price, False)[0], style.colour)
        for point in (point for point in sampled if point.scheme == name):
            # The theory picks the h to show. Picking the best sample would flatter the scheme.
            steps = np.array([run.steps for run in point.run_errors])
            for run, h in zip(point.run_errors, planner.least_error(steps, False)[1], strict=True):
                if h == point.h:
                    drawing.measured(price * run.steps, run.error, style, f"h = {h:.3g}")
    return drawing


def draw_moments(spec: Spec, moments: dict[str, Moments], variance: bool) -> Drawing:
    """The harmonic case's mean or variance against τ: closed forms, with samples on them."""
    if not moments:
        return Drawing()
    times = next(iter(moments.values())).times
    smooth = np.linspace(0, times[-1], 200)
    sde_mean, sde_variance = sde_moments(spec.start, spec.sigma, smooth)
    sde = sde_variance if variance else sde_mean
    forms = {name: each.variance if variance else each.mean for name, each in moments.items()}
    # An unstable scheme leaves the frame instead of flattening the others.
    reach = 3 * max(np.abs(sde).max(), spec.sigma * (0.0 if variance else 0.05))
    values = np.concatenate([sde, *forms.values()]).clip(-reach, reach)
    margin = 0.08 * max(np.ptp(values), reach / 10)
    drawing = Drawing(time_limits(times), (values.min() - margin, values.max() + margin))
    drawing.line(smooth, sde, INK)
    for name, each in moments.items():
        drawing.line(
            times, forms[name].clip(-100 * reach, 100 * reach), look(name).colour, width=1.5
        )
        sampled = each.sampled_variance if variance else each.sampled_mean
        for i in range(0, times.size, -(-times.size // _MOST_MARKS)):
            drawing.measured(times[i], sampled[[i]], look(name), f"τ = {times[i]:.3g}")
    return drawing
