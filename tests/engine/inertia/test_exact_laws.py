"""The exact law in (q, p), against closed forms, reference values and the overdamped solver."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.analysis.fits import Sweep
from weakerror.engine.exact.stationary import stationary_law
from weakerror.engine.interface.batch import Job
from weakerror.engine.running.work import Purpose
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.inertia import law
from weakerror.engine.studies.inertia.spec import InertiaSpec


def solved(**settings):
    return Job.new(InertiaSpec.read(**settings)).run(Purpose.NUMBERS, workers=1).result()


def normal_bins(result, variance):
    edges = np.linspace(*result.spec["domain"], result.spec["bins"] + 1)
    return np.diff(stats.norm.cdf(edges, scale=math.sqrt(variance)))


@pytest.fixture(scope="module")
def cosine():
    return solved(scheme="BAOAB,ABOBA,OBABO,openmm", h=0.5)


@pytest.mark.parametrize(
    ("word", "l2", "temperature"),
    [
        ("BAOAB", 3.754727e-4, -2.788722e-2),
        ("ABOBA", 1.190134e-3, 2.864346e-2),
        ("O V R V O", 3.957689e-3, 2.51007e-4),
        ("gromacs", 3.754727e-4, 4.01127e-5),
    ],
)
def test_the_reference_values(cosine, word, l2, temperature):
    entry = cosine[word]
    assert (entry.converged, cosine.notes) == (True, [])
    assert entry.l2 == pytest.approx(l2, rel=1e-6)
    assert entry.kinetic_temperature_error == pytest.approx(temperature, rel=2e-6)


def test_the_harmonic_closed_forms():
    h, mass, beta = 1.1, 2.0, 0.5
    r = 1 - h**2 / (4 * mass)
    forms = {"BAOAB": (1, r), "ABOBA": (1, 1 / r), "OBABO": (1 / r, 1), "BAOA": (1, 1)}
    result = solved(potential="harmonic", scheme=[*forms], h=h, mass=mass, beta=beta, gamma=0.3)
    for word, (position, momentum) in forms.items():
        assert_allclose(result[word].probabilities, normal_bins(result, position / beta), atol=1e-8)
        assert result[word].kinetic_temperature_error == pytest.approx(momentum - 1, abs=1e-8)


@pytest.mark.parametrize("word", ["BAO", "OAB", "AOBOA", "BAAOOAAB", "OBAOBOA"])
def test_any_word_has_the_normal_law_of_its_linear_recursion(word):
    h, gamma, step, added = 0.4, 2.0, np.eye(2), np.zeros((2, 2))
    for letter in word:
        t = h / word.count(letter)
        c = math.exp(-gamma * t) if letter == "O" else 1
        move = np.array([[1, t * (letter == "A")], [-t * (letter == "B"), c]])
        step, added = move @ step, move @ added @ move.T + np.diag([0, 1 - c**2])
    position, momentum = np.diag(linalg.solve_discrete_lyapunov(step, added))
    result = solved(potential="harmonic", scheme=word, h=h, gamma=gamma)
    error = np.linalg.norm(result[word].probabilities - normal_bins(result, position))
    assert error < 3 * result[word].accuracy < 1e-5
    assert result[word].kinetic_temperature_error == pytest.approx(momentum - 1, abs=1e-7)


def test_high_friction_gives_lm_and_euler():
    result = solved(scheme="BAOAB,OBABO", h=math.sqrt(0.4), gamma=1, gammas=[1e3])
    limits = [1.46315e-4, 7.23625e-3]
    assert [entry.l2 for entry in result.by_gamma] == pytest.approx(limits, rel=5e-6)
    assert result["BAOAB"].l2 > 2 * limits[0]


def test_wells_behind_a_barrier_of_twenty_keep_their_weights():
    settings = {"potential": "(x^2 - 1)^2 + x/50", "beta": 20, "h": 0.15, "gamma": 1e4}
    result = solved(scheme="OBABO", **settings)
    euler = stationary_law(InertiaSpec.read(**settings).problem, SCHEMES["euler"], 0.15**2 / 2, 0)
    assert np.linalg.norm(result["OBABO"].probabilities - euler.probabilities) < 1e-5
    assert result["OBABO"].l2 > 1e-3


def test_real_units_change_nothing(cosine):
    # In metres, joules and kilograms, with a unit of time of 1e-12 s.
    length, energy = 1e-10, 4e-21
    result = solved(
        potential=f"{energy} cos(x/{length})",
        periodic=True,
        domain=(0, 2 * math.pi * length),
        beta=1 / energy,
        mass=energy * (1e-12 / length) ** 2,
        scheme="BAOAB",
        h=0.5e-12,
        gamma=1e12,
    )
    for name in ("l2", "kinetic_temperature_error"):
        found, expected = (getattr(each["BAOAB"], name) for each in (result, cosine))
        assert found == pytest.approx(expected, rel=1e-5)


def test_orders_and_the_largest_step_for_a_target():
    result = solved(scheme="OBABO", h=[0.2, 0.3], target=1e-3)
    slopes, largest = result.slopes["OBABO"], result.largest_h["OBABO"]
    assert (slopes.l2, slopes.kl / 2) == pytest.approx((2, 2), abs=0.05)
    assert (largest["l2_low"], largest["l2_high"]) == (0.2, 0.3)
    assert solved(scheme="OBABO", h=largest["l2"])["OBABO"].l2 == pytest.approx(1e-3, rel=2e-3)
    assert math.isnan(largest["kinetic_temperature_error"])
    assert largest["kinetic_temperature_error_low"] == 0.3


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([1, 4, 16], (3, 2, 4)),
        ([36, 144, 576], (0.5, math.nan, 1)),
        ([1, 4, math.nan], (2, 2, 4)),
        ([1, 81, 4], (math.sqrt(2), 1, 2)),
        ([10, 10, 10], (math.nan, math.nan, 1)),
    ],
)
def test_the_largest_step_stops_at_the_first_miss(errors, expected):
    sweep = Sweep(np.array([1.0, 2, 4]), Estimate.around(np.array(errors, float), np.zeros(3)))
    found = sweep.largest_step(9)[0]
    assert (found.value, found.low, found.high) == pytest.approx(expected, nan_ok=True)


def test_the_phase_plane_holds_the_errors_of_both_marginals(cosine):
    point = cosine._snapshot.exact["ABOBA", 0.5]
    problem, (nodes, weights) = point.splitting.problem, np.polynomial.legendre.leggauss(3)
    q = (problem.edges[:-1, None] + problem.bin_width * (nodes + 1) / 2).ravel()
    q, u = np.meshgrid(q, np.arange(-8, 8.1, 0.2))
    masses = point.law.density_error(problem, q, u) * np.tile(weights, 100) * problem.bin_width / 10
    bins = masses.sum(axis=0).reshape(100, 3).sum(axis=1)
    assert_allclose(bins, cosine.gibbs - point.probabilities, atol=1e-8)
    assert -(masses * u**2).sum() == pytest.approx(2.864346e-2, rel=1e-5)


@pytest.mark.parametrize(
    ("potential", "h"), [("harmonic", 2), ("harmonic", 2.2), ("double-well", 0.5)]
)
def test_unstable_steps_are_marked(potential, h):
    result = solved(potential=potential, scheme="BAOAB", h=h)
    assert (result["BAOAB"].stable, math.isnan(result["BAOAB"].l2)) == (False, True)
    assert f"Unstable: BAOAB at h = {h}" in result.notes[0]


def test_a_step_past_the_limit_is_marked_where_nothing_can_explode():
    (note,) = solved(scheme="BAOAB", h=[1.9, 2.1]).notes
    assert "Past the stability limit of the deepest well: BAOAB at h = 2.1." in note


def test_too_little_friction_for_the_grid_is_admitted(monkeypatch):
    monkeypatch.setattr(law, "_AIMS", (law._Aim(1e-3, 5e8),) * 2)
    result = solved(scheme="BAOAB", h=1, gamma=1e-6)
    assert not result["BAOAB"].converged
    assert "has not converged" in result.notes[0]
