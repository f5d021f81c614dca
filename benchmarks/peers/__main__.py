"""Every peer beside our kernel, on one core, with the answers checked against the exact law."""

import os

# Before JAX starts its threads.
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import statistics
import time
from collections import defaultdict
from functools import partial

import numpy as np
from numba import njit

from benchmarks.baseline import ROUNDS, scalar_paths
from benchmarks.peers import BINS, STEPS, H, with_drjit, with_jax, with_mkl, with_numpy
from benchmarks.quasi import sampled, spread, squared_noise
from tests.support import SIGNIFICANCE, chi_square_p, exact_curve
from weakerror.engine.sampling import noise
from weakerror.engine.sampling.lanes import aligned
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec

SPEC, UNIT = TransientSpec.read(), with_jax.BLOCK
# About what gives the paper's precision.
QUASI_PATHS = 1.5e7


def ours(scheme: str, paths: int, seed: int) -> np.ndarray:
    return run_chunk(SPEC, (scheme, H), seed, paths).bins


def scalar(scheme: str, paths: int, seed: int) -> np.ndarray:
    counts = np.zeros((STEPS, BINS), np.int64)
    scalar_paths(np.random.default_rng(seed), scheme, H, paths, counts)
    return counts


@njit
def _draw_blocks(seeded: np.ndarray, blocks: int) -> float:
    generator, bits = aligned(seeded.size, np.uint64), aligned(noise.OUTPUTS, np.uint64)
    generator[:], normals, total = seeded, aligned(noise.BLOCK, np.float32), 0.0
    words = bits.view(np.uint32)
    for block in range(blocks):
        noise.draw(generator, bits, words, normals, 1, False)
        total += normals[block % noise.BLOCK]
    return total


def noise_alone(scheme: str, paths: int, seed: int) -> None:
    _draw_blocks(noise.new_generator(np.random.SeedSequence(seed)), paths * STEPS // noise.BLOCK)


# A runner, whether it has LM, and the paths that take it about a third of a second.
RUNNERS = {
    "our noise alone": (noise_alone, True, 256 * UNIT),
    "our kernel": (ours, True, 96 * UNIT),
    "MKL and numba": (with_mkl.vectorised, True, 48 * UNIT),
    "Dr.Jit": (with_drjit.traced, True, 12 * UNIT),
    "numpy, own Box-Muller": (
        partial(with_numpy.vectorised, with_numpy.box_muller),
        True,
        12 * UNIT,
    ),
    "numpy": (partial(with_numpy.vectorised, with_numpy.ziggurat), True, 6 * UNIT),
    "JAX scan": (with_jax.scan, True, 5 * UNIT),
    "diffrax": (with_jax.with_diffrax, False, 5 * UNIT),
    "scalar numba": (scalar, True, 3 * UNIT),
    "sdeint": (with_numpy.with_sdeint, False, UNIT),
}


def agreement(counts: np.ndarray, scheme: str) -> str:
    """It must fit its scheme's exact law at every step, and be told apart from the other's."""

    def least_p(name: str) -> float:
        rows = zip(counts, exact_curve(SPEC, name).probabilities, strict=True)
        return min(1, STEPS * min(chi_square_p(*row, counts[0].sum()) for row in rows))

    own, other = least_p(scheme), least_p("lm" if scheme == "euler" else "euler")
    assert own > SIGNIFICANCE > other, (own, other)
    return f"p = {own:.2f}"


def race(scheme: str) -> None:
    runners = {name: r for name, r in RUNNERS.items() if r[1] or scheme == "euler"}
    speeds, answers = defaultdict(list), defaultdict(list)
    exact, seconds, worth = exact_curve(SPEC, scheme), [], []
    variance = (exact.probabilities * (1 - exact.probabilities)).sum(axis=1).mean()
    # They take turns, to share any slow spell. Round 0 compiles, and its time is dropped.
    for seed in range(ROUNDS + 1):
        for name, (run, _, paths) in runners.items():
            began = time.process_time()
            answers[name].append(run(scheme, paths, seed))
            if seed:
                speeds[name].append(paths * STEPS / (time.process_time() - began))
        began = time.process_time()
        curve = sampled(exact, "quasi", QUASI_PATHS if seed else 100, seed)
        if seed:
            seconds.append(time.process_time() - began)
            worth.append(variance / squared_noise(curve, exact))
    print(f"{scheme:24}steps/s   ours over it        fit to the exact law")
    for name, measured in speeds.items():
        ratios = sorted(np.divide(speeds["our kernel"], measured))
        ratio = f"{statistics.median(ratios):.3g} ({ratios[0]:.3g} to {ratios[-1]:.3g})"
        fit = "" if answers[name][0] is None else agreement(sum(answers[name]), scheme)
        print(f"  {name:22}{statistics.median(measured):.2e}  {ratio:22}{fit}")

    peers = [name for name in speeds if not name.startswith("our")]
    fastest = max(peers, key=lambda name: statistics.median(speeds[name]))
    theirs = statistics.harmonic_mean(worth) * STEPS / np.array(speeds[fastest])
    print(
        f"  the noise of {statistics.harmonic_mean(worth):.2e} independent paths: quasi takes "
        f"{spread(seconds)} s, and {fastest} would take {spread(list(theirs))} s, "
        f"{spread(list(theirs / seconds))} times as long"
    )


if __name__ == "__main__":
    race("euler")
    race("lm")
