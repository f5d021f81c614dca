"""Splits a table's lines into cells, and reads cells as numbers without guessing."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...reading.fields import quote
from ..table import refusal

# In order of preference. A space stands for any run of white space.
_SEPARATORS = ";\t| ,"
_SAMPLED_LINES = 50
_LONGEST_LINE, _LONGEST_NUMBER = 20_000, 500
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "∞": "inf", "’": "'"})
_GROUP_MARKS = " '\u00a0\u2009\u202f"
_OTHER_MARK = {".": ",", ",": "."}
# By decimal mark.
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+(?:[{mark}][0-9]+|\.)?|[{mark}][0-9]+)(?:[ed][-+]?[0-9]+)?"
        rf"|[1-9][0-9]{{0,2}}(?P<group>[{other}{_GROUP_MARKS}])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
        rf"(?:[{mark}][0-9]+)?|(?P<word>inf(?:inity)?|nan))",
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}
# As pandas, R, Excel, Fortran and Windows's C library write it.
_MISSING = re.compile(r"(?i)|NA|#?N/A|#NUM!|\*{3,}|-?nan\(\w*\)|-?1\.#(INF|IND|QNAN)0*")
_TWO_READINGS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]


def split(text: str, separator: str) -> list[str]:
    """A line's cells, without the empty ones at its end."""
    if '"' in text and len(text) <= _LONGEST_LINE:
        text = " ".join(text.split()) if separator == " " else text
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    elif separator == " ":
        # Not str.split, which would also cut a number at a no-break space.
        cells = re.split("[ \t]+", text.strip())
    else:
        cells = text.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_separator(texts: Sequence[str]) -> str:
    """The separator that cuts the most lines into two or more numbers, and into nothing else."""
    sample = [text[:1000] for text in texts[:: len(texts) // _SAMPLED_LINES + 1]]

    def score(separator: str) -> int:
        rows = ([is_number(cell) for cell in split(text, separator) if cell] for text in sample)
        return sum(1 + all(numeric) for numeric in rows if sum(numeric) >= 2)

    return max(_SEPARATORS, key=score)


def is_number(cell: str) -> bool:
    return any(_value(cell, mark) is not None for mark in _NUMBER)


def read_columns(
    name: str, rows: Sequence[Row], columns: Sequence[int], separator: str
) -> list[list[float]]:
    """The numbers in these columns. In the last, which is V or D, a missing value is NaN."""
    texts = [[row.cells[c] if c < len(row.cells) else "" for row in rows] for c in columns]
    texts[-1] = ["nan" if _MISSING.fullmatch(cell) else cell for cell in texts[-1]]
    mark = _decimal_mark([cell for column in texts for cell in column], separator)
    return [_read_column(name, rows, column, mark) for column in texts]


def _decimal_mark(cells: Sequence[str], separator: str) -> str | None:
    """The decimal mark that most cells use, or None if no cell settles it."""
    if separator != ";" and not any("," in cell for cell in cells):
        return "."
    votes = [
        max(".,", key=cell.rfind)
        for cell in cells
        if (cell.count(".") == 1 or cell.count(",") == 1)
        and not _TWO_READINGS.fullmatch(cell.translate(_SPELLINGS))
    ]
    return max(".,", key=votes.count) if votes else None


def _read_column(
    name: str, rows: Sequence[Row], cells: Sequence[str], mark: str | None
) -> list[float]:
    # Among decimals, a lone 1,234 may as well be a slip of the decimal mark as a thousand.
    in_doubt = ".," if mark is None else _OTHER_MARK[mark]
    if mark and not any(mark in cell for cell in cells) and not all(in_doubt in c for c in cells):
        in_doubt = ""
    values = []
    for row, cell in zip(rows, cells, strict=True):
        if any(m in cell for m in in_doubt) and _TWO_READINGS.fullmatch(cell.translate(_SPELLINGS)):
            readings = f"{re.sub('[.,]', '', cell)} or {_value(cell.replace(',', '.'), '.'):g}"
            raise refusal(
                name,
                f"{quote(cell)} on line {row.line} could be {readings}; save the table with "
                "commas between columns, decimal points and no thousands separators.",
            )
        value = _value(cell, mark or ".")
        if value is None:
            fault = f"{quote(cell)}, which is not a number" if cell else "no value for a coordinate"
            if is_number(cell):
                fault = f"{quote(cell)}, whose decimal mark differs from the other rows'"
            raise refusal(name, f"line {row.line} has {fault}; correct or remove the row.")
        values.append(value)
    return values


def _value(cell: str, mark: str) -> float | None:
    if len(cell) > _LONGEST_NUMBER:
        return None
    text = cell if cell.isascii() else cell.translate(_SPELLINGS)
    if not (number := _NUMBER[mark].fullmatch(text)):
        return None
    if number["group"]:
        text = text.replace(number["group"], "")
    return float(text.lower().replace(",", ".").replace("d", "e"))
