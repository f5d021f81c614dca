"""One writer at a time, and a true word about why a file cannot be written."""

import errno
import os
import socket
from pathlib import Path

import pytest

from tests.support import wait_until
from weakerror.engine import FileError
from weakerror.engine.files import windows
from weakerror.engine.interface.batch import Job
from weakerror.engine.storage import locks, writing
from weakerror.engine.storage.run_files import open_run
from weakerror.engine.studies.transient.spec import TransientSpec

SPEC = TransientSpec.read({"method": "sample", "paths": 100})


@pytest.fixture
def run(tmp_path):
    return tmp_path / "a.run"


def checkpointer_of(run):
    return Job.new(SPEC, run, overwrite=True).checkpointer


def test_one_who_opened_the_last_holders_lock_file_is_no_second_writer(run, monkeypatch):
    fcntl = pytest.importorskip("fcntl")
    first, slow, third = (checkpointer_of(run) for _ in range(3))

    def change_hands(*arguments):
        monkeypatch.undo()
        first.__exit__()
        third.begin()
        fcntl.flock(*arguments)

    first.begin()
    monkeypatch.setattr(fcntl, "flock", change_hands)
    with pytest.raises(FileError, match=r"another process is writing.*\.a\.run\.lock"):
        slow.begin()
    assert third.begun
    third.__exit__()
    assert list(run.parent.iterdir()) == [run]


def test_what_another_process_wrote_meanwhile_is_not_overwritten(run):
    with checkpointer_of(run):
        pass
    late, early = (Job.resumed(run, {"paths": paths}).checkpointer for paths in (200, 900))
    with early:
        early.begin()
    with late, pytest.raises(FileError, match="changed it just now"):
        late.begin()
    assert open_run(run).spec.paths == 900


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def lease(request, monkeypatch, run):
    """The file that stands in for flock, on a filesystem that has none."""

    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    monkeypatch.setattr(locks, "LEASE_SECONDS", 0.5)
    return writing.beside(run, "lock.lease")


def test_without_flock_a_run_that_was_killed_on_another_node_is_resumed(run, lease):
    with checkpointer_of(run):
        left = lease.read_text()
    assert socket.gethostname() in left
    lease.write_text(left.replace(socket.gethostname(), "another-node"))
    with Job.resumed(run, {"paths": 200}).checkpointer as checkpointer:
        checkpointer.begin()
    assert (open_run(run).spec.paths, list(run.parent.iterdir())) == (200, [run])


@pytest.mark.parametrize("lease", [errno.ENOLCK], indirect=True)
def test_without_flock_there_is_still_one_writer(run, lease):
    with checkpointer_of(run) as first:
        with pytest.raises(FileError, match=f"another process is writing.*{lease.name}"):
            checkpointer_of(run).begin()
        first.save(dict, now=True)
        lease.unlink()
        with checkpointer_of(run):
            wait_until(lambda: first._lock._lock.compromise)
            with pytest.raises(FileError, match=f"lost .*{lease.name}"):
                first.save(dict, now=True)
            first.__exit__()
            assert lease.exists()


@pytest.fixture
def on_windows(monkeypatch):
    monkeypatch.setattr(windows, "HERE", True)
    monkeypatch.setattr(windows, "_PAUSES", (0, 0, 0))


def refuse(monkeypatch, method, code, times):
    real, left = getattr(Path, method), iter(range(times))

    def act(*arguments, **options):
        if next(left, None) is not None:
            raise OSError(code, os.strerror(code))
        return real(*arguments, **options)

    monkeypatch.setattr(Path, method, act)


@pytest.mark.parametrize("method", ["open", "replace"])
def test_a_brief_hold_is_waited_out(on_windows, monkeypatch, run, method):
    refuse(monkeypatch, method, errno.EACCES, 3)
    with checkpointer_of(run):
        refuse(monkeypatch, "open", errno.EACCES, 3)
        assert open_run(run).spec == SPEC


@pytest.mark.parametrize(
    ("here", "code", "remedy"),
    [
        (True, errno.EACCES, "virus scanner"),
        (True, errno.ENOSPC, "make room"),
        (False, errno.EACCES, "may write there"),
        (False, errno.EROFS, "may write there"),
        (False, errno.EIO, "its disk"),
    ],
)
def test_the_remedy_suits_the_cause(on_windows, monkeypatch, caplog, run, here, code, remedy):
    monkeypatch.setattr(windows, "HERE", here)
    with checkpointer_of(run) as checkpointer:
        before = run.read_bytes()
        refuse(monkeypatch, "replace", code, 99)
        checkpointer.save(dict, now=True)
    with pytest.raises(FileError) as refusal:
        writing.store(run, b"")
    for text in (caplog.text, checkpointer.behind, str(refusal.value)):
        assert remedy in text
        assert ("make room" in text) == (code == errno.ENOSPC)
    assert (run.read_bytes(), list(run.parent.iterdir())) == (before, [run])


@pytest.mark.parametrize(
    ("here", "path", "typed"),
    [
        (True, r"C:\runs\a.run", r"C:\runs\a.run"),
        (True, r"C:\my runs\it's.run", '"C:\\my runs\\it\'s.run"'),
        (True, "a&b.run", '"a&b.run"'),
        (False, "my run", "'my run'"),
        (False, "-a.run", os.path.join(".", "-a.run")),
    ],
)
def test_the_hint_is_quoted_for_the_systems_shell(monkeypatch, here, path, typed):
    monkeypatch.setattr(windows, "HERE", here)
    assert checkpointer_of(Path(path)).command == f"weakerror resume {typed}"
