import numpy as np
import pytest
from scipy import special

from tests.support import exact_curve, slack
from weakerror.engine.analysis import distances, sampled
from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.analysis.fits import fitted_decay_rate, fitted_line
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.curves import SampledCurve
from weakerror.engine.studies.transient.spec import TransientSpec

TRIALS = 3000
ESTIMATORS = {"l2": sampled.sampled_l2, "kl": sampled.sampled_kl}


def coverage(estimate, truth):
    return np.mean((estimate.low <= truth) & (truth <= estimate.high))


def trials(measure, exact, scheme, paths):
    cells = np.append(scheme, max(0, 1 - scheme.sum()))
    counts = np.random.default_rng(0).multinomial(paths, cells / cells.sum(), TRIALS)[:, :-1]
    return ESTIMATORS[measure](np.tile(exact, (TRIALS, 1)), counts, np.full(TRIALS, paths))


@pytest.fixture(scope="module")
def lm():
    return exact_curve(TransientSpec.read(), "lm")


@pytest.mark.parametrize("measure", ESTIMATORS)
@pytest.mark.parametrize("paths", [10**4, 10**6, 10**7, 10**8, 10**10])
def test_intervals_cover_from_pure_noise_to_full_resolution(lm, measure, paths):
    found = trials(measure, lm.reference.probabilities[-1], lm.probabilities[-1], paths)
    # An interval that reaches zero can only miss on one side, so it covers 97.5%.
    most = 0.95 if found.excludes_zero.all() else 0.975
    assert (
        0.95 - slack(TRIALS) < coverage(found, lm.error(measure).value[-1]) < most + slack(TRIALS)
    )


@pytest.mark.parametrize("measure", ESTIMATORS)
def test_noise_is_seldom_called_bias(lm, measure):
    exact = lm.reference.probabilities[-1]
    found = trials(measure, exact, exact, 10**6)
    assert found.excludes_zero.mean() == pytest.approx(0.025, abs=slack(TRIALS, 0.025))


@pytest.mark.parametrize("paths", [10**4, 10**6, 10**8])
def test_kl_interval_allows_for_a_bin_that_the_scheme_never_reaches(paths):
    exact, scheme = np.array([1e-3, 0.499, 0.5]), np.array([0, 0.48, 0.52])
    found = trials("kl", exact, scheme, paths)
    assert coverage(found, distances.kl_terms(exact, scheme).sum()) > 0.95 - slack(TRIALS)
    assert np.isfinite(found.high).all()


def test_the_kernels_intervals_cover_over_many_seeds():
    seeds, curve = 1000, exact_curve(TransientSpec.read(horizon=0.96), "lm")
    hits, plain_hits = np.zeros(3), 0
    for seed in range(seeds):
        tally = run_chunk(TransientSpec.read(horizon=0.96, seed=seed), ("lm", 0.16), 0, 100_000)
        found = SampledCurve("lm", 0.16, curve.reference, tally)
        for slot, name in enumerate(("l2", "kl", "observable_error")):
            hits[slot] += coverage(getattr(found, name)[-1], getattr(curve, name).value[-1])
        # The wrong case: the same width about the distance with its noise left in.
        plain = np.linalg.norm(found.probabilities[-1] - curve.reference.probabilities[-1])
        plain_hits += plain - (found.l2.value - found.l2.low)[-1] <= curve.l2.value[-1]
    np.testing.assert_allclose(hits / seeds, 0.95, atol=slack(seeds))
    assert plain_hits / seeds < 0.95 - slack(seeds)


def test_kl_matches_scipy():
    p, q = np.random.default_rng(0).dirichlet(np.ones(30), 2)
    assert distances.kl_terms(p, q).sum() == pytest.approx(special.rel_entr(p, q).sum(), rel=1e-12)


def test_too_few_survivors_give_no_estimate():
    found = sampled.sampled_l2(np.array([[0.5, 0.5]]), np.array([[2, 1]]), np.array([3]))
    assert np.isnan([found.value, found.high]).all()


def test_fits_leave_out_unresolved_points():
    h = np.array([0.01, 0.1, 0.2, 0.4])
    errors = Estimate.around(np.array([5e-3, *h[1:] ** 2]), np.array([6e-3, 1e-5, 1e-5, 1e-5]))
    slope = fitted_line(h, errors)
    assert (slope.value, slope.points) == (pytest.approx(2), 3)
    assert fitted_line(h[:2], errors[:2]) is None

    times = np.arange(1.0, 31)
    values = Estimate.around(np.maximum(np.exp(-0.7 * times), 1e-6), np.full(30, 1e-6))
    assert fitted_decay_rate(times, values) == pytest.approx(0.7)
