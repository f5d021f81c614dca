"""The bias of a scheme's time-averaged histogram at one step size, solved exactly or sampled.

The bias is the distance between the scheme's stationary distribution and the Gibbs distribution,
whose density is proportional to exp(−βV). One run of length T has the mean square L2 error

    bias² + v/T,

where v, which is `law.asymptotic_variance`, is the asymptotic variance of the time averages, summed
over the bins.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...analysis import distances, replicated
from ...analysis.estimate import Estimate
from ...analysis.fits import Sweep
from ...analysis.quadratic import ABSENT, SampledError
from ...exact.generator import Gap, spectral_gap
from ...exact.gibbs import gibbs_law
from ...exact.plane import plane_gap, plane_gibbs
from ...exact.refinement import ROUNDING_FLOOR
from ...exact.stationary import LARGEST_LOSS_RATE, StationaryLaw, stationary_law
from ...model.arrays import Floats
from ...model.problem import Problem
from ...model.rounding import round_significant
from .long_run import LongRun
from .spec import StationarySpec

# In relaxation times, 1/gap: a burn-in, which leaves about exp(−20) of the start, and the shortest
# run that counts as mixed.
_BURN_IN = 20
SHORTEST_RUN = 5
# Near its stability limit a scheme forgets its start far more slowly than the SDE does.
_FEWEST_BURN_IN_STEPS = 4096
# An unstable run yields no error. It only has to count some explosions.
UNSTABLE_STEPS = 1000
# The burn-in bias may be at most this share of the sampling error.
_BURN_IN_BIAS_SHARE = 0.3
# A scheme counts as unbiased if no error is resolved, and the bound on it is below this.
_EXACT_BELOW = 1e-6
_DENSITY_POINTS = 241
# The name of the measure that is the size of the observable's error.
OBSERVABLE = "observable"


@dataclass(frozen=True)
class Target:
    """The target distribution, Gibbs's, over the bins; and the SDE's spectral gap."""

    probabilities: Floats
    # At evenly spaced points across the window. Only one dimension has it.
    density: Floats | None
    accuracy: float
    converged: bool
    gap: Gap
    time_unit: float
    # The observable's mean.
    mean: Estimate

    def allows_mixing(self, horizon: float) -> bool:
        """Whether a run of this length lasts enough relaxation times to forget its start."""
        return self.gap.resolved and self.gap.value * horizon >= SHORTEST_RUN

    def burn_in(self, horizon: float, h: float) -> int:
        """The steps that are discarded before the time average begins.

        Their time is rounded, so that the gap's last digits cannot alter a sample.
        """
        time = round_significant(_BURN_IN / self.gap.value, 2) if self.allows_mixing(horizon) else 0
        return max(math.ceil(time / h), _FEWEST_BURN_IN_STEPS)


def solve_target(problem: Problem) -> Target:
    if problem.planar:
        gibbs, gap = plane_gibbs(problem), plane_gap(problem)
    else:
        gibbs = gibbs_law(problem, np.linspace(*problem.window, _DENSITY_POINTS))
        gap = spectral_gap(problem)
    accuracy = float(np.linalg.norm(gibbs.changes["probabilities"])) + ROUNDING_FLOOR
    probabilities = gibbs.values["probabilities"].clip(0, 1)
    density = gibbs.values.get("density")
    margin = gibbs.changes["mean"] + 10 * gibbs.floor("mean")
    mean = Estimate.around(np.ravel(gibbs.values["mean"]), np.ravel(margin))
    return Target(probabilities, density, accuracy, gibbs.converged, gap, problem.units.time, mean)


@dataclass(frozen=True)
class ExactPoint:
    """One scheme's exact stationary distribution at one h, and its distance from Gibbs's.

    Its errors are arrays of one value, which is NaN if the scheme is unstable.
    """

    scheme: str
    h: float
    target: Target
    law: StationaryLaw
    burn_in: int
    # Whether a bias would show at all. A tiny h, or bins that hold little mass, hide any.
    sensitive: bool = False

    @property
    def stable(self) -> bool:
        return self.law.stable

    @property
    def loss_rate(self) -> float:
        return self.law.loss_rate

    @property
    def converged(self) -> bool:
        return self.law.converged and self.target.converged

    @property
    def accuracy(self) -> float:
        return self.law.accuracy + self.target.accuracy

    @property
    def probabilities(self) -> Floats:
        return self.law.probabilities

    @cached_property
    def l2(self) -> Estimate:
        return self._distance(distances.l2_distance)

    @cached_property
    def kl(self) -> Estimate:
        return self._distance(distances.kl_distance)

    @property
    def observable_error(self) -> Estimate:
        """The exact mean less the scheme's, if that was solved for."""
        exact = self.target.mean
        return Estimate.around(
            exact.value - self.law.mean, 3 * (exact.margin + self.law.mean_accuracy)
        )

    @property
    def unbiased(self) -> bool:
        """Whether the solver finds no bias, and would have resolved even a tiny one."""
        return bool(not self.l2.resolved[0] and self.l2.high[0] < _EXACT_BELOW)

    @property
    def proven_exact(self) -> bool:
        return self.unbiased and self.sensitive

    @property
    def resolved(self) -> bool:
        """Whether both its bias and its asymptotic variance are known."""
        return bool(self.law.asymptotic_variance > 0 and (self.unbiased or self.l2.resolved[0]))

    def error(self, measure: str) -> Estimate:
        if measure == OBSERVABLE:
            return self.observable_error.magnitude()
        return self.kl if measure == "kl" else self.l2

    def run_error(self, lengths: Floats) -> Floats:
        """The root mean square L2 error of one run, at lengths well past the relaxation time."""
        return np.sqrt(self.l2.value**2 + self.law.asymptotic_variance / lengths)

    def _distance(self, measure: Callable[[Floats, Floats, Floats], Estimate]) -> Estimate:
        # Two grids' difference only estimates the error. Without a margin, a scheme that has no
        # bias would show the solver's own as one.
        margin = np.array([3 * self.accuracy])
        return measure(self.target.probabilities[None], self.probabilities[None], margin)


def solve_point(
    spec: StationarySpec,
    name: str,
    h: float,
    target: Target,
    solve: Callable[..., StationaryLaw] = stationary_law,
    for_sampling: bool = True,
) -> ExactPoint:
    """One scheme's exact point, as the weighted sum of its levels' stationary distributions.

    The burn-in bias is slow to find, and so is solved only `for_sampling`.
    """
    burn_in = target.burn_in(spec.horizon, h)
    levels = spec.estimator(name).levels
    steps = burn_in if for_sampling else 0
    laws = [
        solve(
            spec.problem,
            level.scheme,
            h / level.substeps,
            steps * level.substeps,
            bool(spec.observable),
        )
        for level in levels
    ]
    weights = np.array([level.weight for level in levels])
    combined = StationaryLaw(
        probabilities=weights @ [law.probabilities for law in laws],
        loss_rate=max(law.loss_rate for law in laws),
        asymptotic_variance=float(weights**2 @ [law.asymptotic_variance for law in laws]),
        burn_in_bias=float(np.abs(weights) @ [law.burn_in_bias for law in laws]),
        accuracy=float(np.abs(weights) @ [law.accuracy for law in laws]),
        converged=all(law.converged for law in laws),
        most_loss=min(law.most_loss for law in laws),
        sticky=laws[0].sticky,
        mean=float(weights @ [law.mean for law in laws]),
        mean_accuracy=float(np.abs(weights) @ [law.mean_accuracy for law in laws]),
    )
    problem = spec.problem
    sensitive = (
        h >= problem.potential.default_h / 16 and spec.bins > 2 and target.probabilities.sum() > 0.5
    )
    return ExactPoint(name, h, target, combined, burn_in, sensitive or combined.sticky is not None)


@dataclass(frozen=True)
class Checkpoint:
    """The measured error of one run of `steps` steps, or of a few replicas pooled to that."""

    steps: int
    error: Estimate


@dataclass(frozen=True)
class SampledPoint:
    """One scheme's replicas at one h, and their errors with 95% confidence intervals.

    Its errors are NaN unless the run is stable and has mixed, since only then are they a bias.
    """

    target: Target
    # In two dimensions a scheme's law is not solved, and only the samples tell what it does.
    exact: ExactPoint | None
    run: LongRun
    horizon: float
    checkpoints: tuple[Checkpoint, ...] = ()

    @property
    def scheme(self) -> str:
        return self.run.scheme

    @property
    def h(self) -> float:
        return self.run.h

    @property
    def length(self) -> float:
        """The time that each replica has been averaged over."""
        return self.run.counted_steps * self.h

    @property
    def stable(self) -> bool:
        return self.stable_by(self.run.steps)

    def stable_by(self, steps: int) -> bool:
        """Whether it would count as stable, had all its explosions come within so many steps."""
        run = self.run
        time = steps * self.h / self.target.time_unit
        allowed = LARGEST_LOSS_RATE * time * run.replicas * len(run.levels)
        exactly_unstable = self.exact and not self.exact.stable
        return not exactly_unstable and run.alive and run.explosions <= 10 + 2 * allowed

    @property
    def loss_rate(self) -> float:
        """The rate at which paths explode: the exact solver's, or else the one observed."""
        if self.exact:
            return self.exact.loss_rate
        return self.run.explosions / max(self.run.steps * self.h * self.run.replicas, self.h)

    @property
    def mixed(self) -> bool:
        """Whether the burn-in has erased the start, for the SDE and for the scheme's own chain."""
        if not self.target.allows_mixing(self.horizon):
            return False
        if not self.exact:
            # With no exact law to compare with, the only sign is a replica that never left its bin.
            early = self.run.counted_steps <= _FEWEST_BURN_IN_STEPS
            return early or bool(self.run.histograms.max() < 1)
        law = self.exact.law
        noise = math.sqrt(law.asymptotic_variance / (self.run.replicas * max(self.length, self.h)))
        return bool(law.burn_in_bias <= _BURN_IN_BIAS_SHARE * np.fmin(noise, 0.01))

    @property
    def measurable(self) -> bool:
        """Whether its time averages estimate the stationary distribution."""
        return self.stable and self.mixed and self.run.counted_steps > 0

    @property
    def probabilities(self) -> Floats:
        return self.run.histograms.mean(axis=0) * (1 if self.stable and self.length else np.nan)

    @cached_property
    def l2(self) -> SampledError:
        if not self.measurable:
            return ABSENT
        gibbs, run = self.target.probabilities, self.run
        error = replicated.replicated_l2(gibbs, run.histograms, run.counted_steps)
        return error.widened(self.target.accuracy + self._mass_missed)

    @cached_property
    def kl(self) -> SampledError:
        if not self.measurable:
            return ABSENT
        gibbs, run = self.target.probabilities, self.run
        error = replicated.replicated_kl(gibbs, run.histograms, run.counted_steps)
        # Missing a bin's mass adds up to ln(p/q) times as much to KL.
        return error.widened(-math.log(distances.SMALLEST_PROBABILITY) * self._mass_missed)

    @cached_property
    def observable_error(self) -> Estimate:
        """The exact mean less the replicas' time averages of the observable."""
        if not self.measurable:
            return Estimate.around(*np.full((2, 1), np.nan))
        exact = self.target.mean
        sampled = replicated.replicated_mean(self.run.averages)
        return Estimate.around(exact.value - sampled.value, sampled.margin + exact.margin)

    @property
    def _mass_missed(self) -> float:
        """The mass of places where a Metropolis chain sticks, which this run seldom enters."""
        steps = self.run.replicas * self.run.counted_steps
        return self.exact.law.mass_seldom_entered(steps) if self.exact else 0.0

    def error(self, measure: str) -> SampledError:
        if measure == OBSERVABLE:
            size = self.observable_error.magnitude()
            return SampledError(size.value, size.low, size.high, self.observable_error.margin / 2)
        return self.kl if measure == "kl" else self.l2

    def bin_errors(self) -> Estimate:
        """Exact minus sampled probability in each bin."""
        gibbs, run = self.target.probabilities, self.run
        return replicated.replicated_bins(gibbs, run.histograms, run.counted_steps)

    def reaching(self, run: LongRun) -> Self:
        """The point at a later step, with a new checkpoint if its length is a power of two."""
        checkpoints, steps = self.checkpoints, run.counted_steps
        if steps.bit_count() == 1 and all(checkpoint.steps != steps for checkpoint in checkpoints):
            error = replicated.run_error(self.target.probabilities, run.histograms)
            checkpoints += (Checkpoint(steps, error),)
        return replace(self, run=run, checkpoints=checkpoints)

    @cached_property
    def run_errors(self) -> list[Checkpoint]:
        """Error against run length. Replicas pooled in twos and fours stand for longer runs."""
        if not self.measurable:
            return []
        checkpoints, run, pooled = list(self.checkpoints), self.run, 2
        while (groups := run.replicas // pooled) >= 8:
            means = run.histograms[: groups * pooled].reshape(groups, pooled, -1).mean(axis=1)
            error = replicated.run_error(self.target.probabilities, means)
            checkpoints.append(Checkpoint(pooled * run.counted_steps, error))
            pooled *= 2
        return checkpoints


Point = ExactPoint | SampledPoint


def sweep_of(points: Iterable[Point], scheme: str, measure: str) -> Sweep:
    """One scheme's errors against h."""
    chosen = sorted((point for point in points if point.scheme == scheme), key=lambda p: p.h)
    step_sizes = [point.h for point in chosen]
    if measure == OBSERVABLE:
        return Sweep.of_signed(step_sizes, [point.observable_error[0] for point in chosen])
    return Sweep.of(step_sizes, [point.error(measure)[0] for point in chosen])
