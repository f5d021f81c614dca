"""The finite-time page's cards and controls."""

from functools import partial

import panel as pn

from weakerror.engine.running.pool import Pool
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.transient.reshaping import BUMP_WIDTH, can_be_reshaped
from weakerror.engine.studies.transient.work import TransientSnapshot

from ...components import controls
from ...components.cards import PANEL, Card, heading, measure_choice, scheme_choice
from ...components.controls import Field, Form
from ...components.film import Clock, FilmCard, FilmPage
from ...components.notches import Draw
from ...components.plots.drawing import Drawing
from ...components.plots.live import LivePlot
from ...components.plots.style import SAMPLED_KEY
from ...components.plots.sweeps import STEP_AXIS, step_ticks
from ...components.report import TIME_AXIS
from ...components.state.base import Opening
from ...components.text import C0, TAU, H, box, html, key, live_only, paragraph, static_file, term
from ...components.widgets import link, styled
from ...components.wording import MEASURES
from . import captions, films, plots, steps
from .state import SAMPLING, TransientState

_FORM = Form(
    SCHEMES,
    {
        "h": Field(
            tooltip="The time that one step of a scheme covers.",
            slider=(0.01, 0.5, 0.01),
            scale=lambda potential: potential.default_h / 0.16,
        ),
        "sigma": controls.SIGMA,
        "horizon": Field(
            slider=(1.0, 20.0, 0.5),
            scale=lambda potential: potential.default_horizon / 8,
        ),
        "method": Field(
            "Paths",
            "Quasi-random paths share out their noise evenly, which leaves far less of it in an "
            "average. Independent ones are plain Monte Carlo.",
            options=SAMPLING,
        ),
        "multiples": Field("Multiples of h", "The other step sizes in the plot against h."),
    },
)
_SAMPLES = {"marks": "sampled", "bound": "at most", "noise": "noise"}


class DistributionCard(FilmCard[TransientState]):
    figure, stacked = "Walkers, histogram and bin errors", True
    _WALKERS = {
        "walkers": "V(x)" + live_only(": <b>drag to reshape</b>"),
        "bars": "histogram",
        "solid": "true law",
        "dotted": term("Gibbs law"),
    }
    _ERRORS = {"marks": "sampled, 95% band", "dashed": f"first-order part, {H}·{C0}"}
    legend = _WALKERS | _ERRORS

    def build(self) -> pn.Column:
        plot = partial(LivePlot, height=190, roles=["half"], toolbar=None, xlabel="x", yticks=4)
        walkers, errors = (
            plot("histogram", ylabel="density", roles=["half", "shapeable"]),
            plot("bin-errors", ylabel="true − scheme"),
        )
        title, self._opening = heading("Walkers spread out", scheme_choice(self.state)), html()
        self._key = html(key(self._WALKERS))
        left = self.framed(title, self._opening, walkers, self._key, kind=PANEL)
        title = heading("Each scheme gets the histogram a little wrong")
        right = self.framed(title, self.caption, errors, html(key(self._ERRORS)), kind=PANEL)
        self.plots = walkers, errors
        return box("pair", left, right)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        walkers = films.film_walkers(shown, state.inspected_scheme, state.frames, state.energy_axis)
        self.plots[0].show(walkers)
        self.plots[1].show(films.film_bin_errors(shown, state.frames))
        self._opening.object = captions.walkers(shown, state.inspected_scheme)
        self.caption.object = captions.bin_errors(shown)
        fixed = {} if can_be_reshaped(shown.spec) else {"walkers": "V(x)"}
        self._key.object = key(self._WALKERS | fixed)


class CoefficientCard(Card[TransientState]):
    figure, leads = "C₀ against time", True

    def build(self) -> pn.Column:
        state = self.state
        observable = controls.text_field(
            state, "observable", Field(), css_classes=["inline", "medium"]
        )
        switches = [
            link(styled(pn.widgets.Toggle, label=label), state, name)
            for label, name in (
                ("Show its two terms", "show_terms"),
                ("Show error/h", "show_errors"),
            )
        ]
        title = heading(f"Error = {C0}({TAU}) {H} + O({H}²). Does {C0} decay?")
        roles = ["half", "timed", "veiled"]
        plot = LivePlot("coefficient", 190, roles=roles, logy=True, xlabel=TIME_AXIS)
        more = box("toolbar", observable, *switches)
        return self.framed(title, self.caption, plot, self.key, more, self.table, kind=PANEL)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        errors = state.show_errors or not captions.has_coefficient(shown)
        self.plots[0].label_y("|C₀| and |error/h|" if errors else "|C₀|")
        self.plots[0].show(plots.draw_coefficient(shown, state.show_terms, errors))
        self.caption.object = captions.coefficient(shown)
        self.table.object = captions.about_coefficient(shown, errors)
        lines = {"dashed": C0, "solid": f"exact error/{H}"} if errors else {"solid": "exact"}
        terms = {"dotted": "integral term", "dashdot": "start-up term"} if state.show_terms else {}
        guided = not (terms or errors) and plots.gap_guide(shown) is not None
        guide = {"dotted": term("spectral gap")} if guided else {}
        self.legend = lines | terms | guide | _SAMPLES
        self.key.object = key(self.legend)


class ErrorCard(Card[TransientState]):
    figure = "Error against time"
    legend = {"solid": "exact", "dashed": "first-order part"} | _SAMPLES

    def build(self) -> pn.Column:
        title = heading("How far is the histogram from the true one?", measure_choice(self.state))
        plot = LivePlot("error", 190, roles=["half", "timed"], logy=True, xlabel=TIME_AXIS)
        return self.framed(title, self.caption, plot, self.key, self.table, kind=PANEL)

    def update(self) -> None:
        shown, measure = self.state.drawn, self.state.measure
        self.plots[0].label_y(f"{MEASURES[measure]} error")
        self.plots[0].show(plots.draw_against_time(shown, measure))
        self.caption.object = captions.error_against_time(shown, measure) + captions.warnings(shown)
        self.table.object = captions.final_errors(shown, measure)


class WalkerCard(Card[TransientState]):
    needs = ("playhead",)
    _spec: object = None

    def build(self) -> pn.Column:
        self.caption.object = paragraph(
            "Both walkers get the same draws. Euler's spends each in one step. LM's spends half",
            "of it in one step, and the other half in the next.",
        )
        self._view = html(tags=["slow"])
        return self.framed(heading("One walker, step by step"), self.caption, self._view)

    def update(self) -> None:
        if (spec := self.state.drawn.spec) is not self._spec:
            self._view.object, self._spec = steps.slow_view(spec), spec


class OrderCard(Card[TransientState]):
    figure = "Error against h"
    legend = {"solid": "exact"} | SAMPLED_KEY

    def build(self) -> pn.Column:
        plot = LivePlot("order", 340, logy=True, **STEP_AXIS)
        return self.framed(heading("Which order is it?"), self.caption, plot, self.table)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        measure, study = state.measure, shown.orders
        self.plots[0].label_y(f"{MEASURES[measure]} error")
        self.plots[0].tick_x(step_ticks(shown.spec.h))
        if not (shown.complete and len(shown.spec.h) > 1 and study.times.size):
            self.plots[0].show(Drawing())
            self.caption.object, self.table.object = captions.no_orders(shown), ""
            return
        at = shown, study, measure, study.nearest_time(state.time)
        self.plots[0].show(plots.draw_against_h(*at))
        self.caption.object = captions.orders(*at)
        self.table.object = captions.slopes(*at) + captions.comparison_remarks(shown)


def _curves(
    shown: TransientSnapshot, measure: str, terms: bool, errors: bool
) -> dict[str, Drawing]:
    errors = errors or not captions.has_coefficient(shown)
    return {
        "coefficient": plots.draw_coefficient(shown, terms, errors),
        "error": plots.draw_against_time(shown, measure),
    }


class TransientPage(FilmPage[TransientState]):
    name = "Finite time"
    question = f"How fast does {term('LM')}'s first-order error die away?"
    state_type, form = TransientState, _FORM
    rows = (
        {"playhead": Clock},
        {"histogram": DistributionCard},
        {"coefficient": CoefficientCard, "error": ErrorCard},
        {"walker": WalkerCard},
        {"order": OrderCard},
    )
    first_rows, lesson_card = 3, "error"
    from_the_paper = True
    solved_ahead = "h", "sigma"
    live_script = "".join(map(static_file, ("show-plot.js", "notches.js", "drag.js")))
    live_script += static_file("reshape.js").replace("BUMP_WIDTH", str(BUMP_WIDTH))

    def __init__(self, pool: Pool, opening: Opening | None = None, bare: bool = False) -> None:
        super().__init__(pool, opening, bare)
        self.bridge.listen("reshape", self.state.reshape)

    def _describe(self) -> str:
        return captions.setting(self.state.drawn)

    def _primer(self) -> str:
        return steps.formulas(self.state.drawn.spec)

    def _drawing_ahead(self) -> Draw:
        state = self.state
        return partial(
            _curves, measure=state.measure, terms=state.show_terms, errors=state.show_errors
        )

    def _axes_meaning(self) -> object:
        spec = self.state.drawn.spec
        return spec.potential, spec.observable, self.state.measure
