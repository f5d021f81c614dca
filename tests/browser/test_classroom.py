import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.browser.harness import PANEL_SERVE, running, serving
from tests.support import wait_until

WEAKERROR = Path(sys.executable).with_name("weakerror")
CONTROLS = {"button", "textbox", "combobox", "slider", "link", "checkbox", "image", "figure"}


def tab_to(page, locator):
    for _ in range(80):
        page.keyboard.press("Tab")
        if locator.evaluate("element => element.matches(':focus')"):
            return
    pytest.fail(f"the keyboard never reached {locator}")


def test_a_lesson_by_keyboard_alone_and_on_a_projector(visit, address):
    visitor = visit(f"{address}?lesson=2")
    page = visitor.page
    visitor.see("Make your prediction")
    assert page.locator(".prose math").count() > 3
    tab_to(page, page.get_by_role("button", name="B. It shrinks"))
    page.keyboard.press("Enter")
    visitor.see("Not quite: it is C")
    visitor.wait_for("order-marks", "data.x.length == 6")
    wait_until(lambda: visitor.see("Back") and "lesson=weak-error&answer=2" in page.url)

    tab_to(page, page.get_by_role("slider", name="Time τ"))
    page.keyboard.press("ArrowRight")
    visitor.see("τ = 3.92")

    sigma, prose = page.get_by_role("textbox", name="Noise σ"), page.locator(".prose").first
    size = "element => parseFloat(getComputedStyle(element).fontSize)"
    before = prose.evaluate(size)
    page.get_by_role("button", name="Present").press("Enter")
    visitor.wait_for("order-lines", "Math.max(...data.width) == 4")
    assert (sigma.is_visible(), prose.evaluate(size) > 1.2 * before) == (False, True)

    page.reload()
    visitor.see("Not quite: it is C")
    assert not sigma.is_visible()
    page.keyboard.press("Escape")
    page.get_by_role("slider", name="Noise σ").press("ArrowRight")
    visitor.see("no longer the lesson's settings")
    page.get_by_role("link", name="Next: Bias").press("Enter")
    visitor.see("The luck of the draw")


IN_VIEW = """name => weakerror.views().some(view => {
    const { top, bottom, height } = view.el?.getBoundingClientRect?.() ?? {};
    return view.model.name == name && height && top >= 0 && bottom <= innerHeight;
})"""


def test_c0_is_on_a_projectors_first_screen(visit, address):
    visitor = visit(address, width=1024, height=768)
    visitor.see("as large")
    assert visitor.page.evaluate(IN_VIEW, "coefficient")
    visitor.click("Present")
    visitor.wait_for("coefficient-lines", "Math.max(...data.width) >= 4")
    assert visitor.page.evaluate(IN_VIEW, "coefficient")


def test_on_a_phone_answering_a_lesson_brings_its_plot_into_view(visit, address):
    visitor = visit(f"{address}?lesson=harmonic", width=390, height=660)
    visitor.click("C. LM's.")
    visitor.see("Yes: it is C")
    visitor.page.wait_for_function(IN_VIEW, arg="mean")


@pytest.mark.parametrize(
    "name", ["transient", "stationary", "plane", "particles", "inertia", "scheme"]
)
def test_every_control_has_a_name_and_takes_the_focus(visit, address, name):
    visitor = visit(f"{address}?page={name}")
    page = visitor.page
    for button in ("More settings", "Save or open"):
        visitor.click(button)
    visitor.see("Open a run file")
    tools = page.context.new_cdp_session(page)

    def faults():
        found = []
        for node in tools.send("Accessibility.getFullAXTree")["nodes"]:
            role, label = (node.get(part, {}).get("value") for part in ("role", "name"))
            if role in CONTROLS and not node["ignored"]:
                marks = {mark["name"] for mark in node["properties"]}
                reachable = role in ("image", "figure") or marks & {"focusable", "disabled"}
                found += [] if label and reachable else [(role, label)]
        return found

    # The labels are added a moment after the widgets.
    for _ in range(20):
        if page.wait_for_timeout(300) or not faults():
            break
    assert faults() == []


def test_a_full_room_a_lost_connection_and_a_clean_stop(visit, tmp_path):
    settings = {"WEAKERROR_MAX_VISITORS": "1", "WEAKERROR_PREFIX": "class"}
    with running([WEAKERROR, "serve"], tmp_path, **settings) as (url, server):
        url = url.replace("/app", "/class/app")
        first = visit(url.replace("/app", "/liveness"))
        # Keeps hold of the page's websocket, so that the test can cut it.
        first.page.add_init_script(
            "WebSocket = class extends WebSocket"
            "{ constructor(...given) { super(...given); window.line = this } }"
        )
        first.page.goto(url)
        first.see("as large")
        first.type("Noise σ", "1.25")
        first.see("β = 1.28")

        second = visit(f"{url}?seed=9")
        second.see("the room is full")
        assert second.page.url.endswith("?seed=9")
        second.page.close()

        with first.page.expect_navigation():
            first.page.evaluate("line.close()")
        first.see("β = 1.28")
        first.see("Sampling")

        port = url.split(":")[2].split("/")[0]
        check = [sys.executable, "-m", "weakerror.app.cli.health"]
        assert subprocess.run(check, env=settings | {"WEAKERROR_PORT": port}).returncode == 0
        server.send_signal(signal.SIGTERM)
        assert server.wait(60) == 0
        first.see("The connection was lost")
        first.page.close()
        first.errors[:] = [error for error in first.errors if "CONNECTION_REFUSED" not in error]


def test_a_login_under_a_prefix_keeps_the_link_through_a_wrong_password(visit):
    command = [Path(sys.executable).with_name("weakerror"), "serve", "--prefix", "sde"]
    with running(command, WEAKERROR_PASSWORD="chalk") as (url, _):
        visitor = visit(url.replace("/app", "/sde/app?potential=x^2+sin(3x)&h=0.03"))
        visitor.page.get_by_label("Password").fill("cheese")
        visitor.click("Log in")
        visitor.see("not the password")
        visitor.page.get_by_label("Password").fill("chalk")
        visitor.click("Log in")
        visitor.see("in steps of h = 0.03")
        formula = visitor.page.get_by_role("textbox", name="Formula").input_value()
        assert formula == "x^2+sin(3x)"
        visitor.page.goto(url.replace("/app", "/sde?potential=x^2+sin(2x)&h=0.04"))
        visitor.see("in steps of h = 0.04")
        assert visitor.page.get_by_role("textbox", name="Formula").input_value() == "x^2+sin(2x)"
        visitor.page.goto(url.replace("/app", "/sde/logout"))
        visitor.page.get_by_role("link", name="Log in again").click()
        visitor.see("This server has a password")


def test_a_page_whose_session_expired_on_a_slow_link_asks_no_other_host(visit):
    def slow_down(page):
        page.route(re.compile("^https:"), lambda route: route.abort())
        page.route("**/bokeh.min.js*", lambda route: (time.sleep(1), route.continue_()))

    hasty = "--unused-session-lifetime", "300", "--check-unused-sessions", "100"
    with serving([*PANEL_SERVE, "app", *hasty]) as url:
        visitor = visit(f"{url}?h=0.03", slow_down)
        visitor.see("in steps of h = 0.03")
        visitor.page.goto("about:blank")
