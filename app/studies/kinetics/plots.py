"""The race to the target, a missed crossing, and the relative errors against h."""

import numpy as np

from weakerror.engine.analysis.fits import NO_SWEEP
from weakerror.engine.model.arrays import Integers
from weakerror.engine.model.landscape import Interval, overlap
from weakerror.engine.studies.kinetics.points import sweep_of
from weakerror.engine.studies.kinetics.sde import DIFFUSION, PASSAGE, RATE, VELOCITY
from weakerror.engine.studies.kinetics.work import KineticsSnapshot

from ...components.plots.drawing import Drawing, log_limits
from ...components.plots.film import Film
from ...components.plots.style import INK, POTENTIAL, TOO_MUCH, look
from ...components.plots.sweeps import draw_sweep, mark_unstable, order_frame

NAMES = {
    PASSAGE: "Passage time",
    RATE: "Relaxation rate",
    DIFFUSION: "Effective diffusion",
    VELOCITY: "Velocity",
}
SHORT_NAMES = {PASSAGE: "Passage", RATE: "Rate", DIFFUSION: "Diffusion", VELOCITY: "Velocity"}
_TARGET_WIDTH = 4


def measurable(snapshot: KineticsSnapshot) -> list[str]:
    """The quantities that have a relative error, with the passage time first."""
    return [q for q in NAMES if q in snapshot.exact and snapshot.exact[q].excludes_zero[0]]


def draw_errors(snapshot: KineticsSnapshot, quantity: str) -> Drawing:
    spec, solved = snapshot.spec, list(snapshot.solved_points.values())
    exact = {name: sweep_of(solved, name, quantity) for name in spec.scheme}
    sampled = {
        name: sweep_of(snapshot.sampled_points.values(), name, quantity) for name in spec.scheme
    }
    sizes = [(exact[n] if exact[n].step_sizes.size else sampled[n]).errors for n in spec.scheme]
    limits = log_limits(sizes, 4)
    drawing = order_frame(spec.h, limits, 1, (0.5, 1) if quantity == PASSAGE else (1, 2))
    for name in spec.scheme:
        # A bound far above every line says nothing, and the frame would hide it anyway.
        shown = sampled[name] if (sampled[name].errors.value < limits[1]).any() else NO_SWEEP
        draw_sweep(drawing, name, exact[name], shown)
    mark_unstable(drawing, solved)
    return drawing


def race_span(snapshot: KineticsSnapshot) -> Interval:
    spec = snapshot.spec
    ends = [end for end in spec.inside or () if np.isfinite(end)]
    span = spec.problem.window
    if spec.problem.periodic_domain and ends:
        span = ends[0], ends[-1]
    low, high = min([span[0], *ends]), max([span[1], *ends])
    return overlap(
        (low - (high - low) / 20, high + (high - low) / 20), spec.problem.dynamics.bounds
    )


def film_race(snapshot: KineticsSnapshot, frames: Integers) -> Film:
    """Each scheme has a band of lanes, and each walker a lane, in front of the potential."""
    spec, race, span = snapshot.spec, snapshot.race, race_span(snapshot)
    film, x = Film(span, (0, 1), snapshot.times[frames]), np.linspace(*span, 161)
    with np.errstate(all="ignore"):
        levels = spec.problem.beta * spec.problem.potential.energy(x)
        levels = levels - np.nanmin(levels)
    marks = [spec.start.mean, *(end for end in spec.inside or () if np.isfinite(end))]
    between = levels[(x >= min(marks)) & (x <= max(marks))]
    top = 1.4 * max(np.nanmax(between, initial=0), 2)
    film.line(x, np.minimum(0.04 + levels / top, 2), POTENTIAL, width=3)
    for target in marks[1:]:
        film.line([target, target], [0, 1], TOO_MUCH, width=_TARGET_WIDTH)
    # The names go to the side that the walkers are further from. A circle has a target at each.
    left, right = (spec.problem.periodic_domain and spec.inside) or span
    end, side = (left, "left") if spec.start.mean > np.mean(span) else (right, "right")
    band = 1 / len(spec.scheme)
    for place, (name, positions) in enumerate(race.positions.items() if race else ()):
        lanes = 1 - band * (place + np.linspace(0.12, 0.88, positions.shape[1]))
        film.moving_marks(positions[frames], lanes, look(name), "A walker at x = {x}", 0.8)
        film.label(end, 1 - band * (place + 0.6), f" {look(name).label} ", side, look(name).colour)
    return film


def draw_missed_crossing(snapshot: KineticsSnapshot) -> Drawing:
    race, inside = snapshot.race, snapshot.spec.inside
    if not (race and inside and race.close_up.size):
        return Drawing()
    path, h = race.close_up, max(snapshot.spec.h)
    times, target = (
        np.arange(path.size) * h / race.substeps,
        min(inside, key=lambda end: abs(end - path[0])),
    )
    margin, beyond = np.ptp(path) / 8, np.sign(target - path[0]) * (path - target) > 0
    drawing = Drawing((-h / 8, times[-1] + h / 8), (path.min() - margin, path.max() + margin))
    drawing.area(times, np.where(beyond, path, np.nan), target, TOO_MUCH, 0.35)
    drawing.line(drawing.x, [target, target], TOO_MUCH, width=2.5)
    drawing.line(times, path, INK, width=1.2)
    seen, style = slice(None, None, race.substeps), look("euler")
    drawing.line(times[seen], path[seen], style.colour, "dashed")
    for time, x in zip(times[seen], path[seen], strict=True):
        drawing.mark(time, x, style, f"The end of a step, at x = {x:.3g}")
    return drawing
