"""The sentences and the table of the kinetics page, computed from its data."""

import numpy as np

from weakerror.engine.model.physical import LENGTH, TIME
from weakerror.engine.studies.kinetics.points import Point, sweep_of
from weakerror.engine.studies.kinetics.sde import DIFFUSION, PASSAGE, RATE, VELOCITY
from weakerror.engine.studies.kinetics.work import KineticsSnapshot

from ...components.dynamics import unit_of
from ...components.text import H, equation, notes_of, paragraph, scheme_name, step_is, table, term
from .plots import NAMES, measurable
from .report import DIMENSIONS

_MEANINGS = {
    PASSAGE: "The mean time of the first step that ends at or past the target.",
    RATE: "The slowest rate at which the law forgets its start.",
    DIFFUSION: "Half the rate at which the variance of the displacement grows in the long run.",
    VELOCITY: "The mean displacement in a unit of time, in the long run.",
}
_CORRECTIONS = {
    "grid": "A scheme sees only the ends of its steps, so it misses this arrival. Such misses add "
    "a term in √h to the passage time.",
    "bridge": "The ends of the steps miss this arrival. The bridge test catches it by chance, as "
    "often as a true path would cross.",
    "shift": "The ends of the steps miss this arrival. Moving the target nearer makes up for such "
    "misses on average.",
}


def setting(shown: KineticsSnapshot) -> str:
    spec = shown.spec
    start = (
        f"{'around' if spec.start.sd else 'at'} x = {spec.start.mean:.4g}{unit_of(spec, LENGTH)}"
    )
    return f'<p class="quiet">{equation(spec)}. Walkers start {start}.</p>'


def race(shown: KineticsSnapshot) -> str:
    spec = shown.spec
    if PASSAGE not in shown.exact:
        return paragraph("There is no target. Type one to time a passage.")
    targets = " or ".join(f"{end:g}" for end in spec.target) + unit_of(spec, LENGTH)
    time = f"{shown.exact[PASSAGE].value[0]:.3g}{unit_of(spec, TIME)}"
    # On a circle it may be the hops between periods that are rare, and not this passage.
    rare = " Some crossings are too rare to sample here, so the curves are exact alone."
    rare *= spec.method == "exact"
    return paragraph(
        f"The true dynamics reaches x = {targets} after a time of {time}, on average.{rare}"
    )


def missed(shown: KineticsSnapshot) -> str:
    if not (shown.race and shown.race.close_up.size):
        return paragraph(
            "No path was found here that crosses a target and comes back within a step."
        )
    return paragraph(_CORRECTIONS[shown.spec.crossing])


def _largest_step(shown: KineticsSnapshot) -> list[Point]:
    """Each scheme's point at the largest h: solved, or else sampled."""
    keys = [(name, max(shown.spec.h)) for name in shown.spec.scheme]
    solved = [shown.solved_points[key] for key in keys if key in shown.solved_points]
    return [p if p.values else shown.sampled_points.get((p.scheme, p.h), p) for p in solved]


def verdict(shown: KineticsSnapshot, quantity: str) -> str:
    """Which scheme is nearest to the SDE and which is furthest, where their errors are resolved."""
    errors = {p.scheme: p.error(quantity)[0] for p in _largest_step(shown)}
    ranked = sorted(
        (n for n, e in errors.items() if np.isfinite(e.high)), key=lambda n: abs(errors[n].value)
    )
    if not ranked:
        return paragraph(f"No scheme has a {NAMES[quantity].lower()} at the largest {H} yet.")

    def off(name: str) -> str:
        error = errors[name]
        if not error.resolved:
            return f"{scheme_name(name)}'s is within {_percent(error.magnitude().high)}"
        side = ("short", "long") if quantity == PASSAGE else ("low", "high")
        size, way = _percent(abs(error.value)), side[bool(error.value > 0)]
        return f"{scheme_name(name)}'s is {size} too {way}"

    ends = ", and ".join(map(off, dict.fromkeys([ranked[0], ranked[-1]])))
    name = term(NAMES[quantity].lower(), _MEANINGS[quantity])
    return paragraph(f"The {name} at {step_is(shown.spec, max(shown.spec.h))}: {ends}.")


def _percent(share: float | np.ndarray) -> str:
    return f"{float(f'{100 * float(share):.2g}'):g}%"


def summary(shown: KineticsSnapshot) -> str:
    spec, points, rows = shown.spec, _largest_step(shown), []
    for quantity in measurable(shown):
        exact = f"{shown.exact[quantity].value[0]:.4g}{unit_of(spec, DIMENSIONS[quantity])}"
        cells = [term(NAMES[quantity], _MEANINGS[quantity]), exact]
        for point in points:
            error, slope = (
                point.error(quantity)[0],
                sweep_of(shown.solved_points.values(), point.scheme, quantity).slope,
            )
            size = "—" if np.isnan(error.value) else f"< {_percent(error.magnitude().high)}"
            size = (
                f"{'+' if error.value > 0 else '−'}{_percent(abs(error.value))}"
                if error.resolved
                else size
            )
            cells.append(size + (f" ({slope.value:.1f})" if slope and slope.margin < 0.2 else ""))
        rows.append(cells)
    headings = ["", "True", *(scheme_name(point.scheme) for point in points)]
    lead = paragraph(
        f"Each error at {step_is(spec, max(spec.h))}, with its fitted order in brackets."
    )
    return lead + table(headings, rows) + notes_of("quiet", shown.notes)
