"""Typed formulas: the sampler's speed, the wait for a new one, and what others feel meanwhile."""

import threading
import time
import urllib.request
from functools import partial

import numpy as np
from playwright.sync_api import Browser, sync_playwright

from benchmarks.baseline import compare
from benchmarks.page import PAINTED, open_page, report
from tests.browser.harness import launch, serving
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec

FORMULAS = [
    "x^4/4 + cos(3x)",
    "x^2 + 3exp(-4x^2)",
    "log(cosh(2x)) + x^2/8",
    "x^6/20 - x^2 + x/3",
    "|x| + x^2/4",
    "sqrt(1 + x^4) + atan(2x)",
    "x^2 + sin(cos(sin(cos(sin(cos(sin(2x)))))))",
]


def kernel(**fields: object) -> int:
    spec = TransientSpec.read(**fields, h=0.16, horizon=9)
    return 56 * run_chunk(spec, ("lm", 0.16), 0, 2_000_000).paths


class Bystander(threading.Thread):
    """Asks the server for a small file again and again. Its waits are every other visitor's."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self._url = url.replace("/app", "/static/extensions/panel/css/loading.css")
        self._stop_now = threading.Event()
        self.waits: list[float] = []
        self.start()

    def run(self) -> None:
        while not self._stop_now.wait(0.02):
            began = time.monotonic()
            urllib.request.urlopen(self._url).read()
            self.waits.append(time.monotonic() - began)

    def longest(self) -> float:
        self._stop_now.set()
        self.join()
        return max(self.waits)


def typing(browser: Browser, url: str) -> None:
    visitor = open_page(browser, url, "fitted rate")[0]
    visitor.page.get_by_label("Potential").select_option(label="Your own formula…")
    time.sleep(8)
    bystander = Bystander(url)
    time.sleep(20)
    print(f"a bystander's longest wait while one visitor only watches: {bystander.longest():.2f} s")

    bystander, seconds = Bystander(url), []
    for formula in FORMULAS:
        frame, began = visitor.column("error-frame", "y"), time.monotonic()
        visitor.type("Formula", formula)
        visitor.wait_for("error-frame", f"data.y[1] != {frame[1]}")
        visitor.page.evaluate(PAINTED)
        seconds.append(time.monotonic() - began)
        time.sleep(3)
    print(f"a bystander's longest wait while they type new formulas: {bystander.longest():.2f} s")
    report("from a new formula to its exact curves", seconds)


if __name__ == "__main__":
    typed = partial(kernel, potential="cos(x)", periodic=True)
    compare("typed cos(x)", typed, partial(kernel, potential="cosine"), against="built-in")
    x = np.linspace(0, 2 * np.pi, 101)
    compare("a table of cos(x)", partial(typed, potential=(x, np.cos(x))), typed, against="typed")
    x, wells = np.linspace(-4, 4, 201), partial(kernel, potential="x^4/16 - x^2/2")
    compare(
        "a table of two wells",
        partial(wells, potential=(x, x**4 / 16 - x**2 / 2)),
        wells,
        against="typed",
    )
    with sync_playwright() as playwright, serving() as address:
        typing(launch(playwright), address)
