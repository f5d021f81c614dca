"""A chunk: a batch of short paths, as a pure function of the spec and an index."""

import numpy as np

from ...model import timeline
from ...model.problem import Problem
from ...sampling import setup, stages
from ...sampling.binding import BoundKernel, KernelCompiler, OverdampedStep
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
    kernel: KernelCompiler = compiled_kernel,
) -> BoundKernel:
    """The kernel for short paths, bound to this scheme's step and to the stage that records it."""
    step = OverdampedStep(problem, h, scheme, width=BLOCK, precision=dtype)
    return step.bind(kernel, stages.record(problem, scheme, step.dtype))


def run_chunk(
    spec: TransientSpec, curve: CurveKey, index: int, paths: int, dtype: type | None = None
) -> Tally:
    """The first `paths` paths of a curve's chunk number `index`."""
    problem = spec.problem
    scheme = spec.scheme_named(curve[0])
    h = curve[1]
    run_paths = compile_for(problem, scheme, h, dtype)
    recorded = spec.recorded_steps(h)
    copies, sums = empty_counts(problem, recorded.size)
    run_paths(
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
