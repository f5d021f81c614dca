"""A finished study of C0, as tables and a chart."""

from collections.abc import Iterator
from functools import partial

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.model.physical import RATE, TIME
from weakerror.engine.studies.coefficient.work import CoefficientSnapshot
from weakerror.engine.studies.transient.theory import decay_rate, decays_visibly

from ...components.dynamics import unit_of, with_unit
from ...components.plots.drawing import Chart
from ...components.report import TIME_AXIS, Report, Views
from ...components.terminal import cells_of, heading_of
from ..transient import plots
from ..transient.report import key_of, paths_of, time_table


def _tables(snapshot: CoefficientSnapshot) -> Iterator[str]:
    spec, gap = snapshot.spec, snapshot.gap
    assert gap
    yield heading_of(spec, paths_of(snapshot))
    for each in snapshot.compared:
        theory, curve = each.theory, each.curve
        terms = {"C0": theory.c0, "integral": theory.integral_term, "start-up": theory.startup_term}
        columns = {name: cells_of(Estimate.around(v, theory.accuracy)) for name, v in terms.items()}
        columns["error/h"] = cells_of(each.error_over_h, bool(snapshot.sampled))
        if c0_sampled := each.c0_sampled:
            columns["sampled C0"] = cells_of(c0_sampled, sampled=True)
        step = f"{curve.h:g}{unit_of(spec, TIME)}"
        title = f"{spec.label(curve.scheme)}, h = {step}, φ = {spec.observable}"
        rate = decay_rate(theory)
        footer = "" if rate is None else _trend(rate, theory.times[-1])
        yield time_table(title, spec, theory.times, columns) + footer
    size = f"{gap.value:.6g}" if gap.resolved else f"below {gap.bound:.0e}"
    yield f"{with_unit('Spectral gap', spec, RATE)}: {size}"


def _trend(rate: float, last: float) -> str:
    """The fit is to the latest times asked for, which may be too early for the final rate."""
    if not decays_visibly(rate, last):
        return f"\nC0 is not decaying by τ = {last:g}."
    return f"\nApproaching τ = {last:g}, C0 decays at a fitted rate of {rate:.3g}."


def _views(snapshot: CoefficientSnapshot, measure: str) -> Views:
    def chart(errors: bool) -> Chart:
        drawing = plots.draw_coefficient(snapshot, terms=False, errors=errors)
        label = "|C₀| and |error/h|" if errors else "|C₀|"
        return Chart(drawing, TIME_AXIS, label, title=f"h = {snapshot.h:g}")

    charts = {"error": partial(chart, True), "c0": partial(chart, False)}
    key = {"solid": "exact", "dotted": "spectral gap"} | key_of(snapshot)
    return Views(charts, key, ("error", "c0") if snapshot.sampled_halves else ("error",))


REPORT = Report(_tables, _views)
