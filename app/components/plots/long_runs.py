"""What every plot of long runs' errors against h has: a noise floor, and room for instability."""

from collections.abc import Iterable, Sequence

import numpy as np

from weakerror.engine.analysis.quadratic import SampledError
from weakerror.engine.studies.notes import Placed

from .drawing import Drawing, Limits
from .sweeps import ROW


def draw_noise_floor(
    drawing: Drawing, step_sizes: Sequence[float], errors: Sequence[tuple[float, SampledError]]
) -> None:
    """Shade the errors that no scheme's samples could resolve. Each of `errors` is under its h."""
    floors = [[error.noise[0] for at, error in errors if at == h] for h in sorted(step_sizes)]
    drawing.noise(sorted(step_sizes), [np.fmin.reduce(row, initial=np.nan) for row in floors])


def with_room_for_unstable(limits: Limits, points: Iterable[Placed]) -> Limits:
    """A log axis's limits, raised by a row of crosses for each scheme that is ever unstable."""
    (low, high), rows = limits, len({point.scheme for point in points if not point.stable})
    return low, high * (high / low) ** (ROW * rows)
