"""Long runs of one scheme at h, h/2, h/4 and so on, coupled as in multilevel Monte Carlo.

Each step size is a level, and all levels follow one Brownian path: a coarse increment is the sum of
two fine ones (Giles, "Multilevel Monte Carlo path simulation", Operations Research 56, 2008).

Each level averages over all its own steps. It is then a true run of its scheme, so the difference
of two levels' averages is unbiased even if their paths part. While they stay close, nearly all the
noise in that difference cancels.
"""

import copy
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ...model.arrays import Floats, Function, Integers
from ...model.system import System
from ...replicas.groups import Ensemble, Group
from ...replicas.runner import Runner
from ...running.user_code import calling_user_code
from ...sampling.setup import stream_seed
from ...schemes.stepper import Noise, joined, parted
from ...specs.study import Fields, Saved
from .spec import BLOCKS, AdviceSpec
from .warm_up import WarmUpResult, check_finite, longest_move

FILM_FRAMES, FILM_COORDINATES = 32, 192


@dataclass(frozen=True)
class Levels:
    """A scheme and the step sizes h, h/2, h/4 and so on, at which it runs on one Brownian path."""

    scheme: str
    step_sizes: tuple[float, ...]
    # By level, the longest move of a step that has not blown up.
    longest: tuple[float, ...]
    # Typical values of the observables. They are subtracted, so that sums keep their digits.
    centre: tuple[float, ...]

    @classmethod
    def of(cls, spec: AdviceSpec, warm_up: WarmUpResult, scheme: str, h: float, count: int) -> Self:
        """`count` levels, of which the coarsest has the step size h."""
        sizes = tuple(h / 2**level for level in range(count))
        longest = tuple(longest_move(spec.sigma, size, warm_up.forces) for size in sizes)
        return cls(scheme, sizes, longest, tuple(warm_up.values.mean(axis=0).tolist()))


class MultilevelIntegrator:
    """Steps every level on one Brownian path. It knows the scheme only as a `Stepper`.

    A level's state is held as one array, as `joined` gives it, with a row for each replica.
    """

    def __init__(self, spec: AdviceSpec, levels: Levels) -> None:
        self.system, self.levels = spec.system, levels
        self.steppers = [spec.stepper(levels.scheme, h) for h in levels.step_sizes]

    def compile(self) -> None:
        """Nothing is compiled."""

    def first_states(self, positions: Floats, random: np.random.Generator) -> Floats:
        """Every level's state at these positions, with no noise pending."""
        noise, states = self._no_noise(len(positions)), []
        for stepper in self.steppers:
            # Copies of one generator give every level the same momenta, if the scheme has any.
            state = stepper.start(self.system.forces, positions, noise, copy.deepcopy(random))
            states.append(joined(state))
        return np.array(states)

    def finest_positions(self, states: Floats) -> Floats:
        """The finest level's positions, without any share of the next step's noise."""
        state = parted(states[-1], self.system.size)
        return self.steppers[-1].position(state, self._no_noise(states.shape[1]))

    def increments(self, random: np.random.Generator, rows: int) -> list[Floats]:
        """Each level's increments over one coarsest step, by step, noise, row and coordinate."""
        finest = self.steppers[-1]
        shape = 2 ** (len(self.steppers) - 1), finest.noises, rows, self.system.size
        by_level = [random.normal(0, finest.increment_sd, shape)]
        while len(by_level[0]) > 1:
            finer = by_level[0]
            by_level.insert(0, finer[::2] + finer[1::2])
        return by_level

    def observed_steps(
        self, level: int, states: Floats, increments: Floats, usual_force: Function
    ) -> tuple[Floats, Floats]:
        """Step one level through these increments. Raises _BlownUp if a step is far too long.

        It returns the level's new states, and the centred observables before each step.
        """
        system, stepper = self.system, self.steppers[level]
        longest, observes_force = self.levels.longest[level], system.observes_force
        positions, forces = np.empty((2, len(increments), len(states), system.size))
        state = parted(states, system.size)
        for number, noise in enumerate(map(list, increments)):
            force = usual_force
            if observes_force:
                position = stepper.position(state, noise)
                forces[number] = system.forces(position)
                force = partial(self._force_unless_known, position, forces[number])
            state, positions[number], move = stepper.step(force, state, noise)
            # The length of all the moves together is quicker to find, and mostly settles it.
            if not (np.vdot(move, move) <= longest**2 or np.abs(move).max() <= longest):
                # A large step may leave the force's domain. If the smallest step does too, the
                # fault is the force's.
                if stepper is self.steppers[-1]:
                    check_finite(
                        system, "force", system.forces(positions[number]), positions[number]
                    )
                raise _BlownUp
        rows = positions.reshape(-1, system.size)
        values = system.observe(rows, forces.reshape(rows.shape))
        check_finite(system, "observable", values, rows)
        return joined(state), values.reshape(*positions.shape[:2], -1) - self.levels.centre

    def _force_unless_known(self, position: Floats, known: Floats, at: Floats) -> Floats:
        """Most schemes take the force at the position, where it has just been observed."""
        return known if at.tobytes() == position.tobytes() else self.system.forces(at)

    def _no_noise(self, rows: int) -> Noise:
        return [np.zeros((rows, self.system.size))] * self.steppers[0].noises


class _BlownUp(Exception):
    """A level's step went further than any stable step could."""


def frame_of(system: System, positions: Floats) -> Floats:
    """What a film shows of these positions: the first replica, in the user's own coordinates."""
    return system.user_positions(positions[0])[:FILM_COORDINATES]


def first_generator(spec: AdviceSpec, name: str, h: float, group: int) -> np.ndarray:
    """The first state of a group's random generator, as an array that can be saved."""
    return state_of(np.random.Generator(np.random.SFC64(stream_seed(spec.seed, name, h, group))))


def state_of(random: np.random.Generator) -> np.ndarray:
    return np.array(random.bit_generator.state["state"]["state"])


def generator_at(state: np.ndarray) -> np.random.Generator:
    bits = np.random.SFC64(0)
    bits.state = {**bits.state, "state": {"state": state}}
    return np.random.Generator(bits)


def block_length(steps: int) -> int:
    """The steps in each of the `BLOCKS` time blocks that a run of this length is tallied in.

    It doubles whenever the blocks are full, and neighbouring blocks are then merged.
    """
    return 1 << (max(steps - 1, 0) // BLOCKS).bit_length()


@dataclass(frozen=True, kw_only=True)
class CoupledReplicas(Group):
    """Coupled replicas at each step size, or level. `steps` counts those of the coarsest."""

    tallies = ("sums", "squares", "watched")
    unsaved = ("film", "directions", "origin")

    # By level, replica and then coordinate, for each part of the scheme's state in turn.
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
    # direction. They are summed from the step `watched_from`, which is 0 unless the run was resumed
    # from a file that had none.
    watched: Floats
    watched_from: int = 0

    def advanced(self, integrator: MultilevelIntegrator, until: int, /) -> Self:
        states, failed, film = self.states.copy(), self.failed.copy(), self.film.copy()
        sums, squares, random = self.sums.copy(), self.squares.copy(), generator_at(self.generator)
        watched = self.watched.copy()
        with calling_user_code():
            for step in range(self.steps, until):
                if (length := block_length(step + 1)) > block_length(step):
                    for tally in (sums, squares, watched):
                        tally[: BLOCKS // 2] = tally[::2] + tally[1::2]
                        tally[BLOCKS // 2 :] = 0
                force = integrator.system.force_for_steps(random)
                for level, increments in enumerate(integrator.increments(random, states.shape[1])):
                    if failed[level]:
                        continue
                    try:
                        states[level], values = integrator.observed_steps(
                            level, states[level], increments, force
                        )
                    except _BlownUp:
                        failed[level] = 1
                        continue
                    sums[step // length, level] += values.sum(axis=0) / len(values)
                    if level == len(states) - 1:
                        squares[step // length] += (values**2).sum(axis=0) / len(values)
                positions = integrator.finest_positions(states)
                places = positions @ self.directions - self.origin
                watched[step // length] += places, places**2
                film[step % FILM_FRAMES] = frame_of(integrator.system, positions)
        tallies: Fields = {"sums": sums, "squares": squares, "film": film, "failed": failed}
        tallies["watched"] = watched
        return replace(self, steps=until, states=states, generator=state_of(random), **tallies)


@dataclass(frozen=True)
class Tally:
    """The arrays of all a run's `CoupledReplicas`, joined, with only the time blocks in use."""

    levels: Levels
    steps: int
    failed: Integers
    sums: Floats
    squares: Floats
    film: Floats
    watched: Floats
    watched_from: int


class MultilevelRunner(Runner[AdviceSpec, Levels, CoupledReplicas, Tally]):
    """One scheme's coupled levels. Its unit of time is a coarsest step."""

    def start(self, warm_up: WarmUpResult, watched: Floats) -> Self:
        """`watched` has the directions in which to watch for mixing, as rows."""
        spec, (levels,), groups = self.spec, self.keys, []
        integrator, coarsest = MultilevelIntegrator(spec, levels), levels.step_sizes[0]
        count, size = len(levels.step_sizes), min(spec.group_size, spec.replicas)
        # Groups are saved in one array, so the last is filled up, and its spare rows are ignored.
        for number in range(math.ceil(spec.replicas / size)):
            rows = np.arange(number * size, (number + 1) * size) % spec.replicas
            seed = stream_seed(spec.seed, f"start {levels.scheme}", coarsest, number)
            tally = np.zeros((BLOCKS, count, size, len(levels.centre)))
            groups.append(
                CoupledReplicas(
                    states=integrator.first_states(
                        warm_up.positions[rows], np.random.default_rng(seed)
                    ),
                    generator=first_generator(spec, levels.scheme, coarsest, number),
                    failed=np.zeros(count, np.int64),
                    sums=tally,
                    squares=tally[:, 0],
                    film=np.tile(frame_of(spec.system, warm_up.positions), (FILM_FRAMES, 1)),
                    directions=watched.T.copy(),
                    origin=watched @ warm_up.positions.mean(axis=0),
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

    def steps_at(self, time: float, key: Levels) -> int:
        return int(time)

    def tally(self, ensemble: Ensemble[CoupledReplicas]) -> Tally:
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
