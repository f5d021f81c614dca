"""Grid refinement: solve on finer and finer grids until successive solutions agree.

The difference between the last two is the error estimate of the finer one. That is safe when the
error falls at least twofold from grid to grid, as it does by far for smooth problems.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.arrays import Floats
from ..model.problem import Problem
from ..schemes import Scheme
from .cancellation import stop_if_cancelled

# Agreement closer than this is luck: rounding in the matrix products is as large.
ROUNDING_FLOOR = 1e-12

# Each grid has this many times the nodes of the last, and so about twice the cost.
_GROWTH = 1.4
_COARSEST = 48
# The safety factor on a noisy table's error estimate. Measured against grids up to five times
# finer, the true errors were under half of the estimates.
_ERRATIC_MARGIN = 3.0

Outputs = dict[str, Floats]


@dataclass(frozen=True)
class Tolerance:
    """When the solutions on successive grids count as converged, and their error estimate."""

    # Two grids agree when no value differs by more than this, relative to it or to its unit.
    relative: float = 1e-8
    # The error is reported as this many times their difference. Slow convergence needs over one.
    margin: float = 1.0
    # How many coarser grids must agree with the finest. At a kink, one can agree by luck.
    comparison_grids: int = 1
    # Whether grids that fall short of the tolerance may share much of their error.
    erratic: bool = False
    # By name, the scale of each output that has a dimension.
    units: Mapping[str, float] = field(default_factory=dict)


SMOOTH = Tolerance()


def tolerance_for(problem: Problem, scheme: Scheme | None = None) -> Tolerance:
    tolerance = SMOOTH if scheme is None or scheme.smooth else Tolerance(1e-5)
    if problem.dynamics.walls or (scheme and problem.dynamics.uniform):
        # Rounding is larger on a Lobatto grid, and a uniform step's law has kinks.
        tolerance = Tolerance(
            max(tolerance.relative, 1e-6 if problem.dynamics.uniform else 1e-7), margin=2
        )
    if not (problem.smooth and problem.observable.smooth):
        tolerance = Tolerance(3e-4, margin=2, comparison_grids=2 if problem.potential.walled else 3)
    diffusion = problem.dynamics.diffusion
    tabulated = bool(problem.potential.table or (diffusion and diffusion.table))
    # A table's noise may be finer than any grid, and each grid then sees another sample of it.
    return in_units_of(problem, replace(tolerance, erratic=tabulated))


def in_units_of(problem: Problem, tolerance: Tolerance) -> Tolerance:
    value, rate = problem.observable_unit, 1 / problem.units.time
    units = {"mean": value, "terms": value * rate, "bins": rate, "gap": rate}
    return replace(tolerance, units=units | {"density": 1 / problem.units.length})


@dataclass(frozen=True)
class Refined:
    """The finest grid's outputs, and how far each value moved from the grid before."""

    values: Outputs
    changes: Outputs
    converged: bool
    units: Mapping[str, float]

    def floor(self, name: str) -> float:
        return ROUNDING_FLOOR * self.units.get(name, 1)


def refine(
    solve: Callable[[int], Outputs],
    wanted: float,
    largest: int,
    tolerance: Tolerance = SMOOTH,
    worth_more: Callable[[float], bool] = lambda _: True,
) -> Refined:
    """Call `solve(size)` from about `wanted` nodes upwards, until successive grids agree.

    It gives up at `largest` nodes, or when `worth_more` returns False. That is passed the last two
    grids' difference, as a multiple of the tolerance.
    """
    size = max(_COARSEST, math.ceil(min(wanted, largest / _GROWTH**tolerance.comparison_grids - 2)))
    # A grid that is too coarse may overflow. That shows as disagreement, not as a warning.
    with np.errstate(all="ignore"):
        earlier = [solve(size)]
        while True:
            stop_if_cancelled()
            size = math.ceil(size * _GROWTH)
            fine = solve(size)
            if len(earlier) >= tolerance.comparison_grids:
                moves = {n: [_change(coarse[n], fine[n]) for coarse in earlier[::-1]] for n in fine}
                changes = {n: np.max(moves[n][: tolerance.comparison_grids], axis=0) for n in fine}
                sizes = {n: np.fmax(tolerance.units.get(n, 1), np.abs(fine[n])) for n in fine}
                miss = np.max([np.max(changes[n] / sizes[n], initial=0) for n in fine])
                converged = bool(miss <= tolerance.relative)
                if (
                    converged
                    or size * _GROWTH > largest
                    or not worth_more(miss / tolerance.relative)
                ):
                    if tolerance.erratic and not converged:
                        changes = {name: _erratic_change(moves[name]) for name in fine}
                    error_estimates = {
                        name: tolerance.margin * change for name, change in changes.items()
                    }
                    return Refined(fine, error_estimates, converged, tolerance.units)
            earlier.append(fine)


def _erratic_change(moves: list[Floats]) -> Floats:
    """An error estimate from the differences to the coarser grids, the finest of them first.

    The last two grids may agree by luck, so the geometric mean with the grid before also counts.
    """
    last, *earlier = moves
    before = np.where(np.isfinite(earlier[0]), earlier[0], last) if earlier else last
    return _ERRATIC_MARGIN * np.fmax(last, np.sqrt(last * before))


def _change(coarse: Floats, fine: Floats) -> Floats:
    change = np.nan_to_num(np.abs(fine - coarse), nan=np.inf, posinf=np.inf)
    # Both grids finding that a value does not exist is agreement.
    return np.where(np.isnan(coarse) & np.isnan(fine), 0.0, change)
