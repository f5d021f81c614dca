"""Compiles a function with numba, or loads it from the cache on disk."""

import inspect
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import FileLock
from numba import njit

from ..model.arrays import Kernel

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_LONGEST_WAIT_SECONDS = 60


def compile_kernel(function: Kernel, signature: object) -> Kernel:
    try:
        # Without flock, the marker of a killed process would hold up every other node for good.
        lock = FileLock(_cache_of(function) / f"{function.__name__}.lock", fallback_to_soft=False)
        with ExitStack() as held:
            # Wait for any other process that is compiling it. That only saves time, so a lock that
            # cannot be had is no fault.
            with suppress(OSError):
                held.enter_context(lock.acquire(_LONGEST_WAIT_SECONDS))
            return _cached(function, signature)
    except (RuntimeError, OSError):
        # There is no folder that the cache can be written to, as in a read-only container.
        return njit(signature, **_OPTIONS)(function)


def is_cached(function: Callable[..., object]) -> bool:
    """Whether the cache has code from this function's file. It is True if there can be no cache."""
    function = inspect.unwrap(function)
    source = Path(inspect.getfile(function))
    try:
        indices = _cache_of(function).glob(f"{source.stem}.*.py3{sys.version_info.minor}*.nbi")
        return any(index.stat().st_mtime >= source.stat().st_mtime for index in indices)
    except (RuntimeError, OSError):
        return True


def _cache_of(function: Callable[..., object]) -> Path:
    return Path(njit(cache=True)(function).stats.cache_path)


def _cached(function: Kernel, signature: object) -> Kernel:
    build = njit(signature, cache=True, **_OPTIONS)
    try:
        kernel = build(function)
        # Two processes that compile at once can file one precision's code under the other's name.
        kernel.get_overload(signature)
    except OSError:
        raise
    except Exception:
        # Unpickling a damaged file can raise anything. A fault of the function's own comes again.
        # With no signature to compile, `recompile` only empties the function's cache.
        njit(cache=True)(function).recompile()
        return build(function)
    return kernel
