"""The theory of C0 and the declared orders, against the schemes' own laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import exact_curve
from weakerror.engine.exact.coefficient import leading_coefficient
from weakerror.engine.model.potentials import POTENTIALS
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.transient.curves import OrderStudy
from weakerror.engine.studies.transient.spec import TransientSpec
from weakerror.engine.studies.transient.theory import decay_rate


@pytest.mark.parametrize(
    ("potential", "scheme"),
    [(v, s) for v in POTENTIALS for s in SCHEMES if s == "lm" or v in ("cosine", "double-well")],
)
def test_c0_is_the_limit_of_error_over_h(potential, scheme):
    step_sizes = POTENTIALS[potential].default_h / np.array([2, 3, 4, 6, 8])
    spec = TransientSpec.read(potential=potential, h=step_sizes, horizon=0.48)
    curves = [exact_curve(spec, scheme, h) for h in spec.h]
    errors = [
        np.append(c.reference.probabilities[-1] - c.probabilities[-1], c.observable_error.value[-1])
        for c in curves
    ]
    # A Metropolis test refuses a share of order h^1.5, which brings in half powers.
    powers = [0, 0.5, 1, 1.5, 2] if SCHEMES[scheme].log_acceptance else [0, 1, 2, 3, 4]
    limit = np.linalg.solve(step_sizes[:, None] ** powers, errors / step_sizes[:, None])[0]
    theory = leading_coefficient(spec.problem, SCHEMES[scheme], np.array([0.48]))
    expected = np.append(theory.bins[0], theory.c0)
    # A step with a kink is solved to fewer digits, and extrapolation magnifies what is lost.
    tolerance = 2e-5 + (2e-4 if SCHEMES[scheme].smooth else 0.05) * np.abs(expected).max()
    assert_allclose(limit, expected, atol=tolerance)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_declared_finite_time_order(scheme):
    spec = TransientSpec.read(h="0.01,0.02,0.04", horizon=0.96)
    sweep = OrderStudy(exact_curve(spec, scheme, h) for h in spec.h).exact(scheme, 0.96, "l2")
    assert sweep.slope.value == pytest.approx(SCHEMES[scheme].finite_time_order, abs=0.1)
    assert sweep.errors.value.max() < 0.2 * 0.04 ** SCHEMES[scheme].finite_time_order


def test_lms_slope_turns_from_one_to_two():
    spec = TransientSpec.read(h="0.16,0.24,0.32,0.48")
    study = OrderStudy(exact_curve(spec, "lm", h) for h in spec.h)
    assert_allclose(study.times, 0.96 * np.arange(1, 10))
    assert study.exact("lm", 0.96, "l2").slope.value == pytest.approx(1, abs=0.1)
    assert study.exact("lm", 8.64, "l2").slope.value == pytest.approx(2, abs=0.15)


def test_lms_c0_decays_at_the_gap_and_eulers_levels_off(reference):
    problem, times = TransientSpec.read().problem, np.linspace(0.25, 12, 48)
    lm, euler = (leading_coefficient(problem, SCHEMES[name], times) for name in ("lm", "euler"))
    assert decay_rate(lm) == pytest.approx(reference["spectral_gap"], rel=0.04)
    assert decay_rate(euler) == pytest.approx(0, abs=1e-3)
