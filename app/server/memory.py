"""Hands freed memory back to the system."""

import ctypes
import sys

from cachetools.func import ttl_cache

_SECONDS_BETWEEN_TRIMS = 10

# Only glibc has it. It keeps what each thread frees, and a lecture's solves leave hundreds of MB.
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


@ttl_cache(1, _SECONDS_BETWEEN_TRIMS)
def release_memory() -> None:
    """Return freed memory to the system. Most calls do nothing, so it is cheap to call often."""
    if _trim:
        _trim(0)
