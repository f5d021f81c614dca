import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.support import SIGNIFICANCE, chi_square_p, exact_curve, exact_points, sampled_point
from weakerror.engine import SpecError, coefficient, stationary, transient
from weakerror.engine.analysis.replicated import replicated_l2
from weakerror.engine.analysis.sampled import sampled_l2
from weakerror.engine.sampling import stages
from weakerror.engine.sampling.setup import precision_for
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.stationary.spec import StationarySpec
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec


def test_typed_cosine_gives_the_papers_numbers(reference):
    typed = {"potential": "a cos(x)", "param": {"a": 1}, "periodic": True, "scheme": "lm"}
    curve = transient(**typed)["lm"]
    rows = np.searchsorted(curve.times, reference["times"])
    assert_allclose(curve.l2[rows], reference["transient_l2"]["lm"], rtol=1e-5)
    found = coefficient(**typed, observable="1 - 2 sin(x/2)^2", times=reference["times"])["lm"]
    assert_allclose(found.c0, reference["c0_cos"]["lm"]["c0"], rtol=1e-5)
    errors = [entry.l2 for entry in stationary(**typed, h=reference["stationary_h"])]
    assert_allclose(errors, reference["stationary_l2"]["lm"], rtol=1e-5)


def test_symbolic_derivatives_agree_with_the_built_ins_differences():
    settings = {"h": 0.01, "horizon": 0.5, "start": "point:0", "observable": "x", "scheme": "lm"}
    typed, named = (
        coefficient(potential=v, **settings) for v in ("x^4/4 + sin(1+5x)", "quartic-sine")
    )
    assert_allclose(typed["lm"].c0, named["lm"].c0, atol=1e-6)


@pytest.mark.parametrize(
    "fields",
    [
        {"potential": "x^4/4 + sin(1+5x)", "bins": 1000},
        {"potential": "log(cosh(2x)) + x^n/9", "param": "n=4", "observable": "atan(x)"},
        {"potential": "exp(x) - x + tanh(x)", "observable": "exp(-x^2)"},
        {"potential": "(1 + x^2)^0.8 - 1/(2 + x^2)"},
        {"potential": "(x - 300)^2"},
        {"potential": "3", "periodic": True},
        {"potential": "cos(2 pi x)", "periodic": True, "domain": "0,1"},
    ],
    ids=str,
)
@pytest.mark.parametrize("scheme", ["lm", "mala"])
def test_samples_follow_the_exact_law(fields, scheme):
    h = TransientSpec.read(**fields).h[0]
    spec = TransientSpec.read(**fields, horizon=8 * h)
    curve, tally = exact_curve(spec, scheme), run_chunk(spec, (scheme, h), 0, 1_000_000)
    assert chi_square_p(tally.bins[-1], curve.probabilities[-1], tally.paths) > SIGNIFICANCE
    assert chi_square_p(tally.bins[-1], curve.probabilities[0], tally.paths) < SIGNIFICANCE
    assert curve.outside[-1] < 1e-2


def test_a_narrow_well_is_not_stepped_over():
    text = "x^2 - 8exp(-500(x - 1.2345)^2)"
    result = stationary(potential=text, scheme="mala", h=0.1, domain="1,1.5", bins=2)
    x = np.linspace(-6, 6, 1_200_001)
    weights = np.exp(-(x**2) + 8 * np.exp(-500 * (x - 1.2345) ** 2))
    assert result.gibbs.sum() == pytest.approx(
        weights[(x > 1) & (x < 1.5)].sum() / weights.sum(), abs=1e-5
    )
    assert_allclose(
        result["mala"].probabilities, result.gibbs, atol=min(0.02, 3 * result["mala"].accuracy)
    )


def test_a_point_start_is_well_inside_the_default_window():
    result = transient(potential="muller-brown", sigma=2, scheme="lm", horizon=5e-4, paths=1e4)
    assert result["lm"].outside.max() < 0.01


def test_a_constant_leaves_euler_exact():
    result = transient(potential="0", periodic=True, scheme="euler", start="point:1")
    assert result["euler"].l2.max() < 1e-8


def test_a_new_parameter_value_compiles_nothing():
    def counts(a):
        spec = TransientSpec.read(
            potential="a x^2 + x^4", param={"a": a}, observable="sin(a x)", h=0.01
        )
        return run_chunk(spec, ("lm", 0.01), 0, 1000).bins

    def compilations():
        return [
            stage.cache_info().misses for stage in (stages._advance_stage, stages._record_stage)
        ]

    first, before = counts(1), compilations()
    assert not np.array_equal(counts(2), first)
    assert compilations() == before


def test_cancellation_calls_for_double_precision():
    problem = TransientSpec.read(
        potential="x^2 + 1e5 cosh(x/1000) + 1e3 sin(x)^2 + 1e3 cos(x)^2"
    ).problem
    assert precision_for(problem, SCHEMES["mala"], 0.1) is np.float64


@pytest.mark.parametrize(
    "fields",
    [{"potential": "|x - 0.3| + x^2/4"}, {"potential": "|sin x|", "periodic": True}],
    ids=str,
)
@pytest.mark.parametrize("scheme", ["euler", "heun", "lm"])
@pytest.mark.slow
def test_at_a_kink_the_stated_accuracy_holds(fields, scheme):
    spec = TransientSpec.read(**fields, h=0.16, horizon=0.64)
    curve, tally = exact_curve(spec, scheme), run_chunk(spec, (scheme, 0.16), 0, 20_000_000)
    found = sampled_l2(curve.probabilities, tally.bins, tally.survivors)
    assert np.all(found.value - 4.5 / 4 * (found.high - found.low) < curve.law.accuracy)

    long = StationarySpec.read(**fields, scheme=scheme, h=0.16, horizon=3e5)
    (exact,) = exact_points(long)
    run = sampled_point(long, exact).run
    found = replicated_l2(exact.probabilities, run.histograms, run.counted_steps)
    assert found.value - 4.5 / 4 * (found.high - found.low) < 3 * exact.accuracy
    assert max(curve.accuracy.max(), exact.accuracy) < 2e-2


def test_a_kink_is_noted_and_has_the_laplace_law():
    result = stationary(potential="abs(x)", scheme="euler", h=0.3, domain="-5,5")
    assert_allclose(result.gibbs, np.diff(stats.laplace.cdf(np.linspace(-5, 5, 101))), atol=1e-5)
    assert any("smoothness fails" in note and "digits" in note for note in result.notes)
    assert np.isnan(coefficient(potential="|x|", scheme="lm", times=0.32)["lm"].c0).all()
    assert TransientSpec.read(potential="x^2 + sqrt(1 + x^2) + |x + 99|").problem.potential.smooth


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        *(
            ({"potential": v}, "potential", "does not confine")
            for v in ("-x^2", "x^3", "x", "x^2 - 1e-4x^4", "x^2 + y")
        ),
        ({"potential": "cos(x)"}, "potential", "declare it periodic"),
        ({"potential": "x^2", "periodic": True}, "potential", "not periodic over 0 to 6.28"),
        ({"potential": "cos(x)", "periodic": True, "domain": "0,5"}, "potential", "not periodic"),
        ({"potential": "x^2 + log(x)"}, "potential", "undefined at x = "),
        ({"potential": "sqrt(x)"}, "potential", "undefined at x = "),
        ({"potential": "x^2 - 1/(x - 0.3)^2"}, "potential", "undefined at x = 0.3,"),
        ({"potential": "x^2 - tan(x)^2"}, "potential", "undefined at x = "),
        ({"potential": "1/(1 + cos(x))", "periodic": True}, "potential", "undefined at x = 3.14"),
        ({"potential": "x^2 + sqrt|x|"}, "potential", "its force is undefined at x = 0,"),
        ({"potential": "x^2 + log(x + 30)", "domain": "-40,5"}, "potential", "undefined"),
        ({"potential": "x^2 + y^2 + log(y)"}, "potential", "undefined at x = .*, y = "),
        ({"potential": "x^2 + 1e15"}, "potential", "lost in the rounding"),
        ({"potential": "log(1 + x^2)"}, "potential", "too narrow"),
        ({"potential": "x^2 - 30exp(-1e6(x-1.2345)^2)"}, "potential", "too narrow"),
        ({"potential": "x^2 - 10exp(-2e4(x-1.2345)^2)"}, "potential", "too narrow"),
        ({"potential": "(x - 1e13)^2"}, "potential", "shift x"),
        ({"potential": "x^2", "observable": "exp(x^2)"}, "observable", "grows faster"),
        ({"potential": "a x^2"}, "param", "a has no value"),
        ({"potential": "a x^2", "param": "a=1,b=2"}, "param", "'b' is in no formula"),
        ({"potential": "a x^2", "param": "a=nan"}, "param", "not finite"),
        ({"potential": "a x^2", "param": "2"}, "param", "NAME=NUMBER"),
        ({"potential": "x^2", "observable": "1/x"}, "observable", "undefined"),
        ({"potential": "x^2", "observable": "x y"}, "observable", "has y in it"),
        ({"potential": "x^2 + y^2", "method": "exact"}, "method", "only sampled"),
        ({"potential": "x^2 + y^2", "start": "point:1"}, "start", "point:X,Y"),
    ],
    ids=str,
)
def test_refusals(fields, field, words):
    with pytest.raises(SpecError, match=words) as refusal:
        TransientSpec.read(**fields)
    assert refusal.value.field == field


@pytest.mark.parametrize("potential", ["λ x⁴ - x²", "λ cos(x) + sin(y)"])
def test_a_typed_spec_survives_json(potential):
    spec = TransientSpec.read(potential=potential, param="λ=2", periodic="cos" in potential)
    assert TransientSpec.read(**json.loads(json.dumps(spec.to_fields()))) == spec
