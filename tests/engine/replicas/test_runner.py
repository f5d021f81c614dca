"""The runner, under a study that it has never met: Euler's scheme on a harmonic well, in numpy."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from tests.support import STANDARD_ERRORS
from weakerror.engine.replicas.groups import Group
from weakerror.engine.replicas.runner import Runner
from weakerror.engine.running.streams import DamagedState

STEP_SIZES, GROUPS, LANES, START = (0.25, 0.5), 3, 16, 30.0


@dataclass(frozen=True)
class Euler:
    h: float

    def compile(self):
        pass


@dataclass(frozen=True)
class Springs(Group):
    tallies = ("squares", "samples")

    seed: int
    x: np.ndarray
    squares: np.ndarray
    samples: np.ndarray

    def advanced(self, euler, until):
        x, squares = self.x, self.squares
        for step in range(self.steps, until):
            noise = np.random.default_rng([self.seed, step]).standard_normal(LANES)
            x = x - euler.h * x + np.sqrt(2 * euler.h) * noise
            squares = squares + x**2
        samples = self.samples + until - self.steps
        return replace(self, steps=until, x=x, squares=squares, samples=samples)


def euler_at(_spec, h):
    return Euler(h)


class Variances(Runner):
    def __init__(self, burn_in=10, length=100):
        super().__init__(None, euler_at, STEP_SIZES, burn_in, length, 1.7, GROUPS * LANES)
        seeds = np.arange(len(STEP_SIZES) * GROUPS).reshape(-1, GROUPS).tolist()
        arrays = np.full(LANES, START), np.zeros(LANES), np.zeros(LANES, int)
        self.begin([[Springs(seed, *arrays) for seed in row] for row in seeds])

    def steps_at(self, time, h):
        return int(time / h)

    def tally(self, ensemble):
        """Each replica's mean square, by run."""
        return np.array(
            [np.hstack([g.squares / g.samples.clip(1) for g in run]) for run in ensemble.runs]
        )


def one_round(runner, size=1):
    """Its chunks come back last first."""
    chunks = []
    while runner.rank is not None:
        chunks.append(runner.claim(size))
    for chunk in reversed(chunks):
        chunk.accept(chunk())
    return len(chunks)


def finished(runner, size=1):
    while runner.steps_done < runner.steps_planned:
        assert one_round(runner, size)
    assert runner.rank is None
    return runner.result


@pytest.mark.parametrize(("burn_in", "agrees"), [(10, True), (0, False)])
def test_the_average_after_a_burn_in_is_eulers_stationary_variance(burn_in, agrees):
    for h, found in zip(STEP_SIZES, finished(Variances(burn_in)), strict=True):
        error = found.std(ddof=1) / np.sqrt(found.size)
        assert (abs(found.mean() - 1 / (1 - h / 2)) < STANDARD_ERRORS * error) == agrees
        assert abs(found.mean() - 1) > STANDARD_ERRORS * error


def test_the_result_does_not_depend_on_chunks_or_on_saving_after_every_round():
    runner = Variances()
    while not runner.finished:
        one_round(runner)
        saved, runner = runner.saved(), Variances()
        runner.restore(saved)
    for size in (1, 7):
        np.testing.assert_array_equal(finished(Variances(), size), runner.result)
    assert runner.steps_done == GROUPS * LANES * (440 + 220)


def test_an_extended_run_equals_a_longer_one():
    runner = Variances(length=25)
    finished(runner)
    runner.extend(4)
    np.testing.assert_array_equal(finished(runner), finished(Variances()))


def test_groups_run_side_by_side_unless_the_round_is_short():
    assert one_round(Variances()) == len(STEP_SIZES) * GROUPS
    assert one_round(Variances(burn_in=0.5)) == 1


def test_an_abandoned_chunk_is_offered_again():
    runner = Variances()
    runner.claim(1).abandon()
    np.testing.assert_array_equal(finished(runner), finished(Variances()))


@pytest.mark.parametrize("time", [3.0, -1.0, np.inf, np.nan])
def test_saved_steps_that_do_not_fit_the_time_are_refused(time):
    runner = Variances()
    one_round(runner)
    with pytest.raises(DamagedState, match="steps"):
        Variances().restore({**runner.saved(), "time": np.asarray(time)})
