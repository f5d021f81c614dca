"""The moving pictures: walkers with their histogram, and the error in each bin."""

import numpy as np

from weakerror.engine.model.arrays import Floats, Integers
from weakerror.engine.studies.transient.reshaping import energy_at
from weakerror.engine.studies.transient.work import TransientSnapshot

from ...components.plots.drawing import stairs
from ...components.plots.film import Film
from ...components.plots.style import INK, POTENTIAL, look
from .reshaping import EnergyAxis

_CURVE_POINTS = 161
_MOST_MARKED_BINS = 60
# The axes are fixed, and ignore this first share of the film, where a narrow start would dominate.
_OPENING = 0.04


def film_walkers(
    snapshot: TransientSnapshot, scheme: str, frames: Integers, axis: EnergyAxis
) -> Film:
    assert snapshot.reference
    problem, key, style = snapshot.spec.problem, (scheme, snapshot.h), look(scheme)
    x = np.linspace(*problem.window, _CURVE_POINTS)
    density = snapshot.reference.density(frames, x)
    # A scheme with no exact law has its sampled histogram alone.
    heights = np.full((frames.size, problem.bins), np.nan)
    if key in snapshot.exact:
        heights = snapshot.exact[key].probabilities[frames] / problem.bin_width
    top = 1.1 * max(_largest(density), _largest(heights))
    film = Film(problem.window, (0, top), snapshot.times[frames])

    if key in snapshot.sampled:
        edges, seen = stairs(problem.edges, snapshot.sampled[key].probabilities[frames])
        film.moving_area(edges, 0 * edges, seen / problem.bin_width, style.colour, 0.28)
    film.moving_line(*stairs(problem.edges, heights), style.colour, width=1)
    film.moving_line(x, density, INK)
    if snapshot.gibbs is not None:
        film.line(np.linspace(*problem.window, snapshot.gibbs.size), snapshot.gibbs, INK, "dotted")

    def height(at: Floats) -> Floats:
        return top * np.minimum((energy_at(problem, at) - axis.foot) / axis.span, 2)

    with np.errstate(all="ignore"):
        film.line(x, height(x), POTENTIAL, width=3)
        if scheme in snapshot.walkers:
            walkers = snapshot.walkers[scheme][frames]
            film.moving_marks(walkers, height(walkers), style, "A walker at x = {x}")
    return film


def film_bin_errors(snapshot: TransientSnapshot, frames: Integers) -> Film:
    problem, curves = snapshot.spec.problem, snapshot.exact_at(snapshot.h)
    centres = problem.edges[:-1] + problem.bin_width / 2
    exact = {}
    for curve in curves:
        errors = curve.reference.probabilities - curve.probabilities
        # What the solver cannot tell from its own error is left out.
        reliable = curve.l2.resolved | (curve.accuracy < 1e-6)
        exact[curve.scheme] = np.where(reliable[:, None], errors, np.nan)[frames]
    sampled = [c for c in snapshot.sampled_at(snapshot.h) if c.scheme not in exact]
    sizes = [*exact.values(), *(curve.bin_errors.value[frames] for curve in sampled)]
    extent = 1.1 * max(map(_largest, sizes), default=1e-2)
    film = Film(problem.window, (-extent, extent), snapshot.times[frames])
    film.line(problem.window, [0, 0], INK, width=1)

    for name in snapshot.spec.scheme:
        style = look(name)
        if name in exact:
            film.moving_line(centres, exact[name], style.colour, width=1)
        if (theory := snapshot.theory.get(name)) and theory.bins.any():
            film.moving_line(centres, snapshot.h * theory.bins[frames], style.colour, "dashed", 2.5)
        if samples := snapshot.sampled.get((name, snapshot.h)):
            seen = samples.bin_errors[frames]
            film.moving_area(centres, seen.low, seen.high, style.colour, 0.22)
            if problem.bins <= _MOST_MARKED_BINS:
                note = style.label + ", the bin at x = {x}: {y} ± {margin}"
                film.moving_marks(centres, seen.value, style, note, 0.8, margin=seen.margin)
    return film


def _largest(values: Floats) -> float:
    later = values[int(_OPENING * len(values)) :]
    return float(np.fmax.reduce(np.abs(later).ravel(), initial=1e-9))
