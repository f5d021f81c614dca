"""The box: its radial distribution function, and the errors in that and in the temperature."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.analysis.fits import NO_SWEEP, Sweep
from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.rounding import round_significant
from weakerror.engine.studies.particles.points import ParticlePoint
from weakerror.engine.studies.particles.spec import ParticleSpec
from weakerror.engine.studies.particles.sweep import ParticleSweep

from ...components.plots.drawing import Drawing, decade_limits, time_limits
from ...components.plots.style import INK, look
from ...components.plots.sweeps import draw_noise_floor, draw_sweep, mark_unstable, order_frame

# The largest r drawn, in box sides. Beyond it only the corners are left, with too few pairs.
_DRAWN_REACH = 0.75
# How far a curve may reach from the middle of its lane, which is one high.
_LANE = 0.46
# The height of a line of text, as a share of the frame's.
_LINE_OF_TEXT = 0.08
_LOWEST = 1e-9


def drawn_bins(spec: ParticleSpec) -> slice:
    return slice(max(1, round(_DRAWN_REACH * spec.bins)))


def draw_rdf(spec: ParticleSpec, sweep: ParticleSweep | None, h: float) -> Drawing:
    curves = {look(p.scheme).colour: p.rdf for p in _at(sweep, h)}
    base = sweep.points[spec.scheme[0], h].baseline if sweep else None
    if base and base.measurable:
        curves = {INK: base.rdf} | curves
    # The innermost shells are so small that a few pairs there make a wide band.
    top = np.fmax.reduce(_joined(spec, [rdf.value for rdf in curves.values()]), initial=1.5)
    return _bands(spec, (0, np.ceil(2.1 * top) / 2), curves, level=1)


def draw_difference(spec: ParticleSpec, sweep: ParticleSweep | None, h: float) -> Drawing:
    curves = {look(p.scheme).colour: p.difference for p in _at(sweep, h)}
    ends = _joined(spec, [end for curve in curves.values() for end in (curve.low, curve.high)])
    # A power of two, so that the axis holds still while the samples settle.
    extent = 2 ** np.ceil(np.log2(np.fmax.reduce(np.abs(ends), initial=1e-3 if curves else 1)))
    return _bands(spec, (-extent, extent), curves, level=0)


def draw_lanes(spec: ParticleSpec, sweep: ParticleSweep | None, h: float) -> Drawing:
    """The differences one above another, as on one axis the largest would flatten the rest."""
    drawing = _frame(spec, (0, len(spec.scheme)))
    differences = {point.scheme: point.difference for point in _at(sweep, h)}
    end = _reach(spec)
    for place, name in enumerate(reversed(spec.scheme)):
        middle, style, scale = place + 0.5, look(name), ""
        drawing.line([0, end], [middle, middle], INK, "dotted", 1)
        if name in differences:
            value, low, high = astuple(differences[name])
            extent = _rounded_up(np.fmax.reduce(np.abs(_joined(spec, [low, high])), initial=1e-6))
            rows = middle + np.array([value, low, high]) * (_LANE / extent)
            _band(drawing, spec, Estimate(*rows), style.colour)
            bracket = end * np.array([0.99, 1, 1, 0.99])
            drawing.line(bracket, middle + _LANE * np.array([1, 1, -1, -1]), INK, width=1)
            scale = f"±{extent:g}"
        elif sweep and not sweep.points[name, h].stable:
            scale = "unstable"
        drawing.label(1.02 * end, middle, style.label, "left", style.colour)
        drawing.label(1.02 * end, middle - _LINE_OF_TEXT * len(spec.scheme), scale, "left")
    return drawing


def draw_temperature(spec: ParticleSpec, sweep: ParticleSweep | None, h: float | None) -> Drawing:
    points = _every(sweep)
    sizes = [point.temperature_error.magnitude() for point in points]
    drawing = order_frame(spec.h, _limits(sizes, 1e-4, usual_top=1), 1)
    drawing.cursor(h)
    if sweep:
        for name in spec.scheme:
            signed = [point.temperature_error[0] for point in sweep.of_scheme(name)]
            draw_sweep(drawing, name, NO_SWEEP, Sweep.of(sorted(spec.h), signed))
    mark_unstable(drawing, points)
    return drawing


def draw_l2(spec: ParticleSpec, sweep: ParticleSweep | None, h: float | None) -> Drawing:
    points = _every(sweep)
    drawing = order_frame(spec.h, _l2_limits(points), 1)
    draw_noise_floor(drawing, spec.h, [(point.h, point.l2) for point in points])
    drawing.cursor(h)
    for name in spec.scheme:
        draw_sweep(drawing, name, NO_SWEEP, sweep.l2_sweep(name) if sweep else NO_SWEEP)
    mark_unstable(drawing, points)
    return drawing


def force_rates(spec: ParticleSpec, scheme: str) -> Floats:
    """Force evaluations in a unit of time, by increasing h."""
    return max(1, spec.scheme_named(scheme).force_evaluations) / np.sort(spec.h)


def force_ticks(spec: ParticleSpec) -> list[float]:
    rates = np.concatenate([force_rates(spec, name) for name in spec.scheme])
    return sorted(
        {round_significant(rate, 2) for rate in np.geomspace(rates.min(), rates.max(), 5)}
    )


def draw_cost(spec: ParticleSpec, sweep: ParticleSweep | None) -> Drawing:
    points, rates = _every(sweep), {name: force_rates(spec, name) for name in spec.scheme}
    least, most = np.min([*rates.values()]), np.max([*rates.values()])
    drawing = Drawing((least / 1.08, most * 1.08), _l2_limits(points), log_y=True)
    for name in spec.scheme:
        errors = Sweep(rates[name], sweep.l2_sweep(name).errors) if sweep else NO_SWEEP
        draw_sweep(drawing, name, NO_SWEEP, errors, "forces")
    order = sorted(spec.h)
    mark_unstable(drawing, points, lambda name, h: rates[name][order.index(h)])
    return drawing


def _l2_limits(points: Sequence[ParticlePoint]) -> tuple[float, float]:
    return _limits([point.l2 for point in points], 5e-5, usual_top=0.1)


def _limits(sizes: Sequence[Estimate], floor: float, usual_top: float) -> tuple[float, float]:
    """Log-axis limits. The bottom drops by half decades, to leave room under the lowest mark."""
    marks = [size.value[0] if size.excludes_zero[0] else size.high[0] for size in sizes]
    lowest = max(np.fmin.reduce(marks, initial=1) / 3, _LOWEST)
    return decade_limits(sizes, min(floor, 10 ** (np.floor(2 * np.log10(lowest)) / 2)), usual_top)


def _every(sweep: ParticleSweep | None) -> list[ParticlePoint]:
    return list(sweep.points.values()) if sweep else []


def _at(sweep: ParticleSweep | None, h: float) -> list[ParticlePoint]:
    return [point for point in _every(sweep) if point.h == h and point.measurable]


def _joined(spec: ParticleSpec, rows: Sequence[Floats]) -> Floats:
    return np.concatenate([[np.nan], *(row[drawn_bins(spec)] for row in rows)])


def _bands(
    spec: ParticleSpec, limits: tuple[float, float], curves: dict[str, Estimate], level: float
) -> Drawing:
    drawing = _frame(spec, limits)
    drawing.line([0, _reach(spec)], [level, level], INK, "dotted", 1)
    for colour, curve in curves.items():
        _band(drawing, spec, curve, colour)
    return drawing


def _frame(spec: ParticleSpec, limits: tuple[float, float]) -> Drawing:
    return Drawing(time_limits([_reach(spec)], [*spec.scheme, "unstable"]), limits)


def _reach(spec: ParticleSpec) -> float:
    return float(spec.system.edges[drawn_bins(spec).stop])


def _band(drawing: Drawing, spec: ParticleSpec, curve: Estimate, colour: str) -> None:
    r, drawn = spec.system.centres[drawn_bins(spec)], curve[drawn_bins(spec)]
    drawing.area(r, drawn.low, drawn.high, colour, 0.22)
    drawing.line(r, drawn.value, colour, width=1.5)


def _rounded_up(size: float) -> float:
    """Round up to one digit, so that a scale holds still while the samples settle."""
    unit = 10 ** np.floor(np.log10(size))
    return round_significant(np.ceil(size / unit) * unit, 1)
