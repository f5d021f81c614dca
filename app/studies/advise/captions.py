"""The advice page's sentences, each computed from what is drawn."""

import math
from dataclasses import replace
from html import escape, unescape

import numpy as np

from weakerror.engine.studies.advise.findings import STABILITY
from weakerror.engine.studies.advise.mixing import has_mixed
from weakerror.engine.studies.advise.multilevel import FILM_COORDINATES

from ...components import wording
from ...components.comparisons import fall, multiples
from ...components.text import C0, TAU, H, notes_of, paragraph, quiet, scheme_name, table, term
from .plots import c0_of
from .report import HEADINGS, cells_for
from .state import AdviceState

BIAS = term("bias", "The exact long-time mean minus the scheme's.")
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
    return escape(spec.gallery_entry.meanings.get(name, name) if spec.gallery_entry else name)


def bias_axis(state: AdviceState) -> str:
    # Bokeh and matplotlib would read a pair of dollar signs as maths.
    return f"|bias| in {unescape(observed(state)).replace('$', '＄')}"


def setting(state: AdviceState) -> str:
    spec, size = state.drawn.spec, state.drawn.spec.system.size
    what = (
        spec.gallery_entry.summary if spec.gallery_entry else f"your own system, {spec.system.name}"
    )
    what, noun = escape(what[0].upper() + what[1:]), "coordinates" if size > 1 else "coordinate"
    return quiet(f"{what}: {size:,} {noun}, at {term('β')} = {spec.beta:.4g}.")


def headline(state: AdviceState) -> str:
    shown, tolerance = state.drawn, state.drawn_tolerance
    advice = shown.advice(tolerance)
    if not (best := shown.best(advice, tolerance)):
        waiting = state.snapshot.phase.busy or len(shown.biases) < len(shown.spec.multilevel_runs)
        return paragraph("Waiting for the first samples." if waiting else "No step size is safe.")
    costs = {name: each.forces_per_time for name, each in advice.items() if math.isfinite(each.h)}
    allowed, others, edge = wording.number(tolerance[state.column]), multiples(costs, best), ""
    if advice[best].limited_by == STABILITY:
        edge = ", the largest that was tried below its stability limit"
    return paragraph(
        f"To keep the {BIAS} in {observed(state)} within {allowed},",
        f"<b>use</b> {scheme_name(best)} <b>with {H} = {advice[best].h:g}</b>{edge}.",
        "This holds only with the mobility that was learnt." if shown.spec.learns_mobility else "",
        "" if has_mixed(shown) else "The run has not mixed yet, so this is only a guess.",
        f"Its cost in forces is the least: {others} as large." if others else "",
    )


def remarks(state: AdviceState) -> str:
    """The notes, for the tolerance that is drawn."""
    spec = replace(state.drawn.spec, tolerance=tuple(state.drawn_tolerance))
    return notes_of("quiet", replace(state.drawn, spec=spec).notes)


def advice_table(state: AdviceState) -> str:
    rows = [
        [scheme_name(name), *(escape(c.partition(" in ")[0]) for c in cells_for(each))]
        for name, each in state.drawn.advice(state.drawn_tolerance).items()
    ]
    return table(HEADINGS, rows)


def picture(state: AdviceState) -> str:
    spec = state.drawn.spec
    own = "beads" if spec.system.shape[1:] in ((2,), (3,)) else "dots"
    return spec.gallery_entry.picture if spec.gallery_entry else own


def system(state: AdviceState) -> str:
    warm_up = state.drawn.warm_up
    assert warm_up
    return paragraph(
        f"One of {state.drawn.spec.replicas} replicas{_PICTURES[picture(state)]}.",
        "The largest curvature along their paths is",
        f"{wording.number(warm_up.curvature, 3)}, which sets each scheme's stability limit.",
    )


def decay(state: AdviceState) -> str:
    shown, parts = state.drawn, []
    paths = {name: each.paths for name, each in shown.decays.items() if each.paths}
    for name in paths:
        size = c0_of(shown, name, state.column).magnitude()
        if not np.isfinite(size.high).all():
            news = "is unknown, as a path blew up"
        elif fold := fall(size, sampled=True):
            news = f"falls {fold} from its peak"
        else:
            news = f"ends {'at ' if size.low[-1] else ''}{wording.interval(size[-1])}"
        parts.append(f"{scheme_name(name)}'s {C0} {news}")
    if not parts:
        return paragraph(
            f"{C0} is the first-order part of the error at the time {TAU}. It is drawn for schemes",
            "of first order, such as Euler and LM, once their coupled paths come in.",
        )
    return paragraph(
        f"{wording.series(parts)}. {C0} is the first-order part of the error in {observed(state)},",
        f"from at least {min(paths.values()):,} coupled paths.",
    )
