"""Fills numba's cache with every sampling kernel, so that no run need wait for a compiler.

Run it as `python -m weakerror.engine.studies.precompile`.
"""

from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from ..exact import lagrange
from .catalogue import STUDIES

# The kernel that is needed soonest goes first: that of the first study's own sampling method.
_KERNELS = sorted(
    Path(__file__).parent.glob("*/*kernel.py"),
    key=lambda path: (path.parent.name != next(iter(STUDIES)), path.stem == "kernel"),
)


def kernel_compilers() -> Iterable[Callable[[type], object]]:
    """Each study's `compiled_kernel`, which takes a floating-point type."""
    for path in _KERNELS:
        yield import_module(f".{path.parent.name}.{path.stem}", __package__).compiled_kernel


def compile_kernels(precisions: Sequence[type]) -> None:
    for compiled_kernel in kernel_compilers():
        for precision in precisions:
            compiled_kernel(precision)


if __name__ == "__main__":
    lagrange.compiled()
    compile_kernels([np.float32, np.float64])
