"""Adds a bump to a spec's potential, which gives a drawn table."""

import numpy as np

from ...model.arrays import Floats
from ...model.problem import Problem
from ...model.reading.fields import SpecError
from ...model.tables.drawn import DRAWN, drawn_table
from ...model.tables.table import Table
from ...specs.spec import Spec

# Enough for ten to each ripple of the gallery's roughest potential.
_KNOTS = 65
# The standard deviation of the bump, as a share of the window.
BUMP_WIDTH = 0.07


def drawn_in(problem: Problem) -> Table | None:
    table = problem.potential.table
    return table if table and table.name == DRAWN else None


def energy_at(problem: Problem, x: Floats | float) -> Floats:
    """V at x. For a drawn table, its least row is added back, which the spline subtracts."""
    table = drawn_in(problem)
    return np.asarray(problem.potential.energy(np.asarray(x)) + (min(table.v) if table else 0))


def can_be_reshaped(spec: Spec) -> bool:
    tilt_or_walls = spec.problem.potential.tilt or spec.problem.dynamics.walls
    return not (spec.diffusion is not None or spec.units or tilt_or_walls)


def reshaped(spec: Spec, place: float, lift: float) -> Table:
    """A table of the spec's potential plus a Gaussian bump at `place` of height `lift`."""
    problem = spec.problem
    if not can_be_reshaped(spec):
        reason = "it cannot be reshaped with units, a D of its own, walls or a tilt. Remove those."
        raise SpecError("potential", reason)
    periodic = bool(problem.periodic_domain)
    table = drawn_in(problem)
    low, high = (table.x[0], table.x[-1]) if table else problem.computational_domain
    x = np.linspace(low, high, _KNOTS)
    width = BUMP_WIDTH * np.ptp(problem.window)
    with np.errstate(all="ignore"):
        energy = energy_at(problem, x)
    if not np.isfinite(energy).all() or problem.potential.walled:
        raise SpecError("potential", "one with a wall cannot be reshaped by hand. Choose another.")
    if x[1] - x[0] > width:
        raise SpecError("domain", "it is too narrow for the potential to be reshaped. Widen it.")
    images = place + (high - low) * np.array([-1, 0, 1] if periodic else [0])[:, None]
    bump = np.exp(-(((x - images) / width) ** 2) / 2).sum(axis=0)
    return drawn_table(low, high, energy + lift * bump, periodic)
