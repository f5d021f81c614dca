"""The sentences and tables of the box's page, computed from its data."""

import math

import numpy as np

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.studies.particles.points import FEWEST_SURVIVORS, ParticlePoint
from weakerror.engine.studies.particles.sweep import ParticleSweep, ratio_of
from weakerror.engine.studies.particles.work import ParticleSnapshot

from ...components import wording
from ...components.text import H, paragraph, quiet, scheme_name, table, term
from ...components.wording import number

G = term(
    "g(r)",
    "The radial distribution function: the number of pairs at a distance r, over the number that "
    "an ideal gas would have.",
)
_WAITING = "The averages begin once the box has equilibrated."


def setting(shown: ParticleSnapshot) -> str:
    spec = shown.spec
    return quiet(
        f"{spec.particles} particles with the pair energy {spec.system.pair.formula}, in a",
        f"periodic cube of side {spec.box:g}, at {term('β')} = {spec.beta:.4g}.",
        f"Each point averages {spec.replicas} independent replicas of the box.",
    )


def headline(shown: ParticleSnapshot, h: float) -> str:
    points = [point for point in _measured(shown, h) if np.isfinite(point.l2.high[0])]
    if not (points and shown.sweep):
        return paragraph(_nothing_yet(shown))
    sizes = [f"{with_margin(p.l2[0])} for {scheme_name(p.scheme)}" for p in points]
    measure = f"the {term('L2')} error in the pair distances"
    return paragraph(f"At {H} = {h:.3g}, {measure} is {wording.series(sizes)}.")


def progress(shown: ParticleSnapshot) -> str:
    spec, box, sweep = shown.spec, shown.box, shown.sweep
    assert box
    time = sweep.time if sweep else 0
    if box.equilibrated < spec.equilibration:
        stage, done, whole = "Equilibrating", box.equilibrated, spec.equilibration
    elif spec.burn_in and time <= spec.burn_in:
        stage, done, whole = "Each scheme's burn-in", time, spec.burn_in
    else:
        stage, done, whole = "Averaging", time - spec.burn_in, spec.end - spec.burn_in
    text = f"{stage}: time {done:.4g}" + (f" of {whole:g}" if done <= whole else "")
    levels = [row[np.isfinite(row)] for row in box.energies if np.isfinite(row).any()]
    if stage == "Equilibrating" and levels:
        text += f", energy about {number(levels[-1].mean())} a particle"
    share = min(1, done / whole)
    return (
        f'<label style="display: block; font-variant-numeric: tabular-nums">{text}<progress '
        f'value="{share:.3f}" style="display: block; width: 100%; accent-color: var(--we-accent)">'
        "</progress></label>"
    )


def filmed(shown: ParticleSnapshot, point: ParticlePoint | None, asked: str) -> str:
    """The caption of the film of `point`, which is the baseline if scheme `asked` blew up."""
    scheme, h = (point.scheme, point.h) if point else ("lm", shown.spec.baseline)
    lost = f" {scheme_name(asked)} blew up here." if point and not point.baseline else ""
    shows = f"One replica, under {scheme_name(scheme)} at {H} = {h:.3g}.{lost}"
    return quiet(shows, "Drag it, or use the arrow keys.")


def distances(shown: ParticleSnapshot) -> str:
    """The caption that says against which reference the errors are measured."""
    spec = shown.spec
    if not spec.coupled:
        return quiet(f"Long runs, against one of {scheme_name('lm')} at {H} = {spec.baseline:g}.")
    return quiet(
        f"The error that builds up from equilibrium within a window of time {spec.window:g},",
        f"against {scheme_name('lm')} at {H}/{spec.substeps} on the same noise.",
    )


def temperature(shown: ParticleSnapshot, h: float) -> str:
    exact = f"It should be exactly 1/{term('β')} = {1 / shown.spec.beta:.3g}."
    points = [p for p in _measured(shown, h) if np.isfinite(p.temperature_error.value[0])]
    if not points:
        return paragraph(exact, _nothing_yet(shown))
    parts = [f"{scheme_name(point.scheme)} {_verdict(point)}" for point in points]
    return paragraph(f"At {H} = {h:.3g}, {wording.series(parts)}.", exact)


def temperature_table(shown: ParticleSnapshot, h: float) -> str:
    if not (sweep := shown.sweep):
        return ""
    rows = [
        [
            scheme_name(name),
            _cell(sweep.points[name, h], sweep.points[name, h].temperature_error[0]),
            wording.slope(sweep.temperature_sweep(name), True),
        ]
        for name in shown.spec.scheme
    ]
    return table([f"{H} = {h:.3g}", "Relative error (95%)", "Slope"], rows)


def radial(shown: ParticleSnapshot, h: float) -> str:
    points = [p for at in shown.spec.h for p in _measured(shown, at) if np.isfinite(p.l2.high[0])]
    if not (points and shown.sweep):
        return paragraph(_nothing_yet(shown))
    clear = sum(point.l2.excludes_zero[0] for point in points)
    counted = f"{clear} of the {len(points)} errors stand clear of the noise."
    if clear < len(points) and not shown.spec.coupled:
        counted += " Coupled windows resolve far smaller ones."
    return paragraph(_lead(shown.sweep, h), counted)


def radial_table(shown: ParticleSnapshot, h: float) -> str:
    if not (sweep := shown.sweep):
        return ""
    rows = []
    for point in (sweep.points[name, h] for name in shown.spec.scheme):
        cell, horizon = _cell(point, point.l2[0]), sweep.resolving_horizon(point)
        if np.isfinite(horizon):
            cell += f'<br><span class="quiet">needs a horizon near {number(horizon, 1)}</span>'
        slope = wording.slope(sweep.l2_sweep(point.scheme), True)
        lost = f"{point.rejected:,}&nbsp;of&nbsp;{point.trials:,}"
        rows.append([scheme_name(point.scheme), cell, slope, lost])
    lost = f"{'Windows' if shown.spec.coupled else 'Replicas'} lost"
    headings = [f"{term('L2')} error (95%)", "Slope", term(lost, "Those that blew up.")]
    return table([f"{H}&nbsp;=&nbsp;{h:.3g}", *headings], rows)


def with_margin(estimate: Estimate) -> str:
    """An estimate as (5.3 ± 0.6)×10⁻⁵, rounded outwards. An unresolved one is given as a bound."""
    value, low, high = float(estimate.value), float(estimate.low), float(estimate.high)
    if not estimate.resolved:
        return wording.interval(estimate)
    _, times, power = number(value, 9).partition("×")
    unit = 10.0 ** math.floor(math.log10(abs(value))) if times else 1
    # The margin has two digits if it begins with a 1 or a 2.
    places = max(0, -math.floor(math.log10((high - low) / 2 / unit / 3)))
    middle = round(value / unit, places)
    margin = math.ceil(max(high / unit - middle, middle - low / unit) * 10**places) / 10**places
    text = f"{middle:.{places}f}&nbsp;±&nbsp;{margin:.{places}f}".replace("-", "−")
    return f"({text})×{power}" if times else text


def _lead(sweep: ParticleSweep, h: float) -> str:
    """How far the best scheme is ahead of the next, once both are resolved."""
    points = [sweep.points[name, h] for name in sweep.spec.scheme]
    ranked = sorted((p for p in points if np.isfinite(p.l2.high[0])), key=lambda p: p.l2.high[0])
    if len(ranked) < 2 or not (ranked[0].l2.resolved[0] and ranked[1].l2.resolved[0]):
        return ""
    best, second = (point.scheme for point in ranked[:2])
    if (ratio := ratio_of(ranked[1].l2[0], ranked[0].l2[0])).low <= 1:
        return ""
    return (
        f"At {H} = {h:.3g}, {scheme_name(best)} is {number(float(ratio.low))} to "
        f"{number(float(ratio.high))} times nearer than {scheme_name(second)}."
    )


def _verdict(point: ParticlePoint) -> str:
    error = point.temperature_error[0]
    size = error.magnitude().scaled(100)
    if not error.excludes_zero:
        return f"is right to within {number(float(size.high))}%"
    return f"runs {with_margin(size)}% {'hot' if error.value > 0 else 'cold'}"


def _measured(shown: ParticleSnapshot, h: float) -> list[ParticlePoint]:
    points = shown.sweep.points.values() if shown.sweep else []
    return [point for point in points if point.h == h and point.measurable]


def _nothing_yet(shown: ParticleSnapshot) -> str:
    begun = shown.sweep and shown.sweep.baseline.measurements
    return "There is nothing to measure here; the notes below say why." if begun else _WAITING


def _cell(point: ParticlePoint, error: Estimate) -> str:
    if np.isfinite(error.high):
        return with_margin(error)
    if not point.stable:
        return "unstable"
    return "too few survive" if point.alive.sum() < FEWEST_SURVIVORS else "not measured"
