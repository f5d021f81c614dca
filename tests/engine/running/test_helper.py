"""The process that solves and samples for a crowded server."""

import os
import pickle
import threading
import time
from concurrent.futures import CancelledError
from functools import partial

import cloudpickle
import numpy as np
import psutil
import pytest

from tests.support import wait_until
from weakerror.engine.exact.cancellation import run_cancellable, stop_if_cancelled
from weakerror.engine.exact.transfer import scheme_law
from weakerror.engine.model.potentials import BUILT_IN, POTENTIALS
from weakerror.engine.running.helper import Helper
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.priority import Priority
from weakerror.engine.running.run import Run
from weakerror.engine.running.solvers import Customer, anywhere
from weakerror.engine.running.work import Phase, Purpose
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.inertia.spec import read_inertia
from weakerror.engine.studies.particles.spec import read_particles
from weakerror.engine.studies.stationary.spec import read_stationary
from weakerror.engine.studies.transient.spec import read_transient


def process_of(helper):
    return psutil.Process(
        wait_until(lambda: (pid := helper.solve(os.getpid)) != os.getpid() and pid)
    )


@pytest.fixture
def helper():
    started = Helper()
    process_of(started)
    yield started
    started.close()


def test_it_finds_the_same_laws_and_the_same_errors(helper):
    for potential in [*POTENTIALS, "x^4/4 + sin(3x)"]:
        problem = read_transient(potential=potential).problem
        work = partial(scheme_law, problem, SCHEMES["lm"], 0.01, np.arange(1, 4))
        pid, law = helper.solve(lambda work=work: (os.getpid(), work()))
        assert pid != os.getpid()
        np.testing.assert_allclose(law.probabilities, work().probabilities, atol=1e-12)
    with pytest.raises(ZeroDivisionError):
        helper.solve(lambda: 1 / 0)


def test_a_cancelled_solve_stops_and_a_dead_helper_loses_nothing(helper):
    def endless():
        while True:
            stop_if_cancelled()

    def cancel():
        if sum(used) > 0.3:
            raise CancelledError

    process, used = process_of(helper), []
    with pytest.raises(CancelledError):
        run_cancellable(cancel, lambda: helper.solve(endless, charge=used.append))
    wait_until(lambda: process.cpu_percent(0.2) == 0)

    here = os.getpid()
    found = helper.solve(lambda: os._exit(1) if os.getpid() != here else here)
    assert found == helper.solve(os.getpid) == os.getpid()


def test_work_is_charged_for_the_processor_and_not_for_waiting(helper):
    used = []
    helper.solve(partial(time.sleep, 0.5), charge=used.append)
    assert 0 < sum(used) < 0.25


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_problem_needs_no_compiling_again_after_its_journey(name):
    problem = read_transient(potential=name).problem
    arrived = pickle.loads(cloudpickle.dumps(problem))
    assert arrived.potential is problem.potential
    assert arrived.observable == problem.observable


@pytest.fixture(scope="module")
def crowded():
    with Pool(2) as pool:
        pool.expect(100)
        process_of(pool._prompt), process_of(pool._spare)
        yield pool


@pytest.mark.parametrize(
    ("read", "settings"),
    [
        (read_transient, {"potential": "x^4", "method": "sample", "paths": 1e4, "horizon": 1}),
        (read_stationary, {"h": 0.2, "method": "sample", "horizon": 200}),
        (read_inertia, {"h": 0.5, "method": "sample", "horizon": 200}),
        (read_particles, {"particles": 8, "box": 3, "h": 0.002, "equilibration": 1, "horizon": 1}),
    ],
)
def test_a_crowd_samples_the_same_numbers_in_another_process(
    monkeypatch, pool, crowded, read, settings
):
    def sampled(where):
        (study := Run(read(**settings), where, purpose=Purpose.NUMBERS)).resume()
        assert study.wait(90).phase is Phase.FINISHED
        return {key: {**arrays, "seconds": 0} for key, arrays in study.saved().items()}

    alone = sampled(pool)
    monkeypatch.setattr("weakerror.engine.running.parcel._unpacked", None)
    np.testing.assert_equal(sampled(crowded), alone)
    assert alone


def test_in_a_crowd_no_priority_waits_for_a_later_one(crowded):
    gate, found = threading.Event(), {}

    def find(priority):
        found[priority] = anywhere(os.getpid)

    for _ in range(3):
        crowded.solvers.submit(gate.wait, Customer(), Priority.LATER)
    for priority in (Priority.NEXT, Priority.FIRST):
        crowded.solvers.submit(partial(find, priority), Customer(), priority)
    try:
        wait_until(lambda: len(found) == 2)
    finally:
        gate.set()
    assert found[Priority.FIRST] == process_of(crowded._prompt).pid
    assert found[Priority.NEXT] == process_of(crowded._spare).pid


def test_only_a_crowd_starts_it():
    with Pool(1) as pool:
        for seed in range(5):
            assert pool._prompt._process is None or seed > 3
            study = Run(
                read_transient(scheme="heun", h=0.01, sigma=1 + seed / 7, method="sample"), pool
            )
            study.resume()
            wait_until(lambda study=study: study.snapshot().steps_done)
        assert pool._prompt._process
