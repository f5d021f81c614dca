"""Samples land on the exact laws in every dynamics, and runs keep their dynamics."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from tests import support
from tests.support import SIGNIFICANCE
from weakerror import resume, stationary, transient
from weakerror.engine.model.lamperti import with_constant_noise
from weakerror.engine.sampling.stages import evaluated
from weakerror.engine.sampling.walkers import walker_positions
from weakerror.engine.storage.spec_files import open_spec, spec_text
from weakerror.engine.studies.transient.spec import TransientSpec

TABLES = Path(__file__).parents[2] / "tables"
WALLED = {"potential": "x + cos(3x)/2", "domain": (0, 2), "boundary": "reflect", "h": 0.08}
CASES = {
    "varying": {"diffusion": "1 + sin(x)/2", "scheme": "euler,milstein,heun,lm,mala", "h": 0.3},
    "walls": WALLED | {"start": "normal:0.1,0.5"},
    "position": WALLED | {"boundary": "reflect-position,reflect", "scheme": "lm"},
    "one wall": {"potential": "x^2", "domain": (-2, 0.2), "boundary": "open,reflect", "h": 0.1},
    "tilted": {"potential": "cos(x) - 0.8x", "periodic": True, "h": 0.3, "diffusion": "2 + cos(x)"},
    "uniform": {"increments": "uniform", "h": 0.4},
    "all": WALLED | {"diffusion": "0.2 + x/2", "increments": "uniform", "beta": 2},
}
pytestmark = pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")


def chi_square_p(counts, probabilities, total=None):
    return support.chi_square_p(counts, probabilities, total or counts.sum())


def within(entry, name, truth):
    """In standard errors, from the 95% interval."""
    value, high = getattr(entry, name), getattr(entry, f"{name}_high")
    return abs(value - truth) / ((high - value) / 2)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_short_paths_and_walkers_follow_the_exact_law(case):
    settings = CASES[case] | {"horizon": 4 * CASES[case]["h"], "bins": 8}
    exact, paths = transient(**settings), 400_000
    sampled, quasi = (transient(**settings, method=m, paths=paths) for m in ("sample", "quasi"))
    spec = TransientSpec.read(settings)
    for law, found, even in zip(exact, sampled, quasi, strict=True):
        for step in (0, -1):
            counts = np.rint(found.probabilities[step] * paths)
            assert chi_square_p(counts, law.probabilities[step], paths) > SIGNIFICANCE
            assert (
                np.abs(even.probabilities[step] - law.probabilities[step]).max()
                < 4.5 * paths**-0.5 / 2
            )
        x = walker_positions(
            spec.problem, spec.scheme_named(law.scheme), law.h, np.array([4]), 1, 20_000
        )
        assert (
            chi_square_p(np.histogram(x, spec.problem.edges)[0], law.probabilities[-1], x.size)
            > SIGNIFICANCE
        )
    if len(exact) > 1:
        counts = np.rint(sampled["lm"].probabilities[0] * paths)
        assert chi_square_p(counts, exact["euler"].probabilities[0]) < SIGNIFICANCE


@pytest.mark.parametrize("case", CASES)
def test_long_runs_find_the_exact_error_of_a_mean(case):
    settings = CASES[case] | {"observable": "cos(x) + sin(x)", "horizon": 1e5 * CASES[case]["h"]}
    exact, sampled = stationary(**settings), stationary(**settings, method="sample")
    for law, found in zip(exact, sampled, strict=True):
        assert within(found, "observable_error", law.observable_error) < 4.5
    assert max(within(found, "observable_error", 0) for found in sampled) > 4.5


@pytest.mark.parametrize(
    ("formula", "value", "slope"),
    [
        ("1 + sin(x)/2", lambda x: 1 + np.sin(x) / 2, lambda x: np.cos(x) / 2),
        ("1 + |x - 0.3|", lambda x: 1 + abs(x - 0.3), lambda x: np.sign(x - 0.3)),
    ],
    ids=["smooth", "kinked"],
)
def test_a_kernel_in_single_precision_has_lampertis_force(formula, value, slope):
    problem = TransientSpec.read(potential="x^4/4", diffusion=formula, beta=1).problem
    in_u, x = with_constant_noise(problem), np.linspace(-2.5, 2.5, 1000)
    u = in_u.dynamics.coordinate.from_x(x).astype(np.float32)
    # In u the noise is σ everywhere.
    force = (slope(x) / 2 - value(x) * x**3) * problem.sigma / np.sqrt(2 * value(x))
    assert evaluated(in_u.potential.force, u)[0] == pytest.approx(force, rel=1e-5, abs=1e-5)


@pytest.mark.slow
def test_hummer_lm_has_the_error_that_phillips_leimkuhler_and_matthews_sampled():
    problem = {"potential": "x^2/2 + sin(1+3x)", "diffusion": "1 + |x|", "domain": (-5, 5)}
    result = stationary(**problem, h=0.1, bins=30, scheme="hummer-lm", method="sample", horizon=1e6)
    error = np.abs(result["hummer-lm"].probabilities - result.gibbs).mean()
    assert error == pytest.approx(4.19e-3, abs=2e-5)


def test_hummer_lms_short_paths_follow_its_formula():
    settings = {"diffusion": "1 + 0.9 sin(x)", "start": 3, "h": 0.4, "horizon": 1.2, "bins": 8}
    found = transient(**settings, scheme="hummer-lm", method="sample", paths=1e7)["hummer-lm"]
    x, draws = np.full(100_000, 3.0), np.random.default_rng(1).standard_normal((4, 100_000))
    for first, second in pairwise(draws):
        d = 1 + 0.9 * np.sin(x)
        x += (
            0.4 * (d * np.sin(x) + 0.75 * 0.9 * np.cos(x)) + np.sqrt(0.8 * d) * (first + second) / 2
        )
    counts = np.histogram(x % (2 * np.pi), 8, (0, 2 * np.pi))[0]
    assert chi_square_p(counts, found.probabilities[-1]) > SIGNIFICANCE
    assert (
        chi_square_p(counts, transient(**settings, scheme="lm")["lm"].probabilities[-1])
        < SIGNIFICANCE
    )


GRID = np.linspace(0, 2, 41)
KEPT = [
    CASES["all"],
    WALLED | {"diffusion": (GRID, 1 + GRID**2), "scheme": "hummer-lm,lm"},
    {"potential": TABLES / "angle180.dat", "kT": 2.494, "domain": (100, 170), "h": 0.1},
    WALLED
    | {"units": "nm,kJ/mol", "temperature": 300, "gamma": "50/ps", "mass": "18 amu", "h": "2 ps"},
]


@pytest.mark.parametrize("settings", KEPT, ids=["all", "table of D", "default wall", "units"])
@pytest.mark.slow
def test_a_resumed_run_equals_a_whole_one(settings, tmp_path):
    settings = settings | {"method": "sample", "observable": "x", "replicas": 4}
    stationary(**settings, horizon=2000, out=tmp_path / "run")
    resumed, whole = resume(tmp_path / "run", horizon=4000), stationary(**settings, horizon=4000)
    assert resumed.spec == whole.spec
    assert [e.observable_error for e in resumed] == [e.observable_error for e in whole]


@pytest.mark.parametrize("settings", [*CASES.values(), KEPT[-1]])
def test_a_spec_file_gives_the_same_spec(settings, tmp_path):
    spec = TransientSpec.read(settings)
    (tmp_path / "spec.toml").write_text(spec_text(spec), encoding="utf-8")
    assert open_spec(tmp_path / "spec.toml") == spec


def test_a_tables_end_is_a_wall_by_default_unless_something_needs_it_open():
    def outcome(**settings):
        table = {"potential": TABLES / "angle180.dat", "kT": 2.494, "h": 0.1, "scheme": "lm"}
        result = stationary(**table | settings, domain=(180, 200))
        return result.spec.get("boundary"), result.gibbs.sum() > 0.01

    assert outcome() == (["extend", "reflect-table"], False)
    assert outcome(boundary="extend") == (["extend", "extend"], True)
    assert outcome(scheme="mala") == outcome(start=185) == (None, True)
