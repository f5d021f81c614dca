"""The Ornstein-Uhlenbeck process and the Gibbs law, where the answers are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from tests.support import exact_curve, sde_law
from weakerror.engine.exact.coefficient import leading_coefficient
from weakerror.engine.exact.generator import spectral_gap
from weakerror.engine.exact.gibbs import gibbs_law
from weakerror.engine.model.potentials import POTENTIALS
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.transient.spec import TransientSpec


def normal_bins(edges, mean, variance):
    return np.diff(stats.norm.cdf(edges, mean[:, None], np.sqrt(variance)[:, None]))


def scheme_moments(scheme, h, sigma, start, steps):
    """Each scheme is linear here: X_n = r^n X₀ + Σ c_k ξ_k."""
    n = np.arange(1, steps + 1)
    ratio = 1 - h + h**2 / 2 if scheme == "heun" else 1 - h
    if scheme == "lm":
        inner = ((1 + ratio) / 2) ** 2 * (1 - ratio ** (2 * n - 2)) / (1 - ratio**2)
        noise = 1 / 4 + inner + ratio ** (2 * n - 2) / 4
    else:
        noise = (
            (1 - h / 2 if scheme == "heun" else 1) ** 2 * (1 - ratio ** (2 * n)) / (1 - ratio**2)
        )
    return start.mean * ratio**n, start.sd**2 * ratio ** (2 * n) + sigma**2 * h * noise


@pytest.mark.parametrize("scheme", ["euler", "heun", "lm"])
@pytest.mark.parametrize(("start", "sigma"), [("normal:1,0.5", 1.4), ("point:2", 0.6)])
def test_ornstein_uhlenbeck_laws(scheme, start, sigma):
    spec = TransientSpec.read(potential="harmonic", h=0.2, horizon=4, start=start, sigma=sigma)
    curve, edges = exact_curve(spec, scheme), spec.problem.edges
    mean, variance = scheme_moments(scheme, 0.2, sigma, spec.start, 20)
    assert_allclose(curve.probabilities, normal_bins(edges, mean, variance), atol=1e-8)
    assert_allclose(curve.law.mean, mean**2 + variance, rtol=1e-7)

    decay = np.exp(-curve.times)
    spread = (spec.start.sd * decay) ** 2 + sigma**2 / 2 * (1 - decay**2)
    exact = normal_bins(edges, spec.start.mean * decay, spread)
    assert_allclose(curve.reference.probabilities, exact, atol=1e-8)


def test_ornstein_uhlenbeck_coefficient_needs_the_startup_term():
    problem = TransientSpec.read(
        potential="harmonic", start="point:0", observable="x^2", sigma=0.9
    ).problem
    times = np.array([0.25, 0.5, 2.0, 4.0])
    theory = leading_coefficient(problem, SCHEMES["lm"], times)
    scale = 0.9**2 / 2 * np.exp(-2 * times)
    assert_allclose(theory.c0, scale * (1 - times), rtol=1e-5)
    assert_allclose(theory.integral_term, -scale * times, rtol=1e-5)
    assert spectral_gap(problem).value == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("name", POTENTIALS)
def test_gibbs_law_against_adaptive_quadrature(name):
    problem = TransientSpec.read(potential=name, sigma=1).problem

    def weight(low, high):
        return integrate.quad(lambda x: np.exp(-2 * problem.potential.energy(x)), low, high)[0]

    masses = np.array(list(map(weight, problem.edges[:-1], problem.edges[1:])))
    found = gibbs_law(problem, problem.edges)
    expected = masses / weight(*problem.periodic_domain or (-9, 9))
    assert_allclose(found.values["probabilities"], expected, rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize("name", POTENTIALS)
def test_the_sde_settles_on_the_gibbs_law(name):
    spec = TransientSpec.read(potential=name, h=0.04, horizon=80)
    late = sde_law(spec, 0.04).probabilities[-1]
    gibbs = gibbs_law(spec.problem, spec.problem.edges).values["probabilities"]
    assert_allclose(late, gibbs, atol=1e-8)
