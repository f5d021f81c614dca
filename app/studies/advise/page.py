"""The advice page's cards and controls."""

import json

import numpy as np
import panel as pn
from bokeh.models import Span
from param.parameterized import Event

from weakerror.engine.studies.advise.gallery import GALLERY
from weakerror.engine.studies.advise.multilevel import frame_of
from weakerror.engine.studies.advise.spec import ADVISED_SCHEMES

from ...components.cards import Card, heading
from ...components.controls import Field, Form
from ...components.page import Page
from ...components.plots.live import LivePlot
from ...components.plots.style import BAND_KEY, INK, TOO_LITTLE, TOO_MUCH, look
from ...components.plots.sweeps import STEP_AXIS
from ...components.report import TIME_AXIS
from ...components.state.base import State
from ...components.text import C0, H, box, html, live_only, static_file
from ...components.widgets import link, wide
from . import captions, plots
from .state import AdviceState

_CANVAS = (
    '<canvas class="system" role="img" style="display: block; width: 100%; height: 22em" '
    'aria-label="One replica of the system, as it moves."></canvas>'
)
_OWN_SYSTEM = (
    '<p class="quiet">For your own system, put <code>force(x)</code> and <code>x0</code> in a '
    "file, and run <code>weakerror advise model.py --show</code> on your own machine.</p>"
)


def _choices(state: State) -> pn.Column:
    assert isinstance(state, AdviceState)
    settings = state.settings
    options = {each.label: name for name, each in GALLERY.items()}
    options = {
        name: name for name in settings.own | settings.stored if name not in GALLERY
    } | options
    systems = wide(pn.widgets.Select, label="System", options=options, value=settings.force)
    observables = wide(
        pn.widgets.Select, label="Observable", description="The quantity whose mean must be right."
    )

    def choose(event: Event) -> None:
        # These are in the last system's units.
        emptied = dict.fromkeys(("h", "horizon", "tolerance", "beta", "observable", "mobility"), "")
        settings.param.update(force=event.new, **emptied)

    def offer(*_: object) -> None:
        spec = state.drawn.spec
        meanings = spec.gallery_entry.meanings if spec.gallery_entry else {}
        offered = {meanings.get(name, name): name for name in spec.system.names}
        if offered != observables.options:
            observables.param.update(options=offered, value=spec.system.names[state.column])

    systems.param.watch(choose, "value")
    link(observables, state, "observed")
    offer()
    state.param.watch(offer, "shown")
    return box("stack", systems, observables)


class SystemCard(Card[AdviceState]):
    def build(self) -> pn.Column:
        self._film_data = pn.widgets.TextInput(visible=False, tags=["film-data"])
        screen = box("field", html(_CANVAS, tags=["screen"]), self._film_data)
        return self.framed(heading("The system"), self.caption, screen, html(_OWN_SYSTEM))

    def update(self) -> None:
        shown = self.state.drawn
        spec, runs = shown.spec, shown.of_scheme(self.state.inspected_scheme)
        assert shown.warm_up
        first = frame_of(shown.plain_spec.system, shown.warm_up.positions)
        frames = runs[0].tally.film if runs else first[None]
        size = float(np.abs(frames).max()) or 1.0
        self._film_data.value = json.dumps(
            {
                "frames": np.round(frames / size, 3).tolist(),
                "size": size,
                "picture": captions.picture(self.state),
                "columns": spec.system.shape[-1] if spec.system.shape else 1,
                "colours": [look(self.state.inspected_scheme).colour, TOO_LITTLE, TOO_MUCH, INK],
            }
        )
        self.caption.object = captions.system(self.state)


class BiasCard(Card[AdviceState]):
    figure, legend, leads = "Bias against h", plots.BIAS_KEY, True

    def build(self) -> pn.Column:
        plot = LivePlot("bias", 320, ylabel="|bias|", logy=True, **STEP_AXIS)
        # A wide grip, over the thin line that is drawn and exported.
        style = {"line_color": INK, "line_width": 12, "line_alpha": 0.15, "hover_line_alpha": 0.4}
        self._grip = Span(dimension="width", editable=True, name="tolerance", **style)
        self._grip.on_change("location", self._dragged)
        self._placed = np.nan
        plot.pane.object.add_layout(self._grip)
        plot.on_click(lambda _, bias: self.state.allow(bias))
        how = live_only("Drag the tolerance line, or click where it should be. ")
        self.caption.object = f"<p>{how}Each stem marks a scheme's largest safe step.</p>"
        title = heading(f"Long-time {captions.BIAS} against {H}")
        return self.framed(title, self.caption, plot, self.key)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        tolerance = float(state.tolerance[state.column])
        drawing = plots.draw_bias(
            shown, state.column, tolerance, shown.advice(state.drawn_tolerance)
        )
        self.plots[0].label_y(captions.bias_axis(state))
        self.plots[0].tick_x(plots.ticks_of(drawing))
        self.plots[0].show(drawing)
        self._grip.visible = tolerance > 0
        # A drag is rounded to two digits, which must not pull the grip from under the pointer.
        if tolerance > 0 and not abs((self._grip.location or 0) / tolerance - 1) < 0.05:
            self._placed = tolerance
            self._grip.location = tolerance

    def _dragged(self, attr: str, old: object, new: object) -> None:
        if isinstance(new, float) and new != self._placed and 0 < new < np.inf:
            self.state.allow(new)


class AdviceCard(Card[AdviceState]):
    def build(self) -> pn.Column:
        return self.framed(heading("What each scheme needs"), self.table, self.caption)

    def update(self) -> None:
        self.table.object = captions.advice_table(self.state)
        self.caption.object = captions.remarks(self.state)


class DecayCard(Card[AdviceState]):
    figure = "C₀ against τ"
    legend = {kind: BAND_KEY[kind] for kind in ("marks", "bound")}

    def build(self) -> pn.Column:
        plot = LivePlot("decay", 300, xlabel=TIME_AXIS, ylabel="|C₀|", logy=True)
        title = heading(f"Does {C0} decay in many dimensions?")
        return self.framed(title, self.caption, plot, self.key)

    def update(self) -> None:
        self.plots[0].show(plots.draw_decay(self.state.drawn, self.state.column))
        self.caption.object = captions.decay(self.state)


class AdvicePage(Page[AdviceState]):
    name = "Your system"
    question = "Which scheme, and how large a step?"
    state_type = AdviceState
    form = Form(
        ADVISED_SCHEMES,
        {
            "tolerance": Field(
                tooltip="The largest bias to allow: one number, or one for each observable. Left "
                "empty, it is a twentieth of each one's standard deviation.",
                shown=True,
            ),
            "force": Field(hidden=True),
            "beta": Field(tooltip="The inverse temperature.", shown=True),
        },
        _choices,
    )
    script = static_file("system.js")
    rows = (
        {"bias": BiasCard, "system": SystemCard},
        {"decay": DecayCard, "advice": AdviceCard},
    )

    def _describe(self) -> str:
        return captions.setting(self.state) + captions.headline(self.state)

    def _axes_meaning(self) -> object:
        return self.state.drawn.spec.subject, self.state.observed
