"""Decides which of a table's columns hold x and V, or x, y and V."""

import itertools
import re
from collections.abc import Sequence

from ..model.reading.fields import quote
from ..model.tables.table import MIN_ROWS, refusal
from .table_cells import Row

_UNIT = r"\s*($|[(\[/,]|in\b|_?(kj|kcal|ev|kt|nm|deg|rad))"
_ENERGY = re.compile(
    rf"(?i)(([Δδ]|delta[ _]?)?[vufgew]|.*(energy|potential|pmf|fes|free)){_UNIT}|A\("
)
_POSITION = re.compile(
    rf"(?i)([xrzqsξφψθ]|xi|phi|psi|theta|cv1?|position|distance|angle|.*coord(inate)?){_UNIT}"
)
_AUXILIARY = re.compile(
    r"(?i)der_|d\w+/d|\+/-|±|(.*[ _.])?(err(or)?|std|sd|sigma|uncertainty|force|derivative|"
    r"gradient|counts?|prob(ability)?)(\b|_)"
)
_INDEX = re.compile(r"(?i)|#|index|idx|id|i|row|bin|no\.?|unnamed: 0")
_TIME = re.compile(r"(?i)\s*((simulation |md )?time|frames?|steps?|timestep)\b|.*\([fpnµu]s\)\s*$")
# A symbol such as y, g(r), n_bins or cv2, or a name that only a column would have.
_SYMBOL = re.compile(r"(?i).{1,2}$|.*[(_0-9]|(coor|pro|hist(ogram)?|weight|rho|density|mean|dist)$")
_PROSE = re.compile(r"(?i)(vs|versus|against|of|the|and|for|in|as|at|by|from|with|to|on|is|my)\.?")


def names_time(label: str) -> bool:
    return bool(_TIME.match(label))


def is_prose(words: Sequence[str]) -> bool:
    """Whether these are the words of a phrase such as "distance vs energy" or "Free energy"."""
    pairs = itertools.pairwise(word.lower() for word in words)
    return any(map(_PROSE.fullmatch, words)) or any(
        pair in (("free", "energy"), ("potential", "energy")) for pair in pairs
    )


def names_only_columns(words: Sequence[str]) -> bool:
    kinds = _ENERGY, _POSITION, _AUXILIARY, _TIME, _SYMBOL
    return all(_INDEX.fullmatch(word) or any(k.match(word) for k in kinds) for word in words)


def names_energy(label: str) -> bool:
    return bool(_ENERGY.match(label)) and not _AUXILIARY.match(label)


def counts_rows(rows: Sequence[Row], column: int) -> bool:
    cells = [cell for row in rows for cell in row.cells[column : column + 1]]
    return any(cells == [str(n + first) for n in range(len(rows))] for first in (0, 1))


def choose_columns(
    name: str, rows: Sequence[Row], labels: Sequence[str]
) -> tuple[tuple[int, ...], list[str]]:
    """The columns of the coordinates and of V, and remarks on the choice.

    `labels` is empty without a header.
    """

    def label(column: int) -> str:
        return labels[column][:80] if column < len(labels) else ""

    def title(column: int) -> str:
        return f"column {column + 1}" + (f" ({quote(label(column))})" if label(column) else "")

    def only(role: str, found: Sequence[int]) -> int | None:
        if len(found) > 1:
            readings = f"{role} could be {title(found[0])} or {title(found[1])}"
            raise refusal(name, f"{readings}; keep only the columns of x and V.")
        return found[0] if found else None

    filled = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    if len(filled) < 2:
        raise refusal(name, "it has one column; give two, x and then its value.")
    usable = [column for column in filled if not _AUXILIARY.match(label(column))]
    if len(filled) > 2 and any(labels) and _INDEX.fullmatch(label(filled[0])):
        numbered = all(row.cells[filled[0]].isdigit() for row in rows if row.cells[filled[0] :])
        usable = usable[1:] if numbered else usable
    v = only("V", [column for column in usable if names_energy(label(column))])
    rest = [column for column in usable if column != v]
    if len(rest) >= 2 + (v is None) and _is_grid(rows, rest[:2]):
        found = *rest[:2], rest[2] if v is None else v
        return found, ["It is a surface: x is {}, y is {} and V is {}.".format(*map(title, found))]
    x = only("x", [column for column in usable if _POSITION.match(label(column))])
    rest = [column for column in usable if column not in (x, v)]
    if len(rest) < (x, v).count(None):
        listed = " and ".join(map(title, filled[:3]))
        raise refusal(name, f"x and V are not among {listed}; head their columns x and V.")
    if x is None:
        if v is not None and v < rest[0]:
            readings = f"{title(v)} could be x by its place or V by its name"
            raise refusal(name, f"{readings}; head the columns to use x and V.")
        if v is not None:
            only("x", [column for column in rest if column < v])
        elif len(rest) > 2 and counts_rows(rows, rest[0]):
            readings = f"{title(rest[0])} could be x or the row's number"
            raise refusal(name, f"{readings}; head the columns to use x and V.")
        x = rest.pop(0)
    if v is None:
        v = next((column for column in rest if column > x), rest[0])
    if names_time(label(x)):
        fault = f"it is a time series, as x is {title(x)}"
        raise refusal(name, f"{fault}; give an energy against a coordinate.")
    if len(filled) == 2 and x < v:
        return (x, v), []
    return (x, v), [f"Of {len(filled)} columns, x is {title(x)} and V is {title(v)}."]


def _is_grid(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether each value in either column comes with several in the other, as on a surface."""
    pairs = {tuple(row.cells[column] for column in columns) for row in rows}
    return (
        all(2 * len(set(values)) <= len(pairs) for values in zip(*pairs, strict=True))
        and len(pairs) >= MIN_ROWS
    )
