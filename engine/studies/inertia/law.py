"""A splitting's law as τ → ∞, refined in q and in u until coarser resolutions agree with it."""

import math
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

import numpy as np

from ...exact.cancellation import stop_if_cancelled
from ...exact.grid import Grid, observable_values
from ...exact.invariant import energy_levels, low_pass
from ...exact.refinement import ROUNDING_FLOOR
from ...exact.stationary import LARGEST_LOSS_RATE, StationaryLaw, loss_limit
from ...model.arrays import Floats
from ...model.landscape import Interval, mesh, overlap, thermal_box
from ...model.problem import Problem
from ...schemes.splitting import Move, moved
from .chain import PhaseChain, hermite
from .equilibrium import SHORTEST_WAVE, PhaseEquilibrium
from .splitting import Splitting

# In units of 1/β: how far above the lowest energy the grid reaches, if smooth and if not.
_RISE, _ROUGH_RISE = 30.0, 20.0
_MODES = (7, 10, 14, 19, 26, 35, 47, 63)
_GROWTH, _FEWEST_NODES, _MOST_NODES = 1.35, 36, 6000
# In thermal lengths 1/β|a|.
_FIRST_SPACING = 0.18
# An error that is below this, and changes by less, is only worth a bound.
_SLIGHT = 2e-7
# At a kink or a wall, no more than this share is asked for.
_ROUGH_SHARE = 3e-2
# There the bins' error is about their last change, and the temperature's up to four times its own.
_ROUGH_MARGINS = (1.0, 4.0)


@dataclass(frozen=True)
class _Aim:
    """Refine until each error changes by under `share` of itself plus `floor`."""

    share: float
    # The most operations in one solve.
    work: float
    # The quadrature's own error can be this large, and no refinement removes it.
    floor: float = 3e-8


# A law has converged once it meets its first aim. It then tries for the second.
_AIMS, _PLOT_AIMS = (_Aim(1e-3, 2e10), _Aim(2e-5, 2e9, 2e-9)), (_Aim(2e-2, 5e9),) * 2

# The numbers of times that the nodes and the modes have been refined.
Level = tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class PhaseLaw(StationaryLaw):
    """The stationary law of the position and the momentum, at the end of the word."""

    # ⟨p²⟩β/m − 1.
    temperature: float = math.nan
    temperature_accuracy: float = math.nan
    # The steps in which it forgets its start by a factor of e.
    relaxation: float = math.nan
    # On `grid`, at the state of the chain, from which the moves of `ending` lead to the word's end.
    masses: Floats | None = None
    grid: Grid | None = None
    ending: list[Move] = field(default_factory=list)

    def density_error(self, problem: Problem, q: Floats, u: Floats) -> Floats:
        """The Gibbs density less its own, at these points of the phase plane."""
        assert self.grid
        assert self.masses is not None
        grid, potential = self.grid, problem.potential
        least = potential.energy(grid.nodes).min()
        weights = np.exp(-problem.beta * (potential.energy(grid.nodes) - least))

        def gibbs(q: Floats) -> Floats:
            return np.exp(-problem.beta * (potential.energy(q) - least)) / weights.sum()

        # Drifts and kicks keep areas, so the density is that at the point which they came from.
        back = [Move(move.letter, -move.size) for move in reversed(self.ending)]
        excess = self.masses.copy()
        excess[:, 0] -= weights / weights.sum()
        with np.errstate(all="ignore"):
            q0, u0 = moved(back, q, u, potential.force)
            modes = grid.interpolation(q0.ravel()) @ low_pass(excess, SHORTEST_WAVE)
            series = (modes * hermite(u0.ravel(), modes.shape[1])).sum(axis=1).reshape(q.shape)
            error = gibbs(q) * np.exp(-(u**2) / 2) - (gibbs(q0) + series) * np.exp(-(u0**2) / 2)
        return np.nan_to_num(error, posinf=0, neginf=0) / (grid.spacing * math.sqrt(2 * math.pi))


def phase_law(
    splitting: Splitting, gibbs: Floats, fine: bool, gibbs_mean: float | None = None
) -> PhaseLaw:
    """The splitting's stationary law: to three digits or more if `fine`, and else to a plot's two.

    `gibbs` holds the Gibbs law's bin probabilities. Given the observable's `gibbs_mean`, the law
    has that observable's mean too.
    """
    # A grid that is too coarse may overflow. That shows as disagreement, not as a warning.
    with np.errstate(all="ignore"):
        return _Refinement(splitting, gibbs, gibbs_mean).law(*_AIMS if fine else _PLOT_AIMS)


@lru_cache(64)
def _gibbs_extent(problem: Problem) -> tuple[Interval, float]:
    """Where the Gibbs law lies, whatever the start, and its mean stiffness β⟨a²⟩."""
    potential, span = problem.potential, problem.computational_domain
    if not problem.periodic_domain:
        rise = (_RISE if potential.smooth else _ROUGH_RISE) / problem.beta
        (box,) = thermal_box(potential.energy, 1, rise) or [span]
        span = overlap(box, potential.support)
    # From the slope of √ρ, which stays finite at a wall.
    points = mesh([span])
    root = np.exp(-energy_levels(problem, points) / 2)
    slopes = np.diff(root) / (points[1] - points[0])
    return span, float(4 * (slopes**2).sum() / (root**2).sum() / problem.beta)


@dataclass(frozen=True)
class _Solution:
    """What is kept of a solve, whose matrices are large."""

    probabilities: Floats
    temperature: float
    loss_rate: float
    masses: Floats
    # As `PhaseEquilibrium.observable_bias` gives them, or NaN if there is no observable.
    observable_bias: float
    observable_cut_off: float


class _Refinement:
    """Solves at finer and finer levels, each a number of nodes in q and of Hermite modes in u."""

    def __init__(self, splitting: Splitting, gibbs: Floats, gibbs_mean: float | None) -> None:
        self._gibbs_mean = gibbs_mean
        self._splitting, self._gibbs, problem = splitting, gibbs, splitting.problem
        potential, (span, stiffness) = problem.potential, _gibbs_extent(problem)
        self._span = span if problem.periodic_domain else splitting.widened(span)
        self._most_loss = loss_limit(problem, splitting.h, splitting.time_unit)
        # Too stiff for the step, both on average and far out.
        widths = splitting.linear_widths(1.001 * stiffness)
        self._surely_unstable = not (problem.periodic_domain or widths or splitting.stretch(span))
        length = 1 / math.sqrt(problem.beta * max(stiffness, 1e-300))
        spacing = min(_FIRST_SPACING * length, potential.well_width / 2)
        self._nodes = float(np.clip(np.ptp(self._span) / spacing, _FEWEST_NODES, _MOST_NODES / 2))
        self._chain, self._solutions = cache(self._new_chain), dict[Level, _Solution]()
        # The chain's relaxation time in steps, and the histogram's asymptotic variance.
        self._mixing = math.nan, math.nan

    def law(self, needed: _Aim, wanted: _Aim) -> PhaseLaw:
        # The first level is the same for every aim, as it sets the samples' burn-in.
        while self._nodes > _FEWEST_NODES and not self._within(_AIMS[0].work, (1, 1)):
            self._nodes /= 1.1
            self._chain.cache_clear()
        if self._surely_unstable:
            # Right at the stability limit nothing explodes, but nothing is forgotten either.
            rate = self._solution((0, 0)).loss_rate
            return self._unstable(rate if rate > self._most_loss else math.inf, True)
        smooth = self._splitting.problem.potential.smooth
        if not smooth:
            needed = wanted = _Aim(_ROUGH_SHARE, needed.work)
        level = 1, 1
        while True:
            solution, (nodes, modes) = self._solution(level), level
            coarser = [(nodes - 1, modes - 1)]
            changes = self._changes(solution, *coarser)
            if self._shares(solution, changes, wanted).max() > wanted.share:
                # Two more solves tell which axis needs refining.
                coarser = [(nodes - 1, modes), (nodes, modes - 1)]
                changes = self._changes(solution, *coarser)
            converged = bool(self._shares(solution, changes, needed).max() <= needed.share)
            aim = wanted if converged else needed
            if not (finer := self._next(level, self._shares(solution, changes, aim), aim)):
                break
            level = finer
        if solution.loss_rate > self._most_loss:
            return self._unstable(solution.loss_rate, converged)
        # Slow convergence leaves more error than the last change.
        chain, margin = self._chain(level), np.full(2, 1.0 if converged else 2.0)
        if not smooth:
            # A cell rounds a kink off, which hides it from steps that are shorter than the cell.
            margin = np.array(_ROUGH_MARGINS) * max(
                1, 2 * chain.grid.spacing / self._splitting.stride
            )
        law = self._stable(solution, chain, np.minimum(margin * changes.sum(axis=0), 1), converged)
        return self._with_mean(law, solution, coarser, float(margin.max()))

    def _with_mean(
        self, law: PhaseLaw, finest: _Solution, coarser: list[Level], margin: float
    ) -> PhaseLaw:
        """The law with the observable's mean, if there is an observable."""
        if self._gibbs_mean is None:
            return law
        assert law.grid
        problem, bias = self._splitting.problem, finest.observable_bias
        change = sum(abs(bias - self._solution(level).observable_bias) for level in coarser)
        # The mean may change little by chance, so it is taken to be no surer than the histogram.
        weights = np.exp(-energy_levels(problem, law.grid.nodes))
        values = observable_values(problem.observable, law.grid)
        size = float(weights @ np.abs(values) / weights.sum())
        accuracy = margin * change + size * law.accuracy + finest.observable_cut_off
        return replace(law, mean=self._gibbs_mean + bias, mean_accuracy=accuracy)

    def _changes(self, solution: _Solution, *coarser: Level) -> Floats:
        return np.array([self._change(self._solution(level), solution) for level in coarser])

    def _shares(self, solution: _Solution, changes: Floats, aim: _Aim) -> Floats:
        """For each coarser level, the larger change as a share of its error."""
        sizes = (
            float(np.linalg.norm(solution.probabilities - self._gibbs)),
            abs(solution.temperature),
        )
        floors = [_SLIGHT if size < _SLIGHT else aim.floor for size in sizes]
        shares = np.nan_to_num((changes - floors) / sizes).clip(0, 1e300).max(axis=1)
        return np.where(np.isinf(changes).any(axis=1), np.inf, shares)

    def _next(self, level: Level, shares: Floats, aim: _Aim) -> Level | None:
        """The next level to solve, or None if none is needed or affordable.

        It is finer along every axis that needs it, or else along the one that needs it most.
        """
        needy = shares > max(aim.share, shares.max() / 10 if np.isfinite(shares.max()) else 0)
        for grown in (needy, np.arange(2) == shares.argmax()) if needy.any() else ():
            finer = level[0] + int(grown[0]), level[1] + int(grown[1])
            if finer != level and self._within(aim.work, finer):
                return finer
        return None

    def _within(self, limit: float, level: Level) -> bool:
        """Whether a solve at this level is possible, in at most `limit` operations."""
        possible = level[1] < len(_MODES) and self._nodes * _GROWTH ** level[0] <= _MOST_NODES
        return possible and self._chain(level).work <= limit

    def _new_chain(self, level: Level) -> PhaseChain:
        size = math.ceil(self._nodes * _GROWTH ** level[0])
        grid = Grid(self._span, size, bool(self._splitting.problem.periodic_domain))
        return PhaseChain(self._splitting, grid, _MODES[level[1]])

    def _solution(self, level: Level) -> _Solution:
        if level not in self._solutions:
            stop_if_cancelled()
            equilibrium = PhaseEquilibrium(self._chain(level), self._gibbs, sum(level) % 3 - 1)
            rate = equilibrium.loss / self._splitting.h
            if not np.isfinite(equilibrium.masses).all():
                rate = math.inf
            observed = (
                (math.nan, math.nan) if self._gibbs_mean is None else equilibrium.observable_bias()
            )
            self._solutions[level] = _Solution(
                equilibrium.probabilities,
                equilibrium.temperature,
                rate,
                equilibrium.masses,
                *observed,
            )
            # These two need few digits, so they come from the first refined level that is stable.
            if level[0] and math.isnan(self._mixing[0]) and rate <= self._most_loss:
                self._mixing = equilibrium.relaxation(), equilibrium.asymptotic_variance()
        return self._solutions[level]

    def _change(self, coarse: _Solution, fine: _Solution) -> tuple[float, float]:
        """How far two solutions differ: in the bins, by L2, and in the temperature."""
        least, most = sorted(each.loss_rate / self._most_loss for each in (coarse, fine))
        if fine.loss_rate > self._most_loss:
            # A coarse grid loses paths of its own, so a slight loss must be confirmed.
            confirmed = least > 1 and (most < 3 * least or least > 100)
            return (0, 0) if confirmed else (math.inf, math.inf)
        bins = float(np.linalg.norm(fine.probabilities - coarse.probabilities))
        changes = np.nan_to_num([bins, abs(fine.temperature - coarse.temperature)], nan=np.inf)
        return changes[0], changes[1]

    def _unstable(self, loss_rate: float, converged: bool) -> PhaseLaw:
        return PhaseLaw.unstable(self._gibbs.size, loss_rate, self._most_loss, converged)

    def _stable(
        self, solution: _Solution, chain: PhaseChain, error_estimates: Floats, converged: bool
    ) -> PhaseLaw:
        splitting, (relaxation, noise) = self._splitting, self._mixing
        # A path on its way out counts until it is rejected, and where that happens is a choice.
        leaving = solution.loss_rate * max(
            splitting.h, min(1 / splitting.gamma, splitting.time_unit)
        )
        usual = solution.loss_rate * splitting.time_unit <= LARGEST_LOSS_RATE
        return PhaseLaw(
            probabilities=solution.probabilities.clip(0, 1),
            loss_rate=solution.loss_rate,
            # For a slower chain, the shift of the inverse iteration would distort it.
            asymptotic_variance=noise if usual and relaxation < 1e11 else np.nan,
            burn_in_bias=0.0,
            accuracy=float(error_estimates[0] + leaving + 10 * ROUNDING_FLOOR),
            converged=converged,
            most_loss=self._most_loss,
            temperature=solution.temperature,
            temperature_accuracy=float(error_estimates[1] + 30 * leaving + 100 * ROUNDING_FLOOR),
            relaxation=relaxation,
            masses=solution.masses,
            grid=chain.grid,
            ending=chain.ending,
        )
