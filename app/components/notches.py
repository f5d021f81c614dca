"""Solves ahead for each notch of a slider, that is, each value at which it can stop.

During a drag, static/notches.js draws these exact curves until the server's own arrive.
"""

import json
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import panel as pn

from weakerror.engine.exact.cancellation import stop_if_cancelled
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.running.owner import JobOwner
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.priority import Priority
from weakerror.engine.running.work import Purpose, work_for

from .plots.drawing import Drawing
from .plots.film import packed
from .plots.live import contents_of
from .state.base import State
from .state.settings import BaseSettings, slid_value

# Draws a snapshot's plots, by their names, on a worker's thread. All that it needs of the page's
# view is in its keywords.
Draw = partial[dict[str, Drawing]]

# The CPU time for one slider, nearest notches first. It covers all of the paper's experiment.
_SECONDS_PER_SLIDER = 6.0


@dataclass
class _FirstScreen:
    """Stands in for a run: it does the urgent solves on the spot, and drops the others."""

    pool: Pool
    purpose: Purpose = Purpose.PAGE

    def solve(self, task: Callable[[], None], priority: Priority = Priority.LATER) -> None:
        if priority is not Priority.LATER:
            task()

    submit = solve

    def publishing(self) -> AbstractContextManager[None]:
        return nullcontext()


@dataclass
class _Job:
    """One slider's notches, under the other settings that `key` stands for."""

    key: str
    owner: JobOwner = field(default_factory=JobOwner)
    unsent: deque[str] = field(default_factory=deque)


class Notches:
    """Solves when the page is idle or the pointer nears a slider. Sends only in the latter case."""

    def __init__(
        self,
        state: State,
        pool: Pool,
        sliders: Mapping[str, pn.widgets.FloatSlider],
        drawing: Callable[[], Draw],
    ) -> None:
        self._state, self._pool, self._sliders, self._drawing = state, pool, sliders, drawing
        self._jobs: dict[str, _Job] = {}
        self._near: str | None = None
        self.widget = pn.widgets.TextInput(visible=False, tags=["notches"])

    def approach(self, name: object) -> None:
        self._near = name if isinstance(name, str) and name in self._sliders else None

    def mark(self) -> None:
        """Tell the browser, along with the plots' data, which slider values they are for."""
        spec = self._state.drawn.spec
        values = {name: slid_value(spec, name) for name in self._sliders}
        shown = {name: [self._key(name), value] for name, value in values.items()}
        self.widget.tags = ["notches", json.dumps(shown)]

    def wants_tick(self) -> bool:
        job = self._jobs.get(self._near or "")
        return bool(self._outdated() or self._to_begin() or (job and job.unsent))

    def tick(self) -> None:
        for name in self._outdated():
            self._pool.cancel(self._jobs.pop(name).owner)
        for name in self._to_begin():
            self._begin(name)
        if (job := self._jobs.get(self._near or "")) and job.unsent:
            entries = [job.unsent.popleft() for _ in range(len(job.unsent))]
            self.widget.value = f'["{self._near}", "{job.key}", [{",".join(entries)}]]'

    def close(self) -> None:
        while self._jobs:
            self._pool.cancel(self._jobs.popitem()[1].owner)

    def _key(self, name: str) -> str:
        others = {n: v for n, v in self._state.settings.param.values().items() if n != name}
        return str(hash(repr((others, self._drawing().keywords, self._state.presenting))))

    def _outdated(self) -> list[str]:
        crowded = self._state.slowness > 1
        return [name for name, job in self._jobs.items() if crowded or job.key != self._key(name)]

    def _to_begin(self) -> list[str]:
        state = self._state
        if state.slowness > 1 or state.awaits_curves or state.error:
            return []
        idle = not (state.snapshot.phase.busy or state.waiting)
        return [n for n in self._sliders if n not in self._jobs and (idle or n == self._near)]

    def _begin(self, name: str) -> None:
        slider, job = self._sliders[name], _Job(self._key(name))
        values = np.arange(slider.start, slider.end + slider.step / 2, slider.step)
        texts = [f"{value:.6g}" for value in sorted(values, key=lambda v: abs(v - slider.value))]
        view = self._state.settings.copy(), self._drawing(), self._state.presenting
        self._jobs[name] = job
        self._pool.submit(partial(self._solve, job, name, texts, *view), job.owner, Priority.LATER)

    def _solve(
        self,
        job: _Job,
        name: str,
        texts: list[str],
        settings: BaseSettings,
        draw: Draw,
        enlarged: bool,
    ) -> None:
        run, end = _FirstScreen(self._pool), time.thread_time() + _SECONDS_PER_SLIDER
        for text in texts:
            stop_if_cancelled()
            if time.thread_time() > end:
                return
            setattr(settings, name, text)
            # The page itself says what is wrong with a notch, if the slider stops there.
            with suppress(SpecError, ValueError, ArithmeticError):
                self._state.check_size(spec := settings.read())
                (work := work_for(spec, run, {})).solve()
                plots = {
                    n: contents_of(n, each, enlarged) for n, each in draw(work.published).items()
                }
                job.unsent.append(json.dumps([float(text), plots], default=packed, allow_nan=False))
