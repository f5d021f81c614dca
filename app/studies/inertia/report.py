"""A finished run of underdamped Langevin dynamics, as tables and charts."""

from collections.abc import Iterator
from functools import partial

from weakerror.engine.studies.inertia.points import TEMPERATURE, temperature_of
from weakerror.engine.studies.inertia.work import InertiaSnapshot
from weakerror.engine.studies.stationary.points import OBSERVABLE, Point

from ...components.plots.drawing import Chart
from ...components.plots.style import SAMPLED_KEY
from ...components.report import Report, Views, against_step
from ...components.terminal import aligned_table, sweep_table
from ..stationary.report import cell_of, heading
from . import phase, plots
from .looks import AXES, MEASURES, step_text

_PHASE_KEY = {"little": "too little mass", "much": "too much", "solid": "equal energy"}
_TITLES = AXES | {TEMPERATURE: "Error of the kinetic temperature, ⟨p²⟩β/m − 1"}


def _tables(snapshot: InertiaSnapshot) -> Iterator[str]:
    spec = snapshot.spec
    yield f"γ = {spec.gamma:g}, m = {spec.mass:g}, {heading(spec)}"
    titles = dict(_TITLES)
    if spec.observable:
        mean = snapshot.gibbs.mean.value[0]
        titles[OBSERVABLE] = (
            f"Error in the mean of {spec.observable}, {mean:.8g}: exact minus scheme"
        )
    for measure, title in titles.items():
        sweep = partial(snapshot.against_h, snapshot.points.values(), measure=measure)
        cells = {key: _cell(point, measure) for key, point in snapshot.points.items()}
        yield sweep_table(title, spec, cells.__getitem__, sweep)
    rows = [["", *spec.scheme]]
    for measure, name in MEASURES.items():
        sweeps = (
            snapshot.against_h(snapshot.exact.values(), word, measure) for word in spec.scheme
        )
        rows.append([name, *(step_text(sweep.largest_step(spec.target)[0]) for sweep in sweeps)])
    if len(spec.h) > 1:
        title = (
            f"Largest h for an error of {spec.target:g}, from the exact laws (≈ is extrapolated)"
        )
        yield aligned_table(title, rows)
    for measure, title in titles.items() if spec.gammas else ():
        rows = [["h", "γ", *spec.scheme]]
        for h in sorted(spec.h):
            for points in zip(
                *(snapshot.against_gamma(word, h) for word in spec.scheme), strict=True
            ):
                gamma = points[0].splitting.gamma
                rows.append([f"{h:.6g}", f"{gamma:.6g}", *(_cell(p, measure) for p in points)])
        yield aligned_table(f"{title}, exact, against γ", rows)


def _cell(point: Point, measure: str) -> str:
    if measure == OBSERVABLE:
        return cell_of(point, point.observable_error, of_histogram=False)
    return cell_of(point, temperature_of(point) if measure == TEMPERATURE else point.error(measure))


def _views(snapshot: InertiaSnapshot, measure: str) -> Views:
    spec = snapshot.spec
    middle = sorted(spec.h)[len(spec.h) // 2]

    def against_h(measure: str) -> Chart:
        return against_step(plots.draw_errors(snapshot, measure, None), spec, AXES[measure])

    def against_gamma(measure: str) -> Chart:
        drawing = plots.draw_frictions(snapshot, measure, middle, ())
        return Chart(drawing, "friction γ", AXES[measure], log_x=True, title=f"h = {middle:.3g}")

    def plane() -> Chart:
        drawing = phase.draw_plane(snapshot.exact[spec.scheme[0], middle])
        title = f"{spec.scheme[0]}, h = {middle:.3g}"
        return Chart(drawing, "position q", "momentum p", title=title, key=_PHASE_KEY)

    charts = {"error": partial(against_h, measure), "temperature": partial(against_h, TEMPERATURE)}
    if spec.gammas:
        charts["gamma"] = partial(against_gamma, measure)
        charts["gamma-temperature"] = partial(against_gamma, TEMPERATURE)
    key = {"solid": "exact", "band": "LM or Euler, with the step h²/2m"}
    key |= SAMPLED_KEY if snapshot.sampled else {}
    return Views({**charts, "phase": plane}, key, tuple(charts))


REPORT = Report(_tables, _views)
