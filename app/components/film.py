"""A page whose plots follow one clock τ. The clock runs in the browser, in static/film.js."""

import json
from dataclasses import replace
from typing import Generic, TypeVar

import panel as pn

from weakerror.engine.model.physical import TIME
from weakerror.engine.running.pool import Pool

from .cards import Card
from .dynamics import unit_of
from .page import Page
from .plots.drawing import Chart
from .state.base import Opening
from .state.cursors import PlayheadState
from .text import TAU, box, html, static_file
from .wording import clock_time

P = TypeVar("P", bound=PlayheadState, covariant=True)


def _button(kind: str, label: str, keys: str, action: str, *shapes: str) -> str:
    icons = "".join(
        f'<svg viewBox="0 0 12 12" aria-hidden="true"><path d="{shape}"/></svg>' for shape in shapes
    )
    return (
        f'<button type="button" class="{kind}" aria-label="{label}" title="{keys}" '
        f'onclick="weakerror.film.{action}">{icons}</button>'
    )


_CLOCK = "".join(
    [
        '<div class="clock" role="group" aria-label="The film\'s clock">',
        _button("back", "Back", "One frame back (←)", "step(-1)", "M2 2h2v8H2zM10 2v8L4 6z"),
        _button(
            *("toggle", "Play", "Play or stop the film (Space)", "toggle()"),
            *("M3 1v10l8-5z", "M2 1h3v10H2zM7 1h3v10H7z"),
        ),
        _button("on", "Step", "One frame on (→)", "step(1)", "M8 2h2v8H8zM2 2v8l6-4z"),
        f"<b>{TAU} = <span></span></b>",
        '<input type="range" aria-label="Time τ" min="0" value="0" ',
        'oninput="weakerror.film.seek(this.valueAsNumber)"></div>',
    ]
)


class Clock(Card[PlayheadState]):
    docked = True

    def build(self) -> pn.Column:
        return box("dial", html(_CLOCK, tags=["clock"]))

    def update(self) -> None:
        """Do nothing: static/film.js updates the clock."""


class FilmCard(Card[P], Generic[P]):
    """A card with animated plots. Any page or lesson that shows it gets the clock too."""

    needs = ("playhead",)

    def charts(self) -> list[Chart]:
        time, frames = self.state.time, self.state.times[self.state.frames]
        frame = int(abs(frames - time).argmin())
        title = f"τ = {clock_time(frames[frame])}{unit_of(self.state.drawn.spec, TIME)}"
        charts = [replace(p.chart(time), title=title if p.moves else "") for p in self.plots]
        return self._headed(charts, frame)


class FilmPage(Page[P], Generic[P]):
    script = static_file("film.js")

    def __init__(self, pool: Pool, opening: Opening | None = None, bare: bool = False) -> None:
        super().__init__(pool, opening, bare)
        self.bridge.listen("time", self.state.stop_at)
        self.state.param.watch(self._send_timeline, ["shown", "playing"])
        self._send_timeline()

    def _send_timeline(self, *_: object) -> None:
        if (state := self.state).shown:
            times = state.times[state.frames].tolist()
            timeline = {
                "times": times,
                "labels": [clock_time(time) + unit_of(state.shown.spec, TIME) for time in times],
                "potential": hash(state.shown.spec.subject),
                "start": state.first_time,
                "play": state.playing,
            }
            self.view.tags = ["film", json.dumps(timeline)]
