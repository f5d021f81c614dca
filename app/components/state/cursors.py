"""States that look closely at one time, or at one step size of a sweep."""

from collections.abc import Mapping
from typing import ClassVar, Protocol, cast

import numpy as np
import param

from weakerror.engine.model.arrays import Floats, Integers
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.work import Snapshot
from weakerror.engine.specs.spec import DEFAULT_SWEEP_SIZE, Spec

from ..plots.film import frames_of
from .base import K, Opening, State


class Timed(Protocol):
    """What a snapshot needs, to have a playhead."""

    @property
    def times(self) -> Floats: ...


class PlayheadState(State[K]):
    """A state with a film, which the browser plays. The playhead is where it was last stopped."""

    # The number of steps after which the playhead stands on a new potential.
    first_steps = 1

    playhead = param.Integer(0, doc="An index into the recorded times.")
    playing = param.Boolean(False, doc="Whether the film starts by itself.")

    def __init__(self, pool: Pool, opening: Opening) -> None:
        super().__init__(pool, opening)
        self.playing = not opening.paused

    @property
    def times(self) -> Floats:
        return cast(Timed, self.drawn).times

    @property
    def frames(self) -> Integers:
        return frames_of(self.times.size, cast(Spec, self.drawn.spec).problem.bins)

    @property
    def index(self) -> int:
        return min(self.playhead, self.times.size - 1)

    @property
    def time(self) -> float:
        return float(self.times[self.index])

    @property
    def first_time(self) -> float:
        return self._first_time(self.drawn)

    def stop_at(self, time: object) -> None:
        if self.shown and isinstance(time, int | float):
            self.playhead = int(np.abs(self.times - time).argmin())

    def _first_time(self, known: Snapshot) -> float:
        usual = self.first_steps * known.spec.h[0]
        return usual if self.opening.time is None else self.opening.time

    def _view_of(self, new: Snapshot) -> dict[str, object]:
        same = self.shown and self.shown.spec.subject == new.spec.subject
        wanted = self.time if same else self._first_time(new)
        nearest = np.abs(cast(Timed, new).times - wanted).argmin()
        return super()._view_of(new) | {"playhead": int(nearest)}


class SweepState(State[K]):
    place = param.Integer(DEFAULT_SWEEP_SIZE // 2, doc="The chosen h, as an index.")
    slider_labels: ClassVar[Mapping[str, str]] = {"h": "Chosen h"}

    @property
    def h(self) -> float:
        step_sizes = sorted(self.drawn.spec.h)
        return step_sizes[min(self.place, len(step_sizes) - 1)]

    def notch(self, name: str) -> float:
        return self.h if name == "h" else super().notch(name)

    def notches(self, name: str) -> list[float]:
        return list(self.drawn.spec.h) if name == "h" else super().notches(name)

    def slide(self, name: str, value: float) -> None:
        """A slider over h picks from the sweep."""
        if name != "h":
            return super().slide(name, value)
        matches = np.isclose(sorted(self.drawn.spec.h), value, rtol=1e-9, atol=0)
        if not matches.any():
            raise SpecError("notches", f"h = {value:g} is not in the sweep; add it to `h`.")
        self.place = int(matches.argmax())

    def _view_of(self, new: Snapshot) -> dict[str, object]:
        return super()._view_of(new) | {"place": min(self.place, len(new.spec.h) - 1)}
