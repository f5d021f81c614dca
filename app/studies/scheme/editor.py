"""The card in which a step is typed, with a slider for each of its parameters."""

from collections.abc import Callable

import panel as pn
from param.parameterized import Event

from weakerror.engine.model.formulas.steps.lines import lines_of, on_one_line
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.schemes.examples import EXAMPLES
from weakerror.engine.schemes.own import parameters_in
from weakerror.engine.studies.scheme.spec import steps_in

from ...components.cards import PANEL, Card, heading
from ...components.text import alert, box, html, live_only
from ...components.widgets import live_slider, styled, wide
from . import captions, plots
from .state import SchemeState

_SYNTAX = (
    "One stage a line; the last gives x_next. a(…) is the force, w and z are noise "
    "increments σ√h ξ, and "
    "w_next is the next step's. x_next on the right makes the step implicit. Any other name is a "
    "parameter."
)
_TYPEWRITER = (
    "textarea.bk-input { height: 4.9em; padding: 4px 10px; line-height: 1.35; resize: vertical; "
    "font-family: ui-monospace, Menlo, Consolas, monospace; }"
)
# Half-typed text is not read at every key.
_TYPING_MILLISECONDS = 400
_SLIDER_STOPS = 100


class EditorCard(Card[SchemeState]):
    def build(self) -> pn.Column:
        options = {"Choose one…": ""} | {e.label: e.text for e in EXAMPLES.values()}
        look = {"css_classes": ["inline"], "width": 260}
        self._examples = styled(pn.widgets.Select, label="Example", options=options, **look)
        self._text = wide(pn.widgets.TextAreaInput, label="Your step", description=_SYNTAX)
        self._text.param.update(stylesheets=[*self._text.stylesheets, _TYPEWRITER], max_length=2000)
        self._text._debounce = _TYPING_MILLISECONDS
        self._mistake, self._sliders = html(), box("stack")
        self._rows: dict[str, tuple[pn.Column, Callable[[], None]]] = {}
        self._show_step()
        self.state.settings.param.watch(self._show_step, "step")
        self._examples.param.watch(self._start_from, "value")
        self._text.param.watch(self._typed, ["value", "value_input"])
        parts = self._text, self._mistake, self.caption, self._sliders
        title = heading(live_only("Type a step"), self._examples)
        return self.framed(title, *parts, kind=PANEL)

    def update(self) -> None:
        shown = self.state.drawn
        self.caption.object = captions.step(shown)
        if list(names := shown.spec.scheme_values) != list(self._rows):
            self._rows = {name: self._rows.get(name) or self._slider(name) for name in names}
            self._sliders[:] = [row for row, _ in self._rows.values()]
        for _, follow in self._rows.values():
            follow()

    def _show_step(self, *_: object) -> None:
        step = self.state.settings.step
        if on_one_line(self._text.value_input or "") != step:
            self._write(step)
        self._examples.value = step if step in self._examples.values else ""

    def _start_from(self, event: Event) -> None:
        if event.new and event.new != on_one_line(self._text.value_input or ""):
            self._write(event.new)

    def _write(self, step: str) -> None:
        text = "\n".join(lines_of(step))
        self._text.param.update(value=text, value_input=text)

    def _typed(self, *events: Event) -> None:
        """Use the typed step, or show its mistake below the text, so that the text stays put."""
        step = on_one_line(events[-1].new)
        try:
            parameters_in(steps_in(step), "step")
        except SpecError as error:
            self._mistake.object = alert(error.reason)
        else:
            self._mistake.object, self.state.settings.step = "", step

    def _slider(self, name: str) -> tuple[pn.Column, Callable[[], None]]:
        state, label = self.state, captions.letter(name)
        look = {"css_classes": ["inline"], "width": 130}
        typed = styled(
            pn.widgets.TextInput, label=label, value=state.settings.value_of(name), **look
        )

        def choose(text: str) -> None:
            """Set the parameter, snapping to any nearby value that raises an order."""
            rises = scan.rises if (scan := state.drawn.scans.get(name)) else ()
            near = [r.value for r in rises if abs(r.value - float(text)) < 0.6 * slider.step]
            typed.value = f"{near[0]:.15g}" if near else text

        def follow() -> None:
            low, high = plots.span_of(state.drawn, name)
            value = state.drawn.spec.scheme_values[name]
            place(start=low, end=high, step=(high - low) / _SLIDER_STOPS, value=value)

        slider, place = live_slider(state, label, choose)
        slider.css_classes = [*slider.css_classes, "grow"]
        typed.param.watch(lambda event: state.settings.set_value(name, event.new), "value")
        return box("toolbar", typed, slider), follow
