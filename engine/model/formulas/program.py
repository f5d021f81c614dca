"""Expressions as a list of numpy operations, which runs on arrays and on traced numbers alike."""

import math
import operator
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import mpmath
import numpy as np
import sympy

from ..arrays import Number, whole_power
from .functions import Expression, cos, cosh, erf, exp, power, sin, sinh, tan, tanh

X, Y = sympy.Symbol("x"), sympy.Symbol("y")


OPERATIONS: dict[type, Callable[..., Number]] = {
    sympy.Add: lambda *terms: reduce(operator.add, terms),
    sympy.Mul: lambda *factors: reduce(operator.mul, factors),
    sympy.Pow: whole_power,
}
_DIGITS = 50
# These take a time that grows with their last argument.
_COSTLY = {exp, cosh, sinh, tanh, sin, cos, tan, erf, power}
_LARGEST_ARGUMENT = 1e12
# mpmath's precision is one setting for the whole process.
_MPMATH_LOCK = threading.Lock()


class Program:
    """`program(position, *parameters)`. Several expressions give one value per axis."""

    def __init__(self, expressions: Sequence[Expression], axes: int, names: Sequence[str]) -> None:
        self._identity = tuple(expressions), axes, tuple(names)
        self._axes = axes
        inputs = [*(X, Y)[:axes], *map(sympy.Symbol, names)]
        # A repeated subexpression keeps its slot, and so is computed once.
        self._slots = {symbol: slot for slot, symbol in enumerate(inputs)}
        self._steps: list[tuple[Callable[..., Number], list[int]]] = []
        self._outputs = [(self._slot_of(e), not e.has(X, Y)) for e in expressions]

    @classmethod
    def constant(cls, expression: Expression) -> float:
        return float(cls([expression], 1, ())(0.0))

    @property
    def size(self) -> int:
        """About how many operations it takes."""
        return sum(len(operands) for _, operands in self._steps)

    def __call__(self, position: Number, *parameters: Number) -> Number:
        values: list[Number] = [*(position if self._axes > 1 else [position]), *parameters]
        with np.errstate(all="ignore"):
            for operation, operands in self._steps:
                value = operation(*(values[slot] for slot in operands))
                # A numpy scalar would widen float32 arrays, as a Python float does not.
                values.append(float(value) if isinstance(value, np.generic) else value)
            # Adding zero gives a constant the position's shape.
            zero = 0 * values[0]
            results = [
                values[slot] + zero if flat else values[slot] for slot, flat in self._outputs
            ]
        return np.stack(results) if len(results) > 1 else results[0]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Program) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def _slot_of(self, node: Expression) -> int:
        if node not in self._slots:
            operands = [self._slot_of(argument) for argument in node.args]
            if node.args:
                operation = OPERATIONS.get(node.func) or node.evaluate
            else:
                operation = (float(node) if node.is_real else np.nan).__float__
            self._steps.append((operation, operands))
            self._slots[node] = len(self._slots)
        return self._slots[node]


def precisely(expression: Expression, values: Mapping[str, float]) -> float:
    """Its values at one point, to 50 digits and with no overflow. NaN if they are not real."""
    known = {sympy.Symbol(name): mpmath.mpf(value) for name, value in values.items()}

    def value_of(node: Expression) -> Number:
        if node not in known:
            given = [value_of(argument) for argument in node.args]
            if not given:
                known[node] = mpmath.mpmathify(node.evalf(_DIGITS))
            elif node.func in OPERATIONS:
                known[node] = given[0] ** given[1] if node.is_Pow else OPERATIONS[node.func](*given)
            elif node.func in _COSTLY and abs(given[-1]) > _LARGEST_ARGUMENT:
                raise OverflowError
            else:
                known[node] = node.precise(*given)
        return known[node]

    try:
        with _MPMATH_LOCK, mpmath.workdps(_DIGITS):
            return float(value_of(expression))
    except (ArithmeticError, TypeError):
        return math.nan
