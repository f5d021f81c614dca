"""Builds a small loop over paths as explicit vector code, and makes it callable from a kernel.

numba would need a few tenths of a second for each, and would never free it. These take a few
hundredths, so a new formula stalls nobody, and they are freed with their last reference.
"""

import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .noise import BLOCK
from .tracing import Traced, constant, type_name

# Paths in one vector. LLVM splits it into the processor's registers, whose work then overlaps.
VECTOR = 32

_TYPES: dict[type, ir.Type] = {
    np.float32: ir.FloatType(),
    np.float64: ir.DoubleType(),
    np.int32: ir.IntType(32),
    np.int64: ir.IntType(64),
}
INDEX = ir.IntType(64)


def _keep_totals_in_registers(module: binding.ModuleRef, machine: binding.TargetMachine) -> None:
    passes = binding.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.run(module, binding.create_pass_builder(machine, binding.PipelineTuningOptions()))


def _free(engine: binding.ExecutionEngine, context: binding.ContextRef) -> None:
    # The code must go before the context that owns its types.
    engine.close()
    context.close()


class Stage:
    """A compiled function of arrays. Its `address` is valid for as long as this object lives."""

    def __init__(self, module: ir.Module) -> None:
        machine = binding.Target.from_default_triple().create_target_machine(
            binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten(), 2, jit=True
        )
        context = binding.create_context()
        parsed = binding.parse_assembly(str(module), context)
        _keep_totals_in_registers(parsed, machine)
        engine = binding.create_mcjit_compiler(parsed, machine)
        engine.finalize_object()
        self.address: int = engine.get_function_address("stage")
        # Not at exit, when a worker may still be running the code.
        weakref.finalize(self, _free, engine, context).atexit = False


class StageBuilder:
    """Writes the code of one stage. The rows of each of its arrays lie `BLOCK` numbers apart."""

    width = VECTOR

    def __init__(self, dtype: type, **arrays: type) -> None:
        """`dtype` is the precision of the arithmetic; `arrays` give the arguments' own."""
        self._module = ir.Module()
        self._kinds = {name: _TYPES[kind] for name, kind in arrays.items()}
        signature = ir.FunctionType(ir.VoidType(), [k.as_pointer() for k in self._kinds.values()])
        function = ir.Function(self._module, signature, "stage")
        for argument in function.args:
            argument.add_attribute("noalias")
        self._arrays = dict(zip(arrays, function.args, strict=True))
        self._builder = ir.IRBuilder(function.append_basic_block())
        self._real = ir.VectorType(_TYPES[dtype], self.width)
        self._first_path = INDEX(0)

    def constants(self, array: str, count: int) -> list[Traced]:
        """The array's first `count` numbers, each as a vector that is the same for every path."""
        builder, vectors = self._builder, []
        everywhere = constant(ir.VectorType(ir.IntType(32), self.width), 0)
        for slot in range(count):
            value = builder.load(builder.gep(self._arrays[array], [INDEX(slot)]))
            first = builder.insert_element(self._real(ir.Undefined), value, INDEX(0))
            vectors.append(builder.shuffle_vector(first, first, everywhere))
        return [self._traced([vector]) for vector in vectors]

    def rows(self, array: str, length: str, count: int) -> list[ir.Value]:
        """Where each row starts, in an array whose row length is the first number of another."""
        builder = self._builder
        stride = builder.load(self._arrays[length])
        offsets = [builder.mul(stride, INDEX(row)) for row in range(count)]
        return [builder.gep(self._arrays[array], [offset]) for offset in offsets]

    def count_cells(self, array: str, lanes: range, rows: Sequence[ir.Value]) -> None:
        """Count the cell of each of these lanes, using the histograms `rows` in turn."""
        builder = self._builder
        first = builder.gep(self._arrays[array], [self._first_path])
        for lane in lanes:
            cell = builder.zext(builder.load(builder.gep(first, [INDEX(lane)])), INDEX)
            self._increment(builder.gep(rows[lane % len(rows)], [cell]))

    @contextmanager
    def loop(self, paths: int) -> Iterator[None]:
        with cgutils.for_range(self._builder, INDEX(paths // self.width)) as loop:
            self._first_path = self._builder.mul(loop.index, INDEX(self.width))
            yield

    def load(self, array: str, rows: Sequence[int]) -> Traced:
        return self._loaded([self._pointer(array, row) for row in rows])

    def store(self, array: str, value: Traced) -> None:
        for row, part in enumerate(value.parts):
            if isinstance(self._kinds[array], ir.IntType):
                part = self._builder.fptosi(part, ir.VectorType(self._kinds[array], self.width))
            self._builder.store(part, self._pointer(array, row), align=4)

    def new_total(self) -> ir.Value:
        return cgutils.alloca_once_value(self._builder, constant(self._real, 0.0))

    def accumulate(self, total: ir.Value, value: Traced) -> None:
        self._builder.store((self.total(total) + value).parts[0], total)

    def total(self, total: ir.Value) -> Traced:
        return self._traced([self._builder.load(total)])

    def add_total(self, total: ir.Value, array: str, slot: int) -> None:
        """Sum a total over the lanes, and add that to one number of an array of doubles."""
        builder, element = self._builder, self._real.element
        kind = ir.FunctionType(element, [element, self._real])
        name = f"llvm.vector.reduce.fadd.{type_name(self._real)}"
        reduce = cgutils.get_or_insert_function(self._module, kind, name)
        summed = builder.call(reduce, [element(0.0), builder.load(total)], fastmath=("reassoc",))
        if element != ir.DoubleType():
            summed = builder.fpext(summed, ir.DoubleType())
        place = builder.gep(self._arrays[array], [INDEX(slot)])
        builder.store(builder.fadd(builder.load(place), summed), place)

    def finish(self) -> Stage:
        self._builder.ret_void()
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        return Stage(self._module)

    def _increment(self, place: ir.Value) -> None:
        count = self._builder.load(place)
        self._builder.store(self._builder.add(count, count.type(1)), place)

    def _traced(self, parts: Sequence[ir.Value]) -> Traced:
        return Traced(self._builder, parts, self._real)

    def _loaded(self, pointers: Sequence[ir.Value]) -> Traced:
        loaded = [self._builder.load(pointer, align=4) for pointer in pointers]
        extend = self._builder.fpext
        return self._traced([v if v.type == self._real else extend(v, self._real) for v in loaded])

    def _pointer(self, array: str, row: int) -> ir.Value:
        return self._vector_at(array, self._builder.add(self._first_path, INDEX(row * BLOCK)))

    def _vector_at(self, array: str, offset: ir.Value) -> ir.Value:
        kind = ir.VectorType(self._kinds[array], self.width).as_pointer()
        return self._builder.bitcast(self._builder.gep(self._arrays[array], [offset]), kind)


@intrinsic
def call_stage(typing_context: Any, address: Any, arrays: Any) -> Any:
    """Call the stage at `address` on a tuple of contiguous arrays, or of their addresses."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        pointers = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else builder.inttoptr(value, cgutils.voidptr_t)
            for kind, value in zip(arrays, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        stage = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(values[0], stage.as_pointer()), pointers)

    return types.void(address, arrays), generate
