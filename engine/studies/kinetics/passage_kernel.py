"""The compiled loop over a batch of passages. A lane begins a new one when its last has ended."""

from functools import cache

import numpy as np
from numba import from_dtype, types

from ...model.arrays import Kernel
from ...sampling.binding import StepArguments, step_type
from ...sampling.compiler import VECTOR, call_stage
from ...sampling.compiling import compile_kernel
from ...sampling.lanes import STEPS_PER_BLOCK, aligned, copy, draw_start, source_version
from ...sampling.noise import BLOCK, OUTPUTS, draw

# What a lane is doing, and how its path ended.
RUNNING, AT_LOWER, AT_UPPER, LOST, UNFINISHED, IDLE, STARTING = range(7)


@cache
def compiled_kernel(dtype: type) -> Kernel:
    """The kernel for one precision. It fills in each path's number of steps and its outcome."""
    version = source_version()

    def run_passages(
        scheme_step: StepArguments,
        inside: np.ndarray,
        bridge: bool,
        most_steps: int,
        generator: np.ndarray,
        lengths: np.ndarray,
        outcomes: np.ndarray,
    ) -> None:
        """A path ends when it leaves the interval `inside`, or after `most_steps` steps.

        With `bridge` it may also end between two steps, with the chance that a Brownian bridge
        crosses there. The step must then report the variance of its noise after the position.
        """
        _ = version  # Closing over it makes it a part of the key in numba's cache.
        begin, advance, constants, draws, exponential, start = scheme_step
        streams, bits = aligned(generator.size, np.uint64), aligned(OUTPUTS, np.uint64)
        copy(generator, streams, generator.size)
        words, noise = bits.view(np.uint32), aligned((draws + 1) * BLOCK, np.float32)
        states, fresh = aligned(2 * BLOCK, start.dtype), aligned(2 * BLOCK, start.dtype)
        positions, starts = aligned(2 * BLOCK, start.dtype), aligned(BLOCK, start.dtype)
        before, variances = aligned(VECTOR, start.dtype), aligned(VECTOR, start.dtype)
        status, counted = aligned(VECTOR, np.int32), aligned(VECTOR, np.int32)
        ages, paths = np.zeros(VECTOR, np.int64), np.zeros(VECTOR, np.int64)
        states[:], fresh[:], before[:], variances[:], status[:] = 0, 0, 0, 0, IDLE
        noise_at, positions_at = np.intp(noise.ctypes.data), np.intp(positions.ctypes.data)
        low, high, begun, ended = inside[0], inside[1], 0, 0

        while ended < lengths.size:
            begun_before = begun
            for lane in range(VECTOR):
                if status[lane] == IDLE and begun < lengths.size:
                    if begun % BLOCK == 0:
                        draw_start(streams, bits, words, noise, start, starts, False)
                    fresh[lane], paths[lane], status[lane] = starts[begun % BLOCK], begun, STARTING
                    begun += 1
            draw(streams, bits, words, noise, draws, exponential)
            if begun > begun_before:
                call_stage(begin, (fresh, noise, positions, constants))
                for lane in range(VECTOR):
                    if status[lane] == STARTING:
                        states[lane], states[BLOCK + lane] = fresh[lane], fresh[BLOCK + lane]
                        status[lane], ages[lane], variances[lane] = RUNNING, 0, 0

            for step in range(STEPS_PER_BLOCK):
                drawn = noise_at + step * VECTOR * noise.itemsize
                seen = positions_at + step * VECTOR * positions.itemsize
                call_stage(advance, (states, drawn, seen, constants))
            counted[:] = 0
            for step in range(STEPS_PER_BLOCK):
                x, variance = positions[step * VECTOR :], positions[BLOCK + step * VECTOR :]
                tests = noise[draws * BLOCK + step * VECTOR :]
                for lane in range(VECTOR):
                    here, upper = x[lane], x[lane] >= high
                    past = upper | (here <= low)
                    if bridge:
                        up = (high - before[lane]) * (high - here)
                        down = (low - before[lane]) * (low - here)
                        nearest = min(up, down)
                        upper |= (not past) & (up < down)
                        past |= (variances[lane] > 0) & (
                            nearest + nearest < tests[lane] * variances[lane]
                        )
                        before[lane], variances[lane] = here, variance[lane]
                    now = np.int32(LOST if here != here else RUNNING)
                    now = np.int32(AT_LOWER + upper) if past else now
                    status[lane] = now if status[lane] == RUNNING else status[lane]
                    counted[lane] += status[lane] == RUNNING

            for lane in range(VECTOR):
                ages[lane] += counted[lane]
                if status[lane] != IDLE and ages[lane] > most_steps:
                    status[lane], ages[lane] = UNFINISHED, most_steps
                if status[lane] != RUNNING and status[lane] != IDLE:
                    lengths[paths[lane]], outcomes[paths[lane]] = ages[lane], status[lane]
                    status[lane], ended = IDLE, ended + 1

    real = from_dtype(np.dtype(dtype))
    signature = types.void(
        *(step_type(dtype), real[::1]),
        *(types.boolean, types.int64, types.uint64[::1], types.int64[::1], types.int64[::1]),
    )
    return compile_kernel(run_passages, signature)
