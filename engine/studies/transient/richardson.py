"""C0 from a scheme's sampled errors at h and h/2, by Richardson extrapolation.

e(h) = error/h is C0 + C1 h + …, and C1 does not decay. 2 e(h/2) − e(h) leaves only a term in h²
(Talay and Tubaro, 1990).
"""

from dataclasses import dataclass

import numpy as np

from ...analysis.estimate import Estimate
from ...exact.coefficient import Coefficient
from ...model.arrays import Floats
from .curves import Curve, ExactCurve, SampledCurve

# The extrapolation holds where what it leaves is less than this share of C0.
MOST_REMAINDER = 0.2


@dataclass(frozen=True)
class SampledCoefficient:
    whole: SampledCurve
    half: SampledCurve
    # The same two curves' exact laws, which say how good the extrapolation is.
    exact: tuple[ExactCurve, ExactCurve]

    def at(self, times: Floats) -> Estimate:
        """The estimate of C0 at these times. The two runs are independent, but share the SDE's
        mean.
        """
        whole, half = (on_times(times, c, c.mean_error) for c in (self.whole, self.half))
        solver = np.interp(times, self.whole.times, self.whole.reference.mean_accuracy)
        margin = np.hypot(4 * half.margin, whole.margin) + 3 * solver
        return Estimate.around(4 * half.value - whole.value, margin).scaled(1 / self.whole.h)

    def holds(self, theory: Coefficient) -> np.ndarray:
        """At each of the theory's times, whether the h² term is within `MOST_REMAINDER` of C0."""
        whole, half = (on_times(theory.times, c, c.observable_error) for c in self.exact)
        extrapolated = Estimate.around(4 * half.value - whole.value, 4 * half.margin + whole.margin)
        extrapolated = extrapolated.scaled(1 / self.whole.h)
        remainder = np.abs(extrapolated.value - theory.c0) - extrapolated.margin
        return theory.size(theory.c0).resolved & (remainder <= MOST_REMAINDER * np.abs(theory.c0))


def on_times(times: Floats, curve: Curve, values: Estimate) -> Estimate:
    """A curve's values at these times; NaN at those that it does not record."""
    matches = np.isclose(times[:, None], curve.times, rtol=2e-9, atol=0)
    return values[matches.argmax(axis=1)].scaled(np.where(matches.any(axis=1), 1, np.nan))
