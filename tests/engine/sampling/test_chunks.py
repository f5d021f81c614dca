import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.support import SIGNIFICANCE, STANDARD_ERRORS, chi_square_p, exact_curve
from weakerror.engine.analysis.estimate import Z95
from weakerror.engine.model.potentials import POTENTIALS
from weakerror.engine.sampling.setup import precision_for
from weakerror.engine.sampling.walkers import walker_positions
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.curves import SampledCurve
from weakerror.engine.studies.transient.spec import TransientSpec

PATHS = 2_000_000


def sample(spec, scheme, paths=PATHS, index=0, dtype=None):
    return run_chunk(spec, (scheme, spec.h[0]), index, paths, dtype)


def fit(tally, probabilities, row):
    return chi_square_p(tally.bins[row], probabilities[row], tally.survivors[row])


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("potential", POTENTIALS)
def test_samples_follow_the_schemes_law_and_not_the_sdes(potential, scheme):
    h = 2 * POTENTIALS[potential].default_h
    spec = TransientSpec.read(potential=potential, h=h, horizon=12 * h)
    tally, curve = sample(spec, scheme), exact_curve(spec, scheme)
    for row in (0, 1, -1):
        assert fit(tally, curve.probabilities, row) > SIGNIFICANCE
    assert fit(tally, curve.reference.probabilities, 1) < SIGNIFICANCE

    error = SampledCurve(scheme, h, curve.reference, tally).observable_error
    standard_error = (error.high - error.value) / Z95
    misses = (error.value - curve.observable_error.value) / standard_error
    assert np.abs(misses).max() < STANDARD_ERRORS


@pytest.mark.parametrize(
    "fields",
    [
        {"start": "point:0"},
        {"start": "normal:0.2,3"},
        {"domain": "1,4"},
        {"domain": "-3.14159265,3.14159265", "start": "normal:0,1"},
        {"potential": "harmonic", "domain": "0,1", "bins": 3},
        {"potential": "harmonic", "h": 1e-4, "horizon": 1e-3, "sigma": 8},
        {"sigma": 0.3, "bins": 200},
    ],
    ids=str,
)
@pytest.mark.parametrize("scheme", ["lm", "mala"])
def test_unusual_settings_follow_the_law(fields, scheme):
    spec = TransientSpec.read(**{"horizon": 1, **fields})
    tally, curve = sample(spec, scheme), exact_curve(spec, scheme)
    assert fit(tally, curve.probabilities, 0) > SIGNIFICANCE
    assert fit(tally, curve.probabilities, -1) > SIGNIFICANCE


@pytest.mark.parametrize("scheme", ["euler", "heun", "lm"])
def test_rejections_match_the_exact_loss(scheme):
    spec = TransientSpec.read(potential="double-well", h=0.15, horizon=1.5)
    tally, curve = sample(spec, scheme, 500_000), exact_curve(spec, scheme)
    assert tally.rejected[-1] > 100
    found = stats.binomtest(int(tally.rejected[-1]), tally.paths, curve.rejected_fraction[-1])
    assert found.pvalue > SIGNIFICANCE
    assert fit(tally, curve.probabilities, -1) > SIGNIFICANCE


@given(st.integers(1, 3000), st.sampled_from(["cosine", "double-well"]))
def test_every_path_is_counted_once(paths, potential):
    spec = TransientSpec.read(potential=potential, h=0.3, horizon=1.5, domain="0,1")
    tally = sample(spec, "euler", paths)
    assert np.all(tally.bins.sum(axis=1) + tally.outside + tally.rejected == paths)
    assert tally.rejected.min() >= 0


def test_thinned_times_are_counted_in_their_own_rows():
    spec = TransientSpec.read(
        potential="harmonic", h=1e-3, horizon=1.003, start="point:0", bins=200
    )
    assert set(np.diff(spec.recorded_steps(1e-3))) == {1, 2}
    tally, law = sample(spec, "euler", 100_000), exact_curve(spec, "euler").probabilities
    assert min(fit(tally, law, row) for row in (0, 1, -1)) > SIGNIFICANCE
    assert fit(tally, law[1:], 0) < SIGNIFICANCE
    assert np.all(tally.bins.sum(axis=1) + tally.outside == tally.paths)


def test_a_path_that_is_lost_in_y_alone_is_rejected():
    def lose_y(x, force, h, increment):
        return np.stack([x[0], np.sqrt(x[1] - 99)])

    lossy = replace(SCHEMES["euler"], name="lossy", step=lose_y)
    spec = TransientSpec.read(
        potential="cos(x) + cos(y)", periodic=True, method="sample", scheme=lossy
    )
    assert np.all(sample(spec, "lossy", 1000).rejected == 1000)


@given(st.permutations(range(4)))
def test_counts_merge_in_any_order(order):
    tallies = [sample(TransientSpec.read(horizon=1), "lm", 700, index) for index in range(4)]
    merged = functools.reduce(lambda a, b: a + b, (tallies[index] for index in order))
    assert merged.paths == 2800
    assert np.array_equal(merged.bins, np.sum([tally.bins for tally in tallies], axis=0))


def test_single_precision_moves_no_bin_by_1e_5():
    # Both precisions get the same noise, so any difference is rounding.
    spec = TransientSpec.read()
    single, double = (sample(spec, "lm", dtype=dtype) for dtype in (np.float32, np.float64))
    assert np.abs(single.bins - double.bins).max() / PATHS < 1e-5
    assert np.abs(single.total - double.total).max() / PATHS < 1e-6


def test_single_precision_gives_way_to_a_small_step():
    problem = TransientSpec.read().problem
    assert precision_for(problem, SCHEMES["lm"], 0.16) is np.float32
    assert precision_for(problem, SCHEMES["lm"], 1e-4) is np.float64
    assert precision_for(TransientSpec.read(sigma=0.1).problem, SCHEMES["mala"], 0.16) is np.float64


def test_walkers_have_the_schemes_law():
    spec = TransientSpec.read(potential="harmonic", h=0.5, horizon=0.5, start="point:1")
    ends = [
        walker_positions(spec.problem, SCHEMES["lm"], 0.5, np.array([1]), s) for s in range(300)
    ]
    assert stats.kstest(np.ravel(ends), "norm", (0.5, np.sqrt(0.5))).pvalue > SIGNIFICANCE
    assert stats.kstest(np.ravel(ends), "norm", (0.5, 1)).pvalue < SIGNIFICANCE
