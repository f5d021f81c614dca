"""The means, their effective samples and the time scales, against closed forms."""

import re

import numpy as np
import pytest
from scipy import special, stats

import weakerror
from tests.engine.advise.systems import centred_schools, funnel, schools, skewed, wells
from tests.support import STANDARD_ERRORS, slack

pytestmark = pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")


def advice_for(force, x0, **settings):
    usual = {"vectorized": True, "scheme": "lm", "workers": 1}
    return weakerror.advise(force, x0, **usual | settings)


def test_the_mean_samples_and_times_of_springs():
    springs, replicas, horizon = np.array([0.5, 4.0]), 32, 120
    observable = {"slow": lambda x: x[:, 0], "square": lambda x: x[:, 1] ** 2}
    settings = {"observable": observable, "horizon": horizon, "scheme": "euler"}
    result = advice_for(lambda x: -springs * x, [0, 0], **settings)
    allowed = STANDARD_ERRORS / 2 * (result.mean_high - result.mean)
    assert (abs(result.mean - [0, 1 / 4]) < allowed).all()
    assert result.mean_low == pytest.approx(2 * result.mean - result.mean_high)

    # A time T holds T/(2τ) samples, and an eighth of the run is left out.
    samples = replicas * horizon * 7 / 8 * springs[0] / 2
    least, most = (replicas - 1) / stats.chi2(replicas - 1).isf([1e-4, 1 - 1e-4])
    assert least < result.effective_samples[0] / samples < most
    assert result.fastest_time == pytest.approx(1 / 4, rel=1e-3)
    assert result.slowest_time == pytest.approx(2, rel=0.05)
    assert re.search(r"square +0\.2\d+ ± 0\.0\d+ +[\d,]+\n", str(result))


@pytest.mark.slow
def test_the_intervals_of_the_means_cover():
    size, covered, shifted = 40, [], []
    observable = {str(n): lambda x, n=n: x[:, n] for n in range(size)}
    for seed in range(3):
        result = advice_for(skewed, np.zeros(size), observable=observable, horizon=15, seed=seed)
        covered += list((result.mean_low < special.psi(3)) & (special.psi(3) < result.mean_high))
        shifted += list((result.mean_low < np.log(3)) & (np.log(3) < result.mean_high))
    assert np.mean(covered) > 0.95 - slack(len(covered))
    assert np.mean(shifted) < 0.05


@pytest.mark.parametrize("spring", [0.02, 0.1])
def test_the_horizon_that_is_named_suffices(spring):
    force, x0 = wells([spring, 1])
    short = advice_for(force, x0, horizon=60, replicas=16)
    horizon = re.search(r"Raise the horizon to (\S+) or more", short.warnings[0])[1]
    assert "may be wrong\n" in str(short)
    assert float(horizon) < 100 / spring
    assert advice_for(force, x0, horizon=horizon, replicas=16).mixed


@pytest.mark.parametrize(("force", "size"), [(centred_schools, 10), (funnel, 10), (funnel, 2)])
def test_a_neck_calls_for_other_coordinates_and_not_for_a_smaller_step(force, size, tmp_path):
    result = advice_for(force, np.zeros(size), h=1e-3, horizon=0.1, out=tmp_path / "a.run")
    assert not result.mixed
    assert "Use other coordinates" in result.warnings[0]
    assert not re.search("smaller h|[Rr]aise the horizon", " ".join(result.notes))
    assert weakerror.resume(tmp_path / "a.run").warnings == result.warnings


@pytest.mark.parametrize(("force", "size"), [(schools, 10), (skewed, 3), (lambda x: -(x**7), 2)])
def test_curvature_that_grows_only_uphill_is_no_neck(force, size):
    result = advice_for(force, np.zeros(size), h=1e-3, horizon=0.1)
    assert "no bound" not in " ".join(result.notes)
