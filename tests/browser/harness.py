"""Starts a server and drives its page in Chromium. The benchmarks use it too."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support import wait_until

ROOT = Path(__file__).parents[2]
PANEL_SERVE = [sys.executable, "-m", "panel", "serve", "--address", "localhost"]

# A saved page has a document for each plot, and one that is still loading cannot be searched.
_DATA = """name => window.Bokeh?.documents.filter(each => each.roots().length)
    .map(each => each.get_model_by_name(name)).find(Boolean)?.data_source.data"""


def launch(playwright):
    """The system's Chromium if there is one, or else Playwright's own."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return playwright.chromium.launch(
        executable_path=next(filter(None, map(shutil.which, names)), None),
        args=["--disable-background-networking", "--disable-gpu"],
    )


def free_port():
    with socket.create_server(("localhost", 0)) as spare:
        return spare.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("localhost", port)) == 0


@contextmanager
def serving(command=(*PANEL_SERVE, "app"), cwd=ROOT, **environment):
    with running(command, cwd, **environment) as (url, _):
        yield url


@contextmanager
def running(command, cwd=ROOT, **environment):
    """Yields the page's address and the process. The server's log is printed afterwards."""
    port = free_port()

    def listening():
        assert server.poll() is None, "the server stopped"
        return is_listening(port)

    with tempfile.TemporaryFile("w+") as log:
        server = subprocess.Popen(
            [*command, "--port", str(port)],
            cwd=cwd,
            env=os.environ | environment,
            stdout=log,
            stderr=log,
        )
        try:
            wait_until(listening)
            yield f"http://localhost:{port}/app", server
        finally:
            server.kill()
            server.wait()
            log.seek(0)
            print("".join(line for line in log if not line[:4].isdigit()), end="", file=sys.stderr)


class Visitor:
    """One tab, which remembers its errors and its requests."""

    def __init__(self, browser, width=1440, height=900):
        self.page = browser.new_page(viewport={"width": width, "height": height})
        self.page.set_default_timeout(60_000)
        self.errors, self.requests = [], []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda m: m.type == "error" and self.errors.append(m.text))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def see(self, text):
        found = self.page.get_by_text(text).locator("visible=true").first
        found.wait_for()
        return found

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def type(self, label, text):
        field = self.page.get_by_role("textbox", name=label)
        field.fill(text)
        field.press("Enter")

    def column(self, layer, name):
        """A column of a plot's layer, as the browser holds it."""
        plain = "v => ArrayBuffer.isView(v) ? Array.from(v) : v"
        return self.page.evaluate(f"Array.from(({_DATA})({layer!r})[{name!r}], {plain})")

    def wait_for(self, layer, condition):
        """Wait until a JavaScript condition holds of `data`, a layer's columns."""
        check = f"(data => !!data && ({condition}))(({_DATA})({layer!r}))"
        self.page.wait_for_function(check, polling=20)

    def place(self, figure, layer, point):
        """Where on the screen a point is, which JavaScript picks from `data`, a layer's columns."""
        return self.page.evaluate(f"""() => {{
            const view = weakerror.views().find((each) => each.model.name == {figure!r});
            const [x, y] = (data => {point})(({_DATA})('{figure}-{layer}'));
            const {{ left, top }} = view.el.getBoundingClientRect();
            return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)];
        }}""")

    def x_range(self, figure):
        model = f"Bokeh.documents[0].get_model_by_name({figure!r}).x_range"
        return self.page.evaluate(f"[{model}.start, {model}.end]")
