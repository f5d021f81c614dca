"""The compiled loop of Array-RQMC: deal out the noise increments, advance, count and rank."""

from functools import cache

import numpy as np
from numba import from_dtype, types

from ...model.arrays import Kernel
from ...sampling.binding import StepArguments, step_type
from ...sampling.compiler import call_stage
from ...sampling.compiling import compile_kernel
from ...sampling.lanes import aligned, copy, source_version
from ...sampling.noise import BLOCK
from ...sampling.ranking import rank


@cache
def compiled_kernel(dtype: type) -> Kernel:
    """The kernel for one precision, from numba's cache on disk when it is there."""
    version = source_version()

    def run_batch(
        scheme_step: StepArguments,
        record: int,
        scales: np.ndarray,
        states: np.ndarray,
        spare: np.ndarray,
        tables: np.ndarray,
        shifts: np.ndarray,
        tail_places: np.ndarray,
        tails: np.ndarray,
        recorded: np.ndarray,
        counts: np.ndarray,
        sums: np.ndarray,
    ) -> None:
        """`states` holds the starts in increasing order, padded with NaN to a whole block.

        Each of the `tables` has one draw for each rank, and each step rotates it by its `shifts`. A
        table is a block longer than the batch, so that a block can be read across its end.
        """
        _ = version  # Closing over it makes it a part of the key in numba's cache.
        begin, advance, constants = scheme_step[:3]
        paths, entries = tables.shape[1] - BLOCK, tables.reshape(-1)
        noise, positions = aligned(2 * BLOCK, np.float32), aligned(BLOCK, states.dtype)
        cells, stride = aligned(BLOCK, np.uint32), np.full(1, counts.shape[2], np.int64)
        for path in range(BLOCK):
            cells[path] = 0
        # `record` counts the cells of its previous call, so its first call counts into a spare row.
        counts_at, sums_at = np.intp(counts.ctypes.data), np.intp(sums.ctypes.data)
        last_row, row = recorded.size, 0

        for step in range(recorded[-1] + 1):
            # Redraw the extreme increments. Reused at every step, they would bias the variance.
            for tail in range(tail_places.size):
                entries[tail_places[tail]] = tails[step % len(tails), tail]
            for table in range(len(tables)):
                copy(tables[table], tables[table, paths:], BLOCK)

            for first in range(0, paths, BLOCK):
                for table in range(len(tables)):
                    dealt = tables[table, (first + shifts[step, table]) % paths :]
                    copy(dealt, noise[table * BLOCK :], BLOCK)
                block = states[first:]
                moving = block, noise, positions, constants
                if step == 0:
                    call_stage(begin, moving)
                if step < recorded[row]:
                    call_stage(advance, moving)
                    continue
                histogram = counts_at + last_row * counts.strides[0]
                totals = sums_at + row * sums.strides[0]
                call_stage(record, (*moving, cells, histogram, stride, totals, scales))
                last_row = row
            row += step == recorded[row]
            if row < recorded.size:
                rank(states, spare)
                states, spare = spare, states

        for path in range(BLOCK):
            counts[last_row, 0, cells[path]] += np.uint32(1)

    real = from_dtype(np.dtype(dtype))
    signature = types.void(
        *(step_type(dtype), types.intp, real[::1], real[::1], real[::1]),
        *(types.float32[:, ::1], types.int64[:, ::1], types.int64[::1], types.float32[:, ::1]),
        *(types.int64[::1], types.uint32[:, :, ::1], types.float64[:, ::1]),
    )
    return compile_kernel(run_batch, signature)
