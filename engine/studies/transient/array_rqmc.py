"""A batch of paths by Array-RQMC, as a pure function of the spec and an index.

The method is that of L'Ecuyer, Lécot and Tuffin (Operations Research 56, 2008). Before each step
the paths are ranked by position, and take their noise increments from a lattice in that order. A
random shift of the lattice makes each increment a fresh normal draw, so that every path is still a
path of the scheme.
"""

from bisect import bisect_left
from functools import partial
from itertools import pairwise

import numpy as np

from ...model import timeline
from ...sampling import setup, strata
from ...sampling.noise import BLOCK
from ...specs.study import CurveKey
from . import quasi_kernel
from .chunks import compile_for, empty_counts, tally_of
from .spec import TransientSpec
from .tally import GROUPS, Tally

# Fibonacci numbers, whose lattices are the most even. A larger batch has less noise for each path.
_SIZES = (2584, 4181, 6765, 10946, 17711, 28657, 46368, 75025, 121393, 196418, 317811, 514229)
# The most paths and steps in a batch, in each round of the groups. The first two are small, so
# that a first answer comes at once. The last goes on for good, at a fifth of a second a batch.
_ROUNDS = ((28657, 2**21), (121393, 2**23), (514229, 2**26))
# The increments in the normal law's tails are drawn for this many steps, and then reused in turn.
_FRESH_TAILS = 64


def batch_paths(spec: TransientSpec, h: float, index: int, effort: int = 1) -> int:
    """The number of paths in a curve's batch number `index`."""
    paths, steps = _ROUNDS[min(index // GROUPS, len(_ROUNDS) - 1)]
    most = min(paths, steps // (effort * timeline.step_count(spec.horizon, h)))
    return max(size for size in _SIZES if size <= max(most, _SIZES[0]))


def paths_in(spec: TransientSpec, h: float, batches: int, effort: int = 1) -> int:
    """The number of paths in a curve's first `batches` batches."""
    firsts = [GROUPS * index for index in range(len(_ROUNDS))]
    return sum(
        max(0, min(batches, end) - first) * batch_paths(spec, h, first, effort)
        for first, end in pairwise([*firsts, batches])
    )


def paths_run(spec: TransientSpec, h: float, asked: int, effort: int = 1) -> int:
    """The paths that are run for `asked`: whole batches, and at least one for each group."""
    counts = range(GROUPS, GROUPS + asked)
    paths = partial(paths_in, spec, h, effort=effort)
    return paths(counts[bisect_left(counts, asked, key=paths)])


def run_batch(spec: TransientSpec, curve: CurveKey, index: int, paths: int) -> Tally:
    problem = spec.problem
    scheme = spec.scheme_named(curve[0])
    h = curve[1]
    run = compile_for(problem, scheme, h, kernel=quasi_kernel.compiled_kernel)
    generator = np.random.default_rng(setup.stream_seed(spec.seed, *curve, index))
    recorded, dtype = spec.recorded_steps(h), run.dtype

    states: np.ndarray = np.empty((2, paths + -paths % BLOCK), dtype)
    strata.starts(problem.axes[0], paths, dtype).draw(generator, states[0, :paths])
    states[0, paths:] = np.nan
    laws = [strata.increments(paths), *([strata.tests(paths)] if scheme.log_acceptance else [])]
    laws += [strata.second_increments(paths) for _ in range(scheme.noises - 1)]
    tables = np.empty((len(laws), paths + BLOCK), np.float32)
    for law, table in zip(laws, tables, strict=True):
        law.draw(generator, table[:paths])
    steps = recorded[-1] + 1
    tails = [law.draw_curved(generator, min(steps, _FRESH_TAILS)) for law in laws]

    counts, sums = empty_counts(problem, recorded.size)
    run(
        *states,
        tables,
        generator.integers(paths, size=(steps, len(laws))),
        np.concatenate([law.curved + row * tables.shape[1] for row, law in enumerate(laws)]),
        np.hstack(tails, dtype=np.float32),
        recorded,
        counts,
        sums,
    )
    return tally_of(paths, counts, sums)
