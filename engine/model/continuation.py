"""Says when a scheme's errors depend on how a table of V was continued beyond its rows."""

from collections.abc import Sequence

import numpy as np

from . import landscape
from .caveats import Caveat
from .potentials import Potential
from .problem import Problem
from .reading.boundaries import MOST_BEYOND_AN_OPEN_END

# In kT: an end that paths reach often enough for its steps to matter.
_REACHED = 15.0
# The share of the mean squared force, which sets the leading error, that may lie beyond the rows.
_NOTABLE_SHARE = 0.05


@np.errstate(all="ignore")
def continuation_notes(problem: Problem, h: float | None) -> list[str]:
    """`h` is the largest step size, or None if the steps are not those of overdamped dynamics."""
    potential = problem.potential
    if potential.axes > 1 or not potential.tabulated or problem.periodic_domain:
        return []
    rows, bounds = potential.tabulated[0], potential.bounds
    x = landscape.mesh([problem.axes[0].computational_domain])
    levels = problem.dynamics.levels(x)
    weights = np.exp(levels.min() - levels)
    squares, ends = weights * potential.force(x) ** 2, []
    if weights[(x < rows[0]) | (x > rows[1])].sum() > MOST_BEYOND_AN_OPEN_END * weights.sum():
        # The table's own notes warn of that.
        return []
    for end, outward, wall in zip(rows, (-1, 1), bounds, strict=True):
        weighs = squares[outward * (x - end) > 0].sum() > _NOTABLE_SHARE * squares.sum()
        if outward * (wall - end) > 0 and (weighs or (h and _flings(problem, end, outward, h))):
            ends.append(f"{end:g}")
    sentence = Caveat(
        f"Paths pass the table's end at x = {' and '.join(ends)}, beyond which our continuation of "
        "V is much stiffer than its rows. The errors, and any instability, depend on that. Extend "
        "the table, or give that end the boundary reflect-table."
    )
    return [sentence] if ends else []


def passage_notes(potential: Potential, places: Sequence[float]) -> list[str]:
    """A warning if a passage between these places, its start and targets, leaves a table's rows."""
    if not potential.tabulated:
        return []
    (first, last), low, high = potential.tabulated[0], min(places), max(places)
    if low < first or high > last:
        where = f"beyond the table's rows, which end at {first:g} and {last:g}"
    elif gap := next((gap for gap in potential.gaps if gap[0] < high and gap[1] > low), None):
        where = f"from {gap[0]:g} to {gap[1]:g}, where the table has no rows"
    else:
        return []
    return [
        Caveat(
            f"The passage runs {where}. V is our own guess there, and the time depends on it "
            "exponentially. Move the start and the targets onto the rows, or sample the rest."
        )
    ]


def _flings(problem: Problem, end: float, outward: int, h: float) -> bool:
    """Whether a step past this end is thrown back further than the rows' own curvature would."""
    x, force = np.linspace(*problem.potential.tabulated[0], 2000), problem.potential.force
    levels = problem.dynamics.levels(x)
    levels -= levels.min()
    if levels[0 if outward < 0 else -1] > _REACHED:
        return False
    # The mean over the Gibbs law, and over the last stretch of the rows.
    weights, last = np.exp(-levels), x[[0, 200] if outward < 0 else [-201, -1]]
    own = max(
        float(np.average(np.abs(np.gradient(force(x), x)), weights=weights)),
        float(-np.diff(force(last))[0] / np.diff(last)[0]),
    )
    varying = problem.dynamics.diffusion
    mobility = float(varying.value(np.array([end]))[0]) * varying.beta if varying else 1.0
    probe = end + outward * np.array([0, 2 * problem.increment_sd(h) * np.sqrt(mobility)])
    beyond = float(-np.diff(force(probe))[0] / np.diff(probe)[0])
    return beyond > 3 * own and h * mobility * beyond > 1
