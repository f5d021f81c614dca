"""Turns ordinary Python arithmetic into LLVM instructions.

Schemes, forces and observables are plain functions, shared with the exact solver. Compiled by numba
directly, a literal such as `increment / 2` would widen float32 to float64 and `np.sin` would call
libm, and either halves the speed or worse. So we call the function once on `Traced` values, which
emit instructions in the precision of their arguments.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import polynomials
from .lookup import looked_up

# Fused multiply-add and reciprocals only: the kernel relies on NaN and infinity surviving.
_FAST_MATH = ("contract", "arcp")

_ARITHMETIC = {np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.divide: "fdiv"}
_LOGIC = {np.bitwise_and: "and_", np.bitwise_or: "or_", np.invert: "not_"}
_COMPARISONS = {
    np.less: "<",
    np.less_equal: "<=",
    np.greater: ">",
    np.greater_equal: ">=",
    np.equal: "==",
}
_LLVM_FUNCTIONS = {np.absolute: "fabs", np.rint: "rint", np.floor: "floor", np.sqrt: "sqrt"}
_COMPOSED: dict[Any, Callable[..., Any]] = {
    np.negative: lambda x: x * -1,
    np.square: lambda x: x * x,
    # A NaN in the first argument passes through these three.
    np.minimum: lambda x, y: np.where(x > y, y, x),
    np.maximum: lambda x, y: np.where(x < y, y, x),
    np.sign: lambda x: np.where(x > 0, 1, np.where(x < 0, -1, x)),
    np.clip: lambda x, low, high: np.minimum(np.maximum(x, low), high),
    **polynomials.FUNCTIONS,
}
_SUPPORTED = "use arithmetic, powers, comparisons, np.where, and numpy's elementary functions."


class Traced(NDArrayOperatorsMixin):
    """A value inside the function that LLVM is building, with one part per coordinate.

    A part is one number, or a vector of them with one for each path.
    """

    def __init__(self, builder: ir.IRBuilder, parts: Sequence[ir.Value], real: ir.Type) -> None:
        """`real` is the type of a part that is a number and not a condition."""
        self.builder, self.parts, self.real = builder, tuple(parts), real

    @property
    def dtype(self) -> type:
        return np.float32 if isinstance(_element(self.real), ir.FloatType) else np.float64

    def __len__(self) -> int:
        return len(self.parts)

    def __getitem__(self, index: int) -> "Traced":
        return self._with([self.parts[index]])

    def __iter__(self) -> Iterator["Traced"]:
        return (self[index] for index in range(len(self)))

    def __bool__(self) -> bool:
        raise TypeError("the kernel cannot branch on a position; use np.where instead of `if`.")

    def __float__(self) -> float:
        raise TypeError("the kernel cannot compile the math module's functions; use numpy's.")

    def lift(self, other: Any) -> "Traced":
        """`other` as a traced number: a constant in this precision, a condition as 0 or 1."""
        if not isinstance(other, Traced):
            return self._with([constant(self.real, float(other))])
        convert = self.builder.uitofp
        return self._with(
            [p if p.type == self.real else convert(p, self.real) for p in other.parts]
        )

    def rows_of(self, table: np.ndarray) -> list["Traced"]:
        """Each column of `table`, at the rows that these whole numbers name."""
        indices = self.builder.fptosi(self.parts[0], ir.VectorType(ir.IntType(32), self.real.count))
        columns = looked_up(self.builder, table.astype(self.dtype), indices, self.real.element)
        return [self._with([column]) for column in columns]

    def looped(
        self, body: Callable[..., Sequence["Traced"]], values: Sequence["Traced"], most: int
    ) -> list["Traced"]:
        """Apply `body` to the values again and again, while the last is zero for any path."""
        builder = self.builder
        slots = [[cgutils.alloca_once_value(builder, part) for part in v.parts] for v in values]

        def current() -> list[Traced]:
            return [self._with([builder.load(slot) for slot in row]) for row in slots]

        with cgutils.for_range(builder, ir.IntType(64)(most)) as loop:
            updated = body(*current())
            for value, row in zip(updated, slots, strict=True):
                for part, slot in zip(value.parts, row, strict=True):
                    builder.store(part, slot)
            going = builder.bitcast((updated[-1] == 0).parts[0], ir.IntType(self.real.count))
            with builder.if_then(builder.icmp_unsigned("==", going, going.type(0))):
                loop.do_break()
        return current()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        # Values are immutable, so `x += y` ignores its `out` argument and rebinds the name.
        builder = self.builder
        if ufunc in _COMPOSED:
            return _COMPOSED[ufunc](*inputs)
        if ufunc in _LOGIC:
            return self._each(getattr(builder, _LOGIC[ufunc]), *inputs)
        numbers = [self.lift(value) for value in inputs]
        if ufunc in _ARITHMETIC:
            emit = getattr(builder, _ARITHMETIC[ufunc])
            return self._each(lambda a, b: emit(a, b, flags=_FAST_MATH), *numbers)
        if ufunc in _COMPARISONS:
            return self._each(
                lambda a, b: builder.fcmp_ordered(_COMPARISONS[ufunc], a, b), *numbers
            )
        if ufunc in _LLVM_FUNCTIONS:
            name = f"llvm.{_LLVM_FUNCTIONS[ufunc]}.{type_name(self.real)}"
            kind = ir.FunctionType(self.real, [self.real])
            function = cgutils.get_or_insert_function(builder.module, kind, name)
            return self._each(lambda a: builder.call(function, [a]), *numbers)
        if ufunc is np.exp2:
            return self._each(self._power_of_two, *numbers)
        if ufunc is np.frexp:
            return self._each(self._mantissa, self), self._each(self._exponent, self)
        raise TypeError(f"the kernel cannot compile numpy.{ufunc.__name__}; {_SUPPORTED}")

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.where:
            condition, *values = arguments
            return self._each(self.builder.select, condition, *map(self.lift, values))
        if function is np.stack:
            return self._with([part for item in arguments[0] for part in self.lift(item).parts])
        if function in _COMPOSED:
            return _COMPOSED[function](*arguments)
        raise TypeError(f"the kernel cannot compile numpy.{function.__name__}; {_SUPPORTED}")

    def _with(self, parts: Sequence[ir.Value]) -> "Traced":
        return Traced(self.builder, parts, self.real)

    def _each(self, emit: Callable[..., ir.Value], *operands: "Traced") -> "Traced":
        """Coordinate by coordinate. An operand with one part serves for all of them."""
        size = max(map(len, operands))
        return self._with([emit(*(o.parts[i % len(o)] for o in operands)) for i in range(size)])

    def _layout(self) -> tuple[ir.Type, int, int]:
        """The integer type as wide as a number, the mantissa's bits, and the exponent's bias."""
        info: Any = np.finfo(self.dtype)
        integer = ir.IntType(info.bits)
        if isinstance(self.real, ir.VectorType):
            integer = ir.VectorType(integer, self.real.count)
        return integer, info.nmant, info.maxexp - 1

    def _power_of_two(self, whole: ir.Value) -> ir.Value:
        """Right for whole numbers only, which is all that `polynomials.exp` asks."""
        builder, (integer, bits, bias) = self.builder, self._layout()
        # Adding 2^bits leaves the biased exponent in the lowest bits, with no conversion.
        shifted = builder.bitcast(
            builder.fadd(whole, constant(self.real, 2.0**bits + bias)), integer
        )
        return builder.bitcast(builder.shl(shifted, constant(integer, bits)), self.real)

    def _mantissa(self, value: ir.Value) -> ir.Value:
        builder, (integer, bits, bias) = self.builder, self._layout()
        fraction = builder.and_(builder.bitcast(value, integer), constant(integer, 2**bits - 1))
        return builder.bitcast(
            builder.or_(fraction, constant(integer, bias - 1 << bits)), self.real
        )

    def _exponent(self, value: ir.Value) -> ir.Value:
        builder, (integer, bits, bias) = self.builder, self._layout()
        biased = builder.lshr(builder.bitcast(value, integer), constant(integer, bits))
        return builder.sitofp(builder.sub(biased, constant(integer, bias - 1)), self.real)


def _element(kind: ir.Type) -> ir.Type:
    return kind.element if isinstance(kind, ir.VectorType) else kind


def constant(kind: ir.Type, value: float) -> ir.Constant:
    if isinstance(kind, ir.VectorType):
        return ir.Constant(kind, [constant(kind.element, value)] * kind.count)
    if isinstance(kind, ir.FloatType):
        with np.errstate(over="ignore"):
            value = float(np.float32(value))
    return ir.Constant(kind, value)


def type_name(kind: ir.Type) -> str:
    prefix = f"v{kind.count}" if isinstance(kind, ir.VectorType) else ""
    return prefix + str(_element(kind).intrinsic_name)
