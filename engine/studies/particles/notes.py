"""What a reader must be told before trusting a result from the box, in plain sentences."""

import numpy as np

from ...analysis.estimate import Estimate
from ...analysis.replicated import replicated_mean
from ...model.arrays import Floats
from ...model.caveats import Caveat
from ..notes import listed
from .integrator import alive_in
from .points import FEWEST_SURVIVORS, CoupledPoint
from .spec import BASELINE_SCHEME
from .sweep import ParticleSweep

# About the width of g(r)'s first peak. Once a particle is further than this from its copy in the
# fine run, little of their noise cancels.
_DECOUPLED_DISTANCE = 0.15
# An error that changes by less than this share within a window has settled.
_SETTLED = 0.02
# The share of a scheme's error that the fine run's may be, without a note.
_NEGLIGIBLE = 0.05
# A 95% interval is widened by this factor before it is tested, so that noise seldom makes a note.
_WIDENING = 1.5


def all_notes(energies: Floats, sweep: ParticleSweep | None) -> list[str]:
    """All the notes. `energies` has the equilibration's batch means, with a column per replica."""
    if not sweep:
        return _equilibration(energies)
    own = _lost_windows(sweep) + _coupling(sweep) if sweep.spec.coupled else _lost_replicas(sweep)
    implicit = [each.name for each in sweep.spec.own_schemes if each.implicit]
    if any(point.rejected and point.scheme in implicit for point in sweep.points.values()):
        own.append("An implicit solve that fails is counted among the blow-ups.")
    return _equilibration(energies) + own + _missing_temperature(sweep) + sweep.spec.notes


def _equilibration(energies: Floats) -> list[str]:
    sound = energies[:, np.isfinite(energies[-1])]
    if sound.shape[1] < FEWEST_SURVIVORS:
        return []
    *_, third, fourth = (part.mean(axis=0) for part in np.split(sound, 4))
    fall = replicated_mean(third - fourth)
    if fall.value <= _WIDENING * (fall.high - fall.value):
        return []
    falling = Caveat(
        "The energy was still falling when the equilibration ended, so the averages are not yet "
        "those of the long run. Raise the equilibration."
    )
    return [falling]


def _lost_replicas(sweep: ParticleSweep) -> list[str]:
    base = sweep.baseline
    points = list(sweep.points.values())
    notes = []
    if base.rejected:
        notes.append(
            f"The baseline lost {base.rejected} of {sweep.spec.replicas} replicas to blow-ups, and "
            "no radial error uses those. Lower the baseline's step size, or raise β."
        )
    if unstable := [point for point in points if not point.stable]:
        notes.append(f"Unstable, as every replica blew up: {listed(unstable)}.")
    if thinned := [point for point in points if point.stable and point.rejected]:
        notes.append(
            f"{sum(point.rejected for point in thinned)} replicas blew up and are left out: "
            f"{listed(thinned)}. Each error is that of the survivors, if there are "
            f"{FEWEST_SURVIVORS} or more."
        )
    return notes


def _lost_starts(sweep: ParticleSweep) -> list[str]:
    groups = sweep.baseline.groups
    sound = np.concatenate([alive_in(group.origin) for group in groups])[: sweep.spec.replicas]
    if sound.all():
        return []
    return [
        f"The equilibration lost {(~sound).sum()} of {sound.size} replicas to blow-ups, and all "
        "their windows count as lost. Lower the baseline's step size, or raise β."
    ]


def _lost_windows(sweep: ParticleSweep) -> list[str]:
    points, notes = list(sweep.points.values()), _lost_starts(sweep)
    if not notes and (fine := [run for run in sweep.baselines if run.rejected]):
        fault = f"The fine run blew up too ({listed(fine)}), so it is no sound reference."
        notes.append(Caveat(f"{fault} Lower h, or raise the substeps."))
    if unstable := [point for point in points if not point.stable]:
        notes.append(f"Unstable, as every window blew up: {listed(unstable)}.")
    if thinned := [point for point in points if point.stable and point.rejected]:
        worst = max(thinned, key=lambda point: point.rejected)
        notes.append(
            f"Windows that blew up are left out: {listed(thinned)}. The most is {worst.rejected:,} "
            f"of {worst.trials:,}. Each error is that of the other windows, if they come from "
            f"{FEWEST_SURVIVORS} or more replicas. A long run there would not last."
        )
    return notes


def _coupling(sweep: ParticleSweep) -> list[str]:
    points = [point for point in sweep.points.values() if isinstance(point, CoupledPoint)]
    notes = []
    if sweep.spec.substeps == 1:
        notes.append(
            "With one substep, each radial error is only the distance from LM at the same h, and "
            "LM's own is zero. Raise the substeps to measure it."
        )
    elif close := [point for point in points if _near_the_fine_run(sweep, point)]:
        notes.append(
            f"The fine run's own error may be over {_NEGLIGIBLE:.0%} of these radial errors, and "
            f"is not allowed for: {listed(close)}. Raise the substeps."
        )
    if parted := [point for point in points if point.separation > _DECOUPLED_DISTANCE]:
        notes.append(
            f"A scheme parts from its fine run before the window ends: {listed(parted)}. Particles "
            f"end up to {max(point.separation for point in parted):.2g} from their twins, so less "
            "noise cancels. The intervals still hold; a shorter window narrows them."
        )
    if moving := [point for point in points if _still_changing(point.growth)]:
        most = max(abs(float(point.growth.value)) for point in moving)
        notes.append(
            f"The radial error was still changing within the window, by up to {most:.0%} between "
            f"its halves: {listed(moving)}. A long run's will differ; a longer window comes nearer."
        )
    return notes


def _near_the_fine_run(sweep: ParticleSweep, point: CoupledPoint) -> bool:
    """Whether the fine run's own error may be a notable share of this point's.

    That error is estimated as LM's at the same h, over the square of the substeps.
    """
    lm = sweep.points.get((BASELINE_SCHEME, point.h), point)
    fine = lm.l2.low[0] / sweep.spec.substeps**2
    return lm is not point and bool(fine > _NEGLIGIBLE * point.l2.high[0])


def _still_changing(growth: Estimate) -> bool:
    margin = _WIDENING * (growth.high - growth.value)
    return bool(np.abs(growth.value) > np.maximum(_SETTLED, margin))


def _missing_temperature(sweep: ParticleSweep) -> list[str]:
    base = sweep.baseline
    if base.measurable and np.isnan(base.temperature_error.value[0]):
        return ["The particles have felt too little force to give a configurational temperature."]
    return []
