"""A table in two dimensions must give the answers of the formula that it came from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from tests.engine.test_ragged_tables import distance, potential_of
from tests.support import SIGNIFICANCE, chi_square_p
from weakerror import resume, stationary, transient
from weakerror.engine.sampling.stages import evaluated

CIRCLE, LINE = np.arange(40) * np.pi / 20 - np.pi, np.linspace(-3, 3, 41)


def torus(x, y):
    return 2 * np.cos(x) + np.cos(2 * y) + np.sin(x + y)


def cylinder(x, y):
    return 2 * np.cos(x) + 3 * (y - np.sin(x) / 2) ** 2


def wells(x, y):
    return 3 * (x**2 - 1) ** 2 + 2 * (y - x / 2) ** 2


def plumed(path, energy, axes):
    header = ["#! FIELDS phi psi file.free der_phi der_psi"]
    for name, axis in zip(("phi", "psi"), axes, strict=True):
        low, high, closed = ("-pi", "pi", "true") if axis is CIRCLE else (-3, 3, "false")
        header += [f"#! SET min_{name} {low}", f"#! SET max_{name} {high}"]
        header += [f"#! SET periodic_{name} {closed}"]
    blocks = [
        "".join(f"{x:.9f} {y:.9f} {energy(x, y):.9f} 0 0\n" for x in axes[0]) for y in axes[1]
    ]
    path.write_text("\n".join([*header, *blocks]))
    return path


def mesh(half_widths, size=150):
    return np.array(np.meshgrid(*(np.linspace(-w, w, size) for w in half_widths), indexing="ij"))


@pytest.mark.parametrize(
    ("energy", "axes", "widths"),
    [
        (torus, (CIRCLE, CIRCLE), (9, 9)),
        (cylinder, (CIRCLE, LINE), (9, 2)),
        (wells, (LINE, LINE), (1.5, 2)),
    ],
)
def test_a_plumed_surface_has_its_formulas_energy_and_force(tmp_path, energy, axes, widths):
    potential, points = potential_of(plumed(tmp_path / "fes.dat", energy, axes)), mesh(widths, 30)
    assert np.ptp(potential.energy(points) - energy(*points)) < 0.02
    x, y = points = points.reshape(2, -1)
    force = -np.array([energy(x + 1e-20j, y), energy(x, y + 1e-20j)]).imag * 1e20
    assert_allclose(potential.force(points), force, atol=0.02, rtol=0.01)
    in_kernel = evaluated(potential.force, points.astype(np.float32))
    assert_allclose(in_kernel, potential.force(points), atol=2e-3, rtol=1e-3)


@pytest.mark.parametrize("mark", [np.inf, 9999999, 0, None])
@pytest.mark.slow
def test_empty_bins_of_a_wham_surface_hold_no_well(tmp_path, mark):
    x, y = mesh((2, 3), 50).reshape(2, -1)
    counts = np.random.default_rng(1).poisson(3000 * np.exp(-wells(x, y)))
    free = np.where(counts, -np.log(counts.clip(1) / counts.max()), mark or 0)
    rows = np.column_stack([x, y, free, counts / counts.sum()])[(counts > 0) | (mark is not None)]
    np.savetxt(path := tmp_path / "free.dat", rows, header="X\t\tY\t\tFree\t\tPro", comments="#")
    points = mesh((4, 6), 300)
    levels = potential_of(path).energy(points)
    assert distance(levels, wells(*points)) < 0.015
    assert ndimage.label(levels < levels.min() + 6)[1] == 1
    assert ndimage.label(levels < levels.min() + 1)[1] == 2


def test_samples_on_a_periodic_surface_follow_those_of_its_formula(tmp_path):
    given = {"h": 0.1, "horizon": 1, "scheme": "lm", "bins": 5, "start": "point:3,3"}
    given |= {"domain": [-np.pi, np.pi] * 2}
    formula = {"potential": "2cos(x) + cos(2y) + sin(x + y)", "periodic": True}
    true = transient(**formula, **given, paths=5e6, seed=2)["lm"].probabilities[-1].ravel()
    path = plumed(tmp_path / "fes.dat", torus, (CIRCLE, CIRCLE))
    transient(potential=path, **given, paths=5e4, out=tmp_path / "run")
    path.unlink()
    counts = np.rint(1e5 * resume(tmp_path / "run", paths=1e5)["lm"].probabilities[-1].ravel())
    assert chi_square_p(counts, true, 10**5) > SIGNIFICANCE
    assert chi_square_p(counts, true[::-1], 10**5) < SIGNIFICANCE


def test_long_runs_on_arrays_find_lm_exact_on_a_quadratic():
    x, y = mesh((6, 6), 31)
    found = stationary(potential=(x, y, (x**2 + y**2) / 2), h=0.3, horizon=2e4, bins=6)
    assert found["lm"].l2_high < found["euler"].l2_low / 5
