"""The default stationary sweep of long and noisy tables on one core, beside another checkout.

Give it the folder of a checkout of the other commit, after `uv sync` there.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil

from weakerror.engine.model.arrays import Floats

# The other checkout's sweep is stopped after this long, so that the benchmark ends in minutes.
PATIENCE_SECONDS = 15
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def double_well(x: Floats) -> Floats:
    return 4 * (x**2 - 1) ** 2 + x


def torsion(x: Floats) -> Floats:
    return 3 * np.cos(2 * x) + 2 * np.sin(x)


def binding(x: Floats) -> Floats:
    """A profile as umbrella sampling gives it: a bound well, solvent shells, and a long plateau."""
    return 12 * (1 - np.exp(-4 * (x - 0.7))) ** 2 + 1.5 * np.sin(7 * x) * np.exp(-x / 3)


def many_wells(x: Floats) -> Floats:
    return 2 * np.sin(x) + np.cos(2.3 * x) + (x / 20) ** 4


def lennard_jones(x: Floats) -> Floats:
    return 8 * (x**-12 - x**-6)


# By name: βV, the rows' positions, and the standard deviation of their noise in kT.
TABLES: dict[str, tuple[Callable[[Floats], Floats], Floats, float]] = {
    "a double well": (double_well, np.linspace(-2, 2, 200), 0.1),
    "a long double well": (double_well, np.linspace(-2, 2, 100_000), 0.01),
    "a torsion": (torsion, np.linspace(-np.pi, np.pi, 360, endpoint=False), 0.3),
    "a binding profile": (binding, np.linspace(0.3, 6, 1000), 0.1),
    "many wells": (many_wells, np.linspace(-50, 50, 10_000), 0),
    "a pair potential": (lennard_jones, np.linspace(0.8, 10, 5000), 0),
}


def sweep(program: Path, arguments: list[str], patience: float) -> tuple[float, list[dict]] | None:
    """The command's seconds and its results, or None if it takes longer than `patience`."""
    command = [str(program), "stationary", *arguments, "--workers", "1", "--json"]
    began = time.monotonic()
    try:
        output = subprocess.check_output(
            command, env=os.environ | ONE_THREAD, stderr=subprocess.DEVNULL, timeout=patience
        )
    except subprocess.TimeoutExpired:
        return None
    return time.monotonic() - began, json.loads(output)["results"]


def described(outcome: tuple[float, list[dict]] | None, patience: float) -> str:
    if not outcome:
        return f"over {patience} s"
    seconds, results = outcome
    stable = [each for each in results if each["stable"]]
    resolved = sum(each["accuracy"] < each["l2"] / 10 for each in stable)
    return f"{seconds:.1f} s, {resolved} of {len(stable)} errors known to 10%"


if __name__ == "__main__":
    checkouts = {"here": Path(__file__).parents[1], "there": Path(sys.argv[1]).resolve()}
    programs = {name: folder / ".venv/bin/weakerror" for name, folder in checkouts.items()}
    if hasattr(process := psutil.Process(), "cpu_affinity"):
        process.cpu_affinity(process.cpu_affinity()[:1])
    for program in programs.values():
        # This compiles the solver's kernel, which later runs load from the cache.
        sweep(program, ["--h", "0.1"], 60)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.dat")
        for title, (form, x, noise) in TABLES.items():
            v = form(x) + np.random.default_rng(0).normal(0, noise, x.size)
            np.savetxt(path, np.column_stack([x, v]))
            flags = ["--potential", str(path), "--kT", "1"]
            if form is torsion:
                flags.append("--periodic")
            times = [
                f"{name} {described(sweep(program, flags, PATIENCE_SECONDS), PATIENCE_SECONDS)}"
                for name, program in programs.items()
            ]
            print(f"{title}, {x.size:,} rows with noise of {noise} kT: {'; '.join(times)}")
