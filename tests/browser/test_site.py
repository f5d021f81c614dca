"""The static course works from disk, with every other request blocked."""

import re
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest

from tests.browser.harness import Visitor
from tests.support import wait_until
from weakerror.engine import transient

MARKUP = "</script><img src=x onerror=alert(1)>"
OWN = f"""---
title: "Springs {MARKUP}"
potential: a x^2
param: {{a: 0.5}}
scheme: [euler, lm]
h: [0.25]
start: point:1
horizon: 1
cards: [histogram, error, walker]
play: yes
slider: a
notches: [1]
choices: ["{MARKUP}", Narrower.]
answer: 2
---
What does a stiffer spring do?

## Outcome

The walkers huddle. See [the decay](?lesson=decay).
"""
DRAWN = """() => weakerror.views().filter((view) => view.model.name?.endsWith("-lines"))
  .map((view) => String(view.model.data_source.data.xs) + view.model.data_source.data.ys).join()"""
SETTINGS = {"potential": "a x^2", "scheme": "euler", "h": 0.25, "horizon": 1, "start": "point:1"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    own, out = tmp_path_factory.mktemp("own"), tmp_path_factory.mktemp("site")
    (own / "1-springs #1.md").write_text(OWN)
    # Our own lessons, less most of their notches, which would take a minute.
    for path in (files("weakerror.app") / "lessons").glob("*.md"):
        text = re.sub(r"(?m)^(notches: \[[^,]*),.*", r"\1]", path.read_text(encoding="utf-8"))
        if "notches" not in text:
            text = text.replace("title:", "slider: sigma\nnotches: [1.5]\ntitle:", 1)
        (own / path.name).write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "weakerror", "lessons", f"--out={out}", f"--lessons={own}"]
    subprocess.run([*command, "--seconds=0"], check=True, timeout=300)
    return out


@pytest.fixture
def visitor(browser, site):
    opened, inside = Visitor(browser, 1366, 900), site.as_uri()
    opened.page.route("**", lambda r: r.continue_() if inside in r.request.url else r.abort())
    opened.page.goto(f"{inside}/index.html")
    yield opened
    opened.page.close()
    assert opened.errors == []
    assert [url for url in opened.requests if not url.startswith((inside, "data:", "blob:"))] == []


def test_a_lecturers_lesson_predicts_plays_hovers_and_slides(visitor):
    page = visitor.page
    page.get_by_role("link", name="Springs").click()
    visitor.see("Make your prediction")
    assert not page.get_by_text("The walkers huddle").is_visible()
    visitor.click(f"A. {MARKUP}")
    visitor.see("Not quite: it is B")
    assert page.locator("img").count() == 0

    visitor.wait_for("histogram-marks", "data.x.length")
    walkers = visitor.column("histogram-marks", "x")
    wait_until(lambda: visitor.column("histogram-marks", "x") != walkers)
    page.get_by_role("slider", name="Time τ").fill("1")
    for notch, a in (("1", 1), ("0", 0.5)):
        page.get_by_role("slider", name="Parameter a").fill(notch)
        exact = transient(**SETTINGS, param={"a": a})["euler"].l2
        assert visitor.column("error-lines", "ys")[0] == pytest.approx(exact, rel=1e-5)
        size = pytest.approx(exact[1], rel=1e-5)
        wait_until(lambda s=size: np.linalg.norm(visitor.column("bin-errors-lines", "ys")[1]) == s)
        visitor.see(f" = {a}, σ")

    page.mouse.move(*visitor.place("histogram", "marks", "[data.x[0], data.y[0]]"))
    visitor.see("A walker at x")
    visitor.see("LM, step 1")
    visitor.click("Next step")
    visitor.see("LM, step 2")

    page.reload()
    visitor.see("Not quite: it is B")
    page.get_by_role("link", name="the decay").click()
    visitor.see("Back on the cosine")
    page.wait_for_function("[...document.fonts].some(font => font.status == 'loaded')")
    page.get_by_role("link", name="Springs").first.click()
    visitor.see("Not quite: it is B")


def test_every_lesson_draws_and_its_slider_changes_what_is_drawn(visitor, site):
    page = visitor.page
    page.emulate_media(reduced_motion="reduce")
    lessons = sorted(site.glob("lesson-*.html"))
    assert len(lessons) > 9
    for path in lessons:
        page.goto(path.as_uri())
        visitor.click("Just run it")
        page.wait_for_function(f"({DRAWN})().length > 200 && Bokeh.documents.every(d => d.is_idle)")
        before, slider = page.evaluate(DRAWN), page.locator(".notches input")
        slider.fill("1" if slider.input_value() == "0" else "0")
        page.wait_for_function(f"before => ({DRAWN})() !== before", arg=before)
