"""Speed on one core against a scalar loop, and peak memory against the number of paths."""

import subprocess
import sys
from functools import partial

import numpy as np

from benchmarks.baseline import compare, scalar_paths
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec

STEPS, BINS, H = 56, 21, 0.16


def kernel(scheme: str, dtype: type) -> int:
    return STEPS * run_chunk(TransientSpec.read(), (scheme, H), 0, 2_000_000, dtype).paths


def scalar(scheme: str) -> int:
    counts = np.zeros((STEPS, BINS), np.int64)
    scalar_paths(np.random.default_rng(0), scheme, H, 100_000, counts)
    return int(counts.sum())


def peak_megabytes(line: str) -> float:
    """The peak resident size of one `weakerror` command, on Linux."""
    code = (
        f"from weakerror.app.cli.main import main; main({line.split()})\n"
        "print(next(row for row in open('/proc/self/status') if 'VmHWM' in row))"
    )
    return int(subprocess.check_output([sys.executable, "-c", code]).split()[-2]) / 1024


if __name__ == "__main__":
    for name in ("euler", "heun", "lm"):
        for precision in (np.float32, np.float64):
            label = f"{name} {precision.__name__}"
            compare(label, partial(kernel, name, precision), partial(scalar, name))
    for paths in ("1e6", "1e8"):
        size = peak_megabytes(f"transient --scheme lm --method sample --paths {paths}")
        print(f"peak memory at {paths} paths: {size:.0f} MB")
