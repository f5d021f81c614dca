"""The schemes that users define: typed as text, or written in Python."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from ..model.formulas.steps import read_step
from ..model.formulas.steps.lines import EXAMPLE, on_one_line
from ..model.formulas.tokens import FormulaError
from ..model.reading.fields import MAX_TEXT_LENGTH, SpecError, find_name, quote, read_number
from .base import Scheme, Step
from .estimators import ESTIMATORS
from .typed import TypedStep

# For a typed step that was given no name.
USUAL_NAME = "mine"
MAX_DEFINITIONS = 4

_SUMMARY = "your own scheme"
_NAME = r"[A-Za-z][A-Za-z0-9_-]{0,23}"
# A step has a colon only in := and in LaTeX's \:, so any other follows a name.
_HEAD = re.compile(r"([^:=]*)(?<!\\):(?!=)")
_BETWEEN = re.compile(rf"[,;\n](?= ?{_NAME} ?:(?!=))")
_LARGEST_LOOKAHEAD = 100


def definitions(given: object) -> dict[str, str]:
    """Each name's step, from `NAME: STEP`, from several of those, or from a mapping."""
    if isinstance(given, Mapping):
        given = [f"{name}: {text}" for name, text in given.items()]
    if not given:
        return {}
    items = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(item, str) and len(item) <= MAX_TEXT_LENGTH for item in items):
        raise SpecError("define", f"give a short text, such as {USUAL_NAME}: {EXAMPLE}.")
    steps: dict[str, str] = {}
    for part in (part for item in map(str, items) if item.strip() for part in _BETWEEN.split(item)):
        head = _HEAD.match(part)
        name = head[1].strip() if head else USUAL_NAME
        if not re.fullmatch(_NAME, name):
            reason = "start with a letter, and use up to 24 letters, digits, - and _."
            raise SpecError("define", f"{quote(name)} cannot be a name; {reason}")
        if taken := find_name("scheme", name, [*ESTIMATORS, *steps]):
            raise SpecError("define", f"{name} already stands for {taken}; choose another name.")
        steps[name] = on_one_line(part[head.end() if head else 0 :])
        if len(steps) > MAX_DEFINITIONS:
            raise SpecError("define", f"at most {MAX_DEFINITIONS} schemes can be defined at once.")
    return steps


def parameters_in(steps: Mapping[str, str], field: str = "define") -> tuple[str, ...]:
    names: set[str] = set()
    for name, text in steps.items():
        with _blamed_on(field, name if len(steps) > 1 else ""):
            names.update(read_step(text).parameters)
    return tuple(sorted(names))


def typed_schemes(
    steps: Mapping[str, str], values: Mapping[str, float], field: str = "define"
) -> list[Scheme]:
    """A scheme for each typed step. `values` must have every parameter that they use."""
    schemes = []
    for name, text in steps.items():
        with _blamed_on(field, name if len(steps) > 1 else ""):
            program = read_step(text)
            if abs(lookahead := program.lookahead(values)) > _LARGEST_LOOKAHEAD:
                raise FormulaError(f"the factor of w_next may be at most {_LARGEST_LOOKAHEAD}.")
        step = TypedStep(text, tuple((each, values[each]) for each in program.parameters))
        schemes.append(
            Scheme(name, name, _SUMMARY, step, lookahead=lookahead, smooth=program.smooth)
        )
    return schemes


@contextmanager
def _blamed_on(field: str, name: str) -> Iterator[None]:
    """Report a fault in a step's text as one of this setting, and of the scheme `name` if given."""
    try:
        yield
    except FormulaError as error:
        raise SpecError(field, f"in {name}, {error}" if name else str(error)) from None


def define_scheme(name: str, step: Step, *, lookahead: float = 0.0) -> Scheme:
    """Make a scheme from a Python function, to give to any study as `scheme`.

    Parameters
    ----------
    name : str
        What results and plots call it.
    step : callable
        ``step(x, force, h, noise)`` returns the next x. `force` is a function of the position,
        and `noise` is the increment σ√h ξ. It runs on arrays and is also compiled, so it may use
        arithmetic, comparisons, `numpy.where` and numpy's elementary functions, but no `if` on a
        position.
    lookahead : float, optional
        If this is θ, x is a hidden state, and the position is x plus θ times the next increment.

    Returns
    -------
    Scheme
        With its orders, which are derived from the step's Taylor series.

    Examples
    --------
    >>> import weakerror
    >>> def step(x, force, h, noise):
    ...     return x + h * force(x + noise / 2) + noise
    >>> weakerror.define_scheme("like-lm", step, lookahead=0.5).long_time_order
    2
    """
    if not re.fullmatch(r"\w[\w .+-]{0,39}", name):
        raise SpecError("name", "use 1 to 40 letters, digits, spaces and . + - _")
    x = np.linspace(-1, 1, 5)
    try:
        moved = step(x.copy(), lambda at: -at, 0.01, x / 10)
    except (TypeError, ValueError) as error:
        raise SpecError(
            "step",
            f"step(x, force, h, kick) failed on arrays ({error}). Use numpy's functions, and "
            "np.where instead of `if`.",
        ) from error
    if np.shape(moved) != x.shape or not np.isfinite(moved).all():
        raise SpecError("step", "it must return the next x, finite and in the shape of x.")
    return Scheme(
        name=name,
        label=name,
        summary=_SUMMARY,
        # The copy lets a step write `x += ...` without altering the solver's grid.
        step=lambda x, force, h, increment: step(x + 0 * increment, force, h, increment),
        lookahead=read_number("lookahead", lookahead, 0, 1),
    )
