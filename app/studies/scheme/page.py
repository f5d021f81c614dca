"""The workshop's cards and controls."""

import numpy as np
import panel as pn

from weakerror.engine.schemes import SCHEMES

from ...components import controls
from ...components.cards import PANEL, Card, heading
from ...components.controls import Field, Form
from ...components.page import Page
from ...components.plots.drawing import Drawing
from ...components.plots.live import LivePlot
from ...components.plots.sweeps import STEP_AXIS, step_ticks
from ...components.report import TIME_AXIS
from ...components.text import C0, TAU, H, notes_of
from ...components.widgets import choice, link
from . import captions, plots
from .editor import EditorCard
from .state import SchemeState

_FORM = Form(
    SCHEMES,
    {
        "h": Field(
            "Largest h",
            "The errors are solved at h, h/2, h/3 and h/4. Or give a list.",
            (0.02, 0.5, 0.02),
            lambda potential: potential.default_h / 0.16,
        ),
        "sigma": controls.SIGMA,
        "observable": Field(shown=True),
    },
)
_EXACT = {"solid": "exact"}


class VerdictCard(Card[SchemeState]):
    def build(self) -> pn.Column:
        return self.framed(self.caption, self.table, kind=PANEL)

    def update(self) -> None:
        self.caption.object = captions.orders(self.state.drawn)
        self.table.object = captions.elsewhere(self.state.drawn)


class ErrorCard(Card[SchemeState]):
    figure, legend = "Error against h", _EXACT

    def build(self) -> pn.Column:
        when = link(choice("When", {"Finite time": False, "Long run": True}), self.state, "long")
        plot = LivePlot("order", 190, roles=["half"], logy=True, **STEP_AXIS)
        title = heading(f"Exact error against {H}", when)
        return self.framed(title, self.caption, plot, self.key, self.table, kind=PANEL)

    def update(self) -> None:
        shown, (plot,) = self.state.drawn, self.plots
        plot.label_y(plots.error_axis(shown, self.state.long))
        plot.tick_x(step_ticks(shown.spec.h))
        plot.show(plots.draw_errors(shown, self.state.long))
        self.caption.object = captions.errors(shown)
        self.key.object = captions.schemes(shown.spec.scheme)
        self.table.object = notes_of("warning", shown.notes)


class CoefficientCard(Card[SchemeState]):
    figure, legend = "C₀ against time", _EXACT

    def build(self) -> pn.Column:
        plot = LivePlot(
            "coefficient", 190, roles=["half"], logy=True, xlabel=TIME_AXIS, ylabel="|C₀|"
        )
        title = heading(f"Does the first-order part {C0}({TAU}) decay?")
        return self.framed(title, self.caption, plot, self.key, kind=PANEL)

    def update(self) -> None:
        shown = self.state.drawn
        self.plots[0].show(plots.draw_coefficient(shown))
        self.caption.object = captions.coefficient(shown)
        self.key.object = captions.schemes(captions.drawn_coefficients(shown))


class ParameterCard(Card[SchemeState]):
    figure, legend = "The plateau against a parameter", _EXACT

    def build(self) -> pn.Column:
        self._which = link(choice("Parameter", {"": ""}), self.state, "varied")
        plot = LivePlot("parameter", 220, ylabel=plots.PLATEAU_AXIS)
        title = heading("Which value raises an order?", self._which)
        return self.framed(title, self.caption, plot, kind=PANEL)

    def update(self) -> None:
        shown, (plot,) = self.state.drawn, self.plots
        names = list(shown.spec.scheme_values)
        name = self.state.varied if self.state.varied in names else next(iter(names), "")
        self._which.visible = len(names) > 1
        if self._which.visible:
            self._which.param.update(options={captions.letter(n): n for n in names}, value=name)
        scan = shown.scans.get(name)
        plot.pane.visible = bool(np.isfinite(scan.plateaus.value).any() if scan else name)
        plot.label_x(captions.letter(name) if name else "")
        plot.show(plots.draw_plateaus(shown, name) if scan else Drawing())
        self.caption.object = captions.parameter(shown, name)


class SchemePage(Page[SchemeState]):
    name = "Workshop"
    question = "Which order is your scheme?"
    state_type, form = SchemeState, _FORM
    first_rows, lesson_card = 2, "verdict"
    rows = (
        {"step": EditorCard, "verdict": VerdictCard},
        {"coefficient": CoefficientCard, "error": ErrorCard},
        {"parameter": ParameterCard},
    )

    def _describe(self) -> str:
        return captions.setting(self.state.drawn)

    def _axes_meaning(self) -> object:
        spec = self.state.drawn.spec
        return spec.potential, spec.observable, spec.step, self.state.long, self.state.varied
