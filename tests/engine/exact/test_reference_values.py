"""The paper's experiment, against an independent Fourier solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import exact_curve
from weakerror.engine.exact.coefficient import leading_coefficient
from weakerror.engine.exact.generator import spectral_gap
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.transient.spec import TransientSpec

SPEC = TransientSpec.read(horizon=8.64)


@pytest.mark.parametrize("scheme", ["euler", "heun", "lm"])
def test_histogram_errors(reference, scheme):
    curve = exact_curve(SPEC, scheme)
    rows = np.searchsorted(curve.times, reference["times"])
    assert curve.converged
    assert_allclose(curve.l2.value[rows], reference["transient_l2"][scheme], rtol=1e-5)
    assert_allclose(curve.probabilities[-1], reference["last_probabilities"][scheme], rtol=1e-5)


@pytest.mark.parametrize("scheme", ["euler", "lm"])
def test_coefficient(reference, scheme):
    theory = leading_coefficient(SPEC.problem, SCHEMES[scheme], np.array(reference["times"]))
    for name, expected in reference["c0_cos"][scheme].items():
        assert_allclose(getattr(theory, name), expected, rtol=1e-5, err_msg=name)
    assert_allclose(theory.bins_l2, reference["c0_bins_l2"][scheme], rtol=1e-5)


def test_spectral_gap(reference):
    assert spectral_gap(SPEC.problem).value == pytest.approx(reference["spectral_gap"], rel=1e-5)
