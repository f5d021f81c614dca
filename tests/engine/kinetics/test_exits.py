"""Leaving an interval: by which end, where V does not confine, and with a target on a wall."""

import zipfile

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.sparse import linalg

from tests.support import STANDARD_ERRORS
from weakerror import AccuracyWarning, SpecError, kinetics, resume
from weakerror.engine.studies.kinetics import operators

DECISION = {"potential": "-0.8*x", "sigma": 1, "start": 0.2, "target": (0, 0.8)}
ROWS = np.linspace(0, 0.8, 17)
DIFFUSIONS = {"1": lambda x: 1, "x": lambda x: x, "1 + x^2": lambda x: 1 + x**2}


def by_quadrature(energy, diffusion, start, low, high):
    """The mean time and the upper chance at β = 1, from the scale and speed densities."""

    def scale(a, b):
        return integrate.quad(lambda x: np.exp(energy(x)) / diffusion(x), a, b, epsabs=0)[0]

    def green(y):
        return scale(low, min(y, start)) * scale(max(y, start), high) * np.exp(-energy(y))

    time = integrate.quad(green, low, high, points=[start], epsabs=0)[0]
    return time / scale(low, high), scale(low, start) / scale(low, high)


def test_the_drift_diffusion_model():
    result = kinetics(**DECISION, h=0.001, scheme="euler")
    chance, entry = np.expm1(-0.32) / np.expm1(-1.28), result["euler"]
    assert result.exact["upper_probability"] == pytest.approx(chance, rel=1e-10)
    assert result.exact["passage_time"] == pytest.approx((0.8 * chance - 0.2) / 0.8, rel=1e-9)
    # These two are from a separate program.
    assert (entry.passage_time_error, entry.upper_probability) == pytest.approx(
        (0.1240, 0.3997), abs=6e-5
    )
    assert entry.upper_probability_error == pytest.approx(entry.upper_probability / chance - 1)
    assert entry.lower_probability + entry.upper_probability == pytest.approx(1, abs=1e-8)
    assert entry.converged
    assert np.isnan([entry.relaxation_rate, result.exact["relaxation_rate"]]).all()
    assert "no relaxation rate" in result.notes[0]


@pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")
@pytest.mark.parametrize(
    "other",
    [
        {"domain": (0, 0.8), "boundary": "reflect"},
        {"domain": (0, 5), "boundary": "reflect,open"},
        {"potential": (ROWS, -0.8 * ROWS)},
        {"potential": (ROWS, -0.8 * ROWS), "boundary": "extend"},
        {
            "potential": "-1.6*x",
            "sigma": None,
            "units": "nm,kT,ps",
            "diffusion": "5e-3 cm^2/s",
            "target": ["0 angstrom", "8 angstrom"],
            "h": "4 fs",
        },
    ],
    ids=["on two walls", "on one wall", "table", "extended table", "units"],
)
def test_the_same_passage_posed_in_other_ways(other):
    plain, posed = (kinetics(**DECISION | {"h": 0.004} | each) for each in ({}, other))
    # An open end of a table is steepened, which bends its spline a little.
    tolerance = 1e-2 if other.get("boundary") == "extend" else 1e-5
    for name in ("passage_time", "upper_probability"):
        assert posed.exact[name] == pytest.approx(plain.exact[name], rel=tolerance)
        values = [getattr(entry, name) for entry in plain]
        assert [getattr(entry, name) for entry in posed] == pytest.approx(values, rel=tolerance)


@pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")
@pytest.mark.parametrize(
    ("potential", "energy", "diffusion", "start", "target"),
    [
        ("-x^2", lambda x: -(x**2), "1 + x^2", 0.3, (-1, 2)),
        ("-2 log(x)", lambda x: -2 * np.log(x), "x", 1.2, (1, 3)),
        ("-x^2.5", lambda x: -(x**2.5), "1", 0.5, (0.02, 1)),
        ("-40 x", lambda x: -40 * x, "1", 0.5, (0, 1)),
        ("x^2/2", lambda x: x**2 / 2, "1", 0, (-7.6, 7.9)),
    ],
    ids=["a hill", "undefined beyond", "undefined nearby", "a rare exit", "29 and 31 kT up"],
)
def test_against_quadrature(potential, energy, diffusion, start, target):
    time, upper = by_quadrature(energy, DIFFUSIONS[diffusion], start, *target)
    h = 1e-3 * min(np.ptp(target) ** 2, 10 * time, 20)
    passage = {"potential": potential, "diffusion": diffusion, "start": start, "target": target}
    result = kinetics(**passage, beta=1, h=h, scheme="heun", crossing="bridge")
    assert result.exact["passage_time"] == pytest.approx(time, rel=1e-6)
    assert result.exact["upper_probability"] == pytest.approx(upper, rel=1e-6)
    for name in ("passage_time", "lower_probability", "upper_probability"):
        assert abs(getattr(result["heun"], f"{name}_error")) < 0.05


def test_one_target_closes_the_side_on_which_v_falls():
    downhill = kinetics(potential="-2x", start=0, target=3, h=0.02, scheme="euler,mala")
    assert downhill.exact["passage_time"] == pytest.approx(1.5, rel=1e-9)
    assert np.isnan(downhill.exact["upper_probability"])
    room = {"potential": "0 x", "domain": (0, 2), "boundary": "reflect", "start": 0.5, "h": 0.01}
    on_a_wall = kinetics(**room, target=2, scheme="euler", crossing="bridge")
    assert on_a_wall["euler"].passage_time == pytest.approx((4 - 0.25) / 2 + 0.005, rel=1e-6)
    assert on_a_wall.exact["relaxation_rate"] == pytest.approx(np.pi**2 / 4)
    walled_off = kinetics(**room, target=(-1, 2), scheme="euler", crossing="bridge")
    assert walled_off["euler"].passage_time == on_a_wall["euler"].passage_time
    assert (walled_off["euler"].lower_probability, walled_off.exact["upper_probability"]) == (0, 1)
    assert "do not reach the target at -1" in walled_off.notes[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"target": None}, "does not confine.*two targets"),
        ({"target": 0}, "does not confine.*two targets"),
        ({"start": 0.9}, "between the two targets"),
        ({"boundary": "reflect"}, "a wall stands at an end of the domain"),
        ({"potential": (ROWS + 0.1, 0 * ROWS), "boundary": "reflect,extend", "sigma": 9}, "wall"),
        ({"start": "gibbs"}, "no Gibbs law"),
        ({"potential": "1/(x - 0.5) - x^3"}, "potential"),
    ],
    ids=str,
)
def test_refusals(settings, words):
    with pytest.raises(SpecError, match=words):
        kinetics(**DECISION | settings)


@pytest.mark.parametrize("crossing", ["grid", "bridge"])
def test_sampled_exits_and_a_run_file_that_has_none(crossing, tmp_path):
    settings = DECISION | {"h": 0.01, "scheme": "euler", "crossing": crossing}
    exact = kinetics(**settings)["euler"]
    entry = kinetics(**settings, method="sample", paths=1e5, out=tmp_path / "new")["euler"]
    error = np.sqrt(exact.upper_probability * exact.lower_probability / entry.paths)
    assert abs(entry.upper_probability - exact.upper_probability) < STANDARD_ERRORS * error
    other = kinetics(**settings | {"crossing": "grid" if crossing == "bridge" else "bridge"})
    assert abs(entry.upper_probability - other["euler"].upper_probability) > STANDARD_ERRORS * error
    test = stats.binomtest(round(entry.upper_probability * entry.paths), entry.paths)
    interval = entry.upper_probability_low, entry.upper_probability_high
    assert interval == pytest.approx(tuple(test.proportion_ci()))
    assert resume(tmp_path / "new")["euler"].upper_probability == entry.upper_probability

    with zipfile.ZipFile(tmp_path / "new") as new, zipfile.ZipFile(tmp_path / "old", "w") as old:
        for name in new.namelist():
            if "exits" not in name:
                old.writestr(name, new.read(name))
    with pytest.warns(AccuracyWarning, match="older than the count of exits"):
        more = resume(tmp_path / "old", paths=1.2e5)["euler"]
    assert more.paths > 1.2e5
    assert more.upper_probability_high - more.upper_probability_low > 2 * np.ptp(interval)


def test_unfinished_paths_may_leave_by_either_end():
    with pytest.warns(AccuracyWarning, match="had not arrived"):
        entry = kinetics(**DECISION, h=0.01, scheme="euler", method="sample", horizon=0.1)["euler"]
    assert (
        entry.upper_probability_high - entry.upper_probability_low > entry.unfinished / entry.paths
    )


def test_passages_are_sampled_where_the_diffusion_is_too_slow():
    settings = {"beta": 10, "start": 3, "target": 3.5, "h": 0.1, "scheme": "euler"}
    result = kinetics(**settings, method="sample", paths=2000)
    assert result["euler"].paths >= 2000
    assert result["euler"].effective_diffusion == kinetics(**settings)["euler"].effective_diffusion
    assert any("too slow to sample" in note for note in result.notes)


@pytest.mark.parametrize("whose", ["scheme", "SDE"])
def test_a_failed_eigen_solve_is_named(whose, monkeypatch):
    def fail(*_, **__):
        raise linalg.ArpackNoConvergence("", np.empty(0), np.empty((0, 0)))

    monkeypatch.setattr(operators if whose == "scheme" else linalg, "eigs", fail)
    with pytest.warns(AccuracyWarning, match="eigen-solve.*failed"):
        # A β of its own, so that no other test's answer is recalled, and none recalls this one.
        result = kinetics(potential="harmonic", beta=1 + len(whose) / 97, h=0.1, scheme="euler")
    assert not result["euler"].converged
    assert np.isnan(result["euler"].relaxation_rate_error)
    assert not any("stuck" in note for note in result.notes)
