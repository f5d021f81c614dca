"""What a study hands to the pool: chunks, drawn from streams that can be saved and restored."""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Protocol

import numpy as np

from ..specs.study import Fields, Saved, Study


class DamagedState(ValueError):
    """Saved arrays that do not fit their spec."""


class UnfitWorker(Exception):
    """Why a user's function cannot be run in another process as it is run in this one."""


@dataclass(frozen=True)
class Chunk:
    """A pure call, `function(spec, *arguments)`, which can run anywhere and more than once."""

    function: Callable[..., object]
    spec: Study
    arguments: tuple[object, ...]
    # Called under the pool's lock: with the call's result, or after its failure.
    accept: Callable[[Any], None]
    abandon: Callable[[], None] = lambda: None
    # Only if the spec holds a user's Python code, which holds the GIL and may read any state. A
    # worker calls it with its copy of the spec before the first chunk. It raises UnfitWorker.
    check: Callable[[Study], None] | None = None

    def __call__(self) -> object:
        return self.function(self.spec, *self.arguments)


class Stream(Protocol):
    """One curve's samples, as chunks that are merged in order. The pool's lock guards it."""

    @property
    def result(self) -> object:
        """What has been sampled so far, or None before the first chunk is in."""

    @property
    def steps_done(self) -> int: ...

    @property
    def steps_planned(self) -> int: ...

    @property
    def rank(self) -> float | None:
        """Its place among its run's streams, lowest first, or None if it has no chunk just now."""

    def claim(self, size: int) -> Chunk:
        """The next chunk, of about `size` fiftieths of a second. No result depends on `size`."""

    def compile(self) -> None: ...

    def extend(self, factor: int) -> None: ...

    def saved(self) -> Saved: ...

    def restore(self, saved: Saved) -> None: ...


def arrays_of(
    record: object, prefix: str = "", without: tuple[str, ...] = ()
) -> dict[str, np.ndarray]:
    """A dataclass's fields as arrays, each under `prefix` and its name."""
    assert is_dataclass(record)
    names = [field.name for field in fields(record) if field.name not in without]
    return {prefix + name: np.asarray(getattr(record, name)) for name in names}


def checked(saved: Saved, like: Saved, prefix: str = "") -> Fields:
    """The saved arrays that `like` names, in its types. Raises DamagedState if one does not fit.

    Every shape must be checked here, as the kernels check no bounds.
    """
    arrays = {}
    for name, model in like.items():
        array = saved.get(prefix + name)
        if array is None or (array.shape, array.dtype.kind) != (model.shape, model.dtype.kind):
            raise DamagedState(f"its array {prefix}{name} does not fit its spec")
        if array.dtype.kind == "i" and (array < 0).any():
            raise DamagedState(f"its array {prefix}{name} holds a negative count")
        array = array.astype(model.dtype, order="C")
        arrays[name] = array if array.ndim else array.item()
    return arrays
