"""Vector code that reads a row of a table for each path.

A processor's gather instruction fetches one number at a time. Loading four of a row at once and
transposing is several times faster.
"""

import hashlib

import numpy as np
from llvmlite import ir

_BYTE, _INDEX, _WIDE = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def looked_up(
    builder: ir.IRBuilder, table: np.ndarray, indices: ir.Value, number: ir.Type
) -> list[ir.Value]:
    """A vector for each column of the rows at `indices`. The table is stored in the module once."""
    module, width, columns = builder.module, indices.type.count, table.shape[1]
    padded = np.pad(table, [(0, 0), (0, -columns % 4)])
    name, fours = f"table.{hashlib.sha256(padded.tobytes()).hexdigest()}", padded.shape[1] // 4
    if (stored := module.globals.get(name)) is None:
        kind = ir.ArrayType(_BYTE, padded.nbytes)
        stored = ir.GlobalVariable(module, kind, name)
        stored.initializer = ir.Constant(kind, bytearray(padded.tobytes()))
        stored.global_constant, stored.align, stored.linkage = True, 64, "private"
    # Offsets that are scaled as one vector, and read unsigned, spare each lane two instructions.
    offsets = builder.mul(indices, ir.Constant(indices.type, [padded[0].nbytes] * width))
    first, quad = builder.bitcast(stored, _BYTE.as_pointer()), ir.VectorType(number, 4).as_pointer()
    each = (builder.extract_element(offsets, _INDEX(lane)) for lane in range(width))
    rows = [builder.bitcast(builder.gep(first, [builder.zext(at, _WIDE)]), quad) for at in each]

    def shuffled(a: ir.Value, b: ir.Value, lanes: list[int]) -> ir.Value:
        return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes))

    def joined(parts: list[ir.Value]) -> ir.Value:
        if len(parts) == 1:
            return parts[0]
        a, b = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
        return shuffled(a, b, list(range(2 * a.type.count)))

    def paired(a: ir.Value, b: ir.Value, size: int) -> list[ir.Value]:
        """Within each four lanes, runs of `size` from both in turn: the low half, then the high."""
        picks = [0, width, 1, width + 1] if size == 1 else [0, 1, width, width + 1]
        starts = (range(half, width, 4) for half in (0, 2))
        return [shuffled(a, b, [at + pick for at in each for pick in picks]) for each in starts]

    vectors = []
    for four in range(fours):
        loaded = [builder.load(builder.gep(row, [_INDEX(four)]), align=16) for row in rows]
        a, b, c, d = (joined(loaded[lane::4]) for lane in range(4))
        for upper, lower in zip(paired(a, b, 1), paired(c, d, 1), strict=True):
            vectors += paired(upper, lower, 2)
    return vectors[:columns]
