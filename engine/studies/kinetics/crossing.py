"""The rules by which a path counts as having reached a target.

Looking only at the ends of steps misses excursions between them, which makes a passage too long by
a term in √h. Two corrections remove that term.

- `bridge` also stops a step from x to x′ with the chance exp(−2 (b − x)(b − x′)/σ²h) that a
  Brownian bridge between them touches the target b (Mannella, Phys. Lett. A 254, 1999).
- `shift` moves the target nearer by c σ√h, where c is the mean overshoot of the scheme's steps
  (Gobet and Menozzi, Stochastic Process. Appl. 120, 2010).
"""

from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Floats
from ...model.lamperti import for_scheme
from ...model.landscape import Interval
from ...model.problem import Problem
from ...schemes import Scheme
from .absorbing import on_the_line


@dataclass(frozen=True)
class AbsorbedChain:
    """A scheme's Markov chain with absorbing boundaries at the two ends of `inside`.

    `problem` and `inside` are in the scheme's own coordinate, with any period unrolled. With
    `bridge`, a step may also be absorbed between its ends.
    """

    problem: Problem
    scheme: Scheme
    h: float
    inside: Interval
    bridge: bool

    @classmethod
    def of(
        cls,
        problem: Problem,
        scheme: Scheme,
        h: float,
        inside: Interval,
        bridge: bool,
        shift: float,
    ) -> "AbsorbedChain":
        """Build the chain, with each target moved inwards by `shift` noise standard deviations."""
        own = for_scheme(on_the_line(problem, inside), scheme)
        ends = np.array(inside)
        finite, coordinate = np.isfinite(ends), own.dynamics.coordinate
        if coordinate:
            ends[finite] = coordinate.from_x(ends[finite])
        absorbed = cls(own, scheme, h, inside, bridge)
        ends[finite] += shift * absorbed.noise_sd(ends[finite]) * np.array([1, -1])[finite]
        return replace(absorbed, inside=(float(ends[0]), float(ends[1])))

    def noise_sd(self, x: Floats) -> Floats:
        """The standard deviation of a step's noise from x."""
        diffusion = self.problem.dynamics.diffusion
        amplitude = diffusion.amplitude(x) if diffusion else 0 * x + 1
        return self.problem.increment_sd(self.h) * amplitude

    def side(self, x: Floats) -> Floats:
        """0 inside, and −1 or 1 at or past the lower or the upper target."""
        return (x >= self.inside[1]) * 1.0 - (x <= self.inside[0])

    def survival(self, before: Floats, after: Floats) -> Floats:
        """The chance that a step between these positions has not reached a target."""
        chance = 1 - np.abs(self.side(after))
        for end in filter(np.isfinite, self.inside if self.bridge else ()):
            exponent = -2 * (end - before) * (end - after) / self.noise_sd(before) ** 2
            chance = chance * -np.expm1(np.where(chance != 0, exponent, 0))
        return chance

    def exits(self, before: Floats, after: Floats) -> tuple[Floats, Floats]:
        """The chances that a step has reached the lower and the upper target first.

        A bridge that touches both counts as half for each.
        """
        side, touches = self.side(after), list[Floats]()
        for end, past in zip(self.inside, (side < 0, side > 0), strict=True):
            touch = past * 1.0
            if self.bridge and np.isfinite(end):
                exponent = -2 * (end - before) * (end - after) / self.noise_sd(before) ** 2
                touch = touch + np.exp(np.where(side == 0, exponent, -np.inf))
            touches.append(np.nan_to_num(touch))
        lower, upper = touches
        return lower * (1 - upper / 2), upper * (1 - lower / 2)
