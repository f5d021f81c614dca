"""Quasi-random paths beside independent ones: precision for the time, coverage, and bias.

Name the parts to run, or none for all: efficiency, paper, coverage, bias.
"""

import statistics
import sys
import time

import numpy as np

from tests.support import exact_curve
from weakerror.app.studies.transient.reproduction import PAPER_PATHS
from weakerror.engine import transient
from weakerror.engine.sampling import strata
from weakerror.engine.studies.transient.curves import SampledCurve, sampled_curve
from weakerror.engine.studies.transient.spec import DEFAULT_PATHS, TransientSpec
from weakerror.engine.studies.transient.stream import stream_for

ROUNDS = 3
SEEDS = 200


def sampled(exact, method: str, paths: float, seed: int, **settings) -> SampledCurve:
    """A whole run of one curve, on this thread."""
    spec, key = TransientSpec.read(method=method, seed=seed, **settings), (exact.scheme, exact.h)
    stream = stream_for(spec, key, int(paths))
    while stream.rank is not None:
        chunk = stream.claim(1)
        chunk.accept(chunk())
    return sampled_curve(key, exact.reference, stream.result)


def squared_noise(curve: SampledCurve, exact) -> float:
    """Measured from the scheme's exact law, so that any bias counts too."""
    return float(((curve.probabilities - exact.probabilities) ** 2).sum(axis=1).mean())


def spread(values: list[float]) -> str:
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def efficiency() -> None:
    """1 over squared error × CPU time. No table is kept from one run to the next."""
    cases = [(name, {}, DEFAULT_PATHS) for name in ("lm", "euler", "heun")]
    cases += [("lm", {}, 4 * DEFAULT_PATHS), ("lm", {"potential": "double-well"}, DEFAULT_PATHS)]
    for name, settings, paths in cases:
        exact, noise, seconds = exact_curve(TransientSpec.read(**settings), name), [], []
        for seed in range(ROUNDS + 1):
            for method in ("quasi", "sample"):
                strata.increments.cache_clear()
                strata._normal_starts.cache_clear()
                began = time.process_time()
                curve = sampled(exact, method, paths if seed else 100, seed, **settings)
                seconds.append((time.process_time() - began) / curve.tally.paths)
                noise.append(squared_noise(curve, exact) * curve.tally.paths)
        # The first round only compiles. The noise does not depend on the machine, so it is pooled.
        gain = np.mean(noise[3::2]) / np.mean(noise[2::2])
        cost = np.divide(seconds[2::2], seconds[3::2])
        print(
            f"{name} {settings or ''} at {paths:.0e} paths: variance {gain:.0f} times smaller, "
            f"time {spread(list(cost))} times longer, precision {spread(list(gain / cost))} times"
        )


def paper() -> None:
    """The Python function, from its call to its result, on every core."""
    exact, seconds, worth = exact_curve(TransientSpec.read(), "lm"), [], []
    transient(scheme="lm", method="quasi", paths=100)
    for seed in range(ROUNDS):
        began = time.perf_counter()
        (entry,) = transient(scheme="lm", method="quasi", paths=2e7, seed=seed)
        seconds.append(time.perf_counter() - began)
        q = exact.probabilities
        worth.append((q * (1 - q)).sum() / ((entry.probabilities - q) ** 2).sum() / PAPER_PATHS)
    print(f"2e7 paths: {spread(seconds)} s, worth {spread(worth)} times the paper's")


def coverage() -> None:
    """How often an interval holds the exact value, over all times, with the fewest paths."""
    cases = [(name, {}) for name in ("lm", "euler", "heun")]
    cases += [("lm", {"potential": "double-well", "horizon": 2}), ("lm", {"start": "point:1"})]
    for name, settings in cases:
        exact, held = exact_curve(TransientSpec.read(**settings), name), []
        errors = exact.reference.probabilities - exact.probabilities
        truths = exact.l2.value, exact.kl.value, exact.observable_error.value, errors
        for seed in range(SEEDS):
            curve = sampled(exact, "quasi", 100, seed, **settings)
            estimates = curve.l2, curve.kl, curve.observable_error, curve.bin_errors
            pairs = zip(estimates, truths, strict=True)
            held.append(
                [np.mean((each.low <= truth) & (truth <= each.high)) for each, truth in pairs]
            )
        shares, accuracy_phrase = np.mean(held, axis=0), np.std(held, axis=0).max() / SEEDS**0.5
        named = zip(("L2", "KL", "mean", "bins"), shares, strict=True)
        print(
            name, settings, *(f"{n} {share:.1%}" for n, share in named), f"± {accuracy_phrase:.1%}"
        )


def bias() -> None:
    """With no bias, the distance from the scheme's own law is the noise that the groups show."""
    exact = exact_curve(TransientSpec.read(), "lm")
    curve = sampled(exact, "quasi", 2e8, 1)
    q = exact.probabilities
    noise = np.sqrt((q * (1 - q)).sum(axis=1).mean() / curve.effective_paths)
    print(f"noise {noise:.2e}, distance from LM's law {squared_noise(curve, exact) ** 0.5:.2e}")
    off = curve.observable_error.value - exact.observable_error.value
    margin = curve.observable_error.margin
    print(
        f"the mean: 95% margin {margin.mean():.1e}, held at {np.sum(np.abs(off) <= margin)} of 56"
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("efficiency", "paper", "coverage", "bias"):
        globals()[part]()
