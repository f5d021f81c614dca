"""Composite Gauss-Legendre quadrature over a step's draw, for an integrand that is in pieces.

The trapezoid rule needs an integrand that is smooth and dies away at both ends. A uniform law has
sharp ends, and a wall or a target puts a kink or a jump at a draw that depends on the state. So
each state gets its own panels, which end at those draws.
"""

import math
from collections.abc import Callable

import numpy as np

from ..model.arrays import Floats
from .grid import GAUSS_NODES, GAUSS_WEIGHTS

# Takes states and draws to a number that changes wherever the integrand goes over to a new piece.
Piece = Callable[[Floats, Floats], Floats]

# Enough to locate a break to 1e-12 in a panel of 1.5 standard deviations.
_BISECTIONS = 40
# A step's predictor and its end can cross a wall at nearly the same draw.
_MOST_BREAKS_IN_A_PANEL = 4
# The widest panel, in standard deviations. Eight points then integrate the density to 1e-14.
_WIDEST_PANEL = 1.5


def panel_rule(
    states: Floats, limit: float, width: float, normal: bool, piece: Piece | None
) -> tuple[Floats, Floats]:
    """Draws within ±`limit` and their weights, in panels of at most `width`.

    With a `piece` they have a row for each of `states`, and otherwise one row for all.
    """
    edges = np.linspace(-limit, limit, 1 + math.ceil(2 * limit / min(width, _WIDEST_PANEL)))[None]
    if piece:
        breaks = _breaks(states, edges[0], piece)
        edges = np.sort(np.hstack([edges.repeat(states.size, axis=0), breaks]), axis=1)
    half = np.diff(edges, axis=1)[..., None] / 2
    draws = (edges[:, :-1, None] + half * (1 + GAUSS_NODES)).reshape(len(edges), -1)
    weights = (half * GAUSS_WEIGHTS).reshape(len(edges), -1)
    if normal:
        weights = weights * np.exp(-(draws**2) / 2)
    return draws, weights / weights.sum(axis=1, keepdims=True)


def _breaks(states: Floats, edges: Floats, piece: Piece) -> Floats:
    """For each state, the draws at which the piece changes. Rows are filled up with an end."""
    pieces = np.nan_to_num(piece(states[:, None], edges))
    rows, panels = np.nonzero(np.diff(pieces, axis=1))
    low, end = edges[panels], edges[panels + 1]
    here, last = pieces[rows, panels], pieces[rows, panels + 1]
    break_rows, break_draws = [rows[:0]], [low[:0]]
    for _ in range(_MOST_BREAKS_IN_A_PANEL):
        if not rows.size:
            break
        high = end
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            same = np.nan_to_num(piece(states[rows], middle)) == here
            low = np.where(same, middle, low)
            high = np.where(same, high, middle)
        break_rows.append(rows)
        break_draws.append(high)
        here = np.nan_to_num(piece(states[rows], high))
        more = here != last
        rows = rows[more]
        low = high[more]
        end = end[more]
        here = here[more]
        last = last[more]
    order = np.argsort(rows := np.concatenate(break_rows), kind="stable")
    rows, places = rows[order], np.arange(rows.size) - np.searchsorted(rows[order], rows[order])
    breaks = np.full((states.size, places.max(initial=-1) + 1), edges[0])
    breaks[rows, places] = np.concatenate(break_draws)[order]
    return breaks
