"""The bias against h under its tolerance, and C0 against τ."""

import math

import numpy as np

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.analysis.fits import NO_SWEEP, Sweep
from weakerror.engine.model.arrays import Floats
from weakerror.engine.studies.advise.findings import Advice, Findings

from ...components.plots.drawing import Drawing, time_limits
from ...components.plots.style import INK, look
from ...components.plots.sweeps import draw_sweep, step_ticks

BIAS_KEY = {
    "bar": "bias, with 95% interval",
    "bound": "upper bound: not yet resolved",
    "dotted": "the most that it can be",
    "dashed": "tolerance",
}


def sweep_of(findings: Findings, name: str, column: int) -> Sweep:
    """One observable's errors at the step sizes that the result has."""
    errors = {
        float(bias.step_sizes[level]): bias.errors[level][column]
        for bias in findings.of_scheme(name)
        for level in range(findings.spec.reported_levels)
    }
    return Sweep.of(sorted(errors), [errors[h] for h in sorted(errors)]) if errors else NO_SWEEP


def draw_bias(
    findings: Findings, column: int, tolerance: float, advice: dict[str, Advice]
) -> Drawing:
    """The bias against h, under the tolerance, with a stem at each recommended h in view."""
    if not findings.biases:
        return Drawing()
    sizes = np.concatenate([bias.step_sizes for bias in findings.biases.values()])
    # A decade below the smallest h that was run. It holds still while the tolerance is dragged.
    left, right = sizes.min() / 10, sizes.max() * 1.3
    sweeps = {name: sweep_of(findings, name, column) for name in findings.spec.scheme}
    heights = np.concatenate([each.errors.magnitude().high for each in sweeps.values()])
    drawing = Drawing((left, right), _decades([*heights, tolerance], 3), log_y=True)
    for name, sweep in sweeps.items():
        style, h = look(name), np.geomspace(left, sizes.max(), 120)
        if bounds := [bias.bound(h)[:, column] for bias in findings.of_scheme(name)]:
            drawing.line(h, np.fmin.reduce(bounds), style.colour, "dotted", 1.5)
        draw_sweep(drawing, name, NO_SWEEP, sweep)
        if (chosen := advice[name].h) > left:
            drawing.line([chosen, chosen], [drawing.y[0], tolerance], style.colour, width=1)
        for bias in findings.of_scheme(name):
            for blown in bias.step_sizes[~bias.stable]:
                note = f"{style.label}, h = {blown:g}: unstable"
                drawing.cross(blown, drawing.y[1] / 1.3, style.colour, note)
    if 0 < tolerance < math.inf:
        drawing.line(drawing.x, [tolerance, tolerance], INK, "dashed")
        drawing.label_along(drawing.x, [tolerance, tolerance], "tolerance")
    return drawing


def ticks_of(drawing: Drawing) -> list[float]:
    return step_ticks(np.geomspace(*drawing.x, 9).tolist())


def c0_of(findings: Findings, name: str, column: int) -> Estimate:
    c0 = findings.decays[name].c0
    return Estimate(c0.value[:, column], c0.low[:, column], c0.high[:, column])


def draw_decay(findings: Findings, column: int) -> Drawing:
    curves = {name: c0_of(findings, name, column) for name in findings.decays}
    heights = np.concatenate([[np.nan], *(each.magnitude().high for each in curves.values())])
    if not (heights > 0).any():
        return Drawing()
    end = max(decay.times[-1] for decay in findings.decays.values())
    drawing = Drawing(time_limits([end]), _decades(heights, 3), log_y=True)
    for name, c0 in curves.items():
        drawing.samples(findings.decays[name].times, c0, look(name), "τ")
    return drawing


def _decades(heights: Floats | list[float], fewest: int) -> tuple[float, float]:
    """Log-axis limits at whole decades, so that the axis holds still while the samples settle."""
    powers = [math.log10(height) for height in heights if 0 < height < math.inf] or [0.0]
    top = math.ceil(max(powers) + 0.15)
    return 10.0 ** max(min(math.floor(min(powers) - 0.15), top - fewest), top - 12), 10.0**top
