"""Keeps background threads out of the server's way. Only Linux can rank single threads."""

import contextlib
import os
import sys

_NICENESS = 3


def run_behind() -> None:
    """This thread gets a smaller share of a busy core."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.nice(_NICENESS)


def run_when_idle() -> None:
    """This thread gets only spare time, for good.

    A merely nice thread finishes its slice first, and the server's thread, which wakes each time it
    is handed the GIL, would wait that long many times in a frame.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
