"""What was derived and measured about a scheme, in plain sentences."""

import math

from ...analysis.fits import Obstacle
from ...model import timeline
from ...model.physical import TIME
from ...schemes.series.operators import written
from ..notes import listed, percent, unit_of, unsolved_notes
from ..transient.notes import rejection_notes, solver_notes
from .analysis import SchemeAnalysis
from .scan import Scan

# The names of the two orders, by whether the order is that of the long run.
KINDS = {False: "finite-time", True: "long-time"}
# A slope this near an order bears it out.
_AGREEMENT = 0.2
_NOTABLE_SHARE = 1e-9


def order_of(snapshot: SchemeAnalysis, long: bool) -> float | None:
    """The derived order, or else the measured slope, or None if there is neither.

    A slope that is near a multiple of a half is rounded to it.
    """
    assert snapshot.derivation
    if snapshot.derivation.derived:
        return (
            snapshot.derivation.long_time_order if long else snapshot.derivation.finite_time_order
        )
    if not (slope := snapshot.slope(snapshot.spec.studied_scheme.name, long)):
        return None
    near = max(0, round(2 * slope.value) / 2)
    order = float(near if abs(near - slope.value) < _AGREEMENT else round(slope.value, 1))
    return int(order) if order.is_integer() else order


def in_any_dimension(snapshot: SchemeAnalysis) -> bool | None:
    """Whether its orders on a line hold in the plane too. None if that is unknown."""
    planar = snapshot.planar_orders
    return planar == (order_of(snapshot, False), order_of(snapshot, True)) if planar else None


def dimensions(snapshot: SchemeAnalysis) -> str:
    if not snapshot.planar_orders:
        return "Whether they hold in more dimensions is not known."
    if in_any_dimension(snapshot):
        return "They hold in any dimension, as checked on a random potential in two."
    finite, long = snapshot.planar_orders
    return (
        f"They do not hold in more dimensions: in two, the finite-time order is {finite:g} and the "
        f"long-time order is {long:g}."
    )


def confirmation(snapshot: SchemeAnalysis, long: bool) -> str:
    """What the exact errors say of one order."""
    name, kind = snapshot.spec.studied_scheme.name, KINDS[long]
    slope = snapshot.slope(name, long)
    order = order_of(snapshot, long)
    if snapshot.order(name, long).obstacle is Obstacle.CURVED:
        return f"The {kind} errors do not follow a power law here, so they give no slope. Lower h."
    if not slope or order is None:
        errors = snapshot.sweep(name, long).errors
        if errors.high.size and errors.high.max() < 1e-5 and not errors.resolved.any():
            return f"No {kind} error is resolved here: it is below {errors.high.max():.0e}."
        return f"Too few {kind} errors are resolved to give a slope."
    measured = f"The {kind} slope is {round(slope.value, 2) + 0.0:.2f}".replace(" -", " −")
    if not (snapshot.derivation and snapshot.derivation.derived):
        return f"{measured}."
    if abs(slope.value - order) < _AGREEMENT:
        return f"{measured}, which confirms order {order:g}."
    if not snapshot.spec.problem.potential.smooth:
        return f"{measured}; order {order:g} needs a smooth force."
    if slope.value > order:
        return f"{measured}, above {order:g}: here the leading term is small, or vanishes."
    return f"{measured}, below {order:g}: later terms still count, so lower h."


def rises_in(scan: Scan, name: str) -> str:
    """Say which values of a parameter raise an order. `name` is how to write the parameter."""
    if not scan.usual:
        return f"Without a series, no value of {name} can be shown to raise an order."
    sentences = []
    for rise in scan.rises:
        orders = rise.finite_time_order, rise.long_time_order
        raised = zip(KINDS.values(), orders, scan.usual, strict=True)
        gains = " and ".join(f"the {kind} order to {n:g}" for kind, n, old in raised if n > old)
        sentences.append(f"{name} = {written(rise.value)} raises {gains}.")
    span = f"{written(scan.values[0])} to {written(scan.values[-1])}"
    return " ".join(sentences) or f"No value of {name} from {span} was found to raise an order."


def stability(snapshot: SchemeAnalysis) -> str:
    limit = snapshot.stability_limit
    if math.isnan(limit):
        return "of unknown stability"
    if math.isinf(limit):
        return "stable on x²/2 at every h"
    return f"stable on x²/2 for h below {limit:.4g}" if limit else "not stable on x²/2 at small h"


def forces(snapshot: SchemeAnalysis) -> str:
    subject = snapshot.spec.studied_scheme
    count = subject.force_evaluations
    text = "1 force a step" if count == 1 else f"{count} forces a step"
    if subject.implicit:
        text += ", and more for each iteration of its solve"
    return text


def all_notes(snapshot: SchemeAnalysis) -> list[str]:
    spec, notes = snapshot.spec, list[str]()
    curves = [snapshot.early[key] for key in spec.curves if key in snapshot.early]
    points = [snapshot.late[key] for key in spec.curves if key in snapshot.late]
    if snapshot.out_of_time:
        notes.append(
            "Some of this step's exact laws took too long, and are left out. The other studies "
            "have no such limit; give it to them with define."
        )
    if unstable := [point for point in points if not point.stable]:
        notes.append(
            "No long-time error is given where paths are lost or never settle: "
            f"{listed(unstable, spec)}."
        )
    implicit = (point for point in points if spec.scheme_named(point.scheme).implicit)
    failing = [point for point in implicit if _NOTABLE_SHARE < point.loss_rate * point.h <= 1]
    shares = [f"{listed([p], spec)} ({percent(p.loss_rate * p.h)} of the steps)" for p in failing]
    notes += rejection_notes(spec, curves) or unsolved_notes(spec, shares)
    if not all(timeline.is_on_step(spec.time, h) for h in spec.h):
        time = f"{spec.time:g}{unit_of(spec, TIME)}"
        notes.append(f"Not every h lands on τ = {time}, so each stops at its nearest step.")
    # Warn of an unconverged curve only if the solver's error is over 1% of the curve's.
    doubtful = [curve for curve in curves if not curve.accuracy[0] < 1e-2 * curve.l2.value[0]]
    return notes + solver_notes(spec, doubtful, list(snapshot.theory.values()))
