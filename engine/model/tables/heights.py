"""A table's rows on their grid, as heights above the lowest row.

With the level ℓ = β (V − min V), the height is u = L asinh(ℓ/L). It equals ℓ where paths go, and
grows as log ℓ up a steep core, so a core of 10⁶ kT makes no spline ring in the well beside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..arrays import Floats, Integers

# L, in kT. Paths reach 36 kT, where the height is still within 8% of the level.
COMPRESSION = 50.0
# In kT. A bin with a single count is known to about 1, so no larger scatter is sampling noise.
_LEAST_SCATTER, _MOST_SCATTER = 1e-4, 1.0
# Rows over which the scatter is a median, in one dimension and along each axis of two. One odd
# row spoils seven sixth differences, which must stay a minority.
_NEIGHBOURS = {1: 17, 2: 7}
_MEDIAN_OF_NORMAL = 0.6745


def height_of(levels: Floats) -> Floats:
    return COMPRESSION * np.arcsinh(levels / COMPRESSION)


def level_of(heights: Floats) -> Floats:
    return COMPRESSION * np.sinh(np.clip(heights / COMPRESSION, -700, 700))


def on_grid(positions: Floats, values: Floats) -> tuple[list[Floats], Floats, tuple[Integers, ...]]:
    """The distinct values of each coordinate, `values` on that grid, and each row's node.

    A node that no row gives is NaN.
    """
    axes, nodes = zip(*(np.unique(row, return_inverse=True) for row in positions), strict=True)
    grid = np.full([axis.size for axis in axes], np.nan)
    grid[nodes] = values
    return list(axes), grid, nodes


def nearest_filled(values: Floats) -> Floats:
    """`values`, with each NaN replaced by the nearest number."""
    return values[tuple(ndimage.distance_transform_edt(np.isnan(values), None, False, True))]


def scaled_differences(axis: Floats, values: Floats, order: int) -> Floats:
    """Divided differences along the last index, scaled so that noise keeps its size in them."""
    places = sliding_window_view(axis, order + 1)
    places = (places - places[:, :1]) / np.ptp(places, axis=1, keepdims=True)
    weights = 1 / (places[:, :, None] - places[:, None, :] + np.eye(order + 1)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return (sliding_window_view(values, order + 1, axis=-1) * weights).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Heights:
    """A height for each node of a grid, even or not. An empty node has NaN."""

    axes: tuple[Floats, ...]
    values: Floats
    # The length of each axis's period, or None.
    periods: tuple[float | None, ...]

    @classmethod
    def of(cls, positions: Floats, levels: Floats, periods: Sequence[float | None]) -> Self:
        """A row that lies a whole period after the first repeats it, and is left out."""
        axes, values, _ = on_grid(positions, height_of(levels))
        for index, (axis, period) in enumerate(zip(axes, periods, strict=True)):
            if period:
                inside = axis < axis[0] + period - np.diff(axis).min() / 2
                axes[index], values = axis[inside], values.compress(inside, index)
        return cls(tuple(axes), values, tuple(periods))

    @property
    def spans(self) -> list[tuple[float, float]]:
        return [
            (float(axis[0]), float(axis[0] + period if period else axis[-1]))
            for axis, period in zip(self.axes, self.periods, strict=True)
        ]

    @cached_property
    def scatter(self) -> Floats:
        """The standard deviation of the noise in the heights around each node.

        A sixth divided difference hides a smooth curve and shows the noise, as in Gasser, Sroka
        and Jennen-Steinmetz's estimator, which takes the second.
        """
        along_axes = [self._differences(index) for index in range(len(self.axes))]
        if np.isnan(sizes := np.fmin.reduce(along_axes)).all():
            return np.full(self.values.shape, _LEAST_SCATTER)
        # The lesser of two sizes has a median 0.56 times as large.
        sizes = np.where(
            np.isnan(along_axes).any(axis=0) | (len(along_axes) == 1), sizes, sizes / 0.56
        )
        window = _NEIGHBOURS[len(self.axes)]
        if len(self.axes) == 1:
            window = max(window, sizes.size // 100)
        # A median's window must be odd.
        medians = ndimage.median_filter(nearest_filled(sizes), window | 1, mode="reflect")
        return np.clip(medians / _MEDIAN_OF_NORMAL, _LEAST_SCATTER, _MOST_SCATTER)

    def _differences(self, index: int) -> Floats:
        """Their sizes along one axis, scaled so that noise of size 1 gives a variance of 1."""
        axis, values = self.axes[index], np.moveaxis(self.values, index, -1)
        # A short table would have too few of the sixth.
        order = 6 if axis.size >= 16 else min(4, axis.size - 1)
        sizes = np.abs(scaled_differences(axis, values, order))
        margins = [(0, 0)] * (values.ndim - 1) + [(order // 2, order - order // 2)]
        return np.moveaxis(np.pad(sizes, margins, "symmetric"), -1, index)
