"""A cache of the results that a pool's runs share, within a fixed number of bytes."""

import dataclasses
import operator
import threading
from collections.abc import Callable, Hashable
from functools import partial
from typing import TypeVar, cast

import numpy as np
from cachetools import LRUCache

T = TypeVar("T")

# A rough allowance for a Python object, which matters only for the smallest results.
_BYTES_PER_OBJECT = 256


class Cache:
    """A thread-safe store that drops the least recently used value when it is full."""

    def __init__(
        self, most_bytes: int, compute: Callable[[Callable[[], object]], object] = operator.call
    ) -> None:
        """`compute` calls the pure function that gives a missing result, perhaps elsewhere."""
        self._compute = compute
        # Each value is kept with its size.
        self._entries: LRUCache = LRUCache(most_bytes, getsizeof=lambda entry: entry[1])
        self._lock = threading.Lock()

    def find(self, key: Hashable) -> object:
        with self._lock:
            return self._entries.get(key, (None, 0))[0]

    def keep(self, key: Hashable, value: T, size: int | None = None) -> T:
        """Store `value` under `key` and return it, or return the value that is there already."""
        size = size or _size(value)
        with self._lock:
            if size > self._entries.maxsize:
                return value
            return self._entries.setdefault(key, (value, size))[0]

    def remembered(self, solve: Callable[..., T], *arguments: object) -> T:
        """The result of `solve(*arguments)`, memoised. The caller must not alter it."""
        key = (solve, *(a.tobytes() if isinstance(a, np.ndarray) else a for a in arguments))
        if (result := self.find(key)) is None:
            result = self.keep(key, self._compute(partial(solve, *arguments)))
        return cast(T, result)


def _size(value: object) -> int:
    if isinstance(value, np.ndarray):
        # A view keeps all of its base alive.
        return _BYTES_PER_OBJECT + max(value.nbytes, getattr(value.base, "nbytes", 0))
    if isinstance(value, dict):
        return _BYTES_PER_OBJECT + sum(map(_size, value.values()))
    if dataclasses.is_dataclass(value):
        return _BYTES_PER_OBJECT + sum(map(_size, vars(value).values()))
    return _BYTES_PER_OBJECT
