"""Typed schemes: their speed beside the built-in ones, the workshop's wait, and the worst texts."""

import subprocess
import sys
import time
from functools import partial

from playwright.sync_api import Browser, sync_playwright

from benchmarks.baseline import compare
from benchmarks.page import PAINTED, open_page, report
from tests.browser.harness import launch, serving
from weakerror.engine import scheme
from weakerror.engine.schemes.examples import EXAMPLES
from weakerror.engine.studies.stationary.long_run import LongRun
from weakerror.engine.studies.stationary.spec import StationarySpec
from weakerror.engine.studies.transient.array_rqmc import run_batch
from weakerror.engine.studies.transient.chunks import chunk_paths, run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec

H, STEPS = 0.16, 56
TYPED = ("sra1", "implicit-euler", "midpoint", "trapezoidal", "lm", "theta-method")
CHAIN = "; ".join(f"k{n + 1} = x + c*h*a(k{n}) + b*w + z/{n + 2}" for n in range(7))
# Each is within the limits, and aims at another part of the analysis.
WORST = {
    "eight forces, two noises": f"k0 = x + w; {CHAIN}; x_next = x + h*a(k7) + w",
    "the same, implicit": f"k0 = x_next + w; {CHAIN}; x_next = x + h*a(k7) + w",
    "a solve that never converges": "x_next + 1 + b*c + sin(sin(sin(sin(a(x_next) + w + z))))/2",
    "a rough solve": "x + h*a(x_next) + b*w + c*z + sign(sin(99*x_next))",
    "round and round the circle": "x + h*a(x) + 100*b*w + c*z",
    "a long series": "y = (x + a(x) + b*ξ + c*η + σ + 1)^64; x + h*a(x) + w + h^2*y",
}


def short(run, paths: int, text: str, name: str) -> int:
    return STEPS * run(TransientSpec.read(define=text, h=H), (name, H), 0, paths).paths


def long(text: str, name: str) -> int:
    run = LongRun.begin(StationarySpec.read(define=text), name, H, burn_in=0)
    while run.steps < 2**20:
        run = run.advanced(2**20)
    return run.steps * run.replicas


def speeds() -> None:
    kernels = {
        "short": partial(short, run_chunk, 1_000_000),
        "quasi": partial(short, run_batch, 317_811),
        "long": long,
    }
    for name in ("euler", "heun", "lm"):
        for kind, kernel in kernels.items():
            work = partial(kernel, EXAMPLES[name].text)
            compare(f"{name}, {kind}", partial(work, "mine"), partial(work, name), "built-in")


def limits() -> None:
    for what, text in (("too long", "x + w" + " + 0" * 100), ("too many stages", "c = 1; " * 13)):
        began = time.monotonic()
        done = subprocess.run(
            [sys.executable, "-m", "weakerror", "scheme", text], capture_output=True
        )
        print(f"{what}: status {done.returncode} after {time.monotonic() - began:.2f} s in all")
    for what, text in WORST.items():
        began = time.process_time()
        result = scheme(text, param="b=0.7,c=0.4", scheme=[])
        solved, began = time.process_time() - began, time.process_time()
        spec = TransientSpec.read(define=text, param="b=0.7,c=0.4")
        run_chunk(spec, ("mine", H), 0, chunk_paths(spec, H, spec.scheme_named("mine").effort))
        orders = result.finite_time_order, result.long_time_order
        chunk = time.process_time() - began
        print(f"{what}: orders {orders} in {solved:.1f} CPU seconds, a chunk in {chunk:.2f}")


def typing(browser: Browser, url: str) -> None:
    visitor, seconds = open_page(browser, f"{url}?page=scheme", "The long-time slope")[0], []
    time.sleep(8)
    for name in TYPED:
        before, began = visitor.column("order-marks", "y")[0], time.monotonic()
        visitor.page.get_by_role("textbox", name="Your step").fill(EXAMPLES[name].text)
        visitor.wait_for("order-marks", f"data.y.length == 16 && data.y[0] != {before}")
        visitor.see("The long-time slope")
        visitor.page.evaluate(PAINTED)
        seconds.append(time.monotonic() - began)
    report("from a typed step to its orders and all its curves", seconds)


if __name__ == "__main__":
    parts = sys.argv[1:] or ["speeds", "limits", "page"]
    if "speeds" in parts:
        speeds()
    if "limits" in parts:
        limits()
    if "page" in parts:
        with sync_playwright() as playwright, serving() as address:
            typing(launch(playwright), address)
