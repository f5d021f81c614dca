"""Keeps a run file up to date while its study runs."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..files import windows
from ..files.text_files import FileError
from ..specs.study import SavedStreams
from . import writing
from .locks import WriteLock
from .run_files import RunFile

# The work that a crash may lose. A shorter time costs more writes.
SECONDS_BETWEEN = 2.0
# A large file is written less often, so that writing takes at most this share of the time.
_MOST_SHARE = 0.02

_log = logging.getLogger(__name__)

Stamp = tuple[int, ...]


def stamp(path: Path) -> Stamp:
    """The inode, time and size of a file, which change whenever it is written."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_mtime_ns, status.st_size


class Checkpointer:
    """Writes a run's checkpoints to its file, under a lock. A finished run's file is only read."""

    def __init__(
        self, path: Path, run: RunFile, read_at: Stamp | None = None, overwrite: bool = False
    ) -> None:
        """Prepare to keep `run` in `path`.

        For a resumed run, `read_at` is the file's `stamp` from before it was read, which reveals a
        later change by another process. For a new run it is None.
        """
        self.path = path
        self.run = run
        self._read_at = read_at
        self._overwrite = overwrite
        # `begun` is whether this process has written the file. `behind` is the remedy to show if
        # its last write failed, and is otherwise empty.
        self.begun, self.behind = False, ""
        self._lock: WriteLock | None = None
        self._due = 0.0

    @property
    def command(self) -> str:
        """The command line that continues the run."""
        words = ["weakerror resume", windows.as_argument(self.path)]
        for name, file in self.run.spec.code_files.items():
            words += [f"--{name}", windows.as_argument(file)]
        return " ".join(words)

    def __enter__(self) -> "Checkpointer":
        if self._read_at is None:
            self._check_free()
            try:
                self.begin()
            except BaseException:
                self.__exit__()
                raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock:
            self._lock.release()
            self._lock = None

    def begin(self) -> None:
        """Lock the file and write it, so that a place that cannot be written is known at once."""
        if self._lock:
            return
        try:
            self._lock = WriteLock(self.path)
            if self._read_at is None:
                self._check_free()
            elif self._read_at != stamp(self.path):
                reason = "another process changed it just now; repeat the command."
                raise FileError(self.path, reason)
            self._write()
        except OSError as error:
            raise writing.unwritable(self.path, error) from None
        self.begun = True

    def save(self, saved: Callable[[], SavedStreams], now: bool = False) -> None:
        """Write a checkpoint if one is due. A failure is logged, and leaves the last one whole."""
        if not now and time.monotonic() < self._due:
            return
        self.run = replace(self.run, saved=saved())
        try:
            self._write()
        except OSError as error:
            remedy = writing.remedy_for(error)
            if remedy != self.behind:
                _log.warning(
                    "%s could not be updated (%s). It still holds the last checkpoint. The run "
                    "goes on and tries again; %s.",
                    self.path,
                    error.strerror,
                    remedy,
                )
            self.behind = remedy
        else:
            self.behind = ""

    def _check_free(self) -> None:
        writing.check_free(self.path, self._overwrite, f"`{self.command}` continues a run. ")

    def _write(self) -> None:
        if self._lock:
            self._lock.check_held()
        began = time.monotonic()
        try:
            writing.write_whole(self.path, self.run.write)
        finally:
            ended = time.monotonic()
            self._due = ended + max(SECONDS_BETWEEN, (ended - began) / _MOST_SHARE)
