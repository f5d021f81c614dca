"""A scheme's kinetics without sampling, from its transfer operator P.

- The relaxation rate is −ln|μ|/h, where μ is P's eigenvalue of second largest size.
- With K the part of P that reaches no target, the mean number of later steps U solves U = K1 + KU.
- On a periodic domain, with Δ a step's move and (I − P) c = EΔ − vh, the velocity v is the mean of
  Δ/h, and the effective diffusion is that of (Δ − vh + c(x′) − c(x))²/2h.

Behind a high barrier these hang on chances per step that are near the rounding of one. So I − P is
applied as Σⱼ Pᵢⱼ (fᵢ − fⱼ), in which that rounding does not arise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

from ...analysis.estimate import Estimate
from ...exact.banded import BandedLU
from ...exact.chain import GHOST_NODES, Chain, refine_chain
from ...exact.equilibrium import invariant_law, landscape_of
from ...exact.grid import Grid
from ...exact.invariant import SHIFT, InvariantLaw
from ...exact.refinement import Outputs
from ...exact.stationary import largest_draw_for, loss_limit
from ...model.arrays import Floats
from ...model.dynamics import Dynamics
from ...model.lamperti import for_scheme, mean_stretch
from ...model.observables import OBSERVABLES
from ...model.potentials.line import HARMONIC
from ...model.problem import Axis, Problem
from ...model.starts import Start
from ...schemes import Scheme
from ...schemes.euler import EULER
from .crossing import AbsorbedChain
from .sde import DIFFUSION, EXITS, PASSAGE, RATE, VELOCITY

# With a greater chance that a path explodes before it arrives, no passage time is given.
MOST_LOST = 1e-3

# The most nodes: usually, and for long tails or narrow wells.
_GRID_SIZES = 1200, 8000
# The largest grid that is searched for modes of alternating sign, with dense matrices. Those need a
# step that overshoots a well, which is large, and so has a small grid.
_LARGEST_DENSE = 1000
# Refinement stops within so many of its tolerances, which leaves six digits.
_NEAR_ENOUGH = 10
# Each round of iterative refinement gains the digits that the plain solve has.
_REFINEMENTS = 3
# The bridge's factor at a node beyond the target is a normal law about that node's mirror image,
# which lies up to so many standard deviations further out.
_IMAGE_DRAWS = 6.0
# The relative rounding error of a value, as measured on the harmonic well.
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Solution:
    """Some of one scheme's quantities at one h, with the solver's error. They may be NaN."""

    values: dict[str, Estimate]
    stable: bool
    # Whether the slowest mode is only a path that a Metropolis test keeps in a tail.
    stuck: bool = False


def long_time_kinetics(problem: Problem, scheme: Scheme, h: float) -> Solution:
    """The relaxation rate and, on a periodic domain, the effective diffusion and the velocity."""
    own = for_scheme(problem, scheme)
    stretch = mean_stretch(problem, scheme)
    largest_draw = largest_draw_for(own)
    most_loss = loss_limit(own, h, own.units.time)
    low, high = landscape_of(own).support
    margin = 4 * own.increment_sd(h) * own.amplitudes[1]
    losses = list[float]()
    speed_unit = own.sigma**2 / np.ptp(own.computational_domain)
    rates = list[float | None]()

    def solve(whole: Grid) -> Outputs:
        grids = [whole]
        if not (whole.periodic or own.dynamics.walls or scheme.log_acceptance):
            # First try only the Gibbs law's support, which is enough if no path is lost from it.
            grids.insert(0, whole.part((low - margin, high + margin)))
        for grid in grids:
            chain = Chain(own, scheme, h, grid, largest_draw)
            if (law := invariant_law(chain, 0)[0]).loss < 1e-14:
                break
        losses.append(math.inf if chain.at_stability_limit else law.loss / h)
        rates.append(_rate(chain, law) if losses[-1] <= most_loss else math.nan)
        outputs = {RATE: np.log(rates[-1] or math.nan)}
        if grid.periodic:
            spreading, velocity = _transport(chain, law)
            outputs |= {DIFFUSION: np.log(spreading * stretch**2), VELOCITY: velocity / speed_unit}
        return {name: np.array(value) for name, value in outputs.items()}

    estimates = _refined(own, scheme, h, solve, largest_draw)
    if VELOCITY in estimates:
        estimates[VELOCITY] = estimates[VELOCITY].scaled(speed_unit * stretch)
    # The rate at which paths are lost adds to the error, since they could count as relaxing at
    # once, or never.
    rate = estimates[RATE]
    estimates[RATE] = Estimate.around(rate.value, rate.margin + max(0, losses[-1] - SHIFT / h))
    return Solution(estimates, losses[-1] <= most_loss, stuck=rates[-1] is None)


def passage_time(absorbed: AbsorbedChain, with_exits: bool = False) -> Solution:
    """The mean time of the first step that ends at or past a target, and each target's chance."""
    problem = absorbed.problem
    scheme = absorbed.scheme
    h = absorbed.h
    largest_draw = largest_draw_for(problem, uphill=True)
    if absorbed.bridge:
        largest_draw += _IMAGE_DRAWS
    theta, losses = scheme.lookahead, list[float]()
    overhang = 0.0
    if theta:
        # With a lookahead, the state may lie beyond a target while the position is inside.
        overhang = largest_draw * max(abs(theta), abs(1 - theta)) * problem.increment_sd(h)

    def solve(whole: Grid) -> Outputs:
        margin = GHOST_NODES * whole.spacing + overhang * problem.amplitudes[1]
        grid = whole.part((absorbed.inside[0] - margin, absorbed.inside[1] + margin))
        steps, exits, lost = _steps_to_arrive(
            Chain(problem, scheme, h, grid, largest_draw, absorbed.side), absorbed
        )
        losses.append(lost)
        values = {PASSAGE: h * steps}
        if with_exits and np.isfinite(absorbed.inside).all():
            values |= dict(zip(EXITS, exits, strict=True))
        return {n: np.log(np.array(v if lost <= MOST_LOST else np.nan)) for n, v in values.items()}

    values = _refined(problem, scheme, h, solve, largest_draw)
    for name, each in values.items():
        # A lost path might have taken long, or have left by either end.
        doubt = 10 * losses[-1] * each.value if name == PASSAGE else losses[-1]
        values[name] = Estimate.around(each.value, each.margin + doubt)
    if with_exits and len(values) == 1:
        # Paths reach only one of the two targets.
        for name, end in zip(EXITS, absorbed.inside, strict=True):
            values[name] = Estimate.around(np.isfinite([end]) * 1.0, np.array([losses[-1]]))
    return Solution(values, losses[-1] <= MOST_LOST)


@lru_cache(16)
def mean_overshoot(lookahead: float, uniform: bool) -> float:
    """The constant c by which free steps of unit variance overshoot a far target, on average.

    They take (L + c)² + k steps to leave (−L, L) from its middle, so two widths give c. It is
    0.5826 for plain normal steps, and 0.889 for LM's.
    """
    free = replace(HARMONIC, energy=lambda x: 0 * x, force=lambda x: 0 * x)
    scheme = replace(EULER, lookahead=lookahead, general_step=None)
    times = list[float]()
    near, far = (width * max(1, abs(lookahead), abs(1 - lookahead)) for width in (8, 12))
    for inside in ((-near, near), (-far, far)):
        axis = Axis(Start(0.0), inside, 2, inside, False)
        problem = Problem(Dynamics(free, 1.0, uniform=uniform), (axis,), OBSERVABLES["x"])
        times.append(
            passage_time(AbsorbedChain(problem, scheme, 1.0, inside, False))
            .values[PASSAGE]
            .value[0]
        )
    return round(float((times[1] - times[0]) / (far - near) - near - far) / 2, 4)


def _refined(
    problem: Problem,
    scheme: Scheme,
    h: float,
    solve: Callable[[Grid], Outputs],
    largest_draw: float,
) -> dict[str, Estimate]:
    """Refine the grid, and return each quantity with its numerical error.

    `solve` gives the velocity itself, and the logarithm of any other quantity.
    """
    refined = refine_chain(
        problem, scheme, h, solve, *_GRID_SIZES, largest_draw, 1, lambda miss: miss > _NEAR_ENOUGH
    )
    estimates = {}
    for name, value in refined.values.items():
        change = 2 * np.ravel(refined.changes[name])
        if name == VELOCITY:
            estimates[name] = Estimate.around(
                np.ravel(value), change + _ROUNDING * abs(value) + 1e-14
            )
        else:
            value = np.exp(np.ravel(value))
            estimates[name] = Estimate.around(value, value * (np.minimum(change, 10) + _ROUNDING))
    return estimates


def _differences(matrix: sparse.csr_array, f: Floats) -> Floats:
    """Σⱼ Pᵢⱼ (fᵢ − fⱼ)."""
    rows = np.arange(f.size).repeat(np.diff(matrix.indptr))
    return np.bincount(rows, matrix.data * (f[rows] - f[matrix.indices]), f.size).astype(float)


def _rate(chain: Chain, law: InvariantLaw) -> float | None:
    """The chain's relaxation rate.

    It is NaN if the eigen-solve fails, and None if the slowest mode is only a path that a
    Metropolis test keeps in a tail.
    """
    size, h = chain.grid.size, chain.h
    poisson = LinearOperator((size, size), lambda f: law.poisson(f[:, None])[:, 0], dtype=float)
    guess = np.exp(np.linspace(0, 1, size))
    try:
        inverses, modes = eigs(poisson, 4, v0=guess, tol=1e-11, maxiter=50)
    except ArpackNoConvergence as unfinished:
        # The modes that decay within a step are clustered, and matter least.
        if not (inverses := unfinished.eigenvalues).size:
            return math.nan
        modes = unfinished.eigenvectors
    except ArpackError:
        return math.nan
    decays = 1 / inverses - SHIFT
    slowest = (
        np.abs(1 - decays).argmax() if np.abs(decays).min() > 1e-6 else np.abs(decays).argmin()
    )
    decay, mode = decays[slowest], modes[:, slowest].real
    if chain.scheme.log_acceptance and 1 - chain.refusal.max() < 2 * abs(decay):
        return None
    if abs(decay) < 1e-6 and not decay.imag:
        weights = law.masses * mode
        return -math.log1p(-weights @ _differences(chain.matrix, mode) / (weights @ mode)) / h
    modulus = abs(1 - decay)
    slopes = np.diff(chain.step(chain.grid.nodes, np.zeros(1))) / chain.grid.spacing
    if size <= _LARGEST_DENSE and slopes[law.masses[1:] > 1e-9].min() < -modulus / 2:
        # A step that overshoots a well has modes that alternate in sign, and they may last longer.
        eigenvalues = np.linalg.eigvals(chain.matrix.toarray())
        modulus = max(modulus, np.abs(eigenvalues[eigenvalues.real < 0]).max(initial=0))
    return -math.log(modulus / (1 - law.loss)) / h


def _transport(chain: Chain, law: InvariantLaw) -> tuple[float, float]:
    """The effective diffusion and the velocity."""
    nodes = chain.grid.nodes[:, None]
    moves = chain.step(nodes, *chain.increments) - nodes
    taken = chain.acceptance()
    drift = chain.mean(taken * moves)
    corrector = law.poisson(drift[:, None])[:, 0]
    mean = float(law.masses @ (drift - _differences(chain.matrix, corrector)))
    landed = (chain.at(nodes + moves, np.isfinite(moves)) @ corrector).reshape(moves.shape)
    martingale = taken * (moves + landed - corrector[:, None] - mean) ** 2 + (1 - taken) * mean**2
    return float(law.masses @ chain.mean(martingale)) / (2 * chain.h), mean / chain.h


def _steps_to_arrive(chain: Chain, absorbed: AbsorbedChain) -> tuple[float, list[float], float]:
    """The mean number of steps, the chance of each target, and that a path is lost first."""
    nodes = chain.grid.nodes[:, None]
    landed = chain.landing(nodes)
    moved = chain.step(nodes, *chain.increments)
    taken = chain.acceptance()
    survival = np.nan_to_num(absorbed.survival(nodes, landed), nan=1)
    kept = chain.is_safe(landed) & (moved > chain.grid.span[0]) & (moved < chain.grid.span[1])
    matrix = chain.average_at(moved, taken * survival * kept)
    arriving = chain.mean(taken * (1 - survival))
    lost = chain.mean(taken * survival * ~kept)
    # A lost path counts as arrived, so that the two chances add up to one.
    leaving = arriving + lost
    diagonal = matrix.sum(axis=1) + leaving
    if chain.scheme.log_acceptance:
        # A Metropolis chain has states that it never leaves, which would make the system singular.
        diagonal[leaving == 0] += SHIFT
    factors = BandedLU(matrix, chain.grid, diagonal)
    solved = partial(_refined_solve, factors, lambda f: leaving * f + _differences(matrix, f))
    entry = chain.entry()
    steps = 1 + float(entry @ solved(1 - leaving))
    exits = [float(entry @ solved(chain.mean(taken * e))) for e in absorbed.exits(nodes, landed)]
    return steps, exits, abs(float(entry @ solved(lost))) + max(0, 1 - entry.sum() - 1e-12)


def _refined_solve(factors: BandedLU, apply: Callable[[Floats], Floats], given: Floats) -> Floats:
    """Solve with `factors`, then refine iteratively with the more precise product `apply`."""
    solution = factors.solve(given)
    for _ in range(_REFINEMENTS):
        solution = solution + factors.solve(given - apply(solution))
    return solution
