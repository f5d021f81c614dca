"""A potential or an observable given as a Python function gives what its formula does."""

import math
from functools import partial
from math import cos

import numba
import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.special import i0

from weakerror import SpecError, coefficient, resume, stationary, transient


def well(x, depth=1):
    return depth * (x**2 - 1) ** 2


def flat_bottomed(x):
    if abs(x) < 1:
        return 0
    return (abs(x) - 1) ** 2


def accumulated(x):
    total = np.zeros(())
    for power, factor in enumerate([0, -0.5, 0, 0, 1e-1]):
        total = total + factor * x**power
    total += 2
    return total


def euler_error(potential, **settings):
    result = stationary(potential=potential, scheme="euler", h=0.02, bins=20, **settings)
    return result, result["euler"].l2


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (well, "(x^2 - 1)^2"),
        (partial(well, depth=2), "2 (x^2 - 1)^2"),
        (numba.njit(lambda x: x**4 / 4 - x), "x^4/4 - x"),
        (lambda x: -(x**2) + math.cosh(x) * 3 - cos(x), "-x^2 + 3 cosh(x) - cos(x)"),
        (lambda r: 1 / (2 / r**2) - (1 - r), "x^2/2 - 1 + x"),
        (lambda x: np.where(x > 0, x**2, 3 * x**2), "max(x, 0)^2 + 3 min(x, 0)^2"),
        (lambda x: -np.logaddexp(-((x - 1) ** 2), -((x + 1) ** 2)), "x^2 - log(cosh(2x))"),
        (lambda x: x**2 - 2 * np.log(x), "x^2 - 2 log(x)"),
        (flat_bottomed, "max(0, |x| - 1)^2"),
        (accumulated, "x^4/10 - x/2"),
        (np.cosh, "cosh(x)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_function_is_studied_as_a_formula(function, formula):
    window = {"domain": (0.1, 3) if "log(x)" in formula else (-3, 3), "start": 1}
    result, error = euler_error(function, **window)
    assert "table" not in result.spec
    assert error == pytest.approx(euler_error(formula, **window)[1], rel=1e-3)


GRID = np.linspace(-4, 4, 400)


@pytest.mark.parametrize(
    ("function", "formula", "settings"),
    [
        (CubicSpline(GRID, well(GRID), extrapolate=False), "(x^2 - 1)^2", {"domain": (-2, 2)}),
        (lambda x: well(float(x) - 50), "((x - 50)^2 - 1)^2", {"domain": (48, 52), "beta": 5}),
        (lambda x: np.cos(float(x)), "cos(x)", {"periodic": True}),
    ],
    ids=["spline", "far", "periodic"],
)
def test_any_other_function_is_tabulated_and_a_note_says_so(function, formula, settings):
    result, error = euler_error(function, **settings)
    assert any("was tabulated" in note for note in result.notes)
    assert error == pytest.approx(euler_error(formula, **settings)[1], rel=1e-3)


@pytest.mark.parametrize("number", [lambda x: x, float], ids=["formula", "table"])
def test_a_function_of_two_coordinates_runs_and_resumes_without_it(number, tmp_path):
    settings = {"scheme": "euler", "h": 0.1, "horizon": 0.5, "bins": 4, "paths": 1e5}
    settings |= {"start": "point:1,0", "domain": (-3, 3)}
    path = tmp_path / "plane.run"
    ours = transient(potential=lambda x, y: number(x) ** 2 + y**2 / 2, out=path, **settings)
    theirs = transient(potential="x^2 + y^2/2", **settings)
    np.testing.assert_allclose(ours["euler"].l2, theirs["euler"].l2, rtol=0.01)
    assert resume(path, paths=2e5)["euler"].paths == 200_000


def test_an_observable():
    c0 = partial(coefficient, scheme="euler", times=[0.96])
    ours, theirs = c0(observable=lambda x: math.sin(x) ** 2), c0(observable="(1 - cos(2x))/2")
    assert ours["euler"].c0 == pytest.approx(theirs["euler"].c0, rel=1e-6)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"observable": i0}, "formulas have no i0"),
        ({"observable": lambda x: cos(x) * isinstance(x, float)}, "other values"),
        ({"potential": lambda x, a, b: a * x**2}, "takes 3 arguments"),
        ({"potential": lambda x: -float(x)}, "not found to confine"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(SpecError, match=words):
        coefficient(**settings)


def test_a_functions_own_error_reaches_its_author():
    with pytest.raises(NameError, match="stiffness"):
        stationary(potential=lambda x: stiffness * x**2)  # noqa: F821  # pyright: ignore
