"""A result in Python: printed, as a data frame, and as a figure one column wide."""

import io
import pickle
import warnings
from functools import cache

import pytest

import weakerror
from weakerror.app.cli.main import main

IN_UNITS = {"potential": "500*x**2", "units": "nm,kJ/mol,ps", "temperature": 300, "diffusion": 1e-3}
CALLS = {
    "transient": {"h": "0.16,0.32", "horizon": 0.96},
    "coefficient": {"horizon": 0.96},
    "stationary": {"h": "0.2,0.4,0.8"},
    "inertia": {"h": "0.8", "scheme": "BAOAB"},
    "kinetics": {"h": "0.2,0.4"},
    "particles": {"h": "0.002", "particles": 8, "horizon": 1, "equilibration": 1, "scheme": "lm"},
    "scheme": {"step": "heun", "scheme": "heun", "h": "0.2,0.4"},
}


@cache
def result_of(study):
    with warnings.catch_warnings(action="ignore"):
        return getattr(weakerror, study)(**CALLS[study])


@pytest.mark.parametrize("study", CALLS)
def test_a_printed_result_is_the_commands_output(study, capsys):
    settings = dict(CALLS[study])
    words = [settings.pop("step")] if "step" in settings else []
    assert main([study, *words, *(f"--{name}={value}" for name, value in settings.items())]) == 0
    command = capsys.readouterr().out
    print(pickle.loads(pickle.dumps(result_of(study))))
    assert capsys.readouterr().out == command


def test_a_result_prints_its_numbers_where_there_are_no_greek_letters(monkeypatch):
    result = result_of("stationary")
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr("sys.stdout", stream)
    print(result, flush=True)
    text = stream.buffer.getvalue().decode("cp1252")
    assert "sigma = 1.41421" in text
    assert f"{result['euler', 0.4].l2:.5e}" in text


def test_a_data_frame_carries_its_units():
    result = weakerror.coefficient(**IN_UNITS, h="0.1 ps", horizon=0.5, observable="x**2")
    frame = result.to_dataframe()
    units = frame.attrs["units"]
    assert (units["h"], units["time"], units["decay_rate"]) == ("ps", "ps", "1/ps")
    assert units["c0"] == units["accuracy"] == "unit of φ/ps"
    assert set(frame["units"]) == {"nm,kJ/mol,ps"}
    assert "<th>h (ps)</th>" in result._repr_html_()

    bare = result_of("stationary").to_dataframe()
    assert bare.attrs["units"] == {}
    assert "units" not in bare
