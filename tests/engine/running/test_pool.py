import time
import tracemalloc

import numpy as np
import pytest

from tests.support import wait_until
from weakerror.engine.running.owner import JobOwner
from weakerror.engine.running.pool import Pool
from weakerror.engine.studies.transient import stream as streams
from weakerror.engine.studies.transient.spec import TransientSpec
from weakerror.engine.studies.transient.stream import PathStream

KEY = ("lm", 0.16)


def finished(owner, pool):
    pool.resume(owner)
    with pool.changed:
        assert pool.changed.wait_for(lambda: owner.stopped, 90)


def run(workers=2, seed=1, paths=5_000_001, interrupt=False):
    with Pool(workers) as pool:
        stream = PathStream(TransientSpec.read(seed=seed), KEY, paths)
        owner = JobOwner([stream])
        while interrupt and not owner.finished:
            pool.resume(owner)
            pool.pause(owner)
            time.sleep(0.05)
        finished(owner, pool)
        return stream.result


@pytest.mark.parametrize("how", [{"workers": 2}, {"workers": 5}, {"interrupt": True}], ids=str)
def test_results_depend_on_neither_workers_nor_pauses(how):
    alone, other = run(workers=1), run(**how)
    assert other.paths == 5_000_001
    for name, value in vars(alone).items():
        assert np.array_equal(value, getattr(other, name)), name


def test_another_seed_gives_other_counts():
    assert not np.array_equal(run(paths=1000).bins, run(paths=1000, seed=2).bins)


def test_memory_does_not_grow_with_paths():
    def peak(paths):
        tracemalloc.start()
        run(paths=paths)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1000)
    assert peak(40_000_000) < 2 * peak(4_000_000)


def test_a_pause_stops_new_chunks():
    with Pool(2) as pool:
        owner = JobOwner([PathStream(TransientSpec.read(), KEY, 10**13)])
        pool.resume(owner)
        wait_until(lambda: owner.steps_done)
        pool.pause(owner)
        before = owner.steps_done
    assert owner.steps_done - before <= 3 * 2**25


def test_a_failed_chunk_is_reported(monkeypatch, pool):
    def fail(*_):
        raise MemoryError("no room")

    monkeypatch.setattr(streams, "run_chunk", fail)
    owner = JobOwner([PathStream(TransientSpec.read(), KEY, 10**9)])
    finished(owner, pool)
    assert isinstance(owner.failure, MemoryError)
