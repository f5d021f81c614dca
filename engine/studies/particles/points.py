"""One scheme at one h: its radial distribution function and its configurational temperature.

The radial distribution function g(r) is the share of the pairs at a distance r, over an ideal gas's
share. Each replica is compared with the baseline's replica of the same number, over the same times.
So the differences are independent between replicas, and their confidence intervals include the
baseline's noise.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...analysis import replicated
from ...analysis.estimate import Estimate
from ...analysis.quadratic import ABSENT, SampledError
from ...model.arrays import Floats, Integers
from ...specs.settings import FEWEST_REPLICAS
from ...specs.study import CurveKey
from .group import BoxReplicas
from .spec import BASELINE_SCHEME, ParticleSpec
from .windows import CoupledWindows, marks_in

FEWEST_SURVIVORS = FEWEST_REPLICAS


def _by_replica(spec: ParticleSpec, arrays: Sequence[np.ndarray]) -> np.ndarray:
    """The groups' arrays joined, with their indices reversed and the spare lanes dropped."""
    return np.concatenate([array.T for array in arrays])[: spec.replicas]


@dataclass(frozen=True)
class ParticlePoint(ABC):
    """One run's measurements so far. Its errors are worked out when they are first read."""

    spec: ParticleSpec
    scheme: str
    h: float
    groups: Sequence[Any]
    # None for the baseline itself.
    baseline: "ParticlePoint | None"
    # Which replicas count.
    alive: np.ndarray
    # How many replicas, or windows, could have blown up, and how many did.
    trials: int
    rejected: int
    # In a replica that lost none: how often its distances were measured, and over how many steps.
    measurements: int
    steps: int
    # One replica's latest positions, by frame, particle and axis.
    film: np.ndarray

    @property
    @abstractmethod
    def _histograms(self) -> Floats:
        """The share of the pairs in each bin. This and the next two have a row per survivor."""

    @property
    @abstractmethod
    def _differences(self) -> Floats: ...

    @property
    @abstractmethod
    def _sums(self) -> Floats: ...

    @property
    def stable(self) -> bool:
        return bool(self.alive.any())

    @property
    def measurable(self) -> bool:
        return self.alive.sum() >= FEWEST_SURVIVORS and self.measurements > 0

    @property
    def forces_per_step(self) -> int:
        return self.spec.scheme_named(self.scheme).force_evaluations

    @cached_property
    def rdf(self) -> Estimate:
        """The radial distribution function in each bin, with its confidence interval."""
        return self._in_units_of_g(self._histograms)

    @cached_property
    def difference(self) -> Estimate:
        """The baseline's radial distribution function minus this one's."""
        return self._in_units_of_g(self._differences)

    @cached_property
    def l2(self) -> SampledError:
        """The L2 distance from the baseline's radial histogram, as an array of one value."""
        if len(self._differences) < FEWEST_SURVIVORS or not self.measurable:
            return ABSENT
        samples = self.measurements * self.spec.system.pairs
        return self._widened(
            replicated.replicated_l2(np.zeros(self.spec.bins), self._differences, samples)
        )

    @cached_property
    def temperature_error(self) -> Estimate:
        """The configurational temperature's relative error, as an array of one value.

        It is β ⟨|∇V|²⟩/⟨ΔV⟩ − 1, which integration by parts makes zero under the Gibbs
        distribution.
        """
        return replicated.replicated_mean(self._temperature_errors[:, None])

    @property
    def temperature_stderr(self) -> float:
        errors = self._temperature_errors
        return float(errors.std(ddof=1) / math.sqrt(errors.size))

    @cached_property
    def _temperature_errors(self) -> Floats:
        _, squared_forces, laplacians = self._sums.T
        # A gas that hardly feels a force says nothing about its temperature.
        if not (self.measurable and replicated.replicated_mean(laplacians).resolved):
            return np.full(FEWEST_SURVIVORS, np.nan)
        return self.spec.system.beta * replicated.replicated_ratio(squared_forces, laplacians) - 1

    def _widened(self, error: SampledError) -> SampledError:
        """Lower the interval's low end to what it would be without `_allowance`.

        If the error falls faster than h², less of it cancels against the fine run, or none.
        """
        return error

    def _in_units_of_g(self, rows: Floats) -> Estimate:
        if len(rows) < FEWEST_SURVIVORS or not self.measurable:
            rows = np.full((FEWEST_SURVIVORS, self.spec.bins), np.nan)
        return replicated.replicated_mean(rows).scaled(1 / self.spec.system.ideal_shares)


@dataclass(frozen=True)
class IndependentPoint(ParticlePoint):
    """A long run. A replica that blew up is left out from its start."""

    groups: Sequence[BoxReplicas]
    baseline: "IndependentPoint | None"

    @classmethod
    def of(
        cls,
        spec: ParticleSpec,
        key: CurveKey,
        groups: Sequence[BoxReplicas],
        base: Self | None = None,
    ) -> Self:
        alive = _by_replica(spec, [group.alive for group in groups])
        first = groups[0]
        lost, steps = int((~alive).sum()), first.steps - first.first
        film = next((group for group in groups if group.alive.any()), first).film[0]
        return cls(
            spec, *key, groups, base, alive, alive.size, lost, first.measurements, steps, film
        )

    @cached_property
    def _shares(self) -> Floats:
        counts = _by_replica(self.spec, [group.counts for group in self.groups])
        return counts / max(self.measurements * self.spec.system.pairs, 1)

    @property
    def _histograms(self) -> Floats:
        return self._shares[self.alive]

    @cached_property
    def _differences(self) -> Floats:
        if not (self.baseline and self.baseline.measurements):
            return np.empty((0, self.spec.bins))
        return (self.baseline._shares - self._shares)[self.alive & self.baseline.alive]

    @property
    def _sums(self) -> Floats:
        return _by_replica(self.spec, [group.sums for group in self.groups])[self.alive]


@dataclass(frozen=True)
class CoupledPoint(ParticlePoint):
    """A run in windows, whose baseline is its fine run. A window that blew up is left out."""

    groups: Sequence[CoupledWindows]
    # Its row in the groups' arrays, the windows that have ended, and how many each replica kept.
    row: int
    windows: int
    kept: Integers

    @classmethod
    def of(
        cls,
        spec: ParticleSpec,
        key: CurveKey,
        groups: Sequence[CoupledWindows],
        fine: Self | None = None,
    ) -> Self:
        row = 1 + spec.scheme.index(key[0]) if fine else 0
        length = groups[0].length
        windows = groups[0].steps // length
        first, _, end = marks_in(length)
        kept = _by_replica(spec, [group.kept[row] for group in groups])
        return cls(
            spec,
            *key,
            groups,
            baseline=fine,
            alive=kept >= min(1, windows),
            trials=spec.replicas * windows,
            rejected=spec.replicas * windows - int(kept.sum()),
            measurements=windows * (end - first),
            steps=windows * length * (1 if fine else spec.substeps),
            film=groups[0].film[row],
            row=row,
            windows=windows,
            kept=kept,
        )

    @property
    def separation(self) -> float:
        """How far a particle typically ends a window from its twin in the fine run."""
        kept = self.kept.sum()
        return float(self._own("separations").sum() / kept) if kept else math.nan

    @cached_property
    def growth(self) -> Estimate:
        """The error's relative change, from one measured half of a window to the next."""
        if not self.l2.resolved[0]:
            return ABSENT[0]
        early, late = (self._per_measurement(self._own("differences")[..., i]) for i in (0, 1))
        # Project each replica on the other replicas' mean error, whose noise is independent of its
        # own.
        others = ((early + late).sum(axis=0) - (early + late)) / (len(early) - 1)
        changes, sizes = (((late + sign * early) * others).sum(axis=1) for sign in (-1, 1))
        return replicated.replicated_mean(2 * changes / sizes.mean())

    @property
    def _histograms(self) -> Floats:
        return self._per_measurement(self._own("counts"))

    @cached_property
    def _differences(self) -> Floats:
        if not self.baseline:
            return np.empty((0, self.spec.bins))
        return self._allowance * self._per_measurement(self._own("differences").sum(axis=-1))

    @property
    def _sums(self) -> Floats:
        return self._own("sums")[self.alive]

    @property
    def _allowance(self) -> float:
        """The factor that restores the part of LM's error that cancels against the fine run.

        The fine run is LM too. If the error goes as h², the fine run's is 1/substeps² of it.
        """
        square = self.spec.substeps**2
        return square / (square - 1) if self.scheme == BASELINE_SCHEME and square > 1 else 1

    def _widened(self, error: SampledError) -> SampledError:
        """If the error falls faster than h², the fine run cancels less, or nothing."""
        return replace(error, low=error.low / self._allowance)

    def _own(self, name: str) -> np.ndarray:
        return _by_replica(self.spec, [getattr(group, name)[self.row] for group in self.groups])

    def _per_measurement(self, counts: np.ndarray) -> Floats:
        """Each replica's counts as shares of the pairs, by the delta method for a ratio.

        A plain mean would not do, as replicas keep different numbers of windows.
        """
        if not self.measurable:
            return np.empty((0, self.spec.bins))
        rows, kept = counts[self.alive], self.kept[self.alive, None]
        mean = rows.sum(axis=0) / kept.sum()
        pairs = self.spec.system.pairs * self.measurements / self.windows
        return (mean + (rows - mean * kept) / kept.mean()) / pairs
