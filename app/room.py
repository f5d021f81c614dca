"""Everyone who has a page open. One loop gives them their frames, and notices when they leave."""

import asyncio
import logging
import time
from dataclasses import dataclass, field
from typing import Any

from weakerror.app.state.base import State
from weakerror.engine.running.limits import limits

_SECONDS_PER_LOOK = 0.05
# The share of its time that the server's thread may spend before frames are spaced out.
_BUSY_SHARE = 0.4
_MOST_SLOWNESS = 4.0
_SECONDS_PER_PACING = 1.0
# A page that was sent but has not connected by then no longer holds a place.
_SECONDS_TO_ARRIVE = 20.0

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Visit:
    document: Any
    state: State
    began: float = field(default_factory=time.monotonic)
    # Whether its page is ready for frames, has ever connected, and has a tick waiting to run.
    ready: bool = False
    arrived: bool = False
    queued: bool = False

    @property
    def connected(self) -> bool:
        # Panel reports a closed tab half a minute late; the connection count knows at once.
        session = getattr(self.document.session_context, "session", None)
        return bool(session and session.connection_count)

    def tick(self) -> None:
        self.queued = False
        if self.connected:
            self.state.tick()


class Room:
    def __init__(self) -> None:
        self._visits: list[Visit] = []
        self._loop: asyncio.Task[None] | None = None
        self._slowness = 1.0

    @property
    def full(self) -> bool:
        late = time.monotonic() - _SECONDS_TO_ARRIVE
        return sum(v.arrived or v.began > late for v in self._visits) >= limits().max_visitors

    def enter(self, visit: Visit) -> None:
        self._visits.append(visit)
        if not self._loop or self._loop.done():
            self._loop = asyncio.get_running_loop().create_task(self._attend())

    def leave(self, visit: Visit) -> None:
        if visit in self._visits:
            self._visits.remove(visit)
        visit.state.close()

    def close(self) -> None:
        for visit in list(self._visits):
            self.leave(visit)

    async def _attend(self) -> None:
        """It ends with the last visit, so an empty server does nothing."""
        since, used = time.monotonic(), time.thread_time()
        while self._visits:
            await asyncio.sleep(_SECONDS_PER_LOOK)
            if (elapsed := time.monotonic() - since) >= _SECONDS_PER_PACING:
                self._pace((time.thread_time() - used) / elapsed)
                since, used = time.monotonic(), time.thread_time()
            for visit in list(self._visits):
                try:
                    self._look_after(visit)
                except Exception:
                    _log.exception("A visit failed, and was closed")
                    self.leave(visit)

    def _pace(self, share: float) -> None:
        # One visitor's frames are never the cause, however slow the machine.
        most = min(_MOST_SLOWNESS, max(1, len(self._visits) / 2))
        self._slowness = min(max(self._slowness * (0.5 + 0.5 * share / _BUSY_SHARE), 1), most)

    def _look_after(self, visit: Visit) -> None:
        if visit.connected:
            visit.arrived, visit.state.slowness = True, self._slowness
            if visit.ready and not visit.queued and visit.state.wants_tick():
                visit.queued = True
                visit.document.add_next_tick_callback(visit.tick)
        elif visit.arrived:
            self._visits.remove(visit)
            visit.state.suspend()
