"""Measures `advise`: its calibration, its saving in forces, and its times.

Run it as `python -m benchmarks.advise PART...`, with any of the names in `PARTS`.
"""

import os
import resource
import sys
import time
import warnings

import numpy as np

import weakerror
from tests import many_wells
from tests.many_wells import CALIBRATION, TETRAHEDRON, Wells, graded, plain_run
from weakerror.engine.analysis.replicated import replicated_mean
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.run import Run
from weakerror.engine.studies.advise.gallery import GALLERY
from weakerror.engine.studies.advise.spec import AdviceSpec

SEEDS = 20


def calibration() -> None:
    """At the default tolerance, and at a fifth of it."""
    for name, (wells, horizon) in CALIBRATION.items():
        covered, within, ratios, warned = [], [], [], 0
        for seed in range(SEEDS):
            result = wells.advise(horizon=horizon, seed=seed)
            grades = graded(wells, result, [result.tolerance, result.tolerance / 5])
            for total, grade in zip((covered, within, ratios), grades, strict=True):
                total += grade
            warned += bool(result.warnings)
        print(
            f"{name}: {np.mean(covered):.1%} of {len(covered)} intervals cover; "
            f"{np.mean(within):.1%} of {len(within)} steps are within the tolerance; "
            f"{np.mean(np.array(ratios) <= 2):.1%} within a factor of 2 (median "
            f"{np.median(ratios):.2f}, worst {max(ratios):.2f}); {warned} of {SEEDS} runs warn"
        )


def cluster() -> None:
    """Four Lennard-Jones particles, against independent runs. LM at h/4 stands for the truth."""
    force, energy, beta, h = many_wells.cluster_force, many_wells.cluster_energy, 10, 0.002
    settings = {"beta": beta, "observable": energy, "vectorized": True}
    result = weakerror.advise(force, TETRAHEDRON, h=h, horizon=20, **settings)
    start = np.tile(TETRAHEDRON, (256, 1, 1))
    truth = plain_run(force, energy, start, beta, "lm", h / 4, 80_000, 0)
    for seed, entry in enumerate(result, 1):
        plain = truth - plain_run(force, energy, start, beta, entry.scheme, h, 20_000, seed)
        independent = replicated_mean(plain)
        margin = entry.observable_error_high - entry.observable_error
        print(
            f"{entry.scheme}: coupled {entry.observable_error[0]:.5f} ± {margin[0]:.5f}, "
            f"independent {independent.value:.5f} ± {independent.margin:.5f}"
        )


def saving() -> None:
    """Forces times the squared margin, against independent runs at h and h/2 for an equal time.

    Our margin includes the misfit, and our forces the warm-up and the part that is left out. The
    baseline is charged for neither a misfit nor a burn-in.
    """
    logistic, xy = GALLERY["logistic"].system, GALLERY["xy"].system
    cases = {
        "40 rotated wells": (Wells((1.0,) * 40), lambda x: (x * x).mean(axis=1), (40,), 0.06),
        "logistic regression": (logistic.force, logistic.observables[0][1], logistic.shape, 0.1),
        "XY lattice": (xy.force, xy.observables[0][1], xy.shape, 0.08),
    }
    replicas, steps = 128, 1500
    for name, (force, observable, shape, h) in cases.items():
        for scheme, order, each in (("euler", 1, 1), ("heun", 2, 2), ("lm", 2, 1)):
            calls = []

            def counted(x, force=force, calls=calls):
                calls.append(len(x))
                return force(x)

            result = weakerror.advise(
                *(counted, np.zeros(shape)),
                **{"observable": observable, "vectorized": True, "scheme": scheme, "h": h},
                **{"horizon": steps * h, "replicas": replicas, "workers": 1},
            )
            entry, (bias,) = result[scheme], result._snapshot.biases.values()
            scatter = replicated_mean(bias._fits[0][:, 0, 0] - bias._means[:, 0, 0]).margin
            margin = (entry.observable_error_high - entry.observable_error)[0]
            start = np.zeros((replicas, *shape))
            coarse, fine = (
                plain_run(force, observable, start, 1, scheme, h / n, n * steps, n) for n in (1, 2)
            )
            plain = replicated_mean((fine - coarse) / (1 - 2.0**-order))
            gain = 3 * each * steps * replicas * plain.margin**2 / (sum(calls) * margin**2)
            print(
                f"{name}, {scheme}: {entry.observable_error[0]:.2e} ± {margin:.1e} against "
                f"{plain.value:.2e} ± {plain.margin:.1e}; {gain:.0f} times fewer forces, "
                f"or {gain * (margin / scatter) ** 2:.0f} without the misfit"
            )


def overhead() -> None:
    """The share of the processor's time in a force of 100 µs, on one worker."""
    inside = [0.0]

    def force(x):
        began, pull = time.thread_time(), -x - x * x * x
        while time.thread_time() < began + 1e-4:
            pass
        inside[0] += time.thread_time() - began
        return pull

    for size in (30, 300):
        inside[0], began = 0.0, time.process_time()
        weakerror.advise(force, np.zeros(size), horizon=8, workers=1)
        print(f"{size} coordinates: {inside[0] / (time.process_time() - began):.0%} in the force")


def _quartic(x):
    return -x - x * x * x


def times() -> None:
    """With nothing but a force and a start."""
    for size in (1, 100, 10_000):
        began, before = time.perf_counter(), np.array(os.times()[:4])
        result = weakerror.advise(_quartic, np.zeros(size), workers=2)
        own, children = (os.times()[:4] - before).reshape(2, 2).sum(axis=1)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{size} coordinates: {time.perf_counter() - began:.1f} s; processor time {own:.1f} s "
            f"here and {children:.1f} s in the workers; "
            f"{megabytes:.0f} MB at most so far, {len(result.warnings)} warnings"
        )


def decay() -> None:
    """How far C0 has fallen once a page's run has had 20 s of one core."""
    for name in GALLERY:
        with Pool(1) as pool:
            began, run = time.process_time(), Run(AdviceSpec.read(force=name), pool)
            run.resume()
            while run.wait(0.5).phase.busy and time.process_time() < began + 20:
                pass
            run.cancel()
            decays = run.snapshot().decays
        lm, euler = (decays[scheme].c0.magnitude() for scheme in ("lm", "euler"))
        print(
            f"{name}: LM's falls at least {lm.low[:, 0].max() / lm.high[-1, 0]:.0f}-fold, from "
            f"{decays['lm'].paths:,} paths; Euler's ends at "
            f"{euler.value[-1, 0] / euler.value[:, 0].max():.0%} of its peak"
        )


PARTS = {part.__name__: part for part in (calibration, cluster, saving, overhead, times, decay)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", weakerror.AccuracyWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
