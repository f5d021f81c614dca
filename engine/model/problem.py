"""The SDE being solved, and where it is watched."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..schemes import Scheme, implicit
from .arrays import Floats, Function
from .dynamics import Dynamics
from .landscape import LINE, Interval, mesh, overlap
from .markov import MarkovChain, folded_off
from .observables import Observable
from .potentials import Potential
from .starts import Start
from .units import ORDINARY_VALUES, Units, unit_of

_LEAST_DAMPING = 1e-4


@dataclass(frozen=True)
class Axis:
    """One coordinate, periodic or on the whole line, with its start and its histogram's bins."""

    start: Start
    window: Interval
    bins: int
    # The period, or an interval of the line that the SDE leaves with negligible probability.
    computational_domain: Interval
    periodic: bool
    # Reflecting walls confine the paths to this interval.
    bounds: Interval = LINE
    # The bins' edges, if a change of coordinate has made them uneven.
    uneven_edges: tuple[float, ...] = ()

    @property
    def start_limits(self) -> Interval:
        """What a normal start is truncated to."""
        return (self.periodic_domain or self.bounds) if self.start.sd else LINE

    @property
    def start_span(self) -> Interval:
        """The interval that holds all of the start, to rounding."""
        return overlap(self.start.span(), self.start_limits)

    @property
    def periodic_domain(self) -> Interval | None:
        return self.computational_domain if self.periodic else None

    @property
    def edges(self) -> Floats:
        return np.array(self.uneven_edges or np.linspace(*self.window, self.bins + 1))

    @property
    def bin_width(self) -> float:
        return (self.window[1] - self.window[0]) / self.bins

    def wrap(self, x: Floats) -> Floats:
        low, high = self.computational_domain
        return low + (x - low) % (high - low) if self.periodic else x


@dataclass(frozen=True)
class Problem:
    """A dynamics from a start, with a histogram's window and an observable.

    In two dimensions a position has x and y along its first index, and bins run by y within x.
    """

    dynamics: Dynamics
    axes: tuple[Axis, ...]
    observable: Observable

    @property
    def potential(self) -> Potential:
        return self.dynamics.potential

    @property
    def sigma(self) -> float:
        return self.dynamics.sigma

    @property
    def beta(self) -> float:
        return self.dynamics.beta

    @property
    def smooth(self) -> bool:
        """Whether neither V nor D has a kink."""
        diffusion = self.dynamics.diffusion
        return self.potential.smooth and (not diffusion or diffusion.smooth)

    @property
    def amplitudes(self) -> tuple[float, float]:
        """The least and the greatest noise where paths usually go, as multiples of σ."""
        return self.dynamics.diffusion.amplitudes if self.dynamics.diffusion else (1, 1)

    @property
    def planar(self) -> bool:
        return len(self.axes) == 2

    @property
    def bins(self) -> int:
        return math.prod(axis.bins for axis in self.axes)

    @property
    def units(self) -> Units:
        return self.potential.units

    @property
    def observable_unit(self) -> float:
        sizes = np.abs(self.observable.value(mesh([axis.window for axis in self.axes], 41)))
        return unit_of(float(sizes.mean()), ORDINARY_VALUES)

    def increment_sd(self, h: float) -> float:
        return self.sigma * math.sqrt(h)

    def step_map(
        self,
        scheme: Scheme,
        h: float,
        force: Function | None = None,
        check: Callable[[], None] = lambda: None,
        fold: Function | None = None,
    ) -> Callable[..., Floats]:
        """Takes states and their increments to the next states, before any wall folds those.

        An implicit solve calls `check`. `fold` replaces the walls' own.
        """
        constants, force = scheme.constants(h, self.sigma), force or self.potential.force
        solve = partial(implicit.solve, axes=len(self.axes), check=check)
        chain, walls = MarkovChain.of(self.dynamics, scheme), self.dynamics.walls

        def step(states: Floats, *increments: Floats) -> Floats:
            start = scheme.position(states, increments[0]) if scheme.lookahead else states
            within = folded_off(start, fold or walls.fold) if walls else None
            return chain.moved(states, force, constants, increments, solve, within)

        return step

    def safe_ranges(self, scheme: Scheme, h: float) -> list[Interval]:
        """Where a path must stay, or be rejected as exploding (the paper's Remark 3.1)."""
        return [self._safe_range(axis, scheme, h) for axis in range(len(self.axes))]

    def _safe_range(self, axis: int, scheme: Scheme, h: float) -> Interval:
        if self.axes[axis].periodic:
            return -math.inf, math.inf
        (low, high), increment = self.axes[axis].computational_domain, self.increment_sd(h)
        increment *= self.amplitudes[1]

        def landings(margin: float) -> tuple[float, float]:
            """The factor by which a step flips this range, and its response to the noise."""
            x = np.array([[sum(each.computational_domain) / 2] * 4 for each in self.axes])
            x[axis, :2], increments = (low - margin, high + margin), np.array([0, 0, 0, increment])
            with np.errstate(all="ignore"):
                y = self.step_map(scheme, h)(x if self.planar else x[0], increments)
            left, right, still, incremented = np.atleast_2d(y)[axis].tolist()
            return (left - right) / (high - low + 2 * margin), abs(incremented - still)

        swing, push = landings(margin := (high - low) / 2 + 8 * increment)
        # Near its stability limit a step swings from side to side, far out, yet never explodes.
        if 0 < swing < 1 - 1e-9 and not scheme.log_acceptance:
            wide = 9 * push / math.sqrt(max(1 - swing**2, _LEAST_DAMPING))
            margin = wide if wide > margin and landings(wide)[0] < 1 else margin
        low, high = overlap((low - margin, high + margin), self.potential.support)
        # No path passes a wall, so none need be rejected there.
        left, right = self.dynamics.bounds
        return -math.inf if left >= low else low, math.inf if right <= high else high

    # The rest describe x, which in one dimension is the whole position.

    @property
    def start(self) -> Start:
        return self.axes[0].start

    @property
    def window(self) -> Interval:
        return self.axes[0].window

    @property
    def computational_domain(self) -> Interval:
        return self.axes[0].computational_domain

    @property
    def periodic_domain(self) -> Interval | None:
        return self.axes[0].periodic_domain

    @property
    def edges(self) -> Floats:
        return self.axes[0].edges

    @property
    def bin_width(self) -> float:
        return self.axes[0].bin_width
