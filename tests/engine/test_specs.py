import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from weakerror.engine.model import timeline
from weakerror.engine.model.potentials import POTENTIALS
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.starts import Start
from weakerror.engine.studies.stationary.spec import StationarySpec
from weakerror.engine.studies.transient.spec import TransientSpec

FIELDS = [name for name in TransientSpec.read().to_fields() if name != "periodic"] + ["beta"]


def test_defaults_are_the_papers_experiment():
    spec = TransientSpec.read()
    assert (spec.potential, spec.h, spec.bins, spec.horizon) == ("cosine", (0.16,), 21, 9)
    assert (spec.sigma, spec.start) == (math.sqrt(2), Start(math.pi, 1))
    assert spec.scheme == ("euler", "heun", "lm")


@pytest.mark.parametrize("field", ["h", "sigma", "beta", "horizon", "bins", "paths", "seed"])
@pytest.mark.parametrize(
    "value", ["-1", "nan", "inf", "-inf", "1e999999", "", "abc", math.nan, True]
)
def test_bad_numbers_name_their_field(field, value):
    with pytest.raises(SpecError) as refusal:
        TransientSpec.read(**{field: value})
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"h": 0}, "h", "not positive"),
        ({"sigma": 0}, "sigma", "not positive"),
        ({"sigma": 1, "beta": 1}, "beta", "only one"),
        ({"scheme": "eulr"}, "scheme", "Did you mean euler"),
        ({"scheme": []}, "scheme", "at least one"),
        ({"potential": "harmonc"}, "potential", "Did you mean harmonic"),
        ({"potential": "double-wel"}, "potential", "Did you mean double-well"),
        ({"bins": 2.5}, "bins", "whole number"),
        ({"h": 1e-5, "horizon": 9}, "horizon", "raise h"),
        ({"h": 1, "horizon": 0.5}, "horizon", "shorter than one step"),
        ({"start": "uniform:0,1"}, "start", "normal:MEAN,SD"),
        ({"start": "normal:9,1"}, "start", "truncated"),
        ({"domain": "2,1"}, "domain", "HI must exceed LO"),
        ({"domain": "-1,1"}, "domain", "whole period"),
        ({"potential": "harmonic", "periodic": True}, "periodic", "not periodic"),
        ({"observable": "x"}, "observable", "circle"),
        ({"times": "10", "horizon": 9}, "times", "past the horizon"),
        ({"h": "0.1," * 10**6}, "h", "too long"),
    ],
)
def test_refusals_say_what_to_do(fields, field, words):
    with pytest.raises(SpecError, match=words) as refusal:
        TransientSpec.read(**fields)
    assert refusal.value.field == field


def test_forgiving_spellings():
    spec = TransientSpec.read(
        potential=" Double_Well", scheme="LM, Euler,lm", start="Point: −1", paths="1e8", beta="8"
    )
    assert (spec.potential, spec.scheme) == ("double-well", ("lm", "euler"))
    assert (spec.start, spec.paths, spec.sigma) == (Start(-1), 10**8, 0.5)
    assert TransientSpec.read(seed=str(2**63 - 1)).seed == 2**63 - 1
    assert TransientSpec.read(domain="-pi,π", start="point:0").domain == (-math.pi, math.pi)
    assert TransientSpec.read(domain="0,6.2832").domain == (0, 2 * math.pi)


@given(st.sampled_from(FIELDS), st.text(max_size=30) | st.floats() | st.integers())
def test_any_value_is_read_or_refused(field, value):
    try:
        spec = TransientSpec.read(**{field: value})
    except SpecError as error:
        reason = error.reason
    else:
        reason = json.dumps(spec.to_fields(), allow_nan=False)
    assert reason


@given(
    potential=st.sampled_from(list(POTENTIALS)),
    h=st.lists(st.floats(0.001, 1), min_size=1, max_size=4),
    sigma=st.floats(0.01, 20),
    start=st.builds(Start, st.floats(0, 6), st.just(0.0) | st.floats(1e-6, 10)),
    seed=st.integers(0, 2**63 - 1),
)
def test_a_spec_survives_json(**fields):
    spec = TransientSpec.read(**fields)
    assert TransientSpec.read(**json.loads(json.dumps(spec.to_fields()))) == spec


def test_three_tenths_is_three_steps():
    assert timeline.recorded_steps(0.3, 0.1).tolist() == [1, 2, 3]


@given(st.integers(1, 100_000), st.integers(1, 999))
def test_whole_horizons_are_reached_and_thinned(steps, thousandths):
    recorded = timeline.recorded_steps(steps * thousandths / 1000, thousandths / 1000)
    assert recorded[-1] == steps
    assert np.all(np.diff(recorded) > 0)
    assert recorded.size == steps if steps <= 1000 else 500 <= recorded.size <= 1000


def test_stationary_defaults_are_the_papers_sweep():
    spec = StationarySpec.read()
    assert spec.h == pytest.approx(0.2 * 1.1 ** np.arange(16))
    assert (spec.bins, spec.horizon, spec.replicas) == (100, 1e6, 32)
    assert StationarySpec.read(**json.loads(json.dumps(spec.to_fields()))) == spec


@pytest.mark.parametrize(
    "fields", [{"replicas": 1}, {"replicas": 10**6}, {"horizon": "inf"}, {"horizon": 0.1}], ids=str
)
def test_stationary_refusals(fields):
    with pytest.raises(SpecError) as refusal:
        StationarySpec.read(**fields)
    assert [refusal.value.field] == list(fields)


def test_extrapolation_is_for_long_runs_only():
    assert StationarySpec.read(scheme="Talay-Tubaro").scheme == ("talay-tubaro",)
    with pytest.raises(SpecError, match="unknown"):
        TransientSpec.read(scheme="talay-tubaro")


@pytest.mark.parametrize("potential", POTENTIALS)
def test_the_pages_rounded_sigma_gives_the_same_window(potential):
    assert (
        TransientSpec.read(potential=potential, sigma="1.41421356").domain
        == TransientSpec.read(potential=potential).domain
    )
