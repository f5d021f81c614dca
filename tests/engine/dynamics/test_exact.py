"""Exact errors with D(x), walls, a tilt and uniform increments, against independent values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from weakerror import SpecError, coefficient, scheme, stationary, transient

VARYING = {"diffusion": "1 + sin(x)/2"}
TILTED = {"potential": "cos(x) - 0.8x", "periodic": True}
UNIFORM = {"increments": "uniform"}
WALLED = {"potential": "x + cos(3x)/2", "domain": (0, 2), "boundary": "reflect"}
TYPED_EULER = "x_next = x + h*(beta*D(x)*a(x) + D'(x)) + sqrt(2*D(x)*h)*xi"


def errors(result):
    return [entry.observable_error for entry in result]


@pytest.mark.parametrize(
    ("settings", "mean", "expected"),
    [
        ({}, -0.44638997, [-3.24653e-2, 1.17896e-3, -2.48446e-4]),
        (UNIFORM, -0.44638997, [-4.01169e-2, -5.96280e-3, -7.50852e-3]),
        (TILTED, -0.30703593, [-3.41275e-2, 9.37791e-4, -1.05075e-2]),
        (VARYING, -0.44638997, [-3.59080e-2, 1.86536e-3, -1.71809e-4]),
        (VARYING | {"scheme": "milstein"}, -0.44638997, [-2.91500e-2]),
        (
            VARYING | {"define": f"mine: {TYPED_EULER}", "scheme": "mine"},
            -0.44638997,
            [-3.59080e-2],
        ),
    ],
    ids=["plain", "uniform", "tilted", "varying", "milstein", "typed"],
)
def test_long_time_errors_of_a_mean(settings, mean, expected):
    result = stationary(h=0.16, observable="cos(x)", **settings)
    assert result.observable_mean == pytest.approx(mean, abs=1e-8)
    assert errors(result) == pytest.approx(expected, rel=2e-5)


def test_long_time_errors_at_walls():
    result = stationary(**WALLED, h=[0.04, 0.01], observable="x^2")
    assert result.observable_mean == pytest.approx(0.84034209, abs=1e-8)
    assert errors(result)[:4] == pytest.approx(
        [-1.714e-2, -4.452e-3, -8.871e-3, -3.546e-3], rel=2e-4
    )
    assert errors(result)[4:] == pytest.approx([-1.0e-3, -9e-5], abs=1e-5)
    unmirrored = WALLED | {"boundary": "reflect-position", "scheme": "lm"}
    result = stationary(**unmirrored, h=[0.04, 0.01], observable="x^2")
    assert errors(result) == pytest.approx([4.526e-2, 2.389e-2], rel=2e-4)


@pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")
def test_the_errors_that_phillips_leimkuhler_and_matthews_sampled():
    problem = {"potential": "x^2/2 + sin(1+3x)", "diffusion": "1 + |x|", "domain": (-5, 5)}
    result = stationary(**problem, h=0.1, bins=30, scheme="euler,milstein,heun,lm")
    found = [np.abs(entry.probabilities - result.gibbs).mean() for entry in result]
    # The kink in D leaves Heun's law with fewer digits, as its accuracy says.
    assert abs(found.pop(2) - 8.03e-3) < min(2e-4, result["heun"].accuracy)
    assert found == pytest.approx([1.549e-2, 1.712e-2, 4.42e-3], rel=2e-3)


def test_naive_euler_tends_to_the_gibbs_law_over_d():
    result = stationary(**VARYING, scheme="naive-euler", h=[0.01, 0.02], observable="sin(x)")

    def integral(phi):
        density = lambda x: np.exp(-np.cos(x)) / (1 + np.sin(x) / 2)  # noqa: E731
        return integrate.quad(lambda x: phi(x) * density(x), 0, 2 * np.pi)[0]

    fine, coarse = errors(result)
    assert 2 * fine - coarse == pytest.approx(-integral(np.sin) / integral(np.ones_like), rel=1e-3)


@pytest.mark.parametrize("boundary", ["reflect", "reflect,open", "open,reflect"])
def test_reflected_brownian_motion_is_a_sum_of_images(boundary):
    """With no force where paths go, Euler's mirrored step is exact."""
    start, time, edges = 0.1 if "open," not in boundary else 0.9, 0.06, np.linspace(0, 1, 11)
    problem = {"potential": "1e-9 (x - 0.5)^2 + (x/8)^16", "domain": (0, 1), "boundary": boundary}
    result = transient(**problem, scheme="euler", start=start, h=0.02, horizon=time, bins=10)
    both = (np.array([start, -start]) + np.arange(-4, 5, 2)[:, None]).ravel()
    images = {"reflect": both, "reflect,open": [start, -start], "open,reflect": [start, 2 - start]}
    below = sum(stats.norm(each, np.sqrt(2 * time)).cdf(edges) for each in images[boundary])
    assert_allclose(result["euler"].probabilities[-1], np.diff(below), atol=1e-6)
    assert result["euler"].l2[-1] < 1e-6


def test_geometric_noise_has_its_closed_form():
    """With D = x²/2 and V = 2 (ln x)² + ln x, the process ln x is Ornstein-Uhlenbeck's."""
    problem = {"potential": "2 log(x)^2 + log(x)", "diffusion": "x^2/2", "domain": (0.04, 25)}
    result = transient(
        **problem, boundary="reflect", start=2, h=0.01, horizon=0.5, bins=200, scheme="heun,lm"
    )
    mean, sd = np.log(2) * np.exp(-1), np.sqrt((1 - np.exp(-2)) / 4)
    exact = np.diff(special.ndtr((np.log(np.linspace(0.04, 25, 201)) - mean) / sd))
    for entry in result:
        assert np.linalg.norm(entry.probabilities[-1] - exact) == pytest.approx(
            entry.l2[-1], abs=1e-6
        )


def test_a_constant_d_only_changes_the_clock():
    slow = transient(potential="double-well", diffusion=0.01, beta=2, h=1, horizon=50)
    usual = transient(potential="double-well", beta=2, h=0.02, horizon=1)
    for ours, theirs in zip(slow, usual, strict=True):
        assert_allclose(ours.l2, theirs.l2, rtol=1e-5)


@pytest.mark.parametrize(
    "settings", [VARYING, TILTED, UNIFORM], ids=["varying", "tilted", "uniform"]
)
def test_c0_is_the_limit_of_error_over_h(settings):
    result = coefficient(
        **settings, scheme="euler,lm", observable="cos(x)", h=[0.04, 0.02], times=[0.8, 8]
    )
    for name in ("euler", "lm"):
        coarse, fine = (result[name, h].error_over_h for h in (0.04, 0.02))
        assert_allclose(result[name, 0.02].c0, 2 * fine - coarse, atol=5e-4)
    assert (abs(result["lm", 0.02].c0[-1]) < 2e-3) == (settings is VARYING)


def test_c0_at_a_wall_is_not_defined_and_a_note_says_why():
    result = coefficient(**WALLED, h=0.02, horizon=0.2)
    assert np.isnan([entry.c0 for entry in result]).all()
    assert any("C0 is not defined, as a reflecting wall" in note for note in result.notes)


@pytest.mark.parametrize(
    ("step", "settings", "orders"),
    [
        ("lm", UNIFORM, (1, 1)),
        ("heun", UNIFORM, (1, 1)),
        ("lm", VARYING, (1, 2)),
        ("heun", VARYING, (1, 1)),
        ("milstein", VARYING, (1, 1)),
        ("naive-euler", VARYING, (0, 0)),
        ("lm", TILTED, (1, 1)),
        ("heun", TILTED, (2, 2)),
        (TYPED_EULER, {}, (1, 1)),
        (TYPED_EULER, VARYING, (1, 1)),
        (TYPED_EULER.replace(" + D'(x)", ""), VARYING, (0, 0)),
    ],
)
def test_derived_orders_and_the_slopes_that_confirm_them(step, settings, orders):
    result = scheme(step, **settings, scheme="euler", h=0.04, horizon=0.24)
    assert (result.finite_time_order, result.long_time_order, result.derived) == (*orders, True)
    assert list(result.slopes.values())[-1].long_time == pytest.approx(orders[1], abs=0.15)
    assert ("fourth moment" in result.reason) == (settings is UNIFORM)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"diffusion": "sin(x)"}, r"D must be positive, but it is -1 at x = 4\.71"),
        ({"potential": "x^2", "diffusion": "x^2"}, "zero or undefined at x = 0"),
        ({"diffusion": -1}, "not positive"),
        ({"diffusion": "1 + x/10"}, "period"),
        ({"potential": "x^2", "diffusion": "1 + (x > 0)"}, "jumps at x = 0"),
        ({"diffusion": 2, "sigma": 1}, "σ and D both set the noise"),
        ({"diffusion": 2, "gamma": 1, "mass": 1}, "only one"),
        ({"gamma": 1}, "needs both gamma and mass"),
        (VARYING | {"scheme": "hummer-lm"}, "the method exact does not support it"),
        (VARYING | {"scheme": "hummer-lm", "method": "quasi"}, "the method quasi does not"),
        (WALLED | {"scheme": "mala"}, "mala is Metropolised, which is not supported at a"),
        (UNIFORM | {"scheme": "mala"}, "not supported with uniform increments"),
        (WALLED | {"start": 3}, "beyond the wall at 2"),
        (WALLED | {"periodic": True}, "not supported in a periodic domain"),
        (WALLED | {"boundary": "open,reflect"}, "does not confine"),
        (WALLED | {"boundary": "extend"}, "for tables"),
        ({"potential": "x", "boundary": "reflect"}, "end of the domain, so give one"),
        ({"potential": "muller-brown", "diffusion": "1 + x^2"}, "two dimensions"),
        ({"potential": "x^2 + y^2", "domain": (0, 1), "boundary": "reflect"}, "two dimensions"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(SpecError, match=words):
        transient(**settings)
