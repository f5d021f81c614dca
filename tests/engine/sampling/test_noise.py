import numpy as np
import pytest
from numba import njit
from scipy import stats

from tests.normal_draws import blocks_from, moment_scores, normals_from, tail_scores, totals_of
from tests.support import SIGNIFICANCE, STANDARD_ERRORS, chi_square_p
from weakerror.engine.sampling import polynomials
from weakerror.engine.sampling.noise import (
    BLOCK,
    LANES,
    OUTPUTS,
    exponentials,
    fill_bits,
    new_generator,
)
from weakerror.engine.sampling.setup import stream_seed


def draw(seed, blocks):
    return blocks_from(new_generator(seed), blocks).astype(np.float64)


def test_lanes_follow_xoshiro256_plus_plus():
    # The published first outputs from the state 1, 2, 3, 4.
    expected = [41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205]
    generator = np.repeat(np.arange(1, 5, dtype=np.uint64), LANES)
    bits = np.empty((2, OUTPUTS), np.uint64)
    for block in bits:
        fill_bits(generator, block)
    by_lane = bits.reshape(-1, LANES).T
    assert (by_lane == by_lane[0]).all()
    assert by_lane[0, :5].tolist() == expected
    assert np.unique(by_lane[0]).size == by_lane[0].size


def test_box_muller_matches_libm_out_to_the_tails():
    rng = np.random.default_rng(0)
    for _ in range(200):
        radii = (2 ** rng.uniform(0, 31.9, OUTPUTS)).astype(np.uint32) - 1
        angles = rng.integers(0, 2**32, OUTPUTS, dtype=np.uint32)
        radius = np.sqrt(-2 * np.log((radii | 1) / 2**32))
        angle, side = np.pi * (angles.view(np.int32) / 2**32), np.where(angles & 1, -1, 1)
        expected = np.append(radius * np.sin(angle), side * radius * np.cos(angle))
        np.testing.assert_allclose(normals_from(np.append(radii, angles)), expected, atol=3e-6)


def test_exponentials_match_libm():
    words, draws = np.geomspace(1, 2**32 - 1, BLOCK).astype(np.uint32), np.empty(BLOCK, np.float32)
    njit(lambda words, draws: exponentials(words, draws))(words, draws)
    np.testing.assert_allclose(draws, -np.log((words | 1) / 2**32), rtol=3e-7, atol=1e-7)


def test_extreme_words_give_finite_draws():
    assert np.abs(normals_from(np.zeros(BLOCK, np.uint32))).max() == pytest.approx(6.66, abs=0.01)
    for below in range(1, 4000, 50):
        assert np.abs(normals_from(np.full(BLOCK, 2**32 - below, np.uint32))).max() < 2e-3


def test_rounding_moves_the_variance_by_under_1e_6():
    """Evenly spaced words stand for all of them, so there is no sampling noise."""
    count = 2**22
    words = (np.arange(count) * 2**10 + 2**9).astype(np.uint32).reshape(-1, OUTPUTS)

    def squares(radii, angles):
        return (
            np.array(
                [normals_from(np.append(*pair)) for pair in zip(radii, angles, strict=True)], float
            )
            ** 2
        )

    exact = np.mean(-np.log((words | 1) / 2**32))
    assert squares(words, 0 * words).mean() == pytest.approx(exact, rel=1e-6)
    by_half = squares(0 * words + 2**31, words).reshape(-1, 2, OUTPUTS).mean(axis=(0, 2))
    assert by_half == pytest.approx(np.log(2), rel=1e-6)


def test_moments_and_tails_are_normal_and_a_slightly_wrong_law_is_caught():
    totals = totals_of(new_generator(np.random.SeedSequence(2)), 400_000)
    for scores in (moment_scores, tail_scores):
        assert np.abs(scores(totals)).max() < STANDARD_ERRORS
        assert np.abs(scores(totals, sd=1.001)).max() > STANDARD_ERRORS


def test_draws_are_normal_and_a_wrong_scale_is_caught():
    draws = draw(np.random.SeedSequence(0), 20_000).ravel()
    edges = np.linspace(-5, 5, 101)
    counts = np.histogram(draws, edges)[0]
    assert chi_square_p(counts, np.diff(stats.norm.cdf(edges)), draws.size) > SIGNIFICANCE
    assert chi_square_p(counts, np.diff(stats.norm.cdf(edges, 0, 1.005)), draws.size) < SIGNIFICANCE


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("planted", [False, True])
def test_no_two_places_in_a_block_or_the_next_are_correlated(power, planted):
    draws = draw(np.random.SeedSequence(1), 40_000).reshape(-1, 2 * BLOCK)
    if planted:
        draws[:, 700] = 0.95 * draws[:, 700] + 0.3 * draws[:, 3]
    pairs = np.corrcoef((draws**power).T)[np.triu_indices(2 * BLOCK, 1)]
    limit = stats.norm.isf(SIGNIFICANCE / 2 / pairs.size) / np.sqrt(len(draws))
    assert (np.abs(pairs).max() > limit) == planted


def test_no_lag_along_the_stream_is_correlated():
    draws = draw(np.random.SeedSequence(3), 8000).ravel()
    for values in (draws, draws**2 - 1):
        for lag in (1, 2, LANES, 2 * LANES, OUTPUTS, BLOCK, 2 * BLOCK):
            correlation = values[lag:] @ values[:-lag] / (values @ values)
            assert abs(correlation) < STANDARD_ERRORS / np.sqrt(values.size)


def test_neighbouring_seeds_chunks_and_curves_share_no_stream():
    identities = [
        (seed, *curve, index)
        for seed in (0, 1, 2, 11)
        for curve in (("lm", 0.16), ("euler", 0.16), ("lm", 0.32))
        for index in (0, 1, 2, 11)
    ]
    words = np.concatenate([new_generator(stream_seed(*identity)) for identity in identities])
    assert np.unique(words).size == words.size
    streams = np.array([draw(stream_seed(*identity), 40).ravel() for identity in identities])
    correlations = np.corrcoef(streams)[np.triu_indices(len(identities), 1)]
    limit = stats.norm.isf(SIGNIFICANCE / 2 / correlations.size)
    assert np.abs(correlations).max() < limit / np.sqrt(streams.shape[1])


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1.5e-6), (np.float64, 1e-13)])
def test_polynomial_sine_and_cosine(dtype, tolerance):
    x = np.linspace(-3, 9, 100_001).astype(dtype)
    for ours, theirs in ((polynomials.sin, np.sin), (polynomials.cos, np.cos)):
        error = ours(x) - theirs(x.astype(np.float64))
        assert np.abs(error).max() < tolerance
        assert abs(error.mean()) < tolerance / 20
