"""Works out from an address which page to open, and on what."""

import asyncio
from dataclasses import dataclass
from typing import Any

from bokeh.application.handlers import Handler
from bokeh.document import Document

from weakerror.engine.model.observables import OBSERVABLES
from weakerror.engine.model.potentials import BUILT_IN
from weakerror.engine.model.reading.fields import SpecError, quote, read_name

from ..components.state.base import Opening
from ..components.state.links import fields_in, query_from, settings_from
from ..lessons.reader import Lesson
from ..lessons.tour import by_number, tour
from ..studies.pages import PAGES
from . import uploads

_EXPIRED = "run: the server no longer holds that run file. Open it again, under “Save or open”."


@dataclass(frozen=True)
class Arrival:
    page: str
    opening: Opening
    lesson: Lesson | None = None
    lessons: tuple[Lesson, ...] = ()
    # The prediction that was already made.
    answer: int | None = None


class LinkReader(Handler):
    """Reads a link's formula or table on another thread, so that it is cached for its page."""

    def modify_document(self, doc: Document) -> None:
        """Do nothing. Bokeh requires this method."""

    async def on_session_created(self, session_context: Any) -> None:
        arrival = arrival_at(session_context.request.query)
        fields = fields_in(query := arrival.opening.query)
        usual = {*BUILT_IN, *OBSERVABLES, ""}
        typed = ["potential", "observable", "table", "define", "step"]
        typed += ["diffusion", "diffusion_table", "units", "temperature", "boundary"]
        if any(fields.get(name, "") not in usual for name in typed):
            kind = PAGES[arrival.page].state_type.settings_type
            await asyncio.to_thread(settings_from, kind, query)


def arrival_at(query: str) -> Arrival:
    fields, warnings = fields_in(query), list[str]()
    if "run" in fields:
        if upload := uploads.find(fields["run"]):
            return Arrival(upload[0], Opening(query, upload[1]))
        warnings.append(_EXPIRED)
    if "lesson" in fields and (arrival := _at_lesson(query, fields, warnings)):
        return arrival
    page = next(iter(PAGES))
    try:
        page = read_name("page", fields.get("page") or page, PAGES)
    except SpecError as error:
        warnings.append(str(error))
    return Arrival(page, Opening(query, warnings=warnings))


def _at_lesson(query: str, fields: dict[str, str], warnings: list[str]) -> Arrival | None:
    lessons, faults = tour()
    names, asked = [lesson.name for lesson in lessons], fields["lesson"].strip().lower()
    if asked in faults:
        warnings.append(f"lesson: {quote(asked)} cannot be read: {faults[asked].reason}")
        return None
    asked = asked if asked in names else by_number(names).get(asked or "1", asked)
    if asked not in names:
        warnings.append(f"lesson: {quote(asked)} is unknown; choose from {', '.join(names)}.")
        return None
    lesson = lessons[names.index(asked)]

    # A link that names a potential has a whole spec of its own. Any other adds to the lesson's.
    if "potential" not in fields:
        overruled = {"sigma", "beta"} if fields.keys() & {"sigma", "beta"} else set()
        kept = {
            name: text for name, text in fields_in(lesson.query).items() if name not in overruled
        }
        query = f"{query_from(kept)}&{query}"
    answers = {str(number): number for number in range(len(lesson.choices) + 1)}
    opening = lesson.opening_on(query, warnings)
    return Arrival(
        lesson.page, opening, lesson, tuple(lessons), answers.get(fields.get("answer", ""))
    )
