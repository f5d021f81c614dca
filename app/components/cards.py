"""A card, and the controls that several cards have."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Generic

import panel as pn
from panel.viewable import Viewable
from typing_extensions import TypeVar

from weakerror.engine.schemes.estimators import label_of
from weakerror.engine.specs.spec import Spec

from .dynamics import subject_of
from .plots.drawing import Chart
from .plots.live import LivePlot
from .state.base import State
from .state.cursors import SweepState
from .text import box, html, key, plain, step_is
from .widgets import choice, link, wide
from .wording import MEASURES

S = TypeVar("S", bound=State, covariant=True, default=State)
# The classes, in static/layout.css, of a card with a more compact layout.
PANEL = "card panel"


class Card(ABC, Generic[S]):
    # Its figure's name in the list of downloads, and whether its plots lie one above another.
    figure: ClassVar[str] = ""
    stacked: ClassVar[bool] = False
    # Whether it sits in the bar above the cards, and whether its row comes first on a phone.
    docked: ClassVar[bool] = False
    leads: ClassVar[bool] = False
    # Other cards, without which it makes no sense.
    needs: ClassVar[tuple[str, ...]] = ()

    plots: Sequence[LivePlot] = ()
    # Kinds of mark, and what they mean.
    legend: Mapping[str, str] = {}

    def __init__(self, state: S) -> None:
        self.state = state
        self.view = self.build()

    @abstractmethod
    def build(self) -> pn.Column: ...

    @abstractmethod
    def update(self) -> None:
        """Called whenever there is something new to show."""

    @cached_property
    def caption(self) -> pn.pane.HTML:
        return html()

    @cached_property
    def key(self) -> pn.pane.HTML:
        return html(key(self.legend))

    @cached_property
    def table(self) -> pn.pane.HTML:
        return html()

    def charts(self) -> list[Chart]:
        return self._headed([plot.chart() for plot in self.plots])

    def _headed(self, charts: list[Chart], frame: int = -1) -> list[Chart]:
        """Head the charts with the figure's name, the settings and the caption at `frame`."""
        spec = self.state.drawn.spec
        observable = spec.problem.observable.name if isinstance(spec, Spec) else ""
        caption = plain(self.caption.object, frame, observable)
        lines = [self.figure, subject_of(spec), caption]
        if h := getattr(self.state, "h", None) or getattr(self.state.drawn, "h", None):
            lines[1] += f", chosen {plain(step_is(spec, h))}"
        if any("C₀" in chart.ylabel for chart in charts) and observable:
            lines[1] += f", φ = {observable}"
        return [replace(chart, heading="\n".join(lines)) for chart in charts]

    def framed(self, *parts: Viewable | LivePlot, kind: str = "card") -> pn.Column:
        self.plots = [part for part in parts if isinstance(part, LivePlot)] or self.plots
        return box(kind, *(part.pane if isinstance(part, LivePlot) else part for part in parts))


def heading(text: str, *widgets: Viewable) -> Viewable:
    title = html(f"<h2>{text}</h2>", css_classes=["grow"] if widgets else [])
    return box("toolbar", title, *widgets) if widgets else title


def measure_choice(state: State) -> pn.widgets.RadioButtonGroup:
    options = {text: name for name, text in MEASURES.items()}
    return link(choice("Error measure", options), state, "measure")


def scheme_choice(state: State) -> pn.widgets.RadioButtonGroup:
    """Picks the inspected scheme from those that are drawn."""

    def options() -> dict[str, str]:
        names = state.drawn.spec.scheme
        return {label_of(name): name for name in names}

    def offer(*_: object) -> None:
        if (offered := options()) != widget.options:
            widget.param.update(options=offered, value=state.inspected_scheme)

    widget = link(choice("Scheme to look at", options()), state, "inspected")
    state.param.watch(offer, "shown")
    return widget


class StepSizeBar(Card[SweepState]):
    """Picks one scheme and one step size of a sweep."""

    picks_scheme: ClassVar[bool] = True

    def build(self) -> pn.Column:
        options = {"start": 0, "end": max(1, self.state.place), "css_classes": ["grow"]}
        self._slider = link(
            wide(pn.widgets.IntSlider, label="Chosen h", **options), self.state, "place"
        )
        self._value = html(sizing_mode=None, min_width=96)
        scheme = [scheme_choice(self.state)] if self.picks_scheme else []
        return box("playhead", *scheme, self._value, self._slider)

    def update(self) -> None:
        state = self.state
        self._slider.end = max(1, len(state.drawn.spec.h) - 1)
        self._value.object = f'<p class="status"><b>{step_is(state.drawn.spec, state.h)}</b></p>'
