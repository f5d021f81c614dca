"""The box page's cards and controls."""

from functools import partial
from pathlib import Path

import numpy as np
import panel as pn

from weakerror.engine.studies.particles.pairs import PAIR_POTENTIALS
from weakerror.engine.studies.particles.spec import (
    BASELINE_SCHEME,
    COUPLED,
    INDEPENDENT,
    PARTICLE_SCHEMES,
)

from ...components import controls
from ...components.cards import Card, StepSizeBar, heading
from ...components.controls import Field, Form
from ...components.page import Page
from ...components.plots.live import LivePlot
from ...components.plots.style import BOUND_KEY, INTERVAL_KEY, SAMPLED_KEY, look
from ...components.plots.sweeps import STEP_AXIS, step_ticks
from ...components.text import H, html, notes_of, term
from ...components.widgets import choice, link
from . import captions, plots
from .film import BoxFilm
from .state import ParticleState

_FORM = Form(
    PARTICLE_SCHEMES,
    {
        "potential": Field(
            tooltip="The energy of two particles. Morse's well has the same place and depth.",
            options={pair.label: name for name, pair in PAIR_POTENTIALS.items()},
        ),
        "method": Field(
            tooltip="Coupled windows share their noise with a finer run, and so resolve far "
            "smaller errors. Independent long runs also see what builds up slowly.",
            options={"Coupled windows": COUPLED, "Independent long runs": INDEPENDENT},
        ),
        "particles": Field(slider=(8, 200, 4)),
        "box": Field(slider=(4.0, 12.0, 0.25)),
        "beta": Field(slider=(1.0, 20.0, 0.5)),
        "h": controls.FIRST_STEP,
        **controls.SWEEP_FIELDS,
    },
    potential=None,
)
_TEMPERATURE = term(
    "temperature", "The configurational temperature ⟨|∇V|²⟩/⟨ΔV⟩, which should be exactly 1/β."
)


class BoxCard(Card[ParticleState]):
    def build(self) -> pn.Column:
        self._film, self._progress = BoxFilm(), html()
        return self.framed(heading("The box"), self._progress, self._film.view, self.caption)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        assert shown.box
        point = shown.sweep.points[state.inspected_scheme, state.h] if shown.sweep else None
        if point and not np.isfinite(point.film[-1]).all():
            point = point.baseline
        frames, name = (point.film, point.scheme) if point else (shown.box.film, BASELINE_SCHEME)
        self._film.show(frames, shown.spec.system, look(name).colour)
        self._progress.object = captions.progress(shown)
        self.caption.object = captions.filmed(shown, point, state.inspected_scheme)


class DistanceCard(Card[ParticleState]):
    figure, stacked = "g(r), and each scheme's error in it", True
    legend = {"band": "reference − scheme, with 95% confidence band; each on its own scale"}

    def build(self) -> pn.Column:
        small = partial(LivePlot, toolbar=None)
        rdf = small("rdf", 90, xaxis=None, yticks=3, ylabel="g(r)")
        # Its lanes carry their own scales, so its one tick is out of sight.
        errors = small("difference", 235, yticks=(-1,), xlabel="distance r", ylabel="error in g(r)")
        title = heading(f"Where is the radial distribution {captions.G} wrong?")
        return self.framed(title, self.caption, rdf, errors, self.key)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        self.plots[0].show(plots.draw_rdf(shown.spec, shown.sweep, state.h))
        self.plots[1].show(plots.draw_lanes(shown.spec, shown.sweep, state.h))
        self.caption.object = captions.distances(shown)


class TemperatureCard(Card[ParticleState]):
    figure = "Temperature error against h"
    legend = INTERVAL_KEY | {"bound": BOUND_KEY["bound"]}

    def build(self) -> pn.Column:
        title = heading(f"Error in the {_TEMPERATURE} against {H}")
        plot = LivePlot("temperature", 320, ylabel="|relative error|", logy=True, **STEP_AXIS)
        return self.framed(title, self.caption, plot, self.key, self.table)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        self.plots[0].tick_x(step_ticks(shown.spec.h))
        self.plots[0].show(plots.draw_temperature(shown.spec, shown.sweep, state.h))
        self.caption.object = captions.temperature(shown, state.h)
        self.table.object = captions.temperature_table(shown, state.h)


class RadialCard(Card[ParticleState]):
    figure = "Error in g(r)"
    legend = SAMPLED_KEY

    def build(self) -> pn.Column:
        axis = link(choice("Horizontal axis", {"h": False, "Forces": True}), self.state, "by_cost")
        title = heading(f"Error in {captions.G}", axis)
        plot = LivePlot("radial", 320, ylabel="L2 error", logy=True, **STEP_AXIS)
        return self.framed(title, self.caption, plot, self.key, self.table)

    def update(self) -> None:
        state, shown = self.state, self.state.drawn
        plot, spec = self.plots[0], shown.spec
        if state.by_cost:
            plot.label_x("force evaluations per unit of time")
            plot.tick_x(plots.force_ticks(spec))
            plot.show(plots.draw_cost(spec, shown.sweep))
        else:
            plot.label_x("step size h")
            plot.tick_x(step_ticks(spec.h))
            plot.show(plots.draw_l2(spec, shown.sweep, state.h))
        self.caption.object = captions.radial(shown, state.h)
        self.table.object = captions.radial_table(shown, state.h) + notes_of("warning", shown.notes)


class ParticlePage(Page[ParticleState]):
    name = "Particles"
    question = "Which scheme gets a box of particles right?"
    state_type, form = ParticleState, _FORM
    from_the_paper = True
    script = Path(__file__).with_name("film.js").read_text(encoding="utf-8")
    rows = (
        {"box": BoxCard, "distances": DistanceCard},
        {"step-size": StepSizeBar},
        {"error": RadialCard, "temperature": TemperatureCard},
    )

    def _describe(self) -> str:
        shown = self.state.drawn
        return captions.setting(shown) + captions.headline(shown, self.state.h)

    def _axes_meaning(self) -> object:
        return self.state.drawn.spec.potential, self.state.by_cost
