"""A splitting's step, as the vector code that the long runs' kernel calls."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...model.arrays import Function, Number
from ...model.functions import Parametric, parameters_of, template_of
from ...model.landscape import LINE, mesh
from ...sampling import setup, stages
from ...sampling.compiler import Stage, StageBuilder
from ...schemes.euler import EULER
from ..stationary.kernel import GROUP
from ..stationary.motion import Motion
from .splitting import Move, Splitting, moved, within

# With less friction in a step, float32's rounding of u would be a noise of its own.
_LEAST_SINGLE_DECAY = 1e-4
# Where paths can explode, one has if it has this much more energy than its start, in units of 1/β.
_EXPLODED = 50.0


@dataclass(frozen=True)
class Underdamped(Motion):
    """A splitting scheme for underdamped Langevin dynamics."""

    splitting: Splitting

    @property
    def dtype(self) -> type:
        if self.splitting.gamma * self.h < _LEAST_SINGLE_DECAY:
            return np.float64
        # That step moves a position as far, by its force and by its noise.
        return setup.precision_for(self.problem, EULER, self.splitting.overdamped_step)

    @property
    def draws(self) -> int:
        return sum(move.letter == "O" for move in self.splitting.moves)

    @property
    def extra_rows(self) -> int:
        """The momentum, whose square is reported."""
        return 1

    def advance(self, dtype: type) -> stages.Call:
        return _advance(self.splitting, dtype)


@lru_cache(256)
def _advance(splitting: Splitting, dtype: type) -> stages.Call:
    problem, moves, force = splitting.problem, splitting.moves, splitting.problem.potential.force
    if problem.periodic_domain:
        low, high = problem.periodic_domain
        limits = [low, high - low, 1 / (high - low)]
    else:
        limits = [*splitting.safe_range, _fastest(splitting) ** 2]
    sizes = [number for move in moves for number in (move.size, move.noise)]
    form = template_of(force), len(parameters_of(force)), bool(problem.periodic_domain)
    letters = "".join(move.letter for move in moves)
    stage = _stage(letters, *form, problem.potential.support != LINE, dtype)
    return stages.Call(stage, np.array([*limits, *sizes, *parameters_of(force)], dtype))


def _fastest(splitting: Splitting) -> float:
    """The scaled momentum beyond which a path counts as exploded.

    Without a limit, one exploding path's last step would outweigh all others' temperature.
    """
    problem = splitting.problem
    if not splitting.explodes_beyond(problem.computational_domain):
        return math.inf
    with np.errstate(all="ignore"):
        start, anywhere = (
            problem.potential.energy(mesh([span]))
            for span in (problem.start.span(5), problem.computational_domain)
        )
    drop = start[np.isfinite(start)].max() - np.nanmin(anywhere)
    return math.sqrt(2 * (_EXPLODED + problem.beta * drop))


@lru_cache(256)
def _stage(
    letters: str, force: Function, parameters: int, periodic: bool, walls: bool, dtype: type
) -> Stage:
    """The compiled step, with the arguments of `stages.advance`. It reports q and u².

    The state is kept just before the word's first drift. Kicks at the two ends of a word then
    fall in one call and share their force.
    """
    code = StageBuilder(dtype, states=dtype, noise=np.float32, positions=dtype, motion=dtype)
    low, high, third, *numbers = code.constants("motion", 3 + 2 * len(letters) + parameters)
    moves = [Move(letter, *numbers[2 * n : 2 * n + 2]) for n, letter in enumerate(letters)]
    function, last = Parametric(force, tuple(numbers[2 * len(letters) :])), list[Number]()

    def shared(q: Number) -> Number:
        if not last or last[0] is not q:
            last[:] = q, q.lift(function(q))
        return last[1]

    first = letters.index("A")
    with code.loop(GROUP):
        draws = (code.load("noise", [row]) for row in range(letters.count("O")))
        q, u = code.load("states", range(2))
        # Only a wall can be crossed and crossed back within a step.
        q, u = moved(moves[first:], q, u, shared, draws, within((low, high)) if walls else None)
        square = u * u
        if periodic:
            seen = q - high * np.floor((q - low) * third)
        else:
            seen = np.where((q >= low) & (q <= high) & (square <= third), q, np.nan)
            square = np.where(seen == seen, square, 0)
        _, u = moved(moves[:first], q, u, shared, draws)
        code.store("positions", q.lift(np.stack([seen, square])))
        code.store("states", q.lift(np.stack([seen, u])))
    return code.finish()
