"""Vector code over arrays that are laid out by particle, then by axis, then by replica."""

from collections.abc import Iterator
from contextlib import contextmanager

from llvmlite import ir
from numba.core import cgutils

from ...sampling.compiler import INDEX, StageBuilder
from ...sampling.tracing import Traced
from .box import GROUP

_SLOT = ir.IntType(32)


class ParticleBuilder(StageBuilder):
    width = GROUP

    def __init__(self, particles: int, dtype: type, **arrays: type) -> None:
        super().__init__(dtype, **arrays)
        self._particles = particles

    @contextmanager
    def each_particle(self, before: ir.Value | None = None) -> Iterator[ir.Value]:
        count = INDEX(self._particles) if before is None else before
        with cgutils.for_range(self._builder, count) as loop:
            yield loop.index

    def lanes(self) -> Traced:
        """Each replica's place in its vector."""
        return self._traced([self._real([float(lane) for lane in range(GROUP)])])

    def read(self, array: str, particle: ir.Value, sheet: int = 0) -> Traced:
        """A particle's three coordinates. `sheet` picks one of the array's 3N-vectors."""
        return self._loaded(self._coordinates(array, particle, sheet))

    def write(self, array: str, particle: ir.Value, value: Traced, sheet: int = 0) -> None:
        places = self._coordinates(array, particle, sheet)
        for part, place in zip(value.parts, places, strict=True):
            self._builder.store(part, place, align=4)

    def add_by_lane(self, array: str, row: int, value: Traced) -> None:
        """Add to a row of an array of doubles."""
        builder = self._builder
        place = self._vector_at(array, INDEX(row * GROUP))
        old, part = builder.load(place, align=8), value.parts[0]
        wide = part if part.type == old.type else builder.fpext(part, old.type)
        builder.store(builder.fadd(old, wide), place, align=8)

    def note_slots(self, scratch: str, particle: ir.Value, slots: Traced) -> None:
        """Store each lane's histogram index as an integer, for `count` to read."""
        builder, kind = self._builder, ir.VectorType(_SLOT, GROUP)
        place = builder.bitcast(self._slot_at(scratch, particle, 0), kind.as_pointer())
        builder.store(builder.fptosi(slots.parts[0], kind), place, align=4)

    def count(self, array: str, scratch: str, particle: ir.Value) -> None:
        """Add one to each lane's slot of an array of 64-bit counters."""
        builder = self._builder
        for lane in range(GROUP):
            slot = builder.zext(builder.load(self._slot_at(scratch, particle, lane)), INDEX)
            self._increment(builder.gep(self._arrays[array], [slot]))

    def _slot_at(self, scratch: str, particle: ir.Value, lane: int) -> ir.Value:
        builder = self._builder
        offset = builder.add(builder.mul(particle, INDEX(GROUP)), INDEX(lane))
        return builder.gep(builder.bitcast(self._arrays[scratch], _SLOT.as_pointer()), [offset])

    def _coordinates(self, array: str, particle: ir.Value, sheet: int) -> list[ir.Value]:
        first = self._builder.mul(particle, INDEX(3 * GROUP))
        offsets = [GROUP * (3 * sheet * self._particles + axis) for axis in range(3)]
        return [self._vector_at(array, self._builder.add(first, INDEX(o))) for o in offsets]
