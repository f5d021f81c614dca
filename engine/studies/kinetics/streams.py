"""The runners of sampled passages and of long runs on a periodic domain, and their estimates.

Every passage that is begun is followed to its end, or to the horizon, so slow ones count in full.

A long run is cut into intervals of many relaxation times. Their displacements d then have a
variance 2 D t + k, and neighbours have the covariance −k/2, so that

    D = (Var d + 2 Cov(d, d′))/2t

is free of the term k, which a particle's motion within its well adds.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.special import betaincinv

from ...analysis.estimate import Z95, Estimate
from ...analysis.replicated import replicated_mean
from ...model import timeline
from ...model.arrays import Floats, Integers, Number
from ...model.lamperti import for_scheme, mean_stretch
from ...model.problem import Problem
from ...model.rounding import round_significant
from ...replicas.groups import Ensemble, Group
from ...replicas.runner import Runner
from ...sampling import setup, stages
from ...sampling.binding import BoundKernel, OverdampedStep
from ...sampling.compiler import VECTOR
from ...sampling.lanes import STEPS_PER_BLOCK
from ...sampling.noise import new_generator
from ...schemes.diffusion import Diffusion
from ...specs.study import CurveKey, Saved
from . import passage_kernel, sde, winding_kernel
from .passage_kernel import AT_LOWER, AT_UPPER, LOST, UNFINISHED
from .points import absorbed_chain
from .sde import DIFFUSION, EXITS, PASSAGE, VELOCITY
from .spec import KineticsSpec

# Passages run in this many groups, so that one curve can use several workers.
_GROUPS = 4
# The paths in a batch, and fewer if a passage takes over so many steps. Lanes stand idle while a
# batch's last paths finish, which wastes a fifth of the larger batch's time.
_BATCH, _SMALL_BATCH, _LONG_PASSAGE = 512, 64, 3e4
# In relaxation times: an interval. Correlations beyond its neighbours are then below e⁻¹⁰.
_RELAXATIONS_PER_INTERVAL = 10
# In intervals: the burn-in, and the shortest run that gives an estimate.
_BURN_IN, FEWEST_INTERVALS = 2, 8


@dataclass(frozen=True)
class StreamEstimates:
    """One stream's estimates, with their 95% confidence intervals."""

    values: dict[str, Estimate]
    # Of passages: those that were run, that exploded, and that had not arrived by the horizon.
    paths: int = 0
    rejected: int = 0
    unfinished: int = 0
    # Passages from an older run file, which does not say by which target they left.
    unsorted: int = 0


@dataclass(frozen=True)
class _Variance:
    """Reports the variance of the noise in a step from each position."""

    diffusion: Diffusion | None

    def __call__(self, step: stages.Stepped) -> Number:
        amplitude = self.diffusion.amplitude(step.position) if self.diffusion else 1
        return (step.increment_sd * amplitude) ** 2


def _move(step: stages.Stepped) -> Number:
    return step.move


def _in_its_own_coordinate(problem: Problem) -> Problem:
    """Drop the map back to x, so that a kernel reports the Lamperti coordinate itself."""
    return replace(problem, dynamics=replace(problem.dynamics, coordinate=None))


@dataclass(frozen=True)
class _Passages:
    """Runs one batch of a curve's passages."""

    spec: KineticsSpec
    key: CurveKey

    @cached_property
    def mean_steps(self) -> float:
        """The SDE's mean passage time in steps, rounded so that solver noise cannot alter a run."""
        assert self.spec.inside
        time = sde.passage(self.spec.problem, self.spec.inside).time
        return round_significant(time / self.key[1], 1)

    @property
    def batch(self) -> int:
        return _BATCH if self.mean_steps < _LONG_PASSAGE else _SMALL_BATCH

    def compile(self) -> object:
        return self._kernel

    def run(self, group: int, batch: int) -> tuple[Integers, Integers]:
        """Each path's steps and its outcome."""
        spec, (name, h) = self.spec, self.key
        steps, outcomes = np.empty((2, self.batch), np.int64)
        absorbed = absorbed_chain(spec, name, h)
        seed = setup.stream_seed(spec.seed, f"passage {name}", h, batch * _GROUPS + group)
        inside: np.ndarray = np.array(absorbed.inside, self._kernel.dtype)
        most = timeline.step_count(spec.horizon, h)
        self._kernel(inside, absorbed.bridge, most, new_generator(seed), steps, outcomes)
        return steps, outcomes

    @cached_property
    def _kernel(self) -> BoundKernel:
        absorbed = absorbed_chain(self.spec, *self.key)
        step = OverdampedStep(
            _in_its_own_coordinate(absorbed.problem),
            absorbed.h,
            absorbed.scheme,
            report=_Variance(absorbed.problem.dynamics.diffusion),
            bridge=absorbed.bridge,
        )
        return step.bind(passage_kernel.compiled_kernel)


@lru_cache(128)
def passages_of(spec: KineticsSpec, key: CurveKey) -> _Passages:
    return _Passages(spec, key)


@dataclass(frozen=True)
class Arrivals(Group):
    """The passages of one group. Its `steps` count batches."""

    tallies = ("counts", "sums", "exits")

    number: int
    # The paths that arrived, that were lost, and that were stopped at the horizon.
    counts: Integers
    # The sum of the steps of all paths that were not lost, and the sum of their squares.
    sums: Floats
    # The paths that left by the lower target, by the upper, and by neither before the horizon.
    exits: Integers

    def advanced(self, passages: _Passages, until: int) -> Self:
        counts = self.counts.copy()
        sums = self.sums.copy()
        exits = self.exits.copy()
        for batch in range(self.steps, until):
            lengths, outcomes = passages.run(self.number, batch)
            tally = np.bincount(outcomes, minlength=UNFINISHED + 1)
            counts += tally[AT_LOWER] + tally[AT_UPPER], tally[LOST], tally[UNFINISHED]
            exits += tally[[AT_LOWER, AT_UPPER, UNFINISHED]]
            kept = lengths[outcomes != LOST].astype(float)
            sums += kept.sum(), kept @ kept
        return replace(self, counts=counts, sums=sums, exits=exits, steps=until)


class PassageStream(Runner[KineticsSpec, CurveKey, Arrivals, StreamEstimates]):
    """Samples one curve's passage time. Its unit of time is a batch in each group."""

    def __init__(self, spec: KineticsSpec, key: CurveKey) -> None:
        passages = passages_of(spec, key)
        batches = math.ceil(spec.paths / (_GROUPS * passages.batch))
        work = int(_GROUPS * passages.batch * (passages.mean_steps + STEPS_PER_BLOCK))
        stride = max(1, setup.STEPS_PER_CHUNK // (work * spec.scheme_named(key[0]).effort))
        super().__init__(spec, passages_of, [key], 0, batches, stride, work)
        zeros = np.zeros(3, np.int64), np.zeros(2), np.zeros(3, np.int64)
        self.begin([[Arrivals(number, *zeros) for number in range(_GROUPS)]])

    def restore(self, saved: Saved) -> None:
        """An older file has no `exits`, which then count only the paths that are added."""
        super().restore({"exits": np.zeros((_GROUPS, 3), np.int64), **saved})

    def steps_at(self, time: float, key: CurveKey) -> int:
        return int(time)

    def next_checkpoint(self) -> float:
        """The first rounds are short, so that every curve soon has an estimate."""
        return 4 * self.time + 1

    def tally(self, ensemble: Ensemble[Arrivals]) -> StreamEstimates:
        arrived, lost, unfinished = np.sum([g.counts for g in ensemble.groups], axis=0).tolist()
        total, squares = np.sum([group.sums for group in ensemble.groups], axis=0)
        count, value, margin = arrived + unfinished, math.nan, math.nan
        if count > 1:
            value = total / count
            margin = Z95 * math.sqrt(max(0, squares / count - value**2) / (count - 1))
        # Nothing bounds the time that an unfinished path would still have taken.
        ends = value, value - margin, math.inf if unfinished else value + margin
        time = Estimate(*np.array(ends)[:, None]).scaled(self.keys[0][1])
        values, unsorted = {PASSAGE: time}, 0
        if len(self.spec.target) == 2:
            *exits, undecided = np.sum([g.exits for g in ensemble.groups], axis=0).tolist()
            trials = sum(exits) + undecided
            unsorted = count - trials
            for name, hits in zip(EXITS, exits, strict=True):
                if trials:
                    values[name] = _chance(hits, undecided, trials)
        return StreamEstimates(values, count + lost, lost, unfinished, unsorted)


def _chance(hits: int, undecided: int, trials: int) -> Estimate:
    """With Clopper and Pearson's interval, widened so that the `undecided` may go either way."""
    most = hits + undecided
    low = betaincinv(hits, trials - hits + 1, 0.025) if hits else 0.0
    high = betaincinv(most + 1, trials - most, 0.975) if most < trials else 1.0
    return Estimate(*np.array([[(hits + undecided / 2) / trials], [low], [high]]))


@lru_cache(128)
def winding_of(spec: KineticsSpec, key: tuple[str, float, int]) -> "_Winding":
    name, h, blocks = key
    scheme = spec.scheme_named(name)
    problem = _in_its_own_coordinate(for_scheme(spec.problem, scheme))
    return _Winding(OverdampedStep(problem, h, scheme, report=_move), blocks)


@dataclass(frozen=True)
class _Winding:
    step: OverdampedStep
    blocks_per_interval: int

    def compile(self) -> BoundKernel:
        return self._kernel

    @cached_property
    def _kernel(self) -> BoundKernel:
        return self.step.bind(winding_kernel.compiled_kernel)


@dataclass(frozen=True)
class Displacements(Group):
    """Long runs on a periodic domain, one in each vector lane. Its `steps` count intervals."""

    tallies = ("sums",)

    generator: np.ndarray
    states: Floats
    # Each lane's displacement d in the last interval, and its sums of d, d² and d d′.
    latest: Floats
    sums: Floats

    def advanced(self, winding: _Winding, until: int) -> Self:
        generator, latest, sums = map(np.copy, (self.generator, self.latest, self.sums))
        states: np.ndarray = self.states.astype(winding.step.dtype)
        how = winding.blocks_per_interval, self.steps, until - self.steps
        if until > self.steps:
            winding.compile()(*how, generator, states, latest, sums)
        return type(self)(generator, states.astype(float), latest, sums, steps=until)


class WindingStream(Runner[KineticsSpec, tuple[str, float, int], Displacements, StreamEstimates]):
    """Samples one curve's effective diffusion and velocity. Its unit of time is an interval."""

    def __init__(self, spec: KineticsSpec, key: CurveKey, rate: float) -> None:
        """Plan intervals that are long beside 1/`rate`, the SDE's relaxation time."""
        (name, h), scheme = key, spec.scheme_named(key[0])
        # Rounded, so that the rate's last digits cannot alter a sample.
        least = round_significant(_RELAXATIONS_PER_INTERVAL / rate, 2)
        blocks = math.ceil(least / h / STEPS_PER_BLOCK)
        steps = blocks * STEPS_PER_BLOCK
        groups = math.ceil(spec.replicas / VECTOR)
        self._interval = steps * h
        self._stretch = mean_stretch(spec.problem, scheme)
        length = math.ceil(spec.horizon / self._interval)
        # A run that is too short to give an estimate is not worth its burn-in.
        burn_in, length = (_BURN_IN, length) if length >= FEWEST_INTERVALS else (0, 0)
        stride = max(1, setup.STEPS_PER_CHUNK // (steps * groups * VECTOR * scheme.effort))
        super().__init__(
            spec, winding_of, [(name, h, blocks)], burn_in, length, stride, steps * spec.replicas
        )
        seeds = setup.stream_seed(spec.seed, f"winding {name}", h, 0).spawn(groups)
        zeros = np.zeros((2, VECTOR)), np.zeros(VECTOR), np.zeros((3, VECTOR))
        self.begin([[Displacements(new_generator(seed), *zeros) for seed in seeds]])

    def steps_at(self, time: float, key: tuple[str, float, int]) -> int:
        return int(time)

    def next_checkpoint(self) -> float:
        return 4 * self.time + FEWEST_INTERVALS

    def tally(self, ensemble: Ensemble[Displacements]) -> StreamEstimates:
        count = ensemble.time - self.burn_in
        if count < FEWEST_INTERVALS:
            return StreamEstimates({})
        sums = np.hstack([group.sums for group in ensemble.groups])[:, : self.spec.replicas]
        kept = np.isfinite(sums).all(axis=0)
        if kept.sum() < 2:
            return StreamEstimates({}, rejected=int((~kept).sum()))
        first, squares, products = sums[:, kept] / count
        mean = first.mean()
        # About the common mean, so that each replica's own drift adds nothing to the scatter.
        spread = squares + 2 * products - 3 * mean * (2 * first - mean)
        # The common mean has itself taken this share of the variance.
        spread /= 1 - 3 / (count * kept.sum())
        values = {
            DIFFUSION: replicated_mean(spread[:, None]).scaled(
                self._stretch**2 / 2 / self._interval
            ),
            VELOCITY: replicated_mean(first[:, None]).scaled(self._stretch / self._interval),
        }
        return StreamEstimates(values, rejected=int((~kept).sum()))
