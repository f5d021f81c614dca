"""The race to the target, a missed crossing, and the relative errors against h."""

import numpy as np

from weakerror.engine.analysis.fits import NO_SWEEP
from weakerror.engine.model.arrays import Integers
from weakerror.engine.model.landscape import Interval, overlap
from weakerror.engine.model.physical import LENGTH
from weakerror.engine.studies.kinetics import sde
from weakerror.engine.studies.kinetics.points import sweep_of
from weakerror.engine.studies.kinetics.work import KineticsSnapshot

from ...components.dynamics import unit_of
from ...components.plots.drawing import Drawing, log_limits
from ...components.plots.film import Film
from ...components.plots.style import INK, POTENTIAL, TOO_MUCH, look
from ...components.plots.sweeps import draw_sweep, mark_unstable, order_frame

NAMES = {
    sde.PASSAGE: "Passage time",
    sde.UPPER: "Chance of the upper target",
    sde.LOWER: "Chance of the lower target",
    sde.RATE: "Relaxation rate",
    sde.DIFFUSION: "Effective diffusion",
    sde.VELOCITY: "Velocity",
}
_BUTTONS = "Passage", "Upper", "Lower", "Rate", "Diffusion", "Velocity"
SHORT_NAMES = dict(zip(NAMES, _BUTTONS, strict=True))
_TARGET_WIDTH = 4
# As shares of the frame's width, on a phone: one letter of a name, and the most that names take.
_LETTER, _MOST_FOR_NAMES = 0.03, 0.45


def draw_errors(snapshot: KineticsSnapshot, quantity: str) -> Drawing:
    spec, solved = snapshot.spec, snapshot.solved_points.values()
    sizes = [snapshot.best_sweep(name, quantity).errors for name in spec.scheme]
    limits, of_passages = log_limits(sizes, 4), quantity in (sde.PASSAGE, *sde.EXITS)
    drawing = order_frame(spec.h, limits, 1, (0.5, 1) if of_passages else (1, 2))
    for name in spec.scheme:
        sampled = sweep_of(snapshot.sampled_points.values(), name, quantity)
        # A bound far above every line says nothing, and the frame would hide it anyway.
        shown = sampled if (sampled.errors.value < limits[1]).any() else NO_SWEEP
        draw_sweep(drawing, name, sweep_of(solved, name, quantity), shown)
    mark_unstable(drawing, [point for point in solved if point.is_unstable_for(quantity)])
    return drawing


def race_span(snapshot: KineticsSnapshot) -> Interval:
    spec, ends = snapshot.spec, snapshot.spec.reached_targets
    places = ends if spec.problem.periodic_domain and ends else [*spec.problem.window, *ends]
    margin = np.ptp(places) / 20
    return overlap((min(places) - margin, max(places) + margin), spec.problem.dynamics.bounds)


def film_race(snapshot: KineticsSnapshot, frames: Integers) -> Film:
    """Each scheme has a band of lanes, and each walker a lane, in front of the potential."""
    spec, animation, (low, high) = snapshot.spec, snapshot.animation, race_span(snapshot)
    # The names have a margin of their own, beyond a target, where no walker goes.
    share = min(_LETTER * (2 + max(len(look(name).label) for name in spec.scheme)), _MOST_FOR_NAMES)
    margin, on_the_left = (high - low) * share / (1 - share), spec.inside and spec.inside[1] > high
    frame = (low - margin, high) if on_the_left else (low - (high - low) / 100, high + margin)
    film, x = Film(frame, (0, 1), snapshot.times[frames]), np.linspace(low, high, 161)
    with np.errstate(all="ignore"):
        levels = spec.problem.beta * spec.problem.potential.energy(x)
        levels = levels - np.nanmin(levels)
    places = [spec.start.mean, *spec.reached_targets]
    top = 1.4 * np.nanmax(levels[(x >= min(places)) & (x <= max(places))], initial=2)
    film.line(x, np.minimum(0.04 + levels / top, 2), POTENTIAL, width=3)
    for target in spec.reached_targets:
        film.line([target, target], [0, 1], TOO_MUCH, width=_TARGET_WIDTH)
    band, note = 1 / len(spec.scheme), "A walker at x = {x}" + unit_of(spec, LENGTH)
    end, side = (frame[0], "left") if on_the_left else (frame[1], "right")
    for place, (name, positions) in enumerate(animation.positions.items() if animation else ()):
        lanes = 1 - band * (place + np.linspace(0.12, 0.88, positions.shape[1]))
        film.moving_marks(positions[frames], lanes, look(name), note, 0.8)
        film.label(end, max(1 - band * (place + 0.7), 0), look(name).label, side, look(name).colour)
    return film


def draw_missed_crossing(snapshot: KineticsSnapshot) -> Drawing:
    if not ((animation := snapshot.animation) and animation.close_up.size):
        return Drawing()
    path, h = animation.close_up, max(snapshot.spec.h)
    times, target = np.arange(path.size) * h / animation.substeps, animation.close_up_target
    margin, beyond = np.ptp(path) / 8, np.sign(target - path[0]) * (path - target) > 0
    drawing = Drawing((-h / 8, times[-1] + h / 8), (path.min() - margin, path.max() + margin))
    drawing.area(times, np.where(beyond, path, np.nan), target, TOO_MUCH, 0.35)
    drawing.line(drawing.x, [target, target], TOO_MUCH, width=2.5)
    drawing.line(times, path, INK, width=1.2)
    seen, style = slice(None, None, animation.substeps), look("euler")
    drawing.line(times[seen], path[seen], style.colour, "dashed")
    for time, x in zip(times[seen], path[seen], strict=True):
        drawing.mark(time, x, style, f"A step ends at x = {x:.3g}{unit_of(snapshot.spec, LENGTH)}")
    return drawing
