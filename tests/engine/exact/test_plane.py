"""Two dimensions, against products of the one-dimensional exact laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.support import SIGNIFICANCE, chi_square_p, exact_curve, exact_points, sde_law
from weakerror.engine import stationary, transient
from weakerror.engine.interface.batch import Job
from weakerror.engine.running.work import Purpose
from weakerror.engine.studies.stationary.points import solve_target
from weakerror.engine.studies.stationary.spec import StationarySpec
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec

CASES = {
    "plane": ("(x^2-1)^2", "x^2", "point:{}", (-1, 0.7), ("-2,2", "-1,2.5"), {"h": 0.03}),
    "normal": ("(x^2-1)^2", "x^2", "normal:{},0.2", (-1, 0.7), ("-2,2", "-3,3"), {"h": 0.03}),
    "torus": (
        "cos(x)",
        "sin(2x)/3",
        "normal:{},1",
        (3, 1),
        ("0,2pi",) * 2,
        {"h": 0.2, "periodic": True},
    ),
}


def specs(case, read, **more):
    along_x, along_y, start, centre, windows, fields = CASES[case]
    fields = fields | {"bins": 9} | more
    both = read(
        potential=f"{along_x} + {along_y.replace('x', 'y')}",
        start=start.format(",".join(map(str, centre))),
        domain=",".join(windows),
        **fields,
    )
    rows = zip((along_x, along_y), centre, windows, strict=True)
    return both, [read(potential=v, start=start.format(c), domain=w, **fields) for v, c, w in rows]


def product(first, second):
    return (first[..., :, None] * second[..., None, :]).reshape(*first.shape[:-1], -1)


@pytest.mark.parametrize("case", CASES)
def test_references_are_products(case):
    both, lines = specs(case, TransientSpec.read, horizon=1.2)
    law, *factors = (sde_law(spec, both.h[0]) for spec in (both, *lines))
    assert law.converged
    assert_allclose(law.probabilities, product(*(f.probabilities for f in factors)), atol=1e-6)
    target, *factors = (solve_target(spec.problem) for spec in (both, *lines))
    assert_allclose(target.probabilities, product(*(f.probabilities for f in factors)), atol=1e-7)
    assert target.gap.value == pytest.approx(min(f.gap.value for f in factors), rel=0.01)


@pytest.mark.parametrize("scheme", ["euler", "heun", "lm", "tamed", "derivative-free"])
@pytest.mark.parametrize("case", CASES)
def test_sampled_laws_are_products(case, scheme):
    both, lines = specs(case, TransientSpec.read, horizon=0.6)
    tally = run_chunk(both, (scheme, both.h[0]), 0, 2_000_000)
    factors = [exact_curve(spec, scheme).probabilities for spec in lines]
    for row in (0, -1):
        assert chi_square_p(tally.bins[row], product(*factors)[row], tally.paths) > SIGNIFICANCE
    assert chi_square_p(tally.bins[-1], product(*factors[::-1])[-1], tally.paths) < SIGNIFICANCE


@pytest.mark.parametrize("scheme", ["euler", "lm"])
def test_long_time_error_is_that_of_the_product(scheme):
    both, lines = specs("normal", StationarySpec.read, scheme=scheme, horizon=1e5)
    found = Job(both).run(Purpose.NUMBERS).sampled[scheme, both.h[0]]
    law = product(*(exact_points(spec)[0].probabilities for spec in lines))
    expected = np.linalg.norm(found.target.probabilities - law)
    assert abs(found.l2.value - expected) < 4.5 / 4 * (found.l2.high - found.l2.low)


def test_a_coupled_quadratic_has_its_normal_law():
    spec = TransientSpec.read(
        potential="x^2 + x y + y^2", start="point:1,0", h=0.1, horizon=0.5, bins=4
    )
    rates, modes = np.linalg.eigh([[2, 1], [1, 2]])
    decay = np.exp(-0.5 * rates)
    normal = stats.multivariate_normal(
        modes * decay @ modes[0], modes * (1 - decay**2) / rates @ modes.T
    )
    x, y = (axis.edges for axis in spec.problem.axes)
    corners = normal.cdf(np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1))
    expected = np.diff(np.diff(corners, axis=0), axis=1).ravel()
    assert_allclose(sde_law(spec, 0.1).probabilities[-1], expected, atol=3e-5)


@pytest.mark.parametrize("potential", ["curved-channel", "muller-brown"])
@pytest.mark.slow
def test_on_the_gallery_a_fine_step_meets_the_references_and_euler_does_not(potential):
    h = TransientSpec.read(potential=potential).h[0]
    fine = transient(potential=potential, scheme="heun", h=h / 8, horizon=10 * h, paths=1e6)["heun"]
    coarse = transient(potential=potential, scheme="euler", horizon=10 * h, paths=1e6)["euler"]
    assert fine.accuracy[-1] < 1e-5
    assert fine.l2[-1] < 4.5 / 2 * 1e-3 < coarse.l2_low[-1]

    result = stationary(potential=potential, scheme="mala,euler", h=h, horizon=1e6 * h)
    mala, euler = result
    assert mala.l2 < 4.5 / 4 * (mala.l2_high - mala.l2_low)
    assert euler.l2_low > 0


def test_exploding_paths_are_rejected_in_both_coordinates():
    spec = TransientSpec.read(potential="x^2 + y^4", h=0.2, horizon=4, start="point:0,1")
    tally = run_chunk(spec, ("euler", 0.2), 0, 10_000)
    assert 100 < tally.rejected[-1] < 10_000
    assert np.all(tally.bins.sum(axis=1) + tally.outside + tally.rejected == 10_000)
