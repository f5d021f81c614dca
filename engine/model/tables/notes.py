"""What a reader must know of how a table was fitted, in plain sentences."""

import numpy as np
from scipy import ndimage

from ..arrays import Floats
from ..caveats import Caveat
from ..landscape import Interval
from .fitting import MOST_MARKS, Fitted
from .heights import level_of
from .periods import mismatch_at_ends, tiled_period
from .spline import Pieces

# In kT: rows that paths visit; and a miss of one, or a bend between two, that is worth telling.
_VISITED, _NOTABLE_MISS, _NOTABLE_BEND = 12.0, 1e-3, 0.01
# The noise's curvature, times the default h.
_NOTABLE_NOISE = 0.005
# Shares of the Gibbs law that put the numbers in doubt: beyond the rows, in a gap between them,
# and moved by another choice of interpolant.
_NOTABLE_BEYOND, _NOTABLE_IN_GAPS, _NOTABLE_MOVED = 1e-3, 0.02, 0.1
# The share of the time to cross a barrier that is spent in a gap.
_NOTABLE_DELAY = 0.2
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
    on_the_fit = _interpolation(fitted, default_h) if fitted.interpolates else _regression(fitted)
    hint = periodic_hint(fitted)
    if hint and _ends_matter(fitted):
        hint = Caveat(hint)
    doubts = [*_undetermined(fitted), *_unsampled_barrier(fitted)]
    return [
        *filter(None, [hint]),
        *_smoothed_ends(fitted),
        *on_the_fit,
        *doubts,
        *_bent_at_walls(fitted),
        *_ends(fitted, bounds),
    ]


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
    if not _ends_matter(fitted) and not {*periods} <= {2 * np.pi, 360}:
        return None
    return (
        f"The rows tile a period of {' by '.join(f'{period:.6g}' for period in periods)}, but are "
        "taken to have ends. For a torsion or any other periodic coordinate, add --periodic."
    )


def _ends_matter(fitted: Fitted) -> bool:
    return any(fitted.walled) or fitted.share_beyond > _NOTABLE_BEYOND


def _smoothed_ends(fitted: Fitted) -> list[str]:
    rows = fitted.rows
    if not any(rows.smoothed):
        return []
    moves = np.abs(rows.levels / rows.beta + rows.lowest - rows.table.v)[rows.levels < 1e3]
    ends = zip(("first", "last"), rows.smoothed, strict=True)
    counted = " and ".join(f"the {end} {count:,} rows" for end, count in ends if count)
    return [
        f"Noise in {counted} would set the force at the table's end, so they are smoothed. That "
        f"moves them by up to {moves.max():.2g}."
    ]


def _regression(fitted: Fitted) -> list[str]:
    rows = fitted.rows
    notes = rows.omissions()
    if rows.placeholders.any():
        # As written, they would matter to the law, so it matters that they were judged rightly.
        weights = np.exp(rows.levels.min() - rows.levels)
        if weights[rows.placeholders].sum() > _NOTABLE_IN_GAPS * weights.sum():
            notes[0] = Caveat(f"{notes[0]} Check that this value is no true V.")
        elif np.unique(np.array(rows.table.v)[rows.placeholders]).size > MOST_MARKS:
            notes[0] = Caveat(f"{notes[0]} Check that these values are no true V.")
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
    envelope = fitted.rows.envelope
    masses, unknown = envelope.masses(fitted.heights), _without_rows(fitted)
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


def _without_rows(fitted: Fitted) -> np.ndarray:
    """The points of the envelope's mesh that lie in a gap between the rows."""
    envelope, heights = fitted.rows.envelope, fitted.rows.heights
    in_gaps = []
    for axis, (_, end), mesh in zip(heights.axes, heights.spans, envelope.mesh, strict=True):
        widths = np.diff(axis, append=end)
        beside = np.pad(np.where(widths > 0, widths, np.inf), 1, constant_values=np.inf)
        gaps = widths > _GAP * np.minimum(beside[:-2], beside[2:])
        in_gaps.append(gaps[np.searchsorted(axis, mesh, "right") - 1])
    return envelope.empty | np.any(np.meshgrid(*in_gaps, indexing="ij"), axis=0)


def gaps_between_rows(fitted: Fitted) -> tuple[Interval, ...]:
    """The intervals of a line that hold no rows. A surface is given none."""
    if fitted.rows.table.axes > 1:
        return ()
    mesh = fitted.rows.envelope.mesh[0]
    changes = np.flatnonzero(np.diff(_without_rows(fitted), prepend=False, append=False))
    ends = mesh[changes.clip(max=mesh.size - 1)].tolist()
    return tuple(zip(ends[::2], ends[1::2], strict=True))


def _unsampled_barrier(fitted: Fitted) -> list[str]:
    """A caveat if paths go from well to well only through empty bins, which hold little mass."""
    envelope, unknown = fitted.rows.envelope, _without_rows(fitted)
    masses = envelope.masses(fitted.heights)
    if len(envelope.mesh) == 1:
        # The time to cross from one side of x to the other grows as 1/density there.
        below = np.cumsum(masses)
        levels = level_of(fitted.heights)
        wells = np.maximum(np.minimum.accumulate(levels), np.minimum.accumulate(levels[::-1])[::-1])
        parting = (np.minimum(below, 1 - below) > _NOTABLE_IN_GAPS) & (levels > wells + 1)
        rises = np.exp(np.minimum(levels - levels[parting].max(initial=0), 0))
        delays = np.gradient(envelope.mesh[0]) * rises * parting
        parted = delays[unknown].sum() > _NOTABLE_DELAY * delays.sum()
    else:
        periodic = [bool(period) for period in fitted.rows.periods]
        parted = (_masses_of_islands(~unknown, masses, periodic) > _NOTABLE_IN_GAPS).sum() > 1
    sentence = Caveat(
        "A barrier between wells lies where the table has no rows, so its height is our "
        "interpolation. Rates and mixing times depend on it; sample the empty bins."
    )
    return [sentence] if parted else []


def _masses_of_islands(known: np.ndarray, masses: Floats, periodic: list[bool]) -> Floats:
    """The mass in each connected part of a surface's rows."""
    islands, count = ndimage.label(known, np.ones((3, 3)))
    for axis in np.flatnonzero(periodic):
        for position in range(known.shape[1 - axis]):
            first, last = np.moveaxis(islands, axis, 0)[[0, -1], position]
            if first and last:
                islands[islands == last] = first
    return np.bincount(islands.ravel(), masses.ravel(), count + 1)[1:].astype(float)


def _bent_at_walls(fitted: Fitted) -> list[str]:
    """On a plain spline that its continuation has bent inside a wall."""
    if fitted.fit or not any(fitted.walled):
        return []
    envelope, (x,) = fitted.rows.envelope, fitted.rows.heights.axes
    mesh = envelope.mesh[0]
    near = (fitted.walled[0] & (mesh < x[2])) | (fitted.walled[1] & (mesh > x[-3]))
    bends = np.abs(fitted.heights - fitted.heights.clip(envelope.lower, envelope.upper))
    if (bend := bends[near & (fitted.heights < _VISITED)].max(initial=0)) < _NOTABLE_BEND:
        return []
    return [
        f"Between the last rows before a wall, the spline strays from them by up to {bend:.1g} kT. "
        "A finer table would stray less."
    ]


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
