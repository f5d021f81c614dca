"""Decides which of a table's columns hold the coordinates, and which holds V or D."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from ...physical import ENERGY, LENGTH, Dimension
from ...reading.fields import quote
from ..table import MIN_ROWS, not_on_a_grid, refusal
from .cells import Row
from .labels import Label

_WHOLE = re.compile(r"[0-9]+(\.0*)?")
# The names of a surface's two coordinates.
_PAIRS = [("x", "y"), ("phi", "psi"), ("φ", "ψ"), ("cv1", "cv2"), ("x1", "x2")]


def counts_rows(rows: Sequence[Row], column: int) -> bool:
    cells = [cell for row in rows for cell in row.cells[column : column + 1]]
    return any(cells == [str(n + first) for n in range(len(rows))] for first in (0, 1))


def choose_columns(
    name: str, rows: Sequence[Row], labels: Sequence[Label], symbol: str
) -> tuple[int, ...]:
    """The columns of the coordinates, and last that of `symbol`, which is V or D.

    `labels` is empty without a header.
    """
    return _Choice(name, rows, labels, symbol).columns()


class _Choice:
    def __init__(
        self, name: str, rows: Sequence[Row], labels: Sequence[Label], symbol: str
    ) -> None:
        self._name, self._rows, self._symbol = name, rows, symbol
        self._filled = sorted({n for row in rows for n, cell in enumerate(row.cells) if cell})
        if len(self._filled) < 2:
            raise refusal(name, "it has one column; give two, x and then its value.")
        self._labels = [*labels, *[Label()] * (self._filled[-1] + 1 - len(labels))]
        self._usable = [n for n in self._filled if not self._labels[n].auxiliary]
        first = self._filled[0]
        if len(self._filled) > 2 and any(label.text for label in labels):
            numbered = all(_WHOLE.fullmatch(row.cells[first]) for row in rows if row.cells[first:])
            if numbered and self._labels[first].names_index:
                self._usable = self._usable[1:]

    def columns(self) -> tuple[int, ...]:
        energies, diffusions = self._energies(), self._diffusions()
        wanted, others = (energies, diffusions) if self._symbol == "V" else (diffusions, energies)
        value = self._only(self._symbol, wanted)
        if surface := self._surface(value):
            return surface
        # In a table of two columns the second is the value, whatever it is called.
        if len(self._usable) > 2:
            self._usable = [n for n in self._usable if n not in others]
        return self._line(value)

    def _energies(self) -> list[int]:
        named = [n for n in self._usable if self._labels[n].names_energy]
        by_unit = [n for n in self._usable if self._labels[n].measures(ENERGY)]
        # A force may be headed F too.
        return self._fitting(named, ENERGY) or by_unit[:1] or named

    def _fitting(self, columns: Sequence[int], dimension: Dimension) -> list[int]:
        return [n for n in columns if not self._labels[n].contradicts(dimension)]

    def _position(self, value: int | None) -> int | None:
        """The column of x, if its name or its unit shows it."""
        candidates = [n for n in self._usable if n != value]
        named = [n for n in candidates if self._labels[n].names_position]
        by_unit = [n for n in candidates if self._labels[n].measures(LENGTH)]
        named = self._fitting(named, LENGTH) or ([] if by_unit else named)
        # In columns z, V, z, D each value has a coordinate of its own, just before it.
        places = sorted({*named, *by_unit})
        if value is not None and value - 1 in places[1:] and value - 2 not in places:
            return value - 1
        if value is not None and value - 1 in places[:-1] and value + 1 in places:
            return value - 1
        return self._only("x", named) if named else next(iter(by_unit), None)

    def _diffusions(self) -> list[int]:
        named = [n for n in self._usable if self._labels[n].names_diffusion]
        # A first column d is a distance, unless another is named as the position.
        has_position = any(self._labels[n].names_position for n in self._usable)
        if named[:1] == self._usable[:1] and not has_position:
            named = named[1:]
        # Beside D, a column dz or dx is something else.
        return [n for n in named if self._labels[n].name == "D"] or named

    def _surface(self, value: int | None) -> tuple[int, ...] | None:
        """Its columns of x, y and V, or None if the table has one coordinate."""
        rest = [n for n in self._usable if n != value]
        if len(rest) < 2 + (value is None):
            return None
        names = {self._labels[n].name.lower(): n for n in rest}
        named = next(([names[a], names[b]] for a, b in _PAIRS if {a, b} <= names.keys()), None)
        pair = sorted(named) if named else rest[:2]
        if _is_grid(self._rows, pair):
            return *pair, next(n for n in rest if n not in pair) if value is None else value
        # Under the header x, y, dy the second column is the value.
        if (named and value is not None) or _is_scattered(self._rows, *pair):
            raise not_on_a_grid(self._name)
        return None

    def _line(self, value: int | None) -> tuple[int, int]:
        symbol, candidates = self._symbol, [n for n in self._usable if n != value]
        x = self._position(value)
        rest = [n for n in candidates if n != x]
        remedy = f"head the columns to use x and {symbol}."
        if len(rest) < (x, value).count(None):
            listed = " and ".join(map(self._title, self._filled[:3]))
            raise refusal(self._name, f"x and {symbol} are not among {listed}; {remedy}")
        if x is None:
            if value is not None and value < rest[0]:
                readings = f"{self._title(value)} could be x by its place or {symbol} by its name"
                raise refusal(self._name, f"{readings}; {remedy}")
            if value is not None:
                self._only("x", [n for n in rest if n < value])
            elif len(rest) > 2 and counts_rows(self._rows, rest[0]):
                readings = f"{self._title(rest[0])} could be x or the row's number"
                raise refusal(self._name, f"{readings}; {remedy}")
            x = rest.pop(0)
        if self._labels[x].names_time:
            fault = f"it is a time series, as x is {self._title(x)}"
            raise refusal(self._name, f"{fault}; give {symbol} against a coordinate.")
        return x, next((n for n in rest if n > x), rest[0]) if value is None else value

    def _only(self, role: str, columns: Sequence[int]) -> int | None:
        if len(columns) > 1:
            readings = f"{role} could be {self._title(columns[0])} or {self._title(columns[1])}"
            raise refusal(self._name, f"{readings}; keep only the columns of x and {self._symbol}.")
        return columns[0] if columns else None

    def _title(self, column: int) -> str:
        text = self._labels[column].text
        return f"column {column + 1} ({quote(text)})" if text else f"column {column + 1}"


def _is_grid(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether each value in either column comes with several in the other, as on a surface."""
    pairs = {tuple(row.cells[column] for column in columns) for row in rows}
    return (
        all(2 * len(set(values)) <= len(pairs) for values in zip(*pairs, strict=True))
        and len(pairs) >= MIN_ROWS
    )


def _is_scattered(rows: Sequence[Row], first: int, second: int) -> bool:
    """Whether the first column is spaced at random, and the second is no function of it."""
    points = []
    for row in rows:
        with contextlib.suppress(ValueError):
            points.append([float(row.cells[n].replace(",", ".")) for n in (first, second)])
    finite = sorted(point for point in points if all(abs(each) < 1e100 for each in point))
    if len(finite) < 2 * MIN_ROWS:
        return False
    x, y = np.transpose(finite)
    gaps, jumps = np.diff(x), np.abs(np.diff(y))
    low, high = np.quantile(gaps, [0.25, 0.75])
    # Independent values differ by about as much as they stray from their median.
    return bool(high > 2 * low and np.median(jumps) > 0.7 * np.median(np.abs(y - np.median(y))) > 0)
