"""A splitting's law as τ → ∞, refined in q and in u until coarser resolutions agree with it."""

import math
from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np

from ...exact.cancellation import stop_if_cancelled
from ...exact.grid import Grid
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
    """The law at the end of the word."""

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


def phase_law(splitting: Splitting, gibbs: Floats, fine: bool) -> PhaseLaw:
    """`gibbs` holds the Gibbs law's bins. A plot needs two digits, and so is not `fine`."""
    # A grid that is too coarse may overflow. That shows as disagreement, not as a warning.
    with np.errstate(all="ignore"):
        return _Refinement(splitting, gibbs).law(*_AIMS if fine else _PLOT_AIMS)


@lru_cache(64)
def _survey(problem: Problem) -> tuple[Interval, float]:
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
class _Answer:
    """What is kept of a solve, whose matrices are large."""

    probabilities: Floats
    temperature: float
    loss_rate: float
    masses: Floats


class _Refinement:
    def __init__(self, splitting: Splitting, gibbs: Floats) -> None:
        self._splitting, self._gibbs, problem = splitting, gibbs, splitting.problem
        potential, (span, stiffness) = problem.potential, _survey(problem)
        self._span = span if problem.periodic_domain else splitting.widened(span)
        self._most_loss = loss_limit(problem, splitting.h, splitting.time_unit)
        # Too stiff for the step, both on average and far out.
        widths = splitting.linear_widths(1.001 * stiffness)
        self._doomed = not (problem.periodic_domain or widths or splitting.stretch(span))
        length = 1 / math.sqrt(problem.beta * max(stiffness, 1e-300))
        spacing = min(_FIRST_SPACING * length, potential.well_width / 2)
        self._nodes = float(np.clip(np.ptp(self._span) / spacing, _FEWEST_NODES, _MOST_NODES / 2))
        self._chain, self._answers = cache(self._new_chain), dict[Level, _Answer]()
        # The relaxation and the noise.
        self._pace = math.nan, math.nan

    def law(self, needed: _Aim, wanted: _Aim) -> PhaseLaw:
        # The first level is the same for every aim, as it sets the samples' burn-in.
        while self._nodes > _FEWEST_NODES and not self._within(_AIMS[0].work, (1, 1)):
            self._nodes /= 1.1
            self._chain.cache_clear()
        if self._doomed:
            # Right at the stability limit nothing explodes, but nothing is forgotten either.
            rate = self._answer((0, 0)).loss_rate
            return self._unstable(rate if rate > self._most_loss else math.inf, True)
        smooth = self._splitting.problem.potential.smooth
        if not smooth:
            needed = wanted = _Aim(_ROUGH_SHARE, needed.work)
        level = 1, 1
        while True:
            found, (nodes, modes) = self._answer(level), level
            changes = self._changes(found, (nodes - 1, modes - 1))
            if self._shares(found, changes, wanted).max() > wanted.share:
                # Two more solves tell which axis needs refining.
                changes = self._changes(found, (nodes - 1, modes), (nodes, modes - 1))
            converged = bool(self._shares(found, changes, needed).max() <= needed.share)
            aim = wanted if converged else needed
            if not (finer := self._next(level, self._shares(found, changes, aim), aim)):
                break
            level = finer
        if found.loss_rate > self._most_loss:
            return self._unstable(found.loss_rate, converged)
        # Slow convergence leaves more error than the last change.
        chain, margin = self._chain(level), np.full(2, 1.0 if converged else 2.0)
        if not smooth:
            # A cell rounds a kink off, which hides it from steps that are shorter than the cell.
            margin = np.array(_ROUGH_MARGINS) * max(
                1, 2 * chain.grid.spacing / self._splitting.stride
            )
        return self._stable(found, chain, np.minimum(margin * changes.sum(axis=0), 1), converged)

    def _changes(self, found: _Answer, *coarser: Level) -> Floats:
        return np.array([self._change(self._answer(level), found) for level in coarser])

    def _shares(self, found: _Answer, changes: Floats, aim: _Aim) -> Floats:
        """For each coarser level, the larger change as a share of its error."""
        sizes = float(np.linalg.norm(found.probabilities - self._gibbs)), abs(found.temperature)
        floors = [_SLIGHT if size < _SLIGHT else aim.floor for size in sizes]
        shares = np.nan_to_num((changes - floors) / sizes).clip(0, 1e300).max(axis=1)
        return np.where(np.isinf(changes).any(axis=1), np.inf, shares)

    def _next(self, level: Level, shares: Floats, aim: _Aim) -> Level | None:
        """One finer along every axis that needs it, or else along the one that needs it most."""
        needy = shares > max(aim.share, shares.max() / 10 if np.isfinite(shares.max()) else 0)
        for grown in (needy, np.arange(2) == shares.argmax()) if needy.any() else ():
            finer = level[0] + int(grown[0]), level[1] + int(grown[1])
            if finer != level and self._within(aim.work, finer):
                return finer
        return None

    def _within(self, limit: float, level: Level) -> bool:
        possible = level[1] < len(_MODES) and self._nodes * _GROWTH ** level[0] <= _MOST_NODES
        return possible and self._chain(level).work <= limit

    def _new_chain(self, level: Level) -> PhaseChain:
        size = math.ceil(self._nodes * _GROWTH ** level[0])
        grid = Grid(self._span, size, bool(self._splitting.problem.periodic_domain))
        return PhaseChain(self._splitting, grid, _MODES[level[1]])

    def _answer(self, level: Level) -> _Answer:
        if level not in self._answers:
            stop_if_cancelled()
            found = PhaseEquilibrium(self._chain(level), self._gibbs, sum(level) % 3 - 1)
            rate = found.loss / self._splitting.h
            if not np.isfinite(found.masses).all():
                rate = math.inf
            self._answers[level] = _Answer(
                found.probabilities, found.temperature, rate, found.masses
            )
            # These two need few digits. A level that wrongly finds it unstable has none.
            if level[0] and math.isnan(self._pace[0]) and rate <= self._most_loss:
                self._pace = found.relaxation(), found.asymptotic_variance()
        return self._answers[level]

    def _change(self, coarse: _Answer, fine: _Answer) -> tuple[float, float]:
        """In the bins and in the temperature."""
        least, most = sorted(each.loss_rate / self._most_loss for each in (coarse, fine))
        if fine.loss_rate > self._most_loss:
            # A coarse grid loses paths of its own, so a slight loss must be confirmed.
            plain = least > 1 and (most < 3 * least or least > 100)
            return (0, 0) if plain else (math.inf, math.inf)
        bins = float(np.linalg.norm(fine.probabilities - coarse.probabilities))
        changes = np.nan_to_num([bins, abs(fine.temperature - coarse.temperature)], nan=np.inf)
        return changes[0], changes[1]

    def _unstable(self, loss_rate: float, converged: bool) -> PhaseLaw:
        return PhaseLaw.unstable(self._gibbs.size, loss_rate, self._most_loss, converged)

    def _stable(
        self, found: _Answer, chain: PhaseChain, error_estimates: Floats, sure: bool
    ) -> PhaseLaw:
        splitting, (relaxation, noise) = self._splitting, self._pace
        # A path on its way out counts until it is rejected, and where that happens is a choice.
        leaving = found.loss_rate * max(splitting.h, min(1 / splitting.gamma, splitting.time_unit))
        usual = found.loss_rate * splitting.time_unit <= LARGEST_LOSS_RATE
        return PhaseLaw(
            probabilities=found.probabilities.clip(0, 1),
            loss_rate=found.loss_rate,
            # Past this, the shift of the inverse iteration would show.
            asymptotic_variance=noise if usual and relaxation < 1e11 else np.nan,
            burn_in_bias=0.0,
            accuracy=float(error_estimates[0] + leaving + 10 * ROUNDING_FLOOR),
            converged=sure,
            most_loss=self._most_loss,
            temperature=found.temperature,
            temperature_accuracy=float(error_estimates[1] + 30 * leaving + 100 * ROUNDING_FLOOR),
            relaxation=relaxation,
            masses=found.masses,
            grid=chain.grid,
            ending=chain.ending,
        )
