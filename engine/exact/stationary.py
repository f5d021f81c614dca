"""A scheme's law as τ → ∞, and how noisy a time average of it is."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from ..model.arrays import Floats
from ..model.landscape import Interval, mesh, wells
from ..model.problem import Problem
from ..schemes import Scheme
from .banded import SHIFT, Resolvent
from .cancellation import stop_if_cancelled
from .chain import LARGEST_DRAW, Chain, refine_chain
from .grid import Grid
from .marching import Matrix, march
from .refinement import ROUNDING_FLOOR, Outputs
from .transfer import readouts
from .wells import stationary_masses

# A scheme that loses more than this share of its paths in the problem's unit of time is unstable.
LARGEST_LOSS_RATE = 1e-4
# Every h loses paths over a wall that the SDE comes near, so there the limit is a share per step.
LARGEST_LOSS_AT_WALL = 0.1

# Up to the first size a matrix can be squared. The second is for long tails and narrow wells.
_LARGEST_GRID, _LARGEST_SPARSE_GRID = 1200, 40_000
# In units of 1/β: a barrier that needs `stationary_masses`, and the highest that is allowed for.
_DEEP, _DEEPEST = 8.0, 200.0
# A chain that loses more in a step has its wells' weights set by that, and not by its hops.
_SLIGHT_LOSS = 1e-9
_MOST_SPARSE_WORK = 2e9
# The most work for a table's next grid, in nodes × draws: usually, and within `_NEARLY` tolerances
# of converging. Noisy rows seldom converge. Set by the sweeps of benchmarks/tables.py.
_TABLE_WORK, _NEARLY = (200_000, 600_000), 100
# Noise shrinks the default h. Over more kicks than this, a table begins on a coarser grid.
_MOST_TABLE_KICKS = 500
# A node's draw takes about as long as this many products in a factorisation.
_PRODUCTS_PER_DRAW = 600
# The grid is cut to the levels under the first, in units of 1/β, and so many kicks beyond.
_UNVISITED, _MARGIN = 36.0, 4.0
# A step's loss that is only rounding. With more, the cut grid may have been too short.
_NO_LOSS = 1e-14
_MOST_ITERATIONS = 30
_FEWEST_ENTRIES = 30
_LONG_STAY = 20
# Of a node, and of a node with one draw.
_NEGLIGIBLE_MASS, _NEGLIGIBLE_PAIR = 1e-11, 1e-14
_STEPS_WORTH_A_SQUARING = 64
# In nodes.
_SHORTEST_WAVE = 5.3


@dataclass(frozen=True)
class StationaryLaw:
    """Of the surviving paths, if some explode. NaN throughout if too many do."""

    probabilities: Floats
    loss_rate: float
    # A histogram averaged over a time T has noise of mean square `noise / T`, in L2.
    noise: float
    # The L2 distance that the law still has to go when the burn-in ends.
    leftover: float
    accuracy: float
    converged: bool
    # The highest loss rate at which it still counts as stable.
    most_loss: float
    # For a Metropolis chain, over the nodes from the stickiest on: the running totals of how often
    # they are entered per step, and of their mass.
    sticky: Floats | None = None

    @property
    def stable(self) -> bool:
        return self.loss_rate <= self.most_loss

    def mass_seldom_entered(self, steps: float) -> float:
        """What lies in places that so many steps enter too seldom to show their share."""
        if self.sticky is None:
            return 0.0
        entries, mass = self.sticky
        return float(np.interp(_FEWEST_ENTRIES / steps, entries, mass))


def stationary_law(problem: Problem, scheme: Scheme, h: float, burn_in: int) -> StationaryLaw:
    """`burn_in` is a number of steps. With none, the `leftover` is not worked out."""
    solved, grids = list[_Equilibrium](), list[Grid]()
    usual, table = LARGEST_LOSS_RATE / problem.units.time, problem.potential.table
    most_loss = LARGEST_LOSS_AT_WALL / h if problem.potential.walled else usual

    _, barrier, (low, high) = _landscape(problem)
    # The rare draws that carry a path over a barrier lie further out than any other that matters.
    reach, margin = math.sqrt(LARGEST_DRAW**2 + 2 * barrier), _MARGIN * problem.kick_size(h)
    # A Metropolis chain refuses to leave its grid, so no loss would show that to be too short.
    trimming = not (problem.circle or scheme.log_acceptance)

    def equilibrium(grid: Grid) -> _Equilibrium:
        leaning = -solved[-1].leaning if solved else 1
        return _Equilibrium(Chain(problem, scheme, h, grid, reach), leaning)

    def solve(whole: Grid) -> Outputs:
        nonlocal trimming
        grid = whole.part((low - margin, high + margin)) if trimming else whole
        found = equilibrium(grid)
        if grid.size < whole.size and not found.loss_rate * h < _NO_LOSS:
            trimming, found = False, equilibrium(whole)
        solved.append(found)
        grids.append(whole)
        # Two grids that both find a scheme unstable agree well enough.
        stable = found.loss_rate <= most_loss
        return {"probabilities": found.probabilities * (1 if stable else np.nan)}

    def worth_more(miss: float) -> bool:
        # Each grid takes twice the work of the last.
        return not table or 2 * solved[-1].work <= _TABLE_WORK[int(miss < _NEARLY)]

    sizes = _LARGEST_GRID, _LARGEST_SPARSE_GRID
    kicks = (high - low) / problem.kick_size(h)
    coarsening = min(max(kicks / _MOST_TABLE_KICKS, 1), 2) if table else 1
    refined = refine_chain(problem, scheme, h, solve, *sizes, reach, coarsening, worth_more)
    found, probabilities = solved[-1], refined.values["probabilities"]
    if np.isnan(probabilities).any():
        return StationaryLaw(
            probabilities, found.loss_rate, np.nan, np.nan, np.nan, True, most_loss
        )
    accuracy = np.linalg.norm(np.minimum(refined.changes["probabilities"], 1)) + ROUNDING_FLOOR
    # These two need few digits, so a coarser grid will do: for a table, two digits coarser.
    gaps = [np.linalg.norm(each.probabilities - probabilities) for each in solved[:-2]]
    level = next((k for k, gap in enumerate(gaps) if table and gap < 100 * accuracy), -2)
    coarse = solved[level]
    with np.errstate(all="ignore"):
        noise, leftover = coarse.noise(), np.nan
        if burn_in:
            # On its way in from the start, a path may go where the law does not.
            leftover = (equilibrium(grids[level]) if trimming else coarse).leftover(burn_in)
    return StationaryLaw(
        probabilities.clip(0, 1),
        found.loss_rate,
        noise if found.loss_rate <= usual else np.nan,
        leftover,
        float(accuracy),
        refined.converged,
        most_loss,
        found.sticky() if scheme.log_acceptance else None,
    )


def _levels(problem: Problem, points: Floats) -> Floats:
    with np.errstate(all="ignore"):
        energy = np.nan_to_num(problem.potential.energy(points), nan=np.inf, posinf=np.inf)
        return problem.beta * (energy - energy.min())


@lru_cache(4)
def _landscape(problem: Problem) -> tuple[Floats, float, Interval]:
    """The bottoms of the deep wells, the highest barrier between them, and where paths stay."""
    levels = _levels(problem, points := mesh([problem.reach]))
    passes = wells(levels, _DEEP, bool(problem.circle))
    low, high = points[levels < _UNVISITED][[0, -1]]
    cell = points[1] - points[0]
    return points[list(passes)], min(max(passes.values()), _DEEPEST), (low - cell, high + cell)


def _without_ripple(masses: Floats) -> Floats:
    """Take the shortest waves out of each row, since they are quadrature error."""
    size = masses.shape[-1]
    passed = np.exp(-((_SHORTEST_WAVE * np.fft.rfftfreq(size)) ** 24))
    return np.fft.irfft(np.fft.rfft(masses) * passed, size)


class _Equilibrium:
    """The chain's leading left eigenvector on one grid."""

    def __init__(self, chain: Chain, leaning: int) -> None:
        """The first guess leans left or right, by turns.

        Wells too deep for any grid to connect keep the guess's weights. Two grids then disagree,
        where the same guess would pass for convergence.
        """
        self._chain, self.leaning = chain, leaning
        grid, nodes = chain.grid, chain.grid.nodes[:, None]
        self._matrix, problem = chain.matrix, chain.problem
        self._resolvent = Resolvent(chain.matrix, grid.periodic)
        self.work = grid.size * chain.weights.size + self._resolvent.products / _PRODUCTS_PER_DRAW
        levels = _levels(problem, grid.nodes)
        # A Metropolis chain is stuck far from the wells, so the guess must put nothing there.
        masses = np.exp(-levels) * (1 + leaning * np.linspace(-0.9, 0.9, grid.size))
        for _ in range(_MOST_ITERATIONS):
            previous, masses = masses, self._resolvent.solve(masses, True)
            masses /= masses.sum()
            if np.abs(masses - previous).sum() < 1e-13:
                break
        loss = float(min(1, abs(1 - np.nan_to_num((masses @ self._matrix).sum()))))
        anchors = np.unique(np.abs(nodes - _landscape(problem)[0]).argmin(axis=0)).tolist()
        if len(anchors) > 1 and loss < _SLIGHT_LOSS:
            weighed = stationary_masses(chain.matrix, anchors, grid.periodic)
            masses = weighed if np.isfinite(weighed).all() else masses
        self._masses, self.loss_rate = masses, loss / chain.h
        # Right at the stability limit nothing explodes, but nothing is forgotten either.
        stretch = np.abs(np.diff(chain.step(grid.nodes, np.zeros(1)))).min() / grid.spacing
        if (
            problem.potential.smooth
            and not (problem.circle or chain.scheme.log_acceptance)
            and abs(stretch - 1) < 1e-10
        ):
            self.loss_rate = np.inf

        # `_bins` reads the bins from a law of the position, and `_readout` from one that is `_seen`.
        self._readout = self._bins = grid.bin_weights(problem.edges)
        self._seen, self._alive, self._rippled = (
            sparse.eye_array(grid.size),
            np.ones(grid.size),
            False,
        )
        if chain.scheme.lookahead:
            self._positions = chain.landing(nodes)
            self._safe = chain.is_safe(self._positions)
            self._seen = chain.average_at(self._positions, self._safe)
            self._alive = self._seen @ self._alive
        elif (
            not problem.potential.smooth
            and chain.scheme.force_evaluations + chain.scheme.implicit > 1
        ):
            # A second force, across a jump, leaves the law with features finer than the grid.
            self._readout, self._alive, _ = readouts(chain)
        else:
            self._rippled = not chain.scheme.log_acceptance
        self.probabilities = self._read(masses)

    def _read(self, masses: Floats) -> Floats:
        seen = _without_ripple(masses) if self._rippled else masses @ self._seen
        return seen @ self._readout / (masses @ self._alive)

    def noise(self) -> float:
        """h times the sum, over all bins and all lags, of the indicator's autocovariance."""
        chain, masses, q = self._chain, self._masses, self.probabilities
        # Solving Poisson's equation sums the expected excess in each bin over all later steps.
        readout = _without_ripple(self._bins.T).T if self._rippled else self._seen @ self._readout
        later = self._resolvent.solve(readout - q)
        later -= masses @ later
        if np.abs(masses) @ np.abs(later).sum(axis=1) * SHIFT > 1e-2:
            # It relaxes too slowly for the shift to be harmless.
            return np.nan
        if chain.scheme.lookahead:
            # The position and the next state share a kick.
            weights = np.outer(masses, chain.weights)
            kept = self._safe & (np.abs(weights) > _NEGLIGIBLE_PAIR)
            following = chain.at(chain.step(chain.grid.nodes[:, None], *chain.kicks), kept)
            joint = chain.at(self._positions, kept * weights).T.tocsr() @ following
        else:
            joint = sparse.diags_array(masses) @ self._matrix
        lagged = (self._bins * (joint @ later)).sum()
        # A refused path stays in its very bin, which the grid blurs over several.
        stays = chain.refusal / np.maximum(1 - chain.refusal, SHIFT)
        lagged += masses @ (stays * (self._bins - self._bins**2).sum(axis=1))
        total = chain.h * float(q @ (1 - q) + 2 * lagged)
        return total if total > 0 else np.nan

    def sticky(self) -> Floats:
        order = np.argsort(-self._chain.refusal)
        masses, moving = self._masses[order].clip(0), 1 - self._chain.refusal[order]
        # A short stay is an ordinary visit, whose noise the replicas' scatter already shows.
        masses = np.where(moving < 1 / _LONG_STAY, masses, 0)
        return np.cumsum([masses * moving, masses], axis=1)

    def leftover(self, steps: int) -> float:
        """Most of the line's nodes are seldom reached, and the powers are far quicker without."""
        entry = self._chain.entry()
        held = np.flatnonzero(np.fmax(np.abs(entry), np.abs(self._masses)) > _NEGLIGIBLE_MASS)
        for nodes in (slice(held.min(initial=entry.size), held.max(initial=0) + 1), slice(None)):
            masses = np.zeros_like(entry)
            masses[nodes] = _after(steps, entry[nodes], self._matrix[nodes, nodes])
            if abs(masses.sum() - 1) < 1e-3:
                break
        return float(np.linalg.norm(self._read(masses) - self.probabilities))


def _after(steps: int, masses: Floats, power: Matrix) -> Floats:
    """A matrix too large to square may take fewer steps, which leave the law further to go."""
    if not isinstance(power, np.ndarray):
        if masses.size > _LARGEST_GRID:
            steps, forward = min(steps, int(_MOST_SPARSE_WORK / power.nnz)), power.T.tocsr()
            return march(masses, [steps], lambda count: (forward, count))[0]
        power = power.toarray()
    while steps > _STEPS_WORTH_A_SQUARING:
        stop_if_cancelled()
        if steps % 2:
            masses = masses @ power
        steps, power = steps // 2, power @ power
        # Products of tiny entries underflow, which the processor handles very slowly.
        power[np.abs(power) < 1e-40] = 0
    for _ in range(steps):
        masses = masses @ power
    return masses
