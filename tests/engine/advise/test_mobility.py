"""A mobility, given or learnt, against closed forms; its units, its files and its refusals."""

import json

import numpy as np
import pytest
from scipy import constants

import weakerror
from tests.engine.advise import systems
from tests.support import STANDARD_ERRORS
from weakerror.engine.model.mobility import Mobility
from weakerror.engine.studies.advise.learning import MobilityLearner
from weakerror.engine.studies.advise.spec import AdviceSpec

pytestmark = pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")

USUAL = {"vectorized": True, "scheme": "lm", "replicas": 16, "workers": 1}
MODEL = """
import numpy as np

x0, vectorized, mass = np.zeros(2), True, "its own"
weakerror_settings = {"units": "nm,kJ/mol", "temperature": 300, "diffusion": [1, 2], "seed": 5}

def force(x):
    return -x
"""


def advice_for(force, x0, **settings):
    return weakerror.advise(force, x0, **USUAL | settings)


def spec_of(x0=(0, 0), **settings):
    return AdviceSpec.read(force=np.negative, x0=x0, **settings)


def allowed(result):
    return STANDARD_ERRORS / 2 * (result.mean_high - result.mean)


def test_a_matrix_keeps_the_gibbs_law_and_sets_eulers_bias():
    springs, mobility, h = np.array([1.0, 4.0]), np.array([[2, 0.6], [0.6, 0.5]]), 0.1
    settings = {"mobility": mobility, "scheme": "euler", "h": h, "horizon": 100}
    result = advice_for(lambda x: springs * (3 - x), [1, 2], **settings)
    gibbs = [9 + np.mean(1 / springs), 3, np.mean(springs)]
    assert (abs(result.mean - gibbs) < allowed(result)).all()
    rates = np.linalg.eigvals(mobility * springs)
    assert result.fastest_time == pytest.approx(1 / rates.max(), rel=1e-3)

    def error_in_squared_force(matrix):
        # Euler's covariance is the inverse of K − hKMK/2.
        k = np.diag(springs)
        return np.trace(k - k @ np.linalg.inv(k - h * k @ matrix @ k / 2) @ k) / 2

    (entry,) = result
    margin = STANDARD_ERRORS / 2 * (entry.observable_error_high - entry.observable_error)[2]
    assert abs(entry.observable_error[2] - error_in_squared_force(mobility)) < margin
    assert abs(entry.observable_error[2] - error_in_squared_force(np.eye(2))) > margin


def test_a_badly_scaled_regression_is_told_to_learn_a_mobility_and_is_then_right(tmp_path):
    force, x0 = systems.regression()
    precision = force(x0) - force(np.eye(3))
    observable = {str(n): lambda x, n=n: x[:, n] for n in range(3)}
    assert 'mobility="auto"' in advice_for(force, x0, horizon=1e-10).warnings[0]

    settings = {"preconditioner": "auto", "observable": observable, "horizon": 200}
    result = advice_for(force, x0, out=tmp_path / "a.run", **settings)
    assert result.mixed
    assert result.advice["lm"]["h"] > 0.5
    assert (abs(result.mean - np.linalg.solve(precision, force(x0))) < allowed(result)).all()
    assert result.mobility == pytest.approx(np.linalg.inv(precision), rel=1e-4)

    assert (weakerror.resume(tmp_path / "a.run").mobility == result.mobility).all()
    more = {"force": force, "observable": observable, "horizon": 300, "workers": 1}
    resumed = weakerror.resume(tmp_path / "a.run", **more)
    assert (resumed.mean == advice_for(force, x0, **settings | {"horizon": 300}).mean).all()


def learnt(force, x0):
    learner = MobilityLearner(AdviceSpec.read(force=force, x0=x0, vectorized=True, replicas=8))
    with np.errstate(all="ignore"):
        while learner.stages_left:
            learner.stage()
    return learner.mobility


def test_a_large_system_gets_a_diagonal_and_a_few_directions():
    size = 320
    scales, springs = np.geomspace(1e-3, 1e3, size), np.r_[1e-5, 300, np.ones(size - 2)]
    wells, x0 = systems.wells(springs)
    mobility = learnt(lambda x: wells(x * scales) * scales, x0)
    assert len(mobility.directions) == 16
    hessian = -wells(np.diag(scales)) * scales
    rates = np.linalg.eigvals(mobility.matrix() @ hessian).real
    assert rates.max() / rates.min() < 30


@pytest.mark.parametrize("name", ["free chain", "in float32", "angles", "one free direction"])
def test_a_free_motion_is_not_stretched_without_end(name):
    assert np.linalg.cond(learnt(*systems.MIXED[name]).matrix()) < 1000


def test_the_maps_of_a_stretched_mobility_agree_with_its_matrix():
    random = np.random.default_rng(1)
    matrix = np.cov(random.normal(size=(4, 9)))
    first, line = Mobility.of_matrix(matrix), np.full((1, 4), 0.5)
    second, moved = first.stretched(line, np.array([3.0]), 4), first.displacements(line)
    assert second.matrix() == pytest.approx(matrix + 8 * moved.T @ moved)
    rows = random.normal(size=(2, 4))
    assert second.displacements(second.plain_forces(rows)) == pytest.approx(rows @ second.matrix())
    assert second.forces(second.plain_forces(rows)) == pytest.approx(rows)
    assert second.plain_displacements(second.displacements(rows)) == pytest.approx(rows)


def test_a_force_in_newtons_gets_a_step_in_seconds(capsys):
    stiffness, kt, diffusion = 1e-6, constants.k * 300, np.array([1e-12, 4e-12])
    settings = {"units": "m,J,s", "temperature": 300, "horizon": "200 ms", "observable": "x^2"}
    result = advice_for(
        lambda x: -stiffness * x, [0, 0], diffusion="1, 4 um^2/s", json=True, **settings
    )
    assert result.fastest_time == pytest.approx(kt / (stiffness * diffusion[1]), rel=1e-3)
    assert abs(result.mean - kt / stiffness) < allowed(result) < kt / stiffness / 3
    assert f"h = {result.advice['lm']['h']:g} s" in str(result)
    assert result.to_dataframe().attrs["units"]["recommended_h"] == "s"
    assert json.loads(capsys.readouterr().out)["spec"]["mobility"] == pytest.approx(diffusion / kt)
    assert "not a time" in spec_of(kT=kt).notes[0]
    assert "No diffusion coefficient" in spec_of(**settings).notes[1]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"mobility": "2"}, 2),
        ({"mobility": "2,1,1,2"}, [[2, 1], [1, 2]]),
        ({"mobility": np.diag([2, 3])}, [2, 3]),
        ({"mobility": [[1], [2]], "x0": np.zeros((2, 2))}, [1, 1, 2, 2]),
        ({"diffusion": np.array([1, 2]), "beta": 2}, [2, 4]),
        ({"gamma": "2/ps", "mass": "1,4,amu", "units": "nm,kJ/mol", "kT": 1}, [0.5, 0.125]),
    ],
)
def test_each_way_to_give_a_mobility(settings, expected):
    spec = spec_of(**settings)
    assert np.array(spec.to_fields()["mobility"]) == pytest.approx(np.array(expected))
    assert AdviceSpec.read(spec.to_settings(), force=np.negative) == spec


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"mobility": [[1, 0.5], [0, 1]]}, r"mobility: it must be symmetric, but \[0, 1\]"),
        ({"mobility": [[1, 2], [2, 1]]}, "positive definite"),
        ({"mobility": [[1, 1], [1, 1]]}, "positive definite"),
        ({"mobility": [1, 0]}, "positive, but it holds 0"),
        ({"mobility": [1, 2, 3]}, r"shape \(3,\); .* 2 × 2 matrix"),
        ({"mobility": [1, np.nan]}, "finite"),
        ({"mobility": "automatic"}, "give auto,"),
        ({"mobility": np.negative}, "not constant numbers"),
        ({"mobility": np.eye(301) + 1, "x0": np.zeros(301)}, "at most 300 rows"),
        ({"mobility": "auto", "diffusion": 1}, "diffusion: .* only one"),
        ({"diffusion": "1 + x^2"}, "diffusion: "),
        ({"diffusion": "1 cm^2/s"}, "give units too"),
        ({"diffusion": "1 nm", "units": "nm,kT"}, "diffusion: .*length squared"),
        ({"gamma": 1}, "both gamma and mass"),
        ({"units": "nm,kJ/mol"}, "temperature: with units it has no default"),
    ],
)
def test_a_bad_mobility_is_refused_with_the_cause(settings, expected):
    with pytest.raises(weakerror.SpecError, match=expected):
        spec_of(**settings)


def test_no_mobility_is_learnt_for_a_force_that_is_no_gradient():
    with pytest.raises(weakerror.SpecError, match="mobility: the force is no gradient"):
        advice_for(systems.swirl, [0, 0], mobility="auto")


def test_a_model_file_has_settings_that_flags_override_and_a_run_keeps(tmp_path):
    model, run = tmp_path / "model.py", tmp_path / "a.run"
    model.write_text(MODEL)
    spec = AdviceSpec.read(AdviceSpec.opened({"force": model, "kT": 2, "preconditioner": 3}))
    assert (spec.beta, spec.mobility, spec.seed) == (pytest.approx(0.5), (3,), 5)

    first = advice_for(model, None, horizon=20, out=run)
    assert first.spec["mobility"] == pytest.approx(np.array([1, 2]) / (constants.R * 0.3))
    assert weakerror.resume(run).spec == first.spec
    longer = weakerror.resume(run, force=model, horizon="0.03 ns", workers=1)
    assert longer.spec == first.spec | {"horizon": pytest.approx(30)}

    model.write_text(MODEL.replace('"seed"', '"sead"'))
    with pytest.raises(weakerror.SpecError, match=r"weakerror_settings, .*Did you mean seed"):
        weakerror.advise(model)
