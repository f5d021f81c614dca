"""A finished run of the study of kinetics, as tables and charts."""

from collections.abc import Iterator
from functools import partial

from weakerror.engine.model import physical
from weakerror.engine.model.physical import DIFFUSIVITY, LENGTH, TIME
from weakerror.engine.specs.study import CurveKey
from weakerror.engine.studies.kinetics.points import Point, sweep_of
from weakerror.engine.studies.kinetics.sde import DIFFUSION, PASSAGE, RATE, UPPER, VELOCITY
from weakerror.engine.studies.kinetics.work import KineticsSnapshot

from ...components.dynamics import unit_of
from ...components.plots.drawing import Chart
from ...components.plots.style import SAMPLED_KEY
from ...components.report import Report, Views, against_step
from ...components.terminal import cells_of, heading_of, sweep_table
from . import plots

_DIMENSIONS = {
    PASSAGE: TIME,
    RATE: physical.RATE,
    DIFFUSION: DIFFUSIVITY,
    VELOCITY: physical.VELOCITY,
}


def true_value(snapshot: KineticsSnapshot, quantity: str, digits: int) -> str:
    unit = unit_of(snapshot.spec, _DIMENSIONS[quantity]) if quantity in _DIMENSIONS else ""
    return f"{snapshot.exact[quantity].value[0]:.{digits}g}{unit}"


def _cell(snapshot: KineticsSnapshot, quantity: str, relative: bool, key: CurveKey) -> str:
    points = snapshot.points_for(quantity)
    point = points.get(key) or Point(*key, snapshot.exact, {})
    estimate = point.error(quantity) if relative else point.value(quantity)
    if estimate.high[0] == float("inf") and points is snapshot.sampled_points:
        return f"> {estimate.low[0]:.2e}"
    cell = cells_of(estimate, points is snapshot.sampled_points)[0]
    return "unstable" if cell == "-" and not snapshot.solved_points[key].stable else cell


def _tables(snapshot: KineticsSnapshot) -> Iterator[str]:
    spec = snapshot.spec
    amounts = [f"{spec.paths:,} passages"] if spec.inside else []
    if spec.problem.periodic_domain and not spec.why_no_winding:
        amounts.append(f"{spec.replicas} replicas over {spec.horizon:g}{unit_of(spec, TIME)}")
    yield heading_of(spec, " and ".join(amounts), histogram=False)
    targets = " or ".join(f"{end:g}" for end in spec.target) + unit_of(spec, LENGTH)
    for quantity in (each for each in plots.NAMES if each in snapshot.exact):
        place = f" to {targets} (crossing: {spec.crossing})" if quantity == PASSAGE else ""
        title = f"{plots.NAMES[quantity]}{place}. The SDE's is {true_value(snapshot, quantity, 7)}"
        relative = quantity in snapshot.measurable
        nonzero = any(p.value(quantity).excludes_zero[0] for p in snapshot.solved_points.values())
        if quantity == UPPER or (nonzero and not relative):
            cell = partial(_cell, snapshot, quantity, False)
            yield sweep_table(f"{title}; each scheme's own:", spec, cell)
        if relative:
            sweep = partial(sweep_of, snapshot.points_for(quantity).values(), quantity=quantity)
            cell = partial(_cell, snapshot, quantity, True)
            yield sweep_table(f"{title}; each scheme's over that, less one:", spec, cell, sweep)


def _views(snapshot: KineticsSnapshot, measure: str) -> Views:
    def chart(quantity: str) -> Chart:
        label = f"relative error in the {plots.NAMES[quantity].lower()}"
        return against_step(plots.draw_errors(snapshot, quantity), snapshot.spec, label)

    charts = {quantity: partial(chart, quantity) for quantity in snapshot.measurable}
    key = {"solid": "exact"} | (SAMPLED_KEY if snapshot.sampled_points else {})
    return Views({"error": next(iter(charts.values())), **charts}, key, tuple(charts))


REPORT = Report(_tables, _views)
