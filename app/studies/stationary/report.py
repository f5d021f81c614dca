"""A finished long-time run, as tables and charts."""

from collections.abc import Iterator
from functools import partial

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.studies.stationary.points import OBSERVABLE, Point, SampledPoint, sweep_of
from weakerror.engine.studies.stationary.spec import LongSpec
from weakerror.engine.studies.stationary.work import StationarySnapshot

from ...components.plots.drawing import Chart
from ...components.plots.style import INTERVAL_KEY, SAMPLED_KEY
from ...components.report import Report, Views, against_step
from ...components.terminal import cells_of, heading_of, sweep_table
from ...components.wording import MEASURES
from . import plots

_COST_TARGET = 1e-3


def heading(spec: LongSpec) -> str:
    return heading_of(spec, f"{spec.replicas} replicas over a time of {spec.horizon:g}")


def cell_of(point: Point, error: Estimate, of_histogram: bool = True) -> str:
    """One of a point's errors as a table shows it, or the reason that it has none."""
    if not point.stable:
        return "unstable"
    if isinstance(point, SampledPoint):
        return cells_of(error, sampled=True)[0] if point.mixed else "not mixed"
    return "exact" if point.proven_exact and of_histogram else cells_of(error)[0]


def _tables(snapshot: StationarySnapshot) -> Iterator[str]:
    spec, points = snapshot.spec, snapshot.points
    yield heading(spec)
    for measure, name in MEASURES.items():
        sweep = partial(sweep_of, points.values(), measure=measure)
        cells = {key: cell_of(point, point.error(measure)) for key, point in points.items()}
        title = f"{name} error of the long-time histogram"
        yield sweep_table(title, spec, cells.__getitem__, sweep)
    if spec.observable:
        sweep = partial(sweep_of, points.values(), measure=OBSERVABLE)
        cells = {
            key: cell_of(point, point.observable_error, False) for key, point in points.items()
        }
        mean = snapshot.gibbs.mean.value[0]
        title = f"Error in the long-time mean of {spec.observable}, {mean:.8g}: exact minus scheme"
        yield sweep_table(title, spec, cells.__getitem__, sweep)


def _views(snapshot: StationarySnapshot, measure: str) -> Views:
    spec, label = snapshot.spec, f"{MEASURES[measure]} error"
    axes = "force evaluations", "L2 error of one run"
    cost_key = {"solid": "at the sweep's best h", "dotted": "allowing a smaller h"}
    if snapshot.sampled:
        cost_key |= INTERVAL_KEY
    charts = {
        "error": lambda: against_step(plots.draw_errors(snapshot, measure, None), spec, label),
        "cost": lambda: Chart(
            plots.draw_cost(snapshot, _COST_TARGET, False), *axes, log_x=True, key=cost_key
        ),
    }
    if not snapshot.exact:
        del charts["cost"]
    if spec.observable:
        mean = partial(plots.draw_errors, snapshot, OBSERVABLE, None)
        charts["observable"] = lambda: against_step(mean(), spec, plots.MEAN_ERROR)
    key = ({"solid": "exact"} if snapshot.exact else {}) | (SAMPLED_KEY if snapshot.sampled else {})
    return Views(charts, key, ("error", "observable") if spec.observable else ("error",))


REPORT = Report(_tables, _views)
