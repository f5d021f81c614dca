"""Finds a place for a label that is clear of curves, markers and other labels.

Everything is in pixels of the narrowest frame. Text keeps its size as a frame grows, so a
place that is clear there is clear on any screen.
"""

import numpy as np

from weakerror.engine.model.arrays import Floats

NARROWEST, LETTER, LINE_HEIGHT = 220, 6.4, 13
# The least distance from a label to a curve, and the number of places tried along a track.
_CLEARANCE, _PLACES = 2, 30


def clear_place(
    track: Floats, letters: int, obstacles: Floats, height: float
) -> tuple[Floats, str] | None:
    """The first clear place beside a straight track, as a label's anchor and alignment.

    `track` has its two ends as rows. `obstacles` has the points of one line, broken by NaN.
    """
    size, gap = np.array([LETTER * letters, LINE_HEIGHT]), _CLEARANCE + 1
    # Lower left corners: above and to the left of each place first, then the other three ways.
    left, below = -size - gap
    offsets = [(left, gap), (gap, below), (left, below), (gap, gap)]
    corners = (np.linspace(track[0], track[1], _PLACES)[:, None] + offsets).reshape(-1, 2)
    inside = ((corners >= 0) & (corners + size <= (NARROWEST, height))).all(axis=1)
    for index in np.flatnonzero(inside):
        corner = corners[index]
        if not _crosses(obstacles, corner - _CLEARANCE, corner + size + _CLEARANCE):
            return (corner, "left") if index % 2 else (corner + np.array([size[0], 0]), "right")
    return None


def _crosses(line: Floats, low: Floats, high: Floats) -> bool:
    """Whether any segment enters the box between two corners, by Liang and Barsky's clipping."""
    with np.errstate(all="ignore"):
        meetings = (np.array([low, high])[:, None] - line[:-1]) / np.diff(line, axis=0)
    enters, leaves = meetings.min(axis=0).max(axis=1), meetings.max(axis=0).min(axis=1)
    return bool((np.maximum(enters, 0) <= np.minimum(leaves, 1)).any())
