"""A finished finite-time run, as tables and charts."""

from collections.abc import Iterator

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.physical import TIME
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.studies.transient.spec import TransientSpec
from weakerror.engine.studies.transient.work import TransientSnapshot

from ...components.dynamics import unit_of, with_unit
from ...components.plots.drawing import Chart
from ...components.plots.style import SAMPLED_KEY
from ...components.report import TIME_AXIS, Report, Views, against_step
from ...components.terminal import aligned_table, cells_of, heading_of
from ...components.wording import MEASURES
from . import plots

_MOST_ROWS = 20


def time_table(
    title: str, spec: TransientSpec, times: Floats, columns: dict[str, list[str]]
) -> str:
    stride = 1 if spec.times else -(-times.size // _MOST_ROWS)
    shown = [*range(stride - 1, times.size - 1, stride), times.size - 1]
    if stride > 1:
        title += f" ({len(shown)} of {times.size} times; --json gives all)"
    rows = [[with_unit("τ", spec, TIME), *columns]]
    rows += [[f"{times[i]:.10g}", *(cells[i] for cells in columns.values())] for i in shown]
    return aligned_table(title, rows)


def key_of(snapshot: TransientSnapshot) -> dict[str, str]:
    lines = {"solid": "exact", "dashed": "first-order theory"} if snapshot.exact else {}
    return lines | (SAMPLED_KEY if snapshot.sampled else {})


def paths_of(snapshot: TransientSnapshot) -> str:
    """The number of paths, in words. It can vary with h, since only whole batches are run."""
    counts = sorted({curve.tally.paths for curve in snapshot.sampled.values()}) or [
        snapshot.spec.paths
    ]
    span = f"{counts[0]:,}" + (f" to {counts[-1]:,}" if counts[1:] else "")
    return f"{span} quasi-random paths" if snapshot.spec.method == "quasi" else f"{span} paths"


def _tables(snapshot: TransientSnapshot) -> Iterator[str]:
    spec, sampled = snapshot.spec, bool(snapshot.sampled)
    yield heading_of(spec, paths_of(snapshot))
    for h in spec.h:
        columns = {
            spec.label(c.scheme): cells_of(c.l2, sampled) for c in snapshot.curves if c.h == h
        }
        yield time_table(
            f"L2 error of the histogram, h = {h:g}{unit_of(spec, TIME)}",
            spec,
            snapshot.laws[h].times,
            columns,
        )


def _views(snapshot: TransientSnapshot, measure: str) -> Views:
    spec, label = snapshot.spec, f"{MEASURES[measure]} error"
    study, title = snapshot.orders, f"h = {snapshot.h:g}{unit_of(spec, TIME)}"
    comparable = len(spec.h) > 1 and study.times.size > 0
    error = Chart(plots.draw_against_time(snapshot, measure), TIME_AXIS, label, title=title)

    def order() -> Chart:
        if not comparable:
            raise SpecError(
                "view", "an order needs two or more step sizes that reach a common time."
            )
        drawing = plots.draw_against_h(snapshot, study, measure, study.times[-1])
        return against_step(drawing, spec, label, f"τ = {study.times[-1]:g}")

    charts = {"error": lambda: error} | ({"order": order} if snapshot.exact else {})
    return Views(charts, key_of(snapshot), ("error", "order") if comparable else ("error",))


REPORT = Report(_tables, _views)
