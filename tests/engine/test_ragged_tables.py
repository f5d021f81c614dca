"""Tables as simulation programs write them give the potential that their rows came from."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests import ragged_tables
from tests.released.questions import FILES
from weakerror import AccuracyWarning, SpecError, resume, stationary, transient
from weakerror.app.cli.main import main
from weakerror.engine.model.caveats import caveats_in
from weakerror.engine.model.tables import fitting
from weakerror.engine.model.tables.files.paths import with_table
from weakerror.engine.studies.transient.spec import TransientSpec

TABLES = Path(__file__).parents[1] / "tables"


def potential_of(table, thermal_energy=1.0, **more):
    given = {"potential": TABLES / table if isinstance(table, str) else table}
    return TransientSpec.read(
        **with_table(given), beta=1 / thermal_energy, **more
    ).problem.potential


def distance(levels, true_levels):
    """The total variation distance between two Gibbs laws on an even mesh."""
    ours, true = (np.exp(each.min() - each) for each in (levels, true_levels))
    return np.abs(ours / ours.sum() - true / true.sum()).sum() / 2


@pytest.mark.parametrize(
    ("table", "thermal_energy", "truth", "span", "left_out"),
    [
        ("pair.dat", 0.5, lambda x: 4 * (x**-12 - x**-6), (0.6, 3), None),
        ("wham.xvg", 2.494, lambda x: 250 * (x - 1) ** 2, (-1, 3), "marked by V"),
        ("gap_left.dat", 1, lambda x: 4 * (x - 1) ** 2, (-9, 9), None),
        ("gap_tail.dat", 1, lambda x: 4 * x**2, (-9, 9), None),
        ("capped.dat", 1, lambda x: 4 * x**2, (-9, 9), "marked by V"),
        ("inf_inside.dat", 1, lambda x: 4 * (x**2 - 1) ** 2, (-9, 9), "no finite V"),
        ("nan_ends.csv", 1, lambda x: 4 * (x**2 - 1) ** 2, (-9, 9), "no finite V"),
        ("comment3.dat", 1, lambda x: x**2, (-9, 9), None),
        ("lammps.table", 1, lambda x: 100 * (x - 1) ** 2, (0, 2), None),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value else "",
)
def test_the_gibbs_law_is_that_of_the_formula(table, thermal_energy, truth, span, left_out):
    potential, x = potential_of(table, thermal_energy), np.linspace(*span, 20_000)
    assert distance(potential.energy(x) / thermal_energy, truth(x) / thermal_energy) < 0.02
    assert not left_out or any(left_out in remark for remark in potential.remarks)


@pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")
def test_eulers_error_on_a_pair_potential():
    found = stationary(
        potential=TABLES / "pair.dat", beta=2, domain="0.9,3", start="1.12", h=1e-4, scheme="euler"
    )
    assert found["euler"].l2 == pytest.approx(3e-4, rel=0.1)


@settings(max_examples=150)
@given(
    st.integers(0, 2**32),
    st.sampled_from(list(ragged_tables.SHAPES)),
    st.sampled_from([None, *ragged_tables.MARKS]),
    st.booleans(),
)
def test_no_table_gets_a_well_that_is_in_no_row(seed, shape, mark, noisy):
    drawn = ragged_tables.draw(seed, shape, mark, noisy)
    periodic_domain = {"periodic": True, "domain": drawn.period} if drawn.period else {}
    potential = potential_of((drawn.x, drawn.v), drawn.thermal_energy, **periodic_domain)
    low, high = drawn.x[np.isfinite(drawn.levels)][[0, -1]]
    x = np.linspace(low, high, 4000)
    levels = potential.energy(x) / drawn.thermal_energy
    # The coarsest tables have three rows in their well, and a gap can take one of them.
    assert distance(levels, drawn.truth(x)) < 0.15 or caveats_in(potential.remarks)
    beyond = potential.energy(
        np.linspace(2 * low - high, 2 * high - low, 4000).clip(*potential.bounds)
    )
    assert beyond.min() / drawn.thermal_energy > levels.min() - (1 if noisy else 0.1)


@pytest.mark.parametrize("row", [7, 25])
def test_a_single_empty_bin_that_is_written_as_zero_is_no_well(row):
    x = np.linspace(-2, 2, 50)
    v = np.where(np.arange(50) == row, 0, 40 + 4 * x**2)
    assert distance(potential_of((x, v)).energy(x), 4 * x**2) < 1e-3


def test_a_flat_tail_is_kept_beside_a_cap():
    x = np.linspace(0.7, 2.5, 120)
    v = ragged_tables.repulsive(x)
    capped = np.where((v > 10) | (abs(x - 2) < 0.02), 999, v)
    inside = np.linspace(0.93, 2.5, 999)
    assert (
        distance(potential_of((x, capped)).energy(inside), ragged_tables.repulsive(inside)) < 0.01
    )


def test_a_table_that_no_fit_follows_is_refused(monkeypatch):
    """The check stands between every fit and the studies."""
    fits = fitting.constrained_fits

    def with_a_false_well(*given):
        for fit in fits(*given):
            fit.values[len(fit.values) // 4] -= 30
            yield fit

    monkeypatch.setattr(fitting, "constrained_fits", with_a_false_well)
    with pytest.raises(SpecError, match=r"no smooth potential follows.*dips \d+ kT below"):
        potential_of("capped.dat", 1.01)


def test_rows_that_do_not_confine_and_a_time_series_are_refused():
    with pytest.raises(SpecError, match="do not confine"):
        potential_of("comment3.dat", 1000, boundary="extend")
    assert (
        "Check that kT = 1e+03 is in" in caveats_in(potential_of("comment3.dat", 1000).remarks)[-1]
    )
    with pytest.raises(SpecError, match="time series"):
        potential_of("series.xvg")


@pytest.mark.parametrize("table", ["torsion.dat", "noisy_torsion.dat"])
def test_rows_that_tile_a_period_name_the_option(table):
    assert any("--periodic" in remark for remark in potential_of(table, 2.494).remarks)
    closed = potential_of(table, 2.494, periodic=True)
    assert not any("--periodic" in remark for remark in closed.remarks)


def test_a_start_beyond_the_rows_is_a_warning():
    with pytest.warns(AccuracyWarning, match="lies beyond the table's rows"):
        transient(potential=TABLES / "capped.dat", start="point:1.9", h=0.01, horizon=0.02)


def test_a_warning_comes_before_the_numbers(capsys):
    line = ["stationary", "--potential", str(TABLES / "angle180.dat"), "--kT", "2.494"]
    line += ["--scheme", "euler", "--h", "1", "--boundary", "extend"]
    assert main(line) == 0
    assert capsys.readouterr().out.startswith("Warning: Beyond 0 and 180")
    assert main([*line, "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert next(iter(document)) == "warnings"
    assert document["warnings"] == document["notes"][:1]
    with pytest.warns(AccuracyWarning, match="Beyond 0 and 180") as caught:
        stationary(potential=TABLES / "angle180.dat", beta=1 / 2.494, scheme="mala", h=1)
    assert caught[0].filename == __file__


@pytest.mark.slow
def test_a_released_run_with_a_false_well_says_so(tmp_path):
    path = shutil.copy(FILES / "false-well.run", tmp_path)
    for paths in (2e5, 3e5):
        with pytest.warns(AccuracyWarning, match="that force is false"):
            resume(path, paths=paths)


@pytest.mark.slow
def test_a_run_keeps_its_fit_whatever_later_fits_would_be(tmp_path, monkeypatch):
    given = {"potential": TABLES / "capped.dat", "method": "sample", "h": 0.02, "horizon": 0.1}
    whole = transient(**given, paths=2000)
    transient(**given, paths=1000, out=tmp_path / "run")
    assert json.loads(zipfile.ZipFile(tmp_path / "run").read("header.json"))["version"] == 2
    monkeypatch.delattr(fitting, "constrained_fits")
    longer = resume(tmp_path / "run", paths=2000)
    assert_allclose(longer["lm"].probabilities, whole["lm"].probabilities)
