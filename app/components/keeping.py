"""The folded panel that downloads a page's results, says how to repeat them, and opens a run."""

import asyncio
import io
import re
from collections.abc import Callable, Mapping
from html import escape, unescape

import panel as pn
from panel.widgets import Widget
from param.parameterized import Event

from weakerror.engine.files.text_files import FileError
from weakerror.engine.model.tables.drawn import DRAWN
from weakerror.engine.running.work import Phase
from weakerror.engine.specs.spec import BaseSpec, Spec
from weakerror.engine.storage.spec_files import command_text, python_text, spec_text
from weakerror.engine.studies.parts import joined, repeating_specs

from ..server.limits import MEGABYTE, UPLOAD_BYTES
from .cards import Card
from .exports import csv_of
from .state.base import State
from .text import alert, box, html
from .widgets import styled

_CHOOSER = (
    f'<label class="file"><b>Open a run file</b> of up to {UPLOAD_BYTES // MEGABYTE} MB '
    f'<input type="file" onchange="weakerror.upload(this, {UPLOAD_BYTES}, \'run\')"></label>'
)


class SavePanel:
    """The “Save or open” panel. Its contents are built when it is first unfolded."""

    def __init__(
        self,
        name: str,
        state: State,
        cards: Mapping[str, Card],
        draw_all: Callable[[], None],
        web_page: Callable[[], Callable[[], bytes]],
    ) -> None:
        self._state, self._cards, self._draw_all = state, cards, draw_all
        self._name, self._web_page = name, web_page
        # Each download, with the end of its file's name.
        self._endings: dict[Widget, str] = {}
        self.toggle = styled(pn.widgets.Toggle, label="Save or open", css_classes=["backstage"])
        self.view = box("card top keeping")
        self.view.visible = False
        self.toggle.param.watch(self._unfold, "value")

    def refuse(self, error: FileError) -> None:
        self._refusal.object = alert(str(error))

    def _unfold(self, event: Event) -> None:
        if not self.view.objects:
            self._build()
        self.view.visible = event.new
        self._follow()

    def _build(self) -> None:
        self._figure = styled(pn.widgets.Select, label="Figure", css_classes=["inline", "medium"])
        self._figure.param.watch(self._name_files, "value")
        figures = [self._download(k.upper(), f"{{}}.{k}", self._drawn, k) for k in ("svg", "png")]
        data = [
            self._download(f"{name} (CSV)", f"{_slug(name)}.csv", self._csv, name)
            for name in self._state.tables
        ]
        files = (
            self._download("Save as a web page", "page.html", self._web_page),
            self._download("Spec", "spec.toml", self._spec),
            self._download("Run file", "samples.run", self._run),
        )
        self._table = self._download("Drawn potential", "", self._rows)
        self._recipes, self._refusal = html(), html()
        self.view[:] = [
            box("toolbar", self._figure, *figures),
            box("toolbar", *data, *files, self._table),
            self._recipes,
            html(_CHOOSER),
            self._refusal,
        ]
        watched = ["snapshot", "query", *self._state.views().values()]
        self._state.param.watch(self._follow_quietly, watched)

    def _follow_quietly(self, *events: Event) -> None:
        """Update the panel, but not for new samples: text that keeps changing is hard to select."""
        event, *others = events
        sampling = event.name == "snapshot" and event.old.phase is event.new.phase is Phase.SAMPLING
        if self.view.visible and (others or not sampling):
            self._follow()

    def _follow(self) -> None:
        state = self._state
        self._table.visible = state.drawn.spec.subject == DRAWN
        options = {c.figure: name for name, c in self._cards.items() if c.figure and c.plots}
        if options != self._figure.options:
            self._figure.options = options
        self._name_files()
        exact, sampled = repeating_specs(state.drawn, state.as_viewed)
        listed = f"<summary>Commands for the samples so far</summary>{_commands(sampled)}"
        script = escape(python_text([*exact, *sampled]))
        text = f'<p class="quiet">For the exact curves:</p>{_commands(exact)}' if exact else ""
        if sampled:
            text += f"<details{'' if exact else ' open'}>{listed}</details>"
        text += f"<details><summary>In Python</summary><pre>{script}</pre></details>"
        self._recipes.object = text

    def _name_files(self, *_: object) -> None:
        """Name each download by the page, the potential and its contents, so that none clash."""
        stem = _slug(f"{self._name} {self._state.drawn.spec.subject[:40]}")
        figure = _slug(self._cards[self._figure.value].figure) if self._figure.value else "figure"
        for download, ending in self._endings.items():
            # A drawn potential has the name that the command and the spec give it.
            download.filename = f"{stem}-{ending.format(figure)}" if ending else DRAWN

    def _download(
        self, label: str, ending: str, prepare: Callable[..., Callable[[], bytes]], *arguments: str
    ) -> Widget:
        """A download button. `prepare` copies the data, and returns a function for a thread."""

        async def content() -> io.BytesIO:
            return io.BytesIO(await asyncio.to_thread(prepare(*arguments)))

        download = styled(pn.widgets.FileDownload, label=label, filename=ending, callback=content)
        self._endings[download] = ending
        return download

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
        parts, spec = self._state.tables[name], self._state.drawn.spec
        return lambda: csv_of(joined(parts), spec)

    def _spec(self) -> Callable[[], bytes]:
        return spec_text(self._state.as_viewed(self._state.snapshot.spec_so_far())).encode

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


def _commands(specs: list[BaseSpec]) -> str:
    # Without the spans, a line would break after an option's dashes.
    lines = (re.sub("[^ ]+", r"<span>\g<0></span>", escape(command_text(spec))) for spec in specs)
    return "".join(f"<pre>{line}</pre>" for line in lines)


def _slug(name: str) -> str:
    plain = name.lower().replace("₀", "0").replace("γ", "gamma").replace("τ", "time")
    return re.sub("[^a-z0-9]+", "-", plain.replace("'", "")).strip("-")
