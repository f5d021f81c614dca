"""The server's child processes: the one that compiles, and the helpers."""

import subprocess
import sys

import numba
import psutil
import pytest

from tests.support import wait_until
from weakerror.app.server import precompiling

# Starts a child. Once that is at work, it prints its pid and the line that it left in the input.
SERVER = """
import os, pathlib, sys, time
from weakerror.app.server import helpers, precompiling

folder = pathlib.Path(os.environ["NUMBA_CACHE_DIR"])
if sys.argv[1] == "helper":
    helper = helpers.Helper()
    while (pid := helper.run(os.getpid)) == os.getpid():
        time.sleep(0.02)
else:
    precompiling.available_cores = lambda: 2
    pid = precompiling.compile_behind().pid
    while not list(folder.rglob("*.lock")):
        time.sleep(0.02)
print(pid, sys.stdin.readline(), end="", flush=True)
time.sleep(600)
"""


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("kind", ["helper", "compiler"])
def test_a_child_reads_no_input_and_ends_when_the_server_is_killed(kind, tmp_path, monkeypatch):
    """On Windows, loading BLAS blocks while another thread reads a piped standard input."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", SERVER, kind], text=True, **pipes) as server:
        try:
            print("unread", file=server.stdin, flush=True)
            pid, line = server.stdout.readline().split()
            child = psutil.Process(int(pid))
            assert (line, has_ended(child)) == ("unread", False)
        finally:
            server.kill()
        wait_until(lambda: has_ended(child))
    # The compiler did not simply run to its end.
    assert list(tmp_path.rglob("*kernel.*.nbi")) == []


def test_no_process_compiles_for_a_full_cache_or_on_one_core(tmp_path, monkeypatch):
    start = precompiling.compile_behind.__wrapped__
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(precompiling, "available_cores", lambda: 1)
    assert start() is None
    monkeypatch.setattr(precompiling, "available_cores", lambda: 2)
    monkeypatch.setattr(precompiling, "is_cached", lambda _: True)
    assert start() is None
