import asyncio
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from bokeh.document import Document
from panel.io import document as writes

from weakerror.app.server import delivery


class Connection:
    """Its messages are the events themselves, and a write ends when `drained` does."""

    def __init__(self):
        self._socket, self.protocol = self, SimpleNamespace(create=lambda _, events: events)
        self.sent, self.drained = [], asyncio.Future()

    def write(self, msg):
        self.sent += msg
        return [self.drained]


@pytest.mark.parametrize(("mended", "expected"), [(False, [1]), (True, [1, 2])])
def test_a_message_that_is_queued_as_a_write_ends_is_sent(monkeypatch, mended, expected):
    """Once Panel sends both by itself, delete the module."""
    monkeypatch.setitem(writes.extra_socket_handlers, Connection, Connection.write)
    monkeypatch.setattr(writes, "_dispatch_msgs", delivery._send_if_marked)
    if mended:
        delivery.install()

    async def race():
        document, connection = Document(), Connection()
        writes.schedule_write_events(document, [connection], [1])
        await asyncio.sleep(0)
        connection.drained.set_result(None)
        writes.schedule_write_events(document, [connection], [2])
        await asyncio.gather(*writes._write_tasks[document])
        return connection.sent

    with ThreadPoolExecutor(1) as apart:
        assert apart.submit(asyncio.run, race()).result() == expected
