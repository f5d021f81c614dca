"""Deep wells, long tails and steps at the edge of stability, against independent answers."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose
from scipy import stats

from weakerror.engine import SpecError, stationary
from weakerror.engine.exact import equilibrium
from weakerror.engine.exact.plane import plane_gap
from weakerror.engine.studies.stationary.spec import StationarySpec


def euler_bins(force, sigma, h, nodes, edges):
    """Euler's long-time law, from its Gaussian kernel by an elimination that never subtracts."""
    means, size = nodes + h * force(nodes), sigma * np.sqrt(h)
    hops = stats.norm.pdf(nodes, means[:, None], size)
    hops /= hops.sum(axis=1, keepdims=True)
    for last in range(nodes.size - 1, 0, -1):
        hops[:last, last] /= hops[last, :last].sum()
        hops[:last, :last] += np.outer(hops[:last, last], hops[last, :last])
    masses = np.ones(nodes.size)
    for node in range(1, nodes.size):
        masses[node] = masses[:node] @ hops[:node, node]
    return masses / masses.sum() @ np.diff(stats.norm.cdf(edges, means[:, None], size))


@pytest.mark.parametrize(("beta", "tilt"), [(26, 0.0), (26, 0.05), (60, 0.01)])
def test_deep_wells_keep_their_weights(beta, tilt):
    result = stationary(
        potential=f"(x^2-1)^2 + {tilt} x", beta=beta, h=0.01, scheme="euler,mala", domain="-1.5,1.5"
    )
    nodes, edges = np.linspace(-1.7, 1.7, 450), np.linspace(-1.5, 1.5, 101)
    true = euler_bins(lambda x: 4 * x * (1 - x**2) - tilt, np.sqrt(2 / beta), 0.01, nodes, edges)
    for entry, expected in ((result["euler"], true), (result["mala"], result.gibbs)):
        assert entry.converged
        assert np.linalg.norm(entry.probabilities - expected) < max(entry.accuracy, 1e-8)


@pytest.mark.parametrize(
    ("settings", "l2"),
    [
        ({"potential": "double-well", "beta": 30, "h": 0.01, "domain": "-1.8,1.3"}, 4.570e-3),
        ({"potential": "5.5 log(1+x^2/10)", "beta": 1, "h": 0.1, "domain": "-7,7"}, 5.266e-3),
    ],
    ids=["cold", "heavy tails"],
)
def test_reference_errors(settings, l2):
    entry = stationary(**settings, scheme="euler")["euler"]
    assert entry.converged
    assert entry.l2 == pytest.approx(l2, abs=6e-7)


def test_a_narrow_well_beside_a_wide_one():
    def force(x):
        narrow, wide = 6 * np.exp(-(x**2) / 0.02), np.exp(-((x - 3) ** 2) / 2)
        return -(100 * x * narrow + (x - 3) * wide) / (narrow + wide)

    text = "-log(6 exp(-x^2/0.02) + exp(-(x-3)^2/2))"
    entry = stationary(potential=text, h=0.004, scheme="euler", domain="-1,7")["euler"]
    true = euler_bins(force, np.sqrt(2), 0.004, np.linspace(-4, 10, 560), np.linspace(-1, 7, 101))
    assert entry.converged
    assert_allclose(entry.probabilities, true, atol=1e-7)


def test_euler_at_the_edge_of_stability():
    entry = stationary(potential="harmonic", h=1.99, scheme="euler", domain="-40,40")["euler"]
    true = np.diff(stats.norm.cdf(np.linspace(-40, 40, 101), scale=(1 - 1.99 / 2) ** -0.5))
    assert_allclose(entry.probabilities, true, atol=1e-7)


@pytest.mark.parametrize(("bend", "relaxation"), [(0.03, (100, 200)), (0.1, (200, 2000))])
def test_a_thin_curved_valley_has_a_gap(bend, relaxation):
    text = f"x^2/200 + (y + {bend}*x^2 - {100 * bend:g})^2/2"
    gap = plane_gap(StationarySpec.read(potential=text, h=0.05).problem)
    assert gap.resolved
    # The valley is longer than its shadow on x, which relaxes in 100.
    assert relaxation[0] < 1 / gap.value < relaxation[1]


def test_a_librarys_failure_is_explained(monkeypatch):
    def fail(*_, **__):
        raise LinAlgError("singular matrix")

    monkeypatch.setattr(equilibrium, "BandedLU", fail)
    with pytest.raises(SpecError, match=r"solver failed.*singular matrix"):
        stationary(potential="harmonic", h=0.1234, scheme="euler")
