import numpy as np

from tests.support import STANDARD_ERRORS
from weakerror.engine.analysis.fits import fitted_order
from weakerror.engine.analysis.sampled import sampled_l2


def test_a_slopes_interval_holds_when_half_of_the_points_are_in_the_noise():
    rng, h, paths, trials = np.random.default_rng(0), 0.2 * 1.1 ** np.arange(16), 4_000_000, 600
    truth = np.full((h.size, 21), 1 / 21)
    wave = np.cos(2 * np.pi * np.arange(21) / 21) / np.sqrt(21 / 2)
    law, held = truth + 4e-3 * h[:, None] ** 2 * wave, np.zeros(2)
    for _ in range(trials):
        errors = sampled_l2(truth, rng.multinomial(paths, law), np.full(h.size, paths))
        careless = fitted_order(h[errors.resolved], errors[errors.resolved])
        held += [abs(fit.value - 2) < fit.margin for fit in (fitted_order(h, errors), careless)]
    least = 0.95 - STANDARD_ERRORS * np.sqrt(0.95 * 0.05 / trials)
    assert held[0] / trials > least > held[1] / trials
