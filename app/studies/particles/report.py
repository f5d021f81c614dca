"""A finished run of the box, as tables and charts."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.studies.particles.points import ParticlePoint
from weakerror.engine.studies.particles.sweep import ParticleSweep
from weakerror.engine.studies.particles.work import ParticleSnapshot

from ...components.plots.drawing import Chart
from ...components.plots.style import SAMPLED_KEY
from ...components.report import Report, Views, against_step
from ...components.terminal import BOUNDED, cells_of, sweep_table
from . import plots


def _tables(snapshot: ParticleSnapshot) -> Iterator[str]:
    spec, sweep = snapshot.spec, snapshot.sweep
    assert sweep
    points = sweep.points
    amount, against = f"a time of {spec.horizon:g}", f"against LM at h = {spec.baseline:g}"
    if spec.coupled:
        amount = f"a time of {spec.end:g} in windows of {spec.window:g}"
        against = (
            "that builds up within a window, from equilibrium,\n"
            f"against LM at h/{spec.substeps} on the same noise"
        )
    yield (
        f"{spec.particles} particles, pair energy {spec.system.pair.formula}, box {spec.box:g}, "
        f"β = {spec.beta:.4g}, {spec.bins} bins\n{spec.replicas} replicas over {amount}, after an "
        f"equilibration of {spec.equilibration:g}, seed {spec.seed}. {BOUNDED}"
    )
    title = "Relative error of the configurational temperature, ± one standard error"
    yield sweep_table(title, spec, lambda key: _temperature(points[key]), sweep.temperature_sweep)
    title = f"L2 error of the radial histogram {against}; noise removed, with 95% intervals."
    if any(np.isfinite(sweep.resolving_horizon(point)) for point in points.values()):
        title += "\nT is roughly the horizon that would resolve a bound."
    yield sweep_table(title, spec, lambda key: _radial(sweep, points[key]), sweep.l2_sweep)
    if any(point.rejected for point in points.values()):
        kind = "Windows" if spec.coupled else "Replicas"
        title = f"{kind} that blew up, of {sweep.baseline.trials:,}"
        yield sweep_table(title, spec, lambda key: str(points[key].rejected))


def _temperature(point: ParticlePoint) -> str:
    if np.isfinite(error := point.temperature_error.value[0]):
        return f"{error:+.4f} ± {max(point.temperature_stderr, 1e-4):.4f}"
    return "-" if point.stable else "unstable"


def _radial(sweep: ParticleSweep, point: ParticlePoint) -> str:
    if not point.stable:
        return "unstable"
    horizon = sweep.resolving_horizon(point)
    remedy = f" (T ≈ {horizon:.0e})" if np.isfinite(horizon) else ""
    return cells_of(point.l2, sampled=True)[0] + remedy


def _views(snapshot: ParticleSnapshot, measure: str) -> Views:
    if measure != "l2":
        raise SpecError("measure", "the radial error is measured in L2 only.")
    spec, sweep = snapshot.spec, snapshot.sweep
    # Long runs blow up at the largest h. Windows seldom do, and show LM's error best there.
    h = max(spec.h) if spec.coupled else min(spec.h)
    label, heat = "L2 error of g(r)'s histogram", "|relative temperature error|"
    by_cost = "force evaluations per unit of time", label, True, plots.force_ticks(spec)
    radial = partial(Chart, xlabel="distance r", title=f"h = {h:g}")
    charts: dict[str, Callable[[], Chart]] = {
        "error": lambda: against_step(plots.draw_l2(spec, sweep, None), spec, label),
        "cost": lambda: Chart(plots.draw_cost(spec, sweep), *by_cost),
        "temperature": lambda: against_step(plots.draw_temperature(spec, sweep, None), spec, heat),
        "rdf": lambda: radial(plots.draw_rdf(spec, sweep, h), ylabel="g(r)"),
        "difference": lambda: radial(
            plots.draw_difference(spec, sweep, h), ylabel="baseline − scheme"
        ),
    }
    return Views(charts, SAMPLED_KEY, ("error", "temperature", "rdf", "difference"))


REPORT = Report(_tables, _views)
