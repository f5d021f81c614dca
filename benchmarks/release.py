"""This checkout beside another: start-up, the kernels and the page, through the public surface.

Give it the folder of a checkout of the other commit, after `uv sync` there.
"""

import asyncio
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import psutil

from benchmarks.students import Student
from tests.browser.harness import ROOT, running
from weakerror.app.studies.pages import PAGES

ROUNDS, VISITS = 5, 9
COMMANDS = {
    "--help": "--help",
    "exact transient": "transient",
    "exact stationary": "stationary",
    "short paths": "transient --scheme lm --method sample --paths 4e7 --workers 1",
    "long runs": "stationary --scheme lm --h 0.2 --method sample --horizon 1e7 --workers 1",
    "the box": "particles --scheme lm --h 0.002 --equilibration 50 --horizon 50 --workers 1",
}


def command_seconds(folder: Path, line: str) -> float:
    began = time.monotonic()
    subprocess.check_output([folder / ".venv/bin/weakerror", *line.split()])
    return time.monotonic() - began


async def visit_seconds(url: str, server: psutil.Process, page: str) -> float:
    """The server thread's, for a page with all of its cards and its first frames."""

    def used() -> float:
        return next(sum(thread[1:]) for thread in server.threads() if thread.id == server.pid)

    visitor, before = Student(url, page, ""), used()
    await visitor.arrive()
    await asyncio.sleep(1.5)
    await visitor.leave()
    return used() - before


def start_seconds(folder: Path) -> float:
    began = time.monotonic()
    with running([folder / ".venv/bin/panel", "serve", "app"], folder) as (url, process):
        asyncio.run(visit_seconds(url, psutil.Process(process.pid), "transient"))
        return time.monotonic() - began - 1.5


def compare(name: str, measure: Callable[[Path], float], other: Path, rounds: int = ROUNDS) -> None:
    times = defaultdict(list)
    for turn in range(rounds):
        # Each goes first in turn, so that neither always meets a warmer machine.
        for folder in (other, ROOT)[:: (-1) ** turn]:
            times[folder].append(measure(folder))
    ratios = sorted(new / old for new, old in zip(times[ROOT], times[other], strict=True))
    theirs, ours = (statistics.median(times[folder]) for folder in (other, ROOT))
    print(
        f"{name}: {theirs:.2f} s there, {ours:.2f} s here; "
        f"ratio {statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
    )


def compare_visits(other: Path) -> None:
    """Both servers stay up, so that each pair of visits meets the same load on the host."""
    with ExitStack() as stack:
        servers = {
            folder: stack.enter_context(
                running([folder / ".venv/bin/panel", "serve", "app"], folder)
            )
            for folder in (other, ROOT)
        }

        def visit(page: str, folder: Path) -> float:
            url, process = servers[folder]
            return asyncio.run(visit_seconds(url, psutil.Process(process.pid), page))

        for page in PAGES:
            compare(f"CPU of a visit: {page}", partial(visit, page), other, VISITS)


if __name__ == "__main__":
    checkout = Path(sys.argv[1]).resolve()
    for title, line in COMMANDS.items():
        compare(title, partial(command_seconds, line=line), checkout)
    compare("from serve to a first visit", start_seconds, checkout)
    compare_visits(checkout)
