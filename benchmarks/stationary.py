"""Long trajectories: speed against a scalar loop, the exact sweep, memory and coverage."""

import statistics
import time
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.baseline import compare, scalar_run
from benchmarks.kernel import peak_megabytes
from tests.support import exact_points, sampled_point
from weakerror.engine.running.blas import one_blas_thread
from weakerror.engine.studies.stationary.long_run import LongRun
from weakerror.engine.studies.stationary.spec import StationarySpec

H = 0.2


def kernel(scheme: str) -> int:
    run = LongRun.begin(StationarySpec.read(), scheme, H, burn_in=0).advanced(2**22)
    return run.steps * run.replicas


def scalar(scheme: str) -> int:
    counts = np.zeros(100, np.int64)
    scalar_run(np.random.default_rng(0), scheme, H, 5_000_000, counts)
    return int(counts.sum())


def exact_sweep() -> float:
    began = time.monotonic()
    exact_points(StationarySpec.read())
    return time.monotonic() - began


def coverage(seeds: int = 2000, **fields: object) -> str:
    spec = StationarySpec.read(**fields)
    (exact,) = exact_points(spec)
    hits, resolved = np.zeros(2), 0
    for seed in range(seeds):
        point = sampled_point(replace(spec, seed=seed), exact)
        resolved += point.l2.excludes_zero[0]
        for slot, measure in enumerate(("l2", "kl")):
            error, truth = point.error(measure), exact.error(measure).value * (not exact.unbiased)
            hits[slot] += (error.low <= truth <= error.high)[0]
    l2, kl = hits / seeds
    return f"{fields}: L2 {l2:.1%}, KL {kl:.1%}; resolved in {resolved / seeds:.0%}"


if __name__ == "__main__":
    with one_blas_thread():
        for name in ("euler", "heun", "lm"):
            compare(name, partial(kernel, name), partial(scalar, name))
        seconds = statistics.median(exact_sweep() for _ in range(5))
        print(f"the default sweep's 48 exact laws, on one core: {seconds:.2f} s")
    for horizon in ("1e5", "1e6"):
        size = peak_megabytes(f"stationary --method sample --horizon {horizon}")
        print(f"peak memory at a horizon of {horizon}: {size:.0f} MB")
    print(coverage(scheme="euler", h=0.4, horizon=1e3))
    print(coverage(scheme="euler", h=0.0338, horizon=2600))
    print(coverage(scheme="lm", h=0.8, horizon=5e3))
    print(coverage(scheme="mala", h=0.4, horizon=1e3))
    print(coverage(scheme="euler", h=0.4, horizon=1e3, replicas=4))
    print(coverage(potential="double-well", scheme="euler", h=0.03, sigma=1, horizon=300))
