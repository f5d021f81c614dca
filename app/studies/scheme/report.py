"""The workshop's verdict as text, and its charts."""

import textwrap
from collections.abc import Callable, Iterator
from functools import partial

from weakerror.engine.schemes.estimators import label_of
from weakerror.engine.specs.study import CurveKey
from weakerror.engine.studies.scheme import verdict
from weakerror.engine.studies.scheme.work import SchemeSnapshot

from ...components.plots.drawing import Chart
from ...components.report import TIME_AXIS, Report, Views, against_step
from ...components.terminal import cells_of, heading_of, sweep_table
from . import plots


def _tables(snapshot: SchemeSnapshot) -> Iterator[str]:
    spec, derivation = snapshot.spec, snapshot.derivation
    assert derivation
    values = "".join(f", {name} = {value:g}" for name, value in spec.scheme_values.items())
    lines = [f"{label_of(spec.step)}{values}"]
    if source := spec.studied_scheme.source:
        lines.append(f"Source: {source}")
    yield "\n".join([*lines, f"{verdict.forces(snapshot)}; {verdict.stability(snapshot)}."])

    how = "derived for any smooth force in one dimension" if derivation.derived else "measured"
    lines = []
    for long, kind in verdict.KINDS.items():
        order = verdict.order_of(snapshot, long)
        lines.append(f"{kind.capitalize()} order: {'not resolved' if order is None else order}")
    lines += [f"These are {how}.", verdict.dimensions(snapshot)]
    if derivation.b0 and derivation.startup:
        startup = (
            f"the mean of {derivation.startup} at the start" if derivation.startup.terms else "none"
        )
        lines += [f"B0 = {derivation.b0}", f"Start-up term: {startup}"]
    yield "\n".join(lines)

    sentences = [
        derivation.reason,
        *(verdict.confirmation(snapshot, long) for long in verdict.KINDS),
    ]
    sentences += [verdict.rises_in(scan, name) for name, scan in snapshot.scans.items()]
    yield textwrap.fill(" ".join(sentences), 100)
    yield heading_of(spec, "")
    for long in verdict.KINDS:
        cell = partial(_cell, snapshot, long)
        yield sweep_table(plots.error_axis(snapshot, long), spec, cell)


def _cell(snapshot: SchemeSnapshot, long: bool, key: CurveKey) -> str:
    solved = (snapshot.late if long else snapshot.early).get(key)
    return cells_of(solved.l2)[0] if solved else "-"


def _views(snapshot: SchemeSnapshot, measure: str) -> Views:
    def errors(long: bool) -> Chart:
        drawing = plots.draw_errors(snapshot, long)
        return against_step(drawing, snapshot.spec, plots.error_axis(snapshot, long))

    def parameter(name: str) -> Chart:
        return Chart(plots.draw_plateaus(snapshot, name), name, plots.PLATEAU_AXIS)

    charts: dict[str, Callable[[], Chart]] = {
        "error": partial(errors, True),
        "finite-time": partial(errors, False),
        "c0": lambda: Chart(plots.draw_coefficient(snapshot), TIME_AXIS, "|C₀|"),
    }
    if snapshot.scans:
        charts["parameter"] = partial(parameter, next(iter(snapshot.scans)))
    return Views(charts, {"solid": "exact"}, tuple(charts))


REPORT = Report(_tables, _views)
