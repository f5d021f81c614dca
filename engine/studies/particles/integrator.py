"""The integrator of a box: it moves a group's runs along one Brownian path, through the kernel."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Integers, Kernel
from ...sampling import setup
from ...sampling.binding import load_kernel
from ...sampling.compiler import Stage
from ...schemes import Scheme
from . import kernel, stages
from .box import Box

# The energy and the temperature cost about two steps, and change little in fewer steps than this.
STEPS_PER_MEASUREMENT = 32
_FRAMES_PER_FILM = 16


def alive_in(states: np.ndarray) -> np.ndarray:
    """Which replicas have not blown up. `states` end with the particle, axis and replica."""
    return np.isfinite(states).all(axis=(-3, -2))


def still_of(states: np.ndarray) -> np.ndarray:
    """A film of one frame for each run, of the first replica that the first run still has."""
    return states[:, None, ..., alive_in(states[0]).argmax()].astype(np.float32)


@dataclass(frozen=True)
class BoxIntegrator:
    """Moves one run for each scheme, all on the same noise.

    The first run takes `substeps` steps for each step h of the others. That is the coupling of
    multilevel Monte Carlo (Giles, 2008): a coarse increment is the sum of the fine ones.
    """

    box: Box
    schemes: tuple[Scheme, ...]
    h: float
    substeps: int = 1

    @property
    def step_sizes(self) -> list[float]:
        return [self.h / self.substeps] + [self.h] * (len(self.schemes) - 1)

    @property
    def precision(self) -> type:
        if any(scheme.implicit for scheme in self.schemes):
            return np.float64
        return setup.precision_at(self.box.side, self.box.sigma * self.step_sizes[0] ** 0.5)

    @property
    def forces_per_time(self) -> float:
        runs = zip(self.schemes, self.step_sizes, strict=True)
        return sum(max(scheme.effort, scheme.force_evaluations) / h for scheme, h in runs)

    def compile(self) -> object:
        return self.compiled(self.precision)

    def compiled(self, dtype: type) -> tuple[Kernel, list[tuple[Stage, Stage, Stage]]]:
        """The kernel, and each run's three stages: `advance`, `measure` and `count`."""
        run_box = load_kernel(kernel.compiled_kernel, dtype)
        pair, size = self.box.pair, (self.box.particles, dtype)
        return run_box, [
            (
                stages.advance(scheme, pair, *size),
                stages.measure(scheme.lookahead, pair, *size),
                stages.count(scheme.lookahead, *size),
            )
            for scheme in self.schemes
        ]

    def move(
        self,
        generator: np.ndarray,
        states: np.ndarray,
        sums: Floats,
        counts: Integers,
        steps: int,
        since: int,
        every: tuple[int, int] = (STEPS_PER_MEASUREMENT, STEPS_PER_MEASUREMENT),
    ) -> np.ndarray:
        """Take `steps` steps in place, on arrays with a row per run, and return a film of each.

        The measurements began `since` steps ago, which is negative if they are yet to begin.
        `every` has the steps between those of the sums, and between those of the distances.
        """
        due = tuple(max(-since, -since % gap) for gap in every)
        dtype, runs = states.dtype.type, len(states)
        run_box, code = self.compiled(dtype)
        film = np.empty((runs, min(steps, _FRAMES_PER_FILM), self.box.particles, 3), np.float32)
        pairs = zip(self.step_sizes, self.schemes, strict=True)
        rows = [stages.constants(self.box, h, dtype, scheme) for h, scheme in pairs]
        run_box(
            max(map(stages.sheets_for, self.schemes)),
            max(scheme.noises for scheme in self.schemes),
            *(self.substeps, steps, alive_in(states[0]).argmax(), due, every),
            np.array([[stage.address for stage in row] for row in code], np.intp),
            np.array([np.resize(row, max(map(len, rows))) for row in rows]),
            *(generator, states.reshape(runs, -1), sums, counts, film.reshape(*film.shape[:2], -1)),
        )
        return film
