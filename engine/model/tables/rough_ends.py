"""Finds and smooths noise in the last rows of a table, which a simulation has sampled least.

A spline magnifies that noise into its slope and curvature at the end, and those set how V goes on.
A path that steps past the end would be flung back, perhaps over a barrier.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats
from .heights import scaled_differences
from .regression import Basis, Regression, evaluated

# In kT: no path reaches an end that is higher.
_HIGHEST_REACHED = 20.0
# In kT: a row below the first is in a well, and one above the second is in a tail.
_WELL, _TAIL = 1.0, 4.0
# The order of the differences that show noise, and so the rows that one rough row spoils.
_ORDER = 6
_FEWEST_ROWS, _MOST_SHARE, _MOST_PIECES = 20, 0.25, 128
# In kT: the scatter of rows that are taken to be exact, and of a bin with a single count.
_EXACT, _MOST_SCATTER = 1e-4, 1.0


def rough_rows(x: Floats, levels: Floats) -> int:
    """How many of the first rows are noisy. They are in order from the end inward."""
    if x.size < _FEWEST_ROWS or levels[:3].min() > _HIGHEST_REACHED:
        return 0
    most = int(_MOST_SHARE * x.size)
    x, levels = x[: most + 2 * _ORDER + 2], levels[: most + 2 * _ORDER + 2]
    sixth, second = (np.abs(scaled_differences(x, levels, order)) for order in (_ORDER, 2))
    # Smooth rows have differences that fall with their order. The scaled sixth of a lone odd row
    # at the end is 0.08 of its second.
    rough = sixth > 0.04 * sliding_window_view(second, _ORDER - 1).max(axis=1) + _EXACT / 30
    if not rough[:3].any():
        return 0
    calm = ~sliding_window_view(rough, _ORDER).any(axis=1)
    # Where every row is noisy, all but the tails are left for the user's own smoothing.
    most, lowest = (min(int(calm.argmax()), most), _WELL) if calm.any() else (most, _TAIL)
    return max(int(np.append(levels[:most] > lowest, False).argmin()), 3)


def smoothed(x: Floats, levels: Floats, count: int) -> Floats:
    """The first `count` values of βV, from a regression that goes on from the rows inside them."""
    size = count + max(count, 2 * _ORDER)
    x, levels = np.abs(x[:size] - x[0]), levels[:size]
    sixth = scaled_differences(x, levels, _ORDER)
    inner = max(float(np.sqrt(np.mean(sixth[count:] ** 2))), _EXACT)
    # The last row has only a thirtieth of the weight in the first difference.
    outer = max(2 * float(np.sqrt(np.mean(sixth[:count] ** 2))), 20 * abs(sixth[0]) / count, inner)
    scatter = np.minimum(np.where(np.arange(x.size) < count, outer, inner), _MOST_SCATTER)
    bases = [Basis((0.0, float(x[-1])), min(x.size, _MOST_PIECES), False)]
    coefficients = Regression(bases, [x], levels, scatter).coefficients()
    return evaluated(bases, coefficients, [x[:count]])
