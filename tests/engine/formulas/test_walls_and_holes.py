"""Potentials on a half line or an interval, and those with a point where the formula fails."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.support import exact_curve, sde_law
from weakerror.engine import SpecError, stationary, transient
from weakerror.engine.analysis.sampled import sampled_l2
from weakerror.engine.exact.generator import spectral_gap
from weakerror.engine.sampling.stages import evaluated
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec

# The distance from the origin of a particle in a three-dimensional harmonic well.
RADIAL = "x^2 - 2 log(x)"


def test_the_radial_process_has_its_closed_form():
    spec = TransientSpec.read(potential=RADIAL, start=0.5, h=0.1, horizon=0.5)
    law, decay = sde_law(spec, 0.1), np.exp(-2 * spec.recorded_times(0.1))[:, None]
    variance = (1 - decay**2) / 2
    true = np.diff(stats.ncx2.cdf(spec.problem.edges**2 / variance, 3, decay**2 / 4 / variance))
    assert np.all(np.linalg.norm(law.probabilities - true, axis=1) < law.accuracy)
    assert law.accuracy.max() < 1e-3
    assert spectral_gap(spec.problem).value == pytest.approx(4, abs=2e-3)


def test_eulers_survivors_on_a_half_line():
    h, x = 0.02, (np.arange(3000) + 0.5) / 3000
    # Crowded at the wall, where the force changes fastest.
    nodes, widths = 5 * x**2, 10 * x / x.size
    means, size = nodes + h * (2 / nodes - 2 * nodes), np.sqrt(2 * h)
    hops, masses = stats.norm.pdf(nodes, means[:, None], size) * widths, widths * (nodes < 2)
    for _ in range(200):
        masses = masses @ hops
    true = masses @ np.diff(stats.norm.cdf(np.linspace(0, 5, 51), means[:, None], size))
    result = stationary(potential=RADIAL, h=h, scheme="euler", domain="0,5", bins=50)
    entry = result["euler"]
    assert np.linalg.norm(entry.probabilities - true / true.sum()) < entry.accuracy < entry.l2 / 3
    assert_allclose(
        result.gibbs, np.diff(stats.maxwell.cdf(np.linspace(0, 5, 51) * 2**0.5)), atol=1e-6
    )


@pytest.mark.parametrize(
    ("text", "scheme"),
    [
        (RADIAL, "lm"),
        ("-0.5 log(1-(x-5)^2)", "heun"),
        ("4(x^-12 - x^-6) + (x-1.5)^2", "mala"),
    ],
)
def test_samples_follow_the_exact_law_and_lose_as_many(text, scheme):
    h = TransientSpec.read(potential=text).h[0]
    spec = TransientSpec.read(potential=text, horizon=8 * h)
    curve, tally = exact_curve(spec, scheme), run_chunk(spec, (scheme, h), 0, 2_000_000)
    found = sampled_l2(curve.probabilities, tally.bins, tally.survivors)
    assert np.all(found.value - 4.5 / 4 * (found.high - found.low) < curve.law.accuracy)
    assert curve.accuracy.max() < 1e-3
    assert tally.rejected[-1] / tally.paths == pytest.approx(curve.law.rejected[-1], abs=1e-3)


def test_an_interval_reports_its_walls_and_the_paths_that_cross_them():
    given = {"potential": "-0.5 log(1-(x-5)^2)", "scheme": "euler", "h": 0.05}
    result = transient(**given, horizon=0.5, method="sample", paths=1e4)
    assert "stepped over a wall" in result.notes[0]
    assert "live in (4, 6)" in result.notes[-1]
    for start in ("point:3", "normal:5,0.5"):
        with pytest.raises(SpecError, match="start"):
            transient(**given, start=start)


@pytest.mark.parametrize(("text", "energy"), [("sin(x)/x", 1), ("(1 - cos x)/x^2", 0.5)])
def test_a_removable_point_has_its_limit(text, energy):
    potential = TransientSpec.read(potential=f"x^2 + {text}").problem.potential
    x = np.array([0, 1e-12, -1e-9])
    assert_allclose(evaluated(potential.energy, x), energy, atol=1e-4)
    assert_allclose(evaluated(potential.force, x), 0, atol=1e-2)


def test_a_ring_can_start_at_its_centre():
    spec = TransientSpec.read(potential="(sqrt(x^2+y^2) - 2)^2", start="0,0", h=0.05, horizon=0.1)
    tally = run_chunk(spec, ("euler", 0.05), 0, 1000)
    assert tally.survivors[-1] == tally.paths
