"""Starts from the Gibbs law, and from the uniform law over the window."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import SIGNIFICANCE, chi_square_p, exact_curve, sde_law
from weakerror.engine import stationary
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec


def test_the_sde_stays_in_the_gibbs_law():
    given = {"potential": "double-well", "domain": "-2,2", "bins": 21, "h": 0.05, "start": "Gibbs"}
    law = sde_law(TransientSpec.read(**given, horizon=0.2), 0.05)
    assert_allclose(law.probabilities - stationary(**given, scheme="lm").gibbs, 0, atol=1e-8)


def test_a_uniform_start_relaxes_as_its_moments_must():
    given = {"potential": "harmonic", "domain": "-1,9", "observable": "x^2", "start": "uniform"}
    law = sde_law(TransientSpec.read(**given, h=0.1, horizon=0.3), 0.1)
    assert_allclose(law.mean, 1 + (16 + 100 / 12 - 1) * np.exp(-2 * law.times), rtol=1e-8)


@pytest.mark.parametrize(
    ("potential", "start", "scheme"),
    [("double-well", "gibbs", "lm"), ("cosine", "uniform", "mala"), ("x^2", "uniform", "euler")],
)
def test_samples_follow_the_exact_law(potential, start, scheme):
    spec = TransientSpec.read(potential=potential, start=start, h=0.05, horizon=0.1)
    curve, tally = exact_curve(spec, scheme), run_chunk(spec, (scheme, 0.05), 0, 1_000_000)
    assert chi_square_p(tally.bins[0], curve.probabilities[0], tally.paths) > SIGNIFICANCE
    assert TransientSpec.read(**spec.to_fields()) == spec
