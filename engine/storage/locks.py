"""Lets one process at a time write a file, also on a cluster's filesystem that has no flock."""

import contextlib
import errno
import logging
from pathlib import Path

from filelock import FileLock, SoftFileLease, Timeout

from ..files import windows
from ..files.text_files import FileError
from . import writing

# A lease that its holder has not renewed for so long may be taken from any node.
LEASE_SECONDS = 10.0
# The last is Linux's own ENOTSUPP, which some network filesystems let through.
_NO_FLOCK = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524

_log = logging.getLogger(__name__)


class WriteLock:
    """An exclusive lock on writing `path`, held from construction until `release`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._lock = self._system_lock() or self._lease()
        except Timeout as held:
            reason = f"another process is writing it, and holds {held.lock_file}; "
            raise FileError(path, reason + "wait for that one, or stop it.") from None

    def check_held(self) -> None:
        """Raise if another process has taken the lease, as it may while this one is suspended."""
        loss = self._lock.compromise if isinstance(self._lock, SoftFileLease) else None
        if loss and loss.reason != "refresh-failed":
            reason = f"this process lost {loss.lock_file}, so another may be writing it; "
            raise FileError(self._path, reason + "resume it once none is.")

    def release(self) -> None:
        if not isinstance(self._lock, SoftFileLease):
            # Remove the lock file before releasing it, since afterwards it could be the next
            # holder's. A process that opened it before the removal and locks it after is refused by
            # filelock.
            _remove(self._lock)
        self._lock.release()

    def _system_lock(self) -> FileLock | None:
        # Without flock, filelock would fall back on a marker file. Only the node that made that
        # could tell that it is stale, so we use a lease instead.
        lock = FileLock(self._file("lock"), thread_local=False, fallback_to_soft=False)
        try:
            windows.patiently(lambda: lock.acquire(blocking=False))
        except OSError as error:
            if error.errno not in _NO_FLOCK:
                raise
            _remove(lock)
            return None
        return lock

    def _lease(self) -> SoftFileLease:
        file = self._file("lock.lease")
        lease = SoftFileLease(file, lease_duration=LEASE_SECONDS, thread_local=False)
        try:
            lease.acquire(blocking=False)
        except Timeout:
            _log.warning("Watching %s for %g s, to see if its holder lives.", file, LEASE_SECONDS)
            lease.acquire(timeout=1.2 * LEASE_SECONDS, poll_interval=LEASE_SECONDS / 50)
        return lease

    def _file(self, purpose: str) -> Path:
        return writing.beside(self._path.resolve(), purpose)


def _remove(lock: FileLock) -> None:
    with contextlib.suppress(OSError):
        Path(lock.lock_file).unlink()
