"""What a reader must know of how a table was fitted, in plain sentences."""

import numpy as np

from ..caveats import Caveat
from ..landscape import Interval
from .fitting import Fitted
from .periods import mismatch_at_ends, tiled_period
from .spline import Pieces

# In kT: rows that paths visit, and a miss of one that is worth telling.
_VISITED, _NOTABLE_MISS = 12.0, 1e-3
# The noise's curvature, times the default h.
_NOTABLE_NOISE = 0.005
# Shares of the Gibbs law that put the numbers in doubt: beyond the rows, in a gap between them,
# and moved by another choice of interpolant.
_NOTABLE_BEYOND, _NOTABLE_IN_GAPS, _NOTABLE_MOVED = 1e-3, 0.02, 0.1
# An interval is a gap if it is this many times as long as the shorter of those beside it.
_GAP = 3.5


def notes_on(fitted: Fitted, default_h: float, bounds: Interval) -> list[str]:
    if fitted.fault or (fitted.rows.placeholders.any() and not fitted.fit):
        fault = fitted.fault or "takes the value that marks empty bins for a true V"
        return [
            Caveat(
                "This stored run keeps the force that its samples came from, and that force is "
                f"false: its spline {fault}. Its numbers do not describe the table. Start a new "
                "run from the table."
            )
        ]
    found = _regression(fitted) if fitted.fit else _interpolation(fitted, default_h)
    hint = periodic_hint(fitted)
    if hint and fitted.share_beyond > _NOTABLE_BEYOND:
        hint = Caveat(hint)
    return [*filter(None, [hint]), *found, *_undetermined(fitted), *_ends(fitted, bounds)]


def periodic_hint(fitted: Fitted) -> str | None:
    """A sentence for rows that tile a period and join up across it, but are not declared to."""
    rows, table = fitted.rows, fitted.rows.table
    if any(rows.periods):
        return None
    periods = [tiled_period(table, axis) for axis in range(table.axes)]
    joins = [mismatch_at_ends(table, axis) for axis in range(table.axes)]
    if not all(periods) or any(jump > 2 * step + 1 / rows.beta for jump, step in joins):
        return None
    # A well that happens to be 1 or 180 wide is no torsion.
    if fitted.share_beyond < _NOTABLE_BEYOND and not {*periods} <= {2 * np.pi, 360}:
        return None
    return (
        f"The rows tile a period of {' by '.join(f'{period:.6g}' for period in periods)}, but are "
        "taken to have ends. For a torsion or any other periodic coordinate, add --periodic."
    )


def _regression(fitted: Fitted) -> list[str]:
    rows = fitted.rows
    notes = rows.omissions()
    if rows.placeholders.any():
        # As written, they would matter to the law, so it matters that they were judged rightly.
        weights = np.exp(rows.levels.min() - rows.levels)
        if weights[rows.placeholders].sum() > _NOTABLE_IN_GAPS * weights.sum():
            notes[0] = Caveat(f"{notes[0]} Check that this value is no true V.")
    kept = ~rows.placeholders & (rows.levels < _VISITED)
    points = rows.table.coordinates[:, kept]
    misses = fitted.levels(points if rows.table.y else points[0]) - rows.levels[kept]
    weights = np.exp(-rows.levels[kept])
    miss = np.sqrt(weights @ misses**2 / weights.sum()) / rows.beta
    reason = "" if rows.table.y else ", since one through every row would not follow them"
    return [
        *notes,
        f"V is a smoothing spline that is held to the rows{reason}. Where paths go, it misses "
        f"them by about {miss:.1g}.",
    ]


def _interpolation(fitted: Fitted, default_h: float) -> list[str]:
    rows, notes = fitted.rows, list[str]()
    assert isinstance(fitted.energy, Pieces)
    visited = rows.levels < _VISITED
    miss = np.abs(fitted.levels(np.array(rows.table.x)) - rows.levels)[visited].max()
    if miss > _NOTABLE_MISS:
        notes.append(
            f"Where paths go, the spline misses the table's rows by up to {miss / rows.beta:.2g}."
        )
    inner = rows.heights.values < _VISITED
    noise = float(np.median(rows.heights.scatter[inner])) / rows.beta
    rough = noise / fitted.energy.spacing**2 * default_h > _NOTABLE_NOISE
    if rough and not rows.smoothing and inner.sum() > 26 and noise * rows.beta > 1.01e-4:
        notes.append(
            Caveat(
                f"The rows scatter by about {noise:.1g}. The spline passes through that noise, "
                "whose roughness adds to every scheme's error. To remove it, set smoothing to "
                f"{noise:.1g}."
            )
        )
    return notes


def _undetermined(fitted: Fitted) -> list[str]:
    """Caveats for a Gibbs law that depends on what lies between the rows."""
    envelope, axes = fitted.rows.envelope, fitted.rows.heights.axes
    masses, unknown = envelope.masses(fitted.heights), envelope.empty
    if len(axes) == 1:
        widths = np.diff(axes[0], append=fitted.rows.heights.spans[0][1])
        beside = np.pad(np.where(widths > 0, widths, np.inf), 1, constant_values=np.inf)
        gaps = widths > _GAP * np.minimum(beside[:-2], beside[2:])
        unknown = gaps[np.searchsorted(axes[0], envelope.mesh[0], "right") - 1]
    if (share := masses[unknown].sum()) > _NOTABLE_IN_GAPS:
        return [
            Caveat(
                f"{share:.0%} of the Gibbs law lies where the table has no rows, and V is our "
                "interpolation. Sample the empty bins to be sure of it."
            )
        ]
    play = 2 * np.maximum(envelope.scatter, fitted.rows.beta * fitted.rows.smoothing)
    other = fitted.heights.clip(envelope.monotone - play, envelope.monotone + play)
    moved = np.abs(masses - envelope.masses(np.where(unknown, fitted.heights, other))).sum() / 2
    if moved > _NOTABLE_MOVED:
        return [
            Caveat(
                f"The rows are far apart for this temperature: another interpolant would move "
                f"{moved:.0%} of the Gibbs law. Use a finer table near its wells."
            )
        ]
    return []


def _ends(fitted: Fitted, bounds: Interval) -> list[str]:
    """On those ends of the rows that paths can pass."""
    rows, (low, high) = fitted.rows, fitted.rows.heights.spans[0]
    passable = np.array([bounds[0] < low, bounds[1] > high])
    if all(rows.periods) or not passable.any():
        return []
    share = float(passable @ fitted.shares_beyond)
    ends = " and ".join(f"{end:g}" for end in np.array([low, high])[passable])
    continued = (
        "Beyond the table's edges V keeps any uphill slope, and rises as a wall"
        if rows.table.y
        else f"Beyond {ends} the table goes on as parabolas with its ends' slope and "
        "curvature, steepened into a wall where an end does not rise"
    )
    amount = f"{share:.1e}" if share > 1e-9 else "under 1e-9"
    sentence = f"{continued}. That holds {amount} of the Gibbs law."
    if share > _NOTABLE_BEYOND:
        remedy = "So the errors are partly those of our continuation; extend the table if you can."
        return [Caveat(f"{sentence} {remedy}")]
    return [sentence]
