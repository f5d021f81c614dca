"""Long runs of one scheme at h, h/2, h/4 and so on, all on one Brownian path.

Each coarse increment is the sum of two fine ones, and each level averages over all its own steps.
A level is then a true run of its scheme, so the difference of two levels' averages is unbiased even
if their paths part. While they stay close, nearly all its noise cancels.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ...model.arrays import Floats, Function, Integers
from ...replicas.groups import Ensemble, Group
from ...replicas.runner import Runner
from ...sampling.setup import stream_seed
from ...schemes import implicit
from ...specs.study import Fields, Saved
from .spec import BLOCKS, AdviceSpec
from .survey import Survey, check_finite, longest_move
from .system import calling

FILM_FRAMES, FILM_COORDINATES = 32, 192


@dataclass(frozen=True)
class Rungs:
    """A scheme and the step sizes h, h/2, h/4 and so on, at which it runs on one Brownian path."""

    scheme: str
    step_sizes: tuple[float, ...]
    # By level, the longest move of a step that has not blown up.
    longest: tuple[float, ...]
    # Typical values of the observables. They are subtracted, so that sums keep their digits.
    centre: tuple[float, ...]

    @classmethod
    def of(cls, spec: AdviceSpec, survey: Survey, scheme: str, h: float, levels: int) -> Self:
        sizes = tuple(h / 2**level for level in range(levels))
        longest = tuple(longest_move(spec.sigma, size, survey.forces) for size in sizes)
        return cls(scheme, sizes, longest, tuple(survey.values.mean(axis=0).tolist()))


class Stepper:
    """Takes the steps of a ladder's levels, through the scheme's own `move`."""

    def __init__(self, spec: AdviceSpec, rungs: Rungs) -> None:
        self.system, self.rungs, self.sigma = spec.system, rungs, spec.sigma
        self.scheme = spec.scheme_named(rungs.scheme)
        self._constants = [self.scheme.constants(h, spec.sigma) for h in rungs.step_sizes]

    def compile(self) -> None:
        """Nothing is compiled."""

    def increments(self, random: np.random.Generator, rows: int) -> list[Floats]:
        """For each level, those of one coarsest step: by step, noise, row and coordinate."""
        sizes = self.rungs.step_sizes
        shape = 2 ** (len(sizes) - 1), self.scheme.noises, rows, self.system.size
        found = [random.normal(0, self.sigma * math.sqrt(sizes[-1]), shape)]
        while len(found[0]) > 1:
            found.insert(0, found[0][::2] + found[0][1::2])
        return found

    def step(self, level: int, state: Floats, noises: Floats, force: Function) -> Floats:
        return self.scheme.move(state, force, self._constants[level], list(noises), self._solve)

    def averaged(self, level: int, state: Floats, increments: Floats) -> tuple[Floats, Floats]:
        """The state after these increments, and the observables at each step. Raises _BlownUp."""
        system, finest = self.system, level == len(self._constants) - 1
        longest, observes_force = self.rungs.longest[level], system.observes_force
        positions, forces = np.empty((2, len(increments), *state.shape))
        for position, known, noises in zip(positions, forces, increments, strict=True):
            position[:] = self.scheme.position(state, noises[0]) if self.scheme.lookahead else state
            force: Function = system.forces
            if observes_force:
                known[:] = system.forces(position)
                force = partial(self._recalled, position, known)
            moved = self.step(level, state, noises, force)
            move = moved - state
            # The length of all the moves together is quicker to find, and mostly settles it.
            if not (np.vdot(move, move) <= longest**2 or np.abs(move).max() <= longest):
                # A large step may leave the force's domain. If the smallest does, it is at fault.
                if finest:
                    check_finite("force", system.forces(position), position)
                raise _BlownUp
            state = moved
        rows = positions.reshape(-1, system.size)
        values = system.observe(rows, forces.reshape(rows.shape))
        check_finite("observable", values, rows)
        return state, values.reshape(*positions.shape[:2], -1) - self.rungs.centre

    def _recalled(self, position: Floats, known: Floats, at: Floats) -> Floats:
        """Most schemes take the force at the position, where it has just been observed."""
        return known if at.tobytes() == position.tobytes() else self.system.forces(at)

    def _solve(self, image: Function, start: Floats) -> Floats:
        return implicit.solve(lambda y: image(y.T).T, start.T, self.system.size).T


class _BlownUp(Exception):
    pass


def first_generator(spec: AdviceSpec, name: str, h: float, group: int) -> np.ndarray:
    """The state of a group's random generator."""
    return state_of(np.random.Generator(np.random.SFC64(stream_seed(spec.seed, name, h, group))))


def state_of(random: np.random.Generator) -> np.ndarray:
    return np.array(random.bit_generator.state["state"]["state"])


def generator_at(state: np.ndarray) -> np.random.Generator:
    bits = np.random.SFC64(0)
    bits.state = {**bits.state, "state": {"state": state}}
    return np.random.Generator(bits)


def block_length(steps: int) -> int:
    """The steps in a block of a run this long. It doubles whenever the blocks are full."""
    return 1 << (max(steps - 1, 0) // BLOCKS).bit_length()


@dataclass(frozen=True, kw_only=True)
class Ladder(Group):
    """Coupled replicas at each step size, or level. `steps` counts those of the coarsest."""

    tallies = ("sums", "squares", "watched")
    unsaved = ("film", "directions", "origin")

    # By level, replica and coordinate.
    states: Floats
    generator: np.ndarray
    # 1 for each level at which a replica blew up. Such a level takes no more steps.
    failed: Integers
    # Of the observables: by block, level, replica and observable. Squares are of the finest level.
    sums: Floats
    squares: Floats
    # The first replica's last positions, each in the row of its step modulo their number.
    film: Floats
    # The directions that are watched for mixing, as columns, and where along them to count from.
    directions: Floats
    origin: Floats
    # The finest level's places along them, and their squares: by block, power, replica and
    # direction. They are summed from this step on, which is 0 but in a first release's run.
    watched: Floats
    watched_from: int = 0

    def advanced(self, stepper: Stepper, until: int, /) -> Self:
        states, failed, film = self.states.copy(), self.failed.copy(), self.film.copy()
        sums, squares, random = self.sums.copy(), self.squares.copy(), generator_at(self.generator)
        watched = self.watched.copy()
        with calling():
            for step in range(self.steps, until):
                if (length := block_length(step + 1)) > block_length(step):
                    for tally in (sums, squares, watched):
                        tally[: BLOCKS // 2] = tally[::2] + tally[1::2]
                        tally[BLOCKS // 2 :] = 0
                for level, increments in enumerate(stepper.increments(random, states.shape[1])):
                    if failed[level]:
                        continue
                    try:
                        states[level], values = stepper.averaged(level, states[level], increments)
                    except _BlownUp:
                        failed[level] = 1
                        continue
                    sums[step // length, level] += values.sum(axis=0) / len(values)
                    if level == len(states) - 1:
                        squares[step // length] += (values**2).sum(axis=0) / len(values)
                places = states[-1] @ self.directions - self.origin
                watched[step // length] += places, places**2
                film[step % FILM_FRAMES] = states[-1, 0, :FILM_COORDINATES]
        tallies: Fields = {"sums": sums, "squares": squares, "film": film, "failed": failed}
        tallies["watched"] = watched
        return replace(self, steps=until, states=states, generator=state_of(random), **tallies)


@dataclass(frozen=True)
class Tally:
    """A ladder's groups, joined. The arrays are a `Ladder`'s, with only the blocks in use."""

    rungs: Rungs
    steps: int
    failed: Integers
    sums: Floats
    squares: Floats
    film: Floats
    watched: Floats
    watched_from: int


class LadderRunner(Runner[AdviceSpec, Rungs, Ladder, Tally]):
    """One ladder. Its unit of time is a coarsest step."""

    def start(self, survey: Survey, watched: Floats) -> Self:
        """`watched` has the directions in which to watch for mixing, as rows."""
        spec, (rungs,), groups = self.spec, self.keys, []
        levels, size = len(rungs.step_sizes), min(spec.group_size, spec.replicas)
        # Groups are saved in one array, so the last is filled up, and its spare rows are ignored.
        for number in range(math.ceil(spec.replicas / size)):
            rows = np.arange(number * size, (number + 1) * size) % spec.replicas
            tally = np.zeros((BLOCKS, levels, size, len(rungs.centre)))
            groups.append(
                Ladder(
                    states=np.tile(survey.positions[rows], (levels, 1, 1)),
                    generator=first_generator(spec, rungs.scheme, rungs.step_sizes[0], number),
                    failed=np.zeros(levels, np.int64),
                    sums=tally,
                    squares=tally[:, 0],
                    film=np.tile(survey.positions[0, :FILM_COORDINATES], (FILM_FRAMES, 1)),
                    directions=watched.T.copy(),
                    origin=watched @ survey.positions.mean(axis=0),
                    watched=np.zeros((BLOCKS, 2, size, len(watched))),
                )
            )
        self.begin([groups])
        return self

    def restore(self, saved: Saved) -> None:
        if "watched" not in saved and "steps" in saved:
            unwatched = np.array([group.watched for group in self.ensemble.groups])
            saved = {**saved, "watched": unwatched, "watched_from": saved["steps"]}
        super().restore(saved)

    def steps_at(self, time: float, key: Rungs) -> int:
        return int(time)

    def tally(self, ensemble: Ensemble[Ladder]) -> Tally:
        groups, steps = ensemble.groups, ensemble.groups[0].steps
        used = np.s_[: math.ceil(steps / block_length(steps)), ..., : self.spec.replicas, :]
        return Tally(
            self.keys[0],
            steps,
            np.max([group.failed for group in groups], axis=0),
            np.concatenate([group.sums for group in groups], axis=-2)[used],
            np.concatenate([group.squares for group in groups], axis=-2)[used],
            np.roll(groups[0].film, -steps, axis=0),
            np.concatenate([group.watched for group in groups], axis=-2)[used],
            groups[0].watched_from,
        )
