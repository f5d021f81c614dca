import math
import threading
from collections import Counter
from concurrent.futures import CancelledError

import numpy as np
import pytest

from tests.support import exact_curve, wait_until
from weakerror.engine.exact.cancellation import stop_if_cancelled
from weakerror.engine.interface.batch import Job
from weakerror.engine.running.cache import Cache
from weakerror.engine.running.owner import JobOwner
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.priority import Priority
from weakerror.engine.running.run import Run
from weakerror.engine.running.work import Phase, Purpose
from weakerror.engine.studies.transient import work as live_transient
from weakerror.engine.studies.transient.planning import resolving_stream
from weakerror.engine.studies.transient.spec import TransientSpec


def reach(study, phase):
    return wait_until(lambda: (seen := study.snapshot()).phase is phase and seen)


def test_exact_results_come_before_any_sample(pool):
    snapshot = reach(Run(TransientSpec.read(h="0.16,0.32", method="sample"), pool), Phase.PAUSED)
    assert (len(snapshot.exact), len(snapshot.theory), snapshot.sampled) == (6, 3, {})


def test_a_finished_study_is_resolved_and_can_be_extended(pool):
    study = Run(TransientSpec.read(scheme="euler", horizon=1, method="sample"), pool)
    study.resume()
    first = reach(study, Phase.FINISHED)
    assert first.sampled["euler", 0.16].l2.resolved.all()
    study.extend(math.inf)
    assert reach(study, Phase.FINISHED).paths_done == 4 * first.paths_done


def test_samples_go_to_the_curves_that_need_them():
    spec = TransientSpec.read()
    euler, heun, lm = (resolving_stream(spec, k, exact_curve(spec, *k)).paths for k in spec.curves)
    assert 10 * euler < heun < lm / 5


def test_the_faintest_curve_of_the_main_plot_gets_most_of_the_first_chunks():
    spec = TransientSpec.read(h="0.16,0.08")
    keys = [("lm", 0.16), ("heun", 0.16), ("euler", 0.16), ("lm", 0.08)]
    streams = {key: resolving_stream(spec, key, exact_curve(spec, *key)) for key in keys}
    owner = JobOwner(streams.values())
    turns = Counter(owner.claim(1).arguments[0] for _ in range(100))
    assert turns["lm", 0.16] > 60
    assert all(turns[key] > 1 for key in keys)


def test_cancelled_work_never_runs():
    gate = threading.Event()
    with Pool(1) as pool:
        pool.submit(gate.wait, JobOwner(), Priority.FIRST)
        study = Run(TransientSpec.read(), pool)
        study.resume()
        study.cancel()
        gate.set()
    assert study.snapshot().exact == {}


def test_a_solve_under_way_stops_when_its_run_is_cancelled(monkeypatch, pool):
    begun, stopped = threading.Event(), threading.Event()

    def endless(*_):
        begun.set()
        try:
            wait_until(stop_if_cancelled)
        except CancelledError:
            stopped.set()
            raise

    monkeypatch.setattr(live_transient, "scheme_law", endless)
    study = Run(TransientSpec.read(), pool)
    assert begun.wait(60)
    study.cancel()
    assert stopped.wait(60)
    pool.join()
    assert study.snapshot().failure is None


def test_a_failed_solve_is_reported(monkeypatch, pool):
    monkeypatch.setattr(live_transient, "scheme_law", lambda *_: 1 / 0)
    assert isinstance(
        reach(Run(TransientSpec.read(), pool), Phase.FAILED).failure, ZeroDivisionError
    )


def test_the_cache_shares_results_within_its_size():
    cache = Cache(100_000)
    assert cache.remembered(np.ones, 20_000).size == 20_000
    first = cache.remembered(np.ones, 10_000)
    assert cache.remembered(np.ones, 10_000) is first
    cache.remembered(np.ones, 10_001)
    assert cache.remembered(np.ones, 10_000) is not first


@pytest.mark.parametrize("value", ["0", "many"])
def test_a_bad_worker_count_names_its_variable(monkeypatch, value):
    monkeypatch.setenv("WEAKERROR_WORKERS", value)
    with pytest.raises(ValueError, match="WEAKERROR_WORKERS"):
        Pool()


@pytest.mark.parametrize(
    ("purpose", "solved"), [(Purpose.NUMBERS, (0, 0, 0)), (Purpose.PLOTS, (3, 3, 0))]
)
def test_a_batch_run_solves_only_what_it_is_for(purpose, solved):
    snapshot = Job(TransientSpec.read(method="sample", paths=100, horizon=1)).run(purpose)
    assert (len(snapshot.exact), len(snapshot.theory), len(snapshot.walkers)) == solved
    assert snapshot.paths_done == 300


def test_a_batch_run_raises_what_a_solve_raised_and_leaves_no_thread(monkeypatch, caplog):
    monkeypatch.setattr(live_transient, "scheme_law", lambda *_: 1 / 0)
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError):
        Job(TransientSpec.read()).run(Purpose.NUMBERS)
    wait_until(lambda: set(threading.enumerate()) <= before)
    assert not caplog.records
