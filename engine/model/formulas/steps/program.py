"""A step as a list of numpy operations, sorted by how often each has to be done."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import sympy

from ...arrays import Function, Number, Solve
from ...rounding import round_significant
from .. import functions
from ..functions import Expression
from ..program import OPERATIONS, Program, X
from ..tokens import FormulaError, Statement
from .lines import RESULT
from .parser import DIFFUSION, FORCE, GIVEN, NO_POSITION, StepParser

MAX_FORCES = 8
MAX_PARAMETERS = 4

# When a value is computed again: never, for new settings, at each step, or at each iteration.
_NUMBER, _SETTING, _STEP, _ITERATION = range(4)
_H, _SIGMA, _W, _Z, _GUESS, _NEXT_INCREMENT = sympy.symbols(
    ["h", "sigma", "w", "z", RESULT, "w_next"]
)
_INCREMENT_SD = _SIGMA * functions.power(_H, sympy.S.Half)
_SPELT_OUT = {
    sympy.Symbol("beta"): 2 / _SIGMA**2,
    sympy.Symbol("xi"): _W / _INCREMENT_SD,
    sympy.Symbol("eta"): _Z / _INCREMENT_SD,
    sympy.Symbol("xi_next"): _NEXT_INCREMENT / _INCREMENT_SD,
}
_KINKS = (functions.absolute, functions.sign, functions.step, functions.maximum, functions.minimum)
# Values of h and σ, at which a factor must be the same to count as constant.
_PROBES = ((0.013, 1.1), (0.17, 0.6), (1e-5, 2.3))
_NOT_ADDED = "the next step's noise can only be added to x_next, times a constant such as 1/2."


class Varying(Protocol):
    """A diffusion coefficient that depends on the position."""

    @property
    def value(self) -> Function: ...

    @property
    def slope(self) -> Function: ...


def _constant_diffusion(x: Number, value: Number) -> Number:
    return 0 * x + value


def _constant_slope(x: Number, _: Number) -> Number:
    return 0 * x


class _Operation(NamedTuple):
    slot: int
    # None for the force.
    function: Callable[..., Number] | None
    operands: list[int]


class StepProgram:
    """A typed step, which computes x_next less its share of the next increment, `lookahead`."""

    def __init__(self, text: str, lines: Sequence[Statement]) -> None:
        parser = StepParser(text, lines)
        parser.read()
        self._text, self._places, self.stages = text, parser.places, parser.stages
        names = {symbol.name for stage in self.stages.values() for symbol in stage.free_symbols}
        self.parameters = tuple(sorted(names - {*GIVEN, *self.stages}))
        if len(self.parameters) > MAX_PARAMETERS:
            raise FormulaError(
                f"the step has {len(self.parameters)} parameters ({', '.join(self.parameters)}); "
                f"the limit is {MAX_PARAMETERS}. Give some a value, as in c = 1/2."
            )

        self._settings = [_H, _SIGMA, *map(sympy.Symbol, self.parameters)]
        self._slots = {symbol: n for n, symbol in enumerate([X, _W, _Z, _GUESS, *self._settings])}
        self._rates = [_STEP] * 3 + [_ITERATION] + [_SETTING] * len(self._settings)
        self._numbers: dict[int, Number] = {}
        self._operations: dict[int, list[_Operation]] = {_SETTING: [], _STEP: [], _ITERATION: []}
        # The slots that depend on the position, and those that are about as large as it.
        self._late, self._large = {0, 3}, {0, 3}
        self._definitions: dict[Expression, Expression] = {}
        self._output, self._lookahead = self._compiled()

        moving = self._operations[_STEP] + self._operations[_ITERATION]
        used = {self._output, *(slot for each in moving for slot in each.operands)}
        self._passed = sorted(slot for slot in used if self._rates[slot] == _SETTING)
        self._shapeless = 0 not in used or not used & {1, 2}
        self.noises = 2 if 2 in used else 1
        self.implicit = self._rates[self._output] == _ITERATION
        self.forces = sum(each.function is None for each in moving)
        self.explicit_forces = sum(each.function is None for each in self._operations[_STEP])
        self.takes_diffusion = any(stage.has(*DIFFUSION) for stage in self.stages.values())
        self.smooth = not any(each.function in [k.evaluate for k in _KINKS] for each in moving)
        # About how many multiplications it takes.
        self.size = sum(
            len(each.operands) - 1 if each.function in OPERATIONS.values() else 6 for each in moving
        )
        if self.forces > MAX_FORCES:
            raise FormulaError(
                f"the step takes the force at {self.forces} points; the limit is {MAX_FORCES}."
            )
        if self.implicit and self._numbers.get(self._lookahead) != 0:
            raise self._about_the_next_increment(
                "an implicit step cannot hold the next step's noise. Use w alone."
            )

    def constants(self, h: Number, sigma: Number, values: Mapping[str, float]) -> list[Number]:
        settled = self._settled(h, sigma, values)
        return [settled[slot] for slot in self._passed]

    def lookahead(self, values: Mapping[str, float]) -> float:
        """The factor of w_next in x_next. Raises FormulaError if the step is undefined."""
        probes = [self._settled(h, sigma, values) for h, sigma in _PROBES]
        if not any(all(map(math.isfinite, probe.values())) for probe in probes):
            where = ", ".join(f"{name} = {values[name]:g}" for name in self.parameters)
            at = f" at {where}" if where else ""
            raise FormulaError(
                f"the step is undefined{at}. Look for a division by zero, "
                "or the root of a negative number."
            )
        first, *others = (probe[self._lookahead] for probe in probes)
        if not all(math.isclose(first, other, rel_tol=1e-12) for other in others):
            raise self._about_the_next_increment(_NOT_ADDED)
        return round_significant(first, 15)

    def __call__(
        self,
        x: Number,
        force: Function,
        constants: Sequence[Number],
        increments: Sequence[Number],
        solve: Solve,
        diffusion: Varying | None = None,
    ) -> Number:
        """Take the step. A second increment that is not given is zero, and a missing D is σ²/2."""
        given: dict[object, Callable[..., Number]] = {None: force}
        if varying := diffusion:
            given[_constant_diffusion] = lambda at, _: varying.value(at)
            given[_constant_slope] = lambda at, _: varying.slope(at)
        values = self._numbers | dict(zip(self._passed, constants, strict=True))
        values |= {0: x, 1: increments[0], 2: increments[1] if len(increments) > 1 else 0.0}

        def image(guess: Number) -> Number:
            return self._run(_ITERATION, values | {3: guess}, given)[self._output]

        with np.errstate(all="ignore"):
            self._run(_STEP, values, given)
            moved = solve(image, x) if self.implicit else values[self._output]
            return moved + 0 * (x + increments[0]) if self._shapeless else moved

    def _settled(self, h: Number, sigma: Number, values: Mapping[str, float]) -> dict[int, Number]:
        given = h, sigma, *(values[name] for name in self.parameters)
        with np.errstate(all="ignore"):
            return self._run(_SETTING, self._numbers | dict(enumerate(given, 4)), {})

    def _run(
        self, rate: int, values: dict[int, Number], given: Mapping[object, Callable[..., Number]]
    ) -> dict[int, Number]:
        """`given` has the force, and any functions that replace an operation's own."""
        for slot, function, operands in self._operations[rate]:
            value = given.get(function, function or float)(
                *(values[operand] for operand in operands)
            )
            # A numpy scalar would widen float32 arrays, as a Python float does not.
            values[slot] = float(value) if isinstance(value, np.generic) else value
        return values

    def _compiled(self) -> tuple[int, int]:
        """Compile each stage once. Substituting one into the next could take exponential time."""
        shares = {_NEXT_INCREMENT: sympy.S.One}
        for name, typed in self.stages.items():
            stage = typed.xreplace(_SPELT_OUT)
            share, rest = (
                self._share_in(stage, shares),
                stage.xreplace({_NEXT_INCREMENT: sympy.S.Zero}),
            )
            if name != RESULT:
                self._definitions[sympy.Symbol(name)] = rest
                if share != 0:
                    shares[sympy.Symbol(name)] = stand_in = sympy.Dummy()
                    self._definitions[stand_in] = share
        if self._rates[lookahead := self._slot_of(share)] > _SETTING:
            raise self._about_the_next_increment(_NOT_ADDED)
        return self._slot_of(rest), lookahead

    def _share_in(self, node: Expression, shares: Mapping[Expression, Expression]) -> Expression:
        """The factor of the next increment."""
        parts = {
            n: s for n, each in enumerate(node.args) if (s := self._share_in(each, shares)) != 0
        }
        if not parts:
            return shares.get(node, sympy.S.Zero)
        if node.is_Add:
            return sympy.Add(*parts.values())
        if node.is_Mul and len(parts) == 1:
            return sympy.Mul(*(parts.get(n, each) for n, each in enumerate(node.args)))
        raise self._about_the_next_increment(_NOT_ADDED)

    def _about_the_next_increment(self, reason: str) -> FormulaError:
        place = self._places.get("w_next", self._places.get("xi_next"))
        return FormulaError(reason, self._text, place)

    def _slot_of(self, node: Expression) -> int:
        if node in self._definitions:
            return self._slot_of(self._definitions[node])
        if node not in self._slots:
            self._slots[node] = self._new_slot(node)
        return self._slots[node]

    def _new_slot(self, node: Expression) -> int:
        if not (node.free_symbols or node.has(FORCE)):
            self._numbers[len(self._rates)] = Program.constant(node)
            self._rates.append(_NUMBER)
            return len(self._rates) - 1
        operands = [self._slot_of(argument) for argument in node.args]
        if node.func == FORCE:
            if self._rates[operands[0]] < _STEP:
                raise FormulaError(NO_POSITION, self._text, self._places["a"])
            return self._emit(None, operands)
        if node.func in DIFFUSION:
            constant = _constant_diffusion if node.func == DIFFUSION[0] else _constant_slope
            if self._rates[operands[0]] < _STEP:
                raise FormulaError("D needs a position, as in D(x).", self._text, self._places["D"])
            return self._emit(constant, [*operands, self._slot_of(_SIGMA**2 / 2)])
        function = OPERATIONS.get(node.func) or node.evaluate
        if node.is_Add or node.is_Mul:
            fixed = [slot for slot in operands if self._rates[slot] < _STEP]
            if 1 < len(fixed) < len(operands):
                operands = [self._emit(function, fixed), *(s for s in operands if s not in fixed)]
            # Small terms are summed first, to be rounded once, and none waits for the force.
            operands.sort(key=lambda slot: (slot in self._large, slot in self._late))
        slot = self._emit(function, operands)
        if node.is_Add and operands[-1] in self._large:
            self._large.add(slot)
        return slot

    def _emit(self, function: Callable[..., Number] | None, operands: list[int]) -> int:
        slot, rate = len(self._rates), max(_SETTING, *(self._rates[each] for each in operands))
        self._rates.append(rate)
        self._operations[rate].append(_Operation(slot, function, operands))
        if self._late.intersection(operands):
            self._late.add(slot)
        return slot
