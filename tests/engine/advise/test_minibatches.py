"""Forces that are estimated from a minibatch, against the closed form for a spring."""

import numpy as np
import pytest

import weakerror
from tests.support import STANDARD_ERRORS

pytestmark = pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")

USUAL = {"vectorized": True, "scheme": "euler", "replicas": 16, "workers": 1}
SPRING, NOISE = 2.0, 6.0


def noisy(x, rng):
    # Small integers leave half a draw in a generator, which resuming must not depend on.
    return -SPRING * x + NOISE * (2 * rng.integers(2, size=x.shape) - 1) + 0 * rng.integers(2)


def error_in_variance(scheme, h, noise=NOISE):
    euler = (2 + h * noise**2) / (SPRING * (2 - SPRING * h))
    lm = 1 / SPRING + h * noise**2 / (SPRING * (2 - SPRING * h))
    return 1 / SPRING - {"euler": euler, "lm": lm}[scheme]


@pytest.mark.parametrize("scheme", ["euler", "lm"])
def test_the_bias_and_the_step_are_those_of_the_closed_form(scheme):
    settings = USUAL | {"scheme": scheme, "horizon": 12, "tolerance": 0.05}
    result = weakerror.advise(noisy, np.zeros(30), **settings)
    for entry in result:
        error = entry.observable_error[0]
        allowed = STANDARD_ERRORS / 2 * (entry.observable_error_high[0] - error)
        assert abs(error - error_in_variance(scheme, entry.h)) < allowed
    # The last entry has the largest step, where a force with no noise is clearly ruled out.
    assert abs(error - error_in_variance(scheme, entry.h, noise=0)) > allowed
    h = result.advice[scheme]["h"]
    assert abs(error_in_variance(scheme, h)) < 0.05 < abs(error_in_variance(scheme, 2 * h))
    assert result.curvature == pytest.approx(SPRING)
    assert (result.observables, result.warnings) == (["x^2", "x"], [])


def test_a_run_resumes_to_the_same_result_and_a_large_step_is_doubted(tmp_path):
    settings, run = USUAL | {"h": 0.2, "mobility": [1, 2]}, tmp_path / "a.run"
    first = weakerror.advise(noisy, [0, 0], horizon=5, out=run, **settings)
    assert "more than the heat does" in " ".join(first.warnings)
    assert weakerror.resume(run).notes == first.notes
    resumed = weakerror.resume(run, force=noisy, horizon=8, workers=1)
    assert (resumed.mean == weakerror.advise(noisy, [0, 0], horizon=8, **settings).mean).all()


@pytest.mark.parametrize(
    ("force", "settings", "expected"),
    [
        (lambda x, rng: rng.normal() - x, {}, "every replica the same minibatch"),
        (lambda x, rng: np.random.default_rng().normal(-x), {}, "draw with rng alone"),
        (noisy, {"observable": "force^2"}, "the minibatches' noise"),
    ],
)
def test_misused_minibatches_are_refused(force, settings, expected):
    with pytest.raises(weakerror.SpecError, match=expected):
        weakerror.advise(force, [0, 0], **USUAL | settings)
