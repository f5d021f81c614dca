"""A scheme's Markov chain on a grid, from its one-step map by quadrature over the noise."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Function
from ..model.problem import Problem
from ..schemes import Scheme
from .cancellation import stop_if_cancelled
from .grid import Grid, resolved_force, start_masses
from .refinement import Outputs, Refined, demand_for, refine

Landing = Callable[[Floats, Floats], Floats]

LARGEST_DRAW = 8.0
_NODES_PER_KICK = 3.0
_SHARPENING = 8
# Even on a circle, an infinite position is lost.
_FURTHEST = 1e300
# Bounds nodes × draws, which sets the time and memory that one grid takes: usually, and at need.
_LARGEST_QUADRATURES = 300_000, 2_500_000
# The same for a scheme with two noises, which takes each draw with several second ones.
_LARGEST_WITH_TWO, _MOST_SECOND_DRAWS = (120_000, 200_000), 16
# Room for two or three finer grids after the first that resolves a problem.
_HEADROOM = 2.8


class Chain:
    """`matrix` takes f to E f(next state), with exploded paths counting as zero."""

    def __init__(
        self, problem: Problem, scheme: Scheme, h: float, grid: Grid, reach: float = LARGEST_DRAW
    ) -> None:
        """Draws go out to `reach` standard deviations."""
        self.problem, self.scheme, self.h, self.grid = problem, scheme, h, grid
        self.kick_size, self._force = problem.kick_size(h), resolved_force(problem, grid.spacing)
        (self.safe_range,) = problem.safe_ranges(scheme, h)
        # The trapezoid rule, with kicks spaced like the nodes, so it refines with the grid.
        half = max(16, math.ceil(reach * self.kick_size / grid.spacing))
        self.draws = np.linspace(-reach, reach, 2 * half + 1)
        self.step = self._stepper(self._force)
        self._seconds, self._shares, self._angle = self._second_draws()
        # For each noise, its kick at every point of the quadrature.
        self.kicks = self._kicks(*map(np.ravel, np.meshgrid(self.draws, self._seconds)))
        weights = np.outer(self._shares, np.exp(-(self.draws**2) / 2)).ravel()
        self.weights = weights / weights.sum()
        # Per node, the chance that a Metropolis test leaves a path where it is.
        self.refusal = np.zeros(grid.size)
        if scheme.log_acceptance:
            moves = self._accepted_moves(half)
            self.refusal = 1 - moves.sum(axis=1)
            self.matrix = moves + sparse.diags_array(self.refusal)
        else:
            self.matrix = self._transfer(grid.nodes[:, None])

    def entry(self) -> Floats:
        """The masses of the state that the first step's position is read from."""
        masses = start_masses(self.problem.axes[0], self.grid)
        if not self.scheme.lookahead:
            return masses
        states = self.scheme.state_at(self.grid.nodes[:, None], self.kicks[0])
        return masses @ self._transfer(states)

    def landing(self, states: Floats) -> Floats:
        """The next position to be seen, by draw. Its last kick smooths the bins' indicators."""
        if self.scheme.lookahead:
            return self.scheme.position(states, self.kicks[0])
        return self.step(states, *self.kicks)

    def sharp_landings(self) -> tuple[list[tuple[float, Landing]], Floats]:
        """`landing` as a function of one draw, with its weight, for each second draw; and draws
        that bracket its crossings. Those are made finer if the force can jump.

        A jump at a point that the kick moves tears the landing apart, and a bin's edge can lie
        much nearer to the tear than the nodes are to each other.
        """
        problem, size, draws = self.problem, self.kick_size, self.draws
        if self.scheme.lookahead:
            return [(1, lambda states, draw: self.scheme.position(states, size * draw))], draws
        sharp = resolved_force(problem, self.grid.spacing / _SHARPENING)

        def landing(second: float, states: Floats, draw: Floats) -> Floats:
            def force(x: Floats) -> Floats:
                # By value, since a step may work on a copy.
                return self._force(x) if np.all(x == states) else sharp(x)

            step = self.step if problem.potential.smooth else self._stepper(force)
            return step(states, *self._kicks(draw, second))

        if not problem.potential.smooth:
            draws = np.linspace(draws[0], draws[-1], _SHARPENING * draws.size)
        pairs = zip(self._shares / self._shares.sum(), self._seconds, strict=True)
        return [(share, partial(landing, second)) for share, second in pairs], draws

    def is_safe(self, positions: Floats) -> np.ndarray:
        low, high = np.clip(self.safe_range, -_FURTHEST, _FURTHEST)
        return (positions >= low) & (positions <= high)

    def at(self, targets: Floats, kept: np.ndarray) -> sparse.csr_array:
        """Interpolation at `targets`, with a row per node and draw; zero where not `kept`."""
        weights = self._on_grid(targets, kept).reshape(-1, 1)
        return self.grid.weighted_sums(targets.reshape(-1, 1), weights)

    def average_at(self, targets: Floats, kept: np.ndarray) -> sparse.csr_array:
        """The mean over the draws of `at`."""
        return self.grid.weighted_sums(targets, self._on_grid(targets, kept) * self.weights)

    def _stepper(self, force: Function) -> Callable[..., Floats]:
        return self.problem.stepper(self.scheme, self.h, force, stop_if_cancelled)

    def _second_draws(self) -> tuple[Floats, Floats, float]:
        """Gauss-Hermite points and weights, and the angle by which the two noises are turned.

        Turned, the first draw makes the whole kick and the second acts only through the force, so
        a few of those will do. Their number grows with the grid, whose refinement then tests it.
        """
        if self.scheme.noises == 1:
            return np.zeros(1), np.ones(1), 0.0
        count = min(2 + math.ceil(self.kick_size / self.grid.spacing), _MOST_SECOND_DRAWS)
        kicks = self.kick_size * np.array([[1.0, -1, 0, 0], [0, 0, 1, -1]])
        moved = self._stepper(lambda x: 0 * x)(np.full(4, np.mean(self.grid.span)), *kicks)
        first, second = np.nan_to_num(moved[::2] - moved[1::2])
        return *np.polynomial.hermite_e.hermegauss(count), math.atan2(second, first)

    def _kicks(self, first: Floats, second: Floats | float) -> Sequence[Floats]:
        if self.scheme.noises == 1:
            return [self.kick_size * first]
        cos, sin = self.kick_size * math.cos(self._angle), self.kick_size * math.sin(self._angle)
        return cos * first - sin * second, sin * first + cos * second

    def _on_grid(self, targets: Floats, kept: np.ndarray) -> np.ndarray:
        low, high = self.grid.span
        return kept if self.grid.periodic else kept * ((targets >= low) & (targets <= high))

    def _transfer(self, states: Floats) -> sparse.csr_array:
        moved = self.step(states, *self.kicks)
        kept = self.is_safe(self.landing(states) if self.scheme.lookahead else moved)
        return self.average_at(moved, kept)

    def _accepted_moves(self, half: int) -> sparse.csr_array:
        """Proposals land on the nodes themselves, which keeps detailed balance on the grid."""
        assert self.scheme.log_acceptance
        grid, potential, x = self.grid, self.problem.potential, self.grid.nodes[:, None]
        centres = self.step(x, np.zeros(1))
        nearest = np.rint(np.nan_to_num((centres - x[0]) / grid.spacing).clip(-1e9, 1e9)).astype(
            np.int64
        )
        columns = nearest + np.arange(-half, half + 1)
        y = x[0] + columns * grid.spacing
        chance = self.scheme.log_acceptance(
            x, y, potential.energy, self._force, self.h, self.problem.beta
        )
        density = np.exp(
            np.nan_to_num(np.minimum(chance, 0), nan=-np.inf)
            - ((y - centres) / self.kick_size) ** 2 / 2
        )
        return grid.banded(
            columns, density * grid.spacing / self.kick_size / math.sqrt(2 * math.pi)
        )


def refine_chain(
    problem: Problem,
    scheme: Scheme,
    h: float,
    solve: Callable[[Grid], Outputs],
    largest: int,
    at_need: int = 0,
    reach: float = LARGEST_DRAW,
    coarsening: float = 1.0,
    worth_more: Callable[[float], bool] = lambda _: True,
) -> Refined:
    """It stops at `largest` nodes, or up to `at_need` if fewer could not resolve the problem.

    The first grid's cells are `coarsening` times as wide as the kick and the wells call for.
    """
    kick_size = problem.kick_size(h)
    if problem.circle or scheme.log_acceptance:
        low, high = problem.reach
    else:
        # The state can lie outside the safe range while the position is inside it.
        overhang = LARGEST_DRAW * abs(scheme.lookahead) * kick_size
        low, high = problem.safe_ranges(scheme, h)[0]
        low, high = low - overhang, high + overhang

    def on_grid(size: int) -> Outputs:
        return solve(Grid((low, high), size, bool(problem.circle)))

    kicks = (high - low) / kick_size
    wanted = max(_NODES_PER_KICK * kicks, (high - low) / problem.potential.well_width)
    quadratures = _LARGEST_QUADRATURES if scheme.noises == 1 else _LARGEST_WITH_TWO
    usual, most = (int(math.sqrt(size * kicks / reach / 2)) for size in quadratures)
    largest = max(min(largest, usual), min(at_need, most, int(_HEADROOM * wanted)))
    # A wall flings away what lands in a layer that is far thinner than a kick.
    largest *= 1 + problem.potential.walled
    return refine(on_grid, wanted / coarsening, largest, demand_for(problem, scheme), worth_more)
