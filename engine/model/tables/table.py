"""A table's rows, of x and V, of x, y and V, or of x and D; and the columns that they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..landscape import Interval
from ..reading.fields import SpecError

MIN_ROWS, MAX_ROWS = 8, 100_000
# Scattered points would make a grid that is nearly all empty.
_MOST_NODES_PER_ROW, _MOST_NODES = 25, 4 * MAX_ROWS
# As a share of the period: files round their x, so -3.142 must count as -pi.
_PERIOD_SLACK = 1e-3
_MOST_RANGES_NAMED = 6
AXIS_NAMES = "xy"


def refusal(name: str, reason: str) -> SpecError:
    return SpecError("potential", f"{name}: {reason}")


def too_many_rows(name: str) -> SpecError:
    return refusal(name, f"it has over {MAX_ROWS:,} rows; use a coarser grid.")


def not_on_a_grid(name: str) -> SpecError:
    return refusal(name, "its rows do not lie on a grid in x and y; interpolate them onto one.")


def damaged_table() -> SpecError:
    return SpecError("potential", "the saved table is damaged; load it from its file again.")


@dataclass(frozen=True)
class Column:
    """Where a coordinate, V or D stood in its file, and what the file says of its unit."""

    # Counted from 1.
    number: int
    heading: str = ""
    # As written. There are several where the file leaves a choice.
    units: tuple[str, ...] = ()
    # Where the file says so, such as "its heading"; and whether that can mean nothing else.
    source: str = ""
    sure: bool = True
    # What the file's numbers have been multiplied by, to be in the problem's units.
    scale: float = 1.0

    @classmethod
    def from_fields(cls, mapping: object) -> Self:
        kinds = {"number": int, "heading": str, "units": list, "source": str, "sure": bool}
        if not (
            isinstance(mapping, Mapping)
            and all(isinstance(mapping.get(name), kind) for name, kind in kinds.items())
            and all(isinstance(unit, str) for unit in mapping["units"])
            and isinstance(mapping.get("scale"), float | int)
            and 0 < mapping["scale"] < np.inf
        ):
            raise damaged_table()
        column = cls(**{name: mapping[name] for name in (*kinds, "scale")})
        return replace(column, units=tuple(column.units))


@dataclass(frozen=True, repr=False)
class Table:
    """The rows whose V is finite, sorted by x and then by y. In one dimension `y` is empty."""

    name: str
    x: tuple[float, ...]
    v: tuple[float, ...]
    # The ends of the period that the file declares, along x and along y.
    period: Interval | None = None
    # What the user should know of how the file was read.
    remarks: tuple[str, ...] = ()
    y: tuple[float, ...] = field(default=(), kw_only=True)
    y_period: Interval | None = field(default=None, kw_only=True)
    # The range of each coordinate with the empty bins, if some of those lay beyond the rows.
    extent: tuple[Interval, ...] = field(default=(), kw_only=True)
    # Those of the coordinates, and last that of V or D. It has none if it came from no columns.
    columns: tuple[Column, ...] = field(default=(), kw_only=True)

    def __repr__(self) -> str:
        return f"Table({self.name!r}, {len(self.x)} rows{', periodic' if self.period else ''})"

    @property
    def axes(self) -> int:
        return 2 if self.y else 1

    @property
    def coordinates(self) -> Floats:
        return np.array([self.x, self.y][: self.axes])

    @property
    def periods(self) -> list[Interval | None]:
        return [self.period, self.y_period][: self.axes]

    @classmethod
    def of(
        cls,
        name: str,
        *columns: ArrayLike,
        periods: Sequence[ArrayLike | None] = (),
        remarks: Sequence[str] = (),
        lines: Sequence[int] | None = None,
        extent: Sequence[ArrayLike] = (),
        symbol: str = "V",
    ) -> Self:
        """Check and sort the columns x and V, or x, y and V, and leave out the empty bins.

        `lines` are the rows' line numbers in a file, by which a refusal names them. `symbol` is
        its name for the last column.
        """
        labels = [*AXIS_NAMES[: len(columns) - 1], symbol]
        arrays = [_numbers(name, *pair) for pair in zip(labels, columns, strict=True)]
        if len({len(array) for array in arrays}) > 1:
            counts = " and ".join(f"{n} has {len(a)}" for n, a in zip(labels, arrays, strict=True))
            raise refusal(name, f"its columns differ in length: {counts}; give rows in full.")
        positions, v = _distinct_rows(name, np.array(arrays[:-1]), arrays[-1], lines, symbol)
        filled = np.isfinite(v)
        _check_grid(name, positions[:, filled], symbol)
        if not filled.all():
            reason = f"are empty bins, with no finite {symbol}"
            remarks = [*remarks, left_out(reason, positions, ~filled)]
        whole = [_interval(name, "the extent", ends) for ends in extent] or _ranges(positions)
        periodic_domains = [
            None if ends is None else _checked_period(name, ends, label, span)
            for ends, label, span in zip([*periods, None, None], labels, whole, strict=False)
        ]
        x, y, *_ = *map(tuple, positions[:, filled].tolist()), ()
        return cls(
            *(name, x, tuple(v[filled].tolist()), periodic_domains[0], tuple(remarks)),
            y=y,
            y_period=periodic_domains[1] if y else None,
            extent=tuple(whole) if whole != _ranges(positions[:, filled]) else (),
        )

    def rescaled(self, scales: Sequence[float]) -> Self:
        """With the numbers of each of its `columns` at these multiples of the file's."""
        if not (pairs := list(zip(self.columns, scales, strict=True))):
            return self
        *along, up = factors = [scale / column.scale for column, scale in pairs]
        if all(factor == 1 for factor in factors):
            return self
        with np.errstate(over="ignore"):
            table = self.of(
                self.name,
                *(self.coordinates * np.array(along)[:, None]),
                np.multiply(self.v, up),
                periods=[p and np.multiply(p, f) for p, f in zip(self.periods, along, strict=True)],
                remarks=self.remarks,
                extent=[np.multiply(ends, f) for ends, f in zip(self.extent, along, strict=False)],
            )
        return replace(table, columns=tuple(replace(c, scale=scale) for c, scale in pairs))

    def to_fields(self) -> dict[str, object]:
        fields: dict[str, object] = {
            "name": self.name,
            "x": list(self.x),
            "v": list(self.v),
            "period": self.period and list(self.period),
            "remarks": list(self.remarks),
        }
        if self.y:
            fields |= {"y": list(self.y), "y_period": self.y_period and list(self.y_period)}
        if self.columns:
            fields["columns"] = [asdict(c) | {"units": list(c.units)} for c in self.columns]
        return fields | ({"extent": list(map(list, self.extent))} if self.extent else {})

    @classmethod
    def from_fields(cls, mapping: object) -> Self:
        if not (isinstance(mapping, Mapping) and {"name", "x", "v"} <= mapping.keys()):
            raise damaged_table()
        name, remarks, extent = mapping["name"], mapping.get("remarks", ()), mapping.get("extent")
        columns = [mapping[column] for column in "xyv" if column in mapping]
        if not (
            isinstance(remarks, list | tuple)
            and all(isinstance(text, str) for text in (name, *remarks))
            and (extent is None or (isinstance(extent, list) and len(extent) == len(columns) - 1))
        ):
            raise damaged_table()
        periods = mapping.get("period"), mapping.get("y_period")
        table = cls.of(name, *columns, periods=periods, remarks=remarks, extent=extent or ())
        sources = mapping.get("columns", [])
        if not (isinstance(sources, list) and len(sources) in (0, len(columns))):
            raise damaged_table()
        return replace(table, columns=tuple(map(Column.from_fields, sources)))


def left_out(reason: str, positions: Floats, dropped: np.ndarray) -> str:
    """A note that names the `dropped` rows. `positions` has a row for each coordinate."""
    if len(positions) > 1:
        (left, right), (bottom, top) = _ranges(positions[:, dropped])
        places = f"within x = {left:g} to {right:g} and y = {bottom:g} to {top:g}"
    else:
        changes = np.flatnonzero(np.diff(dropped, prepend=False, append=False))
        runs = zip(positions[0, changes[::2]], positions[0, changes[1::2] - 1], strict=True)
        named = [f"{a + 0:g}" if a == b else f"{a + 0:g} to {b + 0:g}" for a, b in runs]
        if (more := len(named) - _MOST_RANGES_NAMED) > 0:
            named[_MOST_RANGES_NAMED:] = [f"and {more:,} more"]
        places = f"at x = {', '.join(named)}"
    return f"Rows that {reason}, were left out: {dropped.sum():,} of {dropped.size:,}, {places}."


def _ranges(positions: Floats) -> list[Interval]:
    return [(float(row.min()), float(row.max())) for row in positions]


def _distinct_rows(
    name: str, positions: Floats, v: Floats, lines: Sequence[int] | None, symbol: str
) -> tuple[Floats, Floats]:
    """Sort the rows, and keep one of any that are the same."""

    def place(row: int) -> str:
        return f"index {row}" if lines is None else f"line {lines[row]}"

    if len(v) > MAX_ROWS:
        raise too_many_rows(name)
    for label, column in zip(AXIS_NAMES, positions, strict=False):
        if bad := np.flatnonzero(~np.isfinite(column)).tolist():
            fault = f"{label} is {column[bad[0]]} at {place(bad[0])}"
            raise refusal(name, f"{fault}; give a finite number, or remove the row.")
    distinct, firsts, groups = np.unique(positions, True, True, axis=1)
    twins = firsts[groups.ravel()]
    if clashes := np.flatnonzero((v != v[twins]) & np.isfinite([v, v[twins]]).any(0)).tolist():
        row = clashes[0]
        at = ", ".join(f"{n} = {c:g}" for n, c in zip(AXIS_NAMES, positions[:, row], strict=False))
        raise refusal(
            name,
            f"{at} has different values of {symbol} at {place(twins[row])} and {place(row)}; give "
            f"one {symbol} per position.",
        )
    return distinct, v[firsts]


def _check_grid(name: str, positions: Floats, symbol: str) -> None:
    counts = [np.unique(column).size for column in positions]
    for label, count in zip(AXIS_NAMES, counts, strict=False):
        if count < MIN_ROWS:
            fault = f"it has too few distinct values of {label} with a finite {symbol} ({count})"
            raise refusal(name, f"{fault}; give at least {MIN_ROWS}.")
    nodes, rows = np.prod(counts), positions.shape[1]
    if len(counts) > 1 and (nodes > min(_MOST_NODES_PER_ROW * rows, _MOST_NODES) or rows in counts):
        raise not_on_a_grid(name)


def _numbers(name: str, label: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values)
        if array.ndim == 1 and array.dtype.kind in "iufO":
            # A masked entry must not pass as the number beneath it.
            return np.where(np.ma.getmask(values), np.nan, array.astype(np.float64))
    except (TypeError, ValueError, OverflowError):
        pass
    raise refusal(name, f"{label} is not a list of real numbers; give a flat list of them.")


def _interval(name: str, label: str, values: ArrayLike) -> Interval:
    ends = _numbers(name, label, values).tolist()
    if len(ends) != 2 or not 0 < ends[1] - ends[0] < np.inf:
        raise refusal(name, f"{label} is not an interval; give its low end, then its high end.")
    return ends[0], ends[1]


def _checked_period(name: str, period: ArrayLike, label: str, span: Interval) -> Interval:
    low, high = _interval(name, "the period", period)
    slack = _PERIOD_SLACK * (high - low)
    if span[0] < low - slack or span[1] > high + slack:
        raise refusal(
            name,
            f"{label} runs from {span[0]:g} to {span[1]:g}, outside the period from {low:g} to "
            f"{high:g}; correct the period, or remove the rows outside it.",
        )
    return low, high


def table_in(field: str, value: object) -> Table | None:
    """The table that a setting holds, if any. In Python it may be columns, or an array of rows."""
    if not isinstance(value, list | tuple | np.ndarray):
        return value if isinstance(value, Table) else None
    if len(value) == 3 and all(isinstance(each, np.ndarray) for each in value):
        columns = _surface_columns(*value)
    elif len(value) in (2, 3):
        columns = list(value)
    elif isinstance(value, np.ndarray) and value.shape[1:] in ((2,), (3,)):
        columns = list(value.T)
    else:
        raise SpecError(field, "give a table as arrays of one length: (x, V), or (x, y, V).")
    try:
        table = Table.of("arrays", *columns, symbol="D" if field == "diffusion" else "V")
    except SpecError as error:
        raise SpecError(field, error.reason) from None
    return replace(table, columns=tuple(Column(n + 1) for n in range(len(columns))))


def _surface_columns(x: Floats, y: Floats, v: Floats) -> list[Floats]:
    """Also from the arrays of `numpy.meshgrid`, or from two axes with V[i, j] at x[i], y[j]."""
    if v.ndim == 2 and (x.shape, y.shape) == (v.shape[:1], v.shape[1:]):
        x, y = np.meshgrid(x, y, indexing="ij")
    return [each.ravel() for each in (x, y, v)] if x.shape == y.shape == v.shape else [x, y, v]
