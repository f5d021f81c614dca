"""The confidence interval for a squared error that was measured through sampling noise.

A squared error measured from samples is the true one, θ, plus a term linear in the noise and a
quadratic one. We remove the quadratic term's mean, match the first three cumulants of what remains
to a chi-square law, and invert the test: the interval holds every θ under which the observation
lies within the central 95%. Unlike ± two standard errors, that holds near θ = 0, where the question
"is there any bias?" is decided. The chi-square quantiles are those of Wilson and Hilferty (1931).
"""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats
from .estimate import Z95, Estimate

# Bisection narrows the bracket 2,000 times, and linear interpolation does the rest.
_BISECTIONS = 11


@dataclass(frozen=True)
class SampledError(Estimate):
    """A sampled error's size, with its confidence interval and its noise floor."""

    # The estimate that noise alone exceeds one time in forty. Smaller ones are only bounds.
    noise: Floats

    def widened(self, margin: Floats | float) -> "SampledError":
        """With a systematic error of up to `margin` allowed for."""
        low = np.maximum(self.low - margin, 0)
        return SampledError(self.value, low, self.high + margin, self.noise + margin)


ABSENT = SampledError(*np.full((4, 1), np.nan))


@dataclass(frozen=True)
class QuadraticNoise:
    """The law of ‖b + e‖² − E‖e‖² about θ = ‖b‖², for normal noise e with covariance S."""

    trace2: Floats  # tr S²
    trace3: Floats  # tr S³
    # These two may have a row for the lower limit, and one for the upper.
    along: Floats  # uᵀSu, with u the direction of b
    along2: Floats  # uᵀS²u

    def quantile(self, theta: Floats, z: Floats | float) -> Floats:
        """The quantile at the normal score z, by the Wilson-Hilferty approximation."""
        variance = 2 * self.trace2 + 4 * theta * self.along
        third = 8 * self.trace3 + 24 * theta * self.along2
        freedom = 8 * variance * (variance / third) ** 2
        width = 2 / (9 * freedom)
        cube = np.maximum(1 - width + z * np.sqrt(width), 0) ** 3
        return theta + third / (4 * variance) * freedom * (cube - 1)

    def invert(self, observed: Floats, level: Floats | float = Z95) -> SampledError:
        """The confidence interval for θ, given the `observed` squared error.

        `level` is the normal law's 97.5% point, or Student's if the noise is estimated.
        """
        # A negative estimate counts as zero, or a lucky run would claim a bound it cannot see.
        value = np.maximum(observed, 0)
        z = np.array([[1], [-1]]) * level
        below = np.zeros((2, value.size))
        noise = self.quantile(below, level)[0]
        above = below + np.sqrt(value + noise) + 3 * level * np.sqrt(self.along) + np.sqrt(noise)
        for _ in range(_BISECTIONS):
            middle = (below + above) / 2
            too_large = self.quantile(middle**2, z) > value
            below = np.where(too_large, below, middle)
            above = np.where(too_large, middle, above)
        # The quantile is straight in what is left, unless it has no root above zero.
        under, over = (self.quantile(end**2, z) - value for end in (below, above))
        share = np.divide(-under, over - under, out=0 * under, where=(under < 0) & (over > 0))
        low, high = below**2 + share * (above**2 - below**2)
        return SampledError(value, low, high, noise)
