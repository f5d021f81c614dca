"""A chunk in a form that another process can check and run."""

import pickle
import sys
from collections.abc import Hashable
from functools import lru_cache
from typing import cast

import cloudpickle

from weakerror import __version__

from ..study import Study
from .streams import Chunk

# More keep more runs' kernels compiled on a worker, at the cost of its memory.
_KEPT_SPECS = 64
# A spec holds functions, whose bytecode can crash another minor version of Python.
SOFTWARE = "weakerror {} on Python {}.{}".format(__version__, *sys.version_info)


class SerialisedTask:
    """A pickled chunk, which only the same versions of weakerror and Python will load.

    It holds bytes, so that Dask finds no tasks of its own inside, and no code is loaded unchecked.
    """

    def __init__(self, chunk: Chunk) -> None:
        self._software, self._spec = SOFTWARE, _packed(cast(Hashable, chunk.spec))
        self._call = cloudpickle.dumps((chunk.function, chunk.arguments))

    def run(self) -> object:
        if self._software != SOFTWARE:
            raise RuntimeError(f"a worker has {SOFTWARE}")
        function, arguments = pickle.loads(self._call)
        return function(_unpacked(self._spec), *arguments)


@lru_cache(_KEPT_SPECS)
def _packed(spec: Hashable) -> bytes:
    return cloudpickle.dumps(spec)


@lru_cache(_KEPT_SPECS)
def _unpacked(spec: bytes) -> Study:
    """The spec, loaded once per worker: compiled code is filed under the functions it holds."""
    return pickle.loads(spec)
