"""A real Dask scheduler and two worker processes, on loopback."""

import os
import subprocess
import sys
import threading
from contextlib import closing
from functools import partial

import pytest
from distributed import LocalCluster

import weakerror
from tests.cluster import closed_port, local_cluster
from tests.support import wait_until
from weakerror import kinetics
from weakerror.app.cli.main import main
from weakerror.engine import SpecError, coefficient, define_scheme, particles, stationary, transient
from weakerror.engine.running import cluster as clusters
from weakerror.engine.running import pool, serialised
from weakerror.engine.running.cluster import Cluster
from weakerror.engine.running.streams import Chunk

pytestmark = pytest.mark.xdist_group("dask")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask")) as started:
        yield started


OWN = define_scheme(
    "mine", lambda x, force, h, increment: x + h * force(x + increment / 3) + increment
)
SAMPLED = {"method": "sample", "scheme": [OWN, "lm"]}


@pytest.mark.parametrize(
    ("study", "settings"),
    [
        (
            transient,
            SAMPLED | {"potential": "x^4/4 + a |x|", "param": "a=1", "horizon": 0.1, "paths": 1e5},
        ),
        (stationary, SAMPLED | {"h": 0.4, "horizon": 1e6}),
        (particles, {"particles": 8, "box": 3, "h": 0.002, "equilibration": 5, "horizon": 2}),
        (
            particles,
            {
                "particles": 8,
                "box": 3,
                "h": 0.002,
                "equilibration": 5,
                "horizon": 6,
                "method": "coupled",
            },
        ),
        (coefficient, SAMPLED | {"method": "quasi", "horizon": 0.32, "paths": 6e5}),
        (kinetics, {"method": "sample", "h": 0.2, "target": 0.5, "paths": 4e3, "horizon": 3e3}),
        (
            stationary,
            {"potential": "x", "domain": (0, 2), "boundary": "reflect", "diffusion": "1 + x/2"}
            | {"method": "sample", "increments": "uniform", "h": 0.05, "horizon": 1e3},
        ),
    ],
)
def test_the_result_equals_the_local_one(cluster, study, settings):
    there, here = study(scheduler=cluster[0], **settings), study(**settings)
    assert there.to_dataframe().equals(here.to_dataframe())


class Fatal:
    """Loading it ends the process, as another Python's bytecode can."""

    def __reduce__(self):
        return os._exit, (1,)


def outcome_of(cluster, *call):
    """Gives the function that waits for it."""
    return partial(cluster.submit(Chunk(*call, print)).result, 60)


def test_a_worker_on_another_python_refuses_before_it_loads_any_code(cluster, monkeypatch):
    theirs, ours = serialised.SOFTWARE, "weakerror 0.1.0 on Python 3.99"
    for module in (serialised, clusters):
        monkeypatch.setattr(module, "SOFTWARE", ours)
    with (
        closing(Cluster(cluster[0], "scheduler", print)) as client,
        pytest.raises(SpecError, match=f"a worker has {theirs}.* need {ours}"),
    ):
        outcome_of(client, print, Fatal(), (Fatal(),))()
    assert theirs.endswith(f"Python 3.{sys.version_info.minor}")


WITH_A_LATER_VERSION = """
import sys, weakerror
weakerror.__version__ = "99.0.0"
from weakerror.app.cli.main import main
sys.exit(main(["transient", "--method", "sample", "--paths", "100", "--scheduler", sys.argv[1]]))
"""


def test_a_worker_with_another_version_of_weakerror_is_refused(cluster):
    command = [sys.executable, "-c", WITH_A_LATER_VERSION, cluster[0]]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"a worker has weakerror {weakerror.__version__} on" in done.stderr
    assert "need weakerror 99.0.0 on" in done.stderr


def test_a_scheduler_that_comes_back_is_used_again(monkeypatch):
    monkeypatch.setattr(clusters, "_CENSUS_SECONDS", 0.02)
    port, grown, attempts, connect = closed_port(), threading.Event(), [], Cluster._connect

    def scheduler(workers):
        place = {"host": "127.0.0.1", "scheduler_port": port, "dashboard_address": "127.0.0.1:0"}
        return LocalCluster(
            n_workers=workers, threads_per_worker=1, processes=False, protocol="tcp", **place
        )

    def counted(self):
        attempts.append(threading.active_count())
        return connect(self)

    with scheduler(0) as first:
        client = Cluster(first.scheduler_address, "scheduler", grown.set)
        under_way = outcome_of(client, max, 1, (2,))
        monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 0.2)
        monkeypatch.setattr(Cluster, "_connect", counted)
    with closing(client):
        with pytest.raises(SpecError, match="was lost"):
            under_way()
        wait_until(lambda: len(attempts) > 4)
        assert attempts[4] < attempts[1] + 3
        with pytest.raises(SpecError, match="was lost"):
            outcome_of(client, max, 1, (2,))
        monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 3)
        with scheduler(1):
            assert grown.wait(60)
            assert outcome_of(client, max, 1, (2,))() == 2


def test_a_killed_worker_costs_nothing_and_few_tasks_are_in_flight(cluster, monkeypatch):
    address, _, victim, _ = cluster
    submit, in_flight = Cluster.submit, []

    def counted(self, chunk):
        future = submit(self, chunk)
        in_flight.append(len(self._tasks))
        if len(in_flight) == 7:
            victim.kill()
        return future

    monkeypatch.setattr(Cluster, "submit", counted)
    monkeypatch.setattr(pool, "_DASK_CHUNK_SIZE", 2)
    settings = {"scheme": "lm", "method": "sample", "paths": 2e7}
    assert (
        transient(scheduler=address, **settings)
        .to_dataframe()
        .equals(transient(**settings).to_dataframe())
    )
    assert len(in_flight) > 12
    assert max(in_flight) == 4


def test_a_lost_scheduler_is_named_and_the_run_is_kept(cluster, tmp_path):
    address, scheduler, *_ = cluster
    run = tmp_path / "a.run"
    threading.Thread(target=lambda: wait_until(run.exists) and scheduler.kill()).start()
    with pytest.raises(SpecError, match=address):
        transient(scheme="lm", method="sample", paths=1e12, scheduler=address, out=run)
    assert run.exists()


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}"])
def test_an_unreachable_scheduler_is_named(capsys, tmp_path, address):
    address = address.format(closed_port())
    assert (
        main(["transient", "--method", "sample", "--scheduler", address, "--out", f"{tmp_path}/a"])
        == 2
    )
    assert f"--scheduler: no Dask scheduler answers at '{address}'" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
