"""The scale on which the potential is drawn and dragged. static/reshape.js reports the drag."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from weakerror.engine.model.problem import Problem
from weakerror.engine.studies.transient.reshaping import energy_at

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
            energy = energy_at(problem, np.linspace(*problem.window, 260))
            lowest, at_start = np.nanmin(energy), energy_at(problem, problem.start.mean)
        reached = max(float(lowest), float(at_start)) + _SHOWN_ENERGY / problem.beta
        span = (min(np.nanmax(energy), reached) - lowest or 1.0) / (_CEILING - _FLOOR)
        return cls(float(lowest - _FLOOR * span), float(span))
