"""A change of units changes no error."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import SIGNIFICANCE, chi_square_p, exact_curve
from weakerror.engine import SpecError, coefficient, stationary
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec


def double_well(length, time):
    return {
        "potential": f"{length**2 / time!r} ((x/{length:g})^2 - 1)^2",
        "sigma": length / time**0.5,
        "h": 0.02 * time,
        "domain": (-2 * length, 2 * length),
        "start": length / 2,
        "scheme": "lm",
    }


@pytest.mark.parametrize(("length", "time"), [(1e-9, 1e-12), (3e-6, 1), (1e6, 7e3), (1, 1e6)])
def test_every_answer_scales(length, time):
    here, there = double_well(1, 1), double_well(length, time)
    long = stationary(**there)
    assert long["lm"].l2 == pytest.approx(stationary(**here)["lm"].l2, abs=3e-8)

    usual, found = coefficient(**here, times=0.4), coefficient(**there, times=0.4 * time)
    assert_allclose(found["lm"].c0 * time / length**2, usual["lm"].c0, rtol=1e-6)
    assert found["lm"].accuracy < 1e-6 * np.abs(found["lm"].c0)
    assert found.spectral_gap * time == pytest.approx(usual.spectral_gap, rel=1e-7)
    assert not long.notes + found.notes

    spec = TransientSpec.read(**there, horizon=0.4 * time)
    curve, tally = exact_curve(spec, "lm"), run_chunk(spec, ("lm", spec.h[0]), 0, 300_000)
    assert chi_square_p(tally.bins[-1], curve.probabilities[-1], tally.paths) > SIGNIFICANCE


def test_a_bond_in_nanometres_and_a_trap_in_metres():
    bond = {"potential": "0.5*250000*(x-0.109)^2", "beta": 0.401, "scheme": "euler"}
    assert stationary(**bond, h=2e-6)["euler"].l2 == pytest.approx(0.0189538, abs=1e-7)
    for result in (stationary(**bond), stationary(potential="0.5*53.05*x^2", sigma=6.63e-7)):
        assert result.slopes["euler"].l2 == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("wrong", [{"h": 1e3}, {"start": 1e5}, {"domain": "0,1e-14"}], ids=str)
def test_limits_follow_the_units(wrong):
    with pytest.raises(SpecError) as refusal:
        TransientSpec.read(**double_well(1e-9, 1e-12) | wrong)
    assert refusal.value.field in wrong
