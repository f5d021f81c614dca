"""Where Windows differs: its open files, its pipes and its shells."""

import errno
import os
import re
import shlex
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

HERE = os.name == "nt"
RELEASE = "close the program that holds it open, such as a virus scanner"
# The pauses between retries, which add up to about two and a half seconds.
_PAUSES = tuple(0.01 * 2**n for n in range(8))


def is_held(error: OSError) -> bool:
    """Whether this may be Windows refusing a file that a virus scanner or a backup has open."""
    return HERE and isinstance(error, PermissionError)


def patiently(act: Callable[[], T]) -> T:
    """Call `act`, and retry for a few seconds while another program holds its file open."""
    for pause in _PAUSES:
        try:
            return act()
        except OSError as error:
            if not is_held(error):
                raise
        time.sleep(pause)
    return act()


def is_closed_pipe(error: OSError) -> bool:
    return isinstance(error, BrokenPipeError) or (HERE and error.errno == errno.EINVAL)


def as_argument(path: Path) -> str:
    """Quote a path for this system's shell. Both cmd and PowerShell take double quotes."""
    text = os.path.join(os.curdir, path) if str(path).startswith("-") else str(path)
    if not HERE:
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'
