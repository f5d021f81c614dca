"""A system of any number of coordinates: a user's force, a start, and what to measure.

It is to many coordinates what a `Problem` is to one or two. Its functions are the user's own Python
code, so every call of them is checked.
"""

import inspect
import math
import threading
import traceback
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import cast

import numpy as np

from ..schemes import Scheme, implicit
from .arrays import Floats, Function
from .markov import MarkovChain, OverdampedStepper
from .reading.fields import SpecError, quote

# A user's function may keep state, as an OpenMM context does, so one thread calls it at a time.
USER_CODE_LOCK = threading.RLock()
# Called before each call of a user's function. Whoever runs the system may have it raise, to stop.
CHECK_BEFORE_CALL: ContextVar[Callable[[], None]] = ContextVar("check", default=lambda: None)

# The usual observables, as means over the coordinates. They take rows of positions and of forces.
USUAL_OBSERVABLES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "x^2": lambda x, force: np.einsum("ij,ij->i", x, x) / x.shape[1],
    "x": lambda x, force: x.mean(axis=1),
    "force^2": lambda x, force: np.einsum("ij,ij->i", force, force) / x.shape[1],
}
_LIBRARIES = ("site-packages", "dist-packages")


@dataclass(frozen=True)
class System:
    """A force, a start and what to measure.

    The user's functions take a position in its own `shape`. The methods here take `rows`: an array
    with one flattened position in each row.
    """

    name: str
    # None if the system came from a run file, which holds no code.
    force: Function | None
    start: tuple[float, ...]
    shape: tuple[int, ...]
    # By name. The function is None for one of `USUAL_OBSERVABLES`, and for one from a run file.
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

    @cached_property
    def minibatched(self) -> bool:
        """Whether the force needs a second argument: a generator, to draw a minibatch with."""
        try:
            parameters = inspect.signature(cast(Function, self.force)).parameters.values()
        except (TypeError, ValueError):
            return False
        positional = [
            p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
        ]
        return sum(p.default is p.empty for p in positional) == 2

    def force_for_steps(self, random: np.random.Generator) -> Function:
        """`forces`, with new minibatches at each call. A force with none leaves `random` alone."""
        if not self.minibatched:
            return self.forces
        # A generator of its own, as the user's draws may leave state that a run file would lose.
        return partial(self.forces, random=np.random.default_rng(random.integers(2**63)))

    def user_positions(self, rows: Floats) -> Floats:
        """The rows in the user's own coordinates. They differ in a system with a mobility."""
        return rows

    def lines(self, rows: Floats) -> Floats:
        """Unit vectors along these directions, which are in the user's own coordinates."""
        return rows / np.linalg.norm(rows, axis=-1, keepdims=True)

    def stepper(self, scheme: Scheme, h: float, sigma: float) -> OverdampedStepper:
        """The scheme's step on rows of positions, for dX = force dt + σ dw."""
        constants, increment_sd = scheme.constants(h, sigma), sigma * math.sqrt(h)
        return OverdampedStepper(MarkovChain(scheme), constants, increment_sd, self._solve)

    def forces(self, rows: Floats, random: np.random.Generator | None = None) -> Floats:
        """The force on each row. A row that is not finite gets NaN, and the user never sees it.

        Minibatches are drawn with `random`. Without it each row gets the same one at every call,
        as a difference of forces needs.
        """
        if self.force is None:
            raise SpecError(
                "force",
                f"this run is of {quote(self.name)}, and a run file holds no code. Give it again, "
                "as in `weakerror resume RUN --force model.py` or resume(path, force=...).",
            )
        force = self.force
        if self.minibatched:
            force = partial(_with_generator, force, random or np.random.default_rng(0))
        if not math.isfinite(np.vdot(rows, rows)):
            finite = np.isfinite(rows).all(axis=1, keepdims=True)
            forces = self._call("force", force, np.where(finite, rows, self.x0), self.shape)
            return np.where(finite, forces.reshape(rows.shape), np.nan)
        return self._call("force", force, rows, self.shape).reshape(rows.shape)

    def observe(self, rows: Floats, forces: Floats) -> Floats:
        """A column for each observable. `forces` is read only if the system `observes_force`."""
        values = np.empty((len(rows), len(self.observables)))
        for column, (name, function) in enumerate(self.observables):
            values[:, column] = (
                self._call("observable", function, rows, (), quote(name))
                if function
                else USUAL_OBSERVABLES[name](rows, forces)
            )
        return values

    def _solve(self, image: Function, start: Floats) -> Floats:
        """`implicit.solve` on rows. That function wants the coordinates along the first index."""
        return implicit.solve(lambda y: image(y.T).T, start.T, self.size).T

    def _call(
        self, field: str, function: Function, rows: Floats, shape: tuple[int, ...], who: str = "it"
    ) -> Floats:
        """The function's value of this `shape` at each row. Errors blame `who`, under `field`."""
        given, values = rows.reshape(-1, *self.shape).copy(), np.empty((len(rows), *shape))
        wanted = values.shape if self.vectorized else shape
        check = CHECK_BEFORE_CALL.get()
        for place, x in [(slice(None), given)] if self.vectorized else enumerate(given):
            check()
            try:
                value = np.asarray(function(x))
            except (Exception, SystemExit) as error:
                raise SpecError(field, f"{who} raised {described(error)}") from error
            if value.shape != wanted or value.dtype.kind not in "fiub":
                value = self._reshaped(field, who, value, wanted, np.shape(x))
            # Copied at once, as a function may fill one array again and again.
            values[place] = value
        # Bytes compare several times faster than small arrays do.
        if given.tobytes() != rows.tobytes():
            raise SpecError(field, f"{who} alters its argument; work on a copy, as in x.copy().")
        return values

    def _reshaped(
        self,
        field: str,
        who: str,
        value: np.ndarray,
        wanted: tuple[int, ...],
        x_shape: tuple[int, ...],
    ) -> np.ndarray:
        """Reshape a value that has one number for each position, or refuse it with the cause."""
        if value.dtype.kind not in "fiub":
            kind = type(value.flat[0]).__name__ if value.size else "nothing"
            raise SpecError(field, f"{who} returned {kind}; return plain real numbers.")
        if value.size == math.prod(wanted) == (x_shape[0] if self.vectorized else 1):
            return value.reshape(wanted)
        remedy = "Return −∇V, and not V" if field == "force" else "Return one number"
        if self.vectorized:
            remedy += ", for each row, as it is vectorized"
        raise SpecError(
            field,
            f"{who} returned the shape {value.shape} for x of shape {x_shape}, where {wanted} "
            f"is needed. {remedy}.",
        )


def _with_generator(force: Callable[..., Floats], random: np.random.Generator, x: Floats) -> Floats:
    return force(x, random)


def described(error: BaseException) -> str:
    """The error, with the last line of the user's own that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [f for f in frames if not any(part in Path(f.filename).parts for part in _LIBRARIES)]
    own = [frame for frame in own if not frame.filename.startswith("<frozen")]
    text = f"{type(error).__name__}: {error}"
    if not (own or frames) or isinstance(error, SyntaxError):
        return text
    frame = (own or frames)[-1]
    text += f", at {frame.filename}, line {frame.lineno}"
    return f"{text}: {frame.line}" if frame.line else text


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
