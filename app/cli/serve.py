"""`weakerror serve`: the dashboard, from wherever the package is installed."""

import argparse
import contextlib
import errno
import hmac
import ipaddress
import os
import re
import secrets
import signal
import socket
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from weakerror.engine.model.reading.fields import SpecError, quote, read_count, read_list

if TYPE_CHECKING:
    from panel.io.server import Server
    from panel.viewable import Viewable

_EVERYWHERE = ("0.0.0.0", "::")
# Each option's placeholder, default and help. Its variable is WEAKERROR_ and its name.
_OPTIONS = {
    "port": ("N", "5006", "default: 5006"),
    "address": ("IP", "localhost", "default: localhost; 0.0.0.0 opens it to the network"),
    "origins": ("LIST", "", "further HOST:PORT names that browsers know this server by"),
    "prefix": ("PATH", "", "serve under this path, as behind a proxy"),
    "lessons": ("FOLDER", "", "add the Markdown lessons in this folder"),
}
# What Kubernetes puts in WEAKERROR_PORT for a service named weakerror. Its port is not the pod's.
_SERVICE_LINK = re.compile(r"(tcp|udp|sctp)://")
_PASSWORD, _COOKIE_SECRET = "WEAKERROR_PASSWORD", "WEAKERROR_COOKIE_SECRET"


def add_option(command: argparse.ArgumentParser, name: str) -> None:
    metavar, _, text = _OPTIONS[name]
    command.add_argument(f"--{name}", metavar=metavar, help=text)


def add_options(command: argparse.ArgumentParser) -> None:
    for name in _OPTIONS:
        add_option(command, name)
    command.add_argument("--show", action="store_true", help="open it in a browser")


@dataclass(frozen=True)
class Site:
    port: int
    address: str
    prefix: str
    # The hosts whose pages may open a websocket, and this machine's own names on the network.
    origins: tuple[str, ...]
    shared: tuple[str, ...]
    lessons: Path | None

    @property
    def everywhere(self) -> bool:
        return self.address in _EVERYWHERE

    def url(self, host: str) -> str:
        return f"http://{host}{self.prefix}/app"


def _setting(given: Mapping[str, str | None], name: str) -> tuple[str, str]:
    """An option's source (its flag or its variable, for error messages) and its text."""
    variable, text = f"WEAKERROR_{name.upper()}", given.get(name)
    value = os.environ.get(variable, "")
    if text is None and value and not (name == "port" and _SERVICE_LINK.match(value)):
        return variable, value.strip()
    return name, (_OPTIONS[name][1] if text is None else text).strip()


def read_lessons(text: str | None) -> Path | None:
    field, text = _setting({"lessons": text}, "lessons")
    if text and not Path(text).is_dir():
        raise SpecError(field, f"{quote(text)} is not a folder; give the one that has the lessons.")
    return Path(text) if text else None


def read_site(**given: str | None) -> Site:
    setting = partial(_setting, given)
    port, address = read_count(*setting("port"), 1, 65535), _read_address(*setting("address"))
    shared = tuple(f"{host}:{port}" for host in _own_names(address))
    origins = *shared, *_read_origins(*setting("origins")), f"localhost:{port}", f"127.0.0.1:{port}"
    prefix, lessons = _read_prefix(*setting("prefix")), read_lessons(given.get("lessons"))
    return Site(port, address, prefix, tuple(dict.fromkeys(origins)), shared, lessons)


def _read_address(field: str, text: str) -> str:
    """Bokeh takes no IPv6 number as an origin, so a page opened under one would stay blank."""
    try:
        number = ipaddress.IPv6Address(text.strip("[]"))
    except ValueError:
        return text or "localhost"
    if not (number.is_unspecified or number.is_loopback):
        reason = "browsers cannot use an IPv6 number here; give a host name for it, or ::."
        raise SpecError(field, reason)
    return number.compressed


def _read_origins(field: str, text: str) -> list[str]:
    """Bokeh takes HOST:PORT, where a host alone means port 80, which also stands for https."""
    origins = []
    for item in map(str, read_list(field, text, 100)) if text else ():
        match = re.fullmatch(r"(?i)(?:https?://)?(\*|[a-z0-9_.*-]+)(?::(\d{1,5}))?(?:/.*)?", item)
        if not match:
            raise SpecError(field, f"{quote(item)} is no origin; write HOST or HOST:PORT.")
        origins.append(match[1].lower() + (f":{match[2]}" if match[2] not in (None, "443") else ""))
    return origins


def _read_prefix(field: str, text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_/-]*", text):
        raise SpecError(field, f"{quote(text)} is no path; use letters, digits and - _ / only.")
    return "".join(f"/{part}" for part in text.split("/") if part)


def _own_names(address: str) -> list[str]:
    """What others on the network would type to reach a server that listens there."""
    if address not in _EVERYWHERE:
        return [] if _is_loopback(address) else [address]
    if "container" in os.environ:
        # A container's own addresses mean nothing outside it.
        return []
    import psutil

    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    cards = [card for name, cards in psutil.net_if_addrs().items() if name in up for card in cards]
    numbers = [card.address for card in cards if card.family == socket.AF_INET]
    return [number for number in numbers if not _is_loopback(number)] + [
        socket.gethostname().lower()
    ]


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def serve(
    show: bool, workers: object, scheduler: str | None, query: str = "", **given: str | None
) -> None:
    """Run the dashboard until it is stopped. The address that is printed ends in `query`."""
    site = read_site(**given)
    # Imported late, so that help and refusals do not wait for them.
    from ..server.starting import prepare

    prepare()
    from ..server.scheduler import shared_pool

    shared_pool(workers, scheduler)
    from ..lessons import tour
    from ..server import dashboard

    if site.lessons:
        os.environ[tour.FOLDER_VARIABLE] = str(site.lessons)
    server = _listen(site, dashboard.build)
    try:
        dashboard.warm_up()
        server.start()
        _announce(site, query)
        if show:
            server.io_loop.add_callback(server.show, f"/app{query}")
        for stop in (signal.SIGTERM, signal.SIGINT):
            # Windows has no such handlers, and there Ctrl-C raises instead.
            with contextlib.suppress(NotImplementedError):
                server.io_loop.asyncio_loop.add_signal_handler(stop, server.io_loop.stop)
        server.io_loop.start()
    finally:
        dashboard.shut_down()


def _listen(site: Site, build: Callable[[], "Viewable"]) -> "Server":
    import panel as pn
    from panel.io.application import build_applications

    from ..server.arrival import LinkReader

    def titled() -> None:
        """Build a page under its own title. Left to itself, Panel would give all pages one."""
        build().server_doc(title=pn.state.curdoc.title)

    applications = build_applications({"/app": titled})
    applications["/app"].add(LinkReader())
    login = {}
    if password := os.environ.get(_PASSWORD):
        secret = os.environ.get(_COOKIE_SECRET) or secrets.token_urlsafe(32)
        # A login's cookie does not hold the password, so the key that signs it does.
        key = hmac.new(os.fsencode(secret), os.fsencode(password), "sha256").hexdigest()
        login = {"basic_auth": password, "cookie_secret": key}
        # Panel's own pages fetch a logo from another host. Its form forgets the link after a typo.
        for page in ("login", "logout"):
            login[f"{page}_template"] = str(files("weakerror.static") / f"{page}.html")
    try:
        return pn.serve(
            applications,
            # Tornado would keep :: to IPv6. With no address it listens on both families.
            address=None if site.address == "::" else site.address,
            port=site.port,
            prefix=site.prefix,
            websocket_origin=list(site.origins),
            liveness=True,
            use_xheaders=True,
            verbose=False,
            show=False,
            start=False,
            **login,
        )
    except OSError as error:
        if error.errno in (errno.EADDRINUSE, errno.EACCES):
            reason = f"{site.port} cannot be used ({error.strerror}); choose another port."
            raise SpecError("port", reason) from None
        reason = f"{quote(site.address)} is not this machine's; give localhost or 0.0.0.0."
        raise SpecError("address", reason) from None


def _announce(site: Site, query: str) -> None:
    from ..components.terminal import say

    if site.everywhere or not site.shared:
        say(f"weakerror is at {site.url(f'localhost:{site.port}')}{query}")
    for host in site.shared:
        say(f"Others on this network can open {site.url(host)}")
    say(f"Browsers must know it as one of: {', '.join(site.origins)}")
