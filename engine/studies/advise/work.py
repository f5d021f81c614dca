"""The study's work: a survey, then a ladder for each scheme, and on a page the paths for C0."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...model.reading.fields import SpecError
from ...running.priority import Priority
from ...running.streams import arrays_of
from ...running.work import Purpose, RunHandle, Work
from ...schemes.stability import stability_limit
from ...specs.spec import MAX_LONG_STEPS, check_steps
from ...specs.study import CurveKey, Saved, SavedStreams, StreamKey
from .bias import FEWEST_STEPS, Bias, rounded_down
from .decay import Decay, DecayRunner
from .findings import Findings
from .known_values import KnownValues, check_other_threads
from .ladder import LadderRunner, Rungs, Stepper
from .notes import all_notes
from .result import AdviceResult, advice_result
from .slow_modes import PREFIX, SlowModes, find_slow_modes
from .spec import WATCHED, AdviceSpec
from .survey import Survey, Surveyor
from .system import calling

# The largest h that is tried, as a share of the stability limit: rarer places are stiffer than any
# that the survey saw. A scheme with no limit on x²/2 is given Euler's, or more if it is implicit.
_LADDER_SHARE, _EULER_LIMIT, _IMPLICIT_LIMIT = 0.8, 2.0, 8.0
# C0's largest h, as such a share. A smaller one has less error of order h², and fewer paths.
_DECAY_SHARE = 0.2
# A ladder's coarsest steps by default, if each replica's step costs what a call of a cheap numpy
# force does. Vectorising cuts that cost to this share, and this many coordinates add as much again.
# `benchmarks.advise` shows the times that follow.
_USUAL_STEPS, _VECTORISED_COST, _COSTLY_SIZE = 2000, 0.4, 1200
# Paths enough to show that C0 falls a decade and a half in the gallery, or that it levels off.
_DECAY_PATHS, _LEVEL_PATHS = 40_000, 2000
# The most coordinates in a batch of them, which then fits a core's cache; and a path's most steps.
_BATCH_COORDINATES, _MOST_DECAY_STEPS = 8192, 240
# A stride's work, in seconds. Batch chunks are longer, as they may go to other processes.
_STRIDE_SECONDS, _BATCH_STRIDE_SECONDS = 0.02, 0.1
# In place of an h, in the key of a scheme's paths for C0. They are not saved.
_DECAY = -1.0


@dataclass(frozen=True, kw_only=True)
class AdviceSnapshot(Findings):
    @property
    def notes(self) -> list[str]:
        return all_notes(self)

    def result(self) -> AdviceResult:
        return advice_result(self)


class AdviceWork(Work[AdviceSnapshot, LadderRunner | DecayRunner]):
    snapshot_type = AdviceSnapshot

    def __init__(self, spec: AdviceSpec, run: RunHandle, saved: SavedStreams) -> None:
        super().__init__(spec, run, saved)
        self._biases: dict[CurveKey, Bias] = {}
        self._known: KnownValues | None = None
        self._probed = False
        # Only here is a batch run still on its caller's thread.
        if run.purpose is not Purpose.PAGE and spec.system.force:
            check_other_threads(spec.system)

    def solve(self) -> None:
        spec, saved = self.published.spec, self._saved.get(None, {})
        with calling():
            if "positions" in saved:
                self._finish(Survey.restored(spec, saved))
            else:
                self._survey(Surveyor(spec, saved))

    def _survey(self, surveyor: Surveyor) -> None:
        """Each stage is a solve of its own, so that other visitors' solves can come between."""
        with calling():
            if not surveyor.stages_left:
                return self._finish(surveyor.finished())
            surveyor.stage()
        self._saved, self.solved_something_to_save = {None: surveyor.saved()}, True
        self.run.solve(partial(self._survey, surveyor), Priority.FIRST)

    def _finish(self, survey: Survey) -> None:
        spec, limits, self._orders = self.published.spec, {}, {}
        for name in spec.scheme:
            scheme = spec.scheme_named(name)
            limits[name] = stability_limit(scheme, spec.sigma) / survey.curvature
            if not limits[name]:
                raise SpecError("scheme", f"{name} is unstable on x²/2 even at a small step.")
            order = scheme.long_time_order if survey.gradient else scheme.finite_time_order
            # An order above 2 may hold only in one dimension. The fit has the next term anyway.
            self._orders[name] = min(order or 1, 2)
        # The time of one replica's step sets the length of a chunk, on which no result depends.
        rows, began = survey.positions[: spec.group_size], time.perf_counter()
        if spec.system.force:
            spec.system.observe(rows, spec.system.forces(rows))
        self._seconds = (time.perf_counter() - began) / len(rows) + 3e-8 * spec.system.size
        self.publish(lambda snapshot: replace(snapshot, survey=survey, limits=limits))
        self.run.solve(partial(self._probe, survey), Priority.FIRST)

    def _probe(self, survey: Survey) -> None:
        """What the ladders need besides the survey, which a page can draw without it."""
        spec = self.published.spec
        modes = SlowModes.restored(spec, self._saved.get(None, {}))
        if spec.system.force:
            with calling():
                self._known = KnownValues.near(spec.system, survey.positions)
                modes = modes or find_slow_modes(spec, survey)
        with self.run.publishing():
            self.published, self._probed = replace(self.published, slow_modes=modes), True

    def plan(self) -> Iterator[tuple[StreamKey, LadderRunner | DecayRunner]]:
        spec, survey = self.published.spec, self.published.survey
        if self.streams or not (survey and self._probed):
            return
        for key in spec.ladders:
            yield key, self._ladder(survey, *key)
        for name in spec.scheme if self.run.purpose is Purpose.PAGE and spec.system.force else ():
            if spec.scheme_named(name).finite_time_order == 1:
                yield (name, _DECAY), self._decay(survey, name)

    def snapshot(self) -> AdviceSnapshot:
        biases, decays = dict[CurveKey, Bias](), dict[str, Decay]()
        for key, stream in self.streams.items():
            assert key
            if isinstance(stream, DecayRunner):
                decays |= {key[0]: stream.result} if stream.result else {}
            elif (tally := stream.result) and tally.steps >= FEWEST_STEPS:
                # A bias keeps what it has worked out, so it is replaced only with its tally.
                old = self._biases.get(key)
                biases[key] = (
                    old if old and old.tally is tally else Bias(tally, self._orders[key[0]])
                )
        self._biases = biases
        return replace(self.published, biases=biases, decays=decays)

    def saved(self) -> SavedStreams:
        survey, modes = self.published.survey, self.published.slow_modes
        if not survey:
            return super().saved()
        arrays = arrays_of(survey) | (arrays_of(modes, PREFIX) if modes else {})
        streams: dict[StreamKey, Saved] = {None: arrays}
        return streams | {key: saved for key, saved in super().saved().items() if key}

    def _step_size(self, survey: Survey, name: str, share: float) -> float:
        if math.isinf(limit := self.published.limits[name]):
            implicit = self.published.spec.scheme_named(name).implicit
            limit = (_IMPLICIT_LIMIT if implicit else _EULER_LIMIT) / survey.curvature
        return rounded_down(share * limit)

    def _stride(self, steps: int) -> float:
        """The coarsest steps in a chunk, if each is this many steps of one replica."""
        seconds = _STRIDE_SECONDS if self.run.purpose is Purpose.PAGE else _BATCH_STRIDE_SECONDS
        return max(seconds / (steps * self._seconds), 0.5)

    def _ladder(self, survey: Survey, name: str, h: float) -> LadderRunner:
        spec, system = self.published.spec, self.published.spec.system
        h = h or self._step_size(survey, name, _LADDER_SHARE)
        cost = (_VECTORISED_COST if system.vectorized else 1) + system.size / _COSTLY_SIZE
        usual = _USUAL_STEPS / (cost * max(len(spec.h) / 2, 1))
        steps = max(round(spec.horizon / h if spec.horizon else usual), FEWEST_STEPS)
        if steps > MAX_LONG_STEPS:
            check_steps((h,), spec.horizon, MAX_LONG_STEPS)
        rungs = Rungs.of(spec, survey, name, h, spec.levels)
        each = (2**spec.levels - 1) * spec.replicas
        stride = self._stride(each)
        runner = LadderRunner(spec, Stepper, [rungs], 0, steps, stride, each, check=self._known)
        modes = self.published.slow_modes
        return runner.start(survey, modes.watched if modes else np.zeros((WATCHED, system.size)))

    def _decay(self, survey: Survey, name: str) -> DecayRunner:
        spec, h = self.published.spec, self._step_size(survey, name, _DECAY_SHARE)
        # In a harmonic well, β times a coordinate's variance is its relaxation time.
        memory = 3 * spec.beta * float(np.var(survey.positions, axis=0).mean())
        span = spec.exhibit.decay_time if spec.exhibit else memory
        steps = int(np.clip(span / h, FEWEST_STEPS, _MOST_DECAY_STEPS))
        batch = max(_BATCH_COORDINATES // spec.system.size, 1) if spec.system.vectorized else 8
        batch, rungs = min(batch, 256), Rungs.of(spec, survey, name, h, 3)
        paths = _DECAY_PATHS if self._orders[name] > 1 else _LEVEL_PATHS
        length, each = math.ceil(paths / batch) * steps, 7 * batch
        stride = self._stride(each)
        runner = DecayRunner(spec, Stepper, [rungs], 0, length, stride, each, check=self._known)
        return runner.start(batch, steps)


WORK = AdviceWork
