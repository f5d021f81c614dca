"""The coupled method against the laws of two particles, which quadrature gives."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

from tests.support import SIGNIFICANCE, slack
from weakerror.engine import SpecError, define_scheme, particles, resume
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.specs.settings import choice
from weakerror.engine.studies.particles import stream as stream_module
from weakerror.engine.studies.particles import windows
from weakerror.engine.studies.particles.integrator import BoxIntegrator
from weakerror.engine.studies.particles.pairs import PAIR_POTENTIALS, PairPotential
from weakerror.engine.studies.particles.spec import ParticleSpec
from weakerror.engine.studies.particles.stream import Equilibration, ParticleStream

COUPLED = {"method": "coupled", "workers": 1}
SMALL = {"particles": 8, "box": 3, "beta": 4, "equilibration": 5, "bins": 20}
# Two pairs that never reach the box's faces, so that their laws depend on r alone.
BOND = PairPotential(
    "bond",
    "",
    "",
    lambda s: (s - 1) ** 2 / 4,
    lambda s: 1 - s,
    lambda s: 5 * s - 3,
)
SPRING = PairPotential("spring", "", "", lambda s: s / 8, lambda s: 0 * s - 0.25, lambda s: 0 * s)
H = 0.1
PAIR = {"particles": 2, "box": 4, "beta": 10, "bins": 20, "equilibration": 5, "baseline": 0.005}
BONDED = COUPLED | PAIR | {"potential": "bond", "h": H, "window": 40}
SPRUNG = COUPLED | PAIR | {"potential": "spring", "beta": 40, "equilibration": 20, "h": 0.125}
EDGES = np.linspace(0, 4, 21)


@pytest.fixture(autouse=True)
def own_pairs(monkeypatch):
    for pair in (BOND, SPRING):
        monkeypatch.setitem(PAIR_POTENTIALS, pair.name, pair)
    offered = ParticleSpec.settings["potential"].but(kind=choice(*PAIR_POTENTIALS))
    monkeypatch.setitem(ParticleSpec.settings, "potential", offered)


def gibbs_shares():
    r = (np.arange(40_000) + 0.5) * 1e-4
    weights = r**2 * np.exp(-10 * BOND.energy(r**2))
    return np.histogram(r, EDGES, weights=weights)[0] / weights.sum()


@cache
def long_run_shares(name, h):
    """The fixed vector of the separation's chain, which has twice a particle's drift and variance.

    A noise increment has a part along the separation and one across, held as a complex number.
    """
    size, (r, gap) = (4 * h / 10) ** 0.5, np.linspace(0, 2, 801, retstep=True)
    along, across = np.linspace(-6, 6, 241), special.roots_laguerre(8)
    increments = size * (along[:, None] + 1j * np.sqrt(2 * across[0])).ravel()
    weights = np.outer(stats.norm.pdf(along), across[1]).ravel()

    def drift(y):
        return 2 * h * y * (1 - abs(y) ** 2)

    y = r[:, None]
    pull = {
        "euler": lambda: drift(y),
        "heun": lambda: (drift(y) + drift(y + drift(y) + increments)) / 2,
        "lm": lambda: drift(y + increments / 2),
    }[name]()
    below, share = np.divmod(np.minimum(abs(y + pull + increments), 1.999) / gap, 1)
    chain = np.zeros((r.size, r.size))
    for step, part in ((0, 1 - share), (1, share)):
        np.add.at(chain, (np.arange(r.size)[:, None], below.astype(int) + step), part * weights)
    law = np.full(r.size, 1 / r.size)
    for _ in range(round(15 / h)):
        law = law @ chain / weights.sum()
    if name == "lm":
        inside = stats.ncx2.cdf((2 * EDGES[:, None] / size) ** 2, 3, (2 * r / size) ** 2 + 1e-9)
    else:
        inside = np.clip((EDGES[:, None] - r) / gap + 0.5, 0, 1)
    return np.diff(inside @ law)


def true_error(name, h=H):
    return gibbs_shares() - long_run_shares(name, h)


def found_error(result, name):
    """Each bin's error and its standard error, in shares of the pairs."""
    (point,) = (p for p in result._snapshot.sweep.points.values() if p.scheme == name)
    found = point.difference.scaled(point.spec.system.ideal_shares)
    return found.value, (found.high - found.value) / stats.t.ppf(0.975, point.spec.replicas - 1)


def fits(found, errors, expected, replicas):
    """In every bin that is well visited, with the chance shared among them."""
    full = errors > np.nanmax(errors) / 10
    reach = stats.t.isf(SIGNIFICANCE / 2 / full.sum(), replicas - 1)
    return (np.abs(found - expected)[full] <= reach * errors[full]).all()


@pytest.mark.slow
def test_each_scheme_finds_its_exact_long_run_error():
    result = particles(**BONDED, replicas=64, horizon=16_000)
    for name in ("euler", "heun", "lm"):
        found, truth = found_error(result, name), true_error(name)
        # Only LM's own error is corrected for the fine run's.
        expected = truth - (name != "lm") * true_error("lm", H / 4)
        assert fits(*found, expected, 64), name
        assert not fits(*found, 0.5 * expected, 64), name
    assert not any("changing" in note or "parts" in note for note in result.notes)


@pytest.mark.slow
def test_the_intervals_cover_the_exact_errors():
    results = [particles(**BONDED, horizon=1600, seed=seed) for seed in range(50)]
    for name in ("euler", "heun", "lm"):
        low, high = np.array([(r[name].l2_low, r[name].l2_high) for r in results]).T
        truth, least = np.linalg.norm(true_error(name)), 0.95 - slack(len(results))
        assert np.mean((low <= truth) & (truth <= high)) > least, name
        assert np.mean((low <= 2 * truth) & (2 * truth <= high)) < least, name


def test_a_window_shorter_than_the_relaxation_says_so():
    short, long = (particles(**SPRUNG, scheme="euler", window=w, horizon=1600) for w in (1, 40))
    assert short["euler"].l2_high < long["euler"].l2_low
    assert ["still changing" in " ".join(run.notes) for run in (short, long)] == [True, False]


def test_two_lennard_jones_particles_have_the_error_of_long_runs():
    pair = {"particles": 2, "box": 2.6, "beta": 4, "bins": 26, "h": 0.003, "replicas": 64}
    pair |= {"scheme": "euler,heun", "equilibration": 5}
    coupled, long = particles(**COUPLED | pair, horizon=100), particles(**pair, horizon=1000)
    # The separation is spread over the cube with the Gibbs weight. This is one octant.
    x = ((np.arange(160) + 0.5) * 1.3 / 160) ** 2
    r = np.sqrt(x[:, None, None] + x[:, None] + x)
    weights = np.exp(-4 * (r**-12.0 - r**-6.0))
    gibbs = np.histogram(r, 26, (0, 2.6), weights=weights)[0] / weights.sum()
    ideal = long._snapshot.spec.system.ideal_shares
    for entry in long:
        found, errors = found_error(coupled, entry.scheme)
        errors = np.hypot(errors, (entry.rdf_high - entry.rdf) * ideal / stats.t.ppf(0.975, 63))
        assert fits(found, errors, gibbs - entry.rdf * ideal, 64)
        assert not fits(0 * found, errors, gibbs - entry.rdf * ideal, 64)


def test_lm_starts_a_window_with_no_first_order_error(monkeypatch):
    # On a spring LM's long-run law is exact, and this one is too slow to forget a bad start.
    spring = SPRUNG | {"scheme": "lm", "window": 1, "horizon": 400, "replicas": 32}
    assert fits(*found_error(particles(**spring), "lm"), 0, 32)
    monkeypatch.setattr(windows, "starts_from", lambda integrator, origin: np.stack([origin] * 2))
    assert not fits(*found_error(particles(**spring), "lm"), 0, 32)


@pytest.mark.parametrize("name", ["euler", "heun", "lm"])
def test_a_scheme_beside_itself_differs_by_nothing(name):
    spec = ParticleSpec.read(**SMALL)
    start, seed = Equilibration(spec).ensemble.groups[0].states, np.random.SeedSequence(1)
    for substeps in (1, 2):
        integrator = BoxIntegrator(spec.system, (SCHEMES[name],) * 2, 0.002, substeps)
        group = windows.CoupledWindows.begin(integrator, start, 200, seed).advanced(integrator, 600)
        assert (group.kept == 3).all()
        assert group.differences.any() == group.separations.any() == (substeps > 1)


def test_one_substep_measures_nothing_of_lm_and_says_so():
    result = particles(**COUPLED | SMALL, h=0.002, horizon=4, substeps=1)
    assert result["lm"].l2 == result["lm"].separation == 0 < result["euler"].l2_low
    assert any("With one substep" in note for note in result.notes)


def test_an_error_that_the_fine_runs_own_could_spoil_gets_a_note():
    twin = define_scheme("twin", SCHEMES["lm"].step, lookahead=0.5)
    result = particles(**BONDED, scheme=[twin, "lm", "euler"], substeps=2, horizon=4000)
    assert result["twin"].l2 == pytest.approx(result["lm"].l2 * 3 / 4)
    assert "not allowed for: twin at h = 0.1. Raise" in " ".join(result.notes)


def test_a_blow_up_costs_its_window_and_no_other_schemes():
    def step(x, force, h, increment):
        return x + h * force(x) + increment + np.where(increment > 3.7 * (h / 5) ** 0.5, 4.0, 0.0)

    schemes = [define_scheme("leaper", step), "euler"]
    result = particles(
        **BONDED | {"h": 0.05, "window": 10}, scheme=schemes, horizon=2000, replicas=32
    )
    leaper, euler = result
    chance = 1 - stats.norm.cdf(3.7) ** (6 * 200)
    assert (euler.rejected, leaper.windows) == (0, 6400)
    assert abs(leaper.rejected / 6400 - chance) < slack(6400, chance)
    assert f"{leaper.rejected} of 6,400" in " ".join(result.notes)
    # Counting the lost windows as empty would lower both by a tenth.
    assert np.nansum(leaper.rdf * result._snapshot.spec.system.ideal_shares) == pytest.approx(1)
    found, errors = found_error(result, "leaper")
    assert fits(found, errors, found_error(result, "euler")[0], 32)


def test_a_fine_run_that_blows_up_goes_on_from_its_windows_start():
    result = particles(**COUPLED | SMALL, scheme="lm", h=0.012, substeps=2, horizon=40)
    assert 0 < result.baseline.rejected < result.baseline.windows / 2
    assert np.isfinite(result._snapshot.sweep.baseline.groups[0].origin).all()
    assert "The fine run blew up" in " ".join(result.notes)


def test_a_hot_box_parts_and_a_cold_one_does_not():
    def parts(beta):
        box = SMALL | {"beta": beta, "h": 0.001, "scheme": "lm", "horizon": 4}
        return any("parts from" in note for note in particles(**COUPLED | box).notes)

    assert (parts(1.5), parts(10)) == (True, False)


def test_results_do_not_depend_on_workers_other_schemes_or_pauses(tmp_path, monkeypatch):
    box = SMALL | {"method": "coupled", "h": [0.003, 0.002], "window": 0.7, "replicas": 20}
    whole = particles(**box, horizon=2.5, workers=1)
    assert whole["lm", 0.003].windows == 20 * 4
    particles(**box, horizon=1, workers=3, out=tmp_path / "a.run")
    assert resume(tmp_path / "a.run", horizon=2.5).to_dataframe().equals(whole.to_dataframe())
    alone = particles(**box | {"h": 0.003}, scheme="lm", horizon=2.5)["lm"]
    assert np.array_equal(alone.rdf, whole["lm", 0.003].rdf, equal_nan=True)

    # Saved and restored after every chunk, and so in the middle of windows.
    monkeypatch.setattr(stream_module, "_PAIRS_PER_CHUNK", 1e5)
    spec, times = whole._snapshot.spec, set()
    stream = ParticleStream(spec)
    while stream.steps_done < stream.steps_planned:
        before = stream.steps_done
        while stream.steps_done == before:
            chunk = stream.claim(1)
            chunk.accept(chunk())
        saved, stream = stream.saved(), ParticleStream(spec)
        stream.restore(saved)
        times.add(float(saved.get("runs.time", 0)))
    assert len(times) > 5
    assert stream.result.sweep.points["lm", 0.002].l2.high[0] == whole["lm", 0.002].l2_high


@pytest.mark.parametrize(
    ("settings", "field", "words"),
    [
        ({"window": 2}, "window", "only the coupled method"),
        ({"substeps": 2}, "substeps", "only the coupled method"),
        ({"method": "exact"}, "method", "coupled"),
        ({"method": "coupled", "window": 0.01}, "window", "lengthen the window"),
        ({"method": "coupled", "substeps": 0}, "substeps", "from 1"),
        ({"method": "coupled", "replicas": 1024, "bins": 1000}, "replicas", "fewer replicas, bins"),
    ],
)
def test_refusals(settings, field, words):
    with pytest.raises(SpecError, match=words) as caught:
        particles(**settings)
    assert caught.value.field == field
