import subprocess
import sys
import threading
from contextlib import nullcontext
from types import SimpleNamespace

from threadpoolctl import threadpool_info, threadpool_limits

from weakerror.app.server.scheduler import FairScheduler
from weakerror.engine.running import blas
from weakerror.engine.running.owner import JobOwner
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.priority import Priority


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def start_solve(pool):
    """Gives the function that lets it end."""
    begun, done = threading.Event(), threading.Event()

    def solve():
        begun.set()
        done.wait(60)
        print(blas_threads())

    pool.submit(solve, JobOwner(), Priority.FIRST)
    begun.wait(60)
    return lambda: (done.set(), pool.join())


def overlap():
    # As on a machine with three cores. This thread's end leaves the setting free to change.
    setter = threading.Thread(target=threadpool_limits, args=[3])
    setter.start()
    setter.join()
    with Pool(1) as one, Pool(1) as other:
        print(blas_threads())
        for end in [start_solve(one), start_solve(other)]:
            end()
        print(blas_threads())


def test_the_limit_holds_only_during_solves_however_they_overlap():
    """In a process of its own, since the tests' has a limit throughout."""
    seen = subprocess.check_output([sys.executable, __file__], text=True, timeout=60).split()
    # Apple's Accelerate has no setting.
    assert seen == (["{3}", "{1}", "{1}", "{3}"] if blas_threads() else ["set()"] * 4)


class PerThreadLibrary(threading.local):
    """As MKL is, and OpenBLAS built with OpenMP."""

    num_threads = 4

    def set_num_threads(self, count):
        self.num_threads = count


def test_a_limit_that_is_per_thread_is_set_on_the_threads_that_work(monkeypatch):
    library, seen = PerThreadLibrary(), []
    libraries = SimpleNamespace(lib_controllers=[library], limit=lambda limits: nullcontext())
    monkeypatch.setattr(blas, "_LIBRARIES", libraries)

    def look():
        seen.append(library.num_threads)

    with FairScheduler(1) as pool:
        look()
        pool.submit(look, JobOwner(), Priority.FIRST)
        pool._executor.submit(look)
    with Pool(1) as pool:
        pool.submit(look, JobOwner(), Priority.FIRST)
    assert (seen, library.num_threads) == ([1, 1, 1, 1], 4)


if __name__ == "__main__":
    overlap()
