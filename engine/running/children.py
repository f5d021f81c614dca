"""How a child process is started safely, and ends when its parent does."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import psutil

if TYPE_CHECKING:
    from loky import ProcessPoolExecutor

_ENVIRONMENT = {
    # The children fill every core, so a library's own threads would only fight them.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    # loky would take a large task for a leak, and replace the process with all its kernels.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}
# How long a child may outlive a parent that was killed. A shorter time wakes it more often.
_SECONDS_PER_LOOK = 0.5
# Workers start on several threads, which share the environment.
_STARTING = threading.Lock()


@contextmanager
def starting(workers: int) -> Iterator["ProcessPoolExecutor"]:
    """A new pool of processes. They start with its first task, which must be submitted inside."""
    # Imported late, as the child that compiles kernels needs only `end_with`.
    from loky import ProcessPoolExecutor

    # Unless this is set, loky has each worker that crashes print its whole stack.
    environment = _ENVIRONMENT | {"PYTHONFAULTHANDLER": os.environ.get("PYTHONFAULTHANDLER", "")}
    with _STARTING, _safe_path():
        yield ProcessPoolExecutor(
            workers, initializer=end_with, initargs=[os.getpid()], env=environment
        )


@contextmanager
def _safe_path() -> Iterator[None]:
    """Set PYTHONSAFEPATH, so that no child imports a file in the working folder as a library.

    It goes in our own environment, as that is all that loky gives to its helper processes.
    """
    unset = not os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = os.environ.get("PYTHONSAFEPATH") or "1"
    try:
        yield
    finally:
        if unset:
            os.environ.pop("PYTHONSAFEPATH", None)


def end_with(parent_pid: int) -> None:
    """Make this child process end when its parent does, and leave Ctrl-C to the parent.

    It polls. If it waited on a piped standard input instead, loading BLAS would block on Windows.
    """

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_SECONDS_PER_LOOK)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
