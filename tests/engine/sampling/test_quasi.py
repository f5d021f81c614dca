"""Array quasi-Monte Carlo against the exact laws, with its intervals and its bookkeeping."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.support import SIGNIFICANCE, STANDARD_ERRORS, exact_curve
from weakerror.engine import SpecError, coefficient, define_scheme, resume, transient
from weakerror.engine.analysis.replicated import pooled_replicas
from weakerror.engine.running.streams import DamagedState
from weakerror.engine.sampling import strata
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.transient.array_rqmc import batch_paths, paths_run, run_batch
from weakerror.engine.studies.transient.curves import QuasiCurve, SampledCurve
from weakerror.engine.studies.transient.spec import TransientSpec
from weakerror.engine.studies.transient.stream import BatchStream
from weakerror.engine.studies.transient.tally import GROUPS, GroupedTally

SMALL = 2584


def curve_of(spec, exact, seed=0, paths=SMALL):
    key = exact.scheme, exact.h
    groups = [run_batch(spec, key, GROUPS * seed + group, paths) for group in range(GROUPS)]
    return QuasiCurve(*key, exact.reference, GroupedTally.of(groups))


def misfit(curve, law):
    """The largest distance of a bin or of the mean from the law, in tests that noise may fail."""
    errors = curve.reference.probabilities - law.probabilities, curve.reference.mean - law.mean
    error_estimates = law.accuracy[:, None], law.mean_accuracy
    parts = zip((curve.bin_errors, curve.observable_error), errors, error_estimates, strict=True)
    scores = [
        (np.abs(e.value - truth) - accuracy_phrase) / e.margin
        for e, truth, accuracy_phrase in parts
    ]
    scores = np.concatenate([each.ravel() for each in scores]) * stats.t.ppf(0.975, GROUPS - 1)
    return scores.max() / stats.t.isf(SIGNIFICANCE / 2 / scores.size, GROUPS - 1)


OWN = define_scheme(
    "late",
    lambda x, force, h, increment: x + h * force(x + increment / 3) + increment,
    lookahead=0.3,
)


@pytest.mark.parametrize(
    "settings",
    [
        *({"scheme": name, "h": 0.4} for name in SCHEMES),
        {"scheme": [OWN], "h": 0.4},
        {"scheme": "lm", "potential": "double-well", "h": 0.04, "start": "gibbs"},
        {"scheme": "euler", "potential": "double-well", "h": 0.15, "start": "uniform"},
        {"scheme": "lm", "potential": "harmonic", "h": 0.4, "start": "point:40", "bins": 200},
        {"scheme": "euler", "potential": "x^2 - 2 log(x)", "h": 0.05},
        {"scheme": "euler", "potential": "125000 (x - 0.109)^2", "beta": 0.401, "h": 2e-6},
    ],
    ids=lambda settings: " ".join(str(v)[:20] for v in settings.values()),
)
def test_each_path_is_a_path_of_the_scheme(settings):
    spec = TransientSpec.read(**settings, horizon=6 * settings["h"])
    exact = exact_curve(spec, spec.scheme[0])
    curve = curve_of(spec, exact, paths=28657)
    assert misfit(curve, exact.law) < 1 < misfit(curve, exact.reference)
    lost = exact.law.rejected[-1]
    assert curve.rejected_fraction[-1] == pytest.approx(
        lost, abs=STANDARD_ERRORS * np.sqrt(lost / curve.tally.paths) + 0.01 * lost + 1e-5
    )


def test_no_bias_shows_at_a_noise_of_five_millionths():
    spec = TransientSpec.read(horizon=0.64)
    exact, key = exact_curve(spec, "lm"), ("lm", 0.16)
    batches = [run_batch(spec, key, index, 514229) for index in range(16 * GROUPS)]
    groups = [sum(batches[first + GROUPS :: GROUPS], batches[first]) for first in range(GROUPS)]
    curve = QuasiCurve(*key, exact.law, GroupedTally.of(groups))
    assert curve.effective_paths > 5e-6**-2
    assert misfit(curve, exact.law) < 1
    # A noise increment that is too large by a ten-thousandth is the wrong case.
    assert (
        misfit(curve, exact_curve(TransientSpec.read(horizon=0.64, sigma=1.4143550), "lm").law) > 1
    )


@pytest.mark.parametrize(
    "settings", [{}, {"potential": "double-well", "h": 0.04}, {"start": "point:1"}], ids=str
)
def test_the_intervals_cover_and_multinomial_ones_do_not(settings):
    spec = TransientSpec.read(**settings, horizon=8 * settings.get("h", 0.16))
    exact = exact_curve(spec, "lm")
    curves = [curve_of(spec, exact, seed) for seed in range(120)]

    def excess(found, truth, most=0.98):
        """How far the coverage lies outside 93% to 98%, in standard errors."""
        held = np.array([np.mean((e.low <= truth) & (truth <= e.high)) for e in found])
        error = np.sqrt(max(held.var(), 1e-4) / held.size)
        return max(0.93 - held.mean(), held.mean() - most) / error

    # KL's upper limit is raised on purpose where a bin is far emptier than it should be.
    for name, most in (("l2", 0.98), ("observable_error", 0.98), ("kl", 1)):
        found, truth = [getattr(curve, name) for curve in curves], getattr(exact, name).value
        assert excess(found, truth, most) < STANDARD_ERRORS
    wrong = [SampledCurve("lm", exact.h, exact.reference, curve.tally) for curve in curves]
    bins = exact.reference.probabilities - exact.probabilities
    assert excess([curve.bin_errors for curve in wrong], bins) > STANDARD_ERRORS


def test_a_table_has_one_normal_draw_in_each_slice():
    table = np.empty(SMALL, np.float32)
    strata.increments(SMALL).draw(np.random.default_rng(0), table)
    places = stats.norm.cdf(np.sort(table)) * SMALL - np.arange(SMALL)
    assert stats.kstest(places, "uniform").pvalue > SIGNIFICANCE
    assert -0.01 < places.min() < places.max() < 1.01


@given(st.lists(st.integers(1, 50), min_size=4, max_size=16))
def test_unequal_replicas_pool_to_their_mean_and_its_variance(sizes):
    """The variance is quadratic in the draws, so its mean is the sum over unit vectors."""
    sizes = np.array(sizes, float)
    draws = np.diag(np.sqrt(sizes))[..., None]
    replicas = pooled_replicas(draws, np.tile(sizes, (sizes.size, 1)))
    assert replicas.mean(axis=1) == pytest.approx(draws.sum(axis=1) / sizes.sum())
    assert replicas.var(axis=1, ddof=1).sum() / sizes.size == pytest.approx(1 / sizes.sum())


@given(st.integers(100, 10**13), st.sampled_from([0.16, 9, 5000]))
def test_the_paths_run_are_the_fewest_whole_batches(asked, horizon):
    spec = TransientSpec.read(horizon=horizon)
    fewest, run = GROUPS * batch_paths(spec, 0.16, 0), paths_run(spec, 0.16, asked)
    assert asked <= run <= max(fewest, asked + batch_paths(spec, 0.16, 10**6) - 1)
    assert paths_run(spec, 0.16, run) == run


def test_workers_and_extensions_change_nothing(tmp_path):
    settings = {"scheme": "lm", "method": "quasi", "horizon": 0.48}
    whole = coefficient(**settings, paths=3e6, workers=1)["lm"]
    first = coefficient(**settings, paths=6e5, workers=3, out=tmp_path / "a.run")["lm"]
    extended = resume(tmp_path / "a.run", paths=3e6, workers=2)["lm"]
    assert (first.paths, whole.paths) == (16 * 28657 + 2 * 121393, 16 * 150050 + 2 * 514229)
    for name, value in vars(whole).items():
        np.testing.assert_array_equal(getattr(extended, name), value)


def test_a_damaged_state_is_refused():
    spec = TransientSpec.read(method="quasi", horizon=0.16)
    stream = BatchStream(spec, ("lm", 0.16), 100)
    while stream.rank is not None:
        chunk = stream.claim(1)
        chunk.accept(chunk())
    saved = stream.saved()
    for name in ("chunks", "bins"):
        with pytest.raises(DamagedState):
            BatchStream(spec, ("lm", 0.16), 100).restore(saved | {name: saved[name] + 1})
    with pytest.raises(DamagedState):
        BatchStream(replace(spec, horizon=0.32), ("lm", 0.16), 100).restore(saved)


@pytest.mark.parametrize("method", ["quasi", "sample"])
def test_c0_from_samples_extrapolates_the_exact_errors(method):
    settings = {"scheme": "lm", "times": [0.96, 1, 4.8], "horizon": 4.8}
    whole, half = (entry.error_over_h for entry in coefficient(**settings, h=[0.48, 0.24]))
    result = coefficient(**settings, h=0.48, method=method, paths=2e6)
    entry, landed = result["lm"], [0, 2]
    error = (entry.c0_sampled_high - entry.c0_sampled_low)[landed] / 4
    assert np.isnan(entry.c0_sampled[1])
    assert (np.abs(entry.c0_sampled - (2 * half - whole))[landed] < STANDARD_ERRORS * error).all()
    if method == "quasi":
        # At h alone the remainder swamps C0 by then, and even has the other sign.
        assert abs(entry.c0_sampled[2] - whole[2]) > STANDARD_ERRORS * error[1]
        assert whole[2] < 0 < entry.c0_sampled_low[2]


def test_a_note_says_where_the_extrapolation_fails():
    result = coefficient(scheme="lm", h=0.96, times=[9.6], method="quasi", paths=2e6)
    assert abs(result["lm"].c0_sampled[0]) > 10 * result["lm"].c0[0]
    assert "LM at h = 0.96 (1 of the times, τ = 9.6)" in " ".join(result.notes)


def test_the_plane_is_refused():
    with pytest.raises(SpecError, match="use sample"):
        transient(potential="curved-channel", method="quasi")
