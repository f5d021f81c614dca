"""The order in which the server takes its visitors' solves and chunks."""

import itertools
import threading
import time
from functools import partial

from tests.support import wait_until
from weakerror.app.server import scheduler
from weakerror.app.server.scheduler import FairScheduler
from weakerror.engine.exact.cancellation import stop_if_cancelled
from weakerror.engine.running.owner import JobOwner
from weakerror.engine.running.priority import Priority
from weakerror.engine.running.streams import Chunk
from weakerror.engine.studies.transient.spec import TransientSpec
from weakerror.engine.studies.transient.stream import PathStream


class Clock:
    def __init__(self):
        self.now, self.started = 0.0, threading.Event()

    def monotonic(self):
        return self.now


class Sleeper:
    """A stream whose chunks take the given times, on a clock that only they advance."""

    rank, steps_planned = 0, 20

    def __init__(self, clock, first, usual):
        self.clock, self.next, self.usual = clock, first, usual
        self.turns, self.seconds = [], 0.0

    @property
    def steps_done(self):
        return self.clock.now

    def claim(self, size):
        return Chunk(self.sleep, None, (), lambda _: None)

    def sleep(self, _):
        self.clock.started.wait()
        # The pool is then already waiting for this chunk, as it would be for a real one.
        time.sleep(1e-4)
        self.turns.append(self.clock.now)
        self.clock.now += self.next
        self.seconds += self.next
        self.next = self.usual


def share(monkeypatch, *chunk_seconds):
    clock = Clock()
    monkeypatch.setattr(scheduler, "time", clock)
    streams = [Sleeper(clock, *each) for each in chunk_seconds]
    with FairScheduler(1) as pool:
        for stream in streams:
            pool.resume(JobOwner([stream]))
        clock.started.set()
        wait_until(lambda: clock.now >= Sleeper.steps_planned)
    return streams


def test_long_and_short_chunks_get_equal_time(monkeypatch):
    long, short = share(monkeypatch, (0.2, 0.2), (0.002, 0.002))
    assert abs(long.seconds - short.seconds) < 0.5


def test_a_run_whose_chunk_was_held_up_still_gets_turns(monkeypatch):
    late, *_ = share(monkeypatch, (3, 0.02), *[(0.02, 0.02)] * 4)
    assert max(b - a for a, b in itertools.pairwise(late.turns[1:])) < 1.2
    assert late.turns[1] < 3.5


def test_a_study_of_many_curves_gets_no_more_time_than_a_study_of_one(pool):
    many = TransientSpec.read(scheme="euler,heun,lm", h="0.1,0.2,0.3,0.4")
    one = TransientSpec.read(scheme="heun", h=0.01, horizon=0.5, method="sample")
    owners = [JobOwner(PathStream(s, key, 10**12) for key in s.curves) for s in (many, one)]
    for owner in owners:
        pool.compile_ahead(owner.streams)
    for owner in owners:
        pool.resume(owner)
    wait_until(lambda: sum(owner.seconds for owner in owners) > 2)
    heavy, light = (owner.seconds for owner in owners)
    assert light > heavy / 2


def test_an_endless_solve_gives_way_to_a_new_one():
    answered = threading.Event()

    def endless():
        while True:
            stop_if_cancelled()

    with FairScheduler(1) as pool:
        try:
            for solve in (endless, answered.set):
                pool.submit(solve, JobOwner(), Priority.FIRST)
            assert answered.wait(60)
        finally:
            pool.stop()


def test_urgent_solves_go_first_and_a_cancelled_one_never_runs(monkeypatch):
    # Each keeps its turn until it ends.
    monkeypatch.setattr(scheduler, "_SECONDS_PER_TURN", 600)
    gate, order, cancelled = threading.Event(), [], JobOwner()
    with FairScheduler(1) as pool:
        pool.submit(gate.wait, JobOwner(), Priority.FIRST)
        pool.submit(partial(order.append, "cancelled"), cancelled, Priority.FIRST)
        for priority in (Priority.LATER, Priority.FIRST):
            pool.submit(partial(order.append, priority), JobOwner(), priority)
        pool.cancel(cancelled)
        gate.set()
    assert order == [Priority.FIRST, Priority.LATER]


def test_in_a_crowd_two_changes_are_solved_at_a_time():
    gate = threading.Event()
    with FairScheduler(8) as pool:
        pool.set_visitors(100)
        for _ in range(5):
            pool.submit(gate.wait, JobOwner(), Priority.FIRST)
        in_crowd = len(pool._running)
        pool.set_visitors(1)
        alone = len(pool._running)
        gate.set()
    assert (in_crowd, alone) == (2, 5)


def test_in_a_crowd_samples_wait_for_the_first_screen(monkeypatch):
    gate, clock = threading.Event(), Clock()
    clock.started.set()
    with FairScheduler(2) as pool:
        monkeypatch.setattr(pool, "_sample_in_helper", lambda chunk: chunk())
        pool.set_visitors(100)
        pool.submit(gate.wait, JobOwner(), Priority.NEXT)
        with pool.changed:
            pool.resume(JobOwner([Sleeper(clock, 20, 20)]))
            launched = pool._chunks_in_flight
        gate.set()
        assert launched == 0
        wait_until(lambda: clock.now)
