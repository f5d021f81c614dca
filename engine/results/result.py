"""What every study's result has. Its JSON has the same fields."""

import inspect
import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import cloudpickle
import numpy as np

from ..analysis.estimate import Estimate
from ..analysis.fits import Sweep, order_fields
from ..model.caveats import caveats_in, labelled, without_caveats
from ..specs.study import Fields
from .columns import column_units, headings

if TYPE_CHECKING:
    import pandas


_ATTRIBUTES = "Attributes\n----------\n"
# A notebook's table shows this many rows, from its top and its bottom.
_MOST_ROWS = 24


def plotting() -> Any:
    """The plotting backend. It is loaded by name, so that the engine needs no plotting library."""
    return import_module("weakerror.app.notebook")


class _Documented:
    """A subclass's docstring has a section Attributes, to which the inherited ones are added."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        inherited = inspect.cleandoc(cls.__mro__[1].__doc__ or "").partition(_ATTRIBUTES)[2]
        if inherited:
            own = inspect.cleandoc(cls.__doc__ or "")
            cls.__doc__ = own.replace(_ATTRIBUTES, f"{_ATTRIBUTES}{inherited}\n")


@dataclass(frozen=True, eq=False)
class Entry(_Documented):
    """One scheme's figures at one step size.

    Attributes
    ----------
    scheme : str
        The scheme's name.
    h : float
        The step size.
    """

    # The fields with a value for each bin, which a table leaves out.
    _by_bin: ClassVar[tuple[str, ...]] = ("probabilities",)

    scheme: str
    h: float


E = TypeVar("E", bound=Entry, covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class Result(_Documented, Generic[E]):
    """What a study returns: an entry for each scheme and step size.

    Attributes
    ----------
    spec : dict
        The settings, with their defaults filled in.
    results : tuple
        The entries. ``result["lm"]`` or ``result["lm", 0.2]`` picks one, and a loop gives each.
    notes : list of str
        What a reader should know of the numbers, with the warnings first.
    warnings : list of str
        Those notes that put the numbers in doubt. Each is also issued as an `AccuracyWarning`.
    """

    spec: Fields
    results: tuple[E, ...]
    notes: list[str]
    # The run's final snapshot, which `plot` draws from.
    _snapshot: object = field(kw_only=True)

    def __post_init__(self) -> None:
        self.notes[:] = [*caveats_in(self.notes), *without_caveats(self.notes)]

    @property
    def warnings(self) -> list[str]:
        """Those of the `notes` that put the numbers in doubt."""
        return caveats_in(self.notes)

    def __getitem__(self, key: str | tuple[str, float]) -> E:
        """`result["lm"]`, or `result["lm", 0.2]` if there are several step sizes."""
        name, h = (key, None) if isinstance(key, str) else key
        matches = [e for e in self if e.scheme == name and (h is None or math.isclose(e.h, h))]
        if len(matches) != 1:
            schemes, step_sizes = self.spec["scheme"], self.spec["h"]
            raise KeyError(
                f"{key!r} is not one result; give a scheme of {schemes} and an h of {step_sizes}"
            )
        return matches[0]

    def __iter__(self) -> Iterator[E]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={self.spec[name]!r}" for name in ("potential", "scheme", "h"))
        return "\n".join([f"<{type(self).__name__}: {settings}>", *map(labelled, self.notes)])

    def __str__(self) -> str:
        """What the study's command prints. The tables are loaded by name, as the plots are."""
        return import_module("weakerror.app.printing").text_of(self)

    def _repr_html_(self) -> str:
        """Its warnings, its table and its other notes, for a notebook."""
        heading, *lines = (f"<p>{escape(line)}</p>" for line in repr(self).splitlines())
        frame = self.to_dataframe()
        frame = frame.rename(columns=headings(frame.attrs.get("units", {})))
        table = frame.to_html(index=False, max_rows=_MOST_ROWS, float_format=_short)
        first = len(self.warnings)
        return "".join([heading, *lines[:first], table, *lines[first:]])

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle with cloudpickle, since the snapshot may hold lambdas, which pickle refuses."""
        return _unpickled, (type(self), cloudpickle.dumps(vars(self)))

    def to_dataframe(self) -> "pandas.DataFrame":
        """The entries as a table, less any field that has a value for each bin.

        Returns
        -------
        pandas.DataFrame
            A row for each scheme and h, and for each time if there are times. ``attrs["units"]``
            maps each column that has a physical unit to it, such as "h" to "ps". If there are any,
            the column "units" names those of length, energy and time, so that a CSV keeps them.

        Examples
        --------
        >>> from weakerror import stationary
        >>> stationary(scheme="lm", h=[0.1, 0.2]).to_dataframe()["h"].tolist()
        [0.1, 0.2]
        """
        frame = self._table()
        frame.attrs["units"] = {}
        if units := getattr(getattr(self._snapshot, "spec", None), "units", None):
            frame.attrs["units"] = column_units(frame.columns, units)
            frame["units"] = str(units)
        return frame

    def _table(self) -> "pandas.DataFrame":
        """The data frame without its units. A study whose entries need other rows overrides it."""
        return table_of(self)

    def plot(self, view: str = "error", *, measure: str = "l2", backend: str = "bokeh") -> Any:
        """Draw one of the dashboard's plots: exact lines, and any samples as markers.

        Parameters
        ----------
        view : str, optional
            Which plot to draw. Every result has "error", and its docstring lists its others.
        measure : {"l2", "kl"}, optional
            The distance between histograms: the L2 norm, or the Kullback-Leibler divergence.
        backend : {"bokeh", "matplotlib"}, optional
            Whether the plot is interactive, or for print.

        Returns
        -------
        holoviews.Overlay or matplotlib.figure.Figure
            A notebook shows either.

        Examples
        --------
        >>> from weakerror import stationary
        >>> stationary(h=[0.1, 0.2, 0.4]).plot(backend="matplotlib").savefig("errors.pdf")
        """
        return plotting().plot(self, view, measure=measure, backend=backend)


def _short(number: float) -> str:
    return f"{number:.4g}"


def _unpickled(kind: type[Result[E]], fields: bytes) -> Result[E]:
    result = object.__new__(kind)
    vars(result).update(pickle.loads(fields))
    return result


@dataclass(frozen=True)
class Slopes(_Documented):
    """Measured orders: the slopes of log error against log h.

    Attributes
    ----------
    l2, kl : float
        The order of each measure of the error.
    l2_margin, kl_margin : float
        Half the width of each one's 95% confidence interval.
    remarks : dict
        By the name of an order: why it is NaN, or that it rests on few of the step sizes.
    """

    l2: float
    l2_margin: float
    kl: float
    kl_margin: float
    remarks: dict[str, str]


def slopes_of(names: Iterable[str], sweep: Callable[[str, str], Sweep]) -> dict[str, Slopes]:
    """Each scheme's orders. `sweep(name, measure)` gives its errors against h."""
    return {
        name: Slopes(**order_fields({"l2": sweep(name, "l2"), "kl": sweep(name, "kl")}))
        for name in names
    }


def estimated(intervals: bool, **estimates: Estimate) -> Fields:
    """An entry's fields for these estimates: NAME and, with `intervals`, NAME_low and NAME_high."""
    fields: Fields = {}
    for name, estimate in estimates.items():
        fields[name] = estimate.value
        if intervals:
            fields[f"{name}_low"] = estimate.low
            fields[f"{name}_high"] = estimate.high
    return fields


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
