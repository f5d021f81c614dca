"""Quantities with units, against scipy's constants."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from weakerror import SpecError, inertia, stationary, transient
from weakerror.app.cli.options import read_options
from weakerror.engine.model.tables.files.paths import with_table
from weakerror.engine.studies.transient.spec import TransientSpec

KT = constants.R * 300 / 1000
WATER = {"potential": "500 (x - 1)^2", "units": "nm,kJ/mol", "temperature": 300}
WATER |= {"diffusion": "2.3e-5 cm^2/s"}


def test_eulers_error_in_a_harmonic_well_has_its_closed_form():
    result = stationary(**WATER, h="200 fs", scheme="euler", observable="(x - 1)^2")
    rate, variance = 1000 * 2.3e-3 / KT, KT / 1000
    assert result.observable_mean == pytest.approx(variance, rel=1e-7)
    assert result["euler"].observable_error == pytest.approx(
        variance * (1 - 1 / (1 - rate * 0.1)), rel=1e-5
    )


def test_other_units_give_the_same_errors():
    other = {
        "potential": f"{5 / 4.184!r} (x - 10)^2",
        "units": "Å,kcal/mol,fs",
        "temperature": "26.85 °C",
    }
    shared = {"h": "0.1 ps", "horizon": "2 ps", "start": "normal:1.1 nm,0.2 Å", "domain": "8,13 Å"}
    ours, theirs = transient(**WATER, **shared), transient(**WATER | other, **shared)
    assert (ours.spec["h"], theirs.spec["h"]) == ([0.1], [100])
    np.testing.assert_allclose(ours["lm"].l2, theirs["lm"].l2, rtol=1e-5)


@pytest.mark.parametrize(
    ("settings", "field", "value"),
    [
        ({"h": "10 fs, 0.02 ps"}, "h", (0.01, 0.02)),
        ({"h": "10, 20 fs"}, "h", (0.01, 0.02)),
        ({"h": ["10fs", 0.02]}, "h", (0.01, 0.02)),
        ({"dt": "20 femtosecond"}, "h", (0.02,)),
        ({"h": "1/50"}, "h", (0.02,)),
        ({"diffusion": "230 Å²/ns"}, "diffusion", 2.3e-3),
        ({"diffusion": "2.3e-9 m2 s-1"}, "diffusion", 2.3e-3),
        ({"diffusion": "2 a", "param": "a=0.001"}, "diffusion", "2 a"),
        (
            {"diffusion": None, "gamma": "50/ps", "mass": "18 g/mol"},
            "diffusion",
            pytest.approx(KT / 900),
        ),
        ({"diffusion": None, "gamma": 50, "mass": "18 amu"}, "diffusion", pytest.approx(KT / 900)),
        ({"temperature": None, "kT": "1 kcal/mol"}, "beta", pytest.approx(1 / 4.184)),
        ({"units": "nm,eV"}, "beta", pytest.approx(constants.e / constants.k / 300)),
        ({"units": "nm,kT", "temperature": None}, "beta", pytest.approx(1)),
        (
            {"units": "deg,kJ/mol", "diffusion": "1e-6 rad^2/ps"},
            "diffusion",
            pytest.approx(3.2828e-3, 1e-4),
        ),
    ],
    ids=str,
)
def test_spellings(settings, field, value):
    assert getattr(TransientSpec.read(WATER | settings), field) == value


def test_a_unit_may_follow_its_number_on_the_command_line():
    options = read_options(["transient", "--h", "20", "fs", "--domain", "8,13", "Å"])
    spec = TransientSpec.read(WATER | {name: options[name] for name in ("h", "domain")})
    assert (spec.h, spec.domain) == ((0.02,), (0.8, 1.3))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"h": "2 nm"}, "h: .*expected a time"),
        ({"diffusion": "2 cm/s"}, "expected a length squared over a time"),
        ({"temperature": "2 kJ/mol"}, "expected a temperature"),
        ({"temperature": -4}, "not positive"),
        ({"h": "2 jiffles"}, "no known unit"),
        ({"units": "kJ/mol,nm"}, "is not a length"),
        ({"units": "nm"}, "LENGTH,ENERGY"),
        ({"units": None}, "temperature: it needs an energy unit"),
        ({"units": None, "temperature": None}, "diffusion: it needs the problem's own units"),
        ({"temperature": None}, "temperature: with units it has no default"),
        ({"beta": 1}, "only one"),
    ],
    ids=str,
)
def test_refusals(settings, words):
    with pytest.raises(SpecError, match=words):
        TransientSpec.read(WATER | settings)


@given(st.text("0123456789.e-+*^/ ,()fsnmKÅ°²_", max_size=16))
def test_any_quantity_is_read_or_refused(text):
    for name in ("h", "temperature", "units"):
        try:
            assert TransientSpec.read(WATER | {"potential": "harmonic", name: text}).h[0] > 0
        except SpecError:
            continue


def test_tables_supply_their_units(tmp_path):
    x = np.linspace(0.8, 1.2, 41)
    header = '@ xaxis label "\\xx\\f{} (nm)"\n@ yaxis label "E (kJ mol\\S-1\\N)"'
    np.savetxt(tmp_path / "pmf.xvg", np.c_[x, 500 * (x - 1) ** 2], header=header, comments="")
    np.savetxt(
        tmp_path / "d.csv",
        np.c_[10 * x, 2.3e-5 * x],
        delimiter=",",
        header="z (Å),D (cm^2/s)",
        comments="",
    )
    files = {"potential": tmp_path / "pmf.xvg", "diffusion": tmp_path / "d.csv", "temperature": 300}
    spec = TransientSpec.read(with_table(files))
    assert str(spec.units) == "nm,kJ/mol,ps"
    assert spec.problem.dynamics.diffusion.value(np.array([1.05])) == pytest.approx(2.415e-3)
    with pytest.raises(SpecError, match="the table's header says 'nm'"):
        TransientSpec.read(with_table(files | {"units": "Å,kJ/mol"}))


def test_a_ragged_table_of_d_stays_within_its_rows():
    x = np.linspace(-3, 3, 40)
    rows = np.exp(np.random.default_rng(0).normal(0, 0.3, 40)) * np.where(x == x[20], 30, 1)
    spec = TransientSpec.read(potential="x^2", diffusion=(x, rows))
    found = spec.problem.dynamics.diffusion.value(np.linspace(-50, 50, 100_001))
    assert rows.min() <= found.min() < found.max() <= rows.max()
    assert any("ragged" in note for note in spec.notes)


@pytest.mark.slow
def test_units_serve_the_plane_and_inertia():
    settings = {name: WATER[name] for name in ("potential", "units", "temperature")}
    result = inertia(**settings, mass="12 amu", gamma="1/ps", h="20 fs", scheme="BAOAB")
    assert result["BAOAB"].kinetic_temperature_error == pytest.approx(
        -1000 / 12 * 0.02**2 / 4, rel=1e-4
    )
    plane = WATER | {
        "potential": "500 (x^2 + y^2)",
        "h": "200 fs",
        "horizon": "4 ns",
        "scheme": "euler",
    }
    entry = stationary(**plane, observable="x^2")["euler"]
    truth = KT / 1000 * (1 - 1 / (1 - 0.23 / KT))
    assert (
        abs(entry.observable_error - truth)
        < 4.5 * (entry.observable_error_high - entry.observable_error) / 2
    )


def test_pint_is_loaded_only_for_a_unit():
    code = "import sys, weakerror; weakerror.transient(h='1/8', horizon='2pi')\n"
    code += "assert 'pint' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
