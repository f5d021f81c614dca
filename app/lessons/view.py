"""A lesson around a page: its text, a prediction, and only then the cards and the outcome."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote

import jinja2
import panel as pn
import param
from bokeh.embed.bundle import extension_dirs

from ..components.page import Page
from ..components.state.cursors import PlayheadState
from ..components.state.links import fields_in, query_of, settings_from
from ..components.text import box, html, static_file
from .reader import Lesson

SKIPPED = 0
_TEMPLATE = jinja2.Template(static_file("lesson.html"), autoescape=True)
# Bokeh serves this at static/extensions/katex, whichever command started it.
KATEX_FOLDER = extension_dirs["katex"] = Path(str(files("weakerror.static"))) / "katex"


class LessonView(param.Parameterized):
    answer = param.Integer(None, allow_None=True, doc="The choice that was made, from 1.")

    def __init__(self, page: Page, lesson: Lesson, tour: Sequence[Lesson], answer: int | None):
        super().__init__()
        self._page, self._lesson = page, lesson
        settings, _ = settings_from(page.state_type.settings_type, lesson.query)
        self._own_settings = self._fixed_settings(query_of(settings.read(), settings))
        self._choices, self._waiting = html(part("choices", lesson)), html(part("waiting"))
        self._outcome, self._changed = html(visible=False), html(part("changed", lesson))
        page.title.object = part("title", lesson, tour)
        page.results.visible = False
        question = box("card", html(part("opening", lesson)), self._choices)
        after = box("card", self._changed, self._outcome, html(part("neighbours", lesson, tour)))
        page.body[-1] = box("lesson", question, box("stack", self._waiting, page.results), after)
        if document := pn.state.curdoc:
            document.template_variables.update(maths_style=part("fonts", lesson, tour))
        page.bridge.listen("answer", self.reveal)
        page.state.param.watch(self._compare_settings, "query")
        self._compare_settings()
        if answer is not None or not lesson.choices:
            self.reveal(answer or SKIPPED)

    @property
    def query(self) -> str:
        answer = "" if self.answer is None else f"&answer={self.answer}"
        return f"lesson={quote(self._lesson.name)}{answer}"

    def reveal(self, answer: int) -> None:
        lesson, page = self._lesson, self._page
        if self.answer is not None or answer not in range(len(lesson.choices) + 1):
            return
        self._choices.object = part("choices", lesson, answer)
        self._outcome.param.update(object=part("outcome", lesson), visible=True)
        self._waiting.visible = False
        page.results.visible = True
        add_cards(page, lesson)
        page.state.start()
        if lesson.play and isinstance(page.state, PlayheadState):
            page.state.playing = True
        self.answer = answer

    def _fixed_settings(self, query: str) -> list[str]:
        """The settings that a link gives explicitly, but for the one that the slider moves."""
        fields = fields_in(query)
        free = {*fields.pop("auto", "").split(","), self._lesson.slider}
        if self._lesson.slider in ("sigma", "beta"):
            free |= {"sigma", "beta"}
        items = [*fields.pop("param", "").split(","), *map("=".join, fields.items())]
        return [item for item in items if item.partition("=")[0] not in free]

    def _compare_settings(self, *_: object) -> None:
        self._changed.visible = self._fixed_settings(self._page.state.query) != self._own_settings


def add_cards(page: Page, lesson: Lesson) -> None:
    if lesson.quantity:
        page.state.param.update(quantity=lesson.quantity)
    names = lesson.cards or [page.lesson_card or next(iter(page.cards()))]
    needed = [other for name in names for other in page.cards()[name].needs]
    page.add_rows([{name: page.cards()[name]} for name in dict.fromkeys([*needed, *names])])


def part(macro: str, *arguments: object) -> str:
    """The HTML that a macro of static/lesson.html writes."""
    return str(getattr(_TEMPLATE.module, macro)(*arguments))
