import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import STANDARD_ERRORS
from weakerror.engine.analysis.estimate import Z95
from weakerror.engine.model.starts import Start
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.stationary.harmonic import (
    closed_forms,
    is_linear,
    sde_moments,
    solve_moments,
)
from weakerror.engine.studies.stationary.spec import StationarySpec

LINEAR = ["euler", "heun", "lm", "derivative-free"]


def test_which_schemes_have_closed_forms():
    assert [name for name, scheme in SCHEMES.items() if is_linear(scheme)] == LINEAR


def test_example_3_1():
    h, n = 0.3, np.arange(1, 20)
    expected = {
        "euler": ((1 - (1 - h) ** (2 * n)) / (1 - h / 2), 1 / (1 - h / 2)),
        "lm": (1 - (1 - h) ** (2 * n) / (1 - h), 1),
    }
    for name, (variances, limit) in expected.items():
        found = closed_forms(SCHEMES[name], h, Start(2), np.sqrt(2), n)
        assert_allclose(np.hstack(found), np.hstack([2 * (1 - h) ** n, variances, limit]))


@pytest.mark.parametrize("name", LINEAR)
def test_samples_lie_on_the_closed_forms_and_not_on_the_sdes(name):
    spec = StationarySpec.read(potential="harmonic")
    found = solve_moments(spec, name, 0.4)

    def misses(estimate, values):
        return np.abs((estimate.value - values) / (estimate.high - estimate.value) * Z95).max()

    assert misses(found.sampled_mean, found.mean) < STANDARD_ERRORS
    assert misses(found.sampled_variance, found.variance) < STANDARD_ERRORS
    sde = sde_moments(spec.start, spec.sigma, found.times)[1]
    assert misses(found.sampled_variance, sde) > STANDARD_ERRORS
