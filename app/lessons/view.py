"""A lesson around a page: its text, a prediction, and only then the cards and the outcome."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from urllib.parse import quote

import param

from ..components.page import Page
from ..components.state.cursors import PlayheadState
from ..components.state.links import settings_from
from ..components.text import box, html
from ..components.widgets import button
from .reader import Lesson

SKIPPED = 0
_LETTERS = "ABCDEFGH"
WAITING = '<p class="waiting">Make your prediction, and the experiment runs here.</p>'

# Writes a link to a lesson, from its text and perhaps more attributes.
Linker = Callable[..., str]


class LessonView(param.Parameterized):
    answer = param.Integer(None, allow_None=True, doc="The choice that was made, from 1.")

    def __init__(self, page: Page, lesson: Lesson, tour: Sequence[Lesson], answer: int | None):
        super().__init__()
        self._page, self._lesson = page, lesson
        self._spec = settings_from(page.state_type.settings_type, lesson.query)[0].read()
        place = [each.name for each in tour].index(lesson.name)
        page.title.object = title(tour, place, _link)

        option = partial(button, sizing_mode="stretch_width", css_classes=["option"])
        self._buttons = [
            option(text, partial(self._reveal, n)) for n, text in enumerate(labels(lesson), 1)
        ]
        self._skip = button("Just run it", partial(self._reveal, SKIPPED))
        self._outcome, self._changed, self._waiting = html(), html(), html(WAITING)
        text = box(
            "card",
            html(f'<div class="prose">{lesson.opening}{lesson.question}</div>'),
            *self._buttons,
            self._skip,
            self._outcome,
            self._changed,
            html(neighbours(tour, place, _link)),
        )
        page.results.visible = False
        page.body[-1] = box("lesson", text, box("stack", self._waiting, page.results))
        page.state.param.watch(self._compare_settings, "query")
        self._compare_settings()
        if answer is not None or not lesson.choices:
            self._reveal(answer or SKIPPED)

    @property
    def query(self) -> str:
        answer = "" if self.answer is None else f"&answer={self.answer}"
        return f"lesson={quote(self._lesson.name)}{answer}"

    def _reveal(self, answer: int) -> None:
        if self.answer is not None:
            return
        lesson, page = self._lesson, self._page
        for number, option in enumerate(self._buttons, 1):
            marks = ["right"] * (number == lesson.answer) + ["chosen"] * (number == answer)
            option.css_classes = ["option", "settled", *marks]
        self._skip.visible = self._waiting.visible = False
        self._outcome.object = (
            f'<div class="prose" role="status">{verdict(lesson, answer)}{lesson.outcome}</div>'
        )
        page.results.visible = True
        add_cards(page, lesson)
        page.state.start()
        if lesson.play and isinstance(page.state, PlayheadState):
            page.state.playing = True
        self.answer = answer

    def _compare_settings(self, *_: object) -> None:
        self._changed.visible = self._page.state.snapshot.spec != self._spec
        self._changed.object = (
            '<p class="warning">These are no longer the lesson\'s settings, so its text may not '
            f"apply. {_link(self._lesson, 'Restore them')}</p>"
        )


def add_cards(page: Page, lesson: Lesson) -> None:
    names = lesson.cards or [page.lesson_card or next(iter(page.cards()))]
    needed = [other for name in names for other in page.cards()[name].needs]
    page.add_rows([{name: page.cards()[name]} for name in dict.fromkeys([*needed, *names])])


def labels(lesson: Lesson) -> list[str]:
    return [f"{_LETTERS[index]}. {text}" for index, text in enumerate(lesson.choices)]


def verdict(lesson: Lesson, answer: int) -> str:
    if not (right := lesson.answer):
        return ""
    opening = {right: "Yes: it is", SKIPPED: "It is"}.get(answer, "Not quite: it is")
    return f"<p><b>{opening} {_LETTERS[right - 1]}.</b></p>"


def _link(lesson: Lesson, text: str, attributes: str = "") -> str:
    address = f"?lesson={quote(lesson.name)}"
    return f'<a href="{address}" onclick="weakerror.keepLook(this)" {attributes}>{text}</a>'


def title(tour: Sequence[Lesson], place: int, link: Linker) -> str:
    links = [
        link(
            lesson,
            str(index + 1),
            f'title="{escape(lesson.title)}" aria-label="{index + 1}: {escape(lesson.title)}"'
            + ' aria-current="step"' * (index == place),
        )
        for index, lesson in enumerate(tour)
    ]
    steps = f'<nav class="steps" aria-label="Lessons">Lesson {"".join(links)}</nav>'
    return f"{steps}<h1>{escape(tour[place].title)}</h1>"


def neighbours(tour: Sequence[Lesson], place: int, link: Linker) -> str:
    back = link(tour[place - 1], "← Back") if place else "<span></span>"
    after = tour[place + 1 : place + 2]
    onward = "".join(link(lesson, f"Next: {escape(lesson.title)}&nbsp;→") for lesson in after)
    return f'<p class="neighbours">{back}{onward}</p>'
