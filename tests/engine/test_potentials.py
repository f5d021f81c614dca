import numpy as np
import pytest
from scipy import optimize

from weakerror.engine.model.formulas.formula import read_formula
from weakerror.engine.model.landscape import mesh
from weakerror.engine.model.potentials import PLANAR_POTENTIALS, POTENTIALS
from weakerror.engine.studies.transient.spec import TransientSpec


@pytest.mark.parametrize("name", POTENTIALS)
def test_force_is_minus_the_energys_slope(name):
    potential, x, step = POTENTIALS[name], np.linspace(-4, 7, 221), 1e-5
    slope = (potential.energy(x + step) - potential.energy(x - step)) / (2 * step)
    np.testing.assert_allclose(potential.force(x), -slope, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("name", [name for name, p in POTENTIALS.items() if p.period])
def test_declared_period_is_a_period(name):
    potential, x = POTENTIALS[name], np.linspace(0, 7, 50)
    np.testing.assert_allclose(
        potential.energy(x + potential.period), potential.energy(x), atol=1e-12
    )


@pytest.mark.parametrize("name", POTENTIALS)
def test_defaults_make_a_spec(name):
    assert TransientSpec.read(potential=name).h == (POTENTIALS[name].default_h,)


@pytest.mark.parametrize("name", PLANAR_POTENTIALS)
def test_planar_force_is_minus_the_gradient(name):
    potential, points = PLANAR_POTENTIALS[name], mesh([(-1.5, 1.2), (-0.5, 2)], 15)
    shifts = 1e-6 * np.eye(2)[..., None]
    slopes = [(potential.energy(points + d) - potential.energy(points - d)) / 2e-6 for d in shifts]
    np.testing.assert_allclose(potential.force(points), -np.array(slopes), rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize(
    ("guess", "depth"),
    [((-0.5, 1.4), -146.69952), ((0.6, 0.0), -108.16672), ((-0.05, 0.47), -80.76782)],
)
def test_muller_browns_minima(guess, depth):
    found = optimize.minimize(PLANAR_POTENTIALS["muller-brown"].energy, guess, method="Nelder-Mead")
    assert found.fun == pytest.approx(depth, abs=1e-4)


@pytest.mark.parametrize("name", [*POTENTIALS, "curved-channel"])
def test_the_formula_shown_is_the_energy_used(name):
    potential = (POTENTIALS | PLANAR_POTENTIALS)[name]
    points = mesh([(-2, 2)] * potential.axes, 9)
    typed = read_formula(potential.formula).value(potential.axes, {})
    np.testing.assert_allclose(typed(points), potential.energy(points), atol=1e-12)
