"""The dashboard's plots of a finished result. This is the engine's plotting backend."""

from typing import Any

import holoviews as hv
import numpy as np

from weakerror.engine.model.reading.fields import read_name
from weakerror.engine.results.result import Entry, Result
from weakerror.engine.running.work import Snapshot

from .components.plots.drawing import Drawing
from .components.plots.figure import figure_of
from .components.plots.style import LABEL_STYLE, look
from .components.wording import MEASURES
from .figure_files import check_figure, write_figure
from .studies.catalogue import report_of

__all__ = ["check_figure", "plot", "write_figure"]


def plot(
    result: Result[Entry], view: str = "error", *, measure: str = "l2", backend: str = "bokeh"
) -> Any:
    """Draw one of the dashboard's plots of a result: exact lines, and any samples as markers.

    It solves nothing. ``result.plot(...)`` is the same.

    Parameters
    ----------
    result : Result
        What a study returned.
    view : str, optional
        Which plot to draw. Every result has "error", and its docstring lists its others.
    measure : {"l2", "kl"}, optional
        The distance between histograms: the L2 norm, or the Kullback-Leibler divergence.
    backend : {"bokeh", "matplotlib"}, optional
        Whether the plot is interactive, or for print.

    Returns
    -------
    holoviews.Overlay or matplotlib.figure.Figure
        A notebook shows either.

    Examples
    --------
    >>> from weakerror import stationary
    >>> from weakerror.app import plot
    >>> figure = plot(stationary(h=[0.1, 0.2, 0.4]), backend="matplotlib")
    >>> figure.axes[0].get_xlabel()
    'step size h'
    """
    snapshot = result._snapshot
    assert isinstance(snapshot, Snapshot)
    views = report_of(snapshot).views(snapshot, read_name("measure", measure, MEASURES))
    chart = views.chart(read_name("view", view, views.charts), snapshot.spec)
    if read_name("backend", backend, ("bokeh", "matplotlib")) == "matplotlib":
        return figure_of([chart], snapshot.spec.labels, chart.key or views.key)
    if "bokeh" not in hv.Store.loaded_backends() or not hv.extension._loaded:
        hv.extension("bokeh", logo=False)
    drawing = chart.drawing
    corner = [(drawing.x[0], drawing.y[0])]
    labels = snapshot.spec.labels.items()
    legend = [hv.Curve(corner, label=text).opts(color=look(name).colour) for name, text in labels]
    # Named axes keep two plots side by side from sharing a range that means different things.
    return (
        hv.Overlay([*_elements(drawing), *legend])
        .redim(x=chart.xlabel, y=chart.ylabel)
        .opts(
            xlim=tuple(map(float, drawing.x)),
            ylim=tuple(map(float, drawing.y)),
            xlabel=chart.xlabel,
            ylabel=chart.ylabel,
            logx=chart.log_x,
            logy=drawing.log_y,
            width=760,
            height=400,
            show_grid=True,
            legend_position="right",
        )
    )


def _elements(drawing: Drawing) -> list[hv.Element]:
    elements = [
        hv.Polygons([np.column_stack([x, y])]).opts(
            fill_color=colour, fill_alpha=alpha, line_alpha=0
        )
        for x, y, colour, alpha in drawing.rows("areas")
    ]
    elements += [
        hv.Curve((x, y)).opts(color=colour, line_dash=dash or "solid", line_width=width)
        for x, y, colour, dash, width in drawing.rows("lines")
        if np.isfinite(y).any()
    ]
    marks = drawing.tables["marks"]
    if marks["x"]:
        style = {"color": "colour", "fill_alpha": "fill", "marker": "marker", "size": "size"}
        points = hv.Points(marks, ["x", "y"], [*style.values(), "note"])
        elements.append(
            points.opts(tools=["hover"], hover_tooltips="@note", show_legend=False, **style)
        )
    return elements + [
        hv.Text(x, y, words, halign=align).opts(text_color=colour, **LABEL_STYLE)
        for x, y, words, align, colour in drawing.rows("labels")
    ]
