"""What a visitor waits for, timed in Chromium on the same machine as the server."""

import re
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from tests.browser.harness import PANEL_SERVE, Visitor, launch, serving
from tests.support import wait_until

PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
WHOLE_SWEEP = "data.xs.filter(x => x.length == 16).length == 3"
_DIGITS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def report(name: str, seconds: list[float]) -> None:
    print(f"{name}: {statistics.median(seconds):.2f} s ({min(seconds):.2f} to {max(seconds):.2f})")


def open_page(browser: Browser, url: str, text: str = "as large") -> tuple[Visitor, float]:
    """In a new profile, so that nothing is in the browser's cache."""
    visitor, began = Visitor(browser), time.monotonic()
    visitor.page.goto(url, wait_until="commit")
    visitor.see(text)
    visitor.page.evaluate(PAINTED)
    return visitor, time.monotonic() - began


def lm_stands_clear(visitor: Visitor) -> bool:
    """Whether LM's interval in the page's table excludes zero and Heun's exact error."""

    def numbers(scheme: str) -> list[float]:
        row = visitor.page.locator("tr", has_text=scheme).first.inner_text()
        found = re.findall(r"([\d.]+)×10([-\d]+)", row.translate(_DIGITS))
        return [float(f"{mantissa}e{power}") for mantissa, power in found]

    lm = numbers("LM")
    return len(lm) == 4 and 0 < lm[2] < lm[3] < numbers("Heun")[0]


def first_start(browser: Browser) -> None:
    with tempfile.TemporaryDirectory() as empty:
        began = time.monotonic()
        with serving(NUMBA_CACHE_DIR=f"{empty}/numba", PYTHONPYCACHEPREFIX=empty) as url:
            visitor, _ = open_page(browser, url, "Compiling")
            told = time.monotonic() - began
            visitor.wait_for("error-marks", "data.x.length")
            print(f"first start: says compiling at {told:.0f} s, ", end="")
            print(f"first samples at {time.monotonic() - began:.0f} s")
            visitor.page.close()


def empty_page(browser: Browser) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "app.py").write_text("import panel\npanel.pane.HTML('as large').servable()")
        with serving([*PANEL_SERVE, "app.py"], Path(folder)) as url:
            report("baseline, a Panel page of two words", loads(browser, url))


def loads(browser: Browser, url: str) -> list[float]:
    seconds = []
    for _ in range(6):
        visitor, took = open_page(browser, url)
        seconds.append(took)
        visitor.page.close()
        time.sleep(2)
    # The first visit waits for the server to start.
    return seconds[1:]


def seconds_to_redraw(visitor: Visitor, h: float) -> float:
    field = visitor.page.get_by_role("textbox", name="Step size h")
    field.fill(str(h))
    began = time.monotonic()
    field.press("Enter")
    visitor.wait_for("error-lines", f"data.xs.some(x => Math.abs(x[0] - {h}) < 1e-6)")
    visitor.page.evaluate(PAINTED)
    return time.monotonic() - began


def resolve_and_redraw(browser: Browser, url: str) -> None:
    visitor, took = open_page(browser, url)
    began = time.monotonic() - took
    # An interval can graze zero and fall back, so count from when it last did.
    while time.monotonic() - began < 40:
        if not lm_stands_clear(visitor):
            took = time.monotonic() - began + 0.5
        time.sleep(0.5)
    wait_until(lambda: lm_stands_clear(visitor))
    print(f"LM's interval excludes zero and Heun's error from {took:.1f} s, watched for 40 s")

    seconds = []
    for h in (0.2, 0.1, 0.3, 0.12, 0.25, 0.14, 0.18):
        seconds.append(seconds_to_redraw(visitor, h))
        time.sleep(4)
    report("redraw after a new h, while sampling", seconds)
    visitor.page.close()


def sweep(browser: Browser, url: str) -> None:
    """The default sweep is cached, so each new σ, a hair from the default, forces a new solve."""
    url += "?page=stationary"
    report("long-time page, exact lines on screen", loads(browser, url))
    visitor, seconds = open_page(browser, url, "wins")[0], []
    for sigma in ("1.411", "1.412", "1.413", "1.415", "1.416"):
        time.sleep(3)
        visitor.wait_for("long-time-lines", WHOLE_SWEEP)
        before, began = visitor.column("long-time-lines", "ys")[0][0], time.monotonic()
        visitor.type("Noise σ", sigma)
        visitor.wait_for("long-time-lines", f"{WHOLE_SWEEP} && data.ys[0][0] != {before!r}")
        visitor.page.evaluate(PAINTED)
        seconds.append(time.monotonic() - began)
    report("long-time page, all 48 laws solved afresh and drawn", seconds)
    visitor.page.close()


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        first_start(chromium)
        empty_page(chromium)
        with serving() as address:
            report("exact curves on screen", loads(chromium, address))
            resolve_and_redraw(chromium, address)
            sweep(chromium, address)
