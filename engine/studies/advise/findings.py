"""What the runs have shown so far, and the advice that follows."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.arrays import Floats
from ...model.mobility import Mobility
from ...running.work import Snapshot
from .bias import Bias, rounded_down
from .decay import Decay
from .slow_modes import SlowModes
from .spec import AdviceSpec, RunKey
from .warm_up import WarmUpResult

_TOLERANCE_SHARE = 1 / 20
# What may hold a recommended h down.
BIAS, NOISE, STABILITY, RANGE = "bias", "noise", "stability", "range"


@dataclass(frozen=True)
class Advice:
    """The advice for one scheme. `h` is NaN if no step size can be vouched for."""

    h: float
    stability_limit: float
    forces_per_time: float
    limited_by: str | None = None
    # The observable whose bias or noise sets h.
    observable: str | None = None


@dataclass(frozen=True, kw_only=True)
class Findings(Snapshot):
    spec: AdviceSpec
    # The given or learnt one. If there is one, positions and directions are in its coordinates u.
    mobility: Mobility | None = None
    warm_up: WarmUpResult | None = None
    # None until they are found, or if a run file has none and its force was not given.
    slow_modes: SlowModes | None = None
    # By scheme, the stability limit that follows from the warm-up's curvature.
    limits: dict[str, float] = field(default_factory=dict)
    biases: dict[RunKey, Bias] = field(default_factory=dict)
    decays: dict[str, Decay] = field(default_factory=dict)

    @property
    def drawable(self) -> bool:
        return self.warm_up is not None

    @property
    def plain_spec(self) -> AdviceSpec:
        """The spec in the coordinates that are stepped."""
        return self.spec.in_plain_coordinates(self.mobility)

    @property
    def measured(self) -> list[Bias]:
        return [bias for bias in self.biases.values() if bias.measured]

    @property
    def minibatched(self) -> bool:
        """Whether the force was noisy. It is known from a run file too, which has no code."""
        return bool(self.warm_up and self.warm_up.force_variance)

    @property
    def has_neck(self) -> bool:
        return bool(self.slow_modes and self.slow_modes.has_neck)

    @property
    def deviation(self) -> Floats:
        """Each observable's standard deviation.

        It is the least that any run measured, as a finite step mostly inflates it.
        """
        unknown = np.full(len(self.spec.system.names), np.nan)
        return np.fmin.reduce([unknown, *(bias.deviation for bias in self.measured)])

    @property
    def tolerance(self) -> Floats:
        given = self.spec.tolerance
        return np.array(given) if given else _TOLERANCE_SHARE * self.deviation

    @property
    def time(self) -> float:
        """The longest that any multilevel run has lasted."""
        return max((bias.time for bias in self.biases.values()), default=0)

    def of_scheme(self, name: str) -> list[Bias]:
        return [bias for bias in self.biases.values() if bias.scheme == name]

    def stability_limit(self, name: str) -> float:
        """From the curvature, or the smallest h that blew up if that is less."""
        blown = (h for bias in self.of_scheme(name) for h in bias.step_sizes[~bias.stable].tolist())
        return min([self.limits[name], *blown])

    def advice(self, tolerance: Floats) -> dict[str, Advice]:
        """Each scheme's advice. An observable with an infinite tolerance does not count."""
        return {name: self._advice_for(name, tolerance) for name in self.spec.scheme}

    @np.errstate(all="ignore")
    def best(self, advice: dict[str, Advice], tolerance: Floats) -> str | None:
        """The scheme with the fewest forces. In a tie, the one furthest within the tolerance."""

        def rank(name: str) -> tuple[float, float]:
            bounds = [bias.bound(np.array([advice[name].h])) for bias in self.of_scheme(name)]
            used = np.nan_to_num(np.fmin.reduce(bounds) / tolerance).max()
            return advice[name].forces_per_time, used

        return min((n for n in advice if math.isfinite(advice[n].h)), key=rank, default=None)

    def spec_so_far(self) -> AdviceSpec:
        # Rounded up, so that no run has more steps than the spec asks for.
        return replace(self.spec, horizon=-rounded_down(-self.time, 6)) if self.time else self.spec

    def _advice_for(self, name: str, tolerance: Floats) -> Advice:
        limit = self.stability_limit(name)
        runs = [(bias.largest_steps(tolerance), bias) for bias in self.of_scheme(name)]
        runs = [(steps, bias) for steps, bias in runs if np.isfinite(steps).all()]
        if not runs:
            return Advice(math.nan, limit, math.nan)
        # A run that does not confirm the order counts only if there is no other.
        steps, bias = max(runs, key=lambda pair: (not pair[1].order_refuted.any(), pair[0].min()))
        worst, largest = int(steps.argmin()), float(steps.min())
        h = rounded_down(min(largest, limit))
        cost = self.spec.scheme_named(name).force_evaluations / h
        if largest >= min(limit, bias.step_sizes[bias.stable][0]):
            untried = (self.spec.h or self.minibatched) and largest < limit and bias.stable.all()
            return Advice(h, limit, cost, RANGE if untried else STABILITY)
        # The next level up says whether it is the bias that exceeds the tolerance, or its margin.
        above = bias.errors[int((bias.step_sizes > largest).sum()) - 1][worst]
        cause = BIAS if abs(above.value) > above.margin else NOISE
        return Advice(h, limit, cost, cause, self.spec.system.names[worst])
