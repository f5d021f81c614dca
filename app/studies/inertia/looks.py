"""The usual splittings' colours, and how the measures and the largest steps are written."""

import math

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.studies.inertia.points import TEMPERATURE

from ...components import wording
from ...components.plots.style import borrow_look

USUAL_WORDS = ("BAOAB", "ABOBA", "OBABO", "BAOA")
MEASURES = wording.MEASURES | {TEMPERATURE: "Temperature"}
AXES = {name: f"{text} error of the position" for name, text in wording.MEASURES.items()}
AXES[TEMPERATURE] = "size of the temperature's error"

# BAOAB and OBABO look like the schemes that they become as γ grows.
for _word, _scheme in zip(USUAL_WORDS, ("lm", "heun", "euler", "tamed"), strict=True):
    borrow_look(_word, _scheme)


def step_text(step: Estimate) -> str:
    """The largest step size that `Sweep.largest_step` found, or a bound on it."""
    value, low, high = float(step.value), float(step.low), float(step.high)
    if value > 0 and value != low:
        return f"≈ {value:.3g}" if math.isnan(low) else f"{value:.3g}"
    if low > 0:
        return f"≥ {low:.3g}"
    return f"< {high:.3g}" if high > 0 else "-"
