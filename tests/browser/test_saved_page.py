"""A page saved as one file works with every request blocked."""

import numpy as np
import pytest

from tests.browser.harness import Visitor
from tests.support import wait_until
from weakerror.app.cli.main import main
from weakerror.engine import transient

LIMIT = 5_000_000
MARKUP = "<img src=x onerror=alert(1)>"


def offline(browser, path):
    assert path.stat().st_size < LIMIT
    visitor = Visitor(browser, 1366, 768)
    visitor.page.route(
        "**", lambda r: r.continue_() if r.request.url == path.as_uri() else r.abort()
    )
    visitor.page.goto(path.as_uri())
    return visitor


def close(visitor, path):
    visitor.page.close()
    assert visitor.errors == []
    assert {url for url in visitor.requests if not url.startswith(("data:", "blob:"))} == {
        path.as_uri()
    }


def test_the_commands_file_plays_scrubs_and_hovers(browser, tmp_path):
    table, path = tmp_path / f"{MARKUP}<!--<script>.csv", tmp_path / "film.html"
    x = np.linspace(-6, 6, 61)
    np.savetxt(table, np.column_stack([x, x**2 / 2]), delimiter=",")
    settings = {"potential": table, "scheme": "lm", "h": 0.25, "horizon": 1, "start": "point:1"}
    flags = [f"--{name}={value}" for name, value in settings.items()]
    assert main(["transient", *flags, "--method=quasi", "--paths=100", f"--figure={path}"]) == 0

    visitor = offline(browser, path)
    page = visitor.page
    visitor.see(MARKUP)
    assert page.locator("img").count() == 0
    visitor.wait_for("histogram-marks", "data.x.length")
    walkers = visitor.column("histogram-marks", "x")
    wait_until(lambda: visitor.column("histogram-marks", "x") != walkers)

    page.get_by_role("slider", name="Time τ").fill("1")
    expected = pytest.approx(transient(**settings)["lm"].l2[1], rel=1e-5)
    wait_until(lambda: np.linalg.norm(visitor.column("bin-errors-lines", "ys")[1]) == expected)
    page.mouse.move(*visitor.place("error", "marks", "[data.x[0], data.y[0]]"))
    visitor.see("LM, τ = 1: ")
    close(visitor, path)


def test_the_pages_own_button_saves_what_it_shows(visit, address, browser, tmp_path):
    live, path = visit(f"{address}?page=stationary&scheme=lm&h=0.4,0.8"), tmp_path / "page.html"
    live.see("L2 error is")
    live.click("KL")
    sentence = live.see("KL error is").inner_text()
    live.click("Save or open")
    with live.page.expect_download() as download:
        live.click("Save as a web page")
    download.value.save_as(path)

    visitor = offline(browser, path)
    assert visitor.see("KL error is").inner_text() == sentence
    visitor.wait_for("long-time-lines", "data.xs.length")
    close(visitor, path)
