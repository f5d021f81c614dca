"""Charts as a figure for print, drawn by matplotlib with no browser or screen."""

import io
import math
import textwrap
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from .drawing import Chart, Column, Drawing
from .style import DASHES, INK, NOISE, POTENTIAL, TOO_LITTLE, TOO_MUCH, look

# A journal's two-column width, in inches.
_WIDTH = 7.2
_DOTS_PER_INCH, _SCREEN_DOTS_PER_INCH = 300, 110
_TYPE_SIZE = 9
_POINTS_PER_PIXEL = 0.55
_MARKERS = {
    **{"circle": "o", "square": "s", "diamond": "d", "triangle": "^", "star": "*", "plus": "P"},
    **{"hex": "h", "square_pin": "X", "inverted_triangle": "v", "x": "x"},
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# matplotlib's caches of fonts and formulas are not safe across threads.
_LOCK = threading.Lock()


class _InlineFigure(Figure):
    """A notebook shows it even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        return _saved(self, "png", _SCREEN_DOTS_PER_INCH)


def figure_of(
    charts: Sequence[Chart],
    schemes: Mapping[str, str],
    key: Mapping[str, str],
    layout: Sequence[Sequence[int]] | None = None,
) -> Figure:
    """`schemes` gives each one's label, by its name.

    `layout` has rows of the charts' indices, and a chart spans the cells that repeat it.
    """
    layout = layout or _two_abreast(len(charts))
    height = 4.0 if len(charts) == 1 else 0.6 + 2.6 * len(layout)
    lines = charts[0].heading.splitlines()
    heading = [row for line in lines for row in textwrap.wrap(line, 104, max_lines=5)]
    figure = _InlineFigure((_WIDTH, height + 0.16 * len(heading)), layout="constrained")
    if heading:
        figure.suptitle("\n".join(heading), x=0.01, ha="left", size=_TYPE_SIZE, parse_math=False)
    cells: dict[int, Axes] = figure.subplot_mosaic(list(layout))
    for index, axes in cells.items():
        _draw(axes, charts[index])
    if handles := [*_schemes_in(charts, schemes), *_key(charts, key)]:
        columns = 4 if max(len(str(h.get_label())) for h in handles) < 30 else 2
        style = {"frameon": False, "fontsize": _TYPE_SIZE - 1}
        columns = math.ceil(len(handles) / math.ceil(len(handles) / columns))
        figure.legend(handles=handles, loc="outside lower center", ncols=columns, **style)
    return figure


def render(
    charts: Sequence[Chart],
    schemes: Mapping[str, str],
    key: Mapping[str, str],
    kind: str,
    layout: Sequence[Sequence[int]] | None = None,
) -> bytes:
    """The figure as the content of a file of this `kind`: svg, png or pdf."""
    with _LOCK:
        return _saved(figure_of(charts, schemes, key, layout), kind, _DOTS_PER_INCH)


def _saved(figure: Figure, kind: str, dots_per_inch: int) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=dots_per_inch, metadata=_UNDATED.get(kind))
    return content.getvalue()


def _two_abreast(count: int) -> list[list[int]]:
    return [[first, min(first + 1, count - 1)] for first in range(0, count, 2)]


def _draw(axes: Axes, chart: Chart) -> None:
    drawing = chart.drawing
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if drawing.log_y else "linear")
    axes.set(xlim=drawing.x, ylim=drawing.y)
    for x0, x1, y0, y1, colour, alpha in drawing.rows("cells"):
        axes.fill([x0, x1, x1, x0], [y0, y0, y1, y1], color=colour, alpha=alpha, linewidth=0)
    for x, y, colour, alpha in drawing.rows("areas"):
        axes.fill(x, y, color=colour, alpha=alpha, linewidth=0)
    for x, y, colour, dashes, width in drawing.rows("lines"):
        axes.plot(
            x, y, color=colour, linestyle=_dashed(dashes), linewidth=width * _POINTS_PER_PIXEL
        )
    alike: dict[tuple[Any, ...], list[tuple[float, float]]] = {}
    for x, y, *style, _ in drawing.rows("marks"):
        alike.setdefault(tuple(style), []).append((x, y))
    for style_of_marks, places in alike.items():
        axes.plot(*np.transpose(places), **_marker(*style_of_marks))
    for x, y, text, align, colour in drawing.rows("labels"):
        colour = "#444" if colour == INK else colour
        axes.text(x, y, text, ha=align, va="bottom", color=colour, fontsize=_TYPE_SIZE - 1.5)

    if ticks := [x for x in chart.x_ticks if drawing.x[0] <= x <= drawing.x[1]]:
        axes.set_xticks(ticks, [f"{x:.3g}" if x < 100 else f"{x:.0f}" for x in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
    if not chart.y_ticks:
        axes.set_yticks([])
    axes.set_xlabel(chart.xlabel, fontsize=_TYPE_SIZE)
    axes.set_ylabel(chart.ylabel, fontsize=_TYPE_SIZE)
    axes.set_title(chart.title, fontsize=_TYPE_SIZE, loc="left")
    axes.tick_params(which="both", labelsize=_TYPE_SIZE - 1)
    axes.spines[["top", "right"]].set_visible(False)


def _dashed(pattern: Sequence[float]) -> object:
    return (0, [length / 2 for length in pattern]) if pattern else "solid"


def _marker(colour: str, fill: float, marker: str, size: float) -> dict[str, Any]:
    return {
        "linestyle": "none",
        "marker": _MARKERS[marker],
        "markersize": 0.45 * size,
        "markeredgecolor": colour,
        "markeredgewidth": 0.7,
        "markerfacecolor": colour if fill else "none",
    }


def _used(charts: Sequence[Chart], layer: str, column: str) -> Column:
    return [value for chart in charts for value in chart.drawing.tables[layer][column]]


def _schemes_in(charts: Sequence[Chart], schemes: Mapping[str, str]) -> list[Line2D]:
    marked, lined = _used(charts, "marks", "colour"), _used(charts, "lines", "colour")
    return [
        Line2D([], [], label=label, **_marker(style.colour, 1, style.marker, 11))
        if style.colour in marked
        else Line2D([], [], label=label, color=style.colour)
        for style, label in zip(map(look, schemes), schemes.values(), strict=True)
        if style.colour in marked + lined
    ]


def _key(charts: Sequence[Chart], key: Mapping[str, str]) -> list[Artist]:
    """Less the kinds of mark that the figure does not have."""
    markers, dashes = _used(charts, "marks", "marker"), _used(charts, "lines", "dash")
    absent = {name for name, pattern in DASHES.items() if pattern not in dashes}
    absent |= {"bound"} if "inverted_triangle" not in markers else set()
    absent |= set() if any(_shows_noise(chart.drawing) for chart in charts) else {"noise"}
    return [_swatch(kind, text) for kind, text in key.items() if kind not in absent]


def _shows_noise(drawing: Drawing) -> bool:
    """After a long run the floor lies below the frame."""
    areas = drawing.rows("areas")
    return any(colour == NOISE and y.max() > drawing.y[0] for _, y, colour, _ in areas)


def _swatch(kind: str, text: str) -> Artist:
    fills = {"noise": (NOISE, 0.22), "band": (INK, 0.3), "bars": (INK, 0.6)}
    fills |= {"little": (TOO_LITTLE, 1), "much": (TOO_MUCH, 1)}
    marks = {"marks": "circle", "bar": "circle", "cross": "x", "bound": "inverted_triangle"}
    if kind in fills:
        return Patch(facecolor=fills[kind][0], alpha=fills[kind][1], label=text)
    if kind in marks:
        return Line2D([], [], label=text, **_marker(INK, kind != "bound", marks[kind], 10))
    if kind == "walkers":
        return Line2D([], [], label=text, color=POTENTIAL, linewidth=1.6)
    if kind in DASHES:
        return Line2D([], [], label=text, color=INK, linestyle=_dashed(DASHES[kind]), linewidth=1.1)
    return Patch(facecolor="none", edgecolor=INK, label=text)
