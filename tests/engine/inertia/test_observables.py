"""An observable's error with inertia, against the closed form on a harmonic well.

On V = q²/2 with β = m = 1, OBABO's position is normal with the variance 1/(1 − h²/4), and BAOAB's
has the Gibbs law itself.
"""

import math

import numpy as np
import pytest

import weakerror
from tests.support import STANDARD_ERRORS
from weakerror.engine.studies.inertia.points import solve_point
from weakerror.engine.studies.inertia.spec import InertiaSpec
from weakerror.engine.studies.stationary.points import solve_target

H = 0.5
VARIANCE = 1 / (1 - H**2 / 4)
WELL = {"potential": "x^2/2", "beta": 1, "scheme": "BAOAB,OBABO", "h": H}
# Each observable's mean under a centred normal law of the variance v.
MEANS = {
    "x^2": lambda v: v,
    "cos(2x)": lambda v: math.exp(-2 * v),
    "abs(x)": lambda v: math.sqrt(2 * v / math.pi),
    "exp(0.2 x^2)": lambda v: (1 - 0.4 * v) ** -0.5,
}


@pytest.mark.parametrize("observable", MEANS)
def test_the_exact_error_is_the_closed_forms_within_its_own_margin(observable):
    spec = InertiaSpec.read(WELL, observable=observable)
    target, mean = solve_target(spec.problem), MEANS[observable]
    baoab, obabo = (
        solve_point(spec, spec.splitting(*key), target).observable_error[0] for key in spec.curves
    )
    truth = mean(1) - mean(VARIANCE)
    assert obabo.low < truth < obabo.high
    assert obabo.value == pytest.approx(truth, rel=1e-2)
    assert baoab.low < 0 < baoab.high < abs(truth) / 10


def test_sampling_finds_it_and_leaves_the_other_samples_as_they_were():
    settings = WELL | {"method": "sample", "horizon": 2e4, "replicas": 64}
    observed = weakerror.inertia(**settings, observable="x^2")
    assert observed.observable_mean == pytest.approx(1)
    for word, truth, wrong in (("BAOAB", 0, 1 - VARIANCE), ("OBABO", 1 - VARIANCE, 0)):
        entry = observed[word]
        allowed = STANDARD_ERRORS * (entry.observable_error_high - entry.observable_error) / 2
        assert abs(entry.observable_error - truth) < allowed < abs(entry.observable_error - wrong)
    for entry, plain in zip(observed, weakerror.inertia(**settings), strict=True):
        assert plain.observable_error is None
        assert entry.kinetic_temperature_error == plain.kinetic_temperature_error
        np.testing.assert_array_equal(entry.probabilities, plain.probabilities)


def test_a_run_with_an_observable_resumes(tmp_path):
    settings = WELL | {"scheme": "OBABO", "method": "sample", "observable": "cos(2x)"}
    weakerror.inertia(**settings, horizon=500, out=tmp_path / "a.run")
    resumed = weakerror.resume(tmp_path / "a.run", horizon=1000)["OBABO"]
    whole = weakerror.inertia(**settings, horizon=1000)["OBABO"]
    assert resumed.observable_error == whole.observable_error
