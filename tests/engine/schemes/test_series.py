"""Derived orders and B0, against published orders, formulas by hand and the exact laws."""

import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from weakerror.engine import Scheme, define_scheme, scheme
from weakerror.engine.exact.coefficient import leading_coefficient, plateaus
from weakerror.engine.exact.extrapolation import extrapolated_coefficient
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.schemes.examples import EXAMPLES
from weakerror.engine.schemes.own import typed_schemes
from weakerror.engine.studies.scheme.scan import scan
from weakerror.engine.studies.transient.spec import TransientSpec

COSINE = TransientSpec.read(bins=5).problem
SHARED = EXAMPLES["shared-noise"].text


def typed(text, **values):
    return typed_schemes({"mine": text}, values)[0]


@pytest.mark.parametrize(
    ("name", "orders", "forces", "limit"),
    [
        ("implicit-euler", (1, 1), 1, math.inf),
        ("trapezoidal", (2, 2), 2, math.inf),
        ("sra1", (2, 2), 2, 2),
        ("midpoint", (1, 1), 2, 2),
        ("lm", (1, 2), 1, 2),
        ("derivative-free", (1, 2), 2, 5**0.5 - 1),
        ("lost-factor", (0, 0), 1, 2),
    ],
)
def test_known_orders_are_derived_and_the_slopes_confirm_them(name, orders, forces, limit):
    found = scheme(name, scheme=[], h=[0.02, 0.04], horizon=0.48)
    assert (found.finite_time_order, found.long_time_order, found.derived) == (*orders, True)
    assert (found.force_evaluations, found.stability_limit) == (forces, pytest.approx(limit))
    (slopes,) = found.slopes.values()
    assert (slopes.finite_time, slopes.long_time) == pytest.approx(orders, abs=0.12)
    assert found.notes == []


def test_b0_and_the_start_up_term_are_the_papers():
    a, da, dda, sigma = *np.random.default_rng(0).normal(size=(3, 4)), 0.7
    first = a * da / 2 + sigma**2 * dda / 4
    for name, second in (("euler", sigma**2 * da / 2), ("lm", sigma**2 * da / 4)):
        for each in (SCHEMES[name], typed(EXAMPLES[name].text)):
            assert_allclose(each.error_operator(a, da, dda, sigma), (first, second))
    assert str(SCHEMES["lm"].derivation.startup) == "sigma^2*u''/4"
    midpoint = define_scheme("m", lambda x, f, h, w: x + h * f(x + (h * f(x) + w) / 2) + w)
    assert str(midpoint.derivation.b0) == "sigma^2*a''*u'/8"


@settings(max_examples=8)
@given(st.tuples(*[st.integers(-8, 8).map(lambda n: n / 8)] * 5), st.booleans())
def test_a_random_two_stage_schemes_b0_is_the_limit_of_its_exact_laws(numbers, second_noise):
    b, c, d, e, theta = numbers
    # Either a second noise in the stage, or some of the next step's noise at the end.
    e, theta = (e, 0) if second_noise else (0, 0.75 + theta / 4)
    own = typed(
        f"y = x + {c}*h*a(x) + {d}*w + {e}*z; "
        f"x_next = x + h*({1 - b}*a(x) + {b}*a(y)) + {1 - theta}*w + {theta}*w_next"
    )
    times = np.array([0.48])
    laws = extrapolated_coefficient(COSINE, own, 0.16, times)
    assert_allclose(leading_coefficient(COSINE, own, times).bins, laws.bins, atol=1e-5)
    wrong = typed(own.typed.text + " + h^2*a(x)/50")
    assert np.abs(leading_coefficient(COSINE, wrong, times).bins - laws.bins).max() > 1e-4


@pytest.mark.parametrize(
    "text",
    [
        "x + h*a(x) + w/4 + z*sqrt(7)/4 + w_next/2",
        "x + (1 - exp(-h))*a(x) + σ*sqrt((1 - exp(-2h))/2)*ξ",
        "x + erf(h*a(x))*sqrt(pi)/2 + w + log(1 + atan(h*a(x))^2)",
        "d = (a(x + h*σ) - a(x - h*σ))/(2*h*σ); x + h*a(x) + w*(1 + h*d/2)",
    ],
)
def test_functions_differences_and_three_increments_expand_as_the_laws_do(text):
    own, times = typed(text), np.array([0.16])
    assert own.finite_time_order == 1
    laws = extrapolated_coefficient(COSINE, own, 0.02, times)
    assert_allclose(leading_coefficient(COSINE, own, times).bins, laws.bins, atol=3e-5)


@pytest.mark.parametrize(
    ("text", "orders", "words"),
    [
        ("x + h*a(x) + w/sqrt(2)", (0, 0), "half the variance that it needs"),
        ("x + h*V'(x) + w", (0, 0), "wrong sign"),
        ("x + a(x) + w", (0, 0), "does not shrink with h"),
        ("x + h*a(x) + sqrt(2h)*xi", (0, 0), "where it needs σ²h"),
        ("x + 2h*a(x) + sqrt(2)*w", (0, 1), "twice the time"),
        ("x + h*a(x) + w + h^1.5", (0.5, 0.5), "falls as √h"),
        ("x + 0*w", (0, 0), "no noise"),
        ("x + h*a(x) + (w + w_next)/2", (1, 2), "averages to zero under the Gibbs law"),
        ("x + h*a(x) + 0.4999*w + 0.5001*w_next", (1, 1), "does not average to zero"),
        ("x + h*a(2x) + w", (None, None), "does not tend to x"),
    ],
)
def test_the_reason(text, orders, words):
    found = typed(text).derivation
    assert (found.finite_time_order, found.long_time_order) == orders
    assert words in found.reason


def test_a_step_that_is_not_smooth_gets_measured_orders():
    found = scheme(EXAMPLES["tamed"].text, scheme=[], h=[0.04, 0.08], horizon=0.16)
    assert (found.derived, found.finite_time_order, found.long_time_order) == (False, 1, 1)
    assert (found.b0, found.stability_limit) == (None, math.inf)


def test_the_plateau_is_eulers_times_a_square_that_vanishes_at_lm():
    found = scan(COSINE, SHARED, (), "theta", 1)
    late = leading_coefficient(COSINE, SCHEMES["euler"], np.array([20.0])).c0[0]
    assert plateaus(COSINE, [SCHEMES["euler"].error_operator]).value == pytest.approx(late)
    assert_allclose(found.plateaus.value, late * (1 - 2 * found.values) ** 2, rtol=1e-6, atol=1e-9)
    assert [(rise.value, rise.long_time_order) for rise in found.rises] == [(0.5, 2)]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x + h*a(x) + c*w/sqrt(3)", [-(3**0.5), 3**0.5]),
        ("x + h*a(x) + (1 - c*1.5)*w + c*1.5*w_next", [1 / 3]),
        ("y = x + c*(h*a(x) + w); x + h*(a(x) + (a(y) - a(x))/(2c)) + w", [1]),
        ("x + h*a(x) + w + c^2*h^2*a(x)", []),
    ],
)
def test_the_values_that_raise_an_order(text, values):
    assert [rise.value for rise in scan(COSINE, text, (), "c", 1).rises] == pytest.approx(values)


def test_declared_values_still_stand_and_the_built_ins_need_no_sympy():
    declared = Scheme("mine", "Mine", "", SCHEMES["heun"].step, 3, 7, None)
    assert (declared.force_evaluations, declared.finite_time_order) == (3, 7)
    assert declared.long_time_order is None
    code = (
        "import sys; from weakerror.engine.schemes import SCHEMES;"
        "assert not any('series' in name for name in sys.modules if 'weakerror' in name);"
        "assert SCHEMES['lm'].long_time_order == 2 and 'sympy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
