"""How the server's threads and child processes keep out of its way, and end when it does.

Only Linux can rank single threads, so elsewhere they all keep the usual priority.
"""

import contextlib
import os
import signal
import sys
import threading
import time

import psutil

# On a busy core, Linux gives such a thread about half the time of a usual one.
_NICENESS = 3
# How long a child may outlive a server that was killed. A shorter time wakes it more often.
_SECONDS_PER_LOOK = 0.5


def run_behind() -> None:
    """Give this thread a smaller share of a busy core."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)


def run_when_idle() -> None:
    """Give this thread, and those that it starts, only spare time from now on.

    A merely nice thread finishes its slice first, and the server's thread, which wakes each time it
    is handed the GIL, would wait that long many times in a frame.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def end_with(server_pid: int) -> None:
    """Make this child process end when the server does, and leave Ctrl-C to the server.

    It polls. If it waited on a piped standard input instead, loading BLAS would block on Windows.
    """

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            server = psutil.Process(server_pid)
            while server.is_running() and server.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_SECONDS_PER_LOOK)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
