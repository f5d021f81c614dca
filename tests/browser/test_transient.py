import re

import numpy as np
import pytest

from tests.browser.harness import PANEL_SERVE, serving
from tests.support import wait_until
from weakerror.engine import transient


@pytest.fixture
def visitor(visit, address):
    opened = visit(address, width=1366, height=768)
    opened.see("fitted rate")
    return opened


def test_the_default_page_runs_the_papers_experiment(visitor, reference):
    visitor.wait_for("error-marks", "data.x.length == 3 * 14")
    lines = zip(
        visitor.column("error-lines", "xs"), visitor.column("error-lines", "ys"), strict=True
    )
    at_first_time = [y[5] for x, y in lines if len(x) == 56]
    expected = [values[0] for values in reference["transient_l2"].values()]
    for value in [*expected, 0.16 * reference["c0_bins_l2"]["lm"][0]]:
        assert pytest.approx(value, rel=1e-5) in at_first_time

    noise = "Math.max(...data.ys[0][0][0])"
    level = max(visitor.column("error-areas", "ys")[0][0][0])
    visitor.wait_for("error-areas", f"{noise} < {level}")
    for layer in ("histogram", "bin-errors", "order", "coefficient"):
        visitor.wait_for(f"{layer}-marks", "data.x.length >= 12")
    for text in (
        "steps/s",
        "β = 1",
        "-fold from its peak",
        "1.0 at τ = 0.96 and 2.1",
        "levels off",
    ):
        visitor.see(text)
    assert visitor.page.get_by_text("no multiple of h").count() == 0
    assert visitor.page.get_by_role("textbox", name="Noise σ").input_value() == "√2"
    boxes = [figure.bounding_box() for figure in visitor.page.locator(".half").all()]
    assert [box["y"] + box["height"] < 768 for box in boxes] == [True] * 4


def test_pause_reset_and_run(visitor):
    visitor.wait_for("error-marks", "data.x.length")
    visitor.click("Stop sampling")
    visitor.see(re.compile("Paused · [1-9]"))
    visitor.click("Reset")
    visitor.wait_for("error-marks", "data.x.length == 0")
    visitor.see("Paused · 0 paths")
    visitor.click("Sample")
    visitor.wait_for("error-marks", "data.x.length")


def test_the_film_plays_by_itself_without_the_server_and_takes_the_keyboard(visit, address):
    messages = []
    visitor = visit(
        f"{address}?scheme=lm&h=0.16,0.32&horizon=1.92&method=sample",
        lambda page: page.on(
            "websocket", lambda ws: ws.on("framereceived", lambda m: messages.append(m))
        ),
        moving=True,
    )
    page = visitor.page
    visitor.see("The plot is at")
    visitor.click("Stop sampling")
    visitor.see("Paused")

    def plays_in_silence():
        messages.clear()
        places = set()
        while len(places) < 10:
            places.add(tuple(visitor.column("histogram-marks", "x")))
        return not messages

    wait_until(plays_in_silence)
    page.locator("h1").click()
    page.get_by_role("slider", name="Time τ").fill("11")
    visitor.see("The plot is at τ = 1.92")
    page.locator("h1").click()
    for _ in range(6):
        page.keyboard.press("ArrowLeft")
    visitor.see("The plot is at τ = 0.96")
    exact = transient(scheme="lm", horizon=0.96)["lm"]
    lines = visitor.column("bin-errors-lines", "ys")
    assert np.linalg.norm(lines[1]) == pytest.approx(exact.l2[-1], rel=1e-5)

    page.keyboard.press("Space")
    page.wait_for_function("weakerror.film.now() > 1")
    visitor.click("Stop")
    page.get_by_role("button", name="Play").wait_for()


def test_it_starts_still_for_reduced_motion_and_curves_follow_a_drag(visit, address):
    visitor = visit(address)
    page = visitor.page
    visitor.see("The plot is at τ = 8.64")
    assert page.evaluate("weakerror.film.stoppedAt()") == 8.96

    handle = page.get_by_role("slider", name="Step size h")
    handle.hover()
    page.mouse.down()
    page.mouse.move(400, handle.bounding_box()["y"], steps=8)
    visitor.wait_for("coefficient-lines", "data.xs[0]?.[0] == 0.5")
    page.mouse.up()


def test_a_notch_is_drawn_with_no_answer_from_the_server_whose_own_curves_return(visit, address):
    held = []

    def intercept(socket):
        server = socket.connect_to_server()
        socket.on_message(lambda message: held.append(message) if held else server.send(message))

    visitor = visit(f"{address}?scheme=lm&horizon=1", lambda p: p.route_web_socket("**", intercept))
    handle = visitor.page.get_by_role("slider", name="Step size h")
    visitor.see("error falls")
    handle.hover()
    visitor.page.wait_for_function("weakerror.notchesOf('h').includes(0.17)")
    held.append("from here on")
    handle.press("ArrowRight")
    exact = transient(scheme="lm", horizon=1, h=0.17)["lm"].l2
    assert visitor.column("error-lines", "ys")[0] == pytest.approx(exact, rel=1e-5)
    visitor.wait_for("error-lines", "Math.abs(data.xs[0][0] - 0.16) < 1e-6")


def test_the_potential_is_reshaped_by_hand_and_its_link_and_table_repeat_it(
    visit, address, tmp_path
):
    visitor = visit(f"{address}?scheme=euler&horizon=1")
    page, middle = visitor.page, "[data.xs[1][80], data.ys[1][80]]"
    visitor.wait_for("histogram-marks", "data.x.length")
    x, y = visitor.place("histogram", "lines", middle)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x, y - 60, steps=3)
    visitor.see("drawn.dat")
    page.mouse.up()
    wait_until(lambda: abs(visitor.place("histogram", "lines", middle)[1] - (y - 60)) < 2)
    visitor.see("Euler's |C₀|")

    visitor.click("Save or open")
    with page.expect_download() as download:
        visitor.click("Drawn potential")
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    same = {"periodic": True, "domain": (0, 2 * np.pi), "start": f"normal:{np.pi},1"}
    exact = transient(potential=path, scheme="euler", horizon=1, **same)["euler"].l2
    wait_until(lambda: visitor.column("error-lines", "ys")[0] == pytest.approx(exact, rel=1e-5))

    other = visit(page.evaluate("new Promise(done => setTimeout(() => done(location.href), 500))"))
    other.see("drawn.dat")
    other.wait_for("error-lines", "data.ys.length")
    assert other.column("error-lines", "ys")[0] == pytest.approx(exact, rel=1e-5)


def test_the_planes_caption_follows_the_clock(visit, address):
    visitor = visit(f"{address}?page=plane&scheme=euler&horizon=0.1&bins=8")
    visitor.see("At τ = 0.1, ")
    visitor.page.get_by_role("slider", name="Time τ").fill("2")
    visitor.see("At τ = 0.03, ")


def test_controls_change_the_experiment(visitor):
    visitor.click("KL")
    visitor.see("KL error falls")
    visitor.click("Heun")
    visitor.wait_for("error-marks", "data.x.length == 2 * 14")
    visitor.click("Show its two terms")
    visitor.see("start-up term")
    visitor.wait_for("coefficient-lines", "data.dash.some(dash => dash.length == 4)")

    visitor.page.get_by_label("Potential").select_option(label="Double well: (x² − 1)²")
    visitor.see("in steps of h = 0.02")
    visitor.type("Step size h", "0.15")
    visitor.see(re.compile(r"Exploding paths were rejected: Euler at h = 0.15 \([\d,]+ of"))
    visitor.type("Noise σ", "1")
    visitor.see("β = 2")
    visitor.page.get_by_label("Paths").select_option(label="Independent")
    visitor.page.wait_for_function("location.search.includes('method=sample')")


def test_bad_input_is_named_and_the_plots_stay(visitor):
    visitor.click("Stop sampling")
    visitor.see("Paused")
    frame = visitor.column("error-frame", "y")
    for label, text, reason in [
        ("Step size h", "0", "is not positive"),
        ("Step size h", "inf", "is not finite"),
        ("Step size h", "<img/src=x/onerror=alert(1)>", "is not a number"),
    ]:
        visitor.type(label, text)
        assert f"{label}: '{text}' {reason}" in visitor.see(reason).inner_text()
    assert visitor.column("error-frame", "y") == frame
    visitor.type("Step size h", "0.16")
    visitor.page.get_by_role("alert").wait_for(state="hidden")


def test_zoom_survives_updates(visitor):
    page = visitor.page
    figure = page.locator(".timed:not(.veiled)")
    figure.get_by_title("Box Zoom").click()
    plot = figure.bounding_box()
    page.mouse.move(plot["x"] + 200, plot["y"] + 40)
    page.mouse.down()
    page.mouse.move(plot["x"] + 400, plot["y"] + 140, steps=4)
    page.mouse.up()
    zoomed = wait_until(lambda: (span := visitor.x_range("error"))[0] > 1 and span)

    visitor.type("Horizon", "12")
    visitor.wait_for("error-marks", "Math.max(...data.x) == 12")
    assert visitor.x_range("error") == zoomed
    visitor.click("KL")
    wait_until(lambda: visitor.x_range("error")[0] == 0)


@pytest.mark.parametrize(("width", "height"), [(390, 844), (1920, 1080)])
def test_the_page_fits_in_both_themes(visit, address, width, height):
    visitor = visit(f"{address}?theme=dark", width=width, height=height)
    visitor.see("fitted rate")
    assert visitor.page.evaluate("document.documentElement.scrollWidth") <= width
    for figure in visitor.page.locator(".bk-Figure").all():
        box = figure.bounding_box()
        assert 300 < box["width"] <= width - box["x"]
    tops = [figure.bounding_box()["y"] for figure in visitor.page.locator(".half").all()]
    assert (tops[2] == min(tops)) == (width < 500)

    def brightness():
        corner = "canvas => canvas.getContext('2d').getImageData(4, 4, 1, 1).data[0]"
        return visitor.page.locator(".half canvas").first.evaluate(corner)

    assert brightness() < 60
    visitor.click("Switch between light and dark")
    wait_until(lambda: brightness() == 255)
    assert "theme=light" in visitor.page.url


def test_a_workers_failure_shows(visit, tmp_path):
    (tmp_path / "app.py").write_text(
        "from weakerror.app.server.dashboard import build\n"
        "from weakerror.engine.studies.transient import stream\n"
        "stream.run_batch = lambda *_: int('<b>broken')\n"
        "build().servable()\n"
    )
    with serving([*PANEL_SERVE, "app.py"], tmp_path) as url:
        visitor = visit(url)
        assert "<b>broken" in visitor.see("A worker failed").inner_text()
        visitor.page.close()
