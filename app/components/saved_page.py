"""A page as an HTML file, which needs no server. Its film plays, and its widgets are left out."""

import json
import re
from collections.abc import Callable, Collection, Sequence
from importlib.resources import files

import panel as pn
from bokeh.core.templates import get_env
from bokeh.embed import json_item
from panel.viewable import Viewable

from .cards import Card
from .plots.film import packed
from .plots.live import LivePlot
from .text import static_file

BOKEH_FILE = "bokeh.min.js"
# The parts of a saved page that depend on its settings: its text, its tags and its plots' data.
PageContents = dict[str, object]

# Parts with these classes say what the server is doing.
_LIVE_ONLY = {"news", "controls", "keeping", "alert"}


def bokeh_script() -> str:
    return (files("bokeh") / "server/static/js" / BOKEH_FILE).read_text(encoding="utf-8")


class HtmlWriter:
    """Writes cards as an HTML file, and records their contents under other settings."""

    def __init__(self, cards: Collection[Card]) -> None:
        self._cards = cards
        self._plots = {id(plot.pane): plot for card in cards for plot in card.plots}
        self._parts: list[Viewable] = []
        self._drawn: list[LivePlot] = []

    def document(
        self,
        view: Viewable,
        title: str,
        script: str = "",
        library: str | None = None,
    ) -> Callable[..., bytes]:
        """Copy what `view` shows now, and return a function that writes the file on any thread.

        BokehJS is in the file, unless `library` gives its address or is empty.
        """
        body, parts = self._html(view), self._described()
        figures = [plot.copy() for plot in self._drawn]

        def written(by_notch: Sequence[PageContents] = ()) -> bytes:
            items = [json_item(figure, f"plot-{n}") for n, figure in enumerate(figures)]
            template = get_env().from_string(static_file("saved.html"))
            page = template.render(
                include=static_file,
                title=title,
                styles=_unshadowed("layout.css", ".box") + _unshadowed("text.css", ".text"),
                bokeh=bokeh_script() if library is None else "",
                library=library,
                script=script,
                body=body,
                parts=_literal(parts),
                plots=_literal(items),
                by_notch=by_notch and _literal(by_notch),
            )
            return page.encode()

        return written

    def contents(self) -> PageContents:
        return {"parts": self._described(), "plots": {p.name: p.contents() for p in self._drawn}}

    def _described(self) -> list[dict[str, object]]:
        return [
            {
                "tags": list(part.tags),
                "value": value if isinstance(value := getattr(part, "value", ""), str) else "",
                "html": part.object if isinstance(part, pn.pane.HTML) else None,
                "hidden": self._is_hidden(part),
            }
            for part in self._parts
        ]

    def _is_hidden(self, part: Viewable) -> bool:
        if not part.visible or _LIVE_ONLY.intersection(part.css_classes):
            return True
        if isinstance(part, pn.Column):
            card = next((card for card in self._cards if card.view is part), None)
            empty = card and card.plots and not any(plot.has_data for plot in card.plots)
            return bool(empty) or all(map(self._is_hidden, part))
        return not (id(part) in self._plots or (isinstance(part, pn.pane.HTML) and part.object))

    def _html(self, part: Viewable) -> str:
        if _LIVE_ONLY.intersection(part.css_classes) or "inbox" in part.tags:
            return ""
        number = len(self._parts)
        self._parts.append(part)
        if plot := self._plots.get(id(part)):
            self._drawn.append(plot)
            kind, inside = "plot", f'<div id="plot-{len(self._drawn) - 1}"></div>'
        elif isinstance(part, pn.Column):
            kind, inside = "box", "".join(map(self._html, part))
        else:
            # Its text was escaped when it was written.
            kind, inside = "text", part.object if isinstance(part, pn.pane.HTML) else ""
        classes = " ".join([kind, *part.css_classes])
        hidden = " hidden" if self._is_hidden(part) else ""
        return f'<div class="{classes}" data-part="{number}"{hidden}>{inside}</div>'


def _literal(value: object) -> str:
    """A value as JavaScript. Jinja's filter would sort the keys, whose order Bokeh relies on."""
    return json.dumps(value, default=packed).replace("<", "\\u003c")


def _unshadowed(name: str, host: str) -> str:
    """A stylesheet for shadow roots, made to suit plain elements of the class `host`."""
    rules = re.sub(r":host\(((?:[^()]|\([^()]*\))*)\)", rf"{host}\1", static_file(name))
    return rules.replace(":host", host)
