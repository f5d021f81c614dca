"""A run that has not mixed is never passed, whatever is observed; and free motion is no fault."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import weakerror
from tests.engine.advise.systems import MIXED, UNMIXED, wells
from weakerror.engine.studies.advise import work

pytestmark = pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")

RELEASED = Path(__file__).parents[2] / "released/files"


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(work, "_USUAL_STEPS", 120)


def blind(x):
    return np.ones(len(x))


def advice_for(force, x0, **settings):
    usual = {"vectorized": True, "scheme": "lm", "replicas": 8, "workers": 1}
    return weakerror.advise(force, x0, observable=blind, **usual | settings)


@pytest.mark.parametrize("name", UNMIXED)
def test_a_run_that_has_not_mixed_is_not_passed(name):
    result = advice_for(*UNMIXED[name])
    assert not result.mixed
    assert any("mixed" in warning for warning in result.warnings)
    assert "only a guess" in repr(result)


@pytest.mark.parametrize("name", MIXED)
def test_free_or_mixed_motion_is_passed(name):
    result = advice_for(*MIXED[name])
    assert not [warning for warning in result.warnings if "mixed" in warning]
    assert result.mixed


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_time_that_is_asked_for_is_four_of_the_slowest_springs_and_then_suffices(unit):
    force, x0 = wells(np.array([0.01, 0.5, 1]) / unit**2)
    short = advice_for(force, x0, horizon=100 * unit**2)
    needed = float(short.warnings[0].partition("needs about ")[2].split()[0])
    assert needed == pytest.approx(400 * unit**2, rel=0.05)
    assert advice_for(force, x0, horizon=4 * needed).mixed


@pytest.mark.parametrize("name", ["regression", "two deep wells"])
def test_a_run_file_keeps_the_verdict_without_the_force(name, tmp_path):
    result = advice_for(*UNMIXED[name], out=tmp_path / "a.run")
    assert weakerror.resume(tmp_path / "a.run").warnings == result.warnings


def test_a_first_release_run_is_tested_when_it_is_resumed(tmp_path):
    run = shutil.copy(RELEASED / "advise-unfinished.run", tmp_path)
    result = weakerror.resume(run, workers=1)
    assert result._snapshot.slow_modes.relaxation_time > 0
    assert weakerror.resume(run).notes == result.notes
