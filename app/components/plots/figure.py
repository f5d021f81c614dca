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
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import Locator, NullLocator

from weakerror.engine.model.arrays import Floats

from .drawing import Chart, Column, Drawing, Limits
from .style import DASHES, INK, NOISE, POTENTIAL, TOO_LITTLE, TOO_MUCH, look

# A journal's two-column width, in inches.
_WIDTH = 7.2
# A figure narrower than this, in inches, gets the compact legend.
_NARROW = 5.0
_MOST_LEGEND_COLUMNS = 4
_COMPACT_LEGEND = {
    "fontsize": 7,
    "handlelength": 1.5,
    "handletextpad": 0.4,
    "columnspacing": 0.9,
    "labelspacing": 0.25,
    "borderpad": 0.1,
}
# The width of a digit in a tick's label, in inches.
_DIGIT_WIDTH = 0.07
_DOTS_PER_INCH, _SCREEN_DOTS_PER_INCH = 300, 110
_TYPE_SIZE = 9
_POINTS_PER_PIXEL = 0.55
_MARKERS = {
    **{"circle": "o", "square": "s", "diamond": "d", "triangle": "^", "star": "*", "plus": "P"},
    **{"hex": "h", "square_pin": "X", "inverted_triangle": "v", "x": "x"},
}
_MARKER_KINDS = {"inverted_triangle": "upper bound", "x": "unstable"}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# matplotlib's caches of fonts and formulas are not safe across threads.
_LOCK = threading.Lock()


class _ResizableFigure(Figure):
    """A figure whose legend is laid out again whenever its size is set."""

    _handles: Sequence[Artist] = ()
    _legend: Legend | None = None

    def add_legend(self, handles: Sequence[Artist]) -> None:
        self._handles = handles
        self._fit_legend()

    def set_size_inches(self, w: Any, h: float | None = None, forward: bool = True) -> None:
        super().set_size_inches(w, h, forward)
        # Leave out a legend that the user has removed.
        if self._legend and self._legend in self.legends:
            self._legend.remove()
            self._fit_legend()

    def _fit_legend(self) -> None:
        """Put the legend below the axes, in as few rows as the figure's width allows."""
        narrow = self.get_figwidth() < _NARROW
        style = _COMPACT_LEGEND if narrow else {"fontsize": _TYPE_SIZE - 1}
        count = len(self._handles)
        for rows in range(math.ceil(count / _MOST_LEGEND_COLUMNS), count + 1):
            self._legend = self.legend(
                handles=self._handles,
                loc="outside lower center",
                ncols=math.ceil(count / rows),
                frameon=False,
                **style,
            )
            if rows == count or self._legend.get_window_extent().width < 0.98 * self.bbox.width:
                return
            self._legend.remove()

    def tight_layout(self, **options: Any) -> None:
        """Keep the constrained layout, as a tight one would put the axes over the legend."""
        if not self.legends:
            super().tight_layout(**options)

    def _repr_png_(self) -> bytes:
        """A notebook shows the figure even if pyplot has never been imported."""
        return _saved(self, "png", _SCREEN_DOTS_PER_INCH)


class _RoomyTicks(Locator):
    """Ticks of a log axis at given places, less any whose label would touch the one before."""

    def __init__(self, axes: Axes, ticks: Sequence[float]) -> None:
        self._axes, self._ticks = axes, sorted(ticks)

    def __call__(self) -> list[float]:
        axes = self._axes
        places = axes.transData.transform([(x, axes.get_ylim()[0]) for x in self._ticks])[:, 0]
        digit = _DIGIT_WIDTH * axes.figure.dpi
        kept, free_from = [], -math.inf
        for tick, place in zip(self._ticks, places, strict=True):
            half_width = digit * (len(_tick_text(tick)) + 0.5) / 2
            if place - half_width > free_from:
                kept.append(tick)
                free_from = place + half_width
        return kept


def _round_ticks(limits: Limits) -> list[float]:
    """1, 2 and 5 times the powers of ten, for a log axis too short to hold three powers."""
    powers = range(math.floor(math.log10(limits[0])), math.ceil(math.log10(limits[1])) + 1)
    if len(powers) > 4:
        return []
    return [lead * 10.0**power for power in powers for lead in (1, 2, 5)]


def _tick_text(x: float, _place: object = None) -> str:
    return f"{x:.0f}" if 100 <= x < 1e6 else f"{x:.3g}"


def _literal(text: str) -> str:
    """Escape dollar signs, between two of which matplotlib would read a formula."""
    # A page writes a full-width dollar for Bokeh's sake, which matplotlib's font lacks.
    return text.replace("＄", "$").replace("$", r"\$")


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
    figure = _ResizableFigure((_WIDTH, height + 0.16 * len(heading)), layout="constrained")
    if heading:
        figure.suptitle("\n".join(heading), x=0.01, ha="left", size=_TYPE_SIZE, parse_math=False)
    cells: dict[int, Axes] = figure.subplot_mosaic(list(layout))
    for index, axes in cells.items():
        _draw(axes, charts[index], schemes, key)
    if handles := [*_schemes_in(charts, schemes), *_key(charts, key)]:
        for handle in handles:
            handle.set_label(_literal(str(handle.get_label())))
        figure.add_legend(handles)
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


def _draw(axes: Axes, chart: Chart, schemes: Mapping[str, str], key: Mapping[str, str]) -> None:
    drawing = chart.drawing
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if drawing.log_y else "linear")
    axes.set(xlim=drawing.x, ylim=drawing.y)
    for x0, x1, y0, y1, colour, alpha in drawing.rows("cells"):
        axes.fill([x0, x1, x1, x0], [y0, y0, y1, y1], color=colour, alpha=alpha, linewidth=0)
    for x, y, colour, alpha in drawing.rows("areas"):
        axes.fill(x, y, color=colour, alpha=alpha, linewidth=0)
    _draw_lines(axes, drawing, schemes, key)
    for x, y, text, align, colour in drawing.rows("labels"):
        colour = "#444" if colour == INK else colour
        axes.text(x, y, _literal(text), ha=align, va="bottom", color=colour, size=_TYPE_SIZE - 1.5)

    ticks = chart.x_ticks
    if chart.log_x and not ticks:
        # matplotlib would label the minor ticks of a short axis, and those labels overlap.
        ticks = _round_ticks(drawing.x)
    if ticks := [x for x in ticks if drawing.x[0] <= x <= drawing.x[1]]:
        axes.xaxis.set_major_locator(_RoomyTicks(axes, ticks))
        axes.xaxis.set_major_formatter(_tick_text)
        axes.xaxis.set_minor_locator(NullLocator())
    if not chart.y_ticks:
        axes.set_yticks([])
    axes.set_xlabel(_literal(chart.xlabel), fontsize=_TYPE_SIZE, wrap=True)
    axes.set_ylabel(_literal(chart.ylabel), fontsize=_TYPE_SIZE, wrap=True)
    axes.set_title(_literal(chart.title), fontsize=_TYPE_SIZE, loc="left")
    axes.tick_params(which="both", labelsize=_TYPE_SIZE - 1)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_lines(
    axes: Axes, drawing: Drawing, schemes: Mapping[str, str], key: Mapping[str, str]
) -> None:
    """Draw the lines and markers, and label each scheme's so that `axes.legend()` names them."""
    names = {look(name).colour: label for name, label in schemes.items()}
    labelled: set[str] = set()

    def label(colour: str, kind: str = "") -> str | None:
        if _is_translucent(colour) and "band" in key:
            text = key["band"]
        elif _opaque(colour) in names:
            text = ", ".join(filter(None, [names[_opaque(colour)], kind]))
        else:
            return None
        text = _literal(text)
        if text in labelled:
            # A leading underscore keeps a repeated label out of a legend.
            return f"_{text}"
        labelled.add(text)
        return text

    for x, y, colour, dashes, width in drawing.rows("lines"):
        (line,) = axes.plot(
            x, y, color=colour, linestyle=_dashed(dashes), linewidth=width * _POINTS_PER_PIXEL
        )
        if np.isfinite(y).any() and not _is_vertical(x, y):
            dash = next(name for name, pattern in DASHES.items() if pattern == dashes)
            line.set_label(label(colour, key.get(dash, dash) if dashes else ""))

    alike: dict[tuple[Any, ...], list[tuple[float, float]]] = {}
    for x, y, *style, _ in drawing.rows("marks"):
        alike.setdefault(tuple(style), []).append((x, y))
    for (colour, fill, marker, size), places in alike.items():
        (line,) = axes.plot(*np.transpose(places), **_marker(colour, fill, marker, size))
        kind = _MARKER_KINDS.get(marker, "sampled" if key.keys() & {"bar", "marks"} else "")
        line.set_label(label(colour, kind))


def _opaque(colour: str) -> str:
    """#rrggbb, from a colour that may have two more digits for its opacity."""
    return colour[:7]


def _is_translucent(colour: str) -> bool:
    return colour != _opaque(colour)


def _is_vertical(x: Floats, y: Floats) -> bool:
    """Whether a line has only vertical strokes, as error bars and limits do."""
    drawn = np.isfinite(y[1:]) & np.isfinite(y[:-1])
    return bool(drawn.any() and not np.diff(x)[drawn].any())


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
    marked = _used(charts, "marks", "colour")
    lined = list(map(_opaque, _used(charts, "lines", "colour")))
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
    wide_lines = filter(_is_translucent, _used(charts, "lines", "colour"))
    if not (any(wide_lines) or _used(charts, "areas", "colour")):
        absent.add("band")
    swatches = [_swatch(kind, text) for kind, text in key.items() if kind not in absent]
    # A guide to an order is named here if its label found no room beside it.
    left_out = (text for chart in charts for text in chart.drawing.crowded_out)
    slopes = dict.fromkeys(text for text in left_out if text.startswith("slope"))
    return swatches + [_swatch("dotted", text) for text in slopes]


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
