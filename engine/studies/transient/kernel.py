"""The compiled loop over blocks of short paths: draw noise, advance, bin, count."""

from functools import cache

import numpy as np
from numba import from_dtype, types

from ...model.arrays import Kernel
from ...sampling.binding import StepArguments, step_type
from ...sampling.compiler import call_stage
from ...sampling.compiling import compile_kernel
from ...sampling.lanes import aligned, copy, draw_start, source_version
from ...sampling.noise import BLOCK, OUTPUTS, draw


@cache
def compiled_kernel(dtype: type) -> Kernel:
    """The kernel for one precision, which runs `paths` paths from the start.

    At each of the `recorded` steps it adds their cells to a row of `counts`, and Σφ and Σφ² to a
    row of `sums`.
    """
    version = source_version()

    def run_paths(
        scheme_step: StepArguments,
        record: int,
        scales: np.ndarray,
        generator: np.ndarray,
        recorded: np.ndarray,
        paths: int,
        counts: np.ndarray,
        sums: np.ndarray,
    ) -> None:
        _ = version  # Closing over it makes it a part of the key in numba's cache.
        begin, advance, constants, draws, exponential, start = scheme_step
        axes = len(start)
        streams, bits = aligned(generator.size, np.uint64), aligned(OUTPUTS, np.uint64)
        copy(generator, streams, generator.size)
        words, noise = bits.view(np.uint32), aligned((draws + 1) * BLOCK, np.float32)
        # The spare row is for a chain that remembers its noise's amplitude.
        states = aligned((axes + 1) * BLOCK, start.dtype)
        positions = aligned(axes * BLOCK, start.dtype)
        cells, stride = aligned(BLOCK, np.uint32), np.full(1, counts.shape[2], np.int64)
        for path in range(BLOCK):
            cells[path] = 0
        # `record` counts the cells of its previous call, so its first call counts into a spare row.
        counts_at, sums_at = np.intp(counts.ctypes.data), np.intp(sums.ctypes.data)
        last_row = recorded.size

        for first_path in range(0, paths, BLOCK):
            draw_start(streams, bits, words, noise, start, states, exponential)
            if draws > axes:
                draw(streams, bits, words, noise[axes * BLOCK :], draws - axes, False)
            # Lanes past the last path run as rejected ones.
            for path in range(min(BLOCK, paths - first_path), BLOCK):
                states[path] = np.nan
            moving = states, noise, positions, constants
            call_stage(begin, moving)
            call_stage(advance, moving)

            row = 0
            for step in range(1, recorded[-1] + 1):
                draw(streams, bits, words, noise, draws, exponential)
                if step < recorded[row]:
                    call_stage(advance, moving)
                    continue
                histogram = counts_at + last_row * counts.strides[0]
                totals = sums_at + row * sums.strides[0]
                call_stage(record, (*moving, cells, histogram, stride, totals, scales))
                last_row, row = row, row + 1

        for path in range(BLOCK):
            counts[last_row, 0, cells[path]] += np.uint32(1)

    real = from_dtype(np.dtype(dtype))
    signature = types.void(
        *(step_type(dtype), types.intp, real[::1]),
        *(types.uint64[::1], types.int64[::1], types.intp),
        *(types.uint32[:, :, ::1], types.float64[:, ::1]),
    )
    return compile_kernel(run_paths, signature)
