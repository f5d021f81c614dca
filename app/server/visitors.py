"""The visitors who have a page open. One loop draws their frames, and notices when they leave."""

import asyncio
import contextvars
import logging
import time
from dataclasses import dataclass, field

from bokeh.document import Document
from panel.io import hold

from ..components.page import Page
from ..components.state.base import State
from .limits import most_visitors
from .memory import release_memory
from .scheduler import shared_pool

_POLL_SECONDS = 0.05
# For a study that is paused or finished, which only another visitor can alter.
_IDLE_POLL_SECONDS = 0.5
# While somebody waits for the curves of a change.
_URGENT_POLL_SECONDS = 0.008
# One thread draws everyone's frames, so past this many visitors they are spaced out.
_VISITORS_AT_FULL_PACE = 4
# Frames are at most 4 times further apart, until that would exceed ten a second over all visitors.
_SLOWNESS_IN_CLASS, _VISITORS_PER_SLOWNESS = 4.0, 5
# A server that is behind polls an up-to-date visit this many times less often.
_SLOWDOWN_WHEN_BEHIND = 10
# A page that was sent but has not connected by then no longer holds a place.
_SECONDS_TO_ARRIVE = 20.0

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Visit:
    """One open tab: its Bokeh document, and the page in it."""

    document: Document
    page: Page
    began: float = field(default_factory=time.monotonic)
    # Whether its page is ready for frames, has ever connected, and has a tick waiting to run.
    ready: bool = False
    arrived: bool = False
    queued: bool = False
    last_polled: float = 0.0

    @property
    def state(self) -> State:
        return self.page.state

    @property
    def connected(self) -> bool:
        # Panel reports a closed tab half a minute late; the connection count knows at once.
        session = getattr(self.document.session_context, "session", None)
        return bool(session and session.connection_count)

    def begin(self) -> None:
        """Start the frames. On a busy server the lower cards wait until they are scrolled to."""
        if self.state.slowness <= 1:
            self.page.complete()
        self.page.go_live()
        self.ready = True

    def draw_ahead(self) -> None:
        """Put the first curves in the page while its browser is still loading the scripts."""
        self.queued = False
        if not self.connected:
            self.state.catch_up()

    def tick(self) -> None:
        self.queued = False
        if self.connected:
            with hold(self.document):
                self.state.tick()
                self.page.notches.tick()


class VisitorRegistry:
    """All the open visits, and the loop that attends to them."""

    def __init__(self) -> None:
        self._visits: list[Visit] = []
        self._loop: asyncio.Task[None] | None = None

    @property
    def empty(self) -> bool:
        return not self._visits

    @property
    def loading(self) -> bool:
        """Whether someone is waiting for their first curves."""
        late = time.monotonic() - _SECONDS_TO_ARRIVE
        return any(v.began > late and not (v.ready and v.state.shown) for v in self._visits)

    @property
    def full(self) -> bool:
        late = time.monotonic() - _SECONDS_TO_ARRIVE
        return sum(v.arrived or v.began > late for v in self._visits) >= most_visitors()

    @property
    def _slowness(self) -> float:
        count = len(self._visits)
        in_class = min(count / _VISITORS_AT_FULL_PACE, _SLOWNESS_IN_CLASS)
        return max(1, in_class, count / _VISITORS_PER_SLOWNESS)

    def enter(self, visit: Visit) -> None:
        self._visits.append(visit)
        shared_pool().set_visitors(len(self._visits))
        if not self._loop or self._loop.done():
            # In a copy of this context, Panel would take every document for this visitor's.
            self._loop = asyncio.create_task(self._poll_all(), context=contextvars.Context())

    def leave(self, visit: Visit) -> None:
        if visit in self._visits:
            self._visits.remove(visit)
        visit.page.notches.close()
        visit.state.close()
        release_memory()

    def close(self) -> None:
        for visit in list(self._visits):
            self.leave(visit)

    async def _poll_all(self) -> None:
        """Look at every visit in turn until the last has left, so an empty server does nothing."""
        while self._visits:
            # Looking at thirty visitors twenty times a second would itself slow the server.
            interval = _POLL_SECONDS * min(self._slowness, 2)
            if self._slowness <= 1 and any(visit.state.waiting for visit in self._visits):
                interval = _URGENT_POLL_SECONDS
            due = time.monotonic() + interval
            await asyncio.sleep(interval)
            behind = self._slowness > 1 and time.monotonic() - due > _POLL_SECONDS
            for visit in list(self._visits):
                try:
                    self._poll(visit, behind)
                except Exception:
                    _log.exception("A visit failed, and was closed")
                    self.leave(visit)
            shared_pool().set_visitors(len(self._visits))
            release_memory()

    def _poll(self, visit: Visit, behind: bool) -> None:
        """Queue a tick if one is due. A server that is `behind` leaves new samples for later."""
        if visit.connected:
            visit.arrived, visit.state.slowness = True, self._slowness
            if visit.ready and not visit.queued and self._is_due(visit, behind):
                visit.queued = True
                visit.document.add_next_tick_callback(visit.tick)
        elif visit.arrived:
            self._visits.remove(visit)
            visit.page.notches.close()
            visit.state.suspend()
        elif not visit.queued and visit.state.can_draw_ahead:
            visit.queued = True
            visit.document.add_next_tick_callback(visit.draw_ahead)

    def _is_due(self, visit: Visit, behind: bool) -> bool:
        state, now = visit.state, time.monotonic()
        if (
            not (state.awaits_curves or state.snapshot.phase.busy)
            and now - visit.last_polled < _IDLE_POLL_SECONDS
        ):
            return False
        if not state.awaits_curves and self._slowness > 1:
            # Even a look at every run takes time, so a visit that is up to date gets few.
            waited = (now - visit.last_polled) / self._slowness
            if waited < _POLL_SECONDS * (_SLOWDOWN_WHEN_BEHIND if behind and state.whole else 1):
                return False
        visit.last_polled = now
        return state.wants_tick() or visit.page.notches.wants_tick()
