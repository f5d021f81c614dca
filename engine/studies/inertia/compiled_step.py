"""A splitting's step, as the vector code that the long runs' kernel calls."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...model.arrays import Function
from ...model.functions import Parametric, parameters_of, template_of
from ...model.landscape import LINE, mesh
from ...sampling import setup, stages
from ...sampling.binding import CompiledStep
from ...sampling.compiler import VECTOR, Stage, StageBuilder
from ...schemes.euler import EULER
from ...schemes.splitting import Move, SplittingStepper, within
from ...schemes.stepper import State
from .splitting import Splitting

# With less friction in a step, float32's rounding of u would be a noise of its own.
_LEAST_SINGLE_DECAY = 1e-4
# Where paths can explode, one has if it has this much more energy than its start, in units of 1/β.
_EXPLODED = 50.0

# The step's array of constants begins with its limits. Those are a period's start, length and
# inverse length; or else the ends of the safe range and the largest u². Then come each move's size
# and noise, and last the force's parameters.
_LIMITS, _MOVE_FIELDS = 3, 2
# The rows of the state. In the same rows, a step reports q, u² and any observable.
_POSITION, _MOMENTUM = range(2)


@dataclass(frozen=True)
class SplittingStep(CompiledStep):
    """The step of a splitting scheme for underdamped Langevin dynamics."""

    splitting: Splitting
    # Whether the problem's observable is reported too.
    observed: bool = False

    @property
    def dtype(self) -> type:
        if self.splitting.gamma * self.h < _LEAST_SINGLE_DECAY:
            return np.float64
        # Euler's step of the size h²/2m moves a position as far, by its force and by its noise.
        return setup.precision_for(self.problem, EULER, self.splitting.overdamped_step)

    @property
    def draws(self) -> int:
        return sum(move.letter == "O" for move in self.splitting.moves)

    @property
    def extra_rows(self) -> int:
        """One for the momentum, and one for any observable."""
        return 2 if self.observed else 1

    def advance(self, dtype: type) -> stages.Call:
        return _advance(self.splitting, self.observed, dtype)


@dataclass(frozen=True)
class _StepForm:
    """All that the code of a step depends on. Steps of one form share their compiled stage."""

    letters: str
    force: Function
    # How many parameters the force takes.
    parameters: int
    periodic: bool
    # Whether V is infinite past some point.
    walled: bool
    observable: Function | None


@lru_cache(256)
def _advance(splitting: Splitting, observed: bool, dtype: type) -> stages.Call:
    problem, moves, force = splitting.problem, splitting.moves, splitting.problem.potential.force
    if problem.periodic_domain:
        low, high = problem.periodic_domain
        constants = [low, high - low, 1 / (high - low)]
    else:
        constants = [*splitting.safe_range, _fastest(splitting) ** 2]
    for move in moves:
        constants += [move.size, move.noise]
    constants += parameters_of(force)
    form = _StepForm(
        letters="".join(move.letter for move in moves),
        force=template_of(force),
        parameters=len(parameters_of(force)),
        periodic=bool(problem.periodic_domain),
        walled=problem.potential.support != LINE,
        observable=problem.observable.value if observed else None,
    )
    return stages.Call(_stage(form, dtype), np.array(constants, dtype))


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
def _stage(form: _StepForm, dtype: type) -> Stage:
    """The compiled step. It takes the arrays of `stages.advance`, and reports after the step."""
    code = StageBuilder(dtype, states=dtype, noise=np.float32, positions=dtype, constants=dtype)
    parameters_at = _LIMITS + _MOVE_FIELDS * len(form.letters)
    constants = code.constants("constants", parameters_at + form.parameters)
    limits, sizes = constants[:_LIMITS], constants[_LIMITS:parameters_at]
    moves = list(map(Move, form.letters, sizes[0::_MOVE_FIELDS], sizes[1::_MOVE_FIELDS]))
    force = Parametric(form.force, tuple(constants[parameters_at:]))
    # The safe range is checked after each step. Only a wall can be crossed and crossed back within
    # one, and so needs a check after each drift too.
    confined = within((limits[0], limits[1])) if form.walled else None
    # The kernel's draws are standard normals.
    stepper = SplittingStepper(moves, increment_sd=1, confined=confined)

    with code.loop(VECTOR):
        state: State = [code.load("states", [row]) for row in (_POSITION, _MOMENTUM)]
        noise = [code.load("noise", [row]) for row in range(stepper.noises)]
        state = stepper.step(force, state, noise).state
        q = state[_POSITION]
        u_squared = stepper.momentum(state) * stepper.momentum(state)
        if form.periodic:
            low, length, inverse_length = limits
            q = q - length * np.floor((q - low) * inverse_length)
        else:
            low, high, largest_u_squared = limits
            q = np.where((q >= low) & (q <= high) & (u_squared <= largest_u_squared), q, np.nan)
            u_squared = np.where(q == q, u_squared, 0)
        reported = [q, u_squared]
        if form.observable:
            reported.append(np.where(q == q, form.observable(q), 0))
        code.store("positions", q.lift(np.stack(reported)))
        code.store("states", q.lift(np.stack([q, state[_MOMENTUM]])))
    return code.finish()
