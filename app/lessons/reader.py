"""Reads a lesson: a YAML header, then Markdown. docs/lessons.md gives the format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import yaml

from weakerror.engine.files.text_files import FileError, read_text
from weakerror.engine.model.reading.fields import SpecError, read_count, read_list, read_number
from weakerror.engine.model.tables.table import Table

from ..components.state.base import Opening
from ..components.state.links import query_from
from ..components.state.tables import token_of
from .markup import Markup

Header = dict[str, str | list[str]]

MAX_BYTES = 2**16
MAX_CHOICES = 8
MAX_NOTCHES = 16
# Every other key of the header is a setting of the page.
OWN_KEYS = (
    *("title", "page", "cards", "time", "play", "inspect", "quantity"),
    *("question", "choices", "answer", "slider", "notches"),
)

_PARTS = re.compile(r"(?s)\s*---+[ \t]*\n(.*?)^---+[ \t]*$(.*)", re.MULTILINE)
_OUTCOME = re.compile(r"(?im)^#{1,3}[ \t]*outcome[ \t:#]*$")
_YES, _NO = ("true", "yes", "on"), ("false", "no", "off", "")


@dataclass(frozen=True)
class Lesson:
    # What links call the lesson.
    name: str
    title: str
    # The page that it runs on, or empty for the default page.
    page: str = ""
    # The page's settings, as in a link.
    query: str = ""
    # The tables that the query names, read from the lesson's folder.
    tables: tuple[Table, ...] = ()
    cards: tuple[str, ...] = ()
    time: float | None = None
    play: bool = False
    inspect: str | None = None
    # The quantity to plot, on a page that measures several.
    quantity: str = ""
    # The next five fields are HTML. The heading is the rendered title.
    heading: str = ""
    opening: str = ""
    question: str = ""
    outcome: str = ""
    choices: tuple[str, ...] = ()
    # The right choice, from 1.
    answer: int | None = None
    # The setting that the static site's slider moves, and its stops if they are not the usual ones.
    slider: str = ""
    notches: tuple[float, ...] = ()
    # What the lecturer must mend, although the lesson opens.
    flaws: tuple[str, ...] = ()

    def opening_on(self, query: str, warnings: Sequence[str] = ()) -> Opening:
        """Open the lesson's page on `query`, paused until the student has made a prediction."""
        for table in self.tables:
            # Making the token puts the table back in the server's cache, which may have dropped it.
            token_of(table)
        return Opening(
            query, paused=True, time=self.time, inspected=self.inspect, warnings=[*warnings]
        )


def name_of(path: Path) -> str:
    """A lesson's name: its file's, without a leading number, so renumbering breaks no link."""
    return re.sub(r"^\d+[-_. ]+(?=.)", "", path.stem).lower()


def read_lesson(path: Path) -> Lesson:
    parts = _PARTS.fullmatch(read_text(path, MAX_BYTES))
    if not parts:
        raise FileError(path, "it has no header; begin it with its settings between two --- lines.")
    return _lesson(name_of(path), _header(path, parts[1]), parts[2])


def _header(path: Path, text: str) -> Header:
    try:
        # Nodes are only text, so nothing is built or run, and 1e8 or `no` stay as they were typed.
        root = yaml.compose(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 2}" if mark else ""
        remedy = "Indent with spaces, and put quotes round text that has a colon."
        raise FileError(path, f"its header is not YAML{where}. {remedy}") from None
    if not isinstance(root, yaml.MappingNode):
        raise FileError(path, "its header must have lines such as `title: Weak error`.")
    header: Header = {}
    for key, node in root.value:
        name = _text("header", key).lower()
        if name in header:
            raise SpecError(name, "it is given twice; keep one.")
        if isinstance(node, yaml.SequenceNode):
            header[name] = [_text(name, item) for item in node.value]
        elif isinstance(node, yaml.MappingNode) and name == "param":
            header[name] = [f"{_text(name, k)}={_text(name, v)}" for k, v in node.value]
        else:
            header[name] = _text(name, node)
    return header


def _text(field: str, node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise SpecError(field, "give text or a plain list; put quotes round text that has a colon.")
    return str(node.value).strip()


def _lesson(name: str, header: Header, body: str) -> Lesson:
    def text(key: str) -> str:
        if isinstance(value := header.get(key, ""), list):
            raise SpecError(key, "give one value, not a list; put quotes round text in brackets.")
        return value

    if not text("title"):
        raise SpecError("title", "it is missing; add a line such as `title: Weak error`.")
    choices = header.get("choices", [])
    if not isinstance(choices, list) or len(choices) > MAX_CHOICES:
        raise SpecError(
            "choices", f"give a list of up to {MAX_CHOICES}, each on a line after `- `."
        )
    if text("answer") and not choices:
        raise SpecError("answer", "there are no choices; add `choices`, or remove this.")
    if text("play").lower() not in _YES + _NO:
        raise SpecError("play", "write yes or no.")
    cards = read_list("cards", header["cards"], 10) if "cards" in header else []
    notches = read_list("notches", header["notches"], MAX_NOTCHES) if "notches" in header else []
    settings = {key: value for key, value in header.items() if key not in OWN_KEYS}
    if isinstance(h := settings.get("h"), list) and len(h) == 1:
        # A page would extend a single h to its usual sweep. Written twice, it stays alone.
        settings["h"] = h * 2
    opening, *outcome = _OUTCOME.split(body, maxsplit=1)
    markup = Markup()
    return Lesson(
        name=name,
        title=text("title"),
        page=text("page").lower(),
        query=query_from(settings),
        cards=tuple(dict.fromkeys(str(card).lower() for card in cards)),
        time=read_number("time", text("time"), 0, 1e4) if text("time") else None,
        play=text("play").lower() in _YES,
        inspect=text("inspect").lower() or None,
        quantity=text("quantity"),
        heading=markup.line(text("title")),
        opening=markup.prose(opening),
        question=markup.prose(text("question")),
        choices=tuple(map(markup.line, choices)),
        outcome=markup.prose("".join(outcome)),
        answer=read_count("answer", text("answer"), 1, len(choices)) if text("answer") else None,
        slider=text("slider"),
        notches=tuple(read_number("notches", item, -1e12, 1e12) for item in notches),
        flaws=tuple(markup.refusals),
    )
