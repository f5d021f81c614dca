"""A scheme's law after a finite number of steps, from powers of its transfer operator P.

After n steps the law is μ₀ Pⁿ, where μ₀ is the start's. The last step is read out exactly, since a
bin's indicator is too rough to interpolate.
"""

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from ..model import timeline
from ..model.arrays import Floats, Integers
from ..model.lamperti import for_scheme
from ..model.markov import UNIFORM_LIMIT
from ..model.problem import Problem
from ..schemes import Scheme
from .chain import Chain, refine_chain
from .crossings import cell_probabilities
from .grid import Grid, axis_quadrature, observable_values, start_masses
from .law import Law
from .marching import march
from .refinement import Outputs

_LARGEST_GRID = 4000
# Below this share of survivors, their law is lost in the solver's own error.
_FEWEST_SURVIVORS = 1e-6
_SLIGHT_LOOKAHEAD = 0.4
# A step that goes round a circle more often, or fails, has too many crossings to find.
_MOST_TURNS = 200


def scheme_law(problem: Problem, scheme: Scheme, h: float, steps: Integers) -> Law:
    """The law of the position after each of `steps` steps."""
    problem = for_scheme(problem, scheme)
    follow = _follow_with_refusals if scheme.log_acceptance else _follow

    def solve(grid: Grid) -> Outputs:
        return follow(Chain(problem, scheme, h, grid), steps)

    refined = refine_chain(problem, scheme, h, solve, _LARGEST_GRID)
    return Law.from_refined(timeline.times_of(steps, h), refined)


def _follow(chain: Chain, steps: Integers) -> Outputs:
    history = _iterate(chain.matrix.T.tocsr(), chain.entry(), steps - 1)
    bins, alive, total = (history @ readout for readout in readouts(chain))
    survivors = np.where(alive > _FEWEST_SURVIVORS, alive, np.nan)
    return {
        "probabilities": bins / survivors[:, None],
        "mean": total / survivors,
        "rejected": 1 - alive,
    }


def _follow_with_refusals(chain: Chain, steps: Integers) -> Outputs:
    """The law of a Metropolis chain after each of `steps` steps.

    Paths that have never moved are binned apart: they keep the start's law, which may be too sharp
    for the grid.
    """
    problem, grid = chain.problem, chain.grid
    first = start_masses(problem.axes[0], grid)
    history = _iterate(chain.matrix.T.tocsr(), first, steps)
    moved = history - first * chain.refusal ** steps[:, None]
    points, weights = axis_quadrature(problem.axes[0], grid)
    refusal = np.clip(grid.interpolation(points) @ chain.refusal, 0, 1)
    places = problem.axes[0].wrap(points)
    unmoved = [np.histogram(places, problem.edges, weights=weights * refusal**n)[0] for n in steps]
    return {
        "probabilities": moved @ grid.bin_weights(problem.edges) + unmoved,
        "mean": history @ observable_values(problem.observable, grid),
    }


def readouts(chain: Chain) -> tuple[Floats, Floats, Floats]:
    """Per node: each bin's probability, the chance to survive, and E[φ; survival]."""
    problem, grid = chain.problem, chain.grid
    landed = chain.landing(grid.nodes[:, None])
    safe = chain.is_safe(landed)
    # With a small lookahead or with uniform increments, the chance of landing in a bin varies too
    # sharply with the state for the grid. But the law itself is then smooth, so it is binned
    # directly.
    slight = 0 < abs(chain.scheme.lookahead) < _SLIGHT_LOOKAHEAD or chain.markov.uniform
    if chain.walls:
        bins, alive = _by_folded_crossings(chain)
    elif slight or (
        problem.periodic_domain
        and not np.ptp(landed) < _MOST_TURNS * np.ptp(problem.periodic_domain)
    ):
        bins = chain.average_at(landed, safe) @ grid.bin_weights(problem.edges)
        alive = chain.mean(safe)
    else:
        bins, alive = _by_crossings(chain)
    return bins, alive, observable_readout(chain, landed)


def observable_readout(chain: Chain, landed: Floats) -> Floats:
    """Per node, E[φ; survival] for the positions `landed`."""
    phi, safe = chain.problem.observable, chain.is_safe(landed)
    if phi.seams and not chain.walls:
        return chain.average_at(landed, safe) @ observable_values(phi, chain.grid)
    return chain.mean(np.where(safe, phi.value(landed), 0.0))


def _by_folded_crossings(chain: Chain) -> tuple[Floats, Floats]:
    """Per node, each bin's probability and the chance to survive, between reflecting walls.

    A step is followed without reflection into the bins' mirror images, and each image's probability
    is added to its own bin.
    """
    problem = chain.problem
    nodes = chain.grid.nodes
    walls = chain.walls
    assert walls
    ((_, landing),), draws = chain.fine_landings()
    room = _MOST_TURNS * (walls.high - walls.low)
    reached = np.nan_to_num(landing(nodes[:, None], draws), nan=sum(chain.grid.span) / 2)
    low, high = np.clip([reached.min(), reached.max()], walls.low - room, walls.high + room)
    edges = walls.preimages(np.append(problem.edges, chain.safe_range), (low, high))
    law = (lambda draw: 0.5 + draw / (2 * UNIFORM_LIMIT)) if chain.markov.uniform else ndtr
    cells = cell_probabilities(landing, nodes, draws, edges, None, law)
    # A point in each cell, with those below and above all the edges.
    step = np.ptp(chain.grid.span) / 1e6
    points = walls.fold(
        np.concatenate([edges[:1] - step, (edges[1:] + edges[:-1]) / 2, edges[-1:] + step])
    )
    members = np.searchsorted(problem.edges, points[:, None]) == 1 + np.arange(problem.bins)
    cells *= chain.is_safe(points)
    return cells @ members, cells.sum(axis=1)


def _by_crossings(chain: Chain) -> tuple[Floats, Floats]:
    """Per node, each bin's probability and the chance to survive, where there is no wall."""
    problem = chain.problem
    nodes = chain.grid.nodes
    low, high = chain.safe_range
    landings, draws = chain.fine_landings()
    if problem.periodic_domain:
        edges = problem.edges
        period = problem.periodic_domain[1] - problem.periodic_domain[0]
    else:
        edges = np.concatenate([[low], np.clip(problem.edges, low, high), [high]])
        period = None
    parts = [share * cell_probabilities(f, nodes, draws, edges, period) for share, f in landings]
    cells = np.sum(parts, axis=0)
    if problem.periodic_domain:
        return cells[:, 1:], np.ones_like(nodes)
    return cells[:, 2:-2], cells[:, 1:-1].sum(axis=1)


def _iterate(forward: sparse.csr_array, masses: Floats, counts: Integers) -> Floats:
    """The masses after each of `counts` applications of `forward`."""
    return march(masses, np.diff(counts, prepend=0).tolist(), lambda gap: (forward, gap))
