"""A chunk in a form that another process can check and run."""

import pickle
import sys
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import cast

import cloudpickle

from weakerror import __version__

from ..specs.study import Study
from .streams import Chunk, UnfitWorker

# More keep more runs' kernels compiled on a worker, at the cost of its memory.
_KEPT_SPECS = 64
# A spec holds functions, whose bytecode can crash another minor version of Python.
SOFTWARE = "weakerror {} on Python {}.{}".format(__version__, *sys.version_info)


class SerialisedTask:
    """A pickled chunk, which only the same versions of weakerror and Python will load.

    It holds bytes, so that Dask finds no tasks of its own inside, and no code is loaded unchecked.
    Making it or running it raises UnfitWorker, if a user's code does not survive the journey.
    """

    def __init__(self, chunk: Chunk) -> None:
        self._software, self._has_users_code = SOFTWARE, chunk.check is not None
        try:
            self._spec = _packed(cast(Hashable, chunk.spec), chunk.check)
        except Exception as error:
            if not self._has_users_code:
                raise
            raise UnfitWorker(f"it cannot be pickled ({_named(error)})") from None
        self._call = cloudpickle.dumps((chunk.function, chunk.arguments))

    def run(self) -> object:
        if self._software != SOFTWARE:
            raise RuntimeError(f"a worker has {SOFTWARE}")
        try:
            spec = _unpacked(self._spec)
        except (Exception, SystemExit) as error:
            if isinstance(error, UnfitWorker) or not self._has_users_code:
                raise
            raise UnfitWorker(f"a worker cannot load it ({_named(error)})") from None
        function, arguments = pickle.loads(self._call)
        return function(spec, *arguments)


def _named(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


@lru_cache(_KEPT_SPECS)
def _packed(spec: Hashable, check: Callable[[Study], None] | None) -> bytes:
    """The pickled spec and check.

    Each run has a check of its own, so a new run pickles a user's functions afresh, with the values
    that their globals then have.
    """
    return cloudpickle.dumps((spec, check))


@lru_cache(_KEPT_SPECS)
def _unpacked(packed: bytes) -> Study:
    """The spec, loaded once per worker: compiled code is filed under the functions it holds."""
    spec, check = pickle.loads(packed)
    if check:
        check(spec)
    return spec
