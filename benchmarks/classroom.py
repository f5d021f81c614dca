"""A hundred visitors on one server, over loopback; then 300 short visits; then nobody."""

import argparse
import asyncio
import random
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.page import inside
from benchmarks.students import Student
from tests.browser.harness import Visitor, launch, running
from weakerror.app.lessons.tour import tour
from weakerror.app.server.connections import raise_file_limit
from weakerror.app.studies.pages import PAGES
from weakerror.engine.model.potentials import POTENTIALS

# Ninety-nine clients, beside one Chromium: three on each lesson, and most on the first page.
SEATS = [f"lesson={lesson.name}&answer=0" for lesson in tour()[0]] * 3
SEATS += [f"page={page}" for page in PAGES] * 4
SEATS += ["page=transient"] * (99 - len(SEATS))
SECONDS_TO_ARRIVE, SECONDS_PER_CHANGE = 120, 30
# Bokeh keeps a closed tab's session for up to half a minute.
SECONDS_TO_EXPIRE = 35


def student(url: str, number: int, seat: str) -> Student:
    page, settings = "lesson" if "lesson" in seat else seat[5:], seat
    # The workshop samples nothing.
    settings += "" if seat in ("page=scheme", "lesson=sharing&answer=0") else f"&seed={number}"
    if page in ("transient", "stationary"):
        name = random.Random(number).choice(list(POTENTIALS))
        settings += f"&potential={name}&sigma={1.2 + number % 400 / 1000:g}"
    return Student(url, page, settings)


def changes(page: str, query: str, luck: random.Random) -> Iterator[tuple[str, str, str]]:
    """A field, a value that this visitor has not had, and its echo."""
    for step in luck.sample(range(600), 600):
        if page == "inertia" or "lesson=temperature" in query:
            sigma = 1.1 + step / 1000
            yield "Noise σ", f"{sigma:.4g}", f" = {2 / float(f'{sigma:.4g}') ** 2:.4g}. A splitting"
        elif "lesson=drift" in query:
            sigma = f"{1.1 + step / 1000:.4g}"
            yield "Noise σ", sigma, f" = {2 / float(sigma) ** 2:.4g}, D"
        elif page == "advise":
            beta = f"{1.001 + step / 1000:.4g}"
            yield "Inverse temperature β", beta, f" = {beta}."
        elif page == "particles":
            beta = f"{8.001 + step / 150:.4g}"
            yield "Inverse temperature β", beta, f" = {beta}. Each"
        else:
            sigma = f"{1.1 + step / 1000:.4g}"
            yield "Noise σ", sigma, f" = {sigma} ("


async def attend(visitor: Student, number: int, arrival: float, end: float) -> None:
    luck = random.Random(number)
    await asyncio.sleep(luck.uniform(0, arrival))
    began = time.monotonic()
    await visitor.arrive()
    visitor.opening = time.monotonic() - began
    planned = changes(visitor.page, visitor.query, luck)
    while time.monotonic() + SECONDS_PER_CHANGE < end:
        await asyncio.sleep(SECONDS_PER_CHANGE)
        visitor.change(*next(planned))
    # Long enough to answer the last change.
    await asyncio.sleep(end + 10 - time.monotonic())
    await visitor.leave()


def attend_in_chromium(url: str, end: float) -> tuple[list[float], list[float], list[str]]:
    luck, waits, rates = random.Random(0), [], []
    with sync_playwright() as playwright:
        visitor = Visitor(launch(playwright), 1366, 768)
        visitor.page.goto(url)
        visitor.see("as large")
        while time.monotonic() + SECONDS_PER_CHANGE < end:
            due = time.monotonic() + SECONDS_PER_CHANGE
            rates.append(inside(visitor, "frames", "histogram", 6))
            time.sleep(max(0, due - time.monotonic()))
            h = round(luck.uniform(0.1, 0.3), 3)
            waits.append(inside(visitor, "move", "Step size h", h, "value_throttled"))
        return waits, rates, visitor.errors


def megabytes(server: psutil.Process) -> np.ndarray:
    """Resident memory of the server, and of its helpers. Libraries count in every process."""
    helpers = sum(each.memory_info().rss for each in server.children(True))
    return np.array([server.memory_info().rss, helpers]) / 2**20


def cpu_seconds(server: psutil.Process) -> float:
    return sum(sum(p.cpu_times()[:2]) for p in [server, *server.children(True)])


def spread(seconds: list[float]) -> str:
    middle, high = np.percentile(seconds, [50, 95])
    return f"median {middle:.2f} s, 95% {high:.2f} s, longest {max(seconds):.2f} s"


async def lecture(url: str, server: psutil.Process, visitors: int, seconds: float) -> None:
    arrival = SECONDS_TO_ARRIVE * (visitors > 1)
    end, peak = time.monotonic() + arrival + seconds, megabytes(server)
    sockets = 0
    psutil.cpu_times_percent()
    students = [student(url, number, page) for number, page in enumerate(SEATS[::-1][:visitors])]
    work = [attend(each, number, arrival, end) for number, each in enumerate(students)]
    browser = asyncio.to_thread(attend_in_chromium, url, end)
    everyone = asyncio.gather(browser, *work)
    while not everyone.done():
        peak = max(peak, await asyncio.sleep(1, megabytes(server)), key=sum)
        sockets = max(sockets, len(server.net_connections()))
    (painted, rates, errors), *_ = await everyone

    waits = [wait for each in students for wait in each.waits]
    gaps = np.concatenate([np.diff(each.frames) for each in students])
    gaps = gaps[np.isfinite(gaps)]
    errors += [error for each in students for error in each.errors]
    print(f"{len(students)} clients and Chromium: {len(errors)} errors {errors[:3]}")
    print(f"  {len(waits)} changes: {spread(waits)}; {np.mean(np.less(waits, 2)):.1%} within 2 s")
    for page in dict.fromkeys(each.page for each in students):
        own = [wait for each in students if each.page == page for wait in each.waits]
        print(f"    {page}: {spread(own)}")
    print(f"  Chromium's {len(painted)} changes, until painted: {spread(painted)}")
    print(f"  its film: median {np.median(rates):.1f} frames a second, least {min(rates):.1f}")
    print(f"  opening a page: {spread([each.opening for each in students])}")
    print(f"  {gaps.size} gaps between frames: {spread(list(gaps))}")
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0)
    print(f"  peak memory {peak.sum():.0f} MB, of which the helpers have {peak[1]:.0f} MB")
    print(f"  at most {sockets} sockets open in the server")
    print(f"  a virtual machine's host took {stolen:.0f}% of the time")
    await asyncio.sleep(2)
    print(f"  CPU from 2 s after the last tab closed: {await load(server, 3):.1%} of a core")


async def load(server: psutil.Process, seconds: float) -> float:
    before = cpu_seconds(server)
    await asyncio.sleep(seconds)
    return (cpu_seconds(server) - before) / seconds


async def cost_of_opening(url: str, server: psutil.Process) -> None:
    """A whole page, less the frames of another visitor, who keeps its study solved meanwhile."""

    def used() -> float:
        return next(sum(thread[1:]) for thread in server.threads() if thread.id == server.pid)

    for page in PAGES:
        host, seconds = Student(url, page, f"page={page}"), []
        await host.arrive()
        await asyncio.sleep(2)
        before = used()
        await asyncio.sleep(2)
        watching = (used() - before) / 2
        for _ in range(5):
            guest, before, began = Student(url, page, f"page={page}"), used(), time.monotonic()
            await guest.arrive()
            await asyncio.sleep(0.8)
            seconds.append(used() - before - watching * (time.monotonic() - began))
            await guest.leave()
        await host.leave()
        print(f"CPU to open the {page} page: {np.median(seconds):.2f} s")


async def come_and_go(url: str, server: psutil.Process, rounds: int, visits: int) -> None:
    async def visit(number: int) -> None:
        visitor = student(url, number, SEATS[number % len(SEATS)])
        await visitor.arrive()
        await asyncio.sleep(1.5)
        await visitor.leave()

    for done in range(visits, rounds * visits + 1, visits):
        for first in range(done - visits, done, 5):
            await asyncio.gather(*map(visit, range(100 + first, 105 + first)))
        await asyncio.sleep(SECONDS_TO_EXPIRE)
        print(f"memory after {done} visits: {megabytes(server).sum():.0f} MB")
    print(f"CPU with nobody connected: {await load(server, 10):.1%} of a core")


async def main(parts: list[str], seconds: float) -> None:
    with running([Path(sys.executable).with_name("weakerror"), "serve"]) as (url, process):
        server = psutil.Process(process.pid)
        # The clients hold as many sockets as the server, which has raised only its own limit.
        raise_file_limit()
        if "opening" in parts:
            await cost_of_opening(url, server)
        if "baseline" in parts:
            await lecture(url, server, 1, 100)
        if "lecture" in parts:
            await lecture(url, server, len(SEATS), seconds)
        if "visits" in parts:
            await come_and_go(url, server, 3, 100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["opening", "baseline", "lecture", "visits"])
    parser.add_argument("--seconds", type=float, default=300)
    asyncio.run(main(**vars(parser.parse_args())))
