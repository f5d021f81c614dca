"""Finished advice, as tables and charts."""

import math
from collections.abc import Iterator
from functools import partial

from weakerror.engine.schemes.estimators import label_of
from weakerror.engine.studies.advise.findings import BIAS, NOISE, RANGE, STABILITY, Advice
from weakerror.engine.studies.advise.result import advice_entries, mean_rows, times_of, verdict_of
from weakerror.engine.studies.advise.work import AdviceSnapshot

from ...components.plots.drawing import Chart
from ...components.report import Report, Views
from ...components.terminal import BOUNDED, aligned_table, cells_of
from . import plots

HEADINGS = ("scheme", "largest safe h", "forces per unit of time", "stability limit", "h is set by")
# A figure has room for this many observables.
_MOST_CHARTS = 4


def cells_for(advice: Advice) -> list[str]:
    """Under all the `HEADINGS` but the first."""
    limit = "none" if math.isinf(advice.stability_limit) else f"{advice.stability_limit:.3g}"
    if not advice.limited_by:
        return ["-", "-", limit, "-"]
    cause = {
        BIAS: f"the bias in {advice.observable}",
        NOISE: f"the noise in {advice.observable}",
        STABILITY: "stability",
        RANGE: "the largest h given",
    }[advice.limited_by]
    return [f"{advice.h:g}", f"{float(f'{advice.forces_per_time:.3g}'):g}", limit, cause]


def _tables(snapshot: AdviceSnapshot) -> Iterator[str]:
    spec, tolerance = snapshot.spec, snapshot.tolerance
    advice, size = snapshot.advice(tolerance), spec.system.size
    coordinates = "1 coordinate" if size == 1 else f"{size:,} coordinates"
    yield (
        f"{spec.system.name}: {coordinates}, β = {spec.beta:.4g}, "
        f"{spec.replicas} replicas over a time of {snapshot.time:.4g}{spec.time_unit}, "
        f"seed {spec.seed}."
    )
    result = snapshot.result()
    verdict = verdict_of(result)
    rows = [[label_of(name), *cells_for(each)] for name, each in advice.items()]
    yield aligned_table(f"{verdict[0].upper()}{verdict[1:]}.", [list(HEADINGS), *rows])
    title = "Means at h = 0" if result.mixed else "Means at h = 0, which may be wrong"
    headings = ["observable", "mean, with 95% margin", "effective samples"]
    yield aligned_table(title, [headings, *mean_rows(result)])
    yield times_of(result)
    yield f"Long-time bias, as exact minus scheme, with 95% intervals. {BOUNDED}"
    unstable = {(entry.scheme, entry.h) for entry in advice_entries(snapshot) if not entry.stable}
    for column, observable in enumerate(spec.system.names):
        cells = {}
        for name in spec.scheme:
            sweep = plots.sweep_of(snapshot, name, column)
            for h, cell in zip(sweep.step_sizes, cells_of(sweep.errors, True), strict=True):
                cells[name, h] = "unstable" if (name, h) in unstable else cell
        rows = [
            [f"{h:g}", *(cells.get((name, h), "") for name in spec.scheme)]
            for h in sorted({h for _, h in cells})
        ]
        title = f"{observable}, with a tolerance of {tolerance[column]:.2g}"
        yield aligned_table(title, [["h", *map(label_of, spec.scheme)], *rows])


def _views(snapshot: AdviceSnapshot, measure: str) -> Views:
    names, tolerance = snapshot.spec.system.names, snapshot.tolerance

    def chart(column: int) -> Chart:
        drawing = plots.draw_bias(snapshot, column, tolerance[column], snapshot.advice(tolerance))
        label = f"|bias| in {names[column]}"
        return Chart(drawing, "step size h", label, True, plots.ticks_of(drawing))

    charts = {name: partial(chart, column) for column, name in enumerate(names)}
    return Views({"error": partial(chart, 0)} | charts, plots.BIAS_KEY, (*names[:_MOST_CHARTS],))


REPORT = Report(_tables, _views)
