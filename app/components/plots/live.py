"""Composes a plot in HoloViews, renders it once, and streams drawings into its data sources.

Sending each frame through a DynamicMap costs the server over ten times as much.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # Registers the backend.
import numpy as np
import panel as pn
from bokeh.events import Tap
from bokeh.models import (
    AllIndices,
    BoxZoomTool,
    CustomJS,
    CustomJSTicker,
    CustomJSTickFormatter,
    DataRange1d,
    HoverTool,
    NoOverlap,
    PanTool,
    ResetTool,
    SaveTool,
    UnionRenderers,
)

from ..text import static_file
from .copying import copier
from .drawing import COLUMNS, Chart, Column, Drawing, Table
from .film import MOVING_LAYERS, Film
from .style import INK, LABEL_STYLE

# HoloViews folds a constant column into the glyph, so the columns are bound after rendering.
_FILLED = {"fill_color": "colour", "fill_alpha": "alpha"}
_SHAPED = {"fill_alpha": "fill", "marker": "marker", "size": "size"}
_BINDINGS = {
    "cells": {"left": "x0", "right": "x1", "bottom": "y0", "top": "y1"} | _FILLED,
    "areas": _FILLED,
    "lines": {"line_color": "colour", "line_dash": "dash", "line_width": "width"},
    "marks": {"line_color": "colour", "fill_color": "colour"} | _SHAPED,
    "labels": {"text": "text", "text_align": "align", "text_color": "colour"},
}

# The pixels of a plot's height that lie outside its frame.
_AXIS_HEIGHT = 60
# The factors by which lines and markers grow for a projector.
_ENLARGEMENT = {"width": 2.0, "size": 1.5}

# Bokeh does not wholly repaint the outermost pixels, which would keep traces of earlier frames.
_EDGE_RULE = ":host { clip-path: inset(3px 0 0 3px); }"
# The cursor that static/film.js slides over a plot against τ, and the shading of later times.
_CURSOR_RULES = """
.stage { position: absolute; overflow: hidden; pointer-events: none; }
.stage div { height: 100%; border-left: 1.5px solid var(--we-quiet); will-change: transform; }
:host(.veiled) .stage div { background: color-mix(in srgb, var(--we-card) 55%, transparent); }
:host(.veiled) .playing div { background: color-mix(in srgb, var(--we-card) 90%, transparent); }
"""
# For static/drag.js.
_DRAG_RULES = """
.pulled { position: absolute; inset: 0; width: 100%; height: 100%; pointer-events: none; }
.pulled polyline { fill: none; stroke: var(--we-accent); stroke-width: 2; stroke-dasharray: 5 4; }
"""


def _layers(cells: bool) -> list[str]:
    return [layer for layer in COLUMNS if cells or layer != "cells"]


def _compose(cells: bool, **options: object) -> hv.Overlay:
    """One element per layer. Each holds a stand-in, as an empty log plot stays blank for good."""
    corner = {"x": [1.0, 2.0, 2.0], "y": [1.0, 1.0, 2.0]}
    bokeh = {"backend": "bokeh", "apply_ranges": False}
    elements = [
        hv.Polygons([corner]).opts(line_alpha=0, **bokeh),
        hv.Path([corner]).opts(**bokeh),
        hv.Points(corner).opts(**bokeh),
        hv.Labels([(1.0, 1.0, "")]).opts(**LABEL_STYLE, **bokeh),
        hv.Points(corner).opts(alpha=0, **bokeh),
    ]
    if cells:
        elements.insert(0, hv.Rectangles([(1, 1, 2, 2)]).opts(line_alpha=0, **bokeh))
    options.setdefault("show_grid", True)
    return hv.Overlay(elements).opts(
        responsive=True, show_legend=False, default_tools=[], **bokeh, **options
    )


@cache
def _blueprint(cells: bool, **options: object) -> Callable[[], Any]:
    """Return a function that copies a rendered figure, which is far quicker than rendering."""
    figure = hv.render(_compose(cells, height=1, **options), backend="bokeh")
    renderers = dict(zip(_layers(cells), figure.renderers, strict=True))
    policy, view_filter = UnionRenderers(), AllIndices()
    for layer, renderer in renderers.items():
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        renderer.glyph.update(**{k: {"field": v} for k, v in _BINDINGS.get(layer, {}).items()})
        # Every model costs time for every visitor, so those that hold no state are shared.
        renderer.data_source.selection_policy, renderer.view.filter = policy, view_filter

    renderers["labels"].glyph.text_font = {"value": "Helvetica, Arial, sans-serif"}

    # These ranges follow the frame alone, and stop following once the user zooms.
    following = {"renderers": [renderers["frame"]], "range_padding": 0}
    figure.update(
        title=None,
        x_range=DataRange1d(**following),
        y_range=DataRange1d(**following),
        output_backend="canvas",
        min_border_left=72,
        min_border_top=14,
        outline_line_color=None,
        stylesheets=[_EDGE_RULE + _CURSOR_RULES + _DRAG_RULES],
    )
    for axis in figure.axis:
        axis.update(
            axis_label_text_font_style="normal", axis_label_standoff=2, minor_tick_line_color=None
        )
    figure.xaxis.major_label_policy = NoOverlap(min_distance=4)
    for name, axes, grids in (("x", figure.xaxis, figure.xgrid), ("y", figure.yaxis, figure.ygrid)):
        logarithmic = bool(options.get(f"log{name}"))
        if logarithmic and f"{name}ticks" not in options:
            axes.ticker = CustomJSTicker(
                major_code=static_file("log-ticks.js"), minor_code="return []"
            )
        axes.formatter = CustomJSTickFormatter(
            args={"logarithmic": logarithmic}, code=static_file("tick-text.js")
        )
        grids.ticker = axes[0].ticker if axes else None
    figure.grid.visible = options.get("show_grid", True)
    tools = [HoverTool(renderers=[renderers["marks"]], tooltips="@note", visible=False)]
    if figure.toolbar_location:
        tools += [BoxZoomTool(), PanTool(), ResetTool(), SaveTool()]
        figure.js_on_change("tags", CustomJS(code="cb_obj.reset.emit()"))
    # No gesture is active at first, so that a finger on the plot scrolls the page.
    figure.toolbar.update(tools=tools, active_drag=None, active_scroll=None, logo=None)
    return copier(figure)


class LivePlot:
    def __init__(
        self,
        name: str,
        height: int,
        large: bool = False,
        cells: bool = False,
        roles: Sequence[str] = (),
        **options: object,
    ) -> None:
        """`options` are HoloViews' plot options, such as `logy`. A large plot fills the screen.

        Of the `roles`, "half" fills half of it, "timed" gets the film's cursor along x,
        "veiled" hides what the film has not reached, and any other is for static/drag.js.
        """
        # Plots that differ only in their size and words share a blueprint.
        form = {option: v for option, v in sorted(options.items()) if not option.endswith("label")}
        self.name, self._figure = name, _blueprint(cells, **form)()
        self._again = partial(LivePlot, name, height, large, cells, roles, **options)
        classes = ["large", *roles] if large else [*roles]
        self._figure.update(name=name, height=height, css_classes=classes)
        self._figure.styles = {"--plot-height": f"{height}px"}
        self._labels = ["", ""]
        self._label_with: Callable[[str], str] = str
        self.label_x(str(options.get("xlabel", "x")))
        self.label_y(str(options.get("ylabel", "y")))
        self._renderers = dict(zip(_layers(cells), self._figure.renderers, strict=True))
        for layer, renderer in self._renderers.items():
            renderer.name = f"{name}-{layer}"
        self._shown: dict[str, Table] = {}
        self._options, self._enlarged, self._blank = options, False, False
        self.show(Drawing())
        self.flush()
        self.pane = pn.pane.Bokeh(self._figure, sizing_mode="stretch_width", margin=0)

    @property
    def has_data(self) -> bool:
        """Guides and cursors are grey, and do not count."""
        drawing = self._drawing
        drawn = [*drawing.rows("lines"), *drawing.rows("marks")]
        coloured = any(colour != INK and np.isfinite(y).any() for _, y, colour, *_ in drawn)
        return coloured or isinstance(drawing, Film)

    @property
    def moves(self) -> bool:
        return isinstance(self._drawing, Film) and self._drawing.moves

    def show(self, drawing: Drawing) -> None:
        """Replace the drawing. It is sent to the browser at the next `flush`."""
        drawing.place_labels("logx" in self._options, self._figure.height - _AXIS_HEIGHT)
        self._drawing = drawing

    def flush(self, enlarged: bool = False) -> bool:
        """Send the layers that differ from what is on screen, and say whether any did."""
        if enlarged != self._enlarged:
            self._enlarged, self._shown = enlarged, {}
            self._renderers["labels"].glyph.text_font_size = f"{20 if enlarged else 13}px"
        if self._drawing.blank != self._blank:
            self._blank = self._drawing.blank
            for axis in self._figure.axis:
                axis.major_label_text_alpha = axis.major_tick_line_alpha = int(not self._blank)
        sent = False
        for layer, renderer in self._renderers.items():
            table = self._drawing.tables[layer]
            if isinstance(self._drawing, Film) and layer in MOVING_LAYERS:
                tags = [self._drawing.layer_json(layer, _ENLARGEMENT if enlarged else {})]
                sent |= tags != renderer.data_source.tags
                renderer.data_source.tags = tags
            elif not _same(table, self._shown.get(layer)):
                self._shown[layer], sent = table, True
                renderer.data_source.data = _for_bokeh(layer, table, enlarged)
        return sent

    def chart(self, time: float = 0.0) -> Chart:
        """The drawing with its axes, for print. A film gives its frame at `time`."""
        drawing = self._drawing.still(time) if isinstance(self._drawing, Film) else self._drawing
        (across,), (up,), options = self._figure.xaxis, self._figure.yaxis, self._options
        ticks = across.ticker.ticks if "xticks" in options else ()
        xlabel = across.axis_label if "xlabel" in options or across.visible else ""
        scaled = not isinstance(options.get("yticks"), tuple)
        return Chart(drawing, xlabel or "", up.axis_label, "logx" in options, ticks, y_ticks=scaled)

    def copy(self) -> object:
        """A figure that shows the same, and belongs to no document."""
        twin, (across,), (up,) = self._again(), self._figure.xaxis, self._figure.yaxis
        twin.label_x(across.axis_label)
        twin.label_y(up.axis_label)
        if "xticks" in self._options:
            twin.tick_x(list(across.ticker.ticks))
        twin.show(self._drawing)
        twin.flush()
        twin._figure.sizing_mode = "stretch_width"
        return twin._figure

    def contents(self) -> dict[str, object]:
        """What was last flushed, for static/show-plot.js to put on a copy of this plot."""
        sources = {each.name: each.data_source for each in self._renderers.values()}
        axes = [*self._figure.xaxis, *self._figure.yaxis]
        shown = "axis_label", "major_label_text_alpha", "major_tick_line_alpha"
        return {
            "layers": {name: s.tags[0] if s.tags else dict(s.data) for name, s in sources.items()},
            "axes": [{name: getattr(axis, name) for name in shown} for axis in axes],
            "ticks": list(axes[0].ticker.ticks) if "xticks" in self._options else None,
        }

    def on_click(self, action: Callable[[float, float], None]) -> None:
        """`action` gets the place of a click inside the frame."""

        def clicked(event: Tap) -> None:
            (left, right), (bottom, top) = self._drawing.x, self._drawing.y
            if left <= event.x <= right and bottom <= event.y <= top:
                action(event.x, event.y)

        self._figure.on_event(Tap, clicked)

    def label_x(self, text: str) -> None:
        self._labels[0], self._figure.xaxis.axis_label = text, self._label_with(text)

    def label_y(self, text: str) -> None:
        self._labels[1], self._figure.yaxis.axis_label = text, self._label_with(text)

    def use_units(self, label_with: Callable[[str], str]) -> None:
        """`label_with` adds its unit to an axis's label."""
        self._label_with = label_with
        self.label_x(self._labels[0])
        self.label_y(self._labels[1])

    def tick_x(self, values: list[float]) -> None:
        """Move the ticks of a plot that was given `xticks`."""
        self._figure.xaxis[0].ticker.ticks = values

    def forget_zoom(self) -> None:
        self._figure.tags = [] if self._figure.tags else ["reset"]


def contents_of(name: str, drawing: Drawing, enlarged: bool) -> dict[str, object]:
    """A drawing in the form of `LivePlot.contents`, without the axes."""
    tables = drawing.tables.items()
    return {"layers": {f"{name}-{n}": _for_bokeh(n, table, enlarged) for n, table in tables}}


def _for_bokeh(layer: str, table: Table, enlarged: bool) -> Table:
    if enlarged:
        grown = {name: factor for name, factor in _ENLARGEMENT.items() if name in table}
        table = table | {name: [factor * v for v in table[name]] for name, factor in grown.items()}
    if layer != "areas":
        return dict(table)
    # HoloViews draws polygons with a glyph that allows several parts, each with holes.
    return table | {axis: [[[ring]] for ring in table[axis]] for axis in ("xs", "ys")}


def _same(table: Table, other: Table | None) -> bool:
    def same_column(new: Column, old: Column) -> bool:
        if new and isinstance(new[0], np.ndarray):
            return [part.tobytes() for part in new] == [part.tobytes() for part in old]
        return new == old

    return other is not None and all(same_column(table[name], other[name]) for name in table)
