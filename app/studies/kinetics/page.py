"""The kinetics page's cards and controls."""

from dataclasses import replace

import panel as pn

from weakerror.engine.running.pool import Pool
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.specs.study import Fields
from weakerror.engine.studies.kinetics.spec import first_step

from ...components import controls
from ...components.cards import PANEL, Card, heading
from ...components.controls import Field, Form
from ...components.film import Clock, FilmCard, FilmPage
from ...components.plots.live import LivePlot
from ...components.plots.style import BOUND_KEY, INTERVAL_KEY
from ...components.plots.sweeps import STEP_AXIS, step_ticks
from ...components.report import TIME_AXIS
from ...components.state.base import Opening
from ...components.text import H, key, live_only, static_file
from ...components.widgets import choice, link
from . import captions, plots
from .state import KineticsState

_FORM = Form(
    SCHEMES,
    {
        "h": replace(
            controls.FIRST_STEP,
            slider=(0.005, 0.1, 0.005),
            scale=lambda potential: first_step(potential.default_h) / 0.02,
        ),
        "sigma": controls.SIGMA,
        "target": Field(shown=True),
        "crossing": Field(
            options={
                "At the ends of steps": "grid",
                "Brownian bridge": "bridge",
                "Shifted target": "shift",
            }
        ),
        "bins": Field(hidden=True),
        **controls.SWEEP_FIELDS,
    },
)
_SAMPLES = INTERVAL_KEY | {"bound": BOUND_KEY["bound"]}


class RaceCard(FilmCard[KineticsState]):
    figure = "The race to the target"
    legend = {"walkers": "V(x)", "much": "the target" + live_only(": <b>drag it</b>")}

    def build(self) -> pn.Column:
        look: Fields = {"toolbar": None, "yaxis": None, "show_grid": False}
        plot = LivePlot("race", 190, roles=["half", "targeted"], xlabel="x", **look)
        title = heading("Walkers race to the target")
        return self.framed(title, self.caption, plot, self.key, kind=PANEL)

    def update(self) -> None:
        self.plots[0].show(plots.film_race(self.state.drawn, self.state.frames))
        self.caption.object = captions.race(self.state.drawn)


class MissedCard(Card[KineticsState]):
    figure = "A missed crossing"
    legend = {"solid": "a true path", "dashed": "its steps", "much": "past the target"}

    def build(self) -> pn.Column:
        plot = LivePlot(
            "missed", 190, roles=["half"], toolbar=None, xlabel=TIME_AXIS, ylabel="x", yticks=4
        )
        title = heading("A crossing between two steps")
        return self.framed(title, self.caption, plot, self.key, kind=PANEL)

    def update(self) -> None:
        self.plots[0].show(plots.draw_missed_crossing(self.state.drawn))
        self.caption.object = captions.missed(self.state.drawn)


class ErrorCard(Card[KineticsState]):
    figure = "Relative error against h"

    def build(self) -> pn.Column:
        self._choice = link(choice("Quantity", self._options()), self.state, "quantity")
        plot = LivePlot(
            "error", 190, roles=["half"], logy=True, ylabel="relative error", **STEP_AXIS
        )
        title = heading(f"Error against {H}", self._choice)
        return self.framed(title, self.caption, plot, self.key, kind=PANEL)

    def update(self) -> None:
        state, options = self.state, self._options()
        offered = list(options.values())
        quantity = state.quantity if state.quantity in offered else offered[0]
        if options != self._choice.options:
            self._choice.param.update(options=options, value=quantity)
            # Panel would leave the pressed button where it was in the row.
            self._choice.param.trigger("value")
        self.legend = {"solid": "exact"} | (_SAMPLES if state.drawn.spec.samples(quantity) else {})
        self.key.object = key(self.legend)
        self.plots[0].tick_x(step_ticks(state.drawn.spec.h))
        self.plots[0].show(plots.draw_errors(state.drawn, quantity))
        self.caption.object = captions.verdict(state.drawn, quantity)

    def _options(self) -> dict[str, str]:
        quantities = self.state.drawn.measurable or [self.state.quantity]
        return {plots.SHORT_NAMES[each]: each for each in quantities}


class SummaryCard(Card[KineticsState]):
    def build(self) -> pn.Column:
        return self.framed(heading("Every quantity, beside the truth"), self.table, kind=PANEL)

    def update(self) -> None:
        self.table.object = captions.summary(self.state.drawn)


class KineticsPage(FilmPage[KineticsState]):
    name = "Kinetics"
    question = "The histogram is right, but are the rates?"
    state_type, form = KineticsState, _FORM
    first_rows, lesson_card = 3, "rates"
    rows = (
        {"playhead": Clock},
        {"race": RaceCard, "missed": MissedCard},
        {"rates": ErrorCard, "summary": SummaryCard},
    )
    live_script = static_file("drag.js") + static_file("target.js")

    def __init__(self, pool: Pool, opening: Opening | None = None, bare: bool = False) -> None:
        super().__init__(pool, opening, bare)
        self.bridge.listen("target", self.state.move_target)

    def _describe(self) -> str:
        return captions.setting(self.state.drawn)

    def _axes_meaning(self) -> object:
        return self.state.drawn.spec.potential, self.state.quantity
