import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import tornado.netutil
from panel.io.application import build_single_handler_application
from panel.io.session import generate_session
from tornado.web import create_signed_value, decode_signed_value

from weakerror.app.cli import serve
from weakerror.app.cli.serve import read_site
from weakerror.app.server import dashboard
from weakerror.engine import SpecError
from weakerror.engine.running.owner import JobOwner
from weakerror.engine.running.priority import Priority

APP = Path(__file__).parents[2] / "app"


def test_by_default_it_is_for_this_machine_alone():
    site = read_site()
    assert (site.address, site.shared) == ("localhost", ())
    assert site.origins == ("localhost:5006", "127.0.0.1:5006")


def test_on_the_network_it_allows_its_own_names_and_no_wildcard(monkeypatch):
    monkeypatch.delenv("container", raising=False)
    site = read_site(address="0.0.0.0", port="8000")
    assert site.shared
    assert set(site.origins) == {*site.shared, "localhost:8000", "127.0.0.1:8000"}
    assert not any("*" in origin for origin in site.origins)


def test_the_environment_sets_what_the_options_do_not(monkeypatch):
    origins = "https://Class.example.org/sde/, example.org:8080"
    for name, value in {"PORT": "81", "PREFIX": "sde/", "ORIGINS": origins}.items():
        monkeypatch.setenv(f"WEAKERROR_{name}", value)
    site = read_site(port="82")
    assert site.url("host") == "http://host/sde/app"
    assert site.origins[:3] == ("class.example.org", "example.org:8080", "localhost:82")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("PORT", "http"), ("PREFIX", "a?b"), ("ORIGINS", "a:b:c")],
        *[("LESSONS", "no/such/folder"), ("ADDRESS", "2001:db8::1")],
    ],
)
def test_a_bad_variable_is_named(monkeypatch, name, value):
    monkeypatch.setenv(f"WEAKERROR_{name}", value)
    with pytest.raises(SpecError, match=f"WEAKERROR_{name}"):
        read_site()


def test_the_port_variable_that_kubernetes_sets_is_passed_over(monkeypatch):
    monkeypatch.setenv("WEAKERROR_PORT", "tcp://192.0.2.1:80")
    assert (read_site().port, read_site(port="82").port) == (5006, 82)


@pytest.mark.parametrize("address", ["::", "[::]", "0.0.0.0"])
def test_it_listens_on_the_ipv4_addresses_that_it_prints(monkeypatch, address):
    """The sockets that Tornado would open are noted, and one on loopback stands in."""
    bind, families = tornado.netutil.bind_sockets, set()

    def note(port, address):
        found = socket.getaddrinfo(address, port, flags=socket.AI_PASSIVE)
        families.update(family for family, *_ in found)
        return [stand_in]

    (stand_in,) = bind(0, "127.0.0.1")
    monkeypatch.setattr(tornado.netutil, "bind_sockets", note)
    site = read_site(address=address, port=str(stand_in.getsockname()[1]))
    # On its own thread, as it sets an event loop.
    with stand_in, ThreadPoolExecutor(1) as thread:
        thread.submit(serve._listen, site, list).result()
    assert site.everywhere
    assert families == {socket.AF_INET, *[socket.AF_INET6] * (":" in address)}


def test_a_login_outlasts_a_restart_but_not_a_new_password(monkeypatch):
    def signing_key(password):
        monkeypatch.setenv("WEAKERROR_PASSWORD", password)
        return serve._listen(read_site(), list)["cookie_secret"]

    monkeypatch.setattr("panel.serve", lambda _, **options: options)
    monkeypatch.setenv("WEAKERROR_COOKIE_SECRET", "a long random text")
    cookie = create_signed_value(signing_key("chalk"), "user", "student")
    assert decode_signed_value(signing_key("chalk"), "user", cookie) == b"student"
    assert decode_signed_value(signing_key("cheese"), "user", cookie) is None


def test_the_health_check_follows_the_servers_options():
    class Liveness(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path == "/sde/liveness" else 404)
            self.end_headers()

    def check(prefix):
        options = f"--prefix={prefix} --address 127.0.0.1 --port {server.server_port}"
        waiting = [sys.executable, "-c", "import sys; sys.stdin.read()", "/bin/weakerror", "serve"]
        with subprocess.Popen([*waiting, *options.split()], stdin=subprocess.PIPE) as stand_in:
            health = [sys.executable, "-m", "weakerror.app.cli.health", str(stand_in.pid)]
            return subprocess.run(health, capture_output=True, timeout=60).returncode

    with HTTPServer(("127.0.0.1", 0), Liveness) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        statuses = check("sde"), check("other")
        server.shutdown()
    assert statuses == (0, 1)


@pytest.mark.parametrize("run", [generate_session, lambda app: app.create_document()])
def test_panel_may_run_the_app_with_no_visitor(run):
    """As --warm and --dev do, and its liveness check."""
    application = build_single_handler_application(str(APP))
    run(application)
    assert [handler.error for handler in application.handlers if handler.failed] == []


def test_warming_up_gives_way_to_a_visitor_and_then_reaches_every_page(monkeypatch):
    due, solved, visitors = [], [], SimpleNamespace(loading=True, empty=False)
    loop = SimpleNamespace(call_later=lambda _, *call: due.append(partial(*call)))
    pages = {name: Mock() for name in "ab"}
    monkeypatch.setattr(dashboard.IOLoop, "current", lambda: loop)
    for name, value in {
        "_visitors": visitors,
        "PAGES": pages,
        "_solve_defaults": solved.append,
    }.items():
        monkeypatch.setattr(dashboard, name, value)
    dashboard._step_through(dashboard._shared_work())
    due.pop()()
    assert not pages["a"].called
    visitors.loading = False
    while due:
        due.pop()()
    assert [page.return_value.complete.call_count for page in pages.values()] == [1, 1]
    assert solved == list(pages.values())


def test_stopping_panel_serve_cancels_the_solves(monkeypatch, pool):
    done, owner = threading.Event(), JobOwner()
    monkeypatch.setattr(dashboard, "shared_pool", lambda: pool)
    application = build_single_handler_application(str(APP))
    pool.submit(lambda: done.wait(60), owner, Priority.FIRST)
    application.on_server_unloaded(Mock())
    done.set()
    assert owner.cancelled


FORKING = """
import os, runpy, sys
from unittest.mock import Mock
from tornado.process import fork_processes

sys.modules["weakerror.app.server.arrival"] = sys.modules["weakerror.app.server.starting"] = Mock()
sys.modules["weakerror.app.server.dashboard"] = Mock(warm_up=lambda: print("serving"))
hooks = runpy.run_path(sys.argv[1])
fork_processes(3)
hooks["on_server_loaded"](Mock())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Bokeh has no --num-procs there")
def test_one_process_serves_however_many_panel_starts():
    command = [sys.executable, "-c", FORKING, APP / "app_hooks.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert (done.stdout, done.stderr.count("--num-procs is ignored")) == ("serving\n", 1)
