"""The course as a static site. Each lesson is its own page, saved at every notch of one slider."""

import re
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from html import escape, unescape
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from weakerror.engine.model.reading.fields import SpecError, read_number
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.work import Phase
from weakerror.engine.storage import writing
from weakerror.engine.storage.text_files import FileError

from ..components.page import Page
from ..components.saved_page import BOKEH_FILE, Writer, bokeh_script
from ..components.state.base import State
from ..components.state.cursors import PlayheadState
from ..components.state.links import fields_in
from ..components.terminal import say
from ..components.text import box, html, static_file
from ..server.limits import MEGABYTE
from ..studies.pages import PAGES
from . import view
from .markup import KATEX_FOLDER, maths_style
from .reader import Lesson
from .tour import by_number, tour

INDEX = "index.html"

_SECONDS_RANGE = (0, 300)
_SECONDS_PER_LOOK = 0.05
# Neighbouring notches share solves, and lessons share potentials.
_CACHE_BYTES = 256 * MEGABYTE
_LINK_TO_SERVER = re.compile(r'<a href="(?:(?:[^":]*/)?app)?\?(?P<query>[^"]*)"')


def write_course(
    out: Path, own: Path | None, seconds: object, overwrite: bool, workers: object
) -> int:
    """The `lessons` command. Nothing is written until every lesson has been drawn."""
    budget = read_number("seconds", seconds, *_SECONDS_RANGE)
    _check_folder(out, overwrite)
    lessons, faults = tour(own)
    for fault in faults.values():
        raise fault
    for flaw in (flaw for lesson in lessons for flaw in lesson.flaws):
        raise SpecError("lessons", flaw)
    linked = {lesson.name: _file_of(lesson) for lesson in lessons}
    linked = {number: linked[name] for number, name in by_number(linked, own).items()} | linked
    lessons = [_relinked(lesson, linked) for lesson in lessons]
    files = {BOKEH_FILE: bokeh_script().encode()}
    for path in KATEX_FOLDER.rglob("*.*"):
        if path.suffix != ".js":
            files[path.relative_to(KATEX_FOLDER.parent).as_posix()] = path.read_bytes()
    with Pool(workers, cache_bytes=_CACHE_BYTES) as pool:
        for number, lesson in enumerate(lessons, 1):
            say(f"{number} of {len(lessons)}: {lesson.title}")
            files[_file_of(lesson)] = _lesson_page(pool, lesson, lessons, budget)
    files[INDEX] = _index(lessons)
    _store_together(out, files)
    say(f"The course takes {sum(map(len, files.values())) / 1e6:.1f} MB. Open {out / INDEX}.")
    return 0


def _store_together(out: Path, files: Mapping[str, bytes]) -> None:
    """Write them all aside and then rename them, so that a full disk leaves `out` as it was."""
    for name in files:
        if _nearest_folder((out / name).parent) == (out / name).parent:
            writing.check_free(out / name, overwrite=True)
    try:
        with TemporaryDirectory(prefix=".partial-", dir=_nearest_folder(out)) as aside:
            for number, content in enumerate(files.values()):
                Path(aside, str(number)).write_bytes(content)
            for number, name in enumerate(files):
                (out / name).parent.mkdir(parents=True, exist_ok=True)
                Path(aside, str(number)).replace(out / name)
    except OSError as error:
        raise writing.unwritable(out, error) from None


def _nearest_folder(path: Path) -> Path:
    """The path itself if it exists, or else the folder in which it would be made."""
    nearest = next(each for each in (path, *path.absolute().parents) if each.exists())
    if not nearest.is_dir():
        raise FileError(nearest, "it is not a folder; give the name of a new one.")
    return nearest


def _check_folder(out: Path, overwrite: bool) -> None:
    try:
        if _nearest_folder(out) == out and not overwrite and any(out.iterdir()):
            raise FileError(out, "it is not empty. Choose another folder, or add --overwrite.")
    except OSError as error:
        raise writing.unwritable(out, error) from None


def _file_of(lesson: Lesson) -> str:
    return f"lesson-{lesson.name}.html"


def _link(lesson: Lesson, text: str, attributes: str = "") -> str:
    return f'<a href="{quote(_file_of(lesson))}" {attributes}>{text}</a>'


def _index(lessons: Sequence[Lesson]) -> bytes:
    items = "".join(f"<li>{_link(lesson, lesson.heading)}</li>" for lesson in lessons)
    text = maths_style(KATEX_FOLDER.name, items) + (
        '<h1>The weak error of Brownian dynamics integrators</h1><div class="prose"><p>Each lesson '
        "asks for a prediction, and then shows the experiment.</p>"
        f'<ol class="contents">{items}</ol></div>'
    )
    return Writer(()).document(box("page", box("card", html(text))), "Lessons", library="")()


def _lesson_page(pool: Pool, lesson: Lesson, lessons: Sequence[Lesson], seconds: float) -> bytes:
    page = PAGES[lesson.page](pool, lesson.opening_on(lesson.query), bare=True)
    try:
        view.add_cards(page, lesson)
        if isinstance(page.state, PlayheadState):
            page.state.playing = lesson.play
        return _saved(page, lesson, lessons, seconds)
    except SpecError as error:
        raise FileError(f"the lesson {lesson.name}", str(error)) from None
    finally:
        page.state.close()


def _saved(page: Page, lesson: Lesson, lessons: Sequence[Lesson], seconds: float) -> bytes:
    state, place = page.state, lessons.index(lesson)
    _settle(state, seconds)
    # A study that chooses its own step sizes has no h to move.
    slider = lesson.slider or ("h" if state.snapshot.spec.h else "beta")
    own, label = state.notch(slider), page.slider_label(slider)
    values = sorted({own, *(lesson.notches or state.notches(slider))})
    bar = (
        f'<label class="notches"><b>{escape(label)} = <output>{own:.3g}</output></b><input '
        f'type="range" aria-label="{escape(label)}" autocomplete="off" min="0" '
        f'max="{len(values) - 1}" value="{values.index(own)}">'
        f'<span class="quiet">The lesson starts at {own:.3g}.</span></label>'
    )
    # static/lesson.js shows the version that suits the reader's answer.
    versions = f"<div data-answer>{view.choices(lesson, None)}</div>" + "".join(
        f'<div data-answer="{answer}" hidden>{view.choices(lesson, answer)}</div>'
        for answer in range(len(lesson.choices) + 1)
    )
    title, question = view.title(lessons, place, _link), view.opening(lesson) + versions
    explanation = view.outcome(lesson) + view.neighbours(lessons, place, _link)
    style = maths_style(KATEX_FOLDER.name, title, question, explanation)
    experiment = html(view.WAITING), box("stack experiment", html(bar), page.results)
    body = box(
        "page",
        box("title", html(style + title), page.setting),
        view.layout([html(question)], experiment, [html(explanation)]),
    )
    body.tags = page.view.tags
    writer = Writer(page.built)
    script = page.script + static_file("reveal.js") + static_file("lesson.js")
    written = writer.document(body, lesson.title, script, library=BOKEH_FILE)
    takes, lacks = {own: writer.take()}, {own: _lack_of_samples(page)}
    for value in (value for value in values if value != own):
        state.slide(slider, value)
        if state.error:
            raise SpecError("notches", f"at {slider} = {value:g}, {state.error}")
        _settle(state, seconds)
        body.tags = page.view.tags
        takes[value], lacks[value] = writer.take(), _lack_of_samples(page)
    for lack in filter(None, dict.fromkeys(lacks.values())):
        where = ", ".join(f"{value:g}" for value in values if lacks[value] == lack)
        _warn(lesson, f"has {lack} at {slider} = {where}. Give more --seconds.")
    return written([takes[value] | {"label": f"{value:.3g}"} for value in values])


def _settle(state: State, seconds: float) -> None:
    """Solve, and then sample for about so many seconds, compiling aside."""
    state.tick()
    state.pause()
    state.finish_solving()
    if seconds:
        state.start()
        began = None
        while state.snapshot.phase.busy and not (began and time.monotonic() - began > seconds):
            time.sleep(_SECONDS_PER_LOOK)
            state.tick()
            if not began and state.snapshot.phase is Phase.SAMPLING and state.drawn.steps_done:
                began = time.monotonic()
        state.pause()
        state.finish_solving()


def _lack_of_samples(page: Page) -> str:
    shown = page.state.drawn
    if shown.spec.to_fields().get("method") == "exact":
        return ""
    if empty := [card for card in page.built if not all(plot.has_data for plot in card.plots)]:
        return f"no samples to plot in {', '.join(card.view.tags[1] for card in empty)}"
    return "" if shown.steps_done else "exact curves but no samples"


def _warn(lesson: Lesson, text: str) -> None:
    print(f"Warning: the lesson {lesson.name} {text}", file=sys.stderr)


def _relinked(lesson: Lesson, files: Mapping[str, str]) -> Lesson:
    """With links to lessons on a server turned into links to their `files`, by name or number."""

    def relink(link: re.Match[str]) -> str:
        fields = fields_in(query := unescape(link["query"]))
        file = files.get(fields.pop("lesson", "").strip().lower())
        answer = f"#answer={quote(fields.pop('answer'))}" if "answer" in fields else ""
        if not file:
            _warn(lesson, f"links to ?{query}, which is not in the site. The link is left out.")
            return "<a"
        if fields:
            _warn(lesson, f"links to ?{query}, but the site keeps that lesson's own settings.")
        return f'<a href="{quote(file)}{answer}"'

    relinked = partial(_LINK_TO_SERVER.sub, relink)
    return replace(
        lesson,
        opening=relinked(lesson.opening),
        question=relinked(lesson.question),
        outcome=relinked(lesson.outcome),
    )
