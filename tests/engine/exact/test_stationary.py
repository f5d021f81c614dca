import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.support import exact_curve, exact_points
from weakerror.engine.analysis.distances import kl_terms
from weakerror.engine.model.potentials import POTENTIALS
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.schemes.estimators import ESTIMATORS
from weakerror.engine.studies.stationary.points import sweep_of
from weakerror.engine.studies.stationary.spec import StationarySpec
from weakerror.engine.studies.transient.spec import TransientSpec


@pytest.mark.parametrize("measure", ["l2", "kl"])
def test_reference_values(reference, measure):
    points = exact_points(StationarySpec.read(h=reference["stationary_h"]))
    for name, expected in reference[f"stationary_{measure}"].items():
        assert_allclose(sweep_of(points, name, measure).errors.value, expected, rtol=1e-5)


def test_slopes_of_the_papers_sweep():
    points = exact_points(StationarySpec.read())
    assert all(point.converged for point in points)
    for measure, expected in (("l2", [0.95, 1.92, 2.10]), ("kl", [1.95, 3.91, 4.23])):
        found = [sweep_of(points, name, measure).slope.value for name in ("euler", "heun", "lm")]
        assert_allclose(found, expected, atol=0.02)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_declared_long_time_order(name):
    points = exact_points(StationarySpec.read(scheme=name, h="0.01,0.02,0.04"))
    sweep, order = sweep_of(points, name, "l2"), ESTIMATORS[name].long_time_order
    if order is None:
        assert sweep.slope is None
        assert all(point.unbiased for point in points)
    else:
        assert sweep.slope.value == pytest.approx(order, abs=0.1)
        assert sweep.errors.value.max() < 0.1 * 0.04**order


@pytest.mark.parametrize("h", [0.1, 0.7, 1.3])
def test_harmonic_variances(h):
    spec = StationarySpec.read(potential="harmonic", h=h)
    variances = [1 / (1 - h / 2), (1 - h / 2) / (1 - h / 2 + h**2 / 4), 1]
    points = exact_points(spec)
    for point, variance in zip(points, variances, strict=True):
        expected = np.diff(stats.norm.cdf(spec.problem.edges, scale=np.sqrt(variance)))
        assert_allclose(point.probabilities, expected, atol=2e-8)
    assert [point.unbiased for point in points] == [False, False, True]


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("potential", POTENTIALS)
@pytest.mark.slow
def test_the_finite_time_law_settles_on_it(potential, name):
    # The two solvers read their bins by different methods.
    fields = {"potential": potential, "h": POTENTIALS[potential].default_h, "bins": 21}
    (point,) = exact_points(StationarySpec.read(scheme=name, **fields))
    late = exact_curve(TransientSpec.read(horizon=80, **fields), name)
    tolerance = 1e-7 + 3 * (point.accuracy + late.accuracy[-1])
    assert tolerance < (1e-5 if SCHEMES[name].smooth else 2e-4)
    assert_allclose(point.probabilities, late.probabilities[-1], atol=tolerance)


def test_unstable_points_are_marked_and_the_rest_go_on():
    spec = StationarySpec.read(potential="harmonic", scheme="euler,tamed,mala", h="1,2.1")
    points = exact_points(spec)
    assert [point.stable for point in points] == [True, False, True, True, True, True]
    assert np.isnan([points[1].l2.value, points[1].kl.value]).all()


def test_wells_that_almost_never_connect_show_no_false_bias():
    (point,) = exact_points(
        StationarySpec.read(potential="double-well", scheme="mala", h=0.05, beta=60)
    )
    assert point.accuracy < 1e-4
    assert not point.l2.resolved[0]


def test_empty_bins_leave_kl_finite():
    spec = StationarySpec.read(
        potential="double-well", scheme="heun,talay-tubaro", h=0.05, domain="-4,4"
    )
    for point in exact_points(spec):
        assert point.probabilities.min() < 1e-13
        assert 0 < point.kl.value[0] < 1


def test_the_stability_limit_itself_is_unstable():
    assert not any(
        point.stable for point in exact_points(StationarySpec.read(potential="harmonic", h=2))
    )


def test_an_unconverged_kl_stays_within_its_margin():
    for h in (1.8, 1.9):
        spec = StationarySpec.read(potential="harmonic", scheme="heun", h=h)
        (point,) = exact_points(spec)
        scale = np.sqrt((1 - h / 2) / (1 - h / 2 + h**2 / 4))
        law = np.diff(stats.norm.cdf(spec.problem.edges, scale=scale))
        assert point.kl.low <= kl_terms(point.target.probabilities, law).sum() <= point.kl.high


@pytest.mark.parametrize(
    "fields",
    [{"scheme": "heun", "h": 2e-5}, {"bins": 2}, {"potential": "harmonic", "domain": "50,60"}],
    ids=str,
)
def test_an_error_too_small_to_see_is_not_called_exact(fields):
    (point,) = exact_points(StationarySpec.read(**{"scheme": "euler", "h": 0.1, **fields}))
    assert not point.proven_exact
