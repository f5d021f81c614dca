"""What every page is: a question, its controls, and cards that follow one state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import ClassVar, Generic, cast

import panel as pn
from panel.viewable import Viewable

from weakerror.engine.running.pool import Pool
from weakerror.engine.specs.spec import Spec

from . import controls, transport
from .bridge import Bridge
from .cards import Card, S
from .dynamics import axis_label
from .keeping import SavePanel
from .notches import Draw, Notches
from .saved_page import HtmlWriter
from .state.base import Opening, State
from .text import box, caveats_of, html, notes_of

# Cards side by side, by the names that lessons use.
Rows = Sequence[Mapping[str, type[Card]]]


class Page(ABC, Generic[S]):
    """A study's page. It opens with only its first screen's cards, so that it appears sooner."""

    name: ClassVar[str]
    question: ClassVar[str]
    state_type: ClassVar[type[State]]
    form: ClassVar[controls.Form]
    rows: ClassVar[Rows]
    first_rows: ClassVar[int] = 1
    # The card of a lesson that names none, if it is not the first.
    lesson_card: ClassVar[str] = ""
    # Whether it repeats an experiment of the paper. Those come first in the navigation.
    from_the_paper: ClassVar[bool] = False
    # The settings whose sliders are solved ahead, for the plots of `_drawing_ahead`.
    solved_ahead: ClassVar[tuple[str, ...]] = ()
    # JavaScript that only this page needs, and that which only works with a server.
    script: ClassVar[str] = ""
    live_script: ClassVar[str] = ""

    def __init__(self, pool: Pool, opening: Opening | None = None, bare: bool = False) -> None:
        """A `bare` page gets its cards from `add_rows`."""
        self.state = state = cast(S, self.state_type(pool, opening or Opening()))
        self.bridge, self._cards = Bridge(), dict[str, Card]()
        self._unbuilt = [] if bare else list(self.rows[self.first_rows :])
        # Set by `go_live`, and by the browser as it scrolls. None stands for every card.
        self._live = False
        self._in_view: list[str] | None = None
        self._stale: set[str] = set()
        self._meaning: object = None

        self.title, self.setting = html(f"<h1>{self.question}</h1>"), html()
        self._primed = html("" if bare else self._primer(), css_classes=["primer"])
        self._caveats = html(visible=False)
        self.keep = SavePanel(self.name, state, self._cards, self.catch_up, self.saved)
        self._bar = transport.run_bar(state, self.keep.toggle)
        self.results = box("stack", self._caveats, self._bar, self.keep.view)
        notices = controls.link_warnings(state), controls.refusal(state, self.form)
        self.body = box("stack", *notices, self.results)
        panel = controls.settings_panel(state, self.form)
        sliders = {each.tags[1]: each for each in panel.select(pn.widgets.FloatSlider) if each.tags}
        ahead = {name: sliders[name] for name in self.solved_ahead}
        self.notches = Notches(state, pool, ahead, self._drawing_ahead)
        unseen = list(self.bridge.widgets)
        if ahead:
            unseen.append(self.notches.widget)
        heading = self._heading(self.title, self.setting, *unseen)
        self.view = box("page", heading, panel, self.body)
        self.add_rows([] if bare else self.rows[: self.first_rows])
        self.bridge.listen("present", lambda on: setattr(state, "presenting", bool(on)))
        self.bridge.listen("wantsMore", lambda wanted: self.complete() if wanted else None)
        self.bridge.listen("inView", self._scrolled)
        self.bridge.listen("near", self.notches.approach)
        state.param.watch(self._redraw, list(set(state.param) - {"snapshot", "error", "query"}))

    @classmethod
    def cards(cls) -> dict[str, type[Card]]:
        return {name: kind for row in cls.rows for name, kind in row.items()}

    @property
    def built(self) -> list[Card]:
        return list(self._cards.values())

    def slider_label(self, name: str) -> str:
        """The name of a slider over something that the state can `slide`."""
        state = self.state
        label = controls.described(state, name, self.form.fields.get(name)).label
        label = state.slider_labels.get(name) or label or f"Parameter {name}"
        return controls.with_its_unit(state, name, label)

    def go_live(self) -> None:
        """Record that the browser has the page, so that changes are now sent to it."""
        self._live = True

    def complete(self) -> None:
        """Add the cards that lie below the first screen."""
        if self._unbuilt:
            self.add_rows(self._unbuilt)
        self._unbuilt = []

    def add_rows(self, rows: Rows) -> None:
        new = {name: kind(self.state) for row in rows for name, kind in row.items()}
        self._cards.update(new)
        self._draw(new, at_once=True)
        for name, card in new.items():
            card.view.tags = ["card", name]
            if card.docked:
                self._bar.param.update(
                    objects=[card.view, *self._bar], css_classes=[*self._bar.css_classes, "deck"]
                )
        placed = [[new[name] for name in row if not new[name].docked] for row in rows]
        self.results.extend([_side_by_side(row) for row in placed if row])

    def catch_up(self) -> None:
        """Draw the cards that were left behind while out of view."""
        self._draw(self._stale)

    def saved(self) -> Callable[[], bytes]:
        """Return a function that writes the page, as it is now, as one HTML file."""
        self.complete()
        self.catch_up()
        heading = self._heading(html(f"<h1>{self.question}</h1>"), html(self._describe()))
        view = box("page", heading, self.results)
        view.tags = self.view.tags
        return HtmlWriter(self.built).document(view, self.name, self.script)

    def _heading(self, title: Viewable, *more: Viewable) -> pn.Column:
        if not self._primed.object:
            return box("title", title, *more)
        return box("title primed", title, self._primed, *more)

    def _primer(self) -> str:
        """HTML beside the question: what a newcomer must know to read it. A lesson has its own."""
        return ""

    @abstractmethod
    def _describe(self) -> str:
        """The line under the question."""

    @abstractmethod
    def _axes_meaning(self) -> object:
        """A value for what the axes measure. When it changes, the plots' zoom is reset."""

    def _drawing_ahead(self) -> Draw:
        """Draws a snapshot's exact curves as the page would now, for its sliders' notches."""
        return partial(lambda _: {})

    def _notes(self) -> list[str]:
        """The notes on the drawn result. The caveats among them go above the plots."""
        drawn = self.state.drawn
        return [*drawn.spec.notes, *drawn.notes]

    def _scrolled(self, names: list[str]) -> None:
        self._in_view = names
        self._draw(self._stale.intersection(names))

    def _redraw(self, *_: object) -> None:
        # On a busy server, a card that nobody can see waits until it is scrolled to.
        everything = self._in_view is None or self.state.slowness <= 1
        self._stale = set(self._cards)
        self._draw(self._stale if everything else self._stale.intersection(self._in_view or ()))

    def _draw(self, names: Iterable[str], at_once: bool = False) -> None:
        if not self.state.shown:
            return
        cards = [card for name, card in self._cards.items() if name in names]
        self._stale = self._stale.difference(names)
        previous, self._meaning = self._meaning, self._axes_meaning()
        with pn.io.hold():
            self.setting.object = self._describe()
            self._primed.object = self._primed.object and self._primer()
            spec = self.state.drawn.spec
            banner = caveats_of(self._notes())
            banner += notes_of("quiet", spec.dynamics_notes if isinstance(spec, Spec) else [])
            self._caveats.param.update(object=banner, visible=bool(banner))
            for card in cards:
                card.update()
                for plot in card.plots:
                    plot.use_units(partial(axis_label, spec=spec))
            if previous and previous != self._meaning:
                for plot in (plot for card in self._cards.values() for plot in card.plots):
                    plot.forget_zoom()

        def flush() -> None:
            with pn.io.hold():
                sent = [plot.flush(self.state.presenting) for card in cards for plot in card.plots]
                self.notches.mark()
            if cards and not any(sent):
                self.state.hurry()

        # Data travel in a message of their own. A change of layout in the same one makes BokehJS
        # paint half-loaded data, and the plot never recovers.
        document = pn.state.curdoc
        if self._live and not at_once and document and document.session_context:
            document.add_next_tick_callback(flush)
        else:
            flush()


def _side_by_side(cards: list[Card]) -> pn.Column:
    views = [card.view for card in cards]
    if len(views) == 1:
        return views[0]
    return box("pair lead" if cards[0].leads else "pair", *views)
