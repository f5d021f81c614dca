"""The inertia page's cards and controls."""

import math
from dataclasses import replace

import panel as pn

from weakerror.engine.running.pool import Pool
from weakerror.engine.specs.study import Fields
from weakerror.engine.studies.inertia.points import TEMPERATURE
from weakerror.engine.studies.inertia.spec import default_first_step
from weakerror.engine.studies.inertia.work import page_gammas

from ...components import controls
from ...components.cards import PANEL, Card, StepSizeBar, heading, measure_choice, scheme_choice
from ...components.controls import Field, Form
from ...components.film import Clock, FilmCard, FilmPage
from ...components.plots.live import LivePlot
from ...components.plots.sweeps import STEP_AXIS, step_ticks
from ...components.state.base import Opening
from ...components.text import H, box, notes_of
from ...components.widgets import choice, link, live_slider
from ..stationary import sweep
from . import captions, phase, plots
from .captions import GAMMA, KINETIC, LIMIT_STEP
from .looks import AXES, USUAL_WORDS
from .state import InertiaState

_FORM = Form(
    USUAL_WORDS,
    {
        "h": replace(
            controls.FIRST_STEP,
            slider=(0.02, 0.4, 0.02),
            scale=lambda potential: default_first_step(potential, 1) / 0.2,
        ),
        "sigma": controls.SIGMA,
        "words": Field(
            "Other schemes",
            "Splittings in A, B and O, or in R, V and O, such as BAO, AOBOA.",
            shown=True,
        ),
        "gamma": Field(),
        "mass": Field(shown=True),
        **sweep.FIELDS,
    },
)
_MARKS = {"solid": "exact", "bar": "sampled, 95%", "bound": "at most"}
_LIMITS = {"band": f"LM or Euler, with the step {LIMIT_STEP}"}


class PhaseCard(FilmCard[InertiaState]):
    figure = "Walkers, and the error in the phase plane"
    legend = {"little": "too little mass", "much": "too much", "solid": "equal energy"}

    def build(self) -> pn.Column:
        axes: Fields = {"xlabel": "position q", "ylabel": "momentum p", "show_grid": False}
        plot = LivePlot("phase", 380, large=True, toolbar=None, **axes)
        title = heading("Where is it wrong?", scheme_choice(self.state))
        return self.framed(title, self.caption, plot, self.key, kind=PANEL)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        splitting = shown.spec.splitting(state.inspected_scheme, state.h)
        point = shown.exact.get((splitting.word, state.h))
        self.plots[0].show(phase.film_plane(splitting, point, shown.spec.seed))
        self.caption.object = captions.plane(point, shown.spec)


class ErrorCard(Card[InertiaState]):
    figure = "Position's error against h"
    legend = _MARKS | {"noise": "noise"} | _LIMITS

    def build(self) -> pn.Column:
        title = heading(f"The position's error against {H}", measure_choice(self.state))
        plot = LivePlot("position", 340, large=True, logy=True, **STEP_AXIS)
        friction = _friction_bar(self.state)
        return self.framed(title, friction, self.caption, plot, self.key, self.table, kind=PANEL)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        (plot,), measure = self.plots, state.measure
        plot.label_y(AXES[measure])
        plot.tick_x(step_ticks(shown.spec.h))
        plot.show(plots.draw_errors(shown, measure, state.h))
        self.caption.object = captions.errors(shown, measure, state.h)
        self.table.object = notes_of("warning", shown.notes)


def _friction_bar(state: InertiaState) -> pn.Column:
    """A field and a log slider for γ. It stops at the plotted frictions, which are cached."""

    def choose(text: str) -> None:
        state.settings.gamma = f"{float(f'{10 ** float(text):.2g}'):g}"

    def follow(*_: object) -> None:
        spec = state.snapshot.spec
        stops = page_gammas(spec)
        low, high, chosen = (math.log10(gamma) for gamma in (stops[0], stops[-1], spec.gamma))
        step = (high - low) / (len(stops) - 1)
        place(start=low, end=high, step=step, value=min(max(chosen, low), high))

    slider, place = live_slider(state, controls.described(state, "gamma").label, choose)
    slider.css_classes = [*slider.css_classes, "grow"]
    follow()
    state.param.watch(follow, ["query", "error"])
    look = {"css_classes": ["inline", "medium"], "max_width": 180}
    return box("toolbar", controls.text_field(state, "gamma", Field(), **look), slider)


class StepBar(StepSizeBar):
    # The phase plane's card already has the choice of scheme.
    picks_scheme = False


class TemperatureCard(Card[InertiaState]):
    figure = "Temperature's error against h"
    legend = _MARKS

    def build(self) -> pn.Column:
        plot = LivePlot("temperature", 320, logy=True, ylabel=AXES[TEMPERATURE], **STEP_AXIS)
        return self.framed(heading(f"Is the {KINETIC} right?"), self.caption, plot, self.key)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        self.plots[0].tick_x(step_ticks(shown.spec.h))
        self.plots[0].show(plots.draw_errors(shown, TEMPERATURE, state.h))
        self.caption.object = captions.temperatures(shown, state.h)


class FrictionCard(Card[InertiaState]):
    figure = "Error against γ"
    legend = {"solid": "exact", "bound": "at most"} | _LIMITS

    def build(self) -> pn.Column:
        which = choice("Error in the", {"Position": False, "Temperature": True})
        title = heading(f"What does {GAMMA} change?", link(which, self.state, "of_temperature"))
        plot = LivePlot("friction", 320, xlabel="friction γ", logx=True, logy=True)
        return self.framed(title, self.caption, plot, self.key)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        measure = TEMPERATURE if state.of_temperature else state.measure
        self.plots[0].label_y(AXES[measure])
        self.plots[0].show(plots.draw_frictions(shown, measure, state.h, page_gammas(shown.spec)))
        self.caption.object = captions.frictions(shown, measure, state.inspected_scheme, state.h)


class LargestStepCard(Card[InertiaState]):
    _NOTE = (
        '<p class="quiet">The steps come from the exact laws. “≈” is extrapolated below the sweep, '
        f"and “≥” is the last {H} known to meet the target.</p>"
    )

    def build(self) -> pn.Column:
        title = heading("How large a step is safe?", sweep.target_field(self.state))
        return self.framed(title, self.caption, self.table)

    def update(self) -> None:
        state = self.state
        sentence, table = captions.largest_steps(state.drawn, state.measure, state.target)
        sentence = sweep.target_refusal(state) + sentence
        self.caption.object, self.table.object = sentence, table + self._NOTE


class InertiaPage(FilmPage[InertiaState]):
    name = "Inertia"
    question = "Which Langevin splitting gets the positions right?"
    state_type, form = InertiaState, _FORM
    first_rows, lesson_card = 2, "error"
    rows = (
        {"playhead": Clock},
        {"phase": PhaseCard, "error": ErrorCard},
        {"step-size": StepBar},
        {"temperature": TemperatureCard, "friction": FrictionCard},
        {"largest-step": LargestStepCard},
    )

    def __init__(self, pool: Pool, opening: Opening | None = None, bare: bool = False) -> None:
        super().__init__(pool, opening, bare)
        self.state.param.watch(self._send_timeline, "place")

    def _describe(self) -> str:
        return captions.setting(self.state.drawn)

    def _axes_meaning(self) -> object:
        return self.state.drawn.spec.potential, self.state.measure, self.state.of_temperature
