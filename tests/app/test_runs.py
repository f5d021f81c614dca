"""Run files, through the command line."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from hypothesis import given
from hypothesis import strategies as st

from tests.support import wait_until
from weakerror.engine import FileError, define_scheme, resume, transient
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.run import Run
from weakerror.engine.storage import checkpoints, run_files

FILES = Path(__file__).parents[1] / "released" / "files"
BOX = "particles --particles 8 --box 3 --beta 4 --equilibration 5 --bins 10 --h 0.002,0.004"
# Each study, with the option that extends it, and a smaller and a larger amount.
STUDIES = [
    ("transient --scheme lm,mala --horizon 2 --method sample", "--paths", "3000001", "7e6"),
    (
        "coefficient --potential a*x^2 --param a=2 --horizon 1 --method sample",
        "--paths",
        "100",
        "999",
    ),
    ("stationary --scheme lm,talay-tubaro --h 0.4,0.8 --method sample", "--horizon", "1e3", "3e4"),
    (
        "stationary --potential curved-channel --scheme lm --h 0.01 --bins 4",
        "--horizon",
        "50",
        "99",
    ),
    (BOX, "--horizon", "2", "5.5"),
]
LONG = "transient --scheme euler,lm --method sample --paths 2e7"


@pytest.fixture
def run(tmp_path):
    return tmp_path / "a.run"


@pytest.mark.parametrize(("line", "amount", "less", "more"), STUDIES)
def test_an_extended_run_equals_a_longer_one(as_json, run, line, amount, less, more):
    first = as_json(f"{line} {amount} {less} --out {run}")
    stamp = run.stat().st_mtime_ns
    assert as_json(f"resume {run}") == first
    assert run.stat().st_mtime_ns == stamp
    longer = as_json(f"{line} {amount} {more}")
    assert as_json(f"resume {run} {amount} {more}") == longer != first
    assert as_json(f"resume {run}") == longer
    assert [path.name for path in run.parent.iterdir()] == [run.name]


def test_an_exact_run_is_kept_too(as_json, command, run):
    assert as_json(f"transient --horizon 1 --out {run}") == as_json(f"resume {run}")
    assert "has no samples" in command(f"resume {run} --paths 1e6")[2]


def launch(line):
    """With a checkpoint at every look, so that a kill may well land inside one."""
    code = (
        "import sys; from weakerror.engine.interface import batch\n"
        "from weakerror.engine.storage import checkpoints\n"
        "checkpoints.SECONDS_BETWEEN, checkpoints._MOST_SHARE = 0, 1e9\n"
        "batch._SECONDS_PER_POLL = 0.001\n"
        "from weakerror.app.cli.main import main; sys.exit(main(sys.argv[1:]))"
    )
    return subprocess.Popen([sys.executable, "-c", code, *line.split()], stderr=subprocess.PIPE)


def paths_in(run):
    saved = run_files.open_run(run).saved if run.exists() else {}
    return sum(int(arrays["paths"]) for arrays in saved.values())


@pytest.mark.slow
def test_a_run_survives_ctrl_c_and_kill_9(as_json, run):
    for line, stop in ((f"{LONG} --out {run}", signal.SIGINT), (f"resume {run}", signal.SIGKILL)):
        before, process = paths_in(run), launch(f"{line} --workers 1")
        wait_until(lambda before=before: paths_in(run) > before)
        time.sleep(0.03)
        process.send_signal(stop)
        errors = process.communicate(timeout=60)[1].decode()
        assert before < paths_in(run) < 4e7
        if stop is signal.SIGINT:
            assert process.returncode == 130
            assert errors.strip().endswith(f"`weakerror resume {run}` continues it.")
    assert as_json(f"resume {run}") == as_json(LONG)


@pytest.mark.parametrize(("line", "amount", "less", "more"), [STUDIES[2], STUDIES[4]])
def test_every_checkpoint_leads_to_the_same_end(
    as_json, monkeypatch, run, line, amount, less, more
):
    runs, copies, go_on, finish = [], [], Run.resume, Pool._finish
    monkeypatch.setattr(Run, "resume", lambda self: runs.append(self) or go_on(self))
    monkeypatch.setattr(Pool, "_finish", lambda *a: copies.append(runs[0].saved()) or finish(*a))
    whole = as_json(f"{line} {amount} {more} --out {run}")
    monkeypatch.undo()
    kept = run_files.open_run(run)
    for saved in copies[:: len(copies) // 5]:
        with run.open("wb") as file:
            run_files.RunFile(kept.spec, saved).write(file)
        assert as_json(f"resume {run}") == whole


def test_a_full_disk_leaves_the_last_checkpoint_whole(as_json, command, monkeypatch, run, caplog):
    line = "transient --scheme lm --horizon 1 --method sample --paths"
    as_json(f"{line} 1e5 --out {run}")
    write, calls = run_files.RunFile.write, []

    def fill_up(self, file):
        write(self, file)
        calls.append(file)
        if len(calls) > 1:
            file.truncate(100)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(run_files.RunFile, "write", fill_up)
    status, output, errors = command(f"resume {run} --paths 1e6 --json")
    assert (status, json.loads(output)) == (1, as_json(f"{line} 1e6"))
    assert "earlier checkpoint" in errors
    assert "No space left" in caplog.text
    assert list(run.parent.iterdir()) == [run]
    assert "No space left" in command(f"{line} 1e5 --out {run}2")[2]
    monkeypatch.undo()
    assert as_json(f"resume {run}") == json.loads(output)


def test_no_file_is_overwritten_unasked(command, run):
    figure = run.with_name("a.svg")
    for path, option in ((run, "--out"), (figure, "--figure")):
        path.write_text("mine")
        status, _, errors = command(f"transient --horizon 1 {option} {path}")
        assert (status, path.read_text(), "--overwrite" in errors) == (2, "mine", True)
    assert command(f"transient --horizon 1 --out {run} --figure {figure} --overwrite")[0] == 0
    assert run_files.open_run(run).spec.horizon == 1
    assert "<svg" in figure.read_text()


def test_two_processes_do_not_write_one_file(as_json, command, run):
    as_json(f"transient --horizon 1 --method sample --paths 100 --out {run}")
    with FileLock(checkpoints.writing.beside(run, "lock")):
        assert "another process" in command(f"resume {run} --paths 1000")[2]
        assert command(f"resume {run}")[0] == 0


def altered(**members):
    """The stored transient run, with members replaced, or its header's fields."""
    content = io.BytesIO()
    with zipfile.ZipFile(FILES / "transient-v1.run") as old, zipfile.ZipFile(content, "w") as new:
        header = json.loads(old.read("header.json")) | members.pop("header", {})
        new.writestr("header.json", json.dumps(header))
        for name in old.namelist()[1:]:
            if (array := members.get(Path(name).stem)) is None:
                new.writestr(name, old.read(name))
            else:
                with new.open(name, "w") as member:
                    np.save(member, array)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: b"", "it is empty"),
        (lambda: b'study = "transient"', "not a run file"),
        (lambda: altered()[:700], "cut short"),
        (lambda: altered(header={"format": "other"}), "not a run file"),
        (lambda: altered(header={"version": 99, "package": "9.0"}), "upgrade it"),
        (lambda: altered(header={"spec": {"scheme": ["lm"], "h": 0}}), "its spec is refused"),
        (lambda: altered(bins=np.zeros((3, 3), int)), "does not fit its spec"),
        (lambda: altered(paths=np.array(7)), "does not add up"),
        (lambda: altered(bins=np.array([print], object)), "damaged"),
    ],
)
def test_a_file_that_cannot_be_used_is_explained_and_left_alone(command, run, content, words):
    run.write_bytes(before := content())
    status, output, errors = command(f"resume {run} --paths 1e7")
    assert (status, output, run.read_bytes()) == (2, "", before)
    assert words in errors


@given(st.data())
def test_damage_is_noticed_or_harmless(data):
    whole = (FILES / "transient-v1.run").read_bytes()
    content = bytearray(whole[: data.draw(st.sampled_from([None, None, 20, 2000, -1]))])
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    try:
        found = run_files.read_run(io.BytesIO(content), "it", 10**6)
    except FileError:
        return
    original = run_files.read_run(io.BytesIO(whole), "it", 10**6)
    assert found.spec == original.spec
    for key, arrays in found.saved.items():
        assert all(
            np.array_equal(array, original.saved[key][name]) for name, array in arrays.items()
        )


@pytest.mark.parametrize("study", ["transient", "stationary", "particles"])
def test_version_1_files_open_whole(as_json, run, study):
    run.write_bytes((FILES / f"{study}-v1.run").read_bytes())
    expected = json.loads((FILES / f"{study}-v1.json").read_text())
    found = as_json(f"resume {run}")
    assert found["spec"] == expected["spec"]
    for entry, stored in zip(found["results"], expected["results"], strict=True):
        for name in stored.keys() - {"accuracy", "scheme"}:
            ours, theirs = (np.array(e[name], float) for e in (entry, stored))
            if (study, name) == ("stationary", "l2_high"):
                # The stored limit is of a kind that covered too seldom, so ours is a little higher.
                assert theirs < ours < 1.02 * theirs
                continue
            assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-8, nan_ok=True), name
    amount = "paths" if study == "transient" else "horizon"
    longer = as_json(f"resume {run} --{amount} {2 * expected['spec'][amount]}")
    assert longer["results"] != found["results"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("resume {run} --horizon 9", "extend it with --paths"),
        ("resume {run} --paths 200", "new total above"),
        ("resume {run}.missing", "cannot be read"),
        ("run {run}", "weakerror resume"),
        ("transient --out {run}/x", "folder does not exist"),
        ("transient --out {run.parent}", "not an ordinary file"),
        ("transient --figure {run}.gif", "must end in"),
    ],
)
def test_refusals(command, run, line, words):
    run.write_bytes(altered())
    status, _, errors = command(line.format(run=run))
    assert (status, words in errors) == (2, True)


def test_a_users_scheme_is_named_but_not_stored(run):
    own = define_scheme(
        "mine", lambda x, force, h, increment: x + h * force(x + increment / 3) + increment
    )
    settings = {"scheme": [own, "lm"], "horizon": 1, "method": "sample"}
    transient(paths=1000, out=run, **settings)
    with pytest.raises(FileError, match="'mine' was defined in Python"):
        resume(run)
    longer = resume(run, scheme=own, paths=5000)
    assert longer.to_dataframe().equals(transient(paths=5000, **settings).to_dataframe())
