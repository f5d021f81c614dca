"""The error against h, C0 against τ, and its plateau against a parameter."""

import math

import numpy as np

from weakerror.engine.model.physical import TIME
from weakerror.engine.schemes.series.operators import written
from weakerror.engine.studies.scheme.work import SchemeSnapshot

from ...components import wording
from ...components.dynamics import unit_of
from ...components.plots.drawing import Drawing, Limits, log_limits, time_limits
from ...components.plots.style import INK, look
from ...components.plots.sweeps import mark_unstable, order_frame

PLATEAU_AXIS = "C₀ as τ → ∞"
# The studied scheme is a wide, pale track under the others, so that it shows where they coincide.
_OPACITY, _WIDTH = "80", 7


def error_axis(snapshot: SchemeSnapshot, long: bool) -> str:
    time = f"τ = {snapshot.spec.time:g}{unit_of(snapshot.spec, TIME)}"
    return "L2 error in the long run" if long else f"L2 error at {time}"


def draw_errors(snapshot: SchemeSnapshot, long: bool) -> Drawing:
    spec = snapshot.spec
    sweeps = {name: snapshot.sweep(name, long) for name in reversed(spec.scheme)}
    limits = log_limits([sweep.errors for sweep in sweeps.values()], 5)
    drawing = order_frame(spec.h, limits, 1, margin=0.33)
    for name, sweep in sweeps.items():
        heights = np.where(sweep.errors.resolved, sweep.errors.value, np.nan)
        _line(drawing, snapshot, name, sweep.step_sizes, heights)
        for h, height in zip(sweep.step_sizes, heights, strict=True):
            note = f"{look(name).label}, h = {h:.3g}: {wording.number(height, 3)}"
            drawing.mark(h, height, look(name), note)
    if long:
        mark_unstable(drawing, list(snapshot.late.values()))
    return drawing


def draw_coefficient(snapshot: SchemeSnapshot) -> Drawing:
    names = [name for name in reversed(snapshot.spec.scheme) if name in snapshot.theory]
    sizes = {name: snapshot.theory[name].size(snapshot.theory[name].c0) for name in names}
    times = snapshot.spec.times
    drawing = Drawing(time_limits(times), log_limits(sizes.values(), 2, decades=5), log_y=True)
    for name, size in sizes.items():
        _line(drawing, snapshot, name, times, np.where(size.resolved, size.value, np.nan))
    return drawing


def span_of(snapshot: SchemeSnapshot, name: str) -> Limits:
    """A parameter's axis: whole numbers enclosing 0, 1, its value and any that raises an order."""
    rises = snapshot.scans[name].rises if name in snapshot.scans else ()
    held = [0, 1, snapshot.spec.scheme_values[name], *(rise.value for rise in rises)]
    return math.floor(min(held)), math.ceil(max(held))


def draw_plateaus(snapshot: SchemeSnapshot, name: str) -> Drawing:
    scan, (low, high) = snapshot.scans[name], span_of(snapshot, name)
    shown = (scan.values >= low) & (scan.values <= high)
    x, y = scan.values[shown], scan.plateaus.value[shown]
    # Draw errors that are only rounding as zero.
    y = np.where(scan.plateaus.excludes_zero[shown], y, 0 * y)
    bottom, top = np.fmin.reduce(y, initial=0), np.fmax.reduce(y, initial=0)
    room, edge = 0.12 * (top - bottom or 1), 0.02 * (high - low)
    drawing = Drawing((low - edge, high + edge), (bottom - room, top + room))
    style, value = look(snapshot.spec.studied_scheme.name), snapshot.spec.scheme_values[name]
    drawing.line(drawing.x, [0, 0], INK, width=1)
    drawing.line(x, y, style.colour, width=3)
    for rise in scan.rises:
        drawing.line([rise.value] * 2, drawing.y, INK, "dotted", 1.5)
        drawing.label_along([rise.value] * 2, [top, bottom], written(rise.value))
    if snapshot.plateau:
        height = float(snapshot.plateau.value)
        drawing.mark(value, height, style, f"{value:g}: {wording.number(height, 3)}")
    return drawing


def _line(
    drawing: Drawing, snapshot: SchemeSnapshot, name: str, x: np.ndarray, y: np.ndarray
) -> None:
    if name == snapshot.spec.studied_scheme.name:
        drawing.line(x, y, look(name).colour + _OPACITY, width=_WIDTH)
    else:
        drawing.line(x, y, look(name).colour)
