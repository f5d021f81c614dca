"""Mends a race in which Panel keeps a page's message back until the next one.

A write that ends takes away the document's mark of having messages to send, even if more have been
queued meanwhile. Their own task then finds no mark, and sends nothing.
"""

from bokeh.document import Document
from panel.io import document as writes

_send_if_marked = writes._dispatch_msgs


async def _send_queued(document: Document) -> None:
    if document in writes._WRITE_MSGS:
        writes._WRITE_BLOCK[document] = True
    await _send_if_marked(document)


def install() -> None:
    writes._dispatch_msgs = _send_queued
