"""The course as a static site. Each lesson is its own page, saved at every notch of one slider."""

import time
from collections.abc import Sequence
from html import escape
from pathlib import Path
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
from ..components.terminal import say
from ..components.text import box, html, maths_font, static_file
from ..server.limits import MEGABYTE
from ..studies.pages import PAGES
from . import view
from .reader import Lesson
from .tour import tour

INDEX = "index.html"

_SECONDS_RANGE = (0, 300)
_SECONDS_PER_LOOK = 0.05
# Neighbouring notches share solves, and lessons share potentials.
_CACHE_BYTES = 256 * MEGABYTE


def write_course(
    out: Path, own: Path | None, seconds: object, overwrite: bool, workers: object
) -> int:
    """The `lessons` command. Nothing is written until every lesson has been drawn."""
    budget = read_number("seconds", seconds, *_SECONDS_RANGE)
    _check_folder(out, overwrite)
    lessons, faults = tour(own)
    for fault in faults.values():
        raise fault
    files = {BOKEH_FILE: bokeh_script().encode(), INDEX: _index(lessons)}
    with Pool(workers, cache_bytes=_CACHE_BYTES) as pool:
        for number, lesson in enumerate(lessons, 1):
            say(f"{number} of {len(lessons)}: {lesson.title}")
            files[_file_of(lesson)] = _lesson_page(pool, lesson, lessons, budget)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise writing.unwritable(out, error) from None
    for name, content in files.items():
        writing.store(out / name, content)
    say(f"The course takes {sum(map(len, files.values())) / 1e6:.1f} MB. Open {out / INDEX}.")
    return 0


def _check_folder(out: Path, overwrite: bool) -> None:
    try:
        nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise FileError(nearest, "it is not a folder; give the name of a new one.")
        if nearest is out and not overwrite and any(out.iterdir()):
            raise FileError(out, "it is not empty. Choose another folder, or add --overwrite.")
    except OSError as error:
        raise writing.unwritable(out, error) from None


def _file_of(lesson: Lesson) -> str:
    return f"lesson-{lesson.name}.html"


def _link(lesson: Lesson, text: str, attributes: str = "") -> str:
    return f'<a href="{quote(_file_of(lesson))}" {attributes}>{text}</a>'


def _index(lessons: Sequence[Lesson]) -> bytes:
    items = "".join(f"<li>{_link(lesson, escape(lesson.title))}</li>" for lesson in lessons)
    text = (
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
    own = state.notch(lesson.slider)
    values = sorted({own, *(lesson.notches or state.notches(lesson.slider))})
    label = page.slider_label(lesson.slider)
    bar = (
        f'<label class="notches"><b>{escape(label)} = <output>{own:.3g}</output></b><input '
        f'type="range" aria-label="{escape(label)}" autocomplete="off" min="0" '
        f'max="{len(values) - 1}" value="{values.index(own)}">'
        f'<span class="quiet">The lesson starts at {own:.3g}.</span></label>'
    )
    body = box(
        "page",
        box("title", html(view.title(lessons, place, _link)), page.setting),
        box(
            "lesson",
            box("card", html(_prediction(lesson) + view.neighbours(lessons, place, _link))),
            box("stack", html(view.WAITING), box("stack experiment", html(bar), page.results)),
        ),
    )
    body.tags = page.view.tags
    writer = Writer(page.built)
    written = writer.document(
        body,
        lesson.title,
        page.script + static_file("lesson.js"),
        library=BOKEH_FILE,
        font=maths_font(),
    )
    takes = {own: writer.take()}
    for value in (value for value in values if value != own):
        state.slide(lesson.slider, value)
        if state.error:
            raise SpecError("notches", f"at {lesson.slider} = {value:g}, {state.error}")
        _settle(state, seconds)
        body.tags = page.view.tags
        takes[value] = writer.take()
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


def _prediction(lesson: Lesson) -> str:
    """static/lesson.js reveals the outcome, and the verdict that suits the choice."""
    labels = dict(enumerate(view.labels(lesson), 1))
    buttons = "".join(
        f'<button type="button" class="plain option" value="{number}"'
        f"{' data-right' * (number == lesson.answer)}>{escape(text)}</button>"
        for number, text in labels.items()
    )
    skip = f'<button type="button" class="plain skip" value="{view.SKIPPED}">Just run it</button>'
    verdicts = "".join(
        f'<div data-verdict="{number}" hidden>{view.verdict(lesson, number)}</div>'
        for number in (view.SKIPPED, *labels)
    )
    return (
        f'<div class="prose">{lesson.opening}{lesson.question}</div>{buttons}{skip}'
        f'<div class="prose outcome" role="status">{verdicts}{lesson.outcome}</div>'
    )
