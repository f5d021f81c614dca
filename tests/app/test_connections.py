"""A server must outlast browsers that each keep seven sockets."""

import asyncio
import subprocess
import sys

import pytest
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, RequestHandler
from tornado.websocket import WebSocketHandler, websocket_connect

from weakerror.app.server import connections
from weakerror.app.server.limits import most_visitors

UNDER_A_LIMIT = """
import resource, sys
from unittest.mock import Mock
from tornado.httpserver import HTTPServer
from weakerror.app.server.starting import prepare

sys.modules["weakerror.app.server.precompiling"] = Mock()
resource.setrlimit(resource.RLIMIT_NOFILE, (256, 600))
prepare()
server = HTTPServer(None)
print(resource.getrlimit(resource.RLIMIT_NOFILE)[0], server.conn_params.header_timeout)
print(type(server).__name__)
"""


class Page(RequestHandler):
    def get(self):
        self.write("page")


class Echo(WebSocketHandler):
    def on_message(self, message):
        self.write_message(message)


def with_a_server(visit, **options):
    async def serve():
        server = connections.SocketLimitingServer(
            Application([("/", Page), ("/ws", Echo)]), **options
        )
        (listener,) = bind_sockets(0, "127.0.0.1")
        server.add_socket(listener)
        address = listener.getsockname()
        try:
            async with asyncio.timeout(30):
                seated = await seat(address)
                await visit(address)
                await converse(seated)
        finally:
            server.stop()
            await server.close_all_connections()

    asyncio.run(serve())


async def seat(address):
    return await websocket_connect("ws://{}:{}/ws".format(*address))


async def converse(websocket):
    await websocket.write_message("still here")
    assert await websocket.read_message() == "still here"
    websocket.close()


async def fetch(address):
    reader, writer = await asyncio.open_connection(*address)
    writer.write(b"GET / HTTP/1.1\r\nHost: here\r\n\r\n")
    await reader.readuntil(b"page")
    return reader, writer


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such limit")
def test_a_server_raises_its_limit_as_far_as_it_may_and_spares_its_sockets():
    seen = subprocess.check_output([sys.executable, "-c", UNDER_A_LIMIT], text=True, timeout=60)
    assert seen.split() == ["600", str(connections.IDLE_SECONDS), "SocketLimitingServer"]


def test_on_macos_it_asks_for_less_until_that_is_granted(monkeypatch):
    resource, granted = pytest.importorskip("resource"), []

    def setrlimit(_, limits):
        if not 0 < limits[0] <= 5000:
            raise ValueError("current limit exceeds maximum limit")
        granted.append(limits[0])

    monkeypatch.setattr(resource, "getrlimit", lambda _: (256, resource.RLIM_INFINITY))
    monkeypatch.setattr(resource, "setrlimit", setrlimit)
    connections.raise_file_limit()
    assert granted == [4096]


def test_an_idle_connection_is_closed_and_a_websocket_is_not():
    async def visit(address):
        reader, _writer = await fetch(address)
        assert await reader.read() == b""

    with_a_server(visit, idle_connection_timeout=0.3)


def test_a_crowd_is_served_within_the_budget(monkeypatch):
    held, serve = [], HTTPServer.handle_stream

    def count(server, *connection):
        serve(server, *connection)
        held.append(len(server._connections))

    async def visit(address):
        *_kept, late = await asyncio.gather(*(fetch(address) for _ in range(30)), seat(address))
        await asyncio.sleep(0.3)
        await converse(late)

    monkeypatch.setattr(connections, "file_budget", lambda: 20)
    monkeypatch.setattr(HTTPServer, "handle_stream", count)
    with_a_server(visit)
    assert (len(held), max(held)) == (32, 10)


def test_on_windows_the_room_is_full_before_select_is(monkeypatch, set_limits):
    set_limits(max_visitors=1000)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        visitors, budget = most_visitors(), connections.file_budget()
    assert 120 < visitors < budget < 512
