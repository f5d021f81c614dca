"""What every page's state does: turn settings into a running study, and follow it."""

import asyncio
import secrets
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Generic, cast

import param
from param.parameterized import Event
from typing_extensions import TypeVar

from weakerror.engine.model.reading.fields import (
    SpecError,
    quote,
    read_count,
    read_name,
    read_switch,
)
from weakerror.engine.model.rounding import round_significant
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.work import Phase, Snapshot
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.specs.study import Fields, SavedStreams, Study
from weakerror.engine.storage.run_files import RunFile
from weakerror.engine.studies.parts import Tables, tables_of

from ...server.limits import MEGABYTE, limits
from ...server.subscriptions import Subscription
from .. import wording
from ..wording import MEASURES
from . import links
from .settings import BaseSettings, Settings

SECONDS_PER_FRAME = 0.5
_FRAMES_IN_SPEED = 6
# A slider that has stood still for this long is taken to have arrived.
_SECONDS_OF_REST = 0.4
# After a change: the longest wait for a frame with all its curves, and a drag's for any frame.
_SECONDS_FOR_WHOLE, _SECONDS_FOR_FRAME = 0.4, 1.5
# A slider's usual notches, as multiples of a lesson's own value.
_NOTCHES = (0.5, 0.75, 1, 1.25, 1.5, 2)
# A formula or a table can take a second to read, which would stall every visitor's page.
_READERS = ThreadPoolExecutor(2, "weakerror-reader")
# A state's other plain parameters are its view, which the address holds too.
_NOT_VIEWS = ("name", "query", "presenting", "playhead", "playing")

K = TypeVar("K", bound=Snapshot, covariant=True, default=Snapshot)


@dataclass(frozen=True)
class StoredRun:
    """A run file's study, as a page runs it. `token` is its key in the server's cache."""

    token: str
    spec: BaseSpec
    saved: SavedStreams


@dataclass(frozen=True)
class Opening:
    """What a page opens on."""

    query: str = ""
    stored: StoredRun | None = None
    paused: bool = False
    # Where the playhead stands, and which scheme is looked at closely.
    time: float | None = None
    inspected: str | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _ReadOutcome:
    """What came of a change: the settings to run and their spec, a refusal, or both."""

    accepted: tuple[BaseSettings, BaseSpec] | None
    error: SpecError | None


class State(param.Parameterized, Generic[K]):
    """One page's settings, its subscription to their run, and the snapshots that it shows."""

    settings_type: ClassVar[type[BaseSettings]]
    # Whether the urgent solves fill the first screen, so that the rest can wait for a drag to end.
    urgent_suffices: ClassVar[bool] = False
    # For the sliders that move something other than the setting of their name.
    slider_labels: ClassVar[Mapping[str, str]] = {}

    error: SpecError | None = param.ClassSelector(
        class_=SpecError, doc="Why the settings were refused."
    )
    snapshot: K = param.ClassSelector(class_=Snapshot, doc="The running study, as last seen.")
    shown: K | None = param.ClassSelector(class_=Snapshot, doc="The latest with curves to draw.")

    query = param.String(doc="The running study's settings, for the page's address.")

    measure = param.Selector(objects=list(MEASURES))
    inspected = param.String("lm", doc="The scheme whose histogram is drawn.")
    presenting = param.Boolean(False)

    def __init__(self, pool: Pool, opening: Opening) -> None:
        super().__init__()
        self.opening, self._pool, stored = opening, pool, opening.stored
        # How many times further apart than usual the frames are, because the server is busy.
        self.slowness = 1.0
        self._wants_samples, self._connected = not (opening.paused or stored), False
        self.inspected = opening.inspected or self.inspected
        self._last_frame = self._changed = 0.0
        self._dragged: Callable[[], None] | None = None
        self._in_drag = False
        self._reading: Future[_ReadOutcome] | None = None
        # The changes to the settings that are not yet accepted or refused.
        self._unread: Fields = {}
        self._shown_from: Subscription | None = None
        self._history: deque[tuple[float, int]] = deque(maxlen=_FRAMES_IN_SPEED)

        fields = links.fields_in(opening.query)
        # The parts of the view that the link gave or that have changed since, by their link names.
        self.viewed = {name: fields.pop(name) for name in self.views() if name in fields}
        # The field of the address that tells its samples from those of others with the same spec.
        self._samples = links.query_from({"samples": fields.get("samples", "")[:40]})
        settings, warnings = links.settings_from(self._blank, fields, self.check_size)
        self.link_warnings = opening.warnings + ([] if stored else warnings)
        if stored:
            self._samples = f"run={stored.token}"
            values = self._blank().link_values(stored.spec) | dict.fromkeys(settings.own_fields, "")
            own, _ = links.settings_from(self._blank, links.query_from(values))
            # After a reload the address has the file's study too, and knows which fields are empty.
            if "scheme" not in fields or settings.read() != own.read():
                settings = own
        self.settings, self._accepted, self._spec = settings, settings.contents(), settings.read()
        spec, saved = (stored.spec, stored.saved) if stored else (self._spec, None)
        # The later solves would compete with building the page, so they wait for its first tick.
        self._held = self.urgent_suffices and not stored
        self._subscription = Subscription(spec, pool, self._samples, saved, self._held)
        self.snapshot = cast(K, self._subscription.snapshot())
        self._restore_view()
        self.inspected = self._inspected_among(spec.scheme)
        # It is announced with the snapshot, which its watchers read.
        self.query = self._next_query = links.query_of(spec, settings)
        self.catch_up()
        settings.param.watch(self._on_typing, list(settings.param))

    @classmethod
    def spec_for(cls, stored: Study) -> BaseSpec | None:
        """What this page runs for a run file's spec, if it is the page that shows such files."""
        return stored if isinstance(stored, cls.settings_type.study) else None

    @classmethod
    def views(cls) -> dict[str, str]:
        """The parameters that choose what is looked at, by their names in a link."""
        plain = param.Boolean | param.Integer | param.String | param.Selector
        names = [n for n in cls.param if isinstance(cls.param[n], plain) and n not in _NOT_VIEWS]
        return {name.removeprefix("typed_"): name for name in names}

    @staticmethod
    def check_size(spec: Study) -> None:
        needed, most = spec.footprint / MEGABYTE, limits().study_mb
        if needed > most:
            raise SpecError(
                "replicas" if "replicas" in spec.settings else "bins",
                f"sorry, this study would take about {needed:,.0f} MB, and the server allows "
                f"{most:,} MB. Ask for less, or run it from the command line.",
            )

    @property
    def address(self) -> str:
        """The query that restores the page: its settings, its view and its samples."""
        return "&".join(filter(None, [self._samples, self.query, links.query_from(self.viewed)]))

    @property
    def drawn(self) -> K:
        return self.shown or self.snapshot

    @property
    def amount_sampled(self) -> str:
        return f"{wording.count(self.snapshot.steps_done)} steps"

    @property
    def steps_per_second(self) -> float | None:
        if len(self._history) < 2:
            return None
        (then, steps_then), (now, steps_now) = self._history[0], self._history[-1]
        return (steps_now - steps_then) / (now - then)

    @property
    def inspected_scheme(self) -> str:
        return self._inspected_among(self.drawn.spec.scheme)

    @property
    def awaits_curves(self) -> bool:
        """Whether the curves of the last change are still to come."""
        return (
            bool(self._reading) or not self._connected or self._shown_from is not self._subscription
        )

    @property
    def whole(self) -> bool:
        return self._is_whole(self.drawn)

    @property
    def can_draw_ahead(self) -> bool:
        """Whether the first screen's curves are solved, and not yet all drawn."""
        if self.shown and self.whole:
            return False
        new = self._subscription.snapshot()
        return new.drawable and self._is_whole(new)

    @property
    def waiting(self) -> bool:
        """Whether curves are owed for a change so recent that they may come at any moment."""
        return self.awaits_curves and time.monotonic() - self._changed < _SECONDS_FOR_FRAME

    def attempt(self, change: Callable[[Settings], object]) -> None:
        """Make a change to several settings at once. If it is refused, none of them changes."""
        change(trial := cast(Settings, self.settings.copy(**self._unread)))
        before = self.settings.contents() | self._unread
        self._apply({name: new for name, new in trial.contents().items() if new != before[name]})

    def drag(self, change: Callable[[], None] | None) -> None:
        """Apply a dragged change once the one before is drawn, unless a newer one replaces it.

        Each change cancels the solve before it, so making them all would draw none.
        """
        self._dragged = change if self.slowness <= 1 else None
        self._in_drag = bool(self._dragged) and self.urgent_suffices
        if self._dragged and not self.waiting:
            change, self._dragged = self._dragged, None
            change()

    def notch(self, name: str) -> float:
        """The value of a setting or a parameter that a lesson's slider may move."""
        spec = self.snapshot.spec
        values: Fields = {"sigma": spec.sigma, "beta": spec.beta, "h": next(iter(spec.h), None)}
        values = (fields := spec.to_fields()) | values | fields.get("param", {})
        if not isinstance(value := values.get(name), int | float) or isinstance(value, bool):
            raise SpecError("slider", f"{quote(name)} is no numeric setting or parameter here.")
        return value

    def notches(self, name: str) -> list[float]:
        """The values at which a lesson's slider for this setting stops by default."""
        return [round_significant(factor * self.notch(name), 6) for factor in _NOTCHES]

    def slide(self, name: str, value: float) -> None:
        """Set a slider's value. For h, the other step sizes keep their ratios to the first."""
        settings, spec = self.settings, self.snapshot.spec
        with param.parameterized.batch_call_watchers(settings):
            if name in (settings.parameter_names() or ()):
                settings.set_value(name, repr(value))
            elif name == "h" and spec.h[1:]:
                settings.load({"h": ",".join(f"{h * value / spec.h[0]:.12g}" for h in spec.h)})
            else:
                settings.load({name: f"{value:.15g}"})

    def finish_solving(self) -> None:
        """Wait for every solve and draw it, where no server ticks. A failure is raised."""
        self._subscription.run.release()
        # A card may ask for more solves when it is first drawn.
        for _ in range(2):
            self._pool.join()
            self.catch_up()
        if failure := self.snapshot.failure:
            raise failure

    @property
    def tables(self) -> Tables:
        """What is drawn, as rows."""
        return tables_of(self.drawn)

    def as_viewed(self, spec: BaseSpec) -> BaseSpec:
        """The spec with any settings that the page holds as part of its view."""
        return spec

    def run_file(self) -> RunFile:
        return self._subscription.run_file()

    def run(self) -> None:
        """Continue; or sample more after the end; or try again after a failure."""
        self._wants_samples = True
        if self.snapshot.phase is Phase.FAILED:
            self.reset()
        else:
            if self.snapshot.phase.ended:
                self._subscription.extend()
            self._resume_or_pause()

    def pause(self) -> None:
        self._wants_samples = False
        self._resume_or_pause()

    def start(self) -> None:
        """Resume sampling, without extending a run that has ended."""
        self._wants_samples = True
        self._resume_or_pause()

    def reset(self) -> None:
        """Discard the samples. The settings stay, and other visitors keep their samples."""
        self._start(f"samples={secrets.token_hex(4)}")
        self.param.trigger("query")

    def suspend(self) -> None:
        """Stop the work of a tab that has gone. Its samples wait, in case it was only reloaded."""
        self._connected = False
        self._subscription.pause()
        if self._subscription.snapshot().phase is Phase.SOLVING:
            self.close()

    def close(self) -> None:
        self._subscription.leave()

    def catch_up(self) -> None:
        self._refresh(force=True)

    def hurry(self) -> None:
        """Bring the next frame forward on a busy server, because the last changed no plot."""
        self._last_frame = min(
            self._last_frame, time.monotonic() - SECONDS_PER_FRAME * (self.slowness - 1)
        )

    def wants_tick(self) -> bool:
        """Whether `tick` has anything to do. It is quick, and alters nothing."""
        if not self._connected or (self._reading and self._reading.done()):
            return True
        return (
            self._drag_is_due() or self._has_rested() or self._is_due(self._subscription.snapshot())
        )

    def tick(self) -> None:
        """Bring a connected page up to date, on the server's thread: workers must not touch it."""
        if self._reading and self._reading.done():
            reading, self._reading = self._reading, None
            self._adopt(reading.result)
        with param.parameterized.batch_call_watchers(self):
            if self._connected:
                self._refresh()
            else:
                self._connected = True
                self._resume_or_pause()
        if self._drag_is_due():
            self.drag(self._dragged)
        elif self._has_rested():
            self._in_drag = self._held = False
            self._subscription.run.release()

    def _has_rested(self) -> bool:
        waited = time.monotonic() - max(self._changed, self._last_frame)
        return self._held and (not self._in_drag or waited > _SECONDS_OF_REST)

    def _drag_is_due(self) -> bool:
        return bool(self._dragged) and not self.waiting

    def _is_whole(self, new: Snapshot) -> bool:
        """Whether the first screen has all its exact curves."""
        return True

    def _view_of(self, new: Snapshot) -> dict[str, object]:
        """The parameters that must change so that the view suits a new study."""
        return {"inspected": self._inspected_among(new.spec.scheme)}

    def _inspected_among(self, names: tuple[str, ...]) -> str:
        return self.inspected if self.inspected in names else names[-1]

    def _blank(self) -> BaseSettings:
        """The settings before any link is read."""
        return self.settings_type()

    def _restore_view(self) -> None:
        views = self.views()
        for field_name, text in list(self.viewed.items()):
            try:
                setattr(self, views[field_name], _read_view(self.param[views[field_name]], text))
            except SpecError as error:
                self.link_warnings.append(str(error))
                del self.viewed[field_name]

        def remember(*events: Event) -> None:
            self.viewed |= {event.name.removeprefix("typed_"): event.new for event in events}

        self.param.watch(remember, list(views.values()))

    def _on_typing(self, *events: Event) -> None:
        changes = {event.name: event.new for event in events}
        if self.error or self._reading or any(v != self._accepted[n] for n, v in changes.items()):
            self._apply(changes)

    def _apply(self, changes: Fields) -> None:
        self._changed = time.monotonic()
        self._unread |= changes
        if self._reading:
            self._reading.cancel()
        settings = self.settings.copy(**self._unread)
        read = partial(self._read_settings, settings, self._accepted | self._unread)
        if settings.slow_to_read and _on_the_servers_thread():
            self._reading = _READERS.submit(read)
        else:
            self._reading = None
            self._adopt(read)

    def _read_settings(self, settings: BaseSettings, alone: Fields) -> _ReadOutcome:
        """Read the settings. `alone` holds the last good ones, with only the latest change.

        Refused text stays in its field to be mended, but does not hold back other changes.
        """
        try:
            self.check_size(spec := settings.read())
            return _ReadOutcome((settings, spec), None)
        except SpecError as error:
            with suppress(SpecError):
                if alone != settings.contents():
                    settings = settings.copy(**alone)
                    self.check_size(spec := settings.read())
                    return _ReadOutcome((settings, spec), error)
            return _ReadOutcome(None, error)

    def _adopt(self, read: Callable[[], _ReadOutcome]) -> None:
        changes, self._unread = self._unread, {}
        outcome = read()
        if outcome.accepted:
            settings, spec = outcome.accepted
            self._accepted, self.error = settings.contents(), None
            self.settings.param.update(changes)
            self._next_query = links.query_of(spec, settings)
            if spec == self._spec:
                self._refresh(force=True)
            else:
                self._spec = spec
                self._start()
        self.error = outcome.error

    def _start(self, samples: str = "") -> None:
        self._subscription.leave()
        self._samples, self._held = samples, self._in_drag
        self._subscription = Subscription(self._spec, self._pool, samples, held=self._held)
        self._history.clear()
        self._resume_or_pause()

    def _resume_or_pause(self) -> None:
        if self._wants_samples and self._connected:
            self._subscription.resume()
        else:
            self._subscription.pause()
        self._refresh(force=True)

    def _is_due(self, new: Snapshot) -> bool:
        return new.phase is not self.snapshot.phase or self._frame_is_due(new)

    def _frame_is_due(self, new: Snapshot, force: bool = False) -> bool:
        """Whether to draw now. Drawing slows the workers, so most results wait for a frame."""
        if not new.drawable:
            return False
        if not self.shown or self._shown_from is not self._subscription:
            # Wait briefly for all the curves, or the plots would flicker under a drag.
            late = time.monotonic() - self._changed > _SECONDS_FOR_WHOLE
            return late or self.slowness > 1 or self._is_whole(new)
        if not self.whole and self._is_whole(new):
            return True
        just_solved = self.snapshot.phase is Phase.SOLVING is not new.phase and self.slowness <= 1
        waited = time.monotonic() - self._last_frame >= SECONDS_PER_FRAME * self.slowness
        news = (new.steps_done, new.solved) != (self.shown.steps_done, self.shown.solved)
        return news and (force or waited or just_solved or not new.phase.busy)

    def _refresh(self, force: bool = False) -> None:
        new = self._subscription.snapshot()
        if not (force or self._is_due(new)):
            return
        changes: dict[str, object] = {"snapshot": new, "query": self._next_query}
        if self._frame_is_due(new, force):
            changes["shown"], self._shown_from = new, self._subscription
            if not self.shown or self.shown.spec != new.spec:
                changes |= self._view_of(new)
        elif self._in_drag and self.waiting:
            # Saying "Solving" would only delay the curves.
            return
        now = time.monotonic()
        if "shown" in changes:
            self._last_frame = now
        if new.phase is not Phase.SAMPLING:
            self._history.clear()
        elif not self._history or now - self._history[-1][0] > 0.1:
            self._history.append((now, new.steps_done))
        self.param.update(**changes)


def _read_view(parameter: param.Parameter, text: str) -> object:
    name = str(parameter.name)
    if isinstance(parameter, param.Boolean):
        return read_switch(name, text)
    if isinstance(parameter, param.Selector):
        return read_name(name, text, parameter.objects)
    return read_count(name, text, 0, 1000) if isinstance(parameter, param.Integer) else text[:200]


def _on_the_servers_thread() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
