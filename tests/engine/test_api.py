import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import SIGNIFICANCE, chi_square_p
from weakerror.engine import SpecError, coefficient, define_scheme, stationary, transient


def midpoint(x, force, h, increment):
    x += h * force(x + (h * force(x) + increment) / 2) + increment
    return x


def test_results_are_arrays_and_frames(reference):
    result = transient(h=[0.16, 0.32], horizon=0.96)
    assert result["lm", 0.16].l2[-1] == pytest.approx(reference["transient_l2"]["lm"][0], rel=1e-5)
    assert result["lm", 0.16].probabilities.shape == (6, 21)
    assert result.slopes["heun"].l2 == pytest.approx(2, abs=0.1)
    frame = result.to_dataframe()
    assert len(frame) == 3 * (6 + 3)
    assert frame.query("scheme == 'lm' and h == 0.16").l2.tolist() == result["lm", 0.16].l2.tolist()
    with pytest.raises(KeyError, match="an h of"):
        result["lm"]

    frame = stationary(h=0.8, method="sample", horizon=1e4).to_dataframe()
    assert (frame.l2_low <= frame.l2).tolist() == [True] * 3
    assert coefficient(times=[0.96]).to_dataframe().c0[2] == pytest.approx(0.0929733, rel=1e-5)


def test_bad_settings_are_named():
    with pytest.raises(SpecError, match="sigma"):
        transient(sigma=0)
    with pytest.raises(TypeError, match="'paths' is no setting"):
        stationary(paths=1000)
    with pytest.raises(SpecError, match="one dimension"):
        coefficient(potential="muller-brown")


@pytest.mark.parametrize("times", [None, [0.5, 1.3]])
def test_lm_defined_outside_gets_lms_own_coefficient(times):
    own = define_scheme(
        "mine",
        lambda y, force, h, increment: y + h * force(y + increment / 2) + increment,
        lookahead=0.5,
    )
    result = coefficient(scheme=[own, "lm"], horizon=2, times=times)
    for name in ("c0", "integral_term", "startup_term", "c0_bins_l2"):
        assert_allclose(getattr(result["mine"], name), getattr(result["lm"], name), atol=5e-5)
    assert np.all(np.abs(result["mine"].c0 - result["lm"].c0) <= result["mine"].accuracy)


def test_a_new_scheme_gets_exact_and_sampled_errors_and_orders():
    own = define_scheme("midpoint", midpoint)
    assert own.force_evaluations == 2
    exact, euler = transient(scheme=[own, "euler"], horizon=1)
    sampled = transient(scheme=own, horizon=1, method="sample", paths=2e6)["midpoint"]
    counts = sampled.probabilities[-1] * 2e6
    assert chi_square_p(counts, exact.probabilities[-1], 2e6) > SIGNIFICANCE
    assert chi_square_p(counts, euler.probabilities[-1], 2e6) < SIGNIFICANCE

    # Its mean force misses σ²h a″/8, so it is first order, but second where a″ is zero.
    for potential, order in (("cosine", 1), ("harmonic", 2)):
        result = stationary(scheme=own, potential=potential, h=[0.01, 0.02, 0.04])
        assert result.slopes["midpoint"].l2 == pytest.approx(order, abs=0.1)
    assert stationary(scheme=own, h=0.5, method="sample", horizon=1e4)["midpoint"].l2_low > 0
    assert transient(scheme=own, potential="curved-channel", horizon=0.1, paths=1e4)[
        "midpoint"
    ].paths


@pytest.mark.parametrize(
    ("name", "step", "words"),
    [
        ("<b>", midpoint, "letters"),
        ("a", lambda x, force, h, increment: x if x > 0 else -x, "np.where"),
        ("a", lambda x, h: x, r"step\(x, force, h, kick\)"),
        ("a", lambda x, force, h, increment: 1.0, "shape of x"),
        ("lm", midpoint, "rename yours"),
    ],
)
def test_bad_schemes_are_explained(name, step, words):
    with pytest.raises(SpecError, match=words):
        transient(scheme=define_scheme(name, step))
