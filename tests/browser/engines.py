"""Drives the system's Firefox and WebKit, which Playwright cannot, by WebDriver's commands."""

import base64
import io
import json
import os
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from PIL import Image, ImageGrab

from tests.browser.harness import free_port, is_listening
from tests.support import wait_until

MINI_BROWSERS = sorted(Path("/usr/lib").glob("*/webkit2gtk-*/MiniBrowser"))
PROGRAMS = {"firefox": ["firefox-esr"], "webkit": ["WebKitWebDriver", "Xvfb"]}


class Engine:
    """One window. A subclass says how to `send` a command and to take a `screenshot`."""

    def open(self, url):
        """A driver can run no script earlier than this, but Bokeh draws nothing until later."""
        self.send("Navigate", "url", url=url)
        self.evaluate("""window.raised = [], ["error", "unhandledrejection"].forEach(kind =>
            addEventListener(kind, event => raised.push(String(event.reason ?? event.message))))""")

    def evaluate(self, expression):
        # Firefox runs a driver's script apart, where the page's constants are not seen.
        script = "return window.eval(arguments[0])"
        return self.send("ExecuteScript", "execute/sync", script=script, args=[expression])

    def wait_for(self, expression):
        wait_until(lambda: self.evaluate(expression))

    def resize(self, width, height):
        """Give the page this size, whatever the window's own bars take."""
        bars = self.evaluate("[outerWidth - innerWidth, outerHeight - innerHeight]")
        self.send("SetWindowRect", "window/rect", width=width + bars[0], height=height + bars[1])
        self.wait_for(f"innerWidth == {width} && innerHeight == {height}")

    def click(self, element):
        """Click with the mouse on the element that this JavaScript gives."""
        x, y = self.evaluate(f"""(element => {{
            element.scrollIntoView({{ block: "nearest" }});
            const box = element.getBoundingClientRect();
            return [box.x + box.width / 2, box.y + box.height / 2].map(Math.round);
        }})({element})""")
        moves = [
            {"type": "pointerMove", "x": x, "y": y},
            {"type": "pointerDown", "button": 0},
            {"type": "pointerUp", "button": 0},
        ]
        mouse = {"type": "pointer", "id": "mouse", "actions": moves}
        self.send("PerformActions", "actions", actions=[mouse])

    def errors(self):
        """What the page's scripts have raised since it was opened."""
        return self.evaluate("raised")


class Firefox(Engine):
    """Marionette's messages are JSON, each after its length and a colon."""

    def __init__(self, stream):
        self._stream = stream
        self._receive()
        self.send("NewSession", "")

    def _receive(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))

    def send(self, command, route, **arguments):
        message = json.dumps([0, 0, f"WebDriver:{command}", arguments]).encode()
        self._stream.write(b"%d:%b" % (len(message), message))
        self._stream.flush()
        *_, error, answer = self._receive()
        assert error is None, error
        return answer.get("value")

    def screenshot(self):
        picture = self.send("TakeScreenshot", "", full=False)
        return Image.open(io.BytesIO(base64.b64decode(picture)))


class WebKit(Engine):
    def __init__(self, port, display):
        self._address, self._display = f"http://127.0.0.1:{port}", display
        browser = {"binary": str(MINI_BROWSERS[0]), "args": ["--automation"]}
        options = {"webkitgtk:browserOptions": browser}
        session = self.send("NewSession", "session", capabilities={"alwaysMatch": options})
        self._address += f"/session/{session['sessionId']}"

    def send(self, command, route, **arguments):
        request = Request(f"{self._address}/{route}", json.dumps(arguments).encode())
        with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
            return json.load(response)["value"]

    def screenshot(self):
        """The driver's own command can hang, so this is cut from the X display."""
        left, top, width, height = self.evaluate(
            "[screenX, screenY + outerHeight - innerHeight, innerWidth, innerHeight]"
        )
        return ImageGrab.grab((left, top, left + width, top + height), xdisplay=self._display)


@contextmanager
def _started(command, folder, stdout=None, **environment):
    """A process whose children end with it. WebKit's browser would outlive its driver."""
    with (folder / "log").open("a") as log:
        process = subprocess.Popen(
            command,
            stdout=stdout or log,
            stderr=log,
            env=os.environ | {"HOME": str(folder)} | environment,
            start_new_session=True,
        )
    with process:
        try:
            yield process
        finally:
            os.killpg(process.pid, signal.SIGTERM)


@contextmanager
def firefox(folder):
    port = free_port()
    # Without names to look up, it cannot call home.
    preferences = {"marionette.port": port, "network.dns.disabled": True, "browser.startup.page": 0}
    (folder / "user.js").write_text(
        "".join(f'user_pref("{key}", {json.dumps(value)});\n' for key, value in preferences.items())
    )
    with _started(["firefox-esr", "--headless", "--marionette", "--profile", folder], folder):
        wait_until(lambda: is_listening(port))
        with (
            socket.create_connection(("localhost", port), 60) as line,
            line.makefile("rwb") as stream,
        ):
            yield Firefox(stream)


@contextmanager
def webkit(folder):
    port = free_port()
    with ExitStack() as stack:
        screen = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1600x24"]
        server = stack.enter_context(_started(screen, folder, subprocess.PIPE))
        display = f":{int(server.stdout.readline())}"
        # With no graphics card, compositing takes most of a core.
        plain = {"DISPLAY": display, "WEBKIT_DISABLE_COMPOSITING_MODE": "1"}
        stack.enter_context(_started(["WebKitWebDriver", f"--port={port}"], folder, **plain))
        wait_until(lambda: is_listening(port))
        yield WebKit(port, display)
