"""The compiled loop over blocks of short paths: draw noise, advance, bin, count."""

from functools import cache
from typing import Any

import numpy as np
from numba import from_dtype, types

from weakerror.engine.compiling import compile_kernel
from weakerror.engine.sampling.compiler import call_stage
from weakerror.engine.sampling.lanes import aligned, copy, draw_start, source_version
from weakerror.engine.sampling.noise import BLOCK, LANES, draw

# Consecutive paths count into different copies of the histogram, so that an increment need not
# wait for the one before it.
COPIES = 4


@cache
def compiled_kernel(dtype: type) -> Any:
    """The kernel for one precision, from numba's cache on disk when it is there."""
    version = source_version()

    def run_paths(
        advance: int,
        motion: Any,
        observe: int,
        scales: Any,
        tested: bool,
        start: Any,
        generator: Any,
        recorded: Any,
        paths: int,
        counts: Any,
        sums: Any,
    ) -> None:
        _ = version
        axes = len(start)
        streams, bits = aligned(generator.size, np.uint64), aligned(LANES, np.uint64)
        copy(generator, streams, generator.size)
        words, noise = bits.view(np.uint32), aligned((axes + 1) * BLOCK, np.float32)
        states, positions = aligned(axes * BLOCK, start.dtype), aligned(axes * BLOCK, start.dtype)
        slots = aligned(BLOCK, np.uint32)

        for first_path in range(0, paths, BLOCK):
            draw_start(streams, bits, words, noise, start, states, tested)
            # Lanes past the last path run as rejected ones.
            for path in range(min(BLOCK, paths - first_path), BLOCK):
                states[path] = np.nan
            call_stage(advance, (states, noise, positions, motion))

            done = 0
            for row in range(recorded.size):
                for _step in range(done, recorded[row]):
                    draw(streams, bits, words, noise, axes, tested)
                    call_stage(advance, (states, noise, positions, motion))
                done = recorded[row]
                call_stage(observe, (positions, slots, sums[row], scales))
                histogram = counts[row]
                for path in range(BLOCK):
                    histogram[slots[path]] += np.uint32(1)

    real = from_dtype(np.dtype(dtype))
    signature = types.void(
        *(types.intp, real[::1], types.intp, real[::1], types.boolean, real[:, ::1]),
        *(types.uint64[::1], types.int64[::1], types.intp),
        *(types.uint32[:, ::1], types.float64[:, ::1]),
    )
    return compile_kernel(run_paths, signature)
