"""The lessons as a static site. Each is saved at every notch (stopping value) of one slider."""

import logging
import re
import time
from collections.abc import Mapping, Sequence
from html import unescape
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from weakerror.engine.files.text_files import FileError
from weakerror.engine.model.reading.fields import SpecError, read_number
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.work import Phase
from weakerror.engine.storage import writing

from ..components.page import Page
from ..components.saved_page import BOKEH_FILE, HtmlWriter, bokeh_script
from ..components.state.base import State
from ..components.state.cursors import PlayheadState
from ..components.state.links import fields_in
from ..components.terminal import say
from ..components.text import box, html, static_file
from ..server.limits import MEGABYTE
from ..studies.pages import PAGES
from .reader import Lesson
from .tour import by_number, tour
from .view import KATEX_FOLDER, add_cards, part

INDEX = "index.html"

_SECONDS_RANGE = (0, 300)
_POLL_SECONDS = 0.05
# Neighbouring notches share solves, and lessons share potentials.
_CACHE_BYTES = 256 * MEGABYTE
_LINK_TO_SERVER = re.compile(
    r'<a href="(?:(?:[^":]*/)?app)?\?(?P<query>[^"]*)"(?P<ours> onclick="[^"]*")?'
)
_log = logging.getLogger(__name__)


def write_site(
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
    linked = {lesson.name: f"lesson-{lesson.name}.html" for lesson in lessons}
    linked = {number: linked[name] for number, name in by_number(linked, own).items()} | linked
    files = {BOKEH_FILE: bokeh_script().encode()}
    for path in KATEX_FOLDER.rglob("*.*"):
        if path.suffix != ".js":
            files[f"static/extensions/katex/{path.relative_to(KATEX_FOLDER)}"] = path.read_bytes()
    with Pool(workers, cache_bytes=_CACHE_BYTES) as pool:
        for number, lesson in enumerate(lessons, 1):
            say(f"{number} of {len(lessons)}: {lesson.title}")
            page = _lesson_page(pool, lesson, lessons, budget)
            files[linked[lesson.name]] = _relinked(page, lesson.name, linked)
    contents = box("page", box("card", html(part("contents", lessons))))
    files[INDEX] = _relinked(
        HtmlWriter(()).document(contents, "Lessons", library="")(), INDEX, linked
    )
    _store_together(out, files)
    say(f"The course takes {sum(map(len, files.values())) / 1e6:.1f} MB. Open {out / INDEX}.")
    return 0


def _store_together(out: Path, files: Mapping[str, bytes]) -> None:
    """Write to a temporary folder and then rename, so that a full disk leaves `out` as it was."""
    try:
        for path in (out / name for name in files):
            if _nearest_folder(path.parent) == path.parent:
                writing.check_free(path, overwrite=True)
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


def _lesson_page(pool: Pool, lesson: Lesson, lessons: Sequence[Lesson], seconds: float) -> bytes:
    page = PAGES[lesson.page](pool, lesson.opening_on(lesson.query), bare=True)
    try:
        add_cards(page, lesson)
        if isinstance(page.state, PlayheadState):
            page.state.playing = lesson.play
        return _saved(page, lesson, lessons, seconds)
    except SpecError as error:
        raise FileError(f"the lesson {lesson.name}", str(error)) from None
    finally:
        page.state.close()


def _saved(page: Page, lesson: Lesson, lessons: Sequence[Lesson], seconds: float) -> bytes:
    state = page.state
    _settle(state, seconds)
    # A study that chooses its own step sizes has no h to move.
    slider = lesson.slider or ("h" if state.snapshot.spec.h else "beta")
    own, label = state.notch(slider), page.slider_label(slider)
    values = sorted({own, *(lesson.notches or state.notches(slider))})
    bar = html(part("slider", label, values, own))
    question = html(part("opening", lesson) + part("every_answer", lesson))
    experiment = box("stack", html(part("waiting")), box("stack experiment", bar, page.results))
    after = html(part("outcome", lesson) + part("neighbours", lesson, lessons))
    title = box("title", html(part("title", lesson, lessons)), page.setting)
    body = box("page", title, box("lesson", box("card", question), experiment, box("card", after)))
    body.tags = page.view.tags
    writer = HtmlWriter(page.built)
    script = page.script + static_file("reveal.js") + static_file("lesson.js")
    written = writer.document(body, lesson.title, script, library=BOKEH_FILE)
    contents, gaps = {own: writer.contents()}, {own: _lack_of_samples(page)}
    for value in (value for value in values if value != own):
        state.slide(slider, value)
        if state.error:
            raise SpecError("notches", f"at {slider} = {value:g}, {state.error}")
        _settle(state, seconds)
        body.tags = page.view.tags
        contents[value], gaps[value] = writer.contents(), _lack_of_samples(page)
    for lack in filter(None, dict.fromkeys(gaps.values())):
        where = ", ".join(f"{value:g}" for value in values if gaps[value] == lack)
        _log.warning(f"Warning: {lesson.name} has {lack} at {slider} = {where}. Raise --seconds.")
    return written([contents[value] | {"label": f"{value:.3g}"} for value in values])


def _settle(state: State, seconds: float) -> None:
    """Solve, and then sample for about `seconds`, not counting the time spent compiling."""
    state.tick()
    state.pause()
    state.finish_solving()
    if seconds:
        state.start()
        began = None
        while state.snapshot.phase.busy and not (began and time.monotonic() - began > seconds):
            time.sleep(_POLL_SECONDS)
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


def _relinked(page: bytes, name: str, files: Mapping[str, str]) -> bytes:
    """The page, with its links to lessons on a server turned into links to their `files`."""

    def relink(link: re.Match[str]) -> str:
        fields = fields_in(query := unescape(link["query"]))
        file = files.get(fields.pop("lesson", "").strip().lower())
        answer = f"#answer={quote(fields.pop('answer'))}" if "answer" in fields else ""
        if (fields or not file) and not link["ours"]:
            _log.warning(f"Warning: {name} links to ?{query}, which needs a server.")
        return f'<a href="{quote(file)}{answer}"' if file else "<a"

    return _LINK_TO_SERVER.sub(relink, page.decode()).encode()
