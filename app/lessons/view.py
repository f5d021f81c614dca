"""A lesson around a page: its text, a prediction, and only then the cards and the outcome."""

from collections.abc import Callable, Sequence
from html import escape
from urllib.parse import quote

import panel as pn
import param
from bokeh.embed.bundle import extension_dirs
from panel.viewable import Viewable

from ..components.page import Page
from ..components.state.cursors import PlayheadState
from ..components.state.links import fields_in, query_of, settings_from
from ..components.text import box, html
from .markup import KATEX_FOLDER, maths_style
from .reader import Lesson

SKIPPED = 0
_LETTERS = "ABCDEFGH"
WAITING = '<p class="waiting">Make your prediction, and the experiment runs here.</p>'

# Writes a link to a lesson, from its text and perhaps more attributes.
Linker = Callable[..., str]
Parts = Sequence[Viewable]

# Bokeh serves this folder at that address, whichever command started it.
extension_dirs["katex"] = KATEX_FOLDER
_KATEX_ADDRESS = "static/extensions/katex"


class LessonView(param.Parameterized):
    answer = param.Integer(None, allow_None=True, doc="The choice that was made, from 1.")

    def __init__(self, page: Page, lesson: Lesson, tour: Sequence[Lesson], answer: int | None):
        super().__init__()
        self._page, self._lesson = page, lesson
        settings, _ = settings_from(page.state_type.settings_type, lesson.query)
        self._own_settings = self._fixed_settings(query_of(settings.read(), settings))
        place = [each.name for each in tour].index(lesson.name)
        page.title.object = _styled(title(tour, place, _link))

        self._choices, self._waiting = html(_styled(choices(lesson, None))), html(WAITING)
        self._outcome, self._changed = html(visible=False), html()
        onward = neighbours(tour, place, _link)
        page.results.visible = False
        page.body[-1] = layout(
            [html(_styled(opening(lesson))), self._choices],
            [self._waiting, page.results],
            [self._changed, self._outcome, html(_styled(onward))],
        )
        if document := pn.state.curdoc:
            # A browser takes no font from the stylesheet of a shadow root.
            texts = lesson.heading, opening(lesson), *lesson.choices, lesson.outcome, onward
            document.template_variables.update(maths_style=maths_style(_KATEX_ADDRESS, *texts))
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
        self._choices.object = _styled(choices(lesson, answer))
        self._outcome.param.update(object=_styled(outcome(lesson)), visible=True)
        self._waiting.visible = False
        page.results.visible = True
        add_cards(page, lesson)
        page.state.start()
        if lesson.play and isinstance(page.state, PlayheadState):
            page.state.playing = True
        self.answer = answer

    def _fixed_settings(self, query: str) -> list[str]:
        """Those of a link that were chosen, less the one that the lesson's slider may move."""
        fields = fields_in(query)
        free = {*fields.pop("auto", "").split(","), self._lesson.slider}
        if self._lesson.slider in ("sigma", "beta"):
            free |= {"sigma", "beta"}
        items = [*fields.pop("param", "").split(","), *map("=".join, fields.items())]
        return [item for item in items if item.partition("=")[0] not in free]

    def _compare_settings(self, *_: object) -> None:
        self._changed.visible = self._fixed_settings(self._page.state.query) != self._own_settings
        self._changed.object = (
            '<p class="warning">These are no longer the lesson\'s settings, so its text may not '
            f"apply. {_link(self._lesson, 'Restore them')}</p>"
        )


def add_cards(page: Page, lesson: Lesson) -> None:
    if lesson.quantity:
        page.state.param.update(quantity=lesson.quantity)
    names = lesson.cards or [page.lesson_card or next(iter(page.cards()))]
    needed = [other for name in names for other in page.cards()[name].needs]
    page.add_rows([{name: page.cards()[name]} for name in dict.fromkeys([*needed, *names])])


def layout(question: Parts, experiment: Parts, explanation: Parts) -> pn.Column:
    """On a narrow screen these follow one another. On a wide one the experiment is on the right."""
    stack = box("stack", *experiment)
    stack.tags = ["experiment"]
    return box("lesson", box("card", *question), stack, box("card", *explanation))


def opening(lesson: Lesson) -> str:
    flaws = "".join(f'<p class="error">{escape(flaw)}</p>' for flaw in lesson.flaws)
    question = f'<div class="question">{lesson.question}</div>'
    return f'<div class="prose">{flaws}{lesson.opening}{question}</div>'


def choices(lesson: Lesson, answer: int | None) -> str:
    """The buttons, before the prediction if `answer` is None, or else after it with the verdict."""
    buttons = ""
    for number, text in enumerate(lesson.choices, 1):
        state = f'onclick="weakerror.answer({number})"'
        if answer is not None:
            state = f'disabled aria-pressed="{str(number == answer).lower()}"'
            state += " data-right" if number == lesson.answer else ""
        buttons += f'<button class="plain option" {state}>{_LETTERS[number - 1]}. {text}</button>'
    if answer is None:
        skip = f'onclick="weakerror.answer({SKIPPED})"'
        return f'{buttons}<button class="plain" {skip}>Just run it</button>'
    verdict = ""
    if right := lesson.answer:
        start = {right: "Yes: it is", SKIPPED: "It is"}.get(answer, "Not quite: it is")
        verdict = f"<b>{start} {_LETTERS[right - 1]}.</b>"
    if lesson.outcome:
        verdict += ' <span class="narrow">The explanation follows the plots.</span>'
    return f'{buttons}<p class="verdict" role="status">{verdict}</p>'


def outcome(lesson: Lesson) -> str:
    return f'<div class="prose outcome">{lesson.outcome}</div>'


def _styled(text: str) -> str:
    return maths_style(_KATEX_ADDRESS, text) + text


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
    return f"{steps}<h1>{tour[place].heading}</h1>"


def neighbours(tour: Sequence[Lesson], place: int, link: Linker) -> str:
    back = link(tour[place - 1], "← Back") if place else "<span></span>"
    after = tour[place + 1 : place + 2]
    onward = "".join(link(lesson, f"Next: {lesson.heading}&nbsp;→") for lesson in after)
    return f'<p class="neighbours">{back}{onward}</p>'
