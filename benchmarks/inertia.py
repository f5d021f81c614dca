"""Inertia: its kernel beside the overdamped one, its exact sweep, and the page's wait."""

import statistics
import time

from playwright.sync_api import sync_playwright

from tests.browser.harness import Visitor, launch, serving
from weakerror.engine.interface.batch import Job
from weakerror.engine.running.work import Purpose
from weakerror.engine.studies.inertia.spec import InertiaSpec
from weakerror.engine.studies.stationary.long_run import LongRun
from weakerror.engine.studies.stationary.spec import LongSpec, StationarySpec

STEPS, REPEATS = 2**21, 7
WHOLE = "data.ys.filter(y => y.length == 8).length >= 5"


def rate(spec: LongSpec, name: str, h: float) -> float:
    """Steps in a second of processor time."""
    run = LongRun.begin(spec, name, h, burn_in=0).advanced(1)
    began = time.thread_time()
    run.advanced(1 + STEPS)
    return STEPS * run.lanes / (time.thread_time() - began)


def kernels(potential: str, h: float) -> None:
    """By turns, so that a change in the machine's speed falls on all alike."""
    overdamped, inertial = (
        StationarySpec.read(potential=potential),
        InertiaSpec.read(potential=potential),
    )
    runs = {"lm": (overdamped, "lm", h**2 / 2)}
    runs |= {word: (inertial, word, h) for word in ("BAOAB", "ABOBA", "OBABO", "BAOA")}
    rates = [{name: rate(*run) for name, run in runs.items()} for _ in range(REPEATS)]
    for name in runs:
        speed = statistics.median(each[name] for each in rates)
        share = statistics.median(each[name] / each["lm"] for each in rates)
        print(
            f"{potential}, {name}: {speed / 1e6:,.0f} million steps a second, {share:.2f} of LM's"
        )


def exact_sweep() -> float:
    began = time.monotonic()
    Job.new(InertiaSpec.read()).run(Purpose.NUMBERS, workers=1)
    return time.monotonic() - began


def page() -> None:
    """From a typed change until the browser has every exact curve. No law is in the cache."""
    with serving() as url, sync_playwright() as playwright:
        visitor = Visitor(launch(playwright), 1366, 768)
        visitor.page.goto(f"{url}?page=inertia")
        visitor.wait_for("position-marks", "data.x.length == 24")
        changes = {"Friction γ": (0.5, 0.7, 2, 5, 30), "Noise σ": (1.2, 1.3, 1.5, 1.6, 1.8)}
        for label, values in changes.items():
            seconds = []
            for value in values:
                before = [y for y in visitor.column("position-lines", "ys") if len(y) == 8][-1][0]
                began = time.monotonic()
                visitor.type(label, str(value))
                moved = f"!data.ys.some(y => y[0] == {before!r})"
                visitor.wait_for("position-lines", f"{WHOLE} && {moved}")
                seconds.append(time.monotonic() - began)
                time.sleep(2)
            median = statistics.median(seconds)
            print(f"{label}, to exact curves: median {median:.2f} s, longest {max(seconds):.2f} s")
            visitor.type("Friction γ", "1")
            time.sleep(2)


if __name__ == "__main__":
    kernels("cosine", 0.6)
    kernels("double-well", 0.15)
    seconds = statistics.median(exact_sweep() for _ in range(3))
    print(f"the default sweep's 24 exact laws, on one core: {seconds:.2f} s")
    page()
