"""Reads a table of V or D: PLUMED, GROMACS, WHAM, Colvars, LAMMPS, a CSV or plain columns."""

import io
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ....files.text_files import FileError, decode, fenced_blocks, read_bytes
from ...caveats import Caveat
from ...physical import DIFFUSIVITY, ENERGY, LENGTH, Dimension
from ...reading.fields import SpecError, quote
from ...reading.unit_text import read_unit
from ..table import MAX_ROWS, MIN_ROWS, Column, Table, refusal, too_many_rows
from . import programs
from .cells import Row, find_separator, is_number, read_columns, split
from .columns import choose_columns, counts_rows
from .headers import Line, cells_of, is_prose, read_header, units_in_comments
from .labels import Label, is_familiar, read_label
from .programs import Layout

MAX_BYTES = 10_000_000
_MAX_HEADER_LINES = 100
_MAX_LINES = 4 * MAX_ROWS  # With comments and blank lines.
_MAX_COLUMNS = 1000
_LONGEST_COMMENT = 20_000
_BINARY_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"%PDF")
_NOTE = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/A)|[@%!]|sep=)')
_NUMBERS = re.compile(r'[\s"|]*[-+−]?[.,]?[0-9]')
_SCALED = re.compile(r"(?i)\b(multiplied|scaled|divided) (by|with) (a factor (of )?)?[0-9]")
_BLANK = re.compile(r'[\s,;"]*|[-=\s|+]*')


def read_table(path: Path, field: str = "potential") -> Table:
    """The table in a file, for the setting `field`, which is potential or diffusion."""
    try:
        if path.is_dir():
            raise SpecError(field, f"{path}: it is a folder; name a file in it.")
        if path.stat().st_size > MAX_BYTES:
            raise SpecError(field, _too_large(path.name).reason)
        return parse_table(path.name, read_bytes(path, MAX_BYTES), field)
    except OSError as error:
        reason = f"it cannot be read ({error.strerror}); check the path."
        raise SpecError(field, f"{path}: {reason}") from None
    except FileError as error:
        raise SpecError(field, f"{path}: {error.reason}") from None


def parse_table(name: str, content: bytes, field: str = "potential") -> Table:
    """The table in a file's bytes. `field` says whether its column of V is wanted, or that of D."""
    try:
        return _parsed(name, _text_of(name, content), "D" if field == "diffusion" else "V")
    except SpecError as error:
        raise SpecError(field, error.reason) from None


def _text_of(name: str, content: bytes) -> str:
    if len(content) > MAX_BYTES:
        raise _too_large(name)
    text = decode(content)
    if "\ufffd" in text and b"\0" not in content:
        # Excel on Windows saves Å and µ in its legacy code page.
        text = decode(content.decode("cp1252", "replace").encode())
    if content.startswith(_BINARY_MARKS) or "\0" in text:
        raise refusal(name, "it is a workbook or another binary file; save it as CSV.")
    # A spreadsheet may save a million empty rows below the table.
    # The last row keeps its own separators, which may mark an empty cell.
    end = len(text.rstrip(",; \t\n"))
    if (text := text[:end] + text[end:].partition("\n")[0]).count("\n") > _MAX_LINES:
        raise too_many_rows(name)
    return _unfenced(name, text)


def _parsed(name: str, text: str, symbol: str) -> Table:
    numbered_comments, texts = _sort_lines(name, text)
    comments = [comment[:_LONGEST_COMMENT] for comment in numbered_comments.values()]
    comments = comments[:_MAX_HEADER_LINES] + comments[_MAX_HEADER_LINES:][-_MAX_HEADER_LINES:]
    programs.check_xvg(name, comments)
    section = programs.lammps_section(name, texts)
    texts = section.rows if section else texts
    separator = find_separator(list(texts.values()))
    heading, rows = _find_rows(name, texts, separator)
    rows, width = _even_rows(name, rows, texts, separator)
    above = [Line(n, t.lstrip("#%! "), True) for n, t in numbered_comments.items() if t[:1] != "@"]
    above = sorted(above + [Line(row.line, texts[row.line], False) for row in heading])
    above = [line for line in above if line.number < rows[0].line]
    if section:
        listed, v = read_columns(name, rows, (1, 2), separator)
        values, layout = [section.distances(name, listed).tolist(), v], section.layout(listed)
    else:
        layout = programs.plumed_layout(name, comments, width, symbol) or _layout(
            name, comments, above, rows, width, separator, symbol
        )
        layout = _x_before_y(layout)
        values = read_columns(name, rows, layout.columns, separator)
    remarks, periods, x = layout.remarks, layout.periods, values[0]
    labels = [layout.labels[n] if n < len(layout.labels) else Label() for n in layout.columns]
    skipped = [row.line for row in heading if any(map(is_number, row.cells))]
    if skipped and not any(label.has_familiar_unit for label in labels):
        remarks.append(f"Line {skipped[-1]} was read as a heading, though it holds a number.")
    if rows[0].cells == ["0", "1"] and len(x) > 2 and (x[1] - x[0]) * (x[2] - x[1]) <= 0:
        readings = f"line {rows[0].line} could be a row or the columns' numbers"
        raise refusal(name, f"{readings}; put the header x,{symbol} above it or in its place.")
    if any(periods) and len(values) == 2 and _has_infinite_end(*values):
        remarks.append("V is infinite at an end of the period, so it is not taken as periodic.")
        periods = ()
    if symbol == "V":
        labels = programs.with_lammps_units(labels, comments)
    dimensions = [*[LENGTH] * (len(labels) - 1), ENERGY if symbol == "V" else DIFFUSIVITY]
    columns = [
        _column(number, label, dimension, above)
        for number, label, dimension in zip(layout.columns, labels, dimensions, strict=True)
    ]
    remarks += _doubts_on_value(name, labels[-1], columns[-1], dimensions[-1], above)
    lines = [row.line for row in rows]
    table = Table.of(name, *values, periods=periods, remarks=remarks, lines=lines, symbol=symbol)
    return replace(table, columns=tuple(columns))


def _doubts_on_value(
    name: str, label: Label, column: Column, dimension: Dimension, above: Sequence[Line]
) -> list[str]:
    """Warnings that the column of V or D holds something else, or has a factor in a comment."""
    heading = f"column {column.number} ({quote(label.text)})"
    if dimension == DIFFUSIVITY and label.is_transformed:
        raise refusal(name, f"{heading} is a function of D; give D itself.")
    doubts = list[str]()
    if dimension == ENERGY and label.names_distribution:
        doubt = f"{heading} looks like a distribution p, and is taken as V; give V = −kT ln p."
        doubts.append(Caveat(f"{name}: {doubt}"))
    taken = [read_unit(unit) for unit in column.units]
    for line in above[-_MAX_HEADER_LINES:]:
        mentioned = map(
            read_unit, units_in_comments([line], dimension)[0] if len(line.text) < 200 else []
        )
        has_factor = any(unit and unit.factor != 1 and unit not in taken for unit in mentioned)
        if _SCALED.search(line.text[:1000]) or (has_factor and column.sure):
            doubt = f"line {line.number} speaks of a factor, which is not applied to {heading}"
            return [*doubts, Caveat(f"{name}: {doubt}. If it should be, put it in the unit.")]
    return doubts


def _column(index: int, label: Label, dimension: Dimension, above: Sequence[Line]) -> Column:
    """A column with the unit in its label, or else with those that the comments mention."""
    column = Column(index + 1, label.text)
    unit = read_unit(label.unit)
    is_subscript = not label.sure and unit and not unit.measures(dimension)
    if label.unit and not is_subscript:
        # "D (10⁵ cm²/s)" is often written over a column that holds 10⁵ D.
        inverted = dimension == DIFFUSIVITY and unit and unit.factor > 1
        sure = label.sure and not inverted
        return replace(column, units=_readings(label.unit), source=label.source, sure=sure)
    units, line = units_in_comments(above, dimension)
    if not units:
        return column
    readings = tuple(reading for each in units for reading in _readings(each))
    return replace(column, units=readings, source=f"the text on line {line}", sure=False)


def _readings(unit: str) -> tuple[str, ...]:
    """The units that it leaves open, as `gmx awh` does with "nm, deg or lambda state"."""
    if re.fullmatch(r"(?i)k(j|cal)", unit):
        return f"{unit}/mol", unit
    listed = tuple(filter(is_familiar, re.split(r",? or |, ", unit)))
    return listed if " or " in unit and listed else (unit,)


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
    comments: Sequence[str],
    above: Sequence[Line],
    rows: Sequence[Row],
    width: int,
    separator: str,
    symbol: str,
) -> Layout:
    """The columns to use, from a header or else from their order."""
    if periods := programs.colvars_periods(name, comments):
        if width <= len(periods):
            raise refusal(name, f"its header has {len(periods)} axes, and the rows no {symbol}.")
        return Layout(tuple(range(len(periods) + 1)), periods=periods)
    labels = (
        programs.xvg_labels(comments, width)
        or read_header(above, separator, width)
        or _uneven_header(above, rows, width, separator)
    )
    if separator == "," and len(labels) < width:
        _check_commas(name, rows, width)
    columns, remarks = choose_columns(name, rows, labels, symbol), list[str]()
    words = cells_of(above[-1], " ") if above and not labels else []
    if len(words) == width and not is_prose(words):
        for number, label in enumerate(map(read_label, words)):
            is_value = label.names_energy if symbol == "V" else label.names_diffusion
            if is_value and number > columns[-1]:
                question = f"If the comment above the rows is a header, {symbol} is column"
                remarks = [Caveat(f"{question} {number + 1}: remove its # to say so.")]
    return Layout(columns, remarks, labels=labels)


def _uneven_header(
    above: Sequence[Line], rows: Sequence[Row], width: int, separator: str
) -> list[Label]:
    """The last header, where it has more cells than the rows or one fewer."""
    headers = [cells_of(line, separator) for line in above if not line.is_comment]
    cells = headers[-1] if headers else []
    if len(cells) == width - 1 > 1 and counts_rows(rows, 0):
        # R gives its row numbers no header.
        return [Label(), *map(read_label, cells)]
    return list(map(read_label, cells)) if separator != " " and len(cells) > width else []


def _x_before_y(layout: Layout) -> Layout:
    """A surface's coordinates go by their names, in whichever order the file has them."""
    if len(layout.columns) < 3 or not layout.labels:
        return layout
    first, second, value = layout.columns
    if layout.labels[first].name.lower() != "y" and layout.labels[second].name.lower() != "x":
        return layout
    if layout.labels[second].name.lower() == "z":
        return layout
    return replace(layout, columns=(second, first, value), periods=layout.periods[::-1])


def _too_large(name: str) -> SpecError:
    return refusal(name, f"it is over {MAX_BYTES // 10**6} MB; use fewer rows or columns.")


def _sort_lines(name: str, text: str) -> tuple[dict[int, str], dict[int, str]]:
    """The comments and the other lines, by their numbers. Comments among the rows are left out."""
    comments: dict[int, str] = {}
    texts: dict[int, str] = {}
    ended = has_rows = False
    for number, line in enumerate(io.StringIO(text), 1):
        if line.lstrip().startswith("&") or line.startswith("#! FIELDS"):
            ended = bool(texts)
        if _NOTE.match(line):
            if not has_rows:
                comments[number] = line.strip().strip('"')
        elif not (_BLANK.fullmatch(line) or line.lstrip().startswith("&")):
            if ended:
                fault = f"a second data set starts at line {number}, and either could be V"
                raise refusal(name, f"{fault}; keep one set.")
            texts[number] = re.split(r"\s#\s", line, maxsplit=1)[0].rstrip("\n")
            has_rows = has_rows or bool(_NUMBERS.match(line))
            if len(texts) > MAX_ROWS + _MAX_HEADER_LINES:
                raise too_many_rows(name)
    return comments, texts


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
