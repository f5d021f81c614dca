"""A value with its confidence interval, or with bounds on its numerical error."""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats

# The 97.5% point of the normal law.
Z95 = 1.959963984540054


@dataclass(frozen=True)
class Estimate:
    """Values with 95% confidence intervals if sampled, or with the solver's error if exact.

    A value that could not be found is NaN.
    """

    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def around(cls, value: Floats, margin: Floats) -> "Estimate":
        return cls(value, value - margin, value + margin)

    @property
    def margin(self) -> Floats:
        return np.maximum(self.high - self.value, self.value - self.low)

    @property
    def excludes_zero(self) -> np.ndarray:
        return (self.low > 0) | (self.high < 0)

    @property
    def resolved(self) -> np.ndarray:
        """Where the value is known to within half its size, so that its logarithm can be fitted."""
        return self.excludes_zero & (self.high - self.low < np.abs(self.value))

    def magnitude(self) -> "Estimate":
        """The absolute value, with the interval that follows for it."""
        ends = np.abs([self.low, self.high])
        low = np.where(self.excludes_zero, ends.min(axis=0), 0 * self.value)
        return Estimate(np.abs(self.value), low, ends.max(axis=0))

    def scaled(self, factor: Floats | float) -> "Estimate":
        return Estimate(self.value * factor, self.low * factor, self.high * factor)

    def __getitem__(self, index: int | np.integer | slice | list[int] | np.ndarray) -> "Estimate":
        return Estimate(self.value[index], self.low[index], self.high[index])
