"""Every page and a lesson, in Firefox and in WebKit. The screenshots are in pytest's folder."""

import os
import shutil

import pytest

from tests.browser import engines
from tests.support import wait_until
from weakerror.app.studies.pages import PAGES

pytestmark = pytest.mark.xdist_group("engines")

# Each part of a page has a shadow root of its own.
FIND = """(selector => weakerror.views().flatMap(view => [
    ...view.shadow_el?.querySelectorAll(selector) ?? []]))"""
# The plots whose middle is on screen, and on whose canvas is a scheme's colour, not only greys.
PAINTED = """weakerror.views().filter(view => {
    if (view.model.type != "Figure") return false;
    const { top, bottom, height } = view.el.getBoundingClientRect();
    if (!height || top < 0 || top + height / 2 > innerHeight) return false;
    const { canvas } = view.canvas_view.compose();
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    for (let red = 0; red < data.length; red += 4) {
        if (Math.abs(data[red] - data[red + 2]) > 60) return true;
    }
}).map(view => view.model.name)"""
# A page arrives paused, and the server starts it once it hears from the browser.
RUNNING = f"{FIND}('.status').some(line => /Sampling|Solving|Finished/.test(line.textContent))"


@pytest.fixture(scope="module", params=engines.PROGRAMS)
def engine(request, tmp_path_factory):
    programs = engines.PROGRAMS[request.param]
    if not all(map(shutil.which, programs)) and not os.environ.get("CI"):
        pytest.skip(f"install {' and '.join(programs)}")
    with getattr(engines, request.param)(tmp_path_factory.mktemp(request.param)) as window:
        window.open("about:blank")
        window.resize(1024, 768)
        yield window


@pytest.fixture
def open_page(engine, address, tmp_path):
    """The page may raise no error, overflow no window and ask nothing of another host."""

    def opened(query):
        engine.open(f"{address}?{query}")
        engine.wait_for("window.Bokeh?.documents[0]?.is_idle")

    yield opened
    engine.screenshot().save(tmp_path / "screen.png")
    asked = engine.evaluate("performance.getEntriesByType('resource').map(each => each.name)")
    width = engine.evaluate("document.documentElement.scrollWidth")
    errors = engine.errors()
    engine.open("about:blank")
    assert [url for url in asked if not url.startswith(address.removesuffix("app"))] == []
    assert (errors, width <= 1024) == ([], True)


@pytest.mark.parametrize("name", PAGES)
def test_every_page_paints_its_curves(engine, open_page, name):
    open_page(f"page={name}")
    if name == "particles":
        # Its plots wait for the equilibration, and its box does not.
        engine.wait_for(f"{FIND}('canvas:not(.bk-layer)').some(canvas => canvas.width > 0)")
    else:
        engine.wait_for(f"{PAINTED}.length")
    engine.wait_for(RUNNING)
    if name == "scheme":
        sizes = f"[...{FIND}('msub')[0].children].map(part => getComputedStyle(part).fontSize)"
        base, subscript = (float(size.removesuffix("px")) for size in engine.evaluate(sizes))
        assert subscript < 0.85 * base


def test_a_scripts_error_would_be_noticed(engine):
    engine.open("data:text/html,<button onclick='missing()'>Fail</button>")
    engine.click("document.querySelector('button')")
    assert len(wait_until(engine.errors)) == 1


def test_a_lesson_is_typeset_and_answering_it_shows_its_plot(engine, open_page):
    open_page("lesson=decay")
    fonts = "[...document.fonts].filter(font => font.status == 'loaded').map(font => font.family)"
    engine.wait_for(f"{fonts}.join().includes('KaTeX_Math')")
    base, subscript = engine.evaluate(
        f"""['.mathnormal', '.msupsub .mtight'].map(part => parseFloat(
            getComputedStyle({FIND}('.katex-display ' + part)[0]).fontSize))"""
    )
    assert subscript == pytest.approx(0.7 * base, rel=0.05)
    engine.click(f"{FIND}('.option')[1]")
    engine.wait_for(f"{FIND}('.verdict')[0]?.textContent.includes('Not quite')")
    engine.wait_for(f"{PAINTED}.includes('error')")
    engine.wait_for(RUNNING)
