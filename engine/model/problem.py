"""The SDE being solved, and where it is watched."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..schemes import Scheme, implicit
from .arrays import Floats, Function
from .landscape import Interval, mesh, overlap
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

    @property
    def periodic_domain(self) -> Interval | None:
        return self.computational_domain if self.periodic else None

    @property
    def edges(self) -> Floats:
        return np.linspace(*self.window, self.bins + 1)

    @property
    def bin_width(self) -> float:
        return (self.window[1] - self.window[0]) / self.bins

    def wrap(self, x: Floats) -> Floats:
        low, high = self.computational_domain
        return low + (x - low) % (high - low) if self.periodic else x


@dataclass(frozen=True)
class Problem:
    """dX = −∇V(X) dt + σ dw from a start, with a histogram's window and an observable.

    In two dimensions a position has x and y along its first index, and bins run by y within x.
    """

    potential: Potential
    sigma: float
    axes: tuple[Axis, ...]
    observable: Observable

    @property
    def beta(self) -> float:
        return 2 / self.sigma**2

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

    def stepper(
        self,
        scheme: Scheme,
        h: float,
        force: Function | None = None,
        check: Callable[[], None] = lambda: None,
    ) -> Callable[..., Floats]:
        """Takes states and their increments to the next states. An implicit solve calls `check`."""
        constants, force = scheme.constants(h, self.sigma), force or self.potential.force
        solve = partial(implicit.solve, axes=len(self.axes), check=check)
        return lambda states, *increments: scheme.move(states, force, constants, increments, solve)

    def safe_ranges(self, scheme: Scheme, h: float) -> list[Interval]:
        """Where a path must stay, or be rejected as exploding (the paper's Remark 3.1)."""
        return [self._safe_range(axis, scheme, h) for axis in range(len(self.axes))]

    def _safe_range(self, axis: int, scheme: Scheme, h: float) -> Interval:
        if self.axes[axis].periodic:
            return -math.inf, math.inf
        (low, high), increment = self.axes[axis].computational_domain, self.increment_sd(h)

        def landings(margin: float) -> tuple[float, float]:
            """The factor by which a step flips this range, and its response to the noise."""
            x = np.array([[sum(each.computational_domain) / 2] * 4 for each in self.axes])
            x[axis, :2], increments = (low - margin, high + margin), np.array([0, 0, 0, increment])
            with np.errstate(all="ignore"):
                y = self.stepper(scheme, h)(x if self.planar else x[0], increments)
            left, right, still, incremented = np.atleast_2d(y)[axis].tolist()
            return (left - right) / (high - low + 2 * margin), abs(incremented - still)

        swing, push = landings(margin := (high - low) / 2 + 8 * increment)
        # Near its stability limit a step swings from side to side, far out, yet never explodes.
        if 0 < swing < 1 - 1e-9 and not scheme.log_acceptance:
            wide = 9 * push / math.sqrt(max(1 - swing**2, _LEAST_DAMPING))
            margin = wide if wide > margin and landings(wide)[0] < 1 else margin
        return overlap((low - margin, high + margin), self.potential.support)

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
