"""Writes a Python function as a formula, by calling it on symbols that record what is done to them.

As a formula it has exact derivatives, compiles into the kernels, and can be stored in a run file,
which never holds code.
"""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
import scipy.special

from .tokens import MAX_LENGTH, FormulaError

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_OPERATORS = {
    **{"add": (" + ", _SUM), "subtract": (" - ", _SUM), "power": ("^", _POWER)},
    **{"multiply": ("*", _PRODUCT), "divide": ("/", _PRODUCT)},
}
_COMPARISONS = {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="}
# By numpy's names. The formula language has the same, or those on the right.
_FUNCTIONS = {
    **{
        name: name
        for name in [
            "sin",
            "cos",
            "tan",
            "arctan",
            "sinh",
            "cosh",
            "tanh",
            "exp",
            "log",
            "log2",
            "log10",
        ]
    },
    **{"sqrt": "sqrt", "sign": "sign", "erf": "erf", "absolute": "abs", "fabs": "abs"},
    **{"maximum": "max", "fmax": "max", "minimum": "min", "fmin": "min"},
}
_COMPOSITES: dict[str, Callable[..., Any]] = {
    "negative": lambda u: Term(f"-{u.within(_PRODUCT)}", _SUM, u.branches),
    "positive": lambda u: u,
    "square": lambda u: u**2,
    "reciprocal": lambda u: 1 / u,
    "float_power": lambda u, p: u**p,
    "hypot": lambda u, v: np.sqrt(u**2 + v**2),
    "expm1": lambda u: np.exp(u) - 1,
    "log1p": lambda u: np.log(1 + u),
    "logaddexp": lambda u, v: np.log(np.exp(u) + np.exp(v)),
    "erfc": lambda u: 1 - scipy.special.erf(u),
    "bitwise_and": lambda u, v: u * v,
    "logical_and": lambda u, v: u * v,
}
# `math`'s functions take only floats, so the function is given numpy's in their place.
_MATH = {name: getattr(np, name) for name in dir(math) if name[0] != "_" and hasattr(np, name)}
_MATH |= {"erf": scipy.special.erf, "erfc": scipy.special.erfc}
_MOST_CONDITIONS = 6


@dataclass
class _Branches:
    """The answers to give to the function's `if`s, and the conditions that it has asked about."""

    answers: tuple[bool, ...]
    asked: list["Term"]


@dataclass(frozen=True, eq=False)
class Term(np.lib.mixins.NDArrayOperatorsMixin):
    """Part of a formula. Arithmetic and numpy's functions on it give further terms."""

    text: str
    precedence: int
    branches: _Branches

    def __post_init__(self) -> None:
        if len(self.text) > MAX_LENGTH:
            raise FormulaError(f"written out, it is longer than {MAX_LENGTH} characters")

    def within(self, precedence: int) -> str:
        return self.text if self.precedence >= precedence else f"({self.text})"

    def lift(self, value: object) -> "Term":
        value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
        if isinstance(value, Term):
            return value
        if not (isinstance(value, numbers.Real) and math.isfinite(value)):
            raise FormulaError(f"it uses a value that is not one finite number: {value!r:.40}")
        text = "pi" if value == math.pi else repr(float(value)).removesuffix(".0")
        return Term(text, _SUM if "-" in text or "e" in text else _ATOM, self.branches)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **_: object) -> Any:
        """An `out` is ignored: `x += 1` then gives the name a new term."""
        name, terms = ufunc.__name__ if method == "__call__" else method, [*map(self.lift, inputs)]
        if name in _COMPOSITES:
            return _COMPOSITES[name](*terms)
        if name in _OPERATORS:
            sign, level = _OPERATORS[name]
            left, right = terms[0].within(level + (level == _POWER)), terms[1].within(level + 1)
            return Term(left + sign + right, level, self.branches)
        if name in _COMPARISONS:
            text = f"({terms[0].text} {_COMPARISONS[name]} {terms[1].text})"
        elif name in _FUNCTIONS:
            text = f"{_FUNCTIONS[name]}({', '.join(term.text for term in terms)})"
        else:
            raise FormulaError(f"formulas have no {name}")
        return Term(text, _ATOM, self.branches)

    def __array_function__(self, function: Any, _: object, inputs: Any, options: Any) -> Any:
        if function is np.where:
            return _either(*map(self.lift, inputs))
        if function is np.clip and not options:
            return np.minimum(np.maximum(inputs[0], inputs[1]), inputs[2])
        if function is np.polyval:
            return sum(c * self**n if n else c for n, c in enumerate(inputs[0][::-1]) if c)
        raise FormulaError(f"formulas have no {function.__name__}")

    def __bool__(self) -> bool:
        answers, asked = self.branches.answers, self.branches.asked
        asked.append(self)
        if len(asked) > _MOST_CONDITIONS:
            raise FormulaError("it has too many conditions, or a loop that depends on x")
        return answers[len(asked) - 1] if len(asked) <= len(answers) else True


def _either(condition: Term, if_true: Term, if_false: Term) -> Term:
    return condition * if_true + (1 - condition) * if_false


def transcribed(function: Callable[..., object], axes: int) -> str:
    """The function of x, or of x and y, as a formula's text. Raises FormulaError."""
    function = _with_numpy_for_math(function)

    def branch(answers: tuple[bool, ...]) -> Term:
        branches = _Branches(answers, [])
        symbols = [Term(name, _ATOM, branches) for name in "xy"[:axes]]
        value = symbols[0].lift(function(*symbols))
        if len(branches.asked) == len(answers):
            return value
        condition = branches.asked[len(answers)]
        return _either(condition, branch((*answers, True)), branch((*answers, False)))

    try:
        return branch(()).text
    except FormulaError:
        raise
    except Exception as error:
        raise FormulaError(f"it needs real numbers, and raised {type(error).__name__}") from None


def _with_numpy_for_math(function: Any, depth: int = 2) -> Any:
    """A copy whose globals, and those of the functions that it calls, have no `math` in them."""
    # The Python behind numba's and `np.vectorize`'s functions.
    function = getattr(function, "py_func", getattr(function, "pyfunc", function))
    if function is math:
        return SimpleNamespace(**vars(math) | _MATH)
    if getattr(function, "__module__", None) == "math":
        return _MATH.get(function.__name__, function)
    if not (depth and isinstance(function, FunctionType)):
        return function
    code, names = function.__code__, function.__globals__
    used = {n: _with_numpy_for_math(names[n], depth - 1) for n in code.co_names if n in names}
    twin = FunctionType(code, names | used, None, function.__defaults__, function.__closure__)
    twin.__kwdefaults__ = function.__kwdefaults__
    return twin
