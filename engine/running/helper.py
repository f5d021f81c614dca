"""Processes that take over a crowded server's solves and chunks.

A solve is thousands of small numpy calls. In the server's own process each hands the GIL over and
waits for its return, which makes both the solve and the page several times slower. And a thread
that gets only spare time can be set aside while it holds the GIL, which stops every page.
"""

import contextlib
import itertools
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial
from queue import Empty, SimpleQueue
from typing import IO, NamedTuple, TypeVar

import cloudpickle

from ..exact.cancellation import also_checking, stop_if_cancelled
from .parent_pipe import take_input
from .priority import Priority, run_when_idle
from .solvers import Customer, Solvers

T = TypeVar("T")

_SECONDS_PER_CHECK = 0.1


class _Report(NamedTuple):
    # Used since the report before.
    seconds: float = 0.0
    last: bool = False
    result: bytes | None = None


class Helper:
    """It starts at the first `solve`, and ends when its input closes, as it does if we die."""

    def __init__(self, idle: bool = False, threads: int = 1) -> None:
        """An `idle` one takes only spare time. More threads pay if the work releases the GIL."""
        self._arguments = "idle" if idle else "usual", str(threads)
        self._process: subprocess.Popen[bytes] | None = None
        self._ready = False
        self._inboxes: dict[int, SimpleQueue[_Report]] = {}
        self._numbers, self._lock = itertools.count(), threading.Lock()

    def solve(
        self,
        work: Callable[[], T],
        priority: Priority = Priority.LATER,
        charge: Callable[[float], None] = lambda _: None,
    ) -> T:
        """`charge` is told of the processor's seconds as the work uses them. It can be cancelled.

        If the process is not there, or fails, the work is done here. Any error then shows here too.
        """
        with self._lock:
            if not self._process:
                self._start()
            ready, number, inbox = self._ready, next(self._numbers), SimpleQueue[_Report]()
            if ready:
                self._inboxes[number] = inbox
        if not ready:
            return work()
        self._send(number, priority, cloudpickle.dumps(work))
        report = _Report()
        try:
            while True:
                with contextlib.suppress(Empty):
                    report = inbox.get(timeout=_SECONDS_PER_CHECK)
                    charge(report.seconds)
                if report.last:
                    return pickle.loads(report.result) if report.result else work()
                stop_if_cancelled()
        finally:
            with self._lock:
                del self._inboxes[number]
            if not report.last:
                self._send(number, priority, None)

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _start(self) -> None:
        threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        self._process = subprocess.Popen(
            # With -P, no file in the working folder can stand in for a library.
            [sys.executable, "-P", "-m", __name__, *self._arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | threads,
        )
        threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True).start()

    def _send(self, *message: object) -> None:
        assert self._process
        assert self._process.stdin
        with self._lock, contextlib.suppress(OSError):
            _write(self._process.stdin, message)

    def _listen(self, answers: IO[bytes]) -> None:
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            self._ready = pickle.load(answers)
            while True:
                number, *report = pickle.load(answers)
                if inbox := self._inboxes.get(number):
                    inbox.put(_Report(*report))
        with self._lock:
            self._ready = False
            for inbox in self._inboxes.values():
                inbox.put(_Report(last=True))


def _write(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve(requests: IO[bytes], answers: IO[bytes], idle: bool, threads: int) -> None:
    from ..exact import lagrange

    lagrange.compiled()
    if idle:
        run_when_idle()
    solvers, customers, lock = Solvers(threads), dict[int, Customer](), threading.Lock()

    def answer(number: int, work: bytes) -> None:
        reported = 0.0

        def report(last: bool = False, result: bytes | None = None) -> None:
            nonlocal reported
            seconds = time.thread_time() - reported
            if last or seconds > _SECONDS_PER_CHECK:
                reported += seconds
                with lock, contextlib.suppress(OSError):
                    _write(answers, (number, seconds, last, result))

        try:
            result = cloudpickle.dumps(also_checking(report, pickle.loads(work)))
        except CancelledError:
            raise
        except Exception:
            result = None
        customers.pop(number, None)
        report(True, result)

    _write(answers, True)
    while True:
        number, priority, work = pickle.load(requests)
        if work:
            customers[number] = customer = Customer()
            solvers.submit(partial(answer, number, work), customer, priority)
        elif cancelled := customers.pop(number, None):
            solvers.cancel(cancelled)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a library prints must not get into the answers.
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr
    # A closed pipe is a BrokenPipeError, or on Windows a plain OSError.
    with contextlib.suppress(EOFError, OSError):
        _serve(take_input(), pipe, sys.argv[1] == "idle", int(sys.argv[2]))
    os._exit(0)
