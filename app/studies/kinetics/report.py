"""A finished run of the study of kinetics, as tables and charts."""

from collections.abc import Iterator
from functools import partial

from weakerror.engine.model import physical
from weakerror.engine.studies.kinetics.points import Point, sweep_of
from weakerror.engine.studies.kinetics.sde import DIFFUSION, PASSAGE, RATE, VELOCITY
from weakerror.engine.studies.kinetics.work import KineticsSnapshot
from weakerror.engine.study import CurveKey

from ...components.dynamics import unit_of
from ...components.plots.drawing import Chart
from ...components.plots.style import SAMPLED_KEY
from ...components.report import Report, Views, against_step
from ...components.terminal import cells_of, heading_of, sweep_table
from . import plots

DIMENSIONS = {
    PASSAGE: physical.TIME,
    RATE: physical.RATE,
    DIFFUSION: physical.DIFFUSIVITY,
    VELOCITY: physical.VELOCITY,
}


def _cell(snapshot: KineticsSnapshot, quantity: str, relative: bool, key: CurveKey) -> str:
    points = snapshot.points_for(quantity)
    point = points.get(key) or Point(*key, snapshot.exact, {})
    estimate, sampled = (
        point.error(quantity) if relative else point.value(quantity),
        points is not snapshot.solved_points,
    )
    if estimate.high[0] == float("inf") and sampled:
        return f"> {estimate.low[0]:.2e}"
    cell = cells_of(estimate, sampled)[0]
    return "unstable" if cell == "-" and not snapshot.solved_points[key].stable else cell


def _tables(snapshot: KineticsSnapshot) -> Iterator[str]:
    spec = snapshot.spec
    amounts = [f"{spec.paths:,} passages"] * bool(spec.inside)
    amounts += [f"{spec.replicas} replicas over {spec.horizon:g}"] * bool(
        spec.problem.periodic_domain
    )
    yield heading_of(spec, " and ".join(amounts), histogram=False)
    for quantity in (each for each in plots.NAMES if each in snapshot.exact):
        name, exact = plots.NAMES[quantity], snapshot.exact[quantity].value[0]
        if quantity == PASSAGE:
            name += (
                f" to {' or '.join(f'{end:g}' for end in spec.target)} (crossing: {spec.crossing})"
            )
        title = f"{name}. The SDE's is {exact:.7g}{unit_of(spec, DIMENSIONS[quantity])}"
        if quantity in plots.measurable(snapshot):
            sweep = partial(sweep_of, snapshot.points_for(quantity).values(), quantity=quantity)
            cell = partial(_cell, snapshot, quantity, True)
            yield sweep_table(f"{title}; each scheme's over that, less one:", spec, cell, sweep)
        elif any(p.value(quantity).excludes_zero[0] for p in snapshot.solved_points.values()):
            cell = partial(_cell, snapshot, quantity, False)
            yield sweep_table(f"{title}; each scheme's own:", spec, cell)


def _views(snapshot: KineticsSnapshot, measure: str) -> Views:
    def chart(quantity: str) -> Chart:
        label = f"relative error in the {plots.NAMES[quantity].lower()}"
        return against_step(plots.draw_errors(snapshot, quantity), snapshot.spec, label)

    charts = {quantity: partial(chart, quantity) for quantity in plots.measurable(snapshot)}
    key = {"solid": "exact"} | (SAMPLED_KEY if snapshot.sampled_points else {})
    return Views({"error": next(iter(charts.values())), **charts}, key, tuple(charts))


REPORT = Report(_tables, _views)
