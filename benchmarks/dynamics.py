"""The kernels with D(x), walls and kinetics beside the plain ones, and the exact solvers' times."""

import time
from functools import partial

import numpy as np

import weakerror
from benchmarks.baseline import compare
from benchmarks.stationary import kernel as long_kernel
from weakerror.engine.studies.kinetics.spec import KineticsSpec
from weakerror.engine.studies.kinetics.streams import WindingStream, passages_of, winding_of
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec

DYNAMICS = {
    "D(x)": {"diffusion": "1 + sin(x)/2"},
    "walls": {"domain": (0.5, 6), "boundary": "reflect"},
    "uniform increments": {"increments": "uniform"},
}
WELL = {"potential": "double-well", "beta": 3, "start": -1, "target": 0, "h": 0.02}
TILTED = {"potential": "cos(x) - 0.8x", "periodic": True, "h": 0.16}


def short_paths(scheme: str, **settings: object) -> int:
    spec = TransientSpec.read(settings, h=0.16, horizon=9)
    return 56 * run_chunk(spec, (scheme, 0.16), 0, 500_000).paths


def passages(scheme: str, **settings: object) -> int:
    """Only the steps of paths under way count, and not those of idle lanes."""
    batches = passages_of(KineticsSpec.read(settings, target=0.5, h=0.2), (scheme, 0.2))
    return sum(int(batches.run(0, batch)[0].sum()) for batch in range(40))


def long_runs(scheme: str) -> int:
    spec = KineticsSpec.read(h=0.2)
    stream = WindingStream(spec, (scheme, 0.2), 1.0)
    stream.ensemble.groups[0].advanced(winding := winding_of(spec, stream.keys[0]), 20_000)
    return 20_000 * winding.blocks_per_interval * 16 * 32


def coverage(settings: dict[str, object], quantities: list[str], seeds: int = 1000) -> str:
    exact, hits = weakerror.kinetics(**settings, scheme="lm")["lm"], dict.fromkeys(quantities, 0)
    for seed in range(seeds):
        entry = weakerror.kinetics(**settings, scheme="lm", method="sample", seed=seed, workers=1)[
            "lm"
        ]
        for name in quantities:
            low, high = getattr(entry, f"{name}_low"), getattr(entry, f"{name}_high")
            hits[name] += low <= getattr(exact, name) <= high
    return ", ".join(f"{name} {count / seeds:.1%}" for name, count in hits.items())


def seconds(study: str, **settings: object) -> float:
    """Processor time on one thread: the median over new temperatures, which no cache has met."""
    times = []
    for beta in (1.01, 1.02, 1.03):
        began = time.process_time()
        getattr(weakerror, study)(**settings, beta=beta, workers=1)
        times.append(time.process_time() - began)
    return float(np.median(times))


if __name__ == "__main__":
    for title, settings in DYNAMICS.items():
        for scheme in ("euler", "heun", "lm"):
            plain = partial(short_paths, scheme)
            compare(f"{title}, {scheme}", partial(plain, **settings), plain, "plain kernel")
        print(f"{title}: exact curves and C0 in {seconds('transient', **settings):.2f} s")
    for scheme in ("euler", "lm"):
        long = partial(long_kernel, scheme)
        compare(f"passages, {scheme}", partial(passages, scheme, beta=3), long, "long kernel")
        compare(f"diffusion, {scheme}", partial(long_runs, scheme), long, "long kernel")
    sweep = seconds("kinetics", potential="double-well", target=0)
    print(f"the default sweep of kinetics takes {sweep:.2f} s")
    print("coverage:", coverage(WELL | {"beta": 1, "paths": 2000}, ["passage_time"]))
    print("coverage:", coverage(TILTED | {"horizon": 1000}, ["effective_diffusion", "velocity"]))
