"""The page for a link whose table the server no longer holds. It asks for the file again."""

import asyncio
from functools import partial

import panel as pn

from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.specs.study import Fields

from ..components.bridge import Bridge
from ..components.formula import table_chooser
from ..components.state.links import query_from
from ..components.state.tables import token_of
from ..components.text import alert, box, html
from .uploads import read_table

_TEXT = (
    '<h1>This link needs its table</h1><p role="alert">The server no longer holds its table of {}. '
    "Upload the file again, and the page will open with the link's other settings.</p>"
)


def ask_for_table(fields: dict[str, str], lost: str) -> pn.Column:
    """`lost` is the link's field that names the table."""
    bridge, refusal = Bridge(), html()
    setting, symbol = ("potential", "V") if lost == "table" else ("diffusion", "D")

    async def receive(file: Fields) -> None:
        try:
            table = await asyncio.to_thread(read_table, file, setting)
        except SpecError as error:
            refusal.object = alert(error.reason)
        else:
            bridge.send(go=query_from(fields | {lost: token_of(table)}))

    bridge.listen("table", lambda file: pn.state.execute(partial(receive, file)))
    parts = html(_TEXT.format(symbol)), table_chooser(f"the table of {symbol}", "table"), refusal
    return box("page", box("title", *parts, *bridge.widgets))
