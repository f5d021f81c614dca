"""The compiled loop over long runs on a periodic domain, which sums their displacements."""

from functools import cache

import numpy as np
from numba import from_dtype, types

from ...model.arrays import Kernel
from ...sampling.binding import StepArguments, step_type
from ...sampling.compiler import VECTOR, call_stage
from ...sampling.compiling import compile_kernel
from ...sampling.lanes import STEPS_PER_BLOCK, aligned, copy, draw_start, source_version
from ...sampling.noise import BLOCK, OUTPUTS, draw


@cache
def compiled_kernel(dtype: type) -> Kernel:
    """The kernel for one precision. It updates every array from `generator` on, in place."""
    version = source_version()

    def run_intervals(
        scheme_step: StepArguments,
        blocks_per_interval: int,
        done: int,
        intervals: int,
        generator: np.ndarray,
        carried: np.ndarray,
        latest: np.ndarray,
        sums: np.ndarray,
    ) -> None:
        """Add each interval's displacement d to the three rows of `sums`, as d, d² and d d′.

        d′ is the displacement in the interval before, which `latest` holds. The step must report
        its move after the position.
        """
        _ = version  # Closing over it makes it a part of the key in numba's cache.
        begin, advance, constants, draws, exponential, start = scheme_step
        streams, bits = aligned(generator.size, np.uint64), aligned(OUTPUTS, np.uint64)
        copy(generator, streams, generator.size)
        words, noise = bits.view(np.uint32), aligned((draws + 1) * BLOCK, np.float32)
        states, positions = aligned(2 * BLOCK, start.dtype), aligned(2 * BLOCK, start.dtype)
        moved = aligned(VECTOR, np.float64)
        noise_at, positions_at = np.intp(noise.ctypes.data), np.intp(positions.ctypes.data)
        for row in range(2):
            copy(carried[row], states[row * BLOCK :], VECTOR)
        if done == 0:
            draw_start(streams, bits, words, noise, start, states, False)

        for interval in range(done, done + intervals):
            moved[:] = 0
            for block in range(blocks_per_interval):
                draw(streams, bits, words, noise, draws, exponential)
                if interval == 0 and block == 0:
                    call_stage(begin, (states, noise, positions, constants))
                for step in range(STEPS_PER_BLOCK):
                    drawn = noise_at + step * VECTOR * noise.itemsize
                    seen = positions_at + step * VECTOR * positions.itemsize
                    call_stage(advance, (states, drawn, seen, constants))
                for step in range(STEPS_PER_BLOCK):
                    moves = positions[BLOCK + step * VECTOR :]
                    for lane in range(VECTOR):
                        moved[lane] += moves[lane]
            for lane in range(VECTOR):
                sums[0, lane] += moved[lane]
                sums[1, lane] += moved[lane] * moved[lane]
                sums[2, lane] += moved[lane] * latest[lane]
                latest[lane] = moved[lane]

        copy(streams, generator, generator.size)
        for row in range(2):
            copy(states[row * BLOCK :], carried[row], VECTOR)

    real = from_dtype(np.dtype(dtype))
    signature = types.void(
        step_type(dtype),
        *(types.int64, types.int64, types.int64, types.uint64[::1], real[:, ::1]),
        *(types.float64[::1], types.float64[:, ::1]),
    )
    return compile_kernel(run_intervals, signature)
