"""The finite-time drawings: the error against τ and against h, and C0."""

import numpy as np

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.model.arrays import Floats
from weakerror.engine.studies.transient.curves import Curve, OrderStudy
from weakerror.engine.studies.transient.theory import decay_rate, decays_visibly, first_order_error
from weakerror.engine.studies.transient.work import TransientSnapshot

from ...components.plots.drawing import Drawing, error_limits, log_limits, time_limits
from ...components.plots.style import INK, look
from ...components.plots.sweeps import draw_sweep, order_frame

# The guide line at the spectral gap's rate lies this factor below the curve of C0.
_BESIDE = 12
# The number of markers along an exact line. More would hide it.
_MARKS = 14
# The most decades that the plot of C0 spans.
_DECADES = 6
# A decay is steady if its rates over the last sixth and the last third are within this share.
_STEADY = 0.12


def draw_against_time(snapshot: TransientSnapshot, measure: str) -> Drawing:
    exact, sampled = snapshot.exact_at(snapshot.h), snapshot.sampled_at(snapshot.h)
    times, limits = snapshot.times, error_limits(exact, sampled, measure)
    drawing = Drawing(time_limits(times, snapshot.spec.scheme), limits, log_y=True)

    if sampled:
        drawing.noise(times, np.fmin.reduce([curve.error(measure).noise for curve in sampled]))
    for curve in exact:
        colour = look(curve.scheme).colour
        drawing.exact(times, curve.error(measure), colour)
        if theory := snapshot.theory.get(curve.scheme):
            drawing.exact(times, first_order_error(theory, curve, measure), colour, "dashed")
    for samples in sampled:
        drawing.samples(times, samples.error(measure), look(samples.scheme), "τ", _MARKS)
    curves: list[Curve] = [*sampled, *exact]
    _name(drawing, {curve.scheme: curve.error(measure) for curve in curves})
    return drawing


def draw_against_h(
    snapshot: TransientSnapshot, study: OrderStudy, measure: str, time: float
) -> Drawing:
    # The frame holds every common time, so the lines move in it as the playhead does.
    every_time = [
        curve.error(measure)[np.searchsorted(curve.times, study.times)]
        for curve in snapshot.exact.values()
    ]
    power = 1 if measure == "l2" else 2
    drawing = order_frame(snapshot.spec.h, log_limits(every_time, 4**power), power)
    for name in snapshot.spec.scheme:
        at = name, time, measure
        draw_sweep(drawing, name, study.exact(*at), study.sampled(*at))
    return drawing


def first_order_schemes(snapshot: TransientSnapshot) -> list[str]:
    return [
        name
        for name in snapshot.theory
        if snapshot.spec.scheme_named(name).finite_time_order in (1, None)
    ]


def draw_coefficient(snapshot: TransientSnapshot, terms: bool, errors: bool) -> Drawing:
    """C0, and if asked its two `terms` and the `errors` over h, which tend to it."""

    def over_h(curve: Curve) -> Estimate:
        return curve.observable_error.scaled(1 / curve.h)

    times, h = snapshot.times, snapshot.h
    theories = {name: snapshot.theory[name] for name in first_order_schemes(snapshot)}
    sizes = {name: theory.size(theory.c0) for name, theory in theories.items()}
    exact = {c.scheme: over_h(c).magnitude() for c in snapshot.exact_at(h) if errors}
    sampled = {c.scheme: over_h(c) for c in snapshot.sampled_at(h) if errors}
    floors = [error.margin for error in sampled.values()]
    for name, theory in theories.items():
        if not errors and (richardson := snapshot.sampled_coefficient(name, h)):
            floors.append((c0 := richardson.at(times)).margin)
            sampled[name] = c0.scaled(np.where(richardson.holds(theory), 1, np.nan))
    limits = log_limits([*sizes.values(), *exact.values()], 3, decades=_DECADES)
    drawing = Drawing(time_limits(times, exact or sizes), (limits[0], 2 * limits[1]), log_y=True)

    if floors:
        drawing.noise(times, np.fmin.reduce(floors))
    for name, theory in theories.items():
        colour = look(name).colour
        drawing.exact(times, sizes[name], colour, "dashed" if errors else "solid")
        # Without a start-up term, the integral is all of C0 and is drawn already.
        if terms and snapshot.spec.scheme_named(name).lookahead:
            drawing.exact(times, theory.size(theory.integral_term), colour, "dotted")
            drawing.exact(times, theory.size(theory.startup_term), colour, "dashdot")
    for name, error in exact.items():
        drawing.exact(times, error, look(name).colour)
    for name, estimate in sampled.items():
        drawing.samples(times, estimate, look(name), "τ", _MARKS)
    _name(drawing, exact or sizes)
    if not (terms or errors) and (guide := gap_guide(snapshot)) is not None:
        drawing.line(guide[0], guide[1], INK, "dotted", 1.5)
    return drawing


def visible_decay_rate(snapshot: TransientSnapshot, name: str) -> float | None:
    """C0's fitted decay rate. None if it is unsteady, or if theory says that C0 levels off."""
    theory, lasts = snapshot.theory[name], snapshot.spec.scheme_named(name).long_time_order == 1
    rate, latest = decay_rate(theory), decay_rate(theory, later_half=True)
    if lasts or not (rate and latest and decays_visibly(rate, snapshot.times[-1])):
        return None
    return rate if abs(latest / rate - 1) < _STEADY else None


def gap_guide(snapshot: TransientSnapshot) -> Floats | None:
    """The times and the heights of the ends of exp(−λτ), beside the last C0 that decays."""
    gap, times = snapshot.gap, snapshot.times
    for name in reversed(first_order_schemes(snapshot)) if gap and gap.resolved else ():
        assert gap
        if visible_decay_rate(snapshot, name):
            ends = np.array([0.1, 0.55]) * min(times[-1], _DECADES * np.log(10) / gap.value)
            start = np.abs(snapshot.theory[name].c0[times >= ends[0]]).max() / _BESIDE
            return np.array([ends, start * np.exp(-gap.value * (ends - ends[0]))])
    return None


def _name(drawing: Drawing, sizes: dict[str, Estimate]) -> None:
    ends = []
    for name, size in sizes.items():
        if (drawn := np.flatnonzero(size.resolved)).size:
            ends.append((drawing.x[1], size.value[drawn[-1]], look(name)))
    drawing.name_lines(ends, "right")
