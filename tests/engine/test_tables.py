"""A table of a known potential must give that potential's answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import SIGNIFICANCE, chi_square_p, exact_curve
from weakerror.engine import SpecError, coefficient, resume, stationary, transient
from weakerror.engine.sampling.stages import evaluated
from weakerror.engine.storage.spec_files import open_spec
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec

LINE, CIRCLE = np.linspace(-2.5, 2.5, 201), np.arange(100) * 2 * np.pi / 100
WELLS = {"h": 0.02, "domain": "-2,2", "start": "point:0.5", "scheme": "lm"}


def wells(x):
    return (x**2 - 1) ** 2


def test_a_table_of_the_cosine_gives_the_papers_numbers(reference):
    given = {"potential": (CIRCLE, np.cos(CIRCLE)), "periodic": True, "scheme": "lm"}
    errors = [entry.l2 for entry in stationary(**given, h=reference["stationary_h"])]
    assert_allclose(errors, reference["stationary_l2"]["lm"], rtol=1e-4)
    found = coefficient(**given, times=reference["times"])["lm"]
    assert_allclose(found.c0, reference["c0_cos"]["lm"]["c0"], rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize(
    "x", [LINE, np.sinh(LINE) / 2.4, np.linspace(-2.5, 2.5, 50_000)], ids=["even", "uneven", "long"]
)
def test_c0_on_the_line(x):
    true = coefficient(potential="double-well", **WELLS, times=0.4)["lm"]
    found = coefficient(potential=(x, wells(x) - 76.4), **WELLS, times=0.4, observable="x^2")["lm"]
    assert_allclose(found.c0_bins_l2, true.c0_bins_l2, rtol=1e-4)


@pytest.mark.parametrize("scheme", ["lm", "mala"])
@pytest.mark.parametrize("periodic", [False, True])
def test_samples_follow_the_exact_law(scheme, periodic):
    rows = (CIRCLE, np.cos(CIRCLE)) if periodic else (LINE[40:-40], wells(LINE[40:-40]))
    spec = TransientSpec.read(potential=rows, periodic=periodic, scheme=scheme, h=0.02, horizon=0.4)
    curve, tally = exact_curve(spec, scheme), run_chunk(spec, (scheme, 0.02), 0, 1_000_000)
    assert chi_square_p(tally.bins[-1], curve.probabilities[-1], tally.paths) > SIGNIFICANCE


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-4), (np.float64, 1e-7)])
def test_a_parabola_goes_on_as_itself_and_nan_stays_nan(dtype, tolerance):
    force = TransientSpec.read(potential=(LINE, (LINE - 0.5) ** 2)).problem.potential.force
    x = np.append(np.linspace(-40, 40, 999), np.nan).astype(dtype)
    for found in (force(x), evaluated(force, x)[0]):
        assert_allclose(found, 1 - 2 * x, rtol=tolerance, atol=tolerance)


def test_a_flat_end_gets_a_wall_and_says_so():
    x = np.linspace(0.5, 6, 120)
    morse = {"potential": (x, 3 * (1 - np.exp(1 - x)) ** 2), "scheme": "euler", "h": 0.01}
    assert any("reflected where the table ends" in note for note in stationary(**morse).notes)
    result = stationary(**morse, boundary="extend")
    assert any("Beyond 0.5 and 6" in note and "e-02 of the Gibbs" in note for note in result.notes)


@pytest.mark.parametrize("rows", [201, 20_000])
def test_noise_is_noted_and_can_be_smoothed(rows):
    x = np.linspace(-2.5, 2.5, rows)
    noisy = x, wells(x) + np.random.default_rng(1).normal(0, 0.02, rows)
    remarks = TransientSpec.read(potential=noisy).problem.potential.remarks
    assert any("set smoothing to 0.02" in remark for remark in remarks)
    given = WELLS | {"scheme": "euler"}
    true = stationary(potential="double-well", **given)["euler"].l2
    found = stationary(potential=noisy, smoothing=0.02, **given)["euler"]
    assert found.l2 == pytest.approx(true, rel=0.03)


def test_a_run_file_holds_its_table(tmp_path):
    np.savetxt(path := tmp_path / "wells.dat", np.column_stack([LINE, wells(LINE)]))
    given = WELLS | {"potential": path, "horizon": 0.1, "method": "sample"}
    first = transient(**given, paths=1000, out=tmp_path / "run")
    (tmp_path / "spec.toml").write_text('study = "transient"\npotential = "wells.dat"')
    assert open_spec(tmp_path / "spec.toml").potential == "wells.dat"
    path.unlink()
    assert_allclose(resume(tmp_path / "run")["lm"].probabilities, first["lm"].probabilities)
    assert resume(tmp_path / "run", paths=2000)["lm"].paths == 2000


def test_the_reader_of_settings_opens_no_path(tmp_path):
    np.savetxt(path := tmp_path / "wells.dat", np.column_stack([LINE, wells(LINE)]))
    for potential in (path, str(path)):
        with pytest.raises(SpecError):
            TransientSpec.read(potential=potential)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"potential": (LINE, LINE**2), "periodic": True}, "could be 5, .* or 5.025"),
        ({"potential": (LINE, LINE), "periodic": True, "domain": "0,5"}, "tilted"),
        ({"potential": (LINE, LINE**2), "periodic": True, "domain": "0,9"}, "not one period"),
        ({"potential": (LINE, 0 * LINE)}, "nothing confines"),
        ({"potential": "x^2", "smoothing": 0.1}, "only a table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(settings, words):
    with pytest.raises(SpecError, match=words):
        TransientSpec.read(**settings)
