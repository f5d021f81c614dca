"""Reads a potential or an observable that is given as a Python function.

It becomes a formula if it can. A potential that cannot becomes a fine table.
"""

import inspect
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import landscape
from ..arrays import Floats
from ..formulas.formula import read_formula
from ..formulas.tokens import FormulaError
from ..formulas.transcription import transcribed
from ..tables.table import Table
from .fields import SpecError, read_intervals

UserFunction = Callable[..., object]

# Where a formula is compared with its function: both signs at every scale, and no round number.
_PROBES = np.outer([-1.0, 1.0], np.geomspace(1.1e-12, 1.3e12, 241)).ravel()
# A table reaches this many kT above the minimum, beyond which lies under 1e-13 of the Gibbs law.
_HEIGHT = 30
# By the number of axes. A cubic spline through them is good to about 1e-9 and 1e-5 of V's range.
_NODES = {1: 1001, 2: 121}


def formula_from(field: str, function: UserFunction) -> str:
    try:
        return _formula(function, _axes(field, function))
    except FormulaError as error:
        raise SpecError(
            field,
            f"the function cannot be written as a formula, because {error}. Use arithmetic, "
            "comparisons, and the elementary functions of numpy or math.",
        ) from None


def potential_from(
    function: UserFunction,
    beta: float,
    domain: object,
    periodic: bool,
) -> str | Table:
    """A formula's text, or else a table over the period or over the range that paths reach."""
    axes = _axes("potential", function)
    try:
        return _formula(function, axes)
    except FormulaError as error:
        reason = str(error).rstrip(".")
    energy = partial(_values, function, axes)
    given = None if domain is None else read_intervals("domain", domain, axes)
    if periodic:
        spans = given or [(0, 2 * math.pi)] * axes
    else:
        spans = landscape.thermal_box(energy, axes, _HEIGHT / beta) or given or []
    if not spans:
        # If it fails everywhere, its own error says why.
        function(*[1.0] * axes)
        raise SpecError(
            "potential",
            "the function was not found to confine the paths. Give a domain over which to "
            "tabulate it, and add periodic=True if that is its period.",
        )
    lines = [np.linspace(*span, _NODES[axes], endpoint=not periodic) for span in spans]
    points = np.array(np.meshgrid(*lines)).reshape(axes, -1)
    where = " and ".join(f"{low:.4g} to {high:.4g}" for low, high in spans)
    remark = (
        f"The function was tabulated at {points.shape[1]:,} points from {where}. It cannot be "
        f"written as a formula, because {reason}."
    )
    values, periods = energy(points if axes > 1 else points[0]), spans if periodic else ()
    name = getattr(function, "__name__", "function").strip("<>")
    return Table.of(name, *points, values, periods=periods, remarks=[remark])


def _axes(field: str, function: UserFunction) -> int:
    """The function's number of coordinates, which is that of its required arguments."""
    function = getattr(function, "pyfunc", function)
    try:
        parameters = inspect.signature(function).parameters.values()
        needed = [p for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
    except ValueError:
        needed = []
    if (count := getattr(function, "nin", len(needed) or 1)) > 2:
        reason = f"the function takes {count} arguments; give one of x, or of x and y."
        raise SpecError(field, f"{reason} `functools.partial` can fix the others.")
    return count


def _formula(function: UserFunction, axes: int) -> str:
    """The text, once it is seen to give the function's own values. Raises FormulaError."""
    text = transcribed(function, axes)
    points = _PROBES if axes == 1 else np.array([_PROBES, np.roll(_PROBES, 3) * 0.7])
    theirs = _values(function, axes, points)
    with np.errstate(all="ignore"):
        ours = read_formula(text).value(axes, {})(points)
        # A probe is spoilt if rounding alone would move it, as in cos(1e12) or exp(1e-12) − 1.
        spread = np.abs(_values(function, axes, points * (1 + 1e-9)) - theirs)
        agree = np.abs(ours - theirs) <= 1e-9 * np.abs(theirs) + 1e-13 + spread
    if not (usable := np.isfinite(spread)).any() or not agree[usable].all():
        raise FormulaError("it gives other values for symbols than for numbers")
    return text


def _values(function: UserFunction, axes: int, points: Floats) -> Floats:
    """The function's values, taken one point at a time. They are infinite where it fails."""

    def value(*point: float) -> float:
        try:
            number = float(np.asarray(function(*point)).item())
        except (ArithmeticError, ValueError):
            return math.inf
        return math.inf if math.isnan(number) else number

    with np.errstate(all="ignore"):
        return np.vectorize(value, [float])(*(points if axes > 1 else [points]))
