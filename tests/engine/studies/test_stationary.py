"""Sampled long runs against the exact stationary laws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.support import SIGNIFICANCE, exact_points, sampled_point, slack
from weakerror.engine.model.potentials import POTENTIALS
from weakerror.engine.schemes.estimators import ESTIMATORS
from weakerror.engine.studies.stationary import notes as stationary_notes
from weakerror.engine.studies.stationary.spec import StationarySpec
from weakerror.engine.studies.stationary.sweep import resolving_steps


def run(**fields):
    spec = StationarySpec.read(method="sample", **fields)
    (exact,) = exact_points(spec)
    point = sampled_point(spec, exact)
    return point, " ".join(stationary_notes.all_notes(spec, [exact], [point]))


def hotelling_p(histograms, expected):
    """On a few merged bins, so that the replicas can estimate their covariance."""
    errors = (histograms - expected).reshape(len(histograms), 10, -1).sum(axis=2)[:, 2:8]
    (n, k), mean = errors.shape, errors.mean(axis=0)
    statistic = n * mean @ np.linalg.solve(np.cov(errors.T), mean)
    return stats.f.sf(statistic * (n - k) / (k * (n - 1)), k, n - k)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("potential", POTENTIALS)
def test_time_averages_have_the_exact_law_and_noise(potential, name):
    h = 2.5 * POTENTIALS[potential].default_sweep_start
    point, _ = run(potential=potential, scheme=name, h=h, horizon=2e5 * h, replicas=128)
    histograms, exact = point.run.histograms, point.exact
    assert point.measurable
    assert hotelling_p(histograms, exact.probabilities) > SIGNIFICANCE
    assert hotelling_p(histograms, np.roll(exact.probabilities, 1)) < SIGNIFICANCE
    squares = ((histograms - exact.probabilities) ** 2).sum(axis=1) * point.length
    assert stats.ttest_1samp(squares, exact.law.asymptotic_variance).pvalue > SIGNIFICANCE


@pytest.mark.parametrize(
    "fields",
    [
        {"scheme": "lm", "h": 0.8, "horizon": 2e3},
        {"scheme": "euler", "h": 0.4, "horizon": 1e3},
        {"scheme": "euler", "h": 0.4, "horizon": 1e3, "replicas": 8},
        # A bias near the noise, along its noisiest mode.
        {"scheme": "euler", "h": 0.1, "horizon": 300},
        {"scheme": "mala", "h": 0.4, "horizon": 1e3},
        {"scheme": "talay-tubaro", "h": 0.8, "horizon": 5e3},
        # Hundreds of steps between hops, so the samples are strongly correlated.
        {"potential": "double-well", "scheme": "euler", "h": 0.03, "sigma": 1, "horizon": 300},
    ],
    ids=str,
)
@pytest.mark.slow
def test_intervals_cover_at_their_stated_rate(fields):
    seeds, spec = 500, StationarySpec.read(**fields)
    (exact,) = exact_points(spec)
    points = [sampled_point(replace(spec, seed=seed), exact) for seed in range(seeds)]
    for measure in ("l2", "kl"):
        truth = 0 if exact.unbiased else exact.error(measure).value
        errors = [point.error(measure) for point in points]
        assert np.mean([e.low <= truth <= e.high for e in errors]) > 0.95 - slack(seeds)
        assert np.mean([truth <= e.high for e in errors]) > 0.975 - slack(seeds, 0.975)
        if not exact.unbiased:
            # The wrong case: intervals a third as wide.
            narrow = [abs(e.value - truth) <= (e.high - e.low) / 6 for e in errors]
            assert np.mean(narrow) < 0.95 - slack(seeds)


def test_one_runs_error_falls_as_root_t_until_it_meets_the_bias():
    point, _ = run(scheme="euler", h=0.4, horizon=0.4 * 2**17, replicas=256)
    found = [checkpoint for checkpoint in point.run_errors if checkpoint.steps >= 256]
    for checkpoint in found:
        error, expected = checkpoint.error, point.exact.run_error(checkpoint.steps * 0.4)
        # The interval is about two standard errors each way.
        assert abs(error.value - expected) < 4.5 / 4 * (error.high - error.low)
    assert found[0].error.value > 4 * point.exact.l2.value
    assert found[-1].error.value == pytest.approx(point.exact.l2.value, rel=0.02)


@pytest.mark.parametrize("start", ["point:-1", "point:0"])
@pytest.mark.parametrize("sigma", [0.4, 0.15])
def test_a_run_too_short_to_mix_says_so(sigma, start):
    point, notes = run(
        potential="double-well", scheme="lm", h=0.02, sigma=sigma, horizon=1e3, start=start
    )
    assert not point.mixed
    assert np.isnan([point.l2.value, point.kl.high]).all()
    assert "have not mixed" in notes


def test_mala_stuck_far_from_the_wells_has_not_mixed():
    point, notes = run(potential="double-well", scheme="mala", h=0.3, start="point:3", horizon=1e3)
    assert not point.mixed
    assert "have not mixed: MALA" in notes


@pytest.mark.parametrize("h", [0.1, 0.3, 0.5])
def test_tails_that_mala_seldom_visits_are_not_called_bias(h):
    spec = StationarySpec.read(potential="double-well", scheme="mala", h=h, horizon=1e4)
    (exact,) = exact_points(spec)
    claims = [sampled_point(replace(spec, seed=s), exact).kl.excludes_zero for s in range(60)]
    assert np.mean(claims) < 0.025 + slack(60, 0.025)


def test_tails_where_mala_sticks_widen_its_interval():
    spec = StationarySpec.read(potential="double-well", scheme="mala", h=0.805, horizon=1e5)
    (exact,) = exact_points(spec)
    claims = [sampled_point(replace(spec, seed=s), exact).l2.excludes_zero for s in range(40)]
    assert np.mean(claims) < 0.025 + slack(40, 0.025)


@pytest.mark.parametrize("name", ["euler", "lm"])
def test_a_window_that_is_never_visited_gives_bounds(name):
    point, _ = run(potential="harmonic", scheme=name, h=0.1, domain="6,7", horizon=1e3)
    for measure in ("l2", "kl"):
        assert point.error(measure).low == 0
        assert point.error(measure).high > point.exact.error(measure).value


def test_a_start_that_explodes_is_blamed():
    point, notes = run(potential="double-well", scheme="lm", h=0.02, start="point:10", horizon=1e3)
    assert not point.stable
    assert "Start nearer a well" in notes


def test_an_unstable_run_stops_early_and_counts_its_explosions():
    point, notes = run(potential="double-well", scheme="euler", h=0.3, horizon=1e9)
    assert (point.stable, point.run.steps <= 1000, point.run.explosions > 0) == (False, True, True)
    assert "Unstable: Euler at h = 0.3" in notes


@pytest.mark.parametrize("name", ["heun", "talay-tubaro"])
def test_empty_bins_leave_kl_finite(name):
    point, _ = run(potential="harmonic", scheme=name, h=0.5, horizon=10, bins=1000, domain="-30,30")
    assert 0 <= point.kl.low <= point.kl.value <= point.kl.high < np.inf


def test_samples_go_to_the_points_that_need_them():
    spec = StationarySpec.read(h="0.2,0.8", scheme="euler,lm", horizon=1e9)
    euler, _, lm, coarse_lm = (
        resolving_steps(spec, point.target, point) for point in exact_points(spec)
    )
    assert lm > 20 * max(euler, coarse_lm)
