"""The lessons on offer: ours, then the lecturer's. A file that has changed is read again."""

import logging
import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from weakerror.engine.files.text_files import FileError
from weakerror.engine.model.reading.fields import SpecError, find_name, read_name
from weakerror.engine.model.tables.files.paths import with_table
from weakerror.engine.model.tables.table import Table

from .. import lessons
from ..components.state.links import fields_in, query_from, settings_from
from ..components.state.tables import token_of
from ..studies.pages import PAGES
from .reader import Lesson, name_of, read_lesson

FOLDER_VARIABLE = "WEAKERROR_LESSONS"
# Released links number the lecturer's lessons after our first eight, so our later ones come last.
_NUMBERED_FIRST = 8
# The settings that may name a table's file, and the fields that hold those tables in a link.
_TABLE_FIELDS = {"potential": "table", "diffusion": "diffusion_table"}
# A path that leaves the folder, or a file in one below it. No formula looks like either.
_ELSEWHERE = re.compile(r"(?i)^(~|[/\\]|[a-z]:)|\.\.[/\\]|[/\\].*\.[a-z]{2,}$")

_log = logging.getLogger(__name__)


def tour(folder: Path | None = None) -> tuple[list[Lesson], dict[str, FileError]]:
    """The lessons in order, and the faults of those that cannot be read, by name.

    The lecturer's are in `folder`, or else in the one that the environment names.
    """
    ours, own = _ours_and_own(folder)
    readable, faults = [], {}
    # One of the lecturer's replaces ours of the same name.
    for name, path in {name_of(path): path for path in ours + own}.items():
        namesakes = tuple(other.name for other in own if name_of(other) == name and other != path)
        lesson = _checked(path, namesakes, _stamps(path))
        if isinstance(lesson, Lesson):
            readable.append(lesson)
        else:
            faults[name] = lesson
    return readable, faults


def by_number(names: Collection[str], folder: Path | None = None) -> dict[str, str]:
    """Which of these lessons each number in a link stands for."""
    ours, own = _ours_and_own(folder)
    ordered = dict.fromkeys(map(name_of, ours[:_NUMBERED_FIRST] + own + ours[_NUMBERED_FIRST:]))
    return {str(n): name for n, name in enumerate((each for each in ordered if each in names), 1)}


def _ours_and_own(folder: Path | None) -> tuple[list[Path], list[Path]]:
    own = folder or os.environ.get(FOLDER_VARIABLE)
    return _files(Path(lessons.__file__).parent), _files(Path(own)) if own else []


def _files(folder: Path) -> list[Path]:
    def natural(path: Path) -> list[str]:
        return [
            part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)
        ]

    markdown = [path for path in folder.glob("*") if path.suffix.lower() in (".md", ".markdown")]
    shown = [p for p in markdown if not p.name.startswith(".") and p.stem.lower() != "readme"]
    return sorted(shown, key=natural)


def _stamps(path: Path) -> tuple[tuple[int, int], ...]:
    """When a lesson and the files beside it, any of which may be its table, were last changed."""
    stamps = []
    for file in (path, *(other for other in path.parent.iterdir() if other.suffix != path.suffix)):
        with suppress(OSError):
            stamps.append((file.stat().st_mtime_ns, file.stat().st_size))
    return tuple(stamps)


@lru_cache(256)
def _checked(path: Path, namesakes: tuple[str, ...], stamps: object) -> Lesson | FileError:
    try:
        lesson = _on_its_page(path, _with_tables(path, read_lesson(path)))
    except (FileError, SpecError) as error:
        fault = error if isinstance(error, FileError) else FileError(path, str(error))
        _log.warning("A lesson is left out. %s", fault)
        return fault
    clashes = [f"it hides {other}, which has the same name; rename one." for other in namesakes]
    flaws = tuple(f"{path.name}: {flaw}" for flaw in (*clashes, *lesson.flaws))
    for flaw in flaws:
        _log.warning("%s", flaw)
    return replace(lesson, flaws=flaws)


def _with_tables(path: Path, lesson: Lesson) -> Lesson:
    """Read a lesson's tables. They must be in its folder, since visitors can download them."""
    fields = fields_in(lesson.query)
    for name in _TABLE_FIELDS:
        if _ELSEWHERE.search(fields.get(name, "")):
            raise SpecError(name, "put the table in the lesson's folder, and give its name alone.")
    tables = {n: v for n, v in with_table(fields, path.parent).items() if isinstance(v, Table)}
    for name, table in tables.items():
        fields |= {name: "", _TABLE_FIELDS[name]: token_of(table)}
    return replace(lesson, query=query_from(fields), tables=tuple(tables.values()))


def _on_its_page(path: Path, lesson: Lesson) -> Lesson:
    page = PAGES[name := read_name("page", lesson.page or next(iter(PAGES)), PAGES)]
    if unknown := [card for card in lesson.cards if card not in page.cards()]:
        known = ", ".join(page.cards())
        raise SpecError("cards", f"{unknown[0]!r} is unknown; choose from {known}.")
    settings, warnings = settings_from(page.state_type.settings_type, lesson.query)
    if warnings:
        raise FileError(path, warnings[0])
    schemes = settings.read().scheme
    inspect = lesson.inspect and find_name("inspect", lesson.inspect, schemes)
    if lesson.inspect and not inspect:
        raise SpecError("inspect", f"choose from the lesson's schemes, {', '.join(schemes)}.")
    if quantity := lesson.quantity:
        if "quantity" not in page.state_type.param:
            raise SpecError("quantity", "this page has no choice of quantity; remove it.")
        quantity = read_name("quantity", quantity, page.state_type.param.quantity.objects)
    return replace(lesson, page=name, inspect=inspect, quantity=quantity)
