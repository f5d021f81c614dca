"""The folded panel that downloads a page's results, says how to repeat them, and opens a run."""

import asyncio
import io
import re
from collections.abc import Callable, Mapping
from html import escape, unescape

import panel as pn
from panel.widgets import Widget
from param.parameterized import Event

from weakerror.engine.running.work import Phase
from weakerror.engine.spec import Spec
from weakerror.engine.storage.spec_files import spec_text
from weakerror.engine.storage.text_files import FileError

from ..server.limits import MEGABYTE, UPLOAD_BYTES
from . import exports
from .cards import Card
from .exports import csv_of
from .state.base import State
from .state.tables import DRAWN
from .text import box, html
from .widgets import styled

_CHOOSER = (
    f'<label class="file"><b>Open a run file</b> of up to {UPLOAD_BYTES // MEGABYTE} MB '
    f'<input type="file" onchange="weakerror.upload(this, {UPLOAD_BYTES}, \'run\')"></label>'
)


class KeepPanel:
    """Its contents are built when it is first unfolded."""

    def __init__(
        self,
        state: State,
        cards: Mapping[str, Card],
        draw_all: Callable[[], None],
        web_page: Callable[[], Callable[[], bytes]],
    ) -> None:
        self._state, self._cards, self._draw_all = state, cards, draw_all
        self._web_page = web_page
        self.toggle = styled(pn.widgets.Toggle, label="Save or open", css_classes=["backstage"])
        self.view = box("card top keeping")
        self.view.visible = False
        self.toggle.param.watch(self._unfold, "value")

    def refuse(self, error: FileError) -> None:
        self._refusal.object = f'<p class="error" role="alert">{escape(str(error))}</p>'

    def _unfold(self, event: Event) -> None:
        if not self.view.objects:
            self._build()
        self.view.visible = event.new
        self._follow()

    def _build(self) -> None:
        self._figure = styled(pn.widgets.Select, label="Figure", css_classes=["inline", "medium"])
        figures = [self._download(k.upper(), f"figure.{k}", self._drawn, k) for k in ("svg", "png")]
        data = [
            self._download(f"{name} (CSV)", f"{_slug(name)}.csv", self._csv, name)
            for name in self._state.tables()
        ]
        files = (
            self._download("Save as a web page", "page.html", self._web_page),
            self._download("Spec", "spec.toml", self._spec),
            self._download("Run file", "samples.run", self._run),
        )
        # Under the name that the command and the spec give it.
        self._table = self._download("Drawn potential", "", self._rows)
        self._table.filename = DRAWN
        self._recipes, self._refusal = html(), html()
        self.view[:] = [
            box("toolbar", self._figure, *figures),
            box("toolbar", *data, *files, self._table),
            self._recipes,
            html(_CHOOSER),
            self._refusal,
        ]
        self._state.param.watch(self._follow_quietly, "snapshot")

    def _follow_quietly(self, event: Event) -> None:
        """Text that changed with every frame could not be selected."""
        sampling = event.old.phase is event.new.phase is Phase.SAMPLING
        if self.view.visible and not (sampling and event.old.spec == event.new.spec):
            self._follow()

    def _follow(self) -> None:
        spec = self._state.snapshot.spec_so_far()
        self._table.visible = spec.potential == DRAWN
        options = {c.figure: name for name, c in self._cards.items() if c.figure and c.plots}
        if options != self._figure.options:
            self._figure.options = options
        # A line would otherwise break after an option's dashes.
        words = exports.command(spec).split(" ")
        command = " ".join(f"<span>{escape(word)}</span>" for word in words)
        self._recipes.object = (
            '<p class="quiet">These repeat it, giving every curve as many samples as the '
            "best-sampled one had.</p>"
            f"<pre>{command}</pre>"
            "<details><summary>In Python</summary>"
            f"<pre>{escape(exports.python(spec))}</pre></details>"
        )

    def _download(
        self, label: str, name: str, prepare: Callable[..., Callable[[], bytes]], *arguments: str
    ) -> Widget:
        """`prepare` takes what it needs at once, and gives the slow part to do on a thread."""

        async def content() -> io.BytesIO:
            return io.BytesIO(await asyncio.to_thread(prepare(*arguments)))

        filename = f"weakerror-{self._state.snapshot.spec.name}-{name}"
        return styled(pn.widgets.FileDownload, label=label, filename=filename, callback=content)

    def _drawn(self, kind: str) -> Callable[[], bytes]:
        self._draw_all()
        card = self._cards[self._figure.value or next(iter(self._cards))]
        charts = card.charts()
        schemes = self._state.drawn.spec.labels
        key = {mark: unescape(re.sub("<[^>]+>", "", text)) for mark, text in card.legend.items()}
        layout = [[index] for index in range(len(charts))] if card.stacked else None

        def drawn() -> bytes:
            # Imported late, as most visitors never ask for a figure.
            from .plots.figure import render

            return render(charts, schemes, key, kind, layout)

        return drawn

    def _csv(self, name: str) -> Callable[[], bytes]:
        table, spec = self._state.tables()[name], self._state.drawn.spec
        return lambda: csv_of(table(), spec)

    def _spec(self) -> Callable[[], bytes]:
        return spec_text(self._state.snapshot.spec_so_far()).encode

    def _rows(self) -> Callable[[], bytes]:
        spec = self._state.snapshot.spec
        table = spec.problem.potential.table if isinstance(spec, Spec) else None
        rows = zip(table.x, table.v, strict=True) if table else ()
        return "".join(f"{x!r} {v!r}\n" for x, v in rows).encode

    def _run(self) -> Callable[[], bytes]:
        run = self._state.run_file()

        def packed() -> bytes:
            content = io.BytesIO()
            run.write(content)
            return content.getvalue()

        return packed


def _slug(name: str) -> str:
    return re.sub("[^a-z0-9]+", "-", name.lower().replace("₀", "0")).strip("-")
