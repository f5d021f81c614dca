"""The law of X₀."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .arrays import Floats, Function

NAMED_LAWS = ("gibbs", "uniform")

# A normal law holds under 3e-12 of its mass beyond this many standard deviations.
TAIL_DEVIATIONS = 7.0
# A named law is sampled as a histogram with this many cells.
_CELLS = 2**15


@dataclass(frozen=True)
class Start:
    """A normal law, truncated to the period or to the walls. A point when `sd` is zero."""

    mean: float
    sd: float = 0.0
    # In two dimensions, the mean of the second coordinate.
    y: float | None = None

    @classmethod
    def at(cls, centre: list[float], sd: float = 0.0) -> "Start":
        return cls(centre[0], sd, *centre[1:])

    @property
    def centre(self) -> list[float]:
        return [self.mean] if self.y is None else [self.mean, self.y]

    def span(self, deviations: float = TAIL_DEVIATIONS) -> tuple[float, float]:
        return self.mean - deviations * self.sd, self.mean + deviations * self.sd

    def weight(self, x: Floats) -> Floats:
        """Its density at x, up to a constant factor."""
        return np.exp(-0.5 * ((x - self.mean) / self.sd) ** 2)

    def __str__(self) -> str:
        centre = ",".join(map(repr, self.centre))
        return f"normal:{centre},{self.sd!r}" if self.sd else f"point:{centre}"


@dataclass(frozen=True, kw_only=True)
class NamedStart(Start):
    """In one dimension, a law with `density` over `limits`. `mean` and `sd` are its moments."""

    name: str
    limits: tuple[float, float]
    density: Function = field(compare=False)
    # At the edges of equal cells.
    cumulative: Floats = field(compare=False)

    @classmethod
    def of(cls, name: str, limits: tuple[float, float], density: Function) -> "NamedStart":
        x = limits[0] + (np.arange(_CELLS) + 0.5) * (limits[1] - limits[0]) / _CELLS
        weights = density(x)
        weights = weights / weights.sum()
        mean, cumulative = float(weights @ x), np.append(0, weights.cumsum())
        sd = float(np.sqrt(weights @ (x - mean) ** 2))
        return cls(mean, sd, name=name, limits=limits, density=density, cumulative=cumulative)

    @classmethod
    def gibbs(cls, limits: tuple[float, float], levels: Function) -> "NamedStart":
        """The law with a density in proportion to exp(−`levels`)."""
        return cls.of("gibbs", limits, partial(_boltzmann, levels))

    def span(self, deviations: float = TAIL_DEVIATIONS) -> tuple[float, float]:
        return self.limits

    def weight(self, x: Floats) -> Floats:
        return self.density(x)

    def __str__(self) -> str:
        return self.name


def _boltzmann(levels: Function, x: Floats) -> Floats:
    energies = levels(x)
    return np.exp(energies.min() - energies)
