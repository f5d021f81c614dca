"""The phase plane: a map of the signed error, and walkers on it."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from contourpy import contour_generator

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.landscape import Interval, thermal_box
from weakerror.engine.model.problem import Problem
from weakerror.engine.model.starts import NamedStart
from weakerror.engine.studies.inertia.points import InertialPoint
from weakerror.engine.studies.inertia.splitting import Splitting

from ...components.plots.drawing import Drawing, Limits, compact
from ...components.plots.film import Film
from ...components.plots.style import INK, TOO_LITTLE, TOO_MUCH, look

WALKERS, WALKER_STEPS = 14, 60
# The map's extent: in speed over the thermal speed, and in energy over kT.
_FASTEST, _HIGHEST = 3.6, 6.5
_POINTS = 73
# The map is a shade darker past each of these shares of the largest error.
_SHADES, _OPACITY = (0.03, 0.1, 0.25, 0.45, 0.7), 0.2
_ORBITS = (0.5, 1.5, 3.0, 5.0)
# The solver's error in one bin says little about a density, so the map must clear it by far.
_OVER_SOLVER_ERROR = 30


@lru_cache(32)
def _span(problem: Problem) -> Interval:
    box = not problem.periodic_domain and thermal_box(
        problem.potential.energy, 1, _HIGHEST / problem.beta
    )
    return box[0] if box else problem.computational_domain


def _thermal_momentum(splitting: Splitting) -> float:
    return math.sqrt(splitting.mass / splitting.problem.beta)


def _mesh(problem: Problem) -> tuple[Floats, Floats]:
    u = np.linspace(-_FASTEST, _FASTEST, _POINTS)[:, None]
    q = np.linspace(*_span(problem), 2 * _POINTS)
    return q + 0 * u, u + 0 * q


def _levels(problem: Problem) -> Floats:
    """β times the energy above the least, on the mesh."""
    q, u = _mesh(problem)
    with np.errstate(all="ignore"):
        energy = np.nan_to_num(problem.beta * problem.potential.energy(q), nan=np.inf)
    return np.minimum(energy - energy.min(), 1e6) + u**2 / 2


def density_errors(point: InertialPoint) -> Floats | None:
    """Exact minus scheme on the mesh, as shares of the Gibbs density's peak. None if unresolved."""
    if not point.stable:
        return None
    problem, law = point.splitting.problem, point.law
    q, u = _mesh(problem)
    peak = 1 / (np.exp(-_levels(problem)).sum() * (q[0, 1] - q[0, 0]) * (u[1, 0] - u[0, 0]))
    errors = law.density_error(problem, q, u) / peak
    resolved = point.l2.resolved[0] or point.temperature.resolved[0]
    return errors if resolved and np.abs(errors).max() > _OVER_SOLVER_ERROR * law.accuracy else None


def draw_plane(point: InertialPoint) -> Drawing:
    drawing = Drawing(*_frame(point.splitting))
    _draw_map(drawing, point.splitting, point)
    return drawing


def film_times(h: float) -> Floats:
    return np.linspace(0, h * (WALKER_STEPS - 1), WALKER_STEPS)


def film_plane(splitting: Splitting, point: InertialPoint | None, seed: int) -> Film:
    film = Film(*_frame(splitting), film_times(splitting.h))
    _draw_map(film, splitting, point)
    q, p = _walkers(splitting, seed)
    # A scheme's own colour could be lost on the map's.
    style = replace(look(splitting.word), colour=INK)
    film.moving_marks(q, p, style, "A walker at q = {x}, p = {y}", 1.2)
    return film


def _frame(splitting: Splitting) -> tuple[Limits, Limits]:
    fastest = _FASTEST * _thermal_momentum(splitting)
    return _span(splitting.problem), (-fastest, fastest)


def _draw_map(drawing: Drawing, splitting: Splitting, point: InertialPoint | None) -> None:
    (q, u), momentum = _mesh(problem := splitting.problem), _thermal_momentum(splitting)
    if point and (errors := density_errors(point)) is not None:
        for sign, colour in ((1, TOO_LITTLE), (-1, TOO_MUCH)):
            shares = sign * errors / np.abs(errors).max()
            tracer = contour_generator(q, momentum * u, shares, fill_type="OuterOffset")
            for shade in _SHADES:
                for points, offsets in zip(*tracer.filled(shade, 2), strict=True):
                    _fill(drawing, points, offsets, colour)
    tracer = contour_generator(q, momentum * u, _levels(problem), line_type="Separate")
    for line in (line for level in _ORBITS for line in tracer.lines(level)):
        x, y = np.transpose(line)
        drawing.line(x, y, INK + "80", width=0.8)


def _fill(drawing: Drawing, points: Floats, offsets: np.ndarray, colour: str) -> None:
    """Fill a region with holes as one outline, which goes to each hole and back the same way."""
    outer, *holes = np.split(points, offsets[1:-1])
    x, y = np.concatenate([outer, *(part for hole in holes for part in (hole, outer[:1]))]).T
    drawing.add("areas", compact(x), compact(y), colour, _OPACITY)


@lru_cache(64)
def _walkers(splitting: Splitting, seed: int) -> Floats:
    """q and p by step and walker, from the Gibbs law. NaN once rejected. They feed no estimate."""
    problem, generator = splitting.problem, np.random.default_rng(seed)
    gibbs = NamedStart.gibbs(_span(problem), problem.dynamics.levels)
    edges = np.linspace(*gibbs.limits, gibbs.cumulative.size)
    q = np.interp((np.arange(WALKERS) + 0.5) / WALKERS, gibbs.cumulative, edges)
    stepper, force, rows = splitting.stepper, problem.potential.force, []
    with np.errstate(all="ignore"):
        state = stepper.start(force, q, (), generator)
        for _ in range(WALKER_STEPS):
            noise = list(generator.normal(0, stepper.increment_sd, (stepper.noises, WALKERS)))
            q, u = stepper.position(state, noise), stepper.momentum(state)
            rows.append((problem.axes[0].wrap(q), u * _thermal_momentum(splitting)))
            state = stepper.step(force, state, noise).state
    return np.array(rows).swapaxes(0, 1)
