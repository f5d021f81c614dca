"""The processes that solve and sample for a crowded server."""

import os
import pickle
import sys
import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial
from unittest.mock import Mock

import cloudpickle
import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info

from tests.support import wait_until
from weakerror.app.server.helpers import Helper
from weakerror.app.server.scheduler import FairScheduler
from weakerror.engine.exact.cancellation import run_cancellable, stop_if_cancelled
from weakerror.engine.exact.transfer import scheme_law
from weakerror.engine.model.potentials import BUILT_IN, POTENTIALS
from weakerror.engine.running.owner import JobOwner
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.priority import Priority
from weakerror.engine.running.run import Run
from weakerror.engine.running.streams import Chunk
from weakerror.engine.running.work import Phase, Purpose
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.inertia.spec import InertiaSpec
from weakerror.engine.studies.particles.spec import ParticleSpec
from weakerror.engine.studies.stationary.spec import StationarySpec
from weakerror.engine.studies.transient.spec import TransientSpec


def process_of(helper):
    return psutil.Process(wait_until(lambda: (pid := helper.run(os.getpid)) != os.getpid() and pid))


@pytest.fixture
def helper():
    started = Helper()
    process_of(started)
    yield started
    started.close()


def test_it_finds_the_same_laws_and_the_same_errors(helper):
    for potential in [*POTENTIALS, "x^4/4 + sin(3x)"]:
        problem = TransientSpec.read(potential=potential).problem
        work = partial(scheme_law, problem, SCHEMES["lm"], 0.01, np.arange(1, 4))
        pid, law = helper.run(lambda work=work: (os.getpid(), work()))
        assert pid != os.getpid()
        np.testing.assert_allclose(law.probabilities, work().probabilities, atol=1e-12)
    with pytest.raises(ZeroDivisionError):
        helper.run(lambda: 1 / 0)


def endless():
    """Made here, so that it is pickled whole and a helper need not import this file."""

    def spin():
        while True:
            stop_if_cancelled()

    return spin


def test_a_cancelled_solve_stops(helper):
    def cancel():
        if sum(used) > 0.3:
            raise CancelledError

    process, used = process_of(helper), []
    with pytest.raises(CancelledError):
        run_cancellable(cancel, lambda: helper.run(endless(), charge=used.append))
    wait_until(lambda: process.cpu_percent(0.2) == 0)


def test_an_endless_solve_lets_another_by_and_ends_when_the_helper_is_closed(helper):
    process, used = process_of(helper), []
    with ThreadPoolExecutor(1) as thread:
        try:
            long = thread.submit(helper.run, endless(), used.append)
            wait_until(lambda: used)
            assert helper.run(os.getpid) == process.pid
        finally:
            helper.close()
        assert isinstance(long.exception(60), CancelledError)
    assert not process.is_running()


def test_a_killed_helper_loses_nothing_and_is_replaced(helper):
    here, first = os.getpid(), process_of(helper)
    assert helper.run(lambda: os._exit(1) if os.getpid() != here else here) == here
    second = process_of(helper)
    second.kill()
    wait_until(lambda: not second.is_running())
    assert len({first.pid, second.pid, process_of(helper).pid}) == 3


def test_where_no_process_can_start_the_work_is_done_here(monkeypatch):
    monkeypatch.setattr("loky.ProcessPoolExecutor", Mock(side_effect=OSError))
    assert Helper().run(os.getpid) == os.getpid()


def test_work_is_charged_for_the_processor_and_not_for_waiting(helper):
    used = []
    helper.run(partial(time.sleep, 0.5), charge=used.append)
    assert 0 < sum(used) < 0.25


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_problem_needs_no_compiling_again_after_its_journey(name):
    problem = TransientSpec.read(potential=name).problem
    arrived = pickle.loads(cloudpickle.dumps(problem))
    assert arrived.potential is problem.potential
    assert arrived.observable == problem.observable


@pytest.fixture(scope="module")
def crowded():
    with FairScheduler(2) as pool:
        pool.set_visitors(100)
        process_of(pool._prompt), process_of(pool._idle)
        yield pool


@pytest.mark.parametrize(
    ("read", "settings"),
    [
        (TransientSpec.read, {"potential": "x^4", "method": "sample", "paths": 1e4, "horizon": 1}),
        (StationarySpec.read, {"h": 0.2, "method": "sample", "horizon": 200}),
        (InertiaSpec.read, {"h": 0.5, "method": "sample", "horizon": 200}),
        (
            ParticleSpec.read,
            {"particles": 8, "box": 3, "h": 0.002, "equilibration": 1, "horizon": 1},
        ),
    ],
)
def test_a_crowd_samples_the_same_numbers_in_another_process(monkeypatch, crowded, read, settings):
    def sampled(where):
        (study := Run(read(**settings), where, purpose=Purpose.NUMBERS)).resume()
        assert study.wait(90).phase is Phase.FINISHED
        return {key: {**arrays, "seconds": 0} for key, arrays in study.saved().items()}

    with Pool(2) as plain:
        alone = sampled(plain)
    monkeypatch.setattr("weakerror.engine.running.serialised._unpacked", None)
    np.testing.assert_equal(sampled(crowded), alone)
    assert alone


def test_in_a_crowd_no_priority_waits_for_a_later_one(crowded):
    gate, found = threading.Event(), {}

    def find(priority):
        found[priority] = crowded.cache.remembered(os.getpid)

    for _ in range(3):
        crowded.submit(gate.wait, JobOwner(), Priority.LATER)
    for priority in (Priority.NEXT, Priority.FIRST):
        crowded.submit(partial(find, priority), JobOwner(), priority)
    try:
        wait_until(lambda: len(found) == 2)
    finally:
        gate.set()
    assert found[Priority.FIRST] == process_of(crowded._prompt).pid
    assert found[Priority.NEXT] == process_of(crowded._idle).pid


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ranks threads")
def test_only_the_second_helper_keeps_to_spare_time_and_both_to_one_blas_thread(crowded):
    def settings():
        return os.sched_getscheduler(0), {each["num_threads"] for each in threadpool_info()}

    assert crowded._prompt.run(settings) == (os.SCHED_OTHER, {1})
    assert crowded._idle.run(settings) == (os.SCHED_IDLE, {1})


def test_the_chunks_of_several_workers_overlap_in_one_helper(tmp_path):
    def meet(_, name):
        """Ends only if all three are under way at once."""
        (tmp_path / name).touch()
        while len(list(tmp_path.iterdir())) < 3:
            time.sleep(0.01)
        return os.getpid()

    with FairScheduler(4) as pool, ThreadPoolExecutor(3) as threads:
        pid = process_of(pool._idle).pid
        chunks = [Chunk(meet, None, (name,), print) for name in "abc"]
        assert list(threads.map(pool._sample_in_helper, chunks, timeout=60)) == [pid] * 3


def test_only_a_crowd_starts_a_helper():
    with FairScheduler(1) as pool:
        for visitors in (3, 4):
            assert pool._prompt._executor is None
            pool.set_visitors(visitors)
            run = Run(TransientSpec.read(scheme="heun", horizon=1), pool)
            assert run.wait(90).phase is Phase.PAUSED
        assert pool._prompt._executor
