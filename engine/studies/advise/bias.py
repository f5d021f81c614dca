"""The long-time bias from a multilevel run, and the largest step that keeps it in bounds.

For a scheme of order p, the three finest levels fix m(0), c and d in

    m(h) = m(0) − hᵖ (c + d h),

and the bias at each level is m(0) − m(h). This is Richardson extrapolation, done for each replica,
so that their scatter gives Student's interval. Added to it in quadrature is the misfit: how far the
answer moves if d is left out, and only the two finest levels are used.

The bias over hᵖ is nearly linear in h, so its size is convex, and lies under the chords between its
bounds at h = 0 and at the levels. A step size is safe if those chords keep it within the tolerance.
"""

import math
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context
from functools import cached_property

import numpy as np

from ...analysis.estimate import Estimate
from ...analysis.replicated import replicated_mean
from ...model.arrays import Floats
from .multilevel import Tally, block_length

# The first part of a run, in which each level settles on its own law, is left out.
_BURN_IN_SHARE = 1 / 8
FEWEST_STEPS = 16
# The measured order may lie this far below p and above it. The fit has the next term in it, so an
# order up to p + 1 does no harm.
_BELOW, _ABOVE = 0.4, 1.0
# A test is made for every scheme and observable, so each must fail by this many 95% margins.
_MARGINS = 2


@dataclass(frozen=True)
class Averages:
    """Some quantities' averages at the finest level, which tell whether they have mixed."""

    # By quarter of the run, replica and quantity.
    quarters: Floats
    deviation: Floats
    # The time that the quarters cover together.
    time: float


@dataclass(frozen=True)
class Bias:
    """What one multilevel run shows. An array's last index is over the observables."""

    tally: Tally
    order: float

    @property
    def scheme(self) -> str:
        return self.tally.levels.scheme

    @cached_property
    def step_sizes(self) -> Floats:
        return np.array(self.tally.levels.step_sizes)

    @property
    def time(self) -> float:
        return self.tally.steps * float(self.step_sizes[0])

    @cached_property
    def stable(self) -> np.ndarray:
        """By level: whether no replica blew up, there or at a smaller step."""
        return np.cumsum(self.tally.failed[::-1])[::-1] == 0

    @property
    def measured(self) -> bool:
        return bool(self.stable[-3])

    @cached_property
    def errors(self) -> Estimate:
        """Exact minus scheme, by level. It is NaN at a level that is not `stable`."""
        errors = with_misfit(*(fit[:, :1] - self._means for fit in self._fits))
        return errors.scaled(np.where(self.stable & self.measured, 1, np.nan)[:, None])

    def bound(self, h: Floats) -> Floats:
        """The most that the bias can be at each h. It is NaN beyond the largest stable level."""
        sizes = self.step_sizes[::-1]
        first = with_misfit(*(fit[:, 1] for fit in self._fits)).magnitude().high
        scaled = self.errors.magnitude().high[::-1] / (sizes[:, None] / sizes[0]) ** self.order
        nodes = np.vstack([first if self.measured else first * np.nan, scaled])
        chords = [np.interp(h, [0, *sizes], column, right=np.nan) for column in nodes.T]
        return np.transpose(chords) * (h[:, None] / sizes[0]) ** self.order

    def largest_steps(self, tolerance: Floats) -> Floats:
        """For each observable, the h up to which its bias is within the tolerance; or NaN."""
        trials = self.step_sizes[0] * 2 ** (np.arange(-40 * 32, 1) / 32)
        safe = np.logical_and.accumulate(self.bound(trials) <= tolerance).sum(axis=0)
        return np.where(safe, trials[safe - 1], np.nan)

    @cached_property
    def order_refuted(self) -> np.ndarray:
        """Whether the three finest levels' two differences rule out a ratio near 2ᵖ."""
        coarse, fine = np.moveaxis(np.diff(self._means[:, -3:], axis=1), 1, 0)
        least, most = (
            replicated_mean(coarse - 2 ** (self.order + slack) * fine)
            for slack in (-_BELOW, _ABOVE)
        )
        clear = [np.abs(each.value) > _MARGINS * each.margin for each in (least, most)]
        return self.measured & clear[0] & clear[1] & (least.value * most.value > 0)

    @cached_property
    def extrapolated(self) -> Floats:
        """The means at h = 0: with the term d and without it, by replica and observable."""
        return np.array([fit[:, 0] + self.tally.levels.centre for fit in self._fits])

    @cached_property
    def mean(self) -> Estimate:
        """The observables' means at h = 0."""
        return with_misfit(*self.extrapolated)

    @cached_property
    def deviation(self) -> Floats:
        """The observables' standard deviations, at the finest level."""
        squares = self._average(self.tally.squares, self._kept).mean(axis=0)
        return np.sqrt(np.maximum(squares - self._means[:, -1].mean(axis=0) ** 2, 0))

    @cached_property
    def observed(self) -> Averages:
        return self._averages(self.tally.sums[:, -1], self._kept, self.deviation)

    @cached_property
    def watched(self) -> Averages | None:
        """The positions' averages along the watched directions, if most of the run was watched."""
        tally = self.tally
        blocks = self._kept[self._kept * block_length(tally.steps) >= tally.watched_from]
        if 2 * len(blocks) < len(self._kept):
            return None
        mean, square = self._average(tally.watched, blocks).mean(axis=1)
        deviation = np.sqrt(np.maximum(square - mean**2, 0))
        return self._averages(tally.watched[:, 0], blocks, deviation)

    def _averages(self, sums: Floats, blocks: np.ndarray, deviation: Floats) -> Averages:
        quarters = np.array([self._average(sums, part) for part in np.array_split(blocks, 4)])
        return Averages(quarters, deviation, self._steps_in(blocks) * float(self.step_sizes[0]))

    @cached_property
    def _kept(self) -> np.ndarray:
        """The numbers of the time blocks after the burn-in."""
        blocks = len(self.tally.sums)
        return np.arange(math.ceil(_BURN_IN_SHARE * blocks), blocks)

    def _average(self, sums: Floats, blocks: np.ndarray) -> Floats:
        return sums[blocks].sum(axis=0) / self._steps_in(blocks)

    def _steps_in(self, blocks: np.ndarray) -> int:
        length = block_length(self.tally.steps)
        return int(min(self.tally.steps, (blocks[-1] + 1) * length) - blocks[0] * length)

    @cached_property
    def _means(self) -> Floats:
        """The observables' time averages, by replica and level."""
        return self._average(self.tally.sums, self._kept).swapaxes(0, 1)

    @cached_property
    def _fits(self) -> tuple[Floats, Floats]:
        """The fit with the term d, and the fit without it.

        Each has m(0) and then c for every replica, with the finest step size as the unit of h.
        """

        def fit(levels: int) -> Floats:
            h = 2.0 ** np.arange(levels)[::-1]
            terms = np.column_stack([h**0, -(h**self.order), -(h ** (self.order + 1))])
            return np.linalg.inv(terms[:, :levels]) @ self._means[:, -levels:]

        return fit(3), fit(2)


def with_misfit(full: Floats, plain: Floats) -> Estimate:
    """The replicas' mean of the `full` fit, with its margin widened by the gap to `plain`."""
    mean = replicated_mean(full)
    return Estimate.around(mean.value, np.hypot(mean.margin, mean.value - plain.mean(axis=0)))


def rounded_down(value: float, digits: int = 2) -> float:
    return float(Context(digits, ROUND_FLOOR).create_decimal(f"{value:.12g}"))
