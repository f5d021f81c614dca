"""The two-dimensional page's cards and controls."""

from functools import partial

import panel as pn

from weakerror.engine.schemes import SCHEMES

from ...components import controls
from ...components.cards import Card, heading, measure_choice, scheme_choice
from ...components.controls import Field, Form
from ...components.film import Clock, FilmCard, FilmPage
from ...components.plots.live import LivePlot
from ...components.plots.style import BAND_KEY, SAMPLED_KEY
from ...components.plots.sweeps import STEP_AXIS, step_ticks
from ...components.report import TIME_AXIS
from ...components.text import TAU, H, box, html, key, live_only
from ...components.widgets import choice, link
from ...components.wording import MEASURES
from ..stationary import plots as long_time
from ..transient.plots import draw_against_time
from . import captions, plots
from .state import PlaneState

_FORM = Form(
    SCHEMES,
    {
        "h": Field(
            tooltip="The time that one step covers.",
            slider=(0.002, 0.05, 0.002),
            scale=lambda potential: potential.default_h / 0.01,
        ),
        "sigma": controls.SIGMA,
        "horizon": Field(
            slider=(0.5, 10.0, 0.5),
            scale=lambda potential: potential.default_horizon / 2.4,
        ),
        "start": Field(tooltip="point:X,Y or normal:X,Y,SD. A click on the landscape sets it too."),
    },
)


class MapCard(FilmCard[PlaneState]):
    figure = "Walkers, and each bin's error"
    legend = {"little": "too little mass", "much": "too much", "blank": "within the noise"}

    def build(self) -> pn.Column:
        state = self.state
        plot = partial(LivePlot, large=True, xlabel="x", ylabel="y", toolbar=None, show_grid=False)
        walkers, errors = self.plots = [plot("walkers", 380), plot("heat", 380, cells=True)]
        walkers.on_click(state.start_at)
        when = link(choice("When", {"At τ": False, "Long run": True}), state, "long_run")
        title = heading("Walkers, and each bin's error", scheme_choice(state), when)
        start = "the start" + live_only(": click to move it")
        left = html(key({"solid": "contours of V", "cross": start}))
        pair = box("pair", box("field", walkers.pane, left), box("field", errors.pane, self.key))
        self.caption.tags = ["framed"]
        return self.framed(title, self.caption, pair)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        scheme, frames = state.inspected_scheme, state.frames
        errors = plots.significant_errors(shown, scheme, None if state.long_run else frames)
        self.plots[0].show(plots.film_walkers(shown, scheme, frames))
        self.plots[1].show(plots.film_errors(shown, frames, errors))
        times = None if state.long_run else shown.times[frames]
        self.caption.object = captions.heat_map(scheme, times, errors, shown.spec)


class FiniteTimeCard(Card[PlaneState]):
    figure = "Error against time"
    legend = BAND_KEY

    def build(self) -> pn.Column:
        title = heading(f"Error against time {TAU}", measure_choice(self.state))
        plot = LivePlot("error", 320, roles=["timed"], logy=True, xlabel=TIME_AXIS)
        return self.framed(title, plot, self.key, self.table)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        self.plots[0].label_y(f"{MEASURES[state.measure]} error")
        self.plots[0].show(draw_against_time(shown, state.measure))
        self.table.object = captions.final_errors(shown, state.measure)


class LongTimeCard(Card[PlaneState]):
    figure = "Long-time error against h"
    legend = SAMPLED_KEY

    def build(self) -> pn.Column:
        plot = LivePlot("long-time", 320, logy=True, **STEP_AXIS)
        return self.framed(heading(f"Long-time error against {H}"), plot, self.key, self.table)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        self.plots[0].label_y(f"{MEASURES[state.measure]} error")
        self.plots[0].tick_x(step_ticks(shown.spec.long.h))
        self.plots[0].show(long_time.draw_errors(shown.long, state.measure, None))
        self.table.object = captions.long_run(shown, state.measure)


class PlanePage(FilmPage[PlaneState]):
    name = "Two dimensions"
    question = "Where on the plane does a scheme go wrong?"
    state_type, form = PlaneState, _FORM
    first_rows, lesson_card = 2, "map"
    rows = (
        {"playhead": Clock},
        {"map": MapCard},
        {"error": FiniteTimeCard, "long-time": LongTimeCard},
    )

    def _describe(self) -> str:
        return captions.setting(self.state.drawn)

    def _notes(self) -> list[str]:
        return [*super()._notes(), *self.state.drawn.long.notes]

    def _axes_meaning(self) -> object:
        return self.state.drawn.spec.potential, self.state.measure
