"""What a visitor waits for, timed in Chromium on the same machine as the server.

Arguments choose some of its parts, such as `first_paint download drag`.
"""

import math
import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, sync_playwright

from tests.browser.harness import PANEL_SERVE, Visitor, launch, running, serving

PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
WHOLE_SWEEP = "data.xs.filter(x => x.length == 16).length == 3"


def report(name: str, seconds: list[float]) -> None:
    print(f"{name}: {statistics.median(seconds):.3g} s ({min(seconds):.3g} to {max(seconds):.3g})")


def open_page(browser: Browser, url: str, text: str = "as large") -> tuple[Visitor, float]:
    """In a new profile, so that nothing is in the browser's cache."""
    visitor, began = Visitor(browser, 1366, 768), time.monotonic()
    visitor.page.goto(url, wait_until="commit")
    visitor.see(text)
    visitor.page.evaluate(PAINTED)
    return visitor, time.monotonic() - began


def inside(visitor: Visitor, name: str, *arguments: object):
    visitor.page.evaluate(f"() => {{ {Path(__file__).with_suffix('.js').read_text()} }}")
    return visitor.page.evaluate(f"(given) => bench.{name}(...given)", list(arguments))


def first_paint(browser: Browser, url: str) -> None:
    """In turn with a Panel page of two words, so that a busy machine slows both alike."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "app.py").write_text("import panel\npanel.pane.HTML('as large').servable()")
        with serving([*PANEL_SERVE, "app.py"], Path(folder)) as empty:
            pairs = [(load(browser, empty), load(browser, url)) for _ in range(6)][1:]
    report("baseline, a Panel page of two words", [pair[0] for pair in pairs])
    report("exact curves on screen", [pair[1] for pair in pairs])
    print(f"  the median ratio: {statistics.median(ours / bare for bare, ours in pairs):.2f}")


def download(browser: Browser, url: str) -> None:
    """The files, and the page itself, which is the first large message on its websocket."""
    visitor, messages = Visitor(browser), []
    visitor.page.on(
        "websocket", lambda socket: socket.on("framereceived", lambda m: messages.append(m))
    )
    visitor.page.goto(url)
    visitor.see("as large")
    files = sum(visitor.page.evaluate("performance.getEntries().map(e => e.transferSize ?? 0)"))
    page = len(next(each for each in messages if len(each) > 10_000).encode())
    print(f"a first visit downloads {files / 1e6:.2f} MB of files, and {page / 1e6:.2f} MB of page")
    visitor.page.close()


def load(browser: Browser, url: str) -> float:
    visitor, seconds = open_page(browser, url)
    visitor.page.close()
    time.sleep(2)
    return seconds


def loads(browser: Browser, url: str) -> list[float]:
    # The first visit waits for the server to start.
    return [load(browser, url) for _ in range(4)][1:]


def resolve(browser: Browser, url: str) -> None:
    visits = []
    for seed in range(2, 5):
        visitor, _ = open_page(browser, f"{url}?seed={seed}")
        visits.append(inside(visitor, "watch", 15))
        visitor.page.close()
    for name, what in (("plateau", "LM's plateau resolved"), ("decades", "C0 down three decades")):
        report(f"{what}, after the first paint", [each[name] or math.inf for each in visits])


def film(browser: Browser, url: str, server: psutil.Process) -> None:
    for query, plot in (("seed=9", "histogram"), ("page=plane", "walkers")):
        visitor, _ = open_page(browser, f"{url}?{query}", "Sampling")
        print(f"{query}: {inside(visitor, 'frames', plot, 6):.1f} frames a second while sampling")
        # The first page finishes by itself.
        visitor.click("Stop sampling") if "plane" in query else visitor.see("Finished")
        # An idle page first has its sliders' notches solved.
        time.sleep(15)
        before = sum(server.cpu_times()[:2])
        rate = inside(visitor, "frames", plot, 6)
        used = sum(server.cpu_times()[:2]) - before
        print(f"  and {rate:.1f} for 6 s after that, in which the server used {used:.2f} s")
        visitor.page.close()


def drag(browser: Browser, url: str) -> None:
    """First with no hand near the slider, so that the server answers; then over its notches."""
    visitor, _ = open_page(browser, url, "fitted rate")
    for label, name, usual, values in (
        ("Step size h", "h", "0.16", [h for h in np.arange(10, 31) / 100 if h != 0.16]),
        ("Noise σ", "sigma", "√2", np.arange(20, 41) / 20),
    ):
        for how in ("from the server", "solved ahead"):
            if how == "solved ahead":
                began = time.monotonic()
                visitor.page.get_by_role("slider", name=label).hover()
                visitor.page.wait_for_function(f"weakerror.notchesOf({name!r}).length >= 45")
                print(f"  45 of its notches came in {time.monotonic() - began:.1f} s")
                time.sleep(2)
            seconds = []
            for value in values:
                seconds.append(inside(visitor, "move", label, float(value)))
                time.sleep(0.25)
            report(f"dragging {label}, {how}", seconds)
            visitor.type(label, usual)
            time.sleep(1)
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
        with running([*PANEL_SERVE, "app"]) as (address, process):
            parts = {each.__name__: each for each in (first_paint, download, resolve, drag, sweep)}
            parts["film"] = partial(film, server=psutil.Process(process.pid))
            for name in sys.argv[1:] or parts:
                parts[name](chromium, address)
