"""A problem's dynamics and units in words, for headings and labels. All of it is plain text."""

import math
from collections.abc import Callable

from weakerror.engine.model.physical import DIFFUSIVITY, LENGTH, RATE, TIME, Dimension
from weakerror.engine.specs.spec import BaseSpec, Spec
from weakerror.engine.studies.notes import unit_of as unit_of

AREA = Dimension("a length squared", "0.1 nm^2", (2, 0, 0))
_DENSITY = Dimension("one over a length", "2/nm", (-1, 0, 0))
_MOMENTUM = Dimension("a momentum", "2 amu nm/ps", (-1, 1, 1))
# What each axis measures, by its label. One that is not here has no unit.
_AXES = {
    **dict.fromkeys(("x", "y", "position q", "mean"), LENGTH),
    **dict.fromkeys(("time", "time τ", "step size h", "run length T"), TIME),
    "friction γ": RATE,
    "variance": AREA,
    "density": _DENSITY,
    "momentum p": _MOMENTUM,
}
# The axes in the observable's unit, and whether that is divided by a time.
_OBSERVABLE_AXES = {
    **dict.fromkeys(("|C₀|", "|C₀| and |error/h|", "C₀ as τ → ∞"), True),
    "|error in the mean|": False,
}


def observable_unit(spec: BaseSpec, per_time: bool = False) -> str:
    """The unit of a mean of φ, or `per_time` of C0. A typed formula's is written [φ]."""
    if not (isinstance(spec, Spec) and spec.units):
        return ""
    known = {"x": unit_of(spec, LENGTH), "x^2": unit_of(spec, AREA), "cos(x)": ""}
    unit = known.get(spec.problem.observable.name, " [φ]")
    return unit + unit_of(spec, RATE) if per_time else unit


def with_unit(label: str, spec: BaseSpec, dimension: Dimension) -> str:
    """A heading or an axis's label, such as "step size h (ps)"."""
    return _labelled(label, unit_of(spec, dimension))


def axis_label(label: str, spec: BaseSpec) -> str:
    if label in _OBSERVABLE_AXES:
        return _labelled(label, observable_unit(spec, _OBSERVABLE_AXES[label]))
    return with_unit(label, spec, _AXES[label]) if label in _AXES else label


def _labelled(label: str, unit: str) -> str:
    symbol = f"1{unit}" if unit.startswith("/") else unit.strip()
    return f"{label} ({symbol})" if symbol else label


def subject_of(spec: BaseSpec) -> str:
    """What a figure is of: the potential, the temperature and the dynamics."""
    if not isinstance(spec, Spec):
        return f"{spec.subject}, β = {spec.beta:.4g}"
    potential = spec.problem.potential
    energy = f"V from the table {potential.name}" if potential.table else f"V = {potential.formula}"
    values = [f"{name} = {value:g}" for name, value in spec.param]
    noise = temperature_of(spec) or f"σ = {spec.sigma:.4g}"
    return ", ".join([energy, *values, noise, *dynamics_of(spec)])


def temperature_of(spec: Spec) -> str:
    """The temperature as T, kT or β, if the problem has units or a D. Otherwise empty."""
    if not spec.units:
        return "" if spec.diffusion is None else f"β = {spec.beta:.4g}"
    thermal = f"kT = {1 / spec.beta:.4g} {spec.units.energy}"
    return f"T = {spec.units.temperature:g} K ({thermal})" if spec.units.temperature else thermal


def dynamics_of(
    spec: Spec, formula: Callable[[str], str] = str, name: Callable[[str], str] = str
) -> list[str]:
    """A phrase for each way in which the SDE differs from dX = −∇V dt + σ dw on an open domain.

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
    if dynamics.uniform:
        phrases.append("uniform increments")
    if spec.units:
        phrases.append(f"lengths in {spec.units.length} and times in {spec.units.time}")
    return phrases
