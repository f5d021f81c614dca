"""A real Dask scheduler and two worker processes, on loopback."""

import threading

import pytest

from tests.cluster import closed_port, local_cluster
from tests.support import wait_until
from weakerror.app.cli.main import main
from weakerror.engine import SpecError, define_scheme, particles, stationary, transient
from weakerror.engine.running.cluster import Cluster

pytestmark = pytest.mark.xdist_group("dask")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask")) as started:
        yield started


OWN = define_scheme("mine", lambda x, force, h, kick: x + h * force(x + kick / 3) + kick)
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
    ],
)
def test_the_result_equals_the_local_one(cluster, study, settings):
    there, here = study(scheduler=cluster[0], **settings), study(**settings)
    assert there.to_dataframe().equals(here.to_dataframe())


def test_a_killed_worker_costs_nothing_and_few_tasks_are_in_flight(cluster, monkeypatch):
    address, _, victim, _ = cluster
    launch, in_flight = Cluster.launch, []

    def counted(self, *task):
        launch(self, *task)
        in_flight.append(len(self._tasks))
        if len(in_flight) == 7:
            victim.kill()

    monkeypatch.setattr(Cluster, "launch", counted)
    monkeypatch.setattr(Cluster, "chunk_size", 2)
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
