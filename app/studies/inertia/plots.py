"""The errors against h and against γ."""

from collections.abc import Iterable

import numpy as np

from weakerror.engine.analysis.fits import Sweep
from weakerror.engine.studies.inertia.points import TEMPERATURE, error_of
from weakerror.engine.studies.inertia.work import LIMITS, InertiaSnapshot
from weakerror.engine.studies.stationary.points import Point

from ...components import wording
from ...components.plots.drawing import Drawing, Limits, log_limits
from ...components.plots.style import look
from ...components.plots.sweeps import draw_noise_floor, mark_unstable, with_room_for_unstable

# An overdamped limit is drawn as a pale, wide track, so that it shows under a curve.
_TRACK_OPACITY, _TRACK_WIDTH = "40", 9
# A scheme with no error has only sampled bounds, which lie above these and must be in view.
_NOISE_LEVELS = {"l2": 1e-5, "kl": 1e-8, TEMPERATURE: 1e-4}
# As shares of the frame: the room for the curves' names, and the height of one.
_NAMES_WIDTH, _NAME_HEIGHT = 0.22, 0.055


def draw_errors(snapshot: InertiaSnapshot, measure: str, chosen: float | None) -> Drawing:
    spec, exact, sampled = snapshot.spec, snapshot.exact.values(), snapshot.sampled.values()
    limits = {} if measure == TEMPERATURE else _limits_of(snapshot)
    tracks = {name: snapshot.against_h(snapshot.limits.values(), name, measure) for name in limits}
    sweeps = {word: snapshot.against_h(exact, word, measure) for word in spec.scheme}
    points: list[Point] = [*exact, *sampled]
    low, high = _heights([*sweeps.values(), *tracks.values()], measure)
    if any(each.errors.value.size and not each.errors.resolved.any() for each in sweeps.values()):
        low = min(low, _NOISE_LEVELS[measure])
    drawing = Drawing(_widths(spec.h), with_room_for_unstable((low, high), points), log_y=True)
    if measure != TEMPERATURE:
        draw_noise_floor(drawing, spec.h, [(point.h, point.error(measure)) for point in sampled])
    drawing.cursor(chosen)
    for name, track in tracks.items():
        _draw_track(drawing, name, track)
    for word in reversed(spec.scheme):
        drawing.exact(sweeps[word].step_sizes, sweeps[word].errors, look(word).colour)
        marked = snapshot.against_h(sampled, word, measure) if sampled else sweeps[word]
        _draw_marks(drawing, word, marked, "h", every=bool(sampled) or len(spec.h) == 1)
    mark_unstable(drawing, points)
    _name_ends(drawing, sweeps | tracks)
    return drawing


def draw_frictions(
    snapshot: InertiaSnapshot, measure: str, h: float, gammas: Iterable[float]
) -> Drawing:
    """The error against γ. The axis spans `gammas`, even those that are not yet solved."""
    spec, sweeps = snapshot.spec, {}
    for word in spec.scheme:
        points = snapshot.against_gamma(word, h)
        errors = [error_of(point, measure)[0] for point in points]
        sweeps[word] = Sweep.of([point.splitting.gamma for point in points], errors)
    frictions = sorted([spec.gamma, *spec.gammas, *gammas])
    ends, tracks = [frictions[0], frictions[-1]], {}
    for name in () if measure == TEMPERATURE else _limits_of(snapshot):
        if limit := snapshot.limits.get((name, h)):
            tracks[name] = Sweep.of(ends, [limit.error(measure)[0]] * 2)
    heights = _heights([*sweeps.values(), *tracks.values()], measure)
    drawing = Drawing(_widths(ends), heights, log_y=True)
    drawing.cursor(spec.gamma)
    for name, track in tracks.items():
        _draw_track(drawing, name, track)
    for word in reversed(spec.scheme):
        drawing.exact(sweeps[word].step_sizes, sweeps[word].errors, look(word).colour)
        _draw_marks(drawing, word, sweeps[word], "γ", every=False)
    _name_ends(drawing, sweeps | tracks)
    return drawing


def _limits_of(snapshot: InertiaSnapshot) -> list[str]:
    """The overdamped schemes that these splittings tend to. BAOA shares BAOAB's limit."""
    words = {"BAOAB" if word == "BAOA" else word for word in snapshot.spec.scheme}
    return [name for word, name in LIMITS.items() if word in words]


def _widths(values: Iterable[float]) -> Limits:
    least, *_, most = sorted([*values] * 2)
    ratio = max(most / least, 1.2)
    return least / ratio**0.04, most * ratio ** (1.6 * _NAMES_WIDTH)


def _heights(sweeps: Iterable[Sweep], measure: str) -> Limits:
    return log_limits([sweep.errors for sweep in sweeps], *((4, 14) if measure == "kl" else (2, 7)))


def _draw_track(drawing: Drawing, name: str, sweep: Sweep) -> None:
    heights = np.where(sweep.errors.resolved, sweep.errors.value, np.nan)
    drawing.line(sweep.step_sizes, heights, look(name).colour + _TRACK_OPACITY, width=_TRACK_WIDTH)


def _draw_marks(drawing: Drawing, word: str, sweep: Sweep, x_name: str, every: bool) -> None:
    """Mark the upper bounds, and if `every` is set, the resolved errors with their bars."""
    for index, x in enumerate(sweep.step_sizes):
        error, where = sweep.errors[[index]], f"{x_name} = {x:.3g}"
        if not error.resolved[0]:
            note = f"{word}, {where}: below {wording.number(error.high[0])}"
            drawing.mark(x, error.high[0], look(word), note, bound=True)
        elif every:
            drawing.measured(x, error, look(word), where)


def _name_ends(drawing: Drawing, sweeps: dict[str, Sweep]) -> None:
    """Each name goes in the margin, level with its curve's end.

    A scheme with no error to draw is named at the foot of the plot, with its bound.
    """
    (left, right), (low, high), ends = drawing.x, drawing.y, []
    margin = right / (right / left) ** _NAMES_WIDTH
    for name, sweep in sweeps.items():
        if (sharp := np.flatnonzero(sweep.errors.resolved)).size:
            ends.append((margin, sweep.errors.value[sharp[-1]], look(name)))
        elif (bound := np.fmax.reduce(sweep.errors.high, initial=0)) and bound < low:
            text = f"{look(name).label}: below {wording.number(bound)}"
            drawing.label_along([right, right], [low, high], text, look(name).colour)
    drawing.name_lines(ends, "left", _NAME_HEIGHT)
