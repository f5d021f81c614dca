"""What the exact solver reports when a problem is too hard, or loses mass."""

import numpy as np
import pytest
from scipy import stats

from tests.support import exact_curve
from weakerror.engine.exact.refinement import refine
from weakerror.engine.studies.transient import notes
from weakerror.engine.studies.transient.spec import TransientSpec


def test_refinement_stops_once_two_grids_agree():
    refined = refine(lambda size: {"x": np.array([1 + np.exp(-size / 5)])}, 10, 5000)
    assert refined.converged
    assert refined.values["x"][0] == pytest.approx(1, abs=1e-8)


def test_refinement_admits_defeat():
    refined = refine(lambda size: {"x": np.array([1 / size])}, 10, 500)
    assert not refined.converged
    assert refined.changes["x"][0] > 1e-4


def test_an_unconverged_law_is_noted_and_its_error_is_honest():
    spec = TransientSpec.read(potential="double-well", h=0.12, horizon=0.6)
    curve = exact_curve(spec, "heun")
    assert not curve.converged
    assert "has not converged" in notes.convergence_notes(spec, [curve])[0]
    assert np.all(curve.l2.high - curve.l2.value > 1e-8)


def test_mass_outside_the_window_is_reported():
    spec = TransientSpec.read(potential="harmonic", domain="-1,1", horizon=20, h=0.2)
    curve = exact_curve(spec, "lm")
    assert curve.outside[-1] == pytest.approx(2 * stats.norm.sf(1), abs=1e-7)
    assert "outside the window" in notes.window_notes(spec, [curve])[0]


def test_exploding_paths_are_counted_and_explained():
    spec = TransientSpec.read(potential="double-well", h=0.15, horizon=3)
    curve = exact_curve(spec, "euler")
    assert 0.01 < curve.rejected_fraction[-1] < 1
    assert np.all(np.diff(curve.rejected_fraction) >= 0)
    assert "Remark 3.1" in notes.rejection_notes(spec, [curve])[0]


def test_no_survivors_gives_no_error():
    curve = exact_curve(TransientSpec.read(potential="double-well", h=1, horizon=40), "euler")
    assert curve.rejected_fraction[-1] == pytest.approx(1)
    assert np.isnan(curve.l2.value[-1])
