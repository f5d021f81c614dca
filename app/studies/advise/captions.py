"""The advice page's sentences, each computed from what is drawn."""

import math
from html import escape

import numpy as np

from weakerror.engine.studies.advise.findings import STABILITY
from weakerror.engine.studies.advise.ladder import FILM_COORDINATES

from ...components import wording
from ...components.text import C0, TAU, H, paragraph, scheme_name, table, term
from .plots import c0_of
from .report import HEADINGS, cells_for
from .state import AdviceState

BIAS = term("bias", "The exact long-time mean minus the scheme's.")
# C0 has fallen if it ends under this share of its peak, and has stayed if over the next.
_FALLEN, _STAYED = 1 / 3, 1 / 2
_PICTURES = {
    "chain": "",
    "beads": f", with a bead for each row of x, up to {FILM_COORDINATES} coordinates",
    "cells": ": a disc’s area is a displacement, and its colour the sign",
    "arrows": ", with a pointer for each angle",
    "dots": f", with a stem for each coordinate, up to {FILM_COORDINATES}",
}


def observed(state: AdviceState) -> str:
    spec = state.drawn.spec
    name = spec.system.names[state.column]
    return escape(spec.exhibit.meanings.get(name, name) if spec.exhibit else name)


def setting(state: AdviceState) -> str:
    spec, size = state.drawn.spec, state.drawn.spec.system.size
    what = spec.exhibit.summary if spec.exhibit else f"your own system, {spec.system.name}"
    return (
        f'<p class="quiet">{escape(what[0].upper() + what[1:])}: {size:,} '
        f"coordinate{'s' * (size > 1)}, at {term('β')} = {spec.beta:.4g}.</p>"
    )


def headline(state: AdviceState) -> str:
    shown, tolerance = state.drawn, state.drawn_tolerance
    advice = shown.advice(tolerance)
    if not (best := shown.best(advice, tolerance)):
        waiting = state.snapshot.phase.busy or len(shown.biases) < len(shown.spec.ladders)
        return paragraph("Waiting for the first samples." if waiting else "No step size is safe.")
    costs = {
        name: each.forces_per_time / advice[best].forces_per_time for name, each in advice.items()
    }
    others = [
        f"{scheme_name(name)} takes "
        + ("about as many" if cost < 1.05 else f"{wording.number(cost)} times as many")
        for name, cost in costs.items()
        if name != best and math.isfinite(cost)
    ]
    edge = ", the largest that was tried below its stability limit"
    allowed = wording.number(tolerance[state.column])
    return paragraph(
        f"To keep the {BIAS} in {observed(state)} within {allowed},",
        f"<b>use</b> {scheme_name(best)} <b>with {H} = {advice[best].h:g}</b>"
        f"{edge * (advice[best].limited_by == STABILITY)}.",
        f"It takes the fewest forces: {wording.series(others)}." if others else "",
    )


def advice_table(state: AdviceState) -> str:
    rows = [
        [scheme_name(name), *(escape(c.partition(" in ")[0]) for c in cells_for(each))]
        for name, each in state.drawn.advice(state.drawn_tolerance).items()
    ]
    return table(HEADINGS, rows)


def picture(state: AdviceState) -> str:
    spec = state.drawn.spec
    own = "beads" if spec.system.shape[1:] in ((2,), (3,)) else "dots"
    return spec.exhibit.picture if spec.exhibit else own


def system(state: AdviceState) -> str:
    survey = state.drawn.survey
    assert survey
    return paragraph(
        f"One of {state.drawn.spec.replicas} replicas{_PICTURES[picture(state)]}.",
        "The largest curvature along their paths is",
        f"{wording.number(survey.curvature, 3)}, which sets each scheme's stability limit.",
    )


def decay(state: AdviceState) -> str:
    shown, sentences = state.drawn, []
    for name, found in shown.decays.items():
        size = c0_of(shown, name, state.column).magnitude()
        if not found.paths:
            continue
        peak, end = size.low.max(), size[-1]
        if not np.isfinite(size.high).all():
            news = "is unknown, as a path blew up"
        elif not peak:
            news = "is not resolved yet"
        elif end.high < _FALLEN * peak:
            news = f"falls at least {math.floor(peak / end.high):,}-fold"
        elif end.low > _STAYED * peak:
            news = f"stays, at {wording.interval(end)}"
        else:
            news = f"ends {'at ' * bool(end.low)}{wording.interval(end)}"
        sentences.append(f"{scheme_name(name)}’s {news}")
    if not sentences:
        return paragraph(
            f"{C0} is the first-order part of the error at the time {TAU}. It is drawn for schemes",
            "of first order, such as Euler and LM, once their coupled paths come in.",
        )
    paths = min(found.paths for found in shown.decays.values() if found.paths)
    return paragraph(
        f"{C0} is the first-order part of the error in {observed(state)}, from at least",
        f"{paths:,} coupled paths. {wording.series(sentences)}.",
    )
