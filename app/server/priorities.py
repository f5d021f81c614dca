"""How the server's threads and child processes keep out of its way.

Only Linux can rank single threads, so elsewhere they all keep the usual priority.
"""

import contextlib
import os
import sys
from pathlib import Path

# On a busy core, Linux gives such a thread about half the time of a usual one.
_NICENESS, _LOWEST = 3, 19


def run_behind() -> None:
    """Give this thread a smaller share of a busy core."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)


def stand_aside() -> None:
    """Make this whole process give way to other programs, such as a browser on the same machine.

    Linux shares the cores between sessions first, and a thread's priority counts only within one.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.setsid()
            Path("/proc/self/autogroup").write_text(str(_LOWEST))


def run_when_idle() -> None:
    """Give this thread, and those that it starts, only spare time from now on.

    A merely nice thread finishes its slice first, and the server's thread, which wakes each time it
    is handed the GIL, would wait that long many times in a frame.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
