"""A problem's dynamics and units in words, for headings and labels. All of it is plain text."""

import math
from collections.abc import Callable

from weakerror.engine.model.physical import DIFFUSIVITY, LENGTH, RATE, TIME, Dimension
from weakerror.engine.spec import BaseSpec, Spec

# What each axis measures, by its label. One that is not here has no unit.
_AXES = {
    **dict.fromkeys(("x", "y", "position q", "mean"), LENGTH),
    **dict.fromkeys(("time", "time τ", "step size h", "run length T"), TIME),
    "friction γ": RATE,
}


def unit_of(spec: BaseSpec, dimension: Dimension) -> str:
    """Its symbol after a space, or nothing if the problem has no units."""
    return f" {spec.units.symbol(dimension)}" if isinstance(spec, Spec) and spec.units else ""


def with_unit(label: str, spec: BaseSpec, dimension: Dimension) -> str:
    """A heading or an axis's label, such as "step size h (ps)"."""
    return f"{label} ({unit.strip()})" if (unit := unit_of(spec, dimension)) else label


def axis_label(label: str, spec: BaseSpec) -> str:
    return with_unit(label, spec, _AXES[label]) if label in _AXES else label


def temperature_of(spec: Spec) -> str:
    """The temperature, where σ would not be the way to give it. Otherwise nothing."""
    if not spec.units:
        return "" if spec.diffusion is None else f"β = {spec.beta:.4g}"
    thermal = f"kT = {1 / spec.beta:.4g} {spec.units.energy}"
    return f"T = {spec.units.temperature:g} K ({thermal})" if spec.units.temperature else thermal


def dynamics_of(
    spec: Spec, formula: Callable[[str], str] = str, name: Callable[[str], str] = str
) -> list[str]:
    """A phrase for each way in which it differs from dX = −∇V dt + σ dw on an open domain.

    The user's own text goes through `formula`, or through `name` if it is a table's.
    """
    dynamics, unit, phrases = spec.problem.dynamics, unit_of(spec, DIFFUSIVITY), list[str]()
    if isinstance(spec.diffusion, float):
        phrases.append(f"D = {spec.diffusion:.4g}{unit}")
    elif spec.diffusion_formula:
        phrases.append(f"D = {formula(spec.diffusion_formula)}{unit and f' in{unit}'}")
    elif spec.diffusion:
        phrases.append(f"D from the table {name(spec.diffusion)}")
    if walls := [f"{end:g}" for end in dynamics.bounds if math.isfinite(end)]:
        kind = "reflecting walls" if walls[1:] else "a reflecting wall"
        phrases.append(f"{kind} at {' and '.join(walls)}{unit_of(spec, LENGTH)}")
    phrases += ["uniform increments"] * dynamics.uniform
    if spec.units:
        phrases.append(f"lengths in {spec.units.length} and times in {spec.units.time}")
    return phrases
