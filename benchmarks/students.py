"""A student as a real websocket client. It speaks Bokeh's protocol, but draws nothing."""

import asyncio
import json
import re
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from tornado.websocket import websocket_connect

# Beside its websocket, a browser keeps so many to one host, until the server closes them.
KEPT_CONNECTIONS = 6


class Student:
    def __init__(self, url: str, page: str, query: str) -> None:
        """`page` is only for the report. The query says which to open."""
        self.page, self._url, self.query = page, url, query
        self.frames: list[float] = []
        self.waits: list[float] = []
        self.errors: list[str] = []
        self._awaited: tuple[str, float] | None = None
        self._acknowledged = self._leaving = self._ended = False
        self._sent, self.opening = 0, 0.0
        self._kept: list[asyncio.Task[bytes]] = []

    async def arrive(self) -> None:
        path = urlsplit(self._url).path
        html = await self._fetch(f"{path}?{self.query}")
        # A small file stands for the scripts and stylesheets, which a browser fetches side by side.
        sheet = f"{path.removesuffix('app')}static/extensions/panel/css/loading.css"
        await asyncio.gather(*(self._fetch(sheet) for _ in range(KEPT_CONNECTIONS - 1)))
        token = re.search(r'"token":"(.*?)"', html)[1]
        self._socket = await websocket_connect(
            f"ws{self._url[4:]}/ws", subprotocols=["bokeh", token], max_message_size=10**8
        )
        await self._receive()
        self._send("PULL-DOC-REQ", {})
        kind, content = await self._receive()
        while kind != "PULL-DOC-REPLY":
            kind, content = await self._receive()
        self._index(list(_models(json.loads(content))))
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        self._patch({"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready})
        self._set(self._inbox, json.dumps({"inView": self._cards}))
        self.frames.append(time.monotonic())
        self._listener = asyncio.create_task(self._listen())

    def change(self, label: str, text: str, echo: str) -> None:
        """`echo` is how the line under the page's title shows the new value."""
        self._give_up()
        self._awaited, self._acknowledged = (echo, time.monotonic()), False
        self._ended = False
        # The old run is owed no more frames. The wait for the new one is counted in `waits`.
        self.frames += [time.monotonic(), float("nan")]
        self._set(self._fields[label], text)

    async def leave(self) -> None:
        self._give_up()
        self.frames.append(time.monotonic())
        self._leaving = True
        self._socket.close()
        await self._listener
        for connection in self._kept:
            connection.cancel()

    async def _fetch(self, target: str) -> str:
        """Over a new connection, which then stays open and idle."""
        site = urlsplit(self._url)
        async with asyncio.timeout(60):
            reader, writer = await asyncio.open_connection(site.hostname, site.port)
            writer.write(f"GET {target} HTTP/1.1\r\nHost: {site.netloc}\r\n\r\n".encode())
            head = (await reader.readuntil(b"\r\n\r\n")).decode()
            if head.split()[1] != "200":
                raise ConnectionError(head)
            body = await reader.readexactly(int(re.search(r"Content-Length: (\d+)", head)[1]))
        self._kept.append(asyncio.create_task(reader.read()))
        self._kept[-1].add_done_callback(lambda _: writer.close())
        return body.decode()

    def _give_up(self) -> None:
        if self._awaited:
            self.waits.append(time.monotonic() - self._awaited[1])
            self._awaited = None

    def _index(self, models: list[dict[str, Any]]) -> None:
        def having(name: str) -> dict[Any, dict[str, Any]]:
            return {str(m["attributes"][name]): m for m in models if name in m["attributes"]}

        inputs = [model for model in models if model["name"].endswith("TextInput")]
        self._fields = {model["attributes"].get("title"): model["id"] for model in inputs}
        self._inbox = having("tags")["['inbox']"]["id"]
        # A page arrives with the cards of its first screen.
        tags = [model["attributes"].get("tags", []) for model in models]
        self._cards = [each[1] for each in tags if each[:1] == ["card"]]
        lines = [model for name, model in having("name").items() if name.endswith("-lines")]
        self._lines = [f'"{model["attributes"]["data_source"]["id"]}"' for model in lines]

    async def _listen(self) -> None:
        try:
            while True:
                self._note(*await self._receive())
        except ConnectionError:
            if not self._leaving:
                self.errors.append("the connection closed")

    def _note(self, kind: str, content: str) -> None:
        now = time.monotonic()
        if kind == "ERROR" or "class=&quot;error&quot;" in content:
            self.errors.append(content[:300])
        # Plot data, or the box's next film. A run that has ended is owed no frames.
        if re.search(r'"attr": ?"data"|"ColumnDataChanged"|(positions|floats)\\"', content):
            self.frames += [now, *[float("nan")] * self._ended]
        if re.search("Finished|Stopped", content):
            self.frames += [now, float("nan")]
            self._ended = True
        if self._awaited:
            self._acknowledged |= self._awaited[0] in content
            # These two pages have no exact curves to wait for.
            drawn = self.page in ("particles", "advise") or any(
                source in content for source in self._lines
            )
            if self._acknowledged and drawn:
                self._give_up()

    async def _receive(self) -> tuple[str, str]:
        async def part() -> Any:
            if (message := await self._socket.read_message()) is None:
                raise ConnectionError
            return message

        header, _, content = json.loads(await part()), await part(), await part()
        for _ in range(2 * header.get("num_buffers", 0)):
            await part()
        return header["msgtype"], content

    def _set(self, model: str, value: str) -> None:
        self._patch({"kind": "ModelChanged", "model": {"id": model}, "attr": "value", "new": value})

    def _patch(self, event: dict[str, Any]) -> None:
        self._send("PATCH-DOC", {"events": [event]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        self._sent += 1
        for part in ({"msgid": str(self._sent), "msgtype": kind}, {}, content):
            self._socket.write_message(json.dumps(part))


def _models(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        if "id" in node and "attributes" in node:
            yield node
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from _models(child)
