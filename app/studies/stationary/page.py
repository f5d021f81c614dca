"""The long-time page's cards and controls."""

from dataclasses import replace
from functools import partial

import panel as pn

from weakerror.engine.model.potentials.line import HARMONIC
from weakerror.engine.schemes.estimators import ESTIMATORS
from weakerror.engine.studies.stationary.points import OBSERVABLE

from ...components import controls
from ...components.cards import Card, StepSizeBar, heading, measure_choice
from ...components.controls import Form
from ...components.page import Page
from ...components.plots.live import LivePlot
from ...components.plots.style import SAMPLED_KEY
from ...components.plots.sweeps import STEP_AXIS, step_ticks
from ...components.text import H, box, key, notes_of, paragraph, term
from ...components.widgets import button, choice, link
from ...components.wording import MEASURES
from . import captions, plots, sweep
from .state import StationaryState

_FORM = Form(
    ESTIMATORS,
    {
        "h": replace(
            controls.FIRST_STEP,
            slider=(0.01, 0.5, 0.01),
            scale=lambda potential: potential.default_sweep_start / 0.2,
        ),
        "sigma": controls.SIGMA,
        **sweep.FIELDS,
    },
)
_MEASURED, _RMS = "measured, with 95% confidence interval", "L2 error of one run (rms)"


class ErrorCard(Card[StationaryState]):
    figure = "Error against h"
    legend = {"solid": "exact", "dotted": "order guide"} | SAMPLED_KEY

    def build(self) -> pn.Column:
        title = heading(f"Long-time error against step size {H}", measure_choice(self.state))
        plot = LivePlot("long-time", 380, large=True, logy=True, **STEP_AXIS)
        return self.framed(title, self.caption, plot, self.key, self.table)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        (plot,), measure = self.plots, state.measure
        plot.label_y(f"{MEASURES[measure]} error")
        plot.tick_x(step_ticks(shown.spec.h))
        plot.show(plots.draw_errors(shown, measure, state.h))
        self.caption.object = captions.errors(shown, measure, state.h)
        self.table.object = captions.slopes(shown, measure) + notes_of("warning", shown.notes)


class AverageCard(Card[StationaryState]):
    """Its plot is built only once there is an observable."""

    figure, legend = "Error in an average", ErrorCard.legend

    def build(self) -> pn.Column:
        field = controls.text_field(
            self.state, "observable", controls.Field(), css_classes=["inline", "medium"]
        )
        self._results = box("stack")
        return self.framed(heading("The error in an average", field), self.caption, self._results)

    def update(self) -> None:
        shown = self.state.drawn
        self.caption.object, self._results.visible = (
            captions.average(shown, self.state.h),
            bool(shown.spec.observable),
        )
        if not shown.spec.observable:
            return
        if not self.plots:
            self.plots = [
                LivePlot("mean-error", 300, logy=True, ylabel=plots.MEAN_ERROR, **STEP_AXIS)
            ]
            self._results[:] = [self.plots[0].pane, self.key, self.table]
        self.plots[0].tick_x(step_ticks(shown.spec.h))
        self.plots[0].show(plots.draw_errors(shown, OBSERVABLE, self.state.h))
        self.table.object = captions.slopes(shown, OBSERVABLE)


class TrajectoryCard(Card[StationaryState]):
    figure, stacked = "One trajectory", True
    legend = {
        "bars": "one run",
        "solid": f"exact: the {term('Gibbs law')} in grey, the scheme in colour",
    }

    def build(self) -> pn.Column:
        trace = LivePlot("trace", 170, xlabel="time", ylabel="x", toolbar=None, yticks=4)
        average = LivePlot("average", 200, xlabel="x", ylabel="density", toolbar=None, yticks=4)
        return self.framed(heading("One trajectory"), self.caption, trace, average, self.key)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        at = shown, state.inspected_scheme, state.h
        self.plots[0].show(plots.draw_trace(*at))
        self.plots[1].show(plots.draw_histogram(*at))
        self.caption.object = captions.trajectory(*at)


class RunLengthCard(Card[StationaryState]):
    figure = "Error against run length"
    legend = {"solid": "bias and noise", "dotted": "bias alone", "bar": _MEASURED}

    def build(self) -> pn.Column:
        plot = LivePlot("run-length", 376, xlabel="run length T", ylabel=_RMS, logx=True, logy=True)
        return self.framed(heading("How long must it run?"), self.caption, plot, self.key)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        self.plots[0].show(plots.draw_run_errors(shown, state.h))
        self.caption.object = captions.run_length(shown, state.inspected_scheme, state.h)


class CostCard(Card[StationaryState]):
    figure = "Error against cost"

    _NOTE = (
        f'<p class="quiet">At the largest {H} the bias alone is the target, and no run is long '
        f"enough. The best {H} balances bias and noise. “≈” is extrapolated below the sweep. "
        "Times are per trajectory, measured on this server.</p>"
    )
    legend = {
        "solid": f"exact, at the sweep's best {H}",
        "dotted": f"allowing a smaller {H}",
        "bar": _MEASURED,
    }

    def build(self) -> pn.Column:
        axis = link(choice("Cost in", {"Forces": False, "Seconds": True}), self.state, "timed")
        title = heading("Which scheme is cheapest?", sweep.target_field(self.state), axis)
        plot = LivePlot("cost", 340, ylabel=_RMS, logx=True, logy=True)
        return self.framed(title, self.caption, plot, self.key, self.table)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        self.plots[0].label_x("processor seconds" if state.timed else "force evaluations")
        self.plots[0].show(plots.draw_cost(shown, state.target, state.timed))
        sentence, table = captions.costs(shown, state.target, state.timed)
        sentence = sweep.target_refusal(state) + sentence
        self.caption.object, self.table.object = sentence, table + self._NOTE


class HarmonicCard(Card[StationaryState]):
    """Its plots are built only once the harmonic potential is chosen."""

    figure = "Harmonic mean and variance"
    legend = {"solid": "closed form: the SDE in grey, each scheme in colour", "bar": _MEASURED}

    def build(self) -> pn.Column:
        show = partial(self.state.attempt, lambda trial: trial.choose_potential(HARMONIC.name))
        self._open = button("Show it", show)
        self._pair = box("pair")
        self._results = box("stack", self._pair, self.table)
        title = heading("The case that can be solved by hand", self._open)
        return self.framed(title, self.caption, self._results)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        chosen = shown.spec.problem.potential is HARMONIC
        self._open.visible, self._results.visible = not chosen, chosen
        if not chosen:
            self.caption.object = paragraph(
                f"With V = {HARMONIC.formula}, the mean and the variance have closed forms."
            )
            return
        if not self.plots:
            self.plots = [LivePlot(y, 260, xlabel="time τ", ylabel=y) for y in ("mean", "variance")]
            self._pair[:] = [box("stack", plot.pane) for plot in self.plots]
        moments = {name: each for (name, h), each in shown.moments.items() if h == state.h}
        for plot, variance in zip(self.plots, (False, True), strict=True):
            plot.show(plots.draw_moments(shown.spec, moments, variance))
        self.caption.object, table = captions.harmonic(shown, moments, state.h)
        self.table.object = key(self.legend) + table


class StationaryPage(Page[StationaryState]):
    name = "Long time"
    question = "How wrong is each scheme in the long run?"
    state_type, form = StationaryState, _FORM
    from_the_paper = True
    rows = (
        {"error": ErrorCard},
        {"step-size": StepSizeBar},
        {"average": AverageCard},
        {"trajectory": TrajectoryCard, "run-length": RunLengthCard},
        {"cost": CostCard},
        {"harmonic": HarmonicCard},
    )

    def _describe(self) -> str:
        return captions.setting(self.state.drawn)

    def _axes_meaning(self) -> object:
        return self.state.drawn.spec.potential, self.state.measure, self.state.timed
