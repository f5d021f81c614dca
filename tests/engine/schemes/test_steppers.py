"""Overdamped schemes and splittings behind the one stepping interface, in many coordinates."""

import numpy as np
import pytest

from tests.support import STANDARD_ERRORS
from weakerror.engine.model.system import System
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.schemes.splitting import SplittingStepper
from weakerror.engine.schemes.stepper import joined, parted

H, REPLICAS = 0.4, 4000
# The wells k x²/2 at β = 1, along axes that are rotated against the coordinates.
STIFFNESS = np.array([1.0, 2.0, 3.0])
AXES = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
SYSTEM = System("wells", None, (0.0,) * 3, (3,))


def force(rows):
    return -(rows @ AXES * STIFFNESS) @ AXES.T


def stepper_of(name, h=H):
    if name in SCHEMES:
        return SYSTEM.stepper(SCHEMES[name], h, np.sqrt(2))
    return SplittingStepper.of(name, h, gamma=2, mass=1, beta=1)


def draw(stepper, random):
    return list(random.normal(0, stepper.increment_sd, (stepper.noises, REPLICAS, 3)))


@pytest.mark.parametrize(
    ("name", "variance", "wrong"),
    [
        ("lm", 1, 1 / (1 - H * STIFFNESS / 2)),
        ("euler", 1 / (1 - H * STIFFNESS / 2), 1),
        ("BAOAB", 1, 1 / (1 - 0.8**2 * STIFFNESS / 4)),
        ("OBABO", 1 / (1 - 0.8**2 * STIFFNESS / 4), 1),
    ],
)
def test_one_loop_gives_each_schemes_own_variance(name, variance, wrong):
    stepper, random = stepper_of(name, H if name in SCHEMES else 0.8), np.random.default_rng(1)
    noise, start = draw(stepper, random), np.ones((REPLICAS, 3))
    state = stepper.start(force, start, noise, random)
    np.testing.assert_allclose(stepper.position(state, noise), start)
    for _ in range(60):
        step = stepper.step(force, parted(joined(state), 3), noise)
        np.testing.assert_array_equal(step.origin, stepper.position(state, noise))
        state, noise = step.state, draw(stepper, random)
    measured = STIFFNESS * np.mean((stepper.position(state, noise) @ AXES) ** 2, axis=0)
    allowed = STANDARD_ERRORS * np.sqrt(2 / REPLICAS)
    assert np.abs(measured / variance - 1).max() < allowed < np.abs(measured / wrong - 1).max()


@pytest.mark.parametrize("name", ["lm", "BAOAB", "OBABO", "ABOBA"])
def test_a_step_takes_one_force_and_two_steps_increments_make_a_longer_ones(name):
    stepper, random, calls = stepper_of(name), np.random.default_rng(1), []
    noise = draw(stepper, random)
    state = stepper.start(force, np.ones((REPLICAS, 3)), noise, random)
    stepper.step(lambda x: calls.append(x) or force(x), state, noise)
    assert len(calls) == 1
    assert stepper_of(name, 2 * H).increment_sd ** 2 == pytest.approx(2 * stepper.increment_sd**2)
