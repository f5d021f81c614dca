"""A plot's contents as plain tables, ready to be streamed."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.model.arrays import Floats

from .. import wording
from .placing import LETTER, LINE_HEIGHT, NARROWEST, clear_place
from .style import DASHES, INK, NOISE, Look, look

# Numbers, text or arrays, as Bokeh and matplotlib take them.
Column = list[Any]
Table = dict[str, Column]
Limits = tuple[float, float]

COLUMNS = {
    "cells": ("x0", "x1", "y0", "y1", "colour", "alpha"),
    "areas": ("xs", "ys", "colour", "alpha"),
    "lines": ("xs", "ys", "colour", "dash", "width"),
    "marks": ("x", "y", "colour", "fill", "marker", "size", "note"),
    "labels": ("x", "y", "text", "align", "colour"),
    "frame": ("x", "y"),
}

_MOST_MARKS = 60
# Under two decades, Bokeh spaces its ticks evenly and leaves the lower half of the axis bare.
_FEWEST_DECADES = 2.01
_STAND_IN = (1, 10)
# The height of a line of text, as a share of the frame's.
_LINE_OF_TEXT = 0.11
# As shares of the frame's width, on a phone: one letter, and the most that names may take.
_LETTER, _MOST_FOR_NAMES = 0.033, 0.33
# The height of the smallest printed frame, in the pixels by which labels are placed.
_PRINTED_HEIGHT = 220
_MARK_SIZES = {"diamond": 11, "square": 7, "triangle": 10, "star": 11, "plus": 10, "hex": 9}


class Drawing:
    """Shapes inside a frame, which is the view until the user zooms."""

    def __init__(self, x: Limits = _STAND_IN, y: Limits = _STAND_IN, log_y: bool = False) -> None:
        self.x, self.y, self.log_y = x, y, log_y
        self.tables: dict[str, Table] = {
            layer: {column: [] for column in columns} for layer, columns in COLUMNS.items()
        }
        self.tables["frame"] = {"x": list(map(float, x)), "y": list(map(float, y))}
        self._unplaced: list[tuple[ArrayLike, ArrayLike, str, str]] = []
        # The labels for which `place_labels` found no room.
        self.crowded_out: list[str] = []

    @property
    def blank(self) -> bool:
        """Nothing is drawn, and the frame is only a stand-in."""
        drawn = any(any(table.values()) for name, table in self.tables.items() if name != "frame")
        return not drawn and (self.x, self.y) == (_STAND_IN, _STAND_IN)

    def rows(self, layer: str) -> Iterator[tuple[Any, ...]]:
        return zip(*self.tables[layer].values(), strict=True)

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, dash: str = "solid", width: float = 2
    ) -> None:
        self.add("lines", compact(x), compact(y), colour, DASHES[dash], width)

    def area(
        self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, alpha: float
    ) -> None:
        """The region between two curves, broken wherever either is missing."""
        xs, lows, highs = np.broadcast_arrays(compact(x), self._clipped(low), self._clipped(high))
        present = np.flatnonzero(np.isfinite(lows) & np.isfinite(highs))
        for run in np.split(present, np.flatnonzero(np.diff(present) > 1) + 1):
            if run.size > 1:
                outline = np.append(xs[run], xs[run][::-1]), np.append(lows[run], highs[run][::-1])
                self.add("areas", *outline, colour, alpha)

    def mark(self, x: float, y: float, look: Look, note: str, bound: bool = False) -> None:
        """A scheme's marker, or a hollow triangle pointing down from an upper bound."""
        if np.isfinite(y):
            marker = "inverted_triangle" if bound else look.marker
            size, fill = marker_size(marker), 0.0 if bound else 1.0
            self.add("marks", float(x), float(y), look.colour, fill, marker, size, note)

    def cross(self, x: float, y: float, colour: str, note: str) -> None:
        self.add("marks", float(x), float(y), colour, 0.0, "x", 10, note)

    def measured(self, x: float, estimate: Estimate, look: Look, where: str) -> None:
        """One value, in an estimate of length one, with its error bar."""
        if np.isfinite(estimate.value[0]):
            self.bars(np.array([x]), estimate.low, estimate.high, look.colour)
            note = f"{look.label}, {where}: {wording.interval(estimate[0])}"
            self.mark(x, estimate.value[0], look, note)

    def label(self, x: float, y: float, text: str, align: str = "right", colour: str = INK) -> None:
        self.add("labels", float(x), float(y), text, align, colour)

    def label_along(self, x: ArrayLike, y: ArrayLike, text: str, colour: str = INK) -> None:
        """Ask for a label beside the line between two points, as near the first as it can be."""
        self._unplaced.append((x, y, text, colour))

    def place_labels(self, log_x: bool, height: float) -> None:
        """Place the labels of `label_along`, once all else is drawn. Omit any that has no room."""
        logs, size = np.array([log_x, self.log_y]), np.array([NARROWEST, height])

        def scaled(x: ArrayLike, y: ArrayLike) -> Floats:
            points = np.column_stack([x, y]).astype(float)
            return np.where(logs, np.log(np.maximum(points, 1e-300)), points)

        def pixels(x: ArrayLike, y: ArrayLike) -> Floats:
            return (scaled(x, y) - low) / (high - low) * size

        low, high = scaled(self.x, self.y)
        while self._unplaced:
            x, y, text, colour = self._unplaced.pop(0)
            if spot := clear_place(pixels(x, y), len(text), self._outlines(pixels), height):
                place = low + spot[0] / size * (high - low)
                place[logs] = np.exp(place[logs])
                self.label(place[0], place[1], text, spot[1], colour)
            else:
                self.crowded_out.append(text)

    def _outlines(self, pixels: Callable[[ArrayLike, ArrayLike], Floats]) -> Floats:
        """The lines, markers and labels so far, as one line in pixels that is broken by NaN."""
        marks, gap = self.tables["marks"], [(np.nan, np.nan)]
        parts = [np.vstack([pixels(x, y), gap]) for x, y, *_ in self.rows("lines")]
        hourglass = [(-3, -3), (3, 3), (-3, 3), (3, -3), *gap]
        parts += list(pixels(marks["x"], marks["y"])[:, None] + hourglass)
        for x, y, text, align, _ in self.rows("labels"):
            width = LETTER * len(text) * (1 if align == "left" else -1)
            zigzag = [(0, 0), (width, 0), (0, LINE_HEIGHT), (width, LINE_HEIGHT), *gap]
            parts.append(pixels([x], [y]) + zigzag)
        return np.vstack([gap, *parts])

    def cursor(self, x: float | None) -> None:
        if x is not None:
            self.line([x, x], self.y, INK, width=1)

    def exact(self, x: Floats, size: Estimate, colour: str, dash: str = "solid") -> None:
        """A line through the sizes that stand clear of the solver's own error."""
        self.line(x, np.where(size.resolved, size.value, np.nan), colour, dash)

    def noise(self, x: ArrayLike, level: ArrayLike) -> None:
        self.area(x, 0.0, level, NOISE, 0.22)

    def band(self, x: Floats, size: Estimate, colour: str, most: int = _MOST_MARKS) -> None:
        """95% intervals, where they exclude zero. Elsewhere the markers show a bound."""
        x, size = x[_marked(x.size, most)], size[_marked(x.size, most)]
        self.area(x, np.where(size.excludes_zero, size.low, np.nan), size.high, colour, 0.22)
        resolved = np.pad(size.excludes_zero, 1)
        alone = resolved[1:-1] & ~resolved[:-2] & ~resolved[2:]
        if alone.any():
            self.bars(x[alone], size.low[alone], size.high[alone], colour)

    def bars(self, x: Floats, low: Floats, high: Floats, colour: str) -> None:
        """Error bars, as one line with gaps."""
        heights = np.column_stack(
            [self._clipped(low), self._clipped(high), np.full(x.size, np.nan)]
        )
        self.line(x.repeat(3), heights.ravel(), colour, width=1.5)

    def name_lines(
        self, ends: Iterable[tuple[float, float, Look]], align: str, pitch: float = _LINE_OF_TEXT
    ) -> None:
        """On a log axis, write each name level with its line's end, or else just below the last.

        `pitch` is the height of a name, as a share of the frame's.
        """
        (low, high), place, ranked = self.y, 1.0, sorted(ends, key=lambda end: -end[1])
        pitch = min(pitch, 1 / max(len(ranked), 1))
        for rank, (x, y, style) in enumerate(ranked, 1):
            level = np.log(y / low) / np.log(high / low) - pitch / 2
            place = max(min(level, place - pitch), (len(ranked) - rank) * pitch)
            self.label(x, low * (high / low) ** place, style.label, align, style.colour)

    def samples(
        self, x: Floats, estimate: Estimate, look: Look, x_name: str, most: int = _MOST_MARKS
    ) -> None:
        """A band and markers for sampled sizes; a bound where the interval includes zero."""
        size, resolved = estimate.magnitude(), estimate.excludes_zero
        self.band(x, size, look.colour, most)
        heights = np.where(resolved, size.value, size.high)
        for i in _marked(x.size, most).tolist():
            note = f"{look.label}, {x_name} = {x[i]:g}: {wording.interval(estimate[i])}"
            self.mark(x[i], heights[i], look, note, bound=not resolved[i])

    def _clipped(self, y: ArrayLike) -> np.ndarray:
        """A log axis has no zero, so shapes that reach it stop well below the frame."""
        return np.maximum(compact(y), self.y[0] / 1e3) if self.log_y else compact(y)

    def add(self, layer: str, *row: object) -> None:
        for column, value in zip(self.tables[layer].values(), row, strict=True):
            column.append(value)


@dataclass(frozen=True)
class Chart:
    """A drawing with its axes, to be shown away from the page."""

    drawing: Drawing
    xlabel: str
    ylabel: str
    log_x: bool = False
    x_ticks: Sequence[float] = ()
    title: str = ""
    # False where heights have no common scale.
    y_ticks: bool = True
    # What the whole figure shows, if this is its first chart.
    heading: str = ""
    # What its kinds of mark mean, if not what they do in the study's other charts.
    key: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        self.drawing.place_labels(self.log_x, _PRINTED_HEIGHT)


def marker_size(marker: str) -> int:
    return _MARK_SIZES.get(marker, 8)


def _marked(count: int, most: int) -> np.ndarray:
    """The indices of at most `most` evenly spaced samples, from the last backwards."""
    return np.arange(count - 1, -1, -max(1, -(-count // most)))


def log_limits(sizes: Iterable[Estimate], room_below: float, decades: float = 9) -> Limits:
    """Limits that hold the resolved sizes, leaving a factor of `room_below` underneath."""
    values = np.concatenate([np.empty(0), *(size.value[size.resolved] for size in sizes)])
    if not values.size:
        return 1e-6, 1.0
    top = 2 * values.max()
    bottom = np.clip(values.min() / room_below, top / 10**decades, top / 10**_FEWEST_DECADES)
    return float(bottom), top


def decade_limits(sizes: Iterable[Estimate], floor: float, usual_top: float = 1e-3) -> Limits:
    """Log-axis limits for sampled sizes. The top is a whole decade, so that it seldom moves."""
    highest = np.fmax.reduce(np.concatenate([[np.nan], *(size.high for size in sizes)]))
    top = 10 ** np.ceil(np.log10(1.5 * max(highest, 1e-4))) if np.isfinite(highest) else usual_top
    bottom = min(floor, top / 300)
    return bottom, float(top)


class Measured(Protocol):
    def error(self, measure: str) -> Estimate: ...


def error_limits(
    exact: Collection[Measured], sampled: Collection[Measured], measure: str
) -> Limits:
    """Log-axis limits from the exact errors, or from the sampled ones if none is exact."""
    errors = [each.error(measure) for each in exact or sampled]
    # KL is a squared error, so the same room underneath takes the square of the factor.
    room, floor = (64, 1e-7) if measure == "kl" else (8, 3e-5)
    return log_limits(errors, room) if exact else decade_limits(errors, floor)


def time_limits(times: Sequence[float] | Floats, named: Iterable[str] = ()) -> Limits:
    """The time axis's limits, with a margin on the right for the `named` schemes' labels."""
    letters = max((len(look(name).label) for name in named), default=0)
    return 0.0, 1.015 * times[-1] / (1 - min(_LETTER * letters, _MOST_FOR_NAMES))


def stairs(edges: Floats, heights: Floats) -> tuple[Floats, Floats]:
    return edges.repeat(2)[1:-1], heights.repeat(2, axis=-1)


def compact(values: ArrayLike) -> np.ndarray:
    """Convert to single precision, which is finer than any screen and halves what is sent."""
    with np.errstate(over="ignore"):
        return np.asarray(values, np.float32)
