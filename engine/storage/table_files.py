"""Reads a tabulated potential from PLUMED, GROMACS, WHAM, LAMMPS, a CSV or plain columns."""

import io
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..model.caveats import Caveat
from ..model.reading.fields import SpecError, quote
from ..model.tables.table import MAX_ROWS, MIN_ROWS, Table, refusal, too_many_rows
from .table_cells import Row, find_separator, is_number, read_columns, split
from .table_columns import choose_columns, counts_rows, is_prose, names_energy, names_only_columns
from .table_programs import Layout, check_xvg, lammps_section, plumed_layout, stated_units
from .text_files import FileError, decode, fenced_blocks, read_bytes

MAX_BYTES = 10_000_000
_MAX_HEADER_LINES = 100
_MAX_LINES = 4 * MAX_ROWS  # With comments and blank lines.
_MAX_COLUMNS = 1000
_BINARY_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"%PDF")
_NOTE = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/A)|[@%!]|sep=)')
_NUMBERS = re.compile(r'[\s"|]*[-+−]?[.,]?[0-9]')
_BLANK = re.compile(r'[\s,;"]*|[-=\s|+]*')


def read_table(path: Path) -> Table:
    try:
        if path.is_dir():
            raise refusal(str(path), "it is a folder; name a file in it.")
        if path.stat().st_size > MAX_BYTES:
            raise _too_large(path.name)
        return parse_table(path.name, read_bytes(path, MAX_BYTES))
    except OSError as error:
        raise refusal(str(path), f"it cannot be read ({error.strerror}); check the path.") from None
    except FileError as error:
        raise refusal(str(path), error.reason) from None


def parse_table(name: str, content: bytes) -> Table:
    if len(content) > MAX_BYTES:
        raise _too_large(name)
    text = decode(content)
    if content.startswith(_BINARY_MARKS) or "\0" in text:
        raise refusal(name, "it is a workbook or another binary file; save it as CSV.")
    # A spreadsheet may save a million empty rows below the table.
    # The last row keeps its own separators, which may mark an empty cell.
    end = len(text.rstrip(",; \t\n"))
    if (text := text[:end] + text[end:].partition("\n")[0]).count("\n") > _MAX_LINES:
        raise too_many_rows(name)
    notes, texts = _sort_lines(name, _unfenced(name, text))
    check_xvg(name, notes)
    section = lammps_section(name, texts)
    texts = section.rows if section else texts
    separator = find_separator(list(texts.values()))
    heading, rows = _find_rows(name, texts, separator)
    rows, width = _even_rows(name, rows, texts, separator)
    if section:
        listed, v = read_columns(name, rows, (1, 2), separator)
        columns, layout = [section.distances(name, listed).tolist(), v], section.layout(listed)
    else:
        layout = plumed_layout(name, notes, width) or _layout(
            name, heading, notes, rows, width, separator
        )
        columns = read_columns(name, rows, layout.columns, separator)
    remarks, periods, x = layout.remarks, layout.periods, columns[0]
    if skipped := [row.line for row in heading if any(map(is_number, row.cells))]:
        remarks.append(f"Line {skipped[-1]} was read as a heading, though it holds a number.")
    if rows[0].cells == ["0", "1"] and len(x) > 2 and (x[1] - x[0]) * (x[2] - x[1]) <= 0:
        readings = f"line {rows[0].line} could be a row or the columns' numbers"
        raise refusal(name, f"{readings}; put the header x,V above it or in its place.")
    if any(periods) and len(columns) == 2 and _has_infinite_end(*columns):
        remarks.append("V is infinite at an end of the period, so it is not taken as periodic.")
        periods = ()
    lines = [row.line for row in rows]
    table = Table.of(name, *columns, periods=periods, remarks=remarks, lines=lines)
    return replace(table, units=stated_units(layout, notes))


def _unfenced(name: str, text: str) -> str:
    """Of Markdown, only the fenced block that holds a table, on the lines where it stood."""
    lines = text.split("\n")
    blocks = [
        block
        for block in fenced_blocks(lines)
        if sum(bool(_NUMBERS.match(lines[index])) for index in block) >= MIN_ROWS
    ]
    if len(blocks) > 1:
        fault = f"the fences at lines {blocks[0].start} and {blocks[1].start} both hold a table"
        raise refusal(name, f"{fault}; keep one.")
    return (
        "\n" * blocks[0].start + "\n".join(lines[blocks[0].start : blocks[0].stop])
        if blocks
        else text
    )


def _layout(
    name: str,
    heading: Sequence[Row],
    notes: Sequence[str],
    rows: Sequence[Row],
    width: int,
    separator: str,
) -> Layout:
    """From a header, or from the columns' order."""
    labels = _labels(heading, notes, rows, width, separator)
    if separator == "," and len(labels) < width:
        _check_commas(name, rows, width)
    columns, remarks = choose_columns(name, rows, labels)
    words = [] if labels else next((h for h in _comment_headers(notes, " ") if len(h) == width), [])
    if named := [n for n, word in enumerate(words) if names_energy(word) and n > columns[-1]]:
        question = f"If the comment above the rows is a header, V is column {named[0] + 1}"
        remarks += [] if is_prose(words) else [Caveat(f"{question}: remove its # to say so.")]
    named_columns = [labels[n] for n in columns if max(columns) < len(labels)]
    return Layout(columns, remarks, labels=named_columns)


def _too_large(name: str) -> SpecError:
    return refusal(name, f"it is over {MAX_BYTES // 10**6} MB; use fewer rows or columns.")


def _sort_lines(name: str, text: str) -> tuple[list[str], dict[int, str]]:
    """The comments above the table, and the other lines by their numbers."""
    notes: list[str] = []
    texts: dict[int, str] = {}
    ended = False
    for number, line in enumerate(io.StringIO(text), 1):
        if line.lstrip().startswith("&") or line.startswith("#! FIELDS"):
            ended = bool(texts)
        if _NOTE.match(line):
            if not texts:
                notes.append(line.strip().strip('"'))
        elif not (_BLANK.fullmatch(line) or line.lstrip().startswith("&")):
            if ended:
                fault = f"a second data set starts at line {number}, and either could be V"
                raise refusal(name, f"{fault}; keep one set.")
            texts[number] = re.split(r"\s#\s", line, maxsplit=1)[0].rstrip("\n")
            if len(texts) > MAX_ROWS + _MAX_HEADER_LINES:
                raise too_many_rows(name)
    return notes, texts


def _find_rows(name: str, texts: dict[int, str], separator: str) -> tuple[list[Row], list[Row]]:
    """The titles and headers, and then the rows of numbers."""
    rows = [Row(line, cells) for line, text in texts.items() if (cells := split(text, separator))]
    if wide := next((row for row in rows if len(row.cells) > _MAX_COLUMNS), None):
        fault = f"line {wide.line} has over {_MAX_COLUMNS:,} cells"
        raise refusal(name, f"{fault}; give x and V as two columns.")
    for start, row in enumerate(rows[: _MAX_HEADER_LINES + 1]):
        numeric = [is_number(cell) for cell in row.cells if cell]
        # pandas heads unnamed columns with their numbers.
        if row.cells[:3] == ["", "0", "1"] and counts_rows(rows[start + 1 :], 0):
            return [Row(row.line, ["", "x", "V", *row.cells[3:]])], rows[start + 1 :]
        if numeric[0] or 2 * sum(numeric) > len(numeric):
            first = start
            while first and _is_damaged_row(rows[first - 1], rows[first]):
                first -= 1
            if len(rows) - first > MAX_ROWS:
                raise too_many_rows(name)
            return rows[:first], rows[first:]
    raise refusal(name, "no rows of numbers were found; give two columns, x and then its value.")


def _is_damaged_row(row: Row, below: Row) -> bool:
    """A first row such as `n/a,2.5` must be refused, not skipped as a heading."""
    text = "".join(row.cells)
    is_wordless = any(map(str.isdigit, text)) and not any(map(str.isalpha, text))
    fits = len(row.cells) == len(below.cells) and row.line + 1 == below.line
    return fits and (is_wordless or any(map(is_number, row.cells)))


def _even_rows(
    name: str, rows: Sequence[Row], texts: dict[int, str], separator: str
) -> tuple[list[Row], int]:
    """The rows and their width. One of another length may have its cells in the wrong columns."""
    # pandas writes NaN as an empty cell.
    open_ended = {row.line for row in rows if texts[row.line].rstrip(" ").endswith(separator)}
    closed = [row for row in rows if row.line not in open_ended] or rows
    width, even = Counter(len(row.cells) for row in closed).most_common(1)[0][0], []
    for line, cells in rows:
        if line in open_ended and texts[line].count(separator) >= width - 1:
            cells = cells + [""] * (width - len(cells))
        is_note = cells[width:] and not any(map(is_number, cells[width:]))
        if len(cells) != width and not is_note:
            fault = f"line {line} should have {width} cells like the rest, not {len(cells)}"
            raise refusal(name, f"{fault}; correct or remove the row.")
        even.append(Row(line, cells))
    return even, width


def _comment_headers(notes: Sequence[str], separator: str) -> list[list[str]]:
    """The ways in which the last comment can be cut into names."""
    marks = dict.fromkeys([" ", separator])
    return [
        _named(split(note.lstrip("#%! "), mark), separator) for note in notes[-1:] for mark in marks
    ]


def _named(cells: list[str], separator: str) -> list[str]:
    """Between spaces, a unit in brackets belongs to the name before it."""
    return [cell for cell in cells if separator != " " or not cell.startswith(("(", "["))]


def _labels(
    heading: Sequence[Row],
    notes: Sequence[str],
    rows: Sequence[Row],
    width: int,
    separator: str,
) -> list[str]:
    """The columns' names, from a header, an .xvg's legends or the last comment."""
    legends = dict(re.findall(r'(?m)^@\s*s([0-9]+)\s+legend\s+"([^"\n]*)', "\n".join(notes)))
    if len(legends) == width - 1 > 1:
        return ["x", *(legends.get(str(n), "") for n in range(width - 1))]
    if any(note.startswith("@") for note in notes):
        return ["x", *[""] * (width - 1)]
    # A comment may be any sentence, so it must show that it is a header: by its names or spacing.
    spaced = any(re.search(r"\S(\t| {2}|[,;])", note.lstrip("#%! ")) for note in notes[-1:])
    headers = [h for h in _comment_headers(notes, separator) if spaced or names_only_columns(h)]
    headers += [_named(row.cells, separator) for row in heading]
    fitting = [cells for cells in reversed(headers) if len(cells) == width and not is_prose(cells)]
    if fitting:
        return next((cells for cells in fitting if any(map(names_energy, cells))), fitting[0])
    if heading and len(headers[-1]) == width - 1 > 1 and counts_rows(rows, 0):
        # R gives its row numbers no header.
        return ["", *headers[-1]]
    if heading and separator != " " and len(headers[-1]) > width:
        return headers[-1]
    return []


def _check_commas(name: str, rows: Sequence[Row], width: int) -> None:
    """Refuses rows whose commas may be inside numbers as well as between them."""
    texts = [",".join(row.cells) for row in rows]
    decimal = re.compile(r"[-+−]?[0-9]+(,[-+−]?[0-9]+)+")
    grouped = re.compile(r"(^|,)[-+−]?[1-9][0-9]{0,2},[0-9]{3}([.,]|$)")
    if width > 2 and (all(map(decimal.fullmatch, texts)) or all(map(grouped.search, texts))):
        raise refusal(
            name,
            f"{quote(texts[0])} on line {rows[0].line} could be {width} numbers, or fewer with "
            "commas inside them; name every column in a header, or separate them with semicolons.",
        )


def _has_infinite_end(x: Sequence[float], v: Sequence[float]) -> bool:
    return math.inf in (v[x.index(min(x))], v[x.index(max(x))])
