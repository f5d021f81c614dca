"""Turns a drag on the drawn potential into a table. static/reshape.js reports the drag."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from weakerror.engine.model.problem import Problem
from weakerror.engine.model.tables.table import Table

from ...components.state.tables import DRAWN, drawn_table

# Enough for ten to each ripple of the gallery's roughest potential.
_ROWS = 49
# The standard deviation of the bump that a drag adds, as a share of the frame's width.
BUMP_WIDTH = 0.07
# Walkers seldom climb higher than this many units of 1/β.
_SHOWN_ENERGY = 6.0
# The potential's lowest and highest points, as shares of the frame's height.
_FLOOR, _CEILING = 0.07, 0.9


@dataclass(frozen=True)
class EnergyAxis:
    """The potential's own scale: the energies at the foot of the frame, and across its height."""

    foot: float
    span: float

    @classmethod
    def of(cls, problem: Problem) -> Self:
        with np.errstate(all="ignore"):
            energy = problem.potential.energy(np.linspace(*problem.window, 4 * _ROWS))
            lowest, at_start = np.nanmin(energy), problem.potential.energy(problem.start.mean)
        reached = max(lowest, at_start) + _SHOWN_ENERGY / problem.beta
        span = (min(np.nanmax(energy), reached) - lowest or 1.0) / (_CEILING - _FLOOR)
        return cls(float(lowest - _FLOOR * span), float(span))


def is_drawn(problem: Problem) -> bool:
    return bool(problem.potential.table and problem.potential.table.name == DRAWN)


def reshaped(problem: Problem, place: float, lift: float) -> Table:
    """Its potential across the window, plus a Gaussian bump at `place` of height `lift`."""
    periodic = bool(problem.periodic_domain)
    low, high = problem.periodic_domain or problem.window
    x = np.linspace(low, high, _ROWS, endpoint=not periodic)
    width, length = BUMP_WIDTH * np.ptp(problem.window), high - low
    images = place + length * np.array([-1, 0, 1] if periodic else [0])[:, None]
    bump = np.exp(-(((x - images) / width) ** 2) / 2).sum(axis=0)
    with np.errstate(all="ignore"):
        return drawn_table(low, high, problem.potential.energy(x) + lift * bump, periodic)
