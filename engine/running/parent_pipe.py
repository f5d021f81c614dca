"""A child process's end of the pipe from its parent."""

import os
import sys
from typing import IO


def take_input() -> IO[bytes]:
    """Standard input, moved to another descriptor so that a thread may wait on it.

    On Windows, a library such as scipy's BLAS examines standard input as it loads, and blocks for
    as long as another thread is reading a pipe there.
    """
    pipe = os.dup(sys.stdin.fileno())
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return open(pipe, "rb")
