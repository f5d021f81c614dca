"""Sampled runs with inertia, ours and OpenMM's, against the exact laws."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from scipy import stats

from tests.support import SIGNIFICANCE, STANDARD_ERRORS, sampled_point, slack
from weakerror.engine import resume
from weakerror.engine.interface.batch import Job
from weakerror.engine.running.work import Purpose
from weakerror.engine.studies.inertia.points import solve_point, temperature_of
from weakerror.engine.studies.inertia.spec import InertiaSpec
from weakerror.engine.studies.stationary.long_run import LongRun
from weakerror.engine.studies.stationary.points import solve_target


def exact_points(spec):
    target = solve_target(spec.problem)
    return [solve_point(spec, spec.splitting(*key), target, fine=False) for key in spec.curves]


def agreement(histograms, temperatures, exact):
    """Hotelling's p-value, for independent rows of the likely bins and the temperature."""
    likely = np.flatnonzero(exact.probabilities > 0.02)[1:]
    errors = np.column_stack(
        [(histograms - exact.probabilities)[:, likely], temperatures - 1 - exact.law.temperature]
    )
    (n, k), mean = errors.shape, errors.mean(axis=0)
    statistic = n * mean @ np.linalg.solve(np.cov(errors.T), mean)
    return stats.f.sf(statistic * (n - k) / (k * (n - 1)), k, n - k)


KNOTS = np.linspace(-3, 3, 31)


@pytest.mark.parametrize(
    "fields",
    [
        {"scheme": "BAOAB,BAOA", "h": 0.7},
        {"scheme": "OBABO,AOBOA", "h": 1.4, "mass": 4, "gamma": 0.1},
        {"scheme": "ABO,BAO", "potential": "double-well", "h": 0.15, "start": "gibbs"},
        {"scheme": "ABOBA,OBABO", "potential": (KNOTS, np.cosh(KNOTS)), "h": 0.4, "gamma": 5},
        {"scheme": "BAOAB,OBABO", "potential": "x - 9 log(x)", "h": 0.8, "start": "point:40"},
    ],
    ids=lambda fields: fields["scheme"],
)
def test_time_averages_have_their_own_words_law_and_not_the_others(fields):
    spec = InertiaSpec.read(**fields, bins=12, replicas=128, horizon=4e4 * fields["h"])
    points = exact_points(spec)
    for exact, other in (points, points[::-1]):
        point = sampled_point(spec, exact)
        rows = point.run.histograms, point.run.averages
        assert point.measurable
        assert agreement(*rows, exact) > SIGNIFICANCE > agreement(*rows, other)


def test_at_a_kink_the_solvers_margin_holds_the_samples():
    spec = InertiaSpec.read(potential="x^2/2 + |x - 0.3|", scheme="OBABO", h=0.4, horizon=1e5)
    (exact,) = exact_points(spec)
    point = sampled_point(spec, exact)
    for error in (temperature_of, lambda point: point.l2):
        solved, seen = error(exact), error(point)
        # The interval is about two standard errors each way.
        noise = STANDARD_ERRORS / 4 * (seen.high - seen.low)
        assert 0 < solved.low - noise < seen.value < solved.high + noise


def test_the_solver_foretells_the_noise():
    spec = InertiaSpec.read(scheme="BAOAB", h=0.5, gamma=0.3, replicas=1024, horizon=2e3)
    (exact,) = exact_points(spec)
    point = sampled_point(spec, exact)
    squares = ((point.run.histograms - exact.probabilities) ** 2).sum(axis=1) * point.length
    right, wrong = (
        stats.ttest_1samp(squares, k * exact.law.asymptotic_variance).pvalue for k in (1, 1.2)
    )
    assert right > SIGNIFICANCE > wrong


def test_intervals_cover_at_their_stated_rate():
    seeds, spec = 200, InertiaSpec.read(scheme="OBABO", h=1, replicas=16, horizon=1e3, bins=20)
    (exact,) = exact_points(spec)
    points = [sampled_point(replace(spec, seed=seed), exact) for seed in range(seeds)]
    for error in (temperature_of, lambda point: point.l2):
        truth, found = error(exact).value, [error(point) for point in points]
        assert np.mean([e.low <= truth <= e.high for e in found]) > 0.95 - slack(seeds)
        # The wrong case: intervals a third as wide.
        narrow = [abs(e.value - truth) <= (e.high - e.low) / 6 for e in found]
        assert np.mean(narrow) < 0.95 - slack(seeds)


@pytest.mark.parametrize("h", [0.1, 0.45])
def test_any_split_gives_the_same_run_even_as_paths_explode(h):
    spec = InertiaSpec.read(potential="double-well", h=h, replicas=40)
    start = LongRun.begin(spec, "OBABO", h, 0)
    parts, whole = reduce(LongRun.advanced, [1, 8, 38, 38, 100], start), start.advanced(100)
    assert (whole.explosions > 0) == (h > 0.1)
    for ours, theirs in zip(parts.levels[0], whole.levels[0], strict=True):
        for name in ("counts", "states", "squares", "explosions"):
            np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))
        assert np.isfinite(ours.squares).all()


def test_too_little_friction_to_mix_gives_no_sampled_error():
    spec = InertiaSpec.read(scheme="BAOAB", h=0.2, gamma=1e-3, horizon=100, method="sample")
    result = Job.new(spec).run(Purpose.NUMBERS, workers=1).result()
    assert np.isnan([result["BAOAB"].l2, result["BAOAB"].kinetic_temperature_error]).all()
    assert "have not mixed" in result.notes[0]


def test_a_run_resumed_on_dask_equals_one_made_here_at_once(tmp_path):
    distributed = pytest.importorskip("distributed")
    fields = {"scheme": "V R O R V", "h": 0.7, "replicas": 70, "method": "sample"}
    here = Job.new(InertiaSpec.read(**fields, horizon=1e6)).run(Purpose.NUMBERS, workers=1).result()
    Job.new(InertiaSpec.read(**fields, horizon=777), tmp_path / "a.run").run(Purpose.NUMBERS)
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=2, dashboard_address="127.0.0.1:0", **options) as dask:
        there = resume(tmp_path / "a.run", horizon=1e6, scheduler=dask.scheduler_address)
    assert there.to_dataframe().equals(here.to_dataframe())
    assert there["BAOAB"].kinetic_temperature_error_high < 0


def test_openmms_langevin_middle_has_the_law_of_baoa():
    """Each coordinate of each particle is one replica, in kJ/mol, nm, ps and daltons."""
    openmm = pytest.importorskip("openmm")
    unit, particles, h, gamma, mass = openmm.unit, 500, 0.4, 2.0, 12.0
    kt = (unit.MOLAR_GAS_CONSTANT_R * 300 * unit.kelvin).value_in_unit(unit.kilojoule_per_mole)
    system, well = openmm.System(), "5*(x^2 - 1)^2"
    force = openmm.CustomExternalForce("+".join(well.replace("x", axis) for axis in "xyz"))
    for _ in range(particles):
        force.addParticle(system.addParticle(mass))
    system.addForce(force)
    integrator = openmm.LangevinMiddleIntegrator(300, gamma, h)
    integrator.setRandomNumberSeed(1)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(np.resize([1.0, -1.0], (particles, 3)))
    integrator.step(150)
    positions, squares = [], []
    for _ in range(400):
        integrator.step(2)
        state = context.getState(getPositions=True, getVelocities=True)
        positions.append(np.ravel(state.getPositions(True).value_in_unit(unit.nanometer)))
        speeds = state.getVelocities(True).value_in_unit(unit.nanometer / unit.picosecond)
        squares.append(mass * np.ravel(speeds) ** 2 / kt)

    settings = {"potential": well, "beta": 1 / kt, "mass": mass, "gamma": gamma, "h": h}
    spec = InertiaSpec.read(scheme="openmm,OBABO,BAOAB", bins=12, **settings)
    edges = spec.problem.edges
    histograms = np.array([np.histogram(path, edges)[0] for path in np.transpose(positions)]) / 400
    baoa, obabo, baoab = (
        agreement(histograms, np.mean(squares, axis=0), exact) for exact in exact_points(spec)
    )
    assert baoa > SIGNIFICANCE > max(obabo, baoab)
