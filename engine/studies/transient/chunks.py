"""A chunk: a batch of short paths, as a pure function of the spec and an index."""

from collections.abc import Callable

import numpy as np

from ...model import timeline
from ...model.arrays import Kernel
from ...model.problem import Problem
from ...sampling import setup, stages
from ...sampling.compiler import Stage
from ...sampling.noise import BLOCK, new_generator
from ...schemes import Scheme
from ...specs.study import CurveKey
from .kernel import compiled_kernel
from .spec import TransientSpec
from .tally import Tally


def chunk_paths(spec: TransientSpec, h: float, effort: int = 1) -> int:
    """Paths in a full chunk, for a scheme of that `effort`."""
    work = BLOCK * effort * timeline.step_count(spec.horizon, h)
    return BLOCK * max(1, setup.STEPS_PER_CHUNK // work)


def compile_for(
    problem: Problem,
    scheme: Scheme,
    h: float,
    dtype: type | None = None,
    kernel: Callable[[type], Kernel] = compiled_kernel,
) -> tuple[Kernel, Stage, stages.Call, stages.Call]:
    """The kernel and its three stages. Only the first call for each of them takes time."""
    dtype = dtype or setup.precision_for(problem, scheme, h)
    with setup.COMPILE_LOCK:
        run_paths = kernel(dtype)
    advance = stages.advance(problem, scheme, h, dtype, BLOCK)
    return (
        run_paths,
        stages.begin(problem, scheme, dtype),
        advance,
        stages.record(problem, scheme, dtype),
    )


def run_chunk(
    spec: TransientSpec, curve: CurveKey, index: int, paths: int, dtype: type | None = None
) -> Tally:
    """The first `paths` paths of a curve's chunk number `index`."""
    problem, scheme, h = spec.problem, spec.scheme_named(curve[0]), curve[1]
    run_paths, begin, advance, record = compile_for(problem, scheme, h, dtype)
    recorded = spec.recorded_steps(h)
    copies, sums = empty_counts(problem, recorded.size)
    run_paths(
        begin.address,
        *advance.arguments,
        *record.arguments,
        scheme.noises,
        scheme.log_acceptance is not None,
        setup.start_constants(problem, advance.constants.dtype.type),
        new_generator(setup.stream_seed(spec.seed, *curve, index)),
        recorded,
        paths,
        copies,
        sums,
    )
    return tally_of(paths, copies, sums)


def empty_counts(problem: Problem, times: int) -> tuple[np.ndarray, np.ndarray]:
    """For a kernel to fill: copies of each time's histogram, and Σφ and Σφ²."""
    return np.zeros((times + 1, stages.COPIES, problem.bins + 2), np.uint32), np.zeros((times, 2))


def tally_of(paths: int, copies: np.ndarray, sums: np.ndarray) -> Tally:
    counts = copies[:-1].sum(axis=1, dtype=np.int64)
    # The last block's spare lanes were counted as rejected.
    return Tally(paths, counts[:, :-2], counts[:, -2], counts[:, -1] - -paths % BLOCK, *sums.T)
