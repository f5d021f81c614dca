"""What every study's result has. The JSON has the same fields; docs/command-line.md explains them.

A value that does not exist is NaN. A field that only sampling gives is None in an exact result.
"""

import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

import cloudpickle
import numpy as np

from .analysis.estimate import Estimate
from .analysis.fits import Sweep
from .model.caveats import caveats_in, labelled, without_caveats
from .study import Fields

if TYPE_CHECKING:
    import pandas

    from .running.work import Snapshot


@dataclass(frozen=True, eq=False)
class Entry:
    """One scheme's figures at one h."""

    # The fields with a value for each bin, which a table leaves out.
    _by_bin: ClassVar[tuple[str, ...]] = ("probabilities",)

    scheme: str
    h: float


E = TypeVar("E", bound=Entry, covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Generic[E]):
    spec: Fields
    results: tuple[E, ...]
    notes: list[str]
    # All that its run found, which is what `plot` draws from.
    _known: "Snapshot" = field(kw_only=True)

    def __post_init__(self) -> None:
        self.notes[:] = [*caveats_in(self.notes), *without_caveats(self.notes)]

    @property
    def warnings(self) -> list[str]:
        """Those of the `notes` that put the numbers in doubt."""
        return caveats_in(self.notes)

    def __getitem__(self, key: str | tuple[str, float]) -> E:
        """`result["lm"]`, or `result["lm", 0.2]` if there are several step sizes."""
        name, h = (key, None) if isinstance(key, str) else key
        found = [e for e in self if e.scheme == name and (h is None or math.isclose(e.h, h))]
        if len(found) != 1:
            schemes, step_sizes = self.spec["scheme"], self.spec["h"]
            raise KeyError(
                f"{key!r} is not one result; give a scheme of {schemes} and an h of {step_sizes}"
            )
        return found[0]

    def __iter__(self) -> Iterator[E]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={self.spec[name]!r}" for name in ("potential", "scheme", "h"))
        return "\n".join([f"<{type(self).__name__}: {settings}>", *map(labelled, self.notes)])

    def __reduce__(self) -> tuple[object, ...]:
        """Its spec may hold functions that have no name, which plain pickle refuses."""
        return _unpickled, (type(self), cloudpickle.dumps(vars(self)))

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row per scheme and h, and per time if there are times. It leaves out the bins."""
        return table_of(self)


def _unpickled(kind: type[Result[E]], fields: bytes) -> Result[E]:
    result = object.__new__(kind)
    vars(result).update(pickle.loads(fields))
    return result


@dataclass(frozen=True)
class Slopes:
    """Measured orders: slopes of log error against log h, with their 95% margins."""

    l2: float
    l2_margin: float
    kl: float
    kl_margin: float


def fit_of(sweep: Sweep) -> tuple[float, float]:
    slope = sweep.slope
    return (slope.value, slope.margin) if slope else (math.nan, math.nan)


def slopes_of(names: Iterable[str], sweep: Callable[[str, str], Sweep]) -> dict[str, Slopes]:
    """`sweep` takes a scheme's name and a measure."""
    return {name: Slopes(*fit_of(sweep(name, "l2")), *fit_of(sweep(name, "kl"))) for name in names}


def estimated(intervals: bool, **estimates: Estimate) -> Fields:
    """An entry's fields for these estimates."""
    parts = {"": "value"} | ({"_low": "low", "_high": "high"} if intervals else {})
    return {n + end: getattr(e, part) for n, e in estimates.items() for end, part in parts.items()}


def values_of(entry: Entry) -> Fields:
    return {name: value for name, value in vars(entry).items() if value is not None}


def table_of(entries: Iterable[Entry]) -> "pandas.DataFrame":
    import pandas

    frames = []
    for entry in entries:
        values = {n: v for n, v in values_of(entry).items() if n not in entry._by_bin}
        columns = {"time" if name == "times" else name: value for name, value in values.items()}
        frames.append(pandas.DataFrame(columns, index=range(np.size(columns.get("time", 0)))))
    return pandas.concat(frames, ignore_index=True)
