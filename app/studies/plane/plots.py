"""A two-dimensional problem: walkers on contours, and the signed error."""

from functools import lru_cache

import numpy as np
from contourpy import contour_generator
from scipy.special import ndtri

from weakerror.engine.analysis.estimate import Z95
from weakerror.engine.model.arrays import Floats, Integers
from weakerror.engine.model.landscape import mesh
from weakerror.engine.model.problem import Problem
from weakerror.engine.studies.plane.work import PlaneSnapshot

from ...components.plots.film import Film
from ...components.plots.style import INK, TOO_LITTLE, TOO_MUCH, look

# The arms of the start's cross, as a share of the frame.
_CROSS = 0.025
_CONTOUR_POINTS = 81
# Above the minimum, in units of 1/β.
_CONTOUR_ENERGIES = np.array([0.25, 0.6, 1, 1.5, 2.2, 3, 4, 5.5, 7, 9])


@lru_cache(32)
def _contours(problem: Problem) -> Floats:
    """The contours of V as one line, broken by NaN."""
    shape = _CONTOUR_POINTS, _CONTOUR_POINTS
    points = mesh([axis.window for axis in problem.axes], _CONTOUR_POINTS)
    energy = np.minimum(problem.potential.energy(points), 1e30).reshape(shape)
    tracer = contour_generator(*points.reshape(2, *shape), energy, line_type="Separate")
    unit = min(1 / problem.beta, np.ptp(energy) / _CONTOUR_ENERGIES[-1] * 0.95)
    pieces = [
        line for rise in _CONTOUR_ENERGIES for line in tracer.lines(energy.min() + unit * rise)
    ]
    gap = np.full((1, 2), np.nan)
    return np.concatenate([gap, *(part for piece in pieces for part in (piece, gap))]).T


def _landscape(snapshot: PlaneSnapshot, frames: Integers) -> Film:
    problem = snapshot.spec.problem
    film = Film(problem.window, problem.axes[1].window, snapshot.times[frames])
    x, y = _contours(problem)
    film.line(x, y, INK, width=0.8)
    return film


def film_walkers(snapshot: PlaneSnapshot, scheme: str, frames: Integers) -> Film:
    film, walkers = _landscape(snapshot, frames), snapshot.walkers[scheme][frames]
    film.moving_marks(walkers[:, 0], walkers[:, 1], look(scheme), "A walker at {x}, {y}")
    x, y = snapshot.spec.start.centre
    for slant in (1, -1):
        across, up = (np.array([-1, 1]) * _CROSS * np.ptp(span) for span in (film.x, film.y))
        film.line(x + across, y + slant * up, INK, width=3.5)
    return film


def significant_errors(
    snapshot: PlaneSnapshot, scheme: str, frames: Integers | None
) -> Floats | None:
    """Exact minus scheme by bin, in each frame or in the long run; zero where it may be noise."""
    key, errors = (scheme, snapshot.h), None
    if frames is not None and key in snapshot.sampled:
        curve = snapshot.sampled[key]
        errors, accuracy = curve.bin_errors[frames], curve.accuracy[frames, None]
    elif frames is None and (point := snapshot.long.sampled.get(key)) and point.measurable:
        errors, accuracy = point.bin_errors(), np.asarray(point.target.accuracy)
    if errors is None:
        return None
    # Wider than 95%, so that noise colours any of the bins only one time in twenty.
    widening = ndtri(1 - 0.025 / errors.value.shape[-1]) / Z95
    reach = np.where(errors.value > 0, errors.value - errors.low, errors.high - errors.value)
    return np.where(np.abs(errors.value) > widening * reach + accuracy, errors.value, 0.0)


def film_errors(snapshot: PlaneSnapshot, frames: Integers, errors: Floats | None) -> Film:
    film, (across, up) = _landscape(snapshot, frames), snapshot.spec.problem.axes
    if errors is not None and errors.any():
        # The root keeps a small error visible beside the film's largest.
        shades = 0.1 + 0.85 * np.sqrt(np.abs(errors) / np.abs(errors).max())
        for colour, shown in ((TOO_LITTLE, errors > 0), (TOO_MUCH, errors < 0)):
            cells = np.flatnonzero(np.atleast_2d(shown).any(axis=0))
            i, j = np.divmod(cells, up.bins)
            x, y = across.edges[np.array([i, i + 1])], up.edges[np.array([j, j + 1])]
            film.moving_cells(x, y, colour, (shown * shades)[..., cells])
    return film
