"""Keeps BLAS to one thread while we solve, and gives the user's own setting back afterwards.

The matrices are small and the pool fills every core, so further threads only spin, and they change
the rounding. The usual OpenBLAS has one setting for a whole process, so it is held no longer than
needed. MKL, and OpenBLAS built with OpenMP, have one for each thread.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import scipy.linalg  # noqa: F401  It has a BLAS of its own, which must be loaded to be limited.
from threadpoolctl import ThreadpoolController

_LIBRARIES = ThreadpoolController().select(user_api="blas")
_lock, _limits, _holders = threading.Lock(), ExitStack(), 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS for the calling thread, and for all others if the library has only one setting."""
    with _limit_on_the_process(), limit_this_thread():
        yield


def limit_this_thread() -> ExitStack:
    """Limit the libraries that have a setting for each thread. Closing the result undoes it."""
    undo = ExitStack()
    for library in _LIBRARIES.lib_controllers:
        if (before := library.num_threads) != 1:
            library.set_num_threads(1)
            undo.callback(library.set_num_threads, before)
    return undo


@contextmanager
def _limit_on_the_process() -> Iterator[None]:
    """Hold the process-wide limit. The last holder to leave restores what the first one found."""
    global _holders
    with _lock:
        if not _holders:
            _on_a_new_thread(lambda: _limits.enter_context(_LIBRARIES.limit(limits=1)))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _on_a_new_thread(_limits.close)


def _on_a_new_thread(change: Callable[[], object]) -> None:
    """Call `change` on a thread of its own: while a limit's setter lives, no other can alter it."""
    thread = threading.Thread(target=change)
    thread.start()
    thread.join()
