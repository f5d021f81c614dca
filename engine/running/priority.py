"""How soon work is wanted, and how it keeps out of the way. Only Linux can rank single threads."""

import contextlib
import enum
import os
import sys

_NICENESS = 3


class Priority(enum.IntEnum):
    # Somebody is looking at an empty plot for it.
    FIRST = enum.auto()
    # The rest of their first screen.
    NEXT = enum.auto()
    LATER = enum.auto()


def run_behind() -> None:
    """This thread gets a smaller share of a busy core."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)


def run_when_idle() -> None:
    """This thread, and those that it starts, get only spare time, for good.

    A merely nice thread finishes its slice first, and the server's thread, which wakes each time it
    is handed the GIL, would wait that long many times in a frame.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
