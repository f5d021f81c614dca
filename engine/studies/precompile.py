"""Fills numba's cache with every kernel, so that the first visitor need not wait for one.

A server that finds the cache empty has a second process do this in single precision. That process
has a core and a GIL of its own, and the server loads each kernel once it is there.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import IO

import numpy as np

from ..exact import lagrange
from ..running.cores import available_cores
from ..running.parent_pipe import take_input
from ..running.priority import run_behind
from ..sampling.compiling import is_cached
from .catalogue import STUDIES

# The first page's kernel goes first: its study is the first, and it opens on a method of its own.
_KERNELS = sorted(
    Path(__file__).parent.glob("*/*kernel.py"),
    key=lambda path: (path.parent.name != next(iter(STUDIES)), path.stem == "kernel"),
)


def _compilers() -> Iterable[Callable[[type], object]]:
    for path in _KERNELS:
        yield import_module(f".{path.parent.name}.{path.stem}", __package__).compiled_kernel


@cache
def compile_behind() -> "subprocess.Popen[bytes] | None":
    """The process ends when its input closes, as it does if we die. The cache holds that open."""
    if available_cores() < 2 or all(map(is_cached, _compilers())):
        return None
    # With -P, no file in the working folder can stand in for a library.
    command = [sys.executable, "-P", "-m", __name__, "--behind"]
    return subprocess.Popen(command, stdin=subprocess.PIPE)


def _end_with_the_input(pipe: IO[bytes]) -> None:
    os.read(pipe.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    behind = "--behind" in sys.argv
    if behind:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # numba would load scipy's BLAS later. On Windows it is safest before anything reads.
        import_module("scipy.linalg")
        threading.Thread(target=_end_with_the_input, args=[take_input()], daemon=True).start()
    lagrange.compiled()
    if behind:
        run_behind()
    for compiled_kernel in _compilers():
        for precision in (np.float32,) if behind else (np.float32, np.float64):
            compiled_kernel(precision)
