"""Error against h: its guides of order one and two, its noise floor and its unstable steps."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from weakerror.engine.analysis.fits import Sweep
from weakerror.engine.analysis.quadratic import SampledError
from weakerror.engine.model.rounding import round_significant
from weakerror.engine.specs.study import Fields
from weakerror.engine.studies.notes import Placed

from .drawing import Drawing, Limits
from .style import INK, look

STEP_AXIS: Fields = {"xlabel": "step size h", "xticks": (1, 2), "logx": True}
# The height of a row of crosses, as a share of the axis.
_ROW = 0.04


def order_frame(
    step_sizes: Sequence[float],
    limits: Limits,
    power: int,
    orders: Sequence[float] = (1, 2),
    margin: float = 0.04,
) -> Drawing:
    """Log-log axes with their guides. `power` is 2 for KL, which is a squared error.

    `margin` is the room on the right, as a share of the sweep's width.
    """
    smallest, largest = min(step_sizes), max(step_sizes)
    width = max(largest / smallest, 1.2)
    drawing = Drawing((smallest / width**0.04, largest * width**margin), limits, log_y=True)
    ends = np.array([smallest, largest])
    for order in orders if largest > smallest else ():
        guide = 1.3 * limits[0] * (ends / smallest) ** (order * power)
        drawing.line(ends, guide, INK, "dotted", 1.5)
        drawing.label_along(ends[::-1], guide[::-1], f"slope {order * power:g}".replace("0.5", "½"))
    return drawing


def draw_sweep(
    drawing: Drawing, scheme: str, exact: Sweep, sampled: Sweep, x_name: str = "h"
) -> None:
    style, resolved = look(scheme), sampled.errors.excludes_zero
    drawing.exact(exact.step_sizes, exact.errors, style.colour)
    intervals = sampled.errors.magnitude()[resolved]
    drawing.bars(sampled.step_sizes[resolved], intervals.low, intervals.high, style.colour)
    drawing.samples(sampled.step_sizes, sampled.errors, style, x_name)


def step_ticks(step_sizes: Sequence[float]) -> list[float]:
    """Up to seven: the step sizes if they are round, and otherwise round numbers among them."""
    ticks, low, high = sorted(step_sizes), min(step_sizes), max(step_sizes)
    if len(ticks) > 7 or any(round_significant(h, 2) != h for h in ticks):
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for leads in ((1,), (1, 2, 5), (1, 1.5, 2, 3, 4, 5, 6, 8), np.arange(2, 20) / 2):
            rounded = [float(f"{lead}e{power}") for power in powers for lead in leads]
            if len(inside := [tick for tick in rounded if low <= tick <= high]) > 2:
                return inside[:: -(-len(inside) // 7)]
    return [round_significant(h, 3) for h in ticks[:: -(-len(ticks) // 7)]]


def mark_unstable(
    drawing: Drawing,
    points: Sequence[Placed],
    place: Callable[[str, float], float] = lambda _, h: h,
) -> None:
    """Each unstable scheme gets a row of crosses along the top."""
    unstable = dict.fromkeys((point.scheme, point.h) for point in points if not point.stable)
    rows, (low, high) = sorted({name for name, _ in unstable}), drawing.y

    def height(row: float) -> float:
        return high * (low / high) ** (_ROW * row)

    for name, h in unstable:
        note = f"{look(name).label}, h = {h:.3g}: unstable"
        drawing.cross(place(name, h), height(1 + rows.index(name)), look(name).colour, note)
    if unstable:
        first = min(place(*key) for key in unstable)
        # Beside the first cross if there is room on its left, and otherwise below it.
        depth = 0 if first**2 > drawing.x[0] * drawing.x[1] else len(rows) + 5
        drawing.label_along([first, drawing.x[0]], [high, height(depth)], "unstable")


def draw_noise_floor(
    drawing: Drawing, step_sizes: Sequence[float], errors: Sequence[tuple[float, SampledError]]
) -> None:
    """Shade the errors that no scheme's samples could resolve. `errors` has (h, error) pairs."""
    floors = [[error.noise[0] for at, error in errors if at == h] for h in sorted(step_sizes)]
    drawing.noise(sorted(step_sizes), [np.fmin.reduce(row, initial=np.nan) for row in floors])


def with_room_for_unstable(limits: Limits, points: Iterable[Placed]) -> Limits:
    """A log axis's limits, raised by a row of crosses for each scheme that is ever unstable."""
    (low, high), rows = limits, len({point.scheme for point in points if not point.stable})
    return low, high * (high / low) ** (_ROW * rows)
