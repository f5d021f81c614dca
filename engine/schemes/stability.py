"""The step size beyond which a scheme explodes on V = x²/2."""

import math

import numpy as np

from ..model.rounding import round_significant
from .base import Scheme
from .implicit import solve

_STEP_SIZES = [*np.geomspace(1e-3, 1e3, 145).tolist(), 1e4, 1e5, 1e6]
# Far enough out for the noise, or any bounded term, not to count.
_FAR = np.array([-1e6, 1e6])


def stability_limit(scheme: Scheme, sigma: float) -> float:
    """The largest stable h. It is infinite if every h is stable, and zero if no small one is."""

    def contracts(h: float) -> bool:
        with np.errstate(all="ignore"):
            moved = scheme.move(_FAR, np.negative, scheme.constants(h, sigma), [0 * _FAR], solve)
            return bool(abs(moved[1] - moved[0]) < np.ptp(_FAR) * (1 - 1e-14))

    if scheme.log_acceptance:
        # A Metropolis test refuses the moves that would explode.
        return math.inf
    first = next((n for n, h in enumerate(_STEP_SIZES) if not contracts(h)), None)
    if first is None:
        return math.inf
    if first == 0:
        return 0.0
    low, high = _STEP_SIZES[first - 1 : first + 1]
    while high - low > 1e-11 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if contracts(middle) else (low, middle)
    return round_significant(high, 9)
