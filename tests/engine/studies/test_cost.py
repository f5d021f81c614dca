import numpy as np
import pytest

from tests.support import exact_points, sampled_point
from weakerror.engine.schemes.estimators import ESTIMATORS
from weakerror.engine.specs.spec import sweep
from weakerror.engine.studies.stationary.cost import Planner
from weakerror.engine.studies.stationary.spec import StationarySpec


@pytest.fixture(scope="module")
def points():
    return exact_points(StationarySpec.read(scheme="euler,heun,lm,mala", h=sweep(0.2, 8, 1.22)))


@pytest.mark.parametrize(("name", "tolerance"), [("lm", 0.03), ("mala", 0.03), ("euler", 0.1)])
def test_following_a_plan_gives_the_target_error(points, name, tolerance):
    # Euler's plan is extrapolated. With 512 replicas the measured error is good to about 1%.
    plan = Planner(ESTIMATORS[name], points).plan(3e-3)
    spec = StationarySpec.read(scheme=name, h=plan.h, horizon=plan.length, replicas=512)
    point = sampled_point(spec, *exact_points(spec))
    errors = point.run.histograms - point.exact.target.probabilities
    assert np.sqrt((errors**2).sum(axis=1).mean()) == pytest.approx(3e-3, rel=tolerance)


@pytest.mark.parametrize("name", ["euler", "heun", "lm"])
def test_the_largest_h_has_the_target_as_its_bias(points, name):
    plan = Planner(ESTIMATORS[name], points).plan(1e-3)
    (point,) = exact_points(StationarySpec.read(scheme=name, h=plan.largest_h))
    assert point.l2.value[0] == pytest.approx(1e-3, rel=0.03)
    assert plan.h < plan.largest_h


def test_heun_pays_two_forces_and_lm_wins(points):
    euler, heun, lm = (
        Planner(ESTIMATORS[name], points).plan(1e-3) for name in ("euler", "heun", "lm")
    )
    assert heun.force_evaluations == 2 * heun.steps
    assert lm.force_evaluations < heun.force_evaluations < euler.force_evaluations


def test_an_unstable_sweep_has_no_plan():
    unstable = exact_points(StationarySpec.read(potential="harmonic", scheme="lm", h=3))
    assert Planner(ESTIMATORS["lm"], unstable).plan(1e-3) is None
