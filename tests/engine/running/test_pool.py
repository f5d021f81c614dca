import threading
import time

from tests.support import wait_until
from weakerror.engine.running import pool as pools
from weakerror.engine.running.pool import Pool


class Sleeper:
    """A source whose chunks take the given times on a clock that only they advance."""

    spent = False

    def __init__(self, clock, first, usual):
        self.clock, self.next, self.usual = clock, first, usual
        self.turns, self.seconds = [], 0.0

    def claim(self, size):
        return self

    def __call__(self):
        self.clock.started.wait()
        self.turns.append(self.clock.now)
        self.clock.now += self.next
        self.next = self.usual
        time.sleep(0)

    def accept(self, value):
        pass

    def charge(self, seconds):
        self.seconds += seconds
        self.spent = self.clock.now > 20


class Clock:
    def __init__(self):
        self.now, self.started = 0.0, threading.Event()

    def monotonic(self):
        return self.now


def share(monkeypatch, *chunk_seconds):
    clock = Clock()
    monkeypatch.setattr(pools, "time", clock)
    # A crowd's chunks would go to another process, and these must move this one's clock.
    monkeypatch.setattr(pools, "_CROWD", len(chunk_seconds))
    sources = [Sleeper(clock, *each) for each in chunk_seconds]
    with Pool(1) as pool:
        for source in sources:
            pool.attach(source)
        clock.started.set()
        wait_until(lambda: all(source.spent for source in sources))
    return sources


def test_long_and_short_chunks_get_equal_time(monkeypatch):
    long, short = share(monkeypatch, (0.2, 0.2), (0.002, 0.002))
    assert abs(long.seconds - short.seconds) < 0.5


def test_a_source_whose_chunk_was_held_up_still_gets_turns(monkeypatch):
    late, *_ = share(monkeypatch, (3, 0.02), *[(0.02, 0.02)] * 4)
    assert max(b - a for a, b in zip(late.turns[1:], late.turns[2:], strict=False)) < 1.2
    assert late.turns[1] < 3.5
