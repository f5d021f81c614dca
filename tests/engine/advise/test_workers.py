"""A worker runs the caller's force or is not used; and a slow or fatal force leaves a run saved."""

import importlib
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import weakerror
from tests.cluster import local_cluster
from tests.support import wait_until
from weakerror.app.cli.main import main
from weakerror.engine.running import cluster as clusters
from weakerror.engine.storage.run_files import open_run

pytestmark = [
    pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning"),
    pytest.mark.xdist_group("advise workers"),
]

SHORT = {"vectorized": True, "horizon": 10, "replicas": 40, "scheme": "lm"}
SPRING = """
K, WALL = 1.0, 0.0
def force(x):
    return -K * x - WALL * (x - x.clip(-6, 6))
"""
# It does what the file `order` says, if there is one.
OBEDIENT = """
import ctypes, os, pathlib, signal, time
import numpy as np
x0, vectorized, caller = np.zeros(3), True, os.getpid()
order, begun = (pathlib.Path(__file__).with_name(name) for name in ("order", "begun"))
def force(x):
    if os.path.exists(order) and order.read_text() == "hang":
        begun.touch()
        time.sleep(1000)
    if os.getpid() != caller and os.path.exists(order):
        if order.read_text() == "crash":
            ctypes.string_at(0)
        if order.read_text() == "be killed" and not begun.exists():
            begun.touch()
            os.kill(os.getpid(), signal.SIGKILL)
    return -x
"""
COMMAND = "advise model.py --scheme lm --out a.run"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds the module `spring`."""
    folder = tmp_path_factory.mktemp("workers")
    (folder / "spring.py").write_text(SPRING)
    return folder


@pytest.fixture(scope="module")
def cluster(folder):
    with local_cluster(folder) as started:
        yield started


@pytest.fixture
def spring(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    return importlib.import_module("spring")


@pytest.fixture(params=["processes", "Dask"])
def elsewhere(request):
    if request.param == "Dask":
        return {"scheduler": request.getfixturevalue("cluster")[0]}
    return {"workers": 2}


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "model.py").write_text(OBEDIENT)
    return tmp_path


def compared(force, elsewhere):
    """The notes that the workers add. The numbers must be those of one worker."""
    alone = weakerror.advise(force, np.zeros(5), workers=1, **SHORT)
    shared = weakerror.advise(force, np.zeros(5), **SHORT, **elsewhere)
    assert shared.to_dataframe().equals(alone.to_dataframe())
    return " ".join(note for note in shared.notes if note not in alone.notes)


@pytest.mark.slow
def test_workers_take_a_force_that_they_reproduce_as_it_is_today(elsewhere, tmp_path):
    caller, springs = os.getpid(), [1.0]

    def force(x):
        if os.getpid() != caller:
            os.makedirs(f"{tmp_path}/{springs[0]}", exist_ok=True)
        return -springs[0] * x - x * x * x

    for springs[0] in (1.0, 2.0):
        assert compared(force, elsewhere) == ""
        assert (tmp_path / str(springs[0])).exists()


@pytest.mark.slow
def test_a_modules_state_keeps_the_run_here(spring, elsewhere, monkeypatch, caplog):
    # A slight change, or a wall that the warm-up never reaches.
    monkeypatch.setattr(spring, *(("K", 1 + 1e-11) if "workers" in elsewhere else ("WALL", 5.0)))
    assert "this process alone, on one core, as a worker gives" in compared(spring.force, elsewhere)
    assert caplog.text.count("this process alone") == 1


@pytest.mark.slow
def test_a_force_that_cannot_be_sent_or_loaded_runs_here(cluster, model):
    lock, dask = threading.Lock(), {"scheduler": cluster[0]}
    assert "cannot be pickled" in compared(lambda x: -x * (not lock.locked()), dask)
    (model / "only_here.py").write_text(SPRING)
    assert "No module named" in compared(importlib.import_module("only_here").force, dask)


def test_a_setting_of_the_callers_thread_is_not_dropped():
    local = threading.local()
    local.spring = 4
    with pytest.raises(weakerror.SpecError, match="another thread gets"):
        weakerror.advise(lambda x: -getattr(local, "spring", 1) * x, [0], workers=1, **SHORT)


def sampled_steps(run):
    saved = open_run(run).saved
    return saved["lm", None]["steps"][0] if ("lm", None) in saved else 0


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_saves_while_the_force_hangs(model, workers):
    line = f"-m weakerror {COMMAND} --horizon 1e9 --workers {workers}"
    with subprocess.Popen([sys.executable, *line.split()], stderr=subprocess.PIPE) as process:
        try:
            wait_until(lambda: (model / "a.run").exists() and sampled_steps(model / "a.run"))
            (model / "order").write_text("hang")
            wait_until((model / "begun").exists)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=60)[1].decode()
        finally:
            process.kill()
    assert process.returncode == 130
    assert said == (
        "weakerror advise: interrupted. The run is saved; "
        "`weakerror resume a.run --force model.py` continues it.\n"
    )


@pytest.mark.slow
def test_a_crash_gives_one_message_and_a_killed_worker_is_replaced(model, capfd, caplog):
    (model / "order").write_text("crash")
    assert main(f"{COMMAND} --horizon 100 --workers 2".split()) == 2
    (said,) = capfd.readouterr().err.splitlines()
    assert "crashed while it ran your functions (SIGSEGV)" in said

    (model / "order").write_text("be killed")
    assert main([*said.split("`")[1].split()[1:], "--workers", "2"]) == 0
    assert caplog.text.count("A worker process was lost (SIGKILL)") == 1
    whole = weakerror.advise("model.py", scheme="lm", horizon=100, workers=1)
    assert weakerror.resume("a.run").to_dataframe().equals(whole.to_dataframe())


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_and_then_the_last_says_so(
    cluster, model, monkeypatch, caplog, capsys
):
    address, _, *workers = cluster
    monkeypatch.setattr(clusters, "_CENSUS_SECONDS", 0.05)
    monkeypatch.setattr(clusters, "_DESERTED_SECONDS", 0.5)

    def kill_in_turn():
        wait_until((model / "a.run").exists)
        workers[0].kill()
        wait_until(lambda: "lost a worker" in caplog.text)
        (model / "order").write_text("crash")

    threading.Thread(target=kill_in_turn).start()
    assert main(f"{COMMAND} --horizon 1e9 --scheduler {address}".split()) == 2
    assert caplog.text.count("lost a worker") == 1
    assert "has none left" in (said := capsys.readouterr().err)
    assert "`weakerror resume a.run --force model.py`" in said
