"""The compiled loop over a group of long trajectories, one in each vector lane."""

from functools import cache

import numpy as np
from numba import from_dtype, njit, types

from ...model.arrays import Kernel
from ...sampling.binding import StepArguments, step_type
from ...sampling.compiler import VECTOR, call_stage
from ...sampling.compiling import compile_kernel
from ...sampling.lanes import STEPS_PER_BLOCK, aligned, copy, draw_start, source_version
from ...sampling.noise import BLOCK, OUTPUTS, draw

# The replicas that advance together.
GROUP = VECTOR


@njit
def _restart_exploded(states: np.ndarray) -> None:
    """Restart each exploded replica from a surviving neighbour's state.

    As in a Fleming-Viot particle system, the group then approximates the quasi-stationary
    distribution.
    """
    for lane in range(GROUP):
        donor = lane
        while states[donor % GROUP] != states[donor % GROUP] and donor < lane + GROUP:
            donor += 1
        for first in range(0, states.size, BLOCK):
            states[first + lane] = states[first + donor % GROUP]


@njit
def _add_steps(values: np.ndarray, first: int, last: int, sums: np.ndarray) -> None:
    """Add each lane's values one step at a time, so that no rounding depends on a chunk's end."""
    for step in range(np.uint64(first), np.uint64(last)):
        for lane in range(np.uint64(sums.size)):
            sums[lane] += values[step * np.uint64(GROUP) + lane]


@cache
def compiled_kernel(dtype: type) -> Kernel:
    """The kernel for one precision, which takes `steps` steps after the `done` before.

    It updates the arrays from `generator` on in place. `pending` is noise that is drawn but not yet
    used, and `carried` holds the states. `squares` sums what the step reports after the positions,
    and `counts` has each replica's visits to each cell.
    """
    version = source_version()

    def run_group(
        scheme_step: StepArguments,
        locate: int,
        scales: np.ndarray,
        generator: np.ndarray,
        pending: np.ndarray,
        carried: np.ndarray,
        squares: np.ndarray,
        done: int,
        steps: int,
        counts: np.ndarray,
    ) -> None:
        _ = version  # Closing over it makes it a part of the key in numba's cache.
        begin, advance, constants, draws, exponential, start = scheme_step
        axes, rows = len(start), len(carried)
        streams, bits = aligned(generator.size, np.uint64), aligned(OUTPUTS, np.uint64)
        words, noise = bits.view(np.uint32), aligned(pending.size, np.float32)
        states, positions = aligned(rows * BLOCK, start.dtype), aligned(rows * BLOCK, start.dtype)
        cells = aligned(BLOCK, np.uint32)
        # A step need not report a value in every row.
        positions[:] = 0
        copy(generator, streams, generator.size)
        copy(pending, noise, noise.size)
        for row in range(rows):
            copy(carried[row], states[row * BLOCK :], GROUP)
        noise_at, positions_at = np.intp(noise.ctypes.data), np.intp(positions.ctypes.data)
        noise_stride, position_stride = GROUP * noise.itemsize, GROUP * positions.itemsize

        if done == 0:
            draw_start(streams, bits, words, noise, start, states, exponential)
            if begin:
                call_stage(begin, (states, noise, positions, constants))
            call_stage(advance, (states, noise, positions, constants))
            _restart_exploded(states)

        end = done + steps
        # A group that exploded all at once has nothing to restart from, and stays as it is.
        while done < end and states[0] == states[0]:
            first = done % STEPS_PER_BLOCK
            last = min(STEPS_PER_BLOCK, first + end - done)
            if first == 0:
                draw(streams, bits, words, noise, draws, exponential)
            for step in range(first, last):
                drawn, seen = noise_at + step * noise_stride, positions_at + step * position_stride
                call_stage(advance, (states, drawn, seen, constants))
                exploded = False
                for lane in range(GROUP):
                    exploded |= states[lane] != states[lane]
                if exploded:
                    _restart_exploded(states)
                    if states[0] != states[0]:
                        last = step + 1
                        break
            call_stage(locate, (positions, cells, scales))
            for step in range(np.uint64(first), np.uint64(last)):
                for lane in range(GROUP):
                    counts[lane, cells[step * GROUP + lane]] += np.uint32(1)
            for row in range(axes, rows):
                _add_steps(positions[row * BLOCK :], first, last, squares[row - axes])
            done += last - first

        copy(streams, generator, generator.size)
        copy(noise, pending, noise.size)
        for row in range(rows):
            copy(states[row * BLOCK :], carried[row], GROUP)

    real = from_dtype(np.dtype(dtype))
    signature = types.void(
        *(step_type(dtype), types.intp, real[::1]),
        *(types.uint64[::1], types.float32[::1], real[:, ::1], types.float64[:, ::1]),
        *(types.int64, types.int64, types.uint32[:, ::1]),
    )
    return compile_kernel(run_group, signature)
