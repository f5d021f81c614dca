"""A formula once it has been read: its value, its derivatives, and where it is undefined."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy
from sympy.printing.mathml import mathml

from ..arrays import Floats, Function
from ..functions import Parametric
from ..landscape import Interval, lowest_point, mesh, sign_changes
from . import functions
from .functions import Expression
from .parser import parse
from .program import Program, X, Y, precisely
from .stable import stable
from .tokens import FormulaError

MAX_OPERATIONS = 600
_MOST_SINGULAR_POINTS = 12
# Past this size, two more derivatives would take seconds, and finite differences stand in.
_MOST_OPERATIONS_TO_DIFFERENTIATE = 80


@dataclass(frozen=True)
class Formula:
    expression: Expression

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return tuple(sorted(symbol.name for symbol in self.expression.free_symbols - {X, Y}))

    @property
    def axes(self) -> int:
        """Its number of coordinates: 0 for a constant, 1 with x alone, and 2 if y appears."""
        return 2 if self.expression.has(Y) else int(self.expression.has(X))

    @property
    def in_pieces(self) -> bool:
        return bool(self.expression.atoms(functions.maximum, functions.minimum, functions.step))

    @cached_property
    def mathml(self) -> str:
        def shown(node: Expression) -> Expression:
            arguments = [shown(argument) for argument in node.args]
            if node.is_Pow or isinstance(node, functions.power):
                if isinstance(arguments[0], functions.exp):
                    # Two superscripts in a row would read as one.
                    arguments[0] = sympy.Function("exp")(*arguments[0].args)
                return sympy.Pow(*arguments, evaluate=False)
            return node.func(*arguments, evaluate=False) if arguments else node

        markup = mathml(shown(self.expression), printer="presentation")
        markup = re.sub(r"&InvisibleTimes;(?=</mo>(?:<m(?:sup|row|frac)>)*<mn>)", "·", markup)
        return '<math displaystyle="true">' + markup.replace("<mo>-</mo>", "<mo>−</mo>") + "</math>"

    def value(self, axes: int, values: Mapping[str, float]) -> Function:
        return self._bound([self._stable], axes, values)

    def force(self, axes: int, values: Mapping[str, float]) -> Function:
        if _program(self._plain_force[:axes], axes, self.parameters).size > MAX_OPERATIONS:
            raise FormulaError(f"its force takes over {MAX_OPERATIONS} operations. Simplify it.")
        return self._bound(self._force[:axes], axes, values)

    def slope(self, values: Mapping[str, float]) -> Function:
        """Its derivative, in one dimension."""
        self.force(1, values)
        return self._bound([-self._force[0]], 1, values)

    def force_derivatives(self, values: Mapping[str, float]) -> tuple[Function, Function] | None:
        """a′ and a″, in one dimension."""
        if _program(self._force[:1], 1, self.parameters).size > _MOST_OPERATIONS_TO_DIFFERENTIATE:
            return None
        slope, curvature = (self._bound([e], 1, values) for e in self._force_derivatives)
        return slope, curvature

    def is_smooth(self, spans: Sequence[Interval], values: Mapping[str, float]) -> bool:
        """Whether it keeps to one piece, and under no fractional power reaches zero, in `spans`."""
        bases = [base for base, p in self._powers(self._stable, values) if p % 1]
        return not any(self._zeros_of(e, spans, values) for e in [*self._switches, *bases])

    def seams(self, spans: Sequence[Interval], values: Mapping[str, float]) -> list[Floats]:
        """Points a hair to one side of where two pieces meet, and those to the other side."""
        crossings = [
            sign_changes(self._bound([e], len(spans), values), spans) for e in self._switches
        ]
        nowhere = mesh(spans, 1)[..., :0]
        return [
            np.concatenate([nowhere, *(pair[n] for pair in crossings)], axis=-1) for n in (0, 1)
        ]

    def precise_values(self, points: Floats, values: Mapping[str, float]) -> Floats:
        """Its value, and then its force along each axis, as typed and to 50 digits. It is slow."""
        places = np.atleast_2d(points)
        rows = self.expression, *self._plain_force[: len(places)]
        given = [{**values, **dict(zip("xy", place, strict=False))} for place in places.T]
        return np.array([[precisely(row, each) for each in given] for row in rows])

    def undefined_at(
        self, spans: Sequence[Interval], values: Mapping[str, float], force: bool = False
    ) -> Iterator[list[float]]:
        """Points of `spans` where the formula, or its force, is not a number."""
        axes, points = len(spans), mesh(spans)
        for expression in self._force[:axes] if force else [self._stable]:
            # A pole can lie between the points of any mesh, so look for the zero that makes it.
            for denominator in self._denominators(expression, values) if axes == 1 else ():
                yield from self._zeros_of(denominator, spans, values)
            evaluated = self._bound([expression], axes, values)(points)
            bad = np.atleast_2d(points)[:, np.isnan(evaluated) | (evaluated == -np.inf)]
            yield from bad.T[np.abs(bad).sum(axis=0).argsort(kind="stable")].tolist()

    def singular_points(
        self, spans: Sequence[Interval], values: Mapping[str, float]
    ) -> list[tuple[float, ...]]:
        """Where a denominator or a logarithm's argument vanishes. At most a few are given."""
        parts = self._stable, *self._force[: len(spans)]
        below = dict.fromkeys(each for part in parts for each in self._denominators(part, values))
        zeros = (zero for each in below for zero in self._zeros_of(each, spans, values))
        # Rounded, so that two ways to one point agree, and a round number is met exactly.
        digits = (10 if len(spans) == 1 else 6) - math.ceil(math.log10(spans[0][1] - spans[0][0]))
        distinct = dict.fromkeys(tuple(round(c, digits) + 0.0 for c in zero) for zero in zeros)
        return sorted(distinct, key=lambda point: math.hypot(*point))[:_MOST_SINGULAR_POINTS]

    @cached_property
    def _stable(self) -> Expression:
        return stable(self.expression)

    @cached_property
    def _switches(self) -> list[Expression]:
        """Expressions that change sign where the formula goes over to another piece."""
        ones = self._stable.atoms(functions.absolute, functions.sign, functions.step)
        twos = self._stable.atoms(functions.maximum, functions.minimum)
        return [node.args[0] for node in ones] + [node.args[0] - node.args[1] for node in twos]

    @cached_property
    def _plain_force(self) -> tuple[Expression, ...]:
        return tuple(-self.expression.diff(variable) for variable in (X, Y))

    @cached_property
    def _force(self) -> tuple[Expression, ...]:
        return tuple(-self._stable.diff(variable) for variable in (X, Y))

    @cached_property
    def _force_derivatives(self) -> tuple[Expression, Expression]:
        slope = self._force[0].diff(X)
        return slope, slope.diff(X)

    def _bound(
        self, parts: Sequence[Expression], axes: int, values: Mapping[str, float]
    ) -> Function:
        program = _program(tuple(parts), axes, self.parameters)
        return Parametric(program, tuple(values[name] for name in self.parameters))

    def _powers(
        self, expression: Expression, values: Mapping[str, float]
    ) -> Iterator[tuple[Expression, float]]:
        """Each base whose exponent does not vary with the position, and that exponent."""
        for node in expression.atoms(sympy.Pow, functions.power):
            base, exponent = node.args
            if not exponent.has(X, Y):
                yield base, float(self._bound([exponent], 1, values)(0.0))

    def _denominators(
        self, expression: Expression, values: Mapping[str, float]
    ) -> list[Expression]:
        vanishing = [base for base, exponent in self._powers(expression, values) if exponent < 0]
        vanishing += [node.args[0] for node in expression.atoms(functions.log)]
        return vanishing + [functions.cos(node.args[0]) for node in expression.atoms(functions.tan)]

    def _zeros_of(
        self, expression: Expression, spans: Sequence[Interval], values: Mapping[str, float]
    ) -> list[list[float]]:
        """Where an expression vanishes. In the plane, or where it only touches zero, one place."""
        function = self._bound([expression], len(spans), values)
        seen: Floats = function(mesh(spans))
        crosses = (seen > 0).any() and (seen < 0).any()
        if crosses and len(spans) == 1:
            return np.mean(sign_changes(function, spans), axis=0)[:, None].tolist()
        point, least = lowest_point(lambda at: np.abs(function(at)), spans)
        # Within the search's last cell a zero leaves a tiny share of the nearby values.
        near = min(1e-3, *((high - low) / 1e4 for low, high in spans))
        nearby = np.abs(function(mesh([(c - near, c + near) for c in point], 5))).max()
        return [point] if crosses or least <= 1e-3 * nearby else []


@lru_cache(256)
def _program(expressions: tuple[Expression, ...], axes: int, names: tuple[str, ...]) -> Program:
    return Program(expressions, axes, names)


@lru_cache(256)
def read_formula(text: str) -> Formula:
    return Formula(parse(text))
