"""Keeps a server's sockets within what the system allows. A browser would hold seven of them."""

import contextlib
import copy
import re
import sys
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPMessageDelegate
from tornado.ioloop import IOLoop
from tornado.iostream import IOStream
from tornado.web import Application, RequestHandler

from .compression import StaticGzip

# When an idle HTTP connection is closed. Tornado's default is an hour. Websockets are exempt.
IDLE_SECONDS = 10
_IDLE_SECONDS_WHEN_SHORT = 0.1
# The first is as many as macOS is sure to grant, though it reports no hard limit.
_WANTED_FILES = 10240, 4096, 1024
# What Python's select can watch on Windows.
_WINDOWS_SOCKETS = 512
# For the helpers' pipes, numba's cache and imports.
_OTHER_FILES = 48
_SECONDS_BETWEEN_TRIES = 0.05


def install() -> None:
    """Raise the limit on open files, and make Tornado use our server, even under `panel serve`."""
    raise_file_limit()
    HTTPServer.configure(SocketLimitingServer, idle_connection_timeout=IDLE_SECONDS)


def file_budget() -> int:
    """How many files and sockets the visitors may take up between them."""
    if sys.platform == "win32":
        return _WINDOWS_SOCKETS - _OTHER_FILES
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if allowed == resource.RLIM_INFINITY:
        return sys.maxsize
    return max(allowed - _OTHER_FILES, allowed // 4)


def raise_file_limit() -> None:
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in _WANTED_FILES:
        allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with contextlib.suppress(ValueError, OSError):
            if soft != resource.RLIM_INFINITY and soft < allowed:
                resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
            return


class _PrefixHandler(RequestHandler):
    """Redirects /PREFIX to /PREFIX/app. Panel's own sends it to ./app, which means /app."""

    def get(self) -> None:
        self.redirect(f"{self.request.path.rstrip('/')}/app?{self.request.query}".rstrip("?"))


class SocketLimitingServer(HTTPServer):
    """Past half of `file_budget` it closes idle connections at once. At all of it, others wait."""

    def initialize(self, *arguments: Any, **options: Any) -> None:
        super().initialize(*arguments, **options)
        self._streams: list[IOStream] = []
        if isinstance(application := self.request_callback, Application):
            application.add_transform(StaticGzip)
            if prefix := getattr(application, "prefix", ""):
                application.add_handlers(".*", [(f"{re.escape(prefix)}/?", _PrefixHandler)])

    def handle_stream(self, stream: IOStream, address: tuple[Any, ...]) -> None:
        super().handle_stream(stream, address)
        self._streams.append(stream)
        if self._files_in_use() >= file_budget():
            for stop_accepting in self._handlers.values():
                stop_accepting()
            self._accept_when_there_is_room()

    def start_request(self, server_conn: Any, request_conn: Any) -> HTTPMessageDelegate:
        # This sets the wait for the request after this one, which a browser repeats if it is lost.
        # Tornado's no_keep_alive would spoil a websocket's handshake.
        if self._files_in_use() > file_budget() // 2:
            server_conn.params = copy.copy(self.conn_params)
            server_conn.params.header_timeout = _IDLE_SECONDS_WHEN_SHORT
        return super().start_request(server_conn, request_conn)

    def _files_in_use(self) -> int:
        """Count the sockets, and a file for each HTTP connection, which may be sending one."""
        self._streams = [stream for stream in self._streams if not stream.closed()]
        return len(self._streams) + len(self._connections)

    def _accept_when_there_is_room(self) -> None:
        if self._files_in_use() >= file_budget():
            IOLoop.current().call_later(_SECONDS_BETWEEN_TRIES, self._accept_when_there_is_room)
        elif not self._stopped:
            self.add_sockets(list(self._sockets.values()))
