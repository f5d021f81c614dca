"""Finds the columns' names and units among the lines above a table's rows."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...physical import Dimension
from ...reading.unit_text import read_unit, without_markup
from .cells import split
from .labels import Label, is_familiar, read_label, unbracketed

# In characters: the most that is looked at of one line, and of all the lines together.
_LONGEST_LINE, _MOST_TEXT = 8000, 16_000
# In one column's heading.
_MOST_WORDS = 12
_BRACKETS = r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]"
_WORD = re.compile(rf'"[^"]*"|(?:{_BRACKETS}|\$[^$]*\$|\S)+')
_GAPS = [r"\t", ";", ",", r"\|", r"\s{2,}"]
_SPACED = re.compile(r"\S(\t| {2}|[,;])")
_LEAD = re.compile(r"(?i)^(columns?|cols|fields|units?)\s*[:=]\s*")
# As in "Column 2: D (cm^2/s)", "2) D" or "2:D".
_NUMBERED = re.compile(r"(?i)(?:^|(?<=[\s,;]))(?:col(?:umn|\.)?\s*)?([1-9])\s*[:=)]\s*(?=\D)")
_JOINS_BOTH = re.compile(r"(?i)[/*×·]|in|per")
_FACTOR = re.compile(r"[x×*]?(10(\^|\*\*)|[0-9.]+[eE])\S*")
_TWO_WORDS = re.compile(
    r"(?i)(free|potential) energy|reaction coord\w*|diffusion (coef\S*|const\S*)|delta [a-z]"
)
# A symbol such as y, g(r), n_bins or cv2, or a name that only a column would have.
_SYMBOL = re.compile(r"(?i).{1,2}$|.*[(_0-9]|(coor|pro|hist(ogram)?|weight|rho|density|mean|dist)$")
_PROSE = re.compile(r"(?i)(vs|versus|against|of|the|and|for|in|as|at|by|from|with|to|on|is|my)\.?")
# Outside brackets, a sentence may hold these for other reasons: MM/PBSA, degrees of freedom.
_AMBIGUOUS = re.compile(r"(?i)[a-z]|[cmp]m|aa|ha|ry|eh|ang|rad|[kr]_?b?t|degrees?|mol")


class Line(NamedTuple):
    """A title, a header or a comment, without the comment's mark."""

    number: int
    text: str
    is_comment: bool


def read_header(lines: Sequence[Line], separator: str, width: int) -> list[Label]:
    """A label for each column, or none if the lines hold no header."""
    lines = _within_limits(lines)
    names, units = list[list[Label]](), list[list[Label]]()
    last_comment = next((line for line in reversed(lines) if line.is_comment), None)
    for line in reversed(lines):
        for cells in _cuts(line, separator, width):
            labels = list(map(read_label, cells))
            if _is_row_of_units(labels):
                units.append(labels)
                break
            if _is_header(labels, line, separator, line is last_comment):
                names.append(labels)
                break
    names += filter(None, [_numbered(lines, width)])
    named = (row for row in names if any(x.names_energy or x.names_diffusion for x in row))
    labels = next(named, names[0] if names else [])
    return _with_units(labels or [Label()] * width, units[0]) if units else labels


def is_prose(words: Sequence[str]) -> bool:
    """Whether these are the words of a phrase such as "distance vs energy" or "Free energy"."""
    pairs = itertools.pairwise(word.lower() for word in words)
    return any(map(_PROSE.fullmatch, words)) or any(
        pair in (("free", "energy"), ("potential", "energy")) for pair in pairs
    )


def cells_of(line: Line, separator: str) -> list[str]:
    """Its cells, if it is cut as the rows are. Between spaces, a name keeps its bracketed unit."""
    if separator == " ":
        return _joined(_words(line.text), only_brackets=True)
    return split(line.text, separator)


def units_in_comments(lines: Sequence[Line], dimension: Dimension) -> tuple[list[str], int]:
    """The units of this dimension that any line mentions, and the first line that does."""
    mentioned, first = dict[object, str](), 0
    for line in _within_limits(lines):
        for text in _mentions(line.text):
            if (unit := read_unit(text)) and unit.measures(dimension):
                mentioned.setdefault(unit, text)
                first = first or line.number
    return list(mentioned.values()), first


def _within_limits(lines: Sequence[Line]) -> list[Line]:
    """The last lines that hold any word, as far as the limits on text allow."""
    kept, room = list[Line](), _MOST_TEXT
    for line in reversed(lines):
        text = line.text[: min(room, _LONGEST_LINE)]
        if any(map(str.isalnum, text)):
            kept.insert(0, line._replace(text=text))
            room -= len(text)
    return kept


def _cuts(line: Line, separator: str, width: int) -> Iterator[list[str]]:
    """The ways to cut a line into a cell for each column, the plainest first."""
    text = _LEAD.sub("", line.text.strip()) if line.is_comment else line.text
    words = _words(text)
    cuts = [] if separator == " " else [split(text, separator)]
    cuts += [re.split(rf"{gap}(?![^(\[]{{0,120}}[)\]])", text.strip()) for gap in _GAPS]
    if width <= len(words) <= _MOST_WORDS * width:
        cuts += [_joined(words), _ending_in_units(words), _joined(words, only_brackets=True)]
        cuts += [words, _units_apart(words)]
    fitting = ([cell.strip().strip('"') for cell in cells] for cells in cuts if len(cells) == width)
    yield from map(list, dict.fromkeys(map(tuple, fitting)))


def _is_header(labels: Sequence[Label], line: Line, separator: str, last: bool) -> bool:
    """A comment may be any sentence, so it must show that it is a header."""
    texts = [label.text for label in labels]
    first_words = [text.split()[0] for text in texts if " " in text]
    if is_prose([label.name for label in labels]) or any(map(_PROSE.fullmatch, first_words)):
        return False
    if all(
        label.name and (label.names_a_column or label.has_familiar_unit or len(label.name) < 3)
        for label in labels
    ):
        return True
    plain_cuts = [cells_of(line, mark) for mark in (separator, " " if line.is_comment else "\t")]
    if texts not in ([read_label(cell).text for cell in cells] for cells in plain_cuts):
        return False
    symbols = all(label.names_a_column or _SYMBOL.match(label.text) for label in labels)
    return not line.is_comment or (last and (symbols or bool(_SPACED.search(line.text))))


def _is_row_of_units(labels: Sequence[Label]) -> bool:
    def is_bare_unit(label: Label) -> bool:
        return bool(label.unit) and not label.name

    def could_be_unit(label: Label) -> bool:
        return not label.name or is_familiar(label.text) or not label.names_a_column

    # The s of an unknown unit such as lu^2/s has passed for a unit of its own.
    return all(map(could_be_unit, labels)) and any(
        is_bare_unit(label) or re.search(r"\^\S+/", label.text) for label in labels
    )


def _with_units(labels: Sequence[Label], units: Sequence[Label]) -> list[Label]:
    combined = []
    for label, below in zip(labels, units, strict=True):
        unit = below.unit if not below.name else read_label(f"x ({unbracketed(below.text)})").unit
        if unit and not label.unit:
            label = replace(label, unit=unit, sure=True, source="the row of units")
        combined.append(label)
    return combined


def _numbered(lines: Sequence[Line], width: int) -> list[Label]:
    """From a list of the columns by their numbers, on one line or on several."""
    texts = dict[int, str]()
    for line in lines:
        _, *parts = _NUMBERED.split(line.text)
        texts |= {
            int(n): text.strip(" ,;") for n, text in zip(parts[::2], parts[1::2], strict=True)
        }
    labels = [read_label(texts.get(number, "")) for number in range(1, width + 1)]
    convincing = all(label.text and label.names_a_column for label in labels[:2])
    return labels if convincing and len(texts) <= width else []


def _words(text: str) -> list[str]:
    return [word.strip('"') for word in _WORD.findall(text)]


def _joined(words: Sequence[str], only_brackets: bool = False) -> list[str]:
    """Each name with its unit, from the words of "r / nm Free energy (kJ/mol)"."""
    cells = list[str]()
    for before, word in itertools.pairwise(["", *words]):
        joins: object = word.startswith(("(", "["))
        if not only_brackets:
            joins = joins or _continues(before, word) or _TWO_WORDS.fullmatch(f"{before} {word}")
            joins = joins or (is_familiar(word) and len(word) > 1) or _FACTOR.fullmatch(word)
        if joins and cells:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _continues(before: str, word: str) -> bool:
    """Whether the word goes on with a unit, as in "/ nm", "1e-5 cm^2" or "kJ mol^-1"."""
    open_ended = _JOINS_BOTH.fullmatch(before) or before.endswith("/") or _FACTOR.fullmatch(before)
    unit = read_unit(word)
    divides = word.startswith("/") or (unit and unit.familiar and unit.powers[0][1] < 0)
    return bool(open_ended or _JOINS_BOTH.fullmatch(word) or divides)


def _ending_in_units(words: Sequence[str]) -> list[str]:
    """Names of any number of words, each of which ends with its unit."""
    cells = [""]
    for piece in _joined(words):
        cells[-1] = f"{cells[-1]} {piece}".strip()
        if read_label(piece).unit:
            cells.append("")
    return list(filter(None, cells))


def _units_apart(words: Sequence[str]) -> list[str]:
    """The cells of a row of units such as "nm kJ mol^-1"."""
    cells = list[str]()
    for before, word in itertools.pairwise(["", *words]):
        if cells and _continues(before, word):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _mentions(line: str) -> Iterator[str]:
    """What could be a unit in a sentence, but not that of a quantity such as "cutoff 12 Å"."""
    text = without_markup(line)
    words = re.findall(r"[()\[\]=:,;]|[^\s()\[\]=:,;]+", text)
    phrases = [phrase.rstrip(".") for phrase in _units_apart(words)]
    for before, phrase, after in zip(["", *phrases], phrases, [*phrases[1:], ""], strict=False):
        _, said_in, unit = phrase.rpartition(" in ")
        unit = re.sub(r"^[A-Za-z] ?/ ?(?=\w\w)", "", unit) if not is_familiar(unit) else unit
        introduced = said_in or before in ("(", "[", ":", "of") or unit != phrase
        is_quantity = not said_in and re.fullmatch(r"[-+0-9.eE]*[0-9]", before)
        if not (is_quantity or after in ("=", "of")) and (
            introduced or not _AMBIGUOUS.fullmatch(unit)
        ):
            yield unit
