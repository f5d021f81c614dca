"""The advice against known errors, and what it says when it does not know."""

import json
import re

import numpy as np
import pytest

import weakerror
from tests import many_wells
from tests.many_wells import CALIBRATION, TETRAHEDRON, Wells, graded, plain_run
from tests.support import STANDARD_ERRORS, slack
from weakerror.engine.analysis.estimate import Z95
from weakerror.engine.studies.advise.gallery import GALLERY

pytestmark = pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")


def standard_error(entry):
    return (entry.observable_error_high - entry.observable_error) / Z95


def test_the_bias_is_that_of_the_wells_and_the_advice_meets_the_tolerance(capsys):
    wells = Wells((1.0,) * 20)
    result = wells.advise(h=0.1, horizon=20, tolerance=[0.002, 1], json=True)
    for entry in result:
        allowed = STANDARD_ERRORS * standard_error(entry)
        assert (abs(entry.observable_error - wells.error(entry.scheme, 0.1)) < allowed).all()
        if entry.scheme != "lm":
            assert abs(entry.observable_error - wells.error(entry.scheme, 0.05))[0] > allowed[0]
            h = result.advice[entry.scheme]["h"]
            assert abs(wells.error(entry.scheme, h)[0]) < 0.002
            assert abs(wells.error(entry.scheme, 2 * h)[0]) > 0.002
    printed = json.loads(capsys.readouterr().out)
    assert (printed["best"], printed["warnings"]) == ("lm", [])
    assert printed["observables"] == many_wells.OBSERVABLES
    heun = printed["advice"]["heun"]
    assert (heun["forces_per_time"], heun["limited_by"]) == (2 / heun["h"], "bias")


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_stability_limit_of_springs_in_any_units_and_a_step_beyond_it(unit):
    springs = np.array([1, 2, 5, 40]) / unit**2
    steps = [0.02 * unit**2, 0.06 * unit**2]
    settings = {"vectorized": True, "scheme": "euler", "horizon": 3 * unit**2, "workers": 1}
    result = weakerror.advise(lambda x: -springs * x, np.full(4, 50 * unit), h=steps, **settings)
    assert result.advice["euler"]["stability_limit"] == pytest.approx(unit**2 / 20)
    assert [entry.stable for entry in result] == [True, False]
    assert np.isnan(result.results[1].observable_error).all()
    assert any("blew up" in note for note in result.notes)


def test_a_far_start_does_not_set_the_stability_limit():
    settings = {"vectorized": True, "scheme": "lm", "h": 0.01, "horizon": 1, "workers": 1}
    result = weakerror.advise(lambda x: -x * x * x, np.full(3, 1000), **settings)
    # The curvature is 3x², and the Gibbs law lies within |x| < 3.
    assert 3 < result.curvature < 27


def test_a_horizon_that_cannot_be_kept_is_reported_or_refused():
    settings = {"vectorized": True, "scheme": "lm", "replicas": 4, "workers": 1}
    result = weakerror.advise(np.negative, [0], horizon=0.01, **settings)
    time = 16 * max(entry.h for entry in result)
    assert f"a time of {time:.4g}, and not the horizon of 0.01" in " ".join(result.notes)
    result = weakerror.advise(np.negative, [0], horizon=time + 1, **settings)
    assert "not the horizon" not in " ".join(result.notes)
    with pytest.raises(weakerror.SpecError, match=r"horizon: 1e\+18 takes .* over the limit"):
        weakerror.advise(np.negative, [0], horizon=1e18, **settings)
    with pytest.raises(weakerror.SpecError, match=r"horizon: 1e\+30 is over the limit"):
        weakerror.advise(pytest.fail, [0], observable=pytest.fail, horizon=1e30, **settings)


def test_a_plain_force_gives_what_a_vectorised_one_does_and_may_reuse_its_array():
    kept = np.empty((2, 3))

    def plain(x):
        return np.subtract(-x, x * x * x, out=kept)

    settings = {"scheme": "heun", "horizon": 3, "replicas": 4, "workers": 1}
    one = weakerror.advise(plain, np.zeros((2, 3)), **settings)
    many = weakerror.advise(lambda x: -x - x * x * x, np.zeros((2, 3)), vectorized=True, **settings)
    assert one.to_dataframe().equals(many.to_dataframe())


@pytest.mark.parametrize(
    ("force", "settings", "expected"),
    [
        (lambda x: -x * [1, 1e-4], {}, r"too short to have mixed in x\^2"),
        (lambda x: 30 * (x - x**3), {"horizon": 4}, "replicas disagree on x:"),
        (
            lambda x: -x,
            {"h": 1.8, "scheme": "euler", "horizon": 500},
            "do not confirm the order",
        ),
        (lambda x: -x, {}, "only bounded, .* LM in x"),
        (lambda x: -x, {"observable": lambda x: x[:, 0] > 9}, "never varied"),
    ],
)
def test_it_says_what_it_does_not_know(force, settings, expected):
    usual = {"vectorized": True, "scheme": "lm", "horizon": 100, "workers": 1}
    result = weakerror.advise(force, [0, 0], **usual | settings)
    assert re.search(expected, " ".join(result.notes))
    assert "well that none of them visited" in result.notes[-1]
    assert bool(result.warnings) == ("bounded" not in expected)


@pytest.mark.slow
def test_typed_schemes_run_and_an_implicit_one_has_no_limit():
    define = "back: x_next = x + h*a(x_next) + w, two: x_next = x + h*a(x) + (w + z)/sqrt(2)"
    settings = {"vectorized": True, "observable": "x^2", "horizon": 20, "workers": 1, "h": 0.1}
    result = weakerror.advise(
        np.negative, np.zeros(9), scheme="back,two", define=define, **settings
    )
    for entry, sign in zip(result, (1, -1), strict=True):
        truth, allowed = 1 - 1 / (1 + sign * 0.05), STANDARD_ERRORS * standard_error(entry)
        assert abs(entry.observable_error - truth) < allowed < abs(truth) / 2
    assert result.advice["back"]["stability_limit"] == np.inf


@pytest.mark.slow
def test_the_advice_is_calibrated():
    covered, within, ratios = [], [], []
    for seed in range(2):
        for wells, horizon in CALIBRATION.values():
            result = wells.advise(horizon=min(horizon / 2, 60), seed=seed)
            grades = graded(wells, result, [result.tolerance])
            for total, grade in zip((covered, within, ratios), grades, strict=True):
                total += grade
    # A multilevel run's eight intervals share their noise, so they count as one trial.
    assert np.mean(covered) > 0.95 - slack(len(covered) / 8)
    assert np.mean(within) > 0.95 - slack(len(within))
    assert 1 <= np.median(ratios) < 2


@pytest.mark.slow
def test_a_lennard_jones_cluster_agrees_with_independent_runs():
    force, energy, h = many_wells.cluster_force, many_wells.cluster_energy, 0.002
    settings = {"observable": energy, "vectorized": True, "scheme": "euler", "workers": 1}
    entry = weakerror.advise(force, TETRAHEDRON, beta=10, h=h, horizon=3, **settings)["euler"]
    start = np.tile(TETRAHEDRON, (64, 1, 1))
    plain = plain_run(force, energy, start, 10, "lm", h / 2, 6000, 1)
    plain -= plain_run(force, energy, start, 10, "euler", h, 3000, 2)
    allowed = STANDARD_ERRORS * np.hypot(standard_error(entry), plain.std() / 8)
    assert abs(entry.observable_error - plain.mean()) < allowed < abs(plain.mean())


@pytest.mark.parametrize("name", GALLERY)
def test_a_gallery_force_is_minus_the_gradient_of_its_energy(name):
    system = GALLERY[name].system

    def lattice(x):
        springs = sum(((np.roll(x, 1, axis) - x) ** 2).sum() for axis in (0, 1))
        return (x**2 / 2 + x**4 / 4).sum() + springs / 8

    def polymer(x):
        squares = (np.diff(x, axis=0) ** 2).sum(axis=1)
        return (squares / 2 + squares**2 / 4).sum()

    def observed(x):
        return dict(system.observables)["energy"](x[None])[0] * (x.size if name == "xy" else 1)

    energy = {"lattice": lattice, "polymer": polymer}.get(name, observed)
    x, v = np.random.default_rng(1).normal(size=(2, *system.shape))
    slope = (energy(x + 1e-5 * v) - energy(x - 1e-5 * v)) / 2e-5
    assert (system.force(x[None])[0] * v).sum() == pytest.approx(-slope, rel=1e-6)
