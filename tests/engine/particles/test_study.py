import numpy as np
import pytest
from scipy import stats

from tests.support import SIGNIFICANCE, STANDARD_ERRORS, slack
from weakerror.app.studies.particles.plots import drawn_bins
from weakerror.engine import SpecError, define_scheme, particles
from weakerror.engine.studies.particles.box import Box
from weakerror.engine.studies.particles.pairs import IDEAL_GAS
from weakerror.engine.studies.particles.spec import ParticleSpec

# Relative errors of the configurational temperature, from an independent program's one cluster.
TABLE = {
    "euler": {0.002: 0.165, 0.003: 0.287, 0.0047: None},
    "heun": {0.002: -0.047, 0.003: -0.107, 0.0047: -0.245},
    "lm": {0.002: 0.002, 0.003: 0.006, 0.0047: 0.023},
}
SMALL = {"particles": 8, "box": 3, "beta": 4, "equilibration": 10, "bins": 20}


@pytest.mark.slow
def test_the_papers_box():
    result = particles(h=[0.002, 0.003, 0.0047], equilibration=300, horizon=200)
    for entry in result:
        if (expected := TABLE[entry.scheme][entry.h]) is None:
            assert (entry.stable, entry.rejected) == (False, 16)
            assert np.isnan([entry.temperature_error, entry.l2, *entry.rdf]).all()
        else:
            assert entry.temperature_error == pytest.approx(expected, rel=0.1, abs=0.004)
    assert any("Unstable" in note and "Euler" in note for note in result.notes)
    assert result["euler", 0.003].l2_low > 0
    lm = result["lm", 0.002]
    assert lm.l2_low > 0 or lm.resolving_horizon > 50 * 200


@pytest.mark.parametrize("count", [20, 64])
def test_an_ideal_gas_has_g_of_one(count):
    # Such long steps make each measurement independent of the last.
    settings = {"h": 1, "baseline": 1, "beta": 1, "equilibration": 10, "horizon": 2e4}
    result = particles(potential="ideal", particles=count, scheme="euler", **settings)
    entry, drawn = result["euler"], drawn_bins(ParticleSpec.read())
    errors = (entry.rdf_high - entry.rdf)[drawn] / stats.t.ppf(0.975, 15)
    # Student's law for 16 replicas, with the chance shared among the bins.
    reach = stats.t.isf(SIGNIFICANCE / 2 / errors.size, 15) * errors
    assert (np.abs(entry.rdf[drawn] - 1) <= reach).all()
    assert np.median(errors) < 0.2 / count
    # Dividing by N²/2 pairs, or by whole shells, would not pass.
    assert abs(entry.rdf[10 : drawn.stop].mean() - 1) < 0.2 / count
    assert np.isnan(entry.temperature_error)
    assert np.isnan(entry.rdf[entry.r > 5.25]).all()


def test_the_shells_fill_the_cube():
    shares = Box(IDEAL_GAS, 2, 6.0, 1, 120).ideal_shares
    assert np.nansum(shares) == pytest.approx(1, abs=1e-9)
    assert shares[:60].sum() == pytest.approx(np.pi / 6)


@pytest.mark.slow
def test_the_temperature_is_exact_where_the_nearest_image_changes():
    # In so small a box the force's flip at the faces is a tenth of ⟨ΔV⟩.
    settings = {"particles": 2, "box": 2.6, "beta": 4, "equilibration": 10, "replicas": 64}
    lm = particles(scheme="lm", h=0.001, baseline=0.001, horizon=3000, **settings)["lm"]
    assert abs(lm.temperature_error) < STANDARD_ERRORS * lm.temperature_stderr < 0.02


def test_the_baselines_own_noise_is_not_taken_for_an_error():
    seeds = range(60)
    settings = SMALL | {"scheme": "lm", "h": 0.002, "baseline": 0.002, "horizon": 10}
    entries = [particles(seed=seed, workers=1, **settings)["lm"] for seed in seeds]
    assert np.mean([entry.l2_low > 0 for entry in entries]) < 0.025 + slack(len(seeds), 0.975)
    assert all(entry.l2_high > 0 for entry in entries)
    assert all(entry.resolving_horizon >= 20 for entry in entries if not entry.l2_low)


def test_a_users_scheme_runs_in_the_box_and_a_finite_blow_up_is_caught():
    # Now and then it leaps by a whole box, which wraps round to where it was.
    def step(x, force, h, increment):
        return x + h * force(x) + increment + np.where(increment > 4.7 * (h / 2) ** 0.5, 3.0, 0.0)

    result = particles(
        scheme=[define_scheme("leaper", step), "euler"], h=0.001, horizon=15, replicas=32, **SMALL
    )
    leaper, euler = result
    assert euler.rejected == 0 < leaper.rejected < 28
    apart = leaper.temperature_error - euler.temperature_error
    assert abs(apart) < STANDARD_ERRORS * np.hypot(
        leaper.temperature_stderr, euler.temperature_stderr
    )
    assert f"{leaper.rejected} replicas blew up" in " ".join(result.notes)


def test_an_unstable_baseline_is_explained():
    result = particles(h=0.002, baseline=0.2, horizon=2, **SMALL)
    assert not any(entry.stable for entry in result)
    assert "Lower the baseline" in result.notes[0]


def test_results_do_not_depend_on_the_workers():
    one, three = (particles(h=0.003, horizon=3, replicas=20, workers=n, **SMALL) for n in (1, 3))
    assert one.to_dataframe().equals(three.to_dataframe())


@pytest.mark.parametrize(
    ("settings", "field", "words"),
    [
        ({"box": 3}, "box", "too dense to start"),
        ({"particles": 1001}, "particles", "to 1,000"),
        ({"particles": 1000, "box": 15, "replicas": 1024}, "replicas", "over the limit"),
        ({"scheme": "mala"}, "scheme", "choose from"),
        ({"potential": "x^2"}, "potential", "lennard-jones"),
        ({"horizon": 0.001}, "horizon", "shorter than one step"),
    ],
)
def test_refusals(settings, field, words):
    with pytest.raises(SpecError, match=words) as caught:
        particles(**settings)
    assert caught.value.field == field
