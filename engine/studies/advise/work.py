"""The study's work: any learning of a mobility, a warm-up, and each scheme's multilevel runs.

A page also gets paths for C0.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...model.mobility import Mobility
from ...model.reading.fields import SpecError
from ...running.priority import Priority
from ...running.streams import Stream, arrays_of
from ...running.user_code import calling_user_code
from ...running.work import Purpose, RunHandle, Work
from ...schemes.stability import stability_limit
from ...specs.spec import MAX_LONG_STEPS, check_steps
from ...specs.study import Saved, SavedStreams, StreamKey
from . import learning, slow_modes
from .bias import FEWEST_STEPS, Bias, rounded_down
from .decay import DecayRunner
from .findings import Findings
from .known_values import KnownValues, check_other_threads
from .learning import MobilityLearner, not_a_gradient, restored_mobility
from .multilevel import Levels, MultilevelIntegrator, MultilevelRunner
from .notes import all_notes
from .result import AdviceResult, advice_result
from .slow_modes import SlowModes, find_slow_modes
from .spec import WATCHED, AdviceSpec, RunKey
from .warm_up import WarmUp, WarmUpResult

# The largest h that is tried, as a share of the stability limit: rarer places are stiffer than any
# that the warm-up saw. A scheme with no limit on x²/2 is given Euler's, or more if it is implicit.
_COARSEST_SHARE, _EULER_LIMIT, _IMPLICIT_LIMIT = 0.8, 2.0, 8.0
# C0's largest h, as such a share. A smaller one has less error of order h², and fewer paths.
_DECAY_SHARE = 0.2
# A run's coarsest steps by default, if each replica's step costs what a call of a cheap numpy
# force does. Vectorising cuts that cost to this share, and this many coordinates add as much again.
# `benchmarks.advise` shows the times that follow.
_USUAL_STEPS, _VECTORISED_COST, _COSTLY_SIZE = 2000, 0.4, 1200
# Paths enough to show that C0 falls a decade and a half in the gallery, or that it levels off.
_DECAY_PATHS, _LEVEL_PATHS = 40_000, 2000
# The most coordinates in a batch of them, which then fits a core's cache; and a path's most steps.
_BATCH_COORDINATES, _MOST_DECAY_STEPS = 8192, 240
# A chunk's work, in seconds. Batch chunks are longer, as they may go to other processes.
_STRIDE_SECONDS, _BATCH_STRIDE_SECONDS = 0.02, 0.1


@dataclass(frozen=True, kw_only=True)
class AdviceSnapshot(Findings):
    @property
    def notes(self) -> list[str]:
        return all_notes(self)

    def result(self) -> AdviceResult:
        return advice_result(self)


class AdviceWork(Work[AdviceSnapshot, MultilevelRunner]):
    snapshot_type = AdviceSnapshot

    def __init__(self, spec: AdviceSpec, run: RunHandle, saved: SavedStreams) -> None:
        super().__init__(spec, run, saved)
        self._biases: dict[RunKey, Bias] = {}
        # By scheme. They are for a page alone, and are not saved with the other streams.
        self._decay_runners: dict[str, DecayRunner] = {}
        self._known: KnownValues | None = None
        self._probed = False
        # The spec in the coordinates that are stepped, and the arrays of a learnt mobility.
        self._plain, self._learnt = spec, dict[str, np.ndarray]()
        # This check needs the caller's own thread, and a batch run leaves that after this method.
        if run.purpose is not Purpose.PAGE and spec.system.force:
            check_other_threads(spec.system)

    def solve(self) -> None:
        spec, saved = self.published.spec, self._saved.get(None, {})
        with calling_user_code():
            if not spec.learns_mobility:
                self._warm_up(spec.given_mobility)
            elif saved:
                self._warm_up(restored_mobility(spec, saved))
            else:
                self._learn(MobilityLearner(spec))

    def _learn(self, learner: MobilityLearner) -> None:
        with calling_user_code():
            if not learner.stages_left:
                return self._warm_up(learner.mobility)
            learner.stage()
        self.run.solve(partial(self._learn, learner), Priority.FIRST)

    def _warm_up(self, mobility: Mobility | None) -> None:
        """Begin the warm-up, or go on from the one that was saved."""
        saved = self._saved.get(None, {})
        with self.run.publishing():
            self.published = replace(self.published, mobility=mobility)
        self._plain = self.published.plain_spec
        if self.published.spec.learns_mobility:
            self._learnt = arrays_of(mobility, learning.PREFIX)
        if "positions" in saved:
            self._finish(WarmUpResult.restored(self._plain, saved))
        else:
            self._run_stage(WarmUp(self._plain, saved))

    def _run_stage(self, warm_up: WarmUp) -> None:
        """Each stage is a solve of its own, so that other visitors' solves can come between."""
        with calling_user_code():
            if not warm_up.stages_left:
                return self._finish(warm_up.finished())
            warm_up.stage()
        self._saved, self.solved_something_to_save = (
            {None: self._learnt | {**warm_up.saved()}},
            True,
        )
        self.run.solve(partial(self._run_stage, warm_up), Priority.FIRST)

    def _finish(self, warm_up: WarmUpResult) -> None:
        if self.published.spec.learns_mobility and not warm_up.gradient:
            raise not_a_gradient()
        spec, limits, self._orders = self._plain, {}, {}
        for name in spec.scheme:
            scheme = spec.scheme_named(name)
            limits[name] = stability_limit(scheme, spec.sigma) / warm_up.curvature
            if not limits[name]:
                raise SpecError("scheme", f"{name} is unstable on x²/2 even at a small step.")
            order = scheme.long_time_order if warm_up.gradient else scheme.finite_time_order
            if warm_up.force_variance:
                # Minibatches add h² times that variance to each step's, whatever the scheme.
                order = 1
            # An order above 2 may hold only in one dimension. The fit has the next term anyway.
            self._orders[name] = min(order or 1, 2)
        # The time of one replica's step sets the length of a chunk, on which no result depends.
        rows, began = warm_up.positions[: spec.group_size], time.perf_counter()
        if spec.system.force:
            spec.system.observe(rows, spec.system.forces(rows))
        self._seconds = (time.perf_counter() - began) / len(rows) + 3e-8 * spec.system.size
        self.publish(lambda snapshot: replace(snapshot, warm_up=warm_up, limits=limits))
        self.run.solve(partial(self._probe, warm_up), Priority.FIRST)

    def _probe(self, warm_up: WarmUpResult) -> None:
        """Find the slow modes, and the values that workers must reproduce.

        It is a solve of its own, so that a page can draw the warm-up's result meanwhile.
        """
        spec = self._plain
        modes = SlowModes.restored(spec, self._saved.get(None, {}))
        if spec.system.force:
            with calling_user_code():
                self._known = KnownValues.near(spec.system, warm_up.positions)
                modes = modes or find_slow_modes(spec, warm_up)
        with self.run.publishing():
            self.published, self._probed = replace(self.published, slow_modes=modes), True

    def plan(self) -> Iterator[tuple[StreamKey, MultilevelRunner]]:
        spec, warm_up = self.published.spec, self.published.warm_up
        if self.streams or not (warm_up and self._probed):
            return
        for key in spec.multilevel_runs:
            yield key, self._multilevel_runner(warm_up, *key)

    def new_streams(self) -> list[Stream]:
        """On a page, the schemes of first order get paths for C0 along with their long runs."""
        long_runs = super().new_streams()
        spec, warm_up = self.published.spec, self.published.warm_up
        if not (long_runs and warm_up and spec.system.force and self.run.purpose is Purpose.PAGE):
            return long_runs
        names = [name for name in spec.scheme if spec.scheme_named(name).finite_time_order == 1]
        self._decay_runners = {name: self._decay_runner(warm_up, name) for name in names}
        return [*long_runs, *self._decay_runners.values()]

    def snapshot(self) -> AdviceSnapshot:
        biases: dict[RunKey, Bias] = {}
        for key, runner in self.streams.items():
            assert key
            tally = runner.result
            if not tally or tally.steps < FEWEST_STEPS:
                continue
            # A bias caches its analysis, so it is kept for as long as its tally is.
            previous = self._biases.get(key)
            if previous and previous.tally is tally:
                biases[key] = previous
            else:
                biases[key] = Bias(tally, self._orders[key[0]])
        self._biases = biases
        decays = {name: each.result for name, each in self._decay_runners.items() if each.result}
        return replace(self.published, biases=biases, decays=decays)

    def saved(self) -> SavedStreams:
        warm_up, modes = self.published.warm_up, self.published.slow_modes
        if not warm_up:
            return super().saved()
        arrays = arrays_of(warm_up) | (arrays_of(modes, slow_modes.PREFIX) if modes else {})
        streams: dict[StreamKey, Saved] = {None: self._learnt | arrays}
        return streams | {key: saved for key, saved in super().saved().items() if key}

    def _step_size(self, warm_up: WarmUpResult, name: str, share: float) -> float:
        if math.isinf(limit := self.published.limits[name]):
            implicit = self.published.spec.scheme_named(name).implicit
            limit = (_IMPLICIT_LIMIT if implicit else _EULER_LIMIT) / warm_up.curvature
        if warm_up.force_variance:
            # Beyond this step, the minibatches shake the paths more than the heat does.
            limit = min(limit, self._plain.sigma**2 / warm_up.force_variance)
        return rounded_down(share * limit)

    def _stride(self, steps: int) -> float:
        """How many coarsest steps fill a chunk, if each costs `steps` steps of one replica."""
        seconds = _STRIDE_SECONDS if self.run.purpose is Purpose.PAGE else _BATCH_STRIDE_SECONDS
        return max(seconds / (steps * self._seconds), 0.5)

    def _multilevel_runner(
        self, warm_up: WarmUpResult, name: str, h: float | None
    ) -> MultilevelRunner:
        spec, system = self._plain, self._plain.system
        if h is None:
            h = self._step_size(warm_up, name, _COARSEST_SHARE)
        cost = (_VECTORISED_COST if system.vectorized else 1) + system.size / _COSTLY_SIZE
        usual = _USUAL_STEPS / (cost * max(len(spec.h) / 2, 1))
        steps = max(round(spec.horizon / h if spec.horizon else usual), FEWEST_STEPS)
        if steps > MAX_LONG_STEPS:
            check_steps((h,), spec.horizon, MAX_LONG_STEPS)
        levels = Levels.of(spec, warm_up, name, h, spec.levels)
        each = (2**spec.levels - 1) * spec.replicas
        stride = self._stride(each)
        runner = MultilevelRunner(
            spec, MultilevelIntegrator, [levels], 0, steps, stride, each, check=self._known
        )
        modes = self.published.slow_modes
        return runner.start(warm_up, modes.watched if modes else np.zeros((WATCHED, system.size)))

    def _decay_runner(self, warm_up: WarmUpResult, name: str) -> DecayRunner:
        spec, h = self._plain, self._step_size(warm_up, name, _DECAY_SHARE)
        # In a harmonic well, β times a coordinate's variance is its relaxation time.
        memory = 3 * spec.beta * float(np.var(warm_up.positions, axis=0).mean())
        span = memory
        if spec.gallery_entry and not self.published.mobility:
            span = spec.gallery_entry.decay_time
        steps = int(np.clip(span / h, FEWEST_STEPS, _MOST_DECAY_STEPS))
        batch = max(_BATCH_COORDINATES // spec.system.size, 1) if spec.system.vectorized else 8
        batch, levels = min(batch, 256), Levels.of(spec, warm_up, name, h, 3)
        paths = _DECAY_PATHS if self._orders[name] > 1 else _LEVEL_PATHS
        length, each = math.ceil(paths / batch) * steps, 7 * batch
        stride = self._stride(each)
        runner = DecayRunner(
            spec, MultilevelIntegrator, [levels], 0, length, stride, each, check=self._known
        )
        return runner.start(batch, steps)


WORK = AdviceWork
