"""What lies at and beyond a table's last rows does not set the answer, or a warning says so."""

import json
from pathlib import Path

import numpy as np
import pytest

from weakerror import stationary
from weakerror.engine.model.caveats import caveats_in
from weakerror.engine.model.tables.files.paths import with_table
from weakerror.engine.studies.kinetics.spec import KineticsSpec
from weakerror.engine.studies.stationary.spec import StationarySpec

pytestmark = pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")

TABLES = Path(__file__).parents[1] / "tables"
WELLS = {"kT": 1, "diffusion": 0.05, "h": 0.004, "observable": "x", "scheme": "euler"}
WELLS |= {"domain": "0,1.2", "start": 0.2, "bins": 20}


def wells(x):
    return 8 * (((x - 0.6) / 0.42) ** 2 - 1) ** 2


def warnings_of(**settings):
    return " ".join(caveats_in(StationarySpec.read(with_table(settings)).notes))


def noisy_ends(seed):
    random = np.random.default_rng(seed)
    x = np.linspace(0, 1.2, random.choice([61, 101, 301]))
    count, v = random.choice([1, 2, 4]), wells(x)
    v[:count] += random.normal(0, 0.4, count)
    v[-count:] += random.normal(0, 0.4, count)
    v[2 * x.size // 3] += np.nan if seed % 2 else 0
    return x, v


@pytest.mark.parametrize("table", [TABLES / "rough_end.dat", *map(noisy_ends, range(6))])
def test_noise_in_the_last_rows_leaves_the_errors_of_the_formula(table):
    ours = stationary(potential=table, **WELLS)["euler"]
    true = stationary(potential="8 (((x - 0.6)/0.42)^2 - 1)^2", **WELLS)["euler"]
    # The wells are alike, so the mean has no bias. Flinging paths over the barrier gave 8e-3.
    assert abs(ours.observable_error) < 2e-4
    assert ours.l2 == pytest.approx(true.l2, rel=0.03)


def test_a_stored_run_keeps_its_smoothed_ends_and_their_note():
    spec = StationarySpec.read(with_table({"potential": TABLES / "rough_end.dat"}))
    again = StationarySpec.read(json.loads(json.dumps(spec.to_fields())), stored=True)
    assert again.problem.potential.force == spec.problem.potential.force
    assert again.notes == spec.notes
    assert any("Noise in the first 3 rows" in note for note in spec.notes)


def test_a_lone_row_at_a_wall_is_not_unstable():
    given = {"kT": 1, "h": [1e-5, 5e-5], "scheme": "euler", "domain": "0,0.12"}
    given["boundary"] = "reflect,open"
    ours = stationary(potential=TABLES / "lone_first_row.dat", **given)
    true = stationary(potential="80x", **given)
    assert [each.l2 for each in ours] == pytest.approx([each.l2 for each in true], rel=0.1)
    assert "where the table has no rows" in ours.warnings[0]


def test_nothing_behind_a_wall_bends_the_force_before_it():
    x = np.linspace(0, 20, 21)
    spec = StationarySpec.read(potential=(x, 3 * np.exp(-x * x / 36)))
    x = np.linspace(0, 20, 999)
    assert spec.problem.potential.bounds == (0, 20)
    assert spec.problem.potential.force(x) == pytest.approx(x / 6 * np.exp(-x * x / 36), abs=1e-3)


def test_a_stiff_continuation_that_paths_reach_is_a_warning():
    x = np.linspace(0.3, 3, 100)
    plateau = x, 11 * (1 - np.exp(3 * (1 - x))) ** 2 * (x > 1) + 11 * (x < 1) * (x - 1) ** 2 * 9
    assert "our continuation" not in warnings_of(potential=plateau, h=1e-5)
    assert "end at x = 3, beyond which our continuation" in warnings_of(potential=plateau, h=3e-3)
    assert not warnings_of(potential=(x, 6 * (x - 1.6) ** 2), h=0.1)


def test_a_barrier_in_empty_bins_is_a_warning():
    x = np.linspace(0, 1.2, 61)
    assert "A barrier between wells" in warnings_of(
        potential=(x, np.where(wells(x) < 6, wells(x), np.inf))
    )
    assert not warnings_of(potential=(x, np.where(abs(x - 0.04) > 0.03, wells(x), np.inf)), h=1e-4)
    x, y = np.meshgrid(x[::2], np.linspace(-3, 3, 15))
    v = wells(x) + y**2
    assert "A barrier between wells" in warnings_of(potential=(x, y, np.where(v < 6, v, np.inf)))


def test_a_cap_that_varies_marks_empty_bins():
    random, x = np.random.default_rng(0), np.linspace(-1.3, 1.3, 120)
    v = np.where(random.random(120) < 0.2, random.normal(14, 0.3, 120), 4 * x * x)
    spec = StationarySpec.read(potential=(x, v))
    assert np.ptp(spec.problem.potential.energy(x[5:-5]) - 4 * x[5:-5] ** 2) < 0.05
    assert "Check that these values are no true V" in caveats_in(spec.notes)[0]
    assert "marked by V = 13.063 to 14.91" in warnings_of(potential=TABLES / "speckled.dat")


def test_a_wall_on_a_table_that_is_cut_short_is_a_warning():
    x = np.linspace(-1.44, 1.44, 73)
    assert "as if the table were cut short" in warnings_of(potential=(x, 3 * (x * x - 1) ** 2))
    assert not warnings_of(potential=TABLES / "barrier.dat")


@pytest.mark.parametrize(
    ("target", "words"), [(0.3, None), (0.7, "where the table has no rows"), (1.25, "beyond the")]
)
def test_a_passage_that_leaves_the_rows_is_a_warning(target, words):
    x = np.linspace(-1, 1, 81)
    table = x, np.where(abs(x - 0.6) < 0.12, np.inf, 8 * x**4)
    notes = KineticsSpec.read(potential=table, start=0, target=target, boundary="extend").notes
    passage = [note for note in caveats_in(notes) if note.startswith("The passage runs")]
    assert [words in note for note in passage] == ([True] if words else [])
