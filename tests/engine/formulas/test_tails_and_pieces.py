"""Formulas that overflow on the way to a moderate value, and formulas in pieces."""

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from tests.support import SIGNIFICANCE, chi_square_p, exact_curve
from weakerror.engine import SpecError, coefficient, inertia, stationary, transient
from weakerror.engine.model.formulas.formula import read_formula
from weakerror.engine.model.landscape import mesh
from weakerror.engine.sampling.setup import precision_for
from weakerror.engine.sampling.stages import evaluated
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec

MIXTURE = "-log(0.2*exp(-x^2/0.4)/sqrt(0.2) + exp(-(x-6)^2/2))"

formulas = st.recursive(
    st.sampled_from(["x", "(x - 2)", "x^2", "(3 - x)^2", "0.3", "4"]),
    lambda parts: st.builds(
        str.format,
        st.sampled_from(
            [
                *("({} + {})", "({} - {})", "({} * {})", "max({}, {})", "sin({})", "tanh({})"),
                *("erf({})", "atan({})", "log(cosh({}))", "sqrt(1 + ({})^2)", "exp(-({})^2)"),
                *("log(exp({}) + exp({}))", "log(exp(-({})^2))", "(1/(1 + exp({})))"),
            ]
        ),
        parts,
        parts,
    ),
    max_leaves=6,
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(formulas, st.sampled_from([0, 15, -60]))
def test_compiled_energy_and_force_match_mpmath_wherever_paths_reach(text, start):
    text = f"x^4/9 + {text}"
    try:
        problem = TransientSpec.read(potential=text, start=f"point:{start}").problem
    except SpecError as refusal:
        # Every one of them is defined everywhere.
        if "undefined" in refusal.reason:
            raise
        reject()
    dtype = precision_for(problem, SCHEMES["mala"], 0.01)
    points = (mesh([problem.computational_domain], 41) + 0.0123).astype(dtype)
    true = read_formula(text).precise_values(points.astype(float), {})
    found = [evaluated(f, points)[0] for f in (problem.potential.energy, problem.potential.force)]
    assert_allclose(found, true, rtol=2e-4, atol=2e-4)


@pytest.mark.parametrize(
    ("text", "start", "h", "scheme", "l2"),
    [
        ("-log(exp(-x^2/2))", 15, 0.1, "mala", 0.118),
        (MIXTURE, -10, 0.05, "mala", 0.416),
        (MIXTURE, -10, 0.05, "euler", 0.0428),
    ],
)
def test_paths_return_from_a_far_tail(text, start, h, scheme, l2):
    spec = TransientSpec.read(potential=text, start=f"point:{start}", h=h, horizon=1)
    curve, tally = exact_curve(spec, scheme), run_chunk(spec, (scheme, h), 0, 100_000)
    assert curve.l2.value[-1] == pytest.approx(l2, rel=5e-3)
    assert tally.survivors[-1] == tally.paths
    assert chi_square_p(tally.bins[-1], curve.probabilities[-1], tally.paths) > SIGNIFICANCE


def test_a_mixture_is_defined_far_out():
    potential = TransientSpec.read(potential=MIXTURE, start="normal:0,4").problem.potential
    assert_allclose(potential.force(np.array([-45.0, 900.0])), [51, -894])


def test_a_mixture_in_the_plane_keeps_its_paths():
    text = "-log(exp(-x^2-y^2) + exp(-(x-3)^2-y^2))"
    spec = TransientSpec.read(potential=text, start="point:-10,5", h=0.05, horizon=0.5)
    tally = run_chunk(spec, ("euler", 0.05), 0, 10_000)
    assert tally.survivors[-1] == tally.paths


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x^2 + step(x - 1)", "jumps at x = 1"),
        ("x^2 + y^2 + sign(y)", "jumps at"),
        ("x^2 + (1e14 + sin(x)) cosh(x/1e12) - 1e14", "loses its digits"),
    ],
)
def test_what_no_scheme_could_sample_is_refused(text, words):
    with pytest.raises(SpecError, match=words):
        TransientSpec.read(potential=text)


def test_a_tilt_is_named():
    result = stationary(potential="cos(2 pi x) - 0.5x", periodic=True, domain="0,1", h=0.004)
    assert any("tilted, so there is no Gibbs law" in note for note in result.notes)
    with pytest.raises(SpecError, match="tilted, which is not supported with inertia"):
        inertia(potential="cos(x) - 0.5x", periodic=True)


def test_a_flat_well_between_walls():
    text = "0.5*40*max(0, abs(x-7.2)-2.4)^2"
    result = stationary(potential=text, scheme="euler", h=0.02, domain="4.8,9.6", bins=4)
    assert_allclose(result.gibbs, 1.2 / (4.8 + np.sqrt(2 * np.pi / 40)), atol=1e-5)


def test_the_default_step_is_stable_against_a_stiff_side():
    spec = TransientSpec.read(potential="0.5*4184*max(0, abs(x-7.2)-2.4)^2", beta=0.401)
    assert 0.1 < spec.h[0] * 4184 < 0.6


def test_an_indicator_has_the_normal_laws_mean():
    h, steps, given = 0.1, 10, {"potential": "harmonic", "start": "point:1", "scheme": "euler"}
    entry = coefficient(**given, observable="x > 0.3", h=h, times=h * steps)["euler"]
    variance = (1 - (1 - h) ** (2 * steps)) / (1 - h / 2)
    euler = stats.norm.sf(0.3, (1 - h) ** steps, np.sqrt(variance))
    true = stats.norm.sf(0.3, np.exp(-1), np.sqrt(1 - np.exp(-2)))
    assert entry.error_over_h[-1] == pytest.approx((true - euler) / h, abs=1e-6)


def test_an_amount_that_the_exact_method_ignores_is_noted():
    given = {"scheme": "euler", "h": 0.16}
    assert "paths was ignored" in transient(**given, horizon=0.16, paths=1e4).notes[0]
    assert "replicas was ignored" in stationary(**given, replicas=8).notes[0]
    assert not stationary(**given).notes
