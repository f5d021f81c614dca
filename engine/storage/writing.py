"""Writes a file atomically: a crash leaves the old content or the new, and never a part."""

import contextlib
import errno
import os
from collections.abc import Callable
from pathlib import Path
from typing import IO

from ..files import windows
from ..files.text_files import FileError


def beside(path: Path, purpose: str) -> Path:
    return path.with_name(f".{path.name}.{purpose}")


def check_free(path: Path, overwrite: bool, remedy: str = "") -> None:
    """Refuse, before any work is done, a path that the result could not be written to."""
    if path.is_dir() or (path.exists() and not path.is_file()):
        raise FileError(path, "it is not an ordinary file; give the name of a new one.")
    if os.path.lexists(path) and not overwrite:
        raise FileError(path, f"it exists. {remedy}Choose another name, or add --overwrite.")
    if not path.parent.is_dir():
        raise FileError(path, "its folder does not exist; create that first.")


def write_whole(path: Path, write: Callable[[IO[bytes]], object]) -> None:
    # If the path is a symbolic link, replace its target and keep the link.
    path = path.resolve()
    partial = beside(path, "partial")
    try:
        with windows.patiently(lambda: partial.open("wb")) as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            partial.chmod(path.stat().st_mode)
        windows.patiently(lambda: partial.replace(path))
    except BaseException:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise


def store(path: Path, content: bytes) -> None:
    try:
        write_whole(path, lambda file: file.write(content))
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: object, error: OSError) -> FileError:
    reason = f"it cannot be written ({error.strerror}); {remedy_for(error)}"
    return FileError(path, f"{reason}, or choose another place.")


def remedy_for(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "make room on the disk"
    if windows.is_held(error):
        return f"{windows.RELEASE}, and check that you may write there"
    if isinstance(error, PermissionError) or error.errno == errno.EROFS:
        return "check that you may write there"
    return "check its name, its folder and its disk"
