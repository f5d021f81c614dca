"""The lessons on offer: ours, then the lecturer's. A file that has changed is read again."""

import logging
import os
import re
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from weakerror.engine.model.reading.fields import SpecError, find_name, read_name
from weakerror.engine.storage.text_files import FileError

from .. import lessons
from ..components.state.links import settings_from
from ..studies.pages import PAGES
from .reader import Lesson, name_of, read_lesson

FOLDER_VARIABLE = "WEAKERROR_LESSONS"
# Released links number the lecturer's lessons from here on, so ours past it are numbered last.
_NUMBERED_FIRST = 8

_log = logging.getLogger(__name__)


def tour(folder: Path | None = None) -> tuple[list[Lesson], dict[str, FileError]]:
    """The lessons in order, and the faults of those that cannot be read, by name.

    The lecturer's are in `folder`, or else in the one that the environment names.
    """
    ours, own = _ours_and_own(folder)
    # One of the lecturer's replaces ours of the same name.
    found = {name_of(path): _read(path, _stamp(path)) for path in ours + own}
    faults = {name: each for name, each in found.items() if isinstance(each, FileError)}
    return [each for each in found.values() if isinstance(each, Lesson)], faults


def by_number(names: Collection[str]) -> dict[str, str]:
    """Which of these lessons each number in a link stands for."""
    ours, own = _ours_and_own()
    ordered = dict.fromkeys(map(name_of, ours[:_NUMBERED_FIRST] + own + ours[_NUMBERED_FIRST:]))
    return {str(n): name for n, name in enumerate((each for each in ordered if each in names), 1)}


def _ours_and_own(folder: Path | None = None) -> tuple[list[Path], list[Path]]:
    own = folder or os.environ.get(FOLDER_VARIABLE)
    return _files(Path(lessons.__file__).parent), _files(Path(own)) if own else []


def _files(folder: Path) -> list[Path]:
    def natural(path: Path) -> list[str]:
        return [
            part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)
        ]

    found = [path for path in folder.glob("*") if path.suffix.lower() in (".md", ".markdown")]
    ours = [p for p in found if not p.name.startswith(".") and p.stem.lower() != "readme"]
    return sorted(ours, key=natural)


def _stamp(path: Path) -> object:
    try:
        return path.stat().st_mtime_ns, path.stat().st_size
    except OSError:
        return None


@lru_cache(256)
def _read(path: Path, stamp: object) -> Lesson | FileError:
    try:
        return _on_its_page(path, read_lesson(path))
    except FileError as fault:
        _log.warning("A lesson is left out. %s", fault)
        return fault


def _on_its_page(path: Path, lesson: Lesson) -> Lesson:
    try:
        page = PAGES[name := read_name("page", lesson.page or next(iter(PAGES)), PAGES)]
        if unknown := [card for card in lesson.cards if card not in page.cards()]:
            known = ", ".join(page.cards())
            raise SpecError("cards", f"{unknown[0]!r} is unknown; choose from {known}.")
        settings, warnings = settings_from(page.state_type.settings_type, lesson.query)
        if warnings:
            raise FileError(path, warnings[0])
        inspect = lesson.inspect and find_name("inspect", lesson.inspect, settings.read().scheme)
        if lesson.inspect and not inspect:
            raise SpecError(
                "inspect", f"choose from the lesson's schemes, {', '.join(settings.scheme)}."
            )
    except SpecError as error:
        raise FileError(path, str(error)) from None
    return replace(lesson, page=name, inspect=inspect)
