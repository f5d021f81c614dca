"""A sweep of schemes and step sizes, in which each point is solved exactly and then sampled.

The overdamped and the underdamped study share this snapshot and this work.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Generic, TypeVar

from ...model import timeline
from ...running.priority import Priority
from ...running.work import Purpose, Snapshot, Work
from ...sampling.setup import STEPS_PER_CHUNK
from ...specs.study import CurveKey
from .points import ExactPoint, Point, SampledPoint, Target, solve_target
from .spec import LongSpec
from .stream import RunStream

# A page samples a point until its bias is this many times the sampling error. That error lies in a
# few slow modes, so this leaves a confidence interval of about ±10%.
_BIAS_OVER_NOISE = 12.0
# Steps, summed over a point's replicas: for a point that has no bias to resolve, and the most for
# any point.
_CONTROL_STEPS, _MOST_STEPS = 2**29, 4e10
# In two dimensions, the steps of a replica that cannot mix.
_UNMIXED_STEPS = 2**16

Key = TypeVar("Key")
Value = TypeVar("Value")
Exact = TypeVar("Exact", bound=ExactPoint, covariant=True)


@dataclass(frozen=True, kw_only=True)
class LongSnapshot(Snapshot, Generic[Exact]):
    """The points found so far. In two dimensions there are only sampled ones."""

    spec: LongSpec
    target: Target | None = None
    exact: Mapping[CurveKey, Exact] = field(default_factory=dict)
    sampled: Mapping[CurveKey, SampledPoint] = field(default_factory=dict)

    @property
    def drawable(self) -> bool:
        return bool(self.exact or self.sampled)

    @property
    def complete(self) -> bool:
        """Whether every exact point has been solved."""
        return len(self.exact) == sum(self.spec.has_exact_law(name) for name, _ in self.spec.curves)

    @property
    def gibbs(self) -> Target:
        """The Gibbs law, which is solved before any point."""
        assert self.target
        return self.target

    @property
    def points(self) -> Mapping[CurveKey, Point]:
        """The exact points or the sampled ones, as the spec's method asks."""
        return self.exact if self.spec.method == "exact" else self.sampled

    @property
    def exact_in_order(self) -> list[Exact]:
        """The exact points in the spec's order, whichever was solved first."""
        return [self.exact[key] for key in self.spec.curves if key in self.exact]

    def spec_so_far(self) -> LongSpec:
        return self.spec.averaged_over(max((p.length for p in self.sampled.values()), default=0))


Long = TypeVar("Long", bound=LongSnapshot[ExactPoint], covariant=True)


class LongWork(Work[Long, RunStream]):
    """Solves the Gibbs law and then each step size, and samples each point once it is solved."""

    # The largest step size sets a plot's frame and the middle one gives it a line, so those two
    # are solved before the rest. This says which of them leads.
    middle_first: ClassVar[bool] = False

    _looked_at: frozenset[float] = frozenset()

    @abstractmethod
    def solve_step_size(self, h: float) -> None:
        """Add every scheme's exact point at this step size."""

    @abstractmethod
    def solve_details(self, h: float) -> None:
        """Submit the solves that a page needs only at the step size that is chosen on it."""

    def solve(self) -> None:
        spec = self.published.spec
        step_sizes = sorted(self.published.spec.h)
        target = self.run.pool.cache.remembered(solve_target, spec.problem)
        self.publish(lambda snapshot: replace(snapshot, target=target))
        middle = step_sizes[len(step_sizes) // 2]
        largest = step_sizes[-1]
        first = (middle, largest) if self.middle_first else (largest, middle)
        for h in () if spec.problem.planar else dict.fromkeys([*first, *step_sizes]):
            priority = Priority.FIRST if h in first else Priority.LATER
            self.run.solve(partial(self.solve_step_size, h), priority)

    def plan(self) -> Iterator[tuple[CurveKey, RunStream]]:
        snapshot, spec = self.published, self.published.spec
        for key in spec.curves if spec.method == "sample" else ():
            exact = snapshot.exact.get(key)
            if (
                snapshot.target
                and (exact or not spec.has_exact_law(key[0]))
                and key not in self.streams
            ):
                target = exact.target if exact else snapshot.target
                steps = timeline.step_count(spec.horizon, key[1])
                if self.run.purpose is Purpose.PAGE:
                    steps = min(steps, resolving_steps(spec, target, exact) or steps)
                yield key, RunStream(spec, key, target, exact, steps)

    def snapshot(self) -> Long:
        results = {
            k: self.streams[k].result for k in self.published.spec.curves if k in self.streams
        }
        return replace(
            self.published, sampled={key: point for key, point in results.items() if point}
        )

    def look_at(self, h: float) -> None:
        """Solve the details for a step size that a page's visitor has chosen, once."""
        if self.published.target and h not in self._looked_at:
            self._looked_at |= {h}
            self.solve_details(h)

    def add(self, part: str, entries: dict[Key, Value]) -> None:
        """Publish more entries of one of the snapshot's mappings."""
        self.publish(
            lambda snapshot: replace(snapshot, **{part: getattr(snapshot, part) | entries})
        )


def resolving_steps(spec: LongSpec, target: Target, point: ExactPoint | None) -> int | None:
    """The steps that each replica needs to resolve a point's bias, or None for the whole horizon.

    They come from the exact bias and asymptotic variance, so stopping there cannot bias a sample.
    """
    mixes = target.allows_mixing(spec.horizon)
    if not point:
        return None if mixes else _UNMIXED_STEPS
    needed: float = _CONTROL_STEPS if point.unbiased else 0
    if point.l2.resolved[0] and point.law.asymptotic_variance > 0 and mixes:
        needed = (
            point.law.asymptotic_variance * (_BIAS_OVER_NOISE / point.l2.value[0]) ** 2 / point.h
        )
    return math.ceil(min(max(needed, STEPS_PER_CHUNK), _MOST_STEPS) / spec.replicas)
