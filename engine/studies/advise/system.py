"""A system of any dimension, and the guarded calls of its force and its observables."""

import math
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...model.arrays import Floats, Function
from ...model.reading.fields import SpecError, quote
from ...running.interruption import stop_if_unwanted

# A user's function may keep state, as an OpenMM context does, so one thread calls it at a time.
CALLING = threading.RLock()

# The usual observables, as means over the coordinates. They take rows of positions and of forces.
USUAL_OBSERVABLES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "x^2": lambda x, force: np.einsum("ij,ij->i", x, x) / x.shape[1],
    "x": lambda x, force: x.mean(axis=1),
    "force^2": lambda x, force: np.einsum("ij,ij->i", force, force) / x.shape[1],
}
_LIBRARIES = ("site-packages", "dist-packages")


@contextmanager
def calling() -> Iterator[None]:
    """For calls of a user's functions. A step that overflows is found by its result."""
    # Imported late, as it loads scipy, and every command's help reads this module.
    from ...running.blas import one_blas_thread

    with CALLING, one_blas_thread(), np.errstate(all="ignore"):
        yield


@dataclass(frozen=True)
class System:
    """A force, a start and what to measure. Inside the study, a position is one row of an array."""

    name: str
    # None if the system came from a run file, which holds no code.
    force: Function | None
    start: tuple[float, ...]
    shape: tuple[int, ...]
    # By name. Without a function, it is a usual one, or one of a run file's.
    observables: tuple[tuple[str, Function | None], ...] = ()
    vectorized: bool = False
    beta: float = 1.0
    # The model file that defined it, if one did.
    file: Path | None = None

    @property
    def size(self) -> int:
        return len(self.start)

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.observables]

    @cached_property
    def x0(self) -> Floats:
        return np.array(self.start)

    @property
    def observes_force(self) -> bool:
        return ("force^2", None) in self.observables

    def forces(self, rows: Floats) -> Floats:
        """The force on each row. A row that is not finite gets NaN, and the user never sees it."""
        if self.force is None:
            raise SpecError(
                "force",
                f"this run is of {quote(self.name)}, and a run file holds no code. Give it again, "
                "as in `weakerror resume RUN --force model.py` or resume(path, force=...).",
            )
        if not math.isfinite(np.vdot(rows, rows)):
            sound = np.isfinite(rows).all(axis=1, keepdims=True)
            found = self._call("force", self.force, np.where(sound, rows, self.x0), self.shape)
            return np.where(sound, found.reshape(rows.shape), np.nan)
        return self._call("force", self.force, rows, self.shape).reshape(rows.shape)

    def observe(self, rows: Floats, forces: Floats) -> Floats:
        """By row and observable. `forces` is read only if the system `observes_force`."""
        found = np.empty((len(rows), len(self.observables)))
        for column, (name, function) in enumerate(self.observables):
            found[:, column] = (
                self._call("observable", function, rows, (), quote(name))
                if function
                else USUAL_OBSERVABLES[name](rows, forces)
            )
        return found

    def _call(
        self, field: str, function: Function, rows: Floats, shape: tuple[int, ...], who: str = "it"
    ) -> Floats:
        given, found = rows.reshape(-1, *self.shape).copy(), np.empty((len(rows), *shape))
        wanted = found.shape if self.vectorized else shape
        for place, x in [(slice(None), given)] if self.vectorized else enumerate(given):
            stop_if_unwanted()
            try:
                value = np.asarray(function(x))
            except (Exception, SystemExit) as error:
                raise SpecError(field, f"{who} raised {described(error)}") from error
            if value.shape != wanted or value.dtype.kind not in "fiub":
                value = self._mended(field, who, value, wanted, np.shape(x))
            # Copied at once, as a function may fill one array again and again.
            found[place] = value
        # Bytes compare several times faster than small arrays do.
        if given.tobytes() != rows.tobytes():
            raise SpecError(field, f"{who} alters its argument; work on a copy, as in x.copy().")
        return found

    def _mended(
        self, field: str, who: str, value: np.ndarray, wanted: tuple[int, ...], of: tuple[int, ...]
    ) -> np.ndarray:
        """One number for each position may come in any shape. All else is refused."""
        if value.dtype.kind not in "fiub":
            kind = type(value.flat[0]).__name__ if value.size else "nothing"
            raise SpecError(field, f"{who} returned {kind}; return plain real numbers.")
        if value.size == math.prod(wanted) == (of[0] if self.vectorized else 1):
            return value.reshape(wanted)
        remedy = "Return −∇V, and not V" if field == "force" else "Return one number"
        remedy += ", for each row, as it is vectorized" * self.vectorized
        raise SpecError(
            field,
            f"{who} returned the shape {value.shape} for x of shape {of}, where {wanted} is "
            f"needed. {remedy}.",
        )


def described(error: BaseException) -> str:
    """The error, with the last line of the user's own that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [f for f in frames if not any(part in Path(f.filename).parts for part in _LIBRARIES)]
    own = [frame for frame in own if not frame.filename.startswith("<frozen")]
    text = f"{type(error).__name__}: {error}"
    if not (own or frames) or isinstance(error, SyntaxError):
        return text
    frame = (own or frames)[-1]
    return f"{text}, at {frame.filename}, line {frame.lineno}" + f": {frame.line}" * bool(
        frame.line
    )


def read_start(value: object) -> tuple[tuple[float, ...], tuple[int, ...]]:
    """The coordinates, and their shape."""
    try:
        array = np.asarray(value.replace(",", " ").split() if isinstance(value, str) else value)
        if array.dtype.kind == "c":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        reason = f"{quote(value)} is no position; give a real number, or an array of them."
        raise SpecError("x0", reason) from None
    if not array.size or not np.isfinite(array).all():
        raise SpecError("x0", "it must have at least one coordinate, and each must be finite.")
    return tuple(array.ravel().tolist()), array.shape


def read_functions(value: object) -> tuple[tuple[str, Function], ...]:
    """Observables by name, from one function or a mapping of them."""
    if callable(value):
        name = getattr(value, "__name__", "")
        value = {name if name.isidentifier() else "observable": value}
    if not (isinstance(value, Mapping) and value and all(map(callable, value.values()))):
        raise SpecError("observable", "give a function of x, or a dict of them by name.")
    return tuple((str(name), function) for name, function in value.items())
