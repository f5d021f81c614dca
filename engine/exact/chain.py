"""A scheme's transfer operator on a grid.

The transfer operator P takes a function f to its mean after one step Φ of the scheme:

    (P f)(x) = E f(Φ(x, σ√h ξ)),    ξ standard normal.

It is discretised by collocation. At each node the mean over ξ is taken by the trapezoid rule, which
converges exponentially for a Gaussian weight (Trefethen and Weideman, SIAM Review 56, 2014), and f
is interpolated where the step lands.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from ..model.arrays import Floats, Function
from ..model.landscape import overlap
from ..model.markov import UNIFORM_LIMIT, MarkovChain
from ..model.problem import Problem
from ..schemes import Scheme
from .cancellation import stop_if_cancelled
from .grid import Grid, resolved_force, start_masses, with_resolved_diffusion
from .quadrature import panel_rule
from .refinement import Outputs, Refined, refine, tolerance_for

Landing = Callable[[Floats, Floats], Floats]

# The largest normal draw, in standard deviations. The mass beyond it, 1e-15, is only rounding.
LARGEST_DRAW = 8.0
# Nodes of the first grid in one standard deviation of the noise increment.
_NODES_PER_INCREMENT = 3.0
# How many times finer than the grid a jump in the force is placed, when a bin is read out.
_SHARPENING = 8
# A Gauss-Legendre panel of eight points is as accurate as the trapezoid rule over so many spacings.
_SPACINGS_PER_PANEL = 5
# The nodes beyond a wall: those of a stencil that is centred on it, and one to spare.
GHOST_NODES = 9
# A position beyond this counts as exploded, even on a circle, where any finite one is safe.
_FURTHEST = 1e300
# Limits on nodes × draws, which sets a grid's time and memory: the usual limit, and the one for a
# problem that fewer nodes cannot resolve.
_LARGEST_QUADRATURES = 300_000, 2_500_000
# The same for a scheme with two noises, which takes each draw with several second ones.
_LARGEST_TWO_NOISE_QUADRATURES, _MOST_SECOND_DRAWS = (120_000, 200_000), 16
# Allow this many times the nodes that first resolve a problem, for two or three finer grids.
_HEADROOM = 2.8


class Chain:
    """A scheme's Markov chain on a grid. Its `matrix` is P, in which exploded paths count as 0."""

    def __init__(
        self,
        problem: Problem,
        scheme: Scheme,
        h: float,
        grid: Grid,
        largest_draw: float = LARGEST_DRAW,
        region: Function | None = None,
    ) -> None:
        """`problem` is in the scheme's own coordinate. Normal draws go out to `largest_draw`.

        The quadrature is split wherever the next position passes from one `region` to another.
        """
        problem = with_resolved_diffusion(problem, grid.spacing)
        self.problem = problem
        self.scheme = scheme
        self.h = h
        self.grid = grid
        self.markov = MarkovChain.of(problem.dynamics, scheme)
        self.walls = problem.dynamics.walls
        self.increment_sd = problem.increment_sd(h)
        self._force = resolved_force(problem, grid.spacing)
        self._move = self._stepper(self._force)
        (self.safe_range,) = problem.safe_ranges(scheme, h)
        self._second_points, self._second_weights, self._angle = self._second_draws()
        # Increments are spaced like the nodes, so that the quadrature refines with the grid.
        limit = UNIFORM_LIMIT if self.markov.uniform else largest_draw
        half = max(16, math.ceil(limit * self.increment_sd * problem.amplitudes[1] / grid.spacing))
        self.draws = np.linspace(-limit, limit, 2 * half + 1)
        # For each noise, its increment at every point of the quadrature; and those points' weights.
        self._region = region
        self.increments, self.weights = self._quadrature()
        self._half = half

    @cached_property
    def matrix(self) -> sparse.csr_array:
        if self.scheme.log_acceptance:
            return self._accepted_moves + sparse.diags_array(self.refusal)
        return self._transfer(self.grid.nodes[:, None])

    @cached_property
    def refusal(self) -> Floats:
        """Per node, the chance that a Metropolis test leaves a path where it is."""
        if self.scheme.log_acceptance:
            return 1 - self._accepted_moves.sum(axis=1)
        return np.zeros(self.grid.size)

    @property
    def at_stability_limit(self) -> bool:
        """Whether the step contracts nowhere: no path explodes, but none forgets its start."""
        if (
            not self.problem.smooth
            or self.grid.periodic
            or self.walls
            or self.scheme.log_acceptance
        ):
            return False
        stretch = np.abs(np.diff(self.step(self.grid.nodes, np.zeros(1)))).min() / self.grid.spacing
        return bool(abs(stretch - 1) < 1e-10)

    def acceptance(self) -> Floats:
        """For each node and draw, the chance that the step is taken."""
        if not self.scheme.log_acceptance:
            return np.ones((1, 1))
        x = self.grid.nodes[:, None]
        return self._chance(x, self.step(x, *self.increments))

    def _quadrature(self) -> tuple[Sequence[Floats], Floats]:
        """Each noise's increments and their weights: in a row for each node, if it is split."""
        split = bool(self.walls or self._region)
        uniform = self.markov.uniform
        if not (split or uniform):
            weights = np.outer(self._second_weights, np.exp(-(self.draws**2) / 2)).ravel()
            first, second = map(np.ravel, np.meshgrid(self.draws, self._second_points))
            return self._increments(first, second), weights / weights.sum()
        width = _SPACINGS_PER_PANEL * np.ptp(self.draws[:2])
        increments = []
        shares = []
        for second, share in zip(
            self._second_points, self._second_weights / self._second_weights.sum(), strict=True
        ):
            piece = partial(self._piece, second) if split else None
            draws, weights = panel_rule(self.grid.nodes, self.draws[-1], width, not uniform, piece)
            increments.append(self._increments(draws, second))
            shares.append(share * weights)
        return list(np.concatenate(increments, axis=-1)), np.hstack(shares)

    def entry(self) -> Floats:
        """The masses at the nodes of the chain's state, just before its first position is read."""
        masses = start_masses(self.problem.axes[0], self.grid)
        if not self.scheme.lookahead:
            return masses
        # The start lies within any walls, so nothing is folded.
        states = self.scheme.state_at(self.grid.nodes[:, None], self.increments[0])
        moved = self._move(states, *self.increments)
        return masses @ self.average_at(moved, self.is_safe(self.grid.nodes[:, None]))

    def step(self, states: Floats, *increments: Floats) -> Floats:
        """The next states."""
        _, states, first = self.markov.settled(states, increments[0])
        return self.markov.confined(self._move(states, first, *increments[1:]))

    def landing(self, states: Floats) -> Floats:
        """The next position, for each draw. The last increment smooths the bins' indicators."""
        if self.scheme.lookahead:
            return self.markov.settled(states, self.increments[0])[0]
        return self.step(states, *self.increments)

    def mean(self, values: Floats) -> Floats:
        """For each node, the mean over the draws."""
        return (values * self.weights).sum(axis=1)

    def fine_landings(self) -> tuple[list[tuple[float, Landing]], Floats]:
        """Return the next position as functions of one draw, and draws that bracket bins' edges.

        There is a function, with its weight, for each quadrature point of a second noise. Each
        gives the position before any wall reflects it.

        The draws are closer together if the force can jump. The position is then a discontinuous
        function of the draw, and a bin's edge can lie much nearer to the discontinuity than the
        nodes are to each other.
        """
        problem = self.problem
        size = self.increment_sd
        draws = self.draws
        if self.scheme.lookahead:
            return [(1, lambda states, draw: self.scheme.position(states, size * draw))], draws
        finer = resolved_force(problem, self.grid.spacing / _SHARPENING)

        def landing(second: float, states: Floats, draw: Floats) -> Floats:
            def force(x: Floats) -> Floats:
                # Compare by value, since a step may pass a copy of the states.
                return self._force(x) if np.all(x == states) else finer(x)

            step = self._move if problem.potential.smooth else self._stepper(force)
            return step(states, *self._increments(draw, second))

        if not problem.smooth:
            draws = np.linspace(draws[0], draws[-1], _SHARPENING * draws.size)
        pairs = zip(
            self._second_weights / self._second_weights.sum(), self._second_points, strict=True
        )
        return [(share, partial(landing, second)) for share, second in pairs], draws

    def is_safe(self, positions: Floats) -> np.ndarray:
        low, high = np.clip(self.safe_range, -_FURTHEST, _FURTHEST)
        return (positions >= low) & (positions <= high)

    def at(self, targets: Floats, kept: np.ndarray) -> sparse.csr_array:
        """The interpolation matrix at `targets`, with a row per node and draw.

        Rows that are not `kept` are zero.
        """
        weights = self._on_grid(targets, kept).reshape(-1, 1)
        return self.grid.weighted_sums(targets.reshape(-1, 1), weights)

    def average_at(self, targets: Floats, kept: np.ndarray) -> sparse.csr_array:
        """The interpolation matrix at `targets`, averaged over the draws: a row per node."""
        return self.grid.weighted_sums(targets, self._on_grid(targets, kept) * self.weights)

    def _stepper(self, force: Function, fold: Function | None = None) -> Callable[..., Floats]:
        return self.problem.step_map(self.scheme, self.h, force, stop_if_cancelled, fold)

    def _piece(self, second: float, states: Floats, draws: Floats) -> Floats:
        """A number that changes wherever the step crosses a wall, or lands in another region."""
        walls = self.walls
        first, *others = self._increments(draws, second)
        points: list[Floats] = []

        def fold(x: Floats) -> Floats:
            points.append(x)
            return walls.fold(x) if walls else x

        if walls or not self.scheme.lookahead:
            _, settled, increment = self.markov.settled(states, first)
            landed = self._stepper(self._force, fold)(settled, increment, *others)
        if self.scheme.lookahead:
            landed = self.scheme.position(states, first)
        landed = fold(landed)
        label = np.zeros_like(landed) if self._region is None else self._region(landed)
        for image in map(walls.image, points) if walls else ():
            # An irrational factor keeps the points' contributions apart.
            label = math.pi * label + image
        return label

    def _chance(self, x: Floats, y: Floats) -> Floats:
        """The probability that the Metropolis test accepts a move from x to y."""
        assert self.scheme.log_acceptance
        energy, beta = self.problem.potential.energy, self.problem.beta
        log_chance = self.scheme.log_acceptance(x, y, energy, self._force, self.h, beta)
        return np.exp(np.nan_to_num(np.minimum(log_chance, 0), nan=-np.inf))

    def _second_draws(self) -> tuple[Floats, Floats, float]:
        """Return a second noise's Gauss-Hermite points and weights, and an angle of rotation.

        The two noises are rotated so that the first draw makes the whole increment. The second then
        acts only through the force, so a few points will do. Their number grows with the grid, so
        refinement tests it too.
        """
        if self.scheme.noises == 1:
            return np.zeros(1), np.ones(1), 0.0
        count = min(2 + math.ceil(self.increment_sd / self.grid.spacing), _MOST_SECOND_DRAWS)
        increments = self.increment_sd * np.array([[1.0, -1, 0, 0], [0, 0, 1, -1]])
        moved = self._stepper(lambda x: 0 * x)(np.full(4, np.mean(self.grid.span)), *increments)
        first, second = np.nan_to_num(moved[::2] - moved[1::2])
        return *np.polynomial.hermite_e.hermegauss(count), math.atan2(second, first)

    def _increments(self, first: Floats, second: Floats | float) -> Sequence[Floats]:
        if self.scheme.noises == 1:
            return [self.increment_sd * first]
        cos = self.increment_sd * math.cos(self._angle)
        sin = self.increment_sd * math.sin(self._angle)
        return cos * first - sin * second, sin * first + cos * second

    def _on_grid(self, targets: Floats, kept: np.ndarray) -> np.ndarray:
        low, high = self.grid.span
        return kept if self.grid.periodic else kept * ((targets >= low) & (targets <= high))

    def _transfer(self, states: Floats) -> sparse.csr_array:
        moved = self.step(states, *self.increments)
        kept = self.is_safe(self.landing(states) if self.scheme.lookahead else moved)
        return self.average_at(moved, kept)

    @cached_property
    def _accepted_moves(self) -> sparse.csr_array:
        """The part of P that comes from accepted proposals.

        Proposals land on the nodes themselves, which keeps detailed balance on the grid.
        """
        grid, x, half = self.grid, self.grid.nodes[:, None], self._half
        centres = self.step(x, np.zeros(1))
        nearest = np.rint(np.nan_to_num((centres - x[0]) / grid.spacing).clip(-1e9, 1e9)).astype(
            np.int64
        )
        columns = nearest + np.arange(-half, half + 1)
        y = x[0] + columns * grid.spacing
        density = self._chance(x, y) * np.exp(-(((y - centres) / self.increment_sd) ** 2) / 2)
        return grid.banded(
            columns, density * grid.spacing / self.increment_sd / math.sqrt(2 * math.pi)
        )


def refine_chain(
    problem: Problem,
    scheme: Scheme,
    h: float,
    solve: Callable[[Grid], Outputs],
    largest: int,
    at_need: int = 0,
    largest_draw: float = LARGEST_DRAW,
    coarsening: float = 1.0,
    worth_more: Callable[[float], bool] = lambda _: True,
) -> Refined:
    """Call `solve` on finer and finer grids that suit this scheme, until its outputs agree.

    It stops at `largest` nodes, or up to `at_need` if fewer could not resolve the problem.
    The first grid's cells are `coarsening` times as wide as the noise increment and the wells call
    for.
    """
    least, most_noise = (problem.increment_sd(h) * each for each in problem.amplitudes)
    low, high, ghosts = *problem.computational_domain, np.zeros(2)
    if not (problem.periodic_domain or scheme.log_acceptance):
        # The state can lie outside the safe range, or beyond a wall, while the position is inside.
        theta, safe = scheme.lookahead, problem.safe_ranges(scheme, h)[0]
        ends = np.array(overlap(safe, problem.dynamics.bounds))
        walled = np.isinf(safe)
        overhang = np.full(2, LARGEST_DRAW * abs(theta) * most_noise)
        if theta and walled.any():
            drift = 2 * h * np.abs(problem.potential.force(ends[walled]))
            overhang[walled] = largest_draw * max(abs(theta), abs(1 - theta)) * most_noise + drift
        low, high = ends + overhang * [-1, 1]
        ghosts = np.where(walled, GHOST_NODES, 0)

    def on_grid(size: int) -> Outputs:
        below, above = ghosts * (high - low) / size
        span = low - below, high + above
        return solve(Grid(span, size + int(ghosts.sum()), bool(problem.periodic_domain)))

    increments = (high - low) / least
    wanted = max(_NODES_PER_INCREMENT * increments, (high - low) / problem.potential.well_width)
    quadratures = _LARGEST_QUADRATURES if scheme.noises == 1 else _LARGEST_TWO_NOISE_QUADRATURES
    usual, most = (
        int(math.sqrt(size * (high - low) / most_noise / largest_draw / 2)) for size in quadratures
    )
    largest = max(min(largest, usual), min(at_need, most, int(_HEADROOM * wanted)))
    if problem.potential.walled:
        # A singular potential flings paths out of a layer far thinner than a noise increment.
        largest *= 2
    return refine(on_grid, wanted / coarsening, largest, tolerance_for(problem, scheme), worth_more)
