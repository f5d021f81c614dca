"""The compiled loop over a group's steps: draw noise, now and then measure, advance."""

from functools import cache

import numpy as np
from numba import from_dtype, types

from ...model.arrays import Kernel
from ...sampling.compiler import call_stage
from ...sampling.compiling import compile_kernel
from ...sampling.lanes import aligned, copy, source_version
from ...sampling.noise import BLOCK, OUTPUTS, draw
from .box import GROUP

# The columns of the kernel's `stages`.
_ADVANCE, _MEASURE, _COUNT = range(3)


@cache
def compiled_kernel(dtype: type) -> Kernel:
    """Moves runs along one Brownian path. The first takes `substeps` for each step of the others.

    `stages` has each run's `advance`, `measure` and `count`. `due` has the next step at which each
    of the last two is called, and `every` the steps between calls. The arrays after `constants`
    are updated in place. `film` gets one lane of each run, at evenly spaced steps.
    """
    # The cache does not watch the file that GROUP is from.
    version = source_version(), GROUP

    def run_box(
        sheets: int,
        noises: int,
        substeps: int,
        steps: int,
        filmed: int,
        due: tuple[int, int],
        every: tuple[int, int],
        stages: np.ndarray,
        constants: np.ndarray,
        generator: np.ndarray,
        carried: np.ndarray,
        sums: np.ndarray,
        counts: np.ndarray,
        film: np.ndarray,
    ) -> None:
        _ = version
        (runs, size), frames = carried.shape, film.shape[1]
        draws = noises * size
        blocks = -(-draws // BLOCK)
        streams, bits = aligned(generator.size, np.uint64), aligned(OUTPUTS, np.uint64)
        words, noise = bits.view(np.uint32), aligned(draws, np.float32)
        fine = aligned(substeps * blocks * BLOCK, np.float32).reshape(substeps, -1)
        states = aligned(runs * size, carried.dtype).reshape(runs, size)
        places, forces = aligned(size, carried.dtype), aligned(sheets * size, carried.dtype)
        copy(generator, streams, generator.size)
        copy(carried.ravel(), states.ravel(), runs * size)
        share, (measured, counted) = np.float32(substeps**-0.5), due

        for frame in range(frames):
            for step in range(frame * steps // frames, (frame + 1) * steps // frames):
                noise[:] = 0
                for substep in range(substeps):
                    drawn = fine[substep]
                    draw(streams, bits, words, drawn, blocks, False)
                    for index in range(draws):
                        noise[index] += share * drawn[index]
                # LM's position adds noise to its state, and any draw that is independent of the
                # state will do. Using the coarse draw for every run keeps their positions closest.
                for run in range(runs):
                    arrays = states[run], noise, places, forces, constants[run]
                    if step == measured:
                        call_stage(stages[run, _MEASURE], (*arrays, sums[run]))
                    if step == counted:
                        call_stage(stages[run, _COUNT], (*arrays, counts[run]))
                    if run:
                        call_stage(stages[run, _ADVANCE], arrays)
                for substep in range(substeps):
                    fine_arrays = states[0], fine[substep], places, forces, constants
                    call_stage(stages[0, _ADVANCE], fine_arrays)
                if step == measured:
                    measured += every[0]
                if step == counted:
                    counted += every[1]
            for run in range(runs):
                for coordinate in range(size // GROUP):
                    film[run, frame, coordinate] = states[run, coordinate * GROUP + filmed]

        copy(streams, generator, generator.size)
        copy(states.ravel(), carried.ravel(), runs * size)

    real = from_dtype(np.dtype(dtype))
    signature = types.void(
        *[types.int64] * 5,
        *[types.UniTuple(types.int64, 2)] * 2,
        *(types.intp[:, ::1], real[:, ::1], types.uint64[::1], real[:, ::1]),
        *(types.float64[:, :, ::1], types.int64[:, :, ::1], types.float32[:, :, ::1]),
    )
    return compile_kernel(run_box, signature)
