import numpy as np
import pytest

from tests.support import STANDARD_ERRORS
from weakerror.engine.analysis.estimate import Z95, Estimate
from weakerror.engine.analysis.fits import Obstacle, Sweep, fitted_line
from weakerror.engine.analysis.sampled import sampled_l2


def test_a_slopes_interval_holds_when_half_of_the_points_are_in_the_noise():
    rng, h, paths, trials = np.random.default_rng(0), 0.2 * 1.1 ** np.arange(16), 4_000_000, 600
    truth = np.full((h.size, 21), 1 / 21)
    wave = np.cos(2 * np.pi * np.arange(21) / 21) / np.sqrt(21 / 2)
    law, held = truth + 4e-3 * h[:, None] ** 2 * wave, np.zeros(2)
    for _ in range(trials):
        errors = sampled_l2(truth, rng.multinomial(paths, law), np.full(h.size, paths))
        careless = fitted_line(h[errors.resolved], errors[errors.resolved])
        held += [abs(fit.value - 2) < fit.margin for fit in (fitted_line(h, errors), careless)]
    least = 0.95 - STANDARD_ERRORS * np.sqrt(0.95 * 0.05 / trials)
    assert held[0] / trials > least > held[1] / trials


H = 0.01 * 1.5 ** np.arange(8)


def order_of(h, errors, margin=1e-12):
    errors = Estimate.around(errors, margin + 0 * errors)
    return Sweep.of_signed(list(h), [errors[place] for place in range(h.size)]).order


@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.parametrize(
    ("h", "errors", "slope", "obstacle"),
    [
        (H, -3 * H**2, 2, None),
        (H, H**0.5 + H / 5, 0.5, None),
        (H, H**2 + (4 * H) ** 8, 2, Obstacle.CURVED),
        (H, H**2 - (4 * H) ** 8, 2, Obstacle.SIGN_CHANGE),
        (H, H**2 - 35 * H**3, None, Obstacle.SIGN_CHANGE),
        (H[:2], np.array([-1e-3, 2e-3]), None, Obstacle.SIGN_CHANGE),
        (H[:3], H[:3] ** 2 - 35 * H[:3] ** 3, None, Obstacle.CURVED),
        (H, np.exp(-0.1 / H), None, Obstacle.CURVED),
        (H, H**0.5 - 2.3 * H, None, Obstacle.FLAT),
        (H, 0.1 + H / 100, None, Obstacle.FLAT),
        (H, 0 * H, None, Obstacle.UNRESOLVED),
        (H[:1], H[:1], None, Obstacle.ONE_STEP),
    ],
)
def test_an_order_needs_a_power_law(h, errors, slope, obstacle, unit):
    order = order_of(unit * h, errors)
    assert order.obstacle is obstacle
    assert bool(order.remark) == bool(obstacle)
    assert (order.slope and order.slope.value) == pytest.approx(slope, abs=0.06)


def test_noise_does_not_hide_a_power_law_and_a_bound_can_refute_one():
    rng, sd = np.random.default_rng(0), 2e-4
    orders = [order_of(H, rng.normal(H**2, sd), Z95 * sd) for _ in range(300)]
    assert all(order.slope and not order.obstacle for order in orders)
    dip = np.where(H[5] == H, 0, H**2)
    assert order_of(H, dip, Z95 * sd).obstacle is Obstacle.CURVED
