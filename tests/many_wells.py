"""Systems of many coordinates whose biases are known. The tests and the benchmarks use them.

Euler, Heun and LM commute with rotations. So a rotated sum of wells has the mean of its wells'
errors, in any observable that a rotation leaves alone. Those are solved here on a grid, with steps
that are written out again, so that nothing is shared with the study.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import interpolate, optimize, stats

import weakerror

OBSERVABLES = ["x^2", "force^2"]


def _step(scheme, x, a, h, w):
    """The next state, and the position."""
    if scheme == "lm":
        return x + h * a(x + w / 2) + w, x + w / 2
    euler = x + h * a(x) + w
    return (euler if scheme == "euler" else x + h * (a(x) + a(euler)) / 2 + w), x + 0 * w


@cache
def well_means(k, beta, scheme=None, h=0.0):
    """Of x² and a², in V = kx²/2 + x⁴/4: for the scheme, or with none under the Gibbs law."""

    def a(x):
        return -k * x - x**3

    edge = optimize.brentq(lambda x: beta * (k * x**2 / 2 + x**4 / 4) - 22, 0, 50)
    x = np.linspace(-edge, edge, 101) * (1 if k < 10 or scheme is None else 3)
    if scheme is None:
        weights = np.exp(-beta * (k * x**2 / 2 + x**4 / 4))
        return np.array([x**2, a(x) ** 2]) @ weights / weights.sum()
    nodes, shares = np.polynomial.hermite_e.hermegauss(40)
    shares /= shares.sum()
    moved, position = _step(scheme, x[:, None], a, h, np.sqrt(2 * h / beta) * nodes)
    basis = interpolate.make_interp_spline(x, np.eye(x.size), k=5)
    transfer = np.einsum("q,iqj->ij", shares, basis(np.clip(moved, x[0], x[-1])))
    system = np.vstack([transfer.T - np.eye(x.size), np.ones(x.size)])
    law = np.linalg.lstsq(system, np.eye(x.size + 1)[-1])[0]
    return np.array([position**2, a(position) ** 2]) @ shares @ law


@dataclass(frozen=True)
class Wells:
    """V = Σ kᵢyᵢ²/2 + yᵢ⁴/4, where y is x rotated."""

    springs: tuple[float, ...]
    beta: float = 1.0

    @cached_property
    def _arrays(self):
        size = len(self.springs)
        rotation = stats.ortho_group.rvs(size, random_state=1) if size > 1 else np.eye(1)
        return rotation, np.array(self.springs)

    def __call__(self, x):
        rotation, springs = self._arrays
        y = x @ rotation
        return -(y * (springs + y * y)) @ rotation.T

    def advise(self, **settings):
        usual = {"beta": self.beta, "observable": OBSERVABLES, "vectorized": True, "workers": 1}
        return weakerror.advise(self, np.zeros(len(self.springs)), **usual | settings)

    def error(self, scheme, h):
        """Exact minus scheme."""
        each = [
            well_means(k, self.beta) - well_means(k, self.beta, scheme, h) for k in self.springs
        ]
        return np.mean(each, axis=0)

    def largest_step(self, scheme, tolerance):
        """The last h, to 2%, before the bias leaves the tolerance or a minimum is unstable."""
        limit = 2 / max(k if k > 0 else -2 * k for k in self.springs)
        rung = -448
        for stride in (64, 16, 4, 1):
            while rung + stride < 0 and (
                (np.abs(self.error(scheme, limit * 2 ** ((rung + stride) / 32))) <= tolerance).all()
            ):
                rung += stride
        return limit * 2 ** (rung / 32)


# Each with a horizon that is well short of the default.
CALIBRATION = {
    "convex": (Wells((1.0,) * 20), 40),
    "stiff": (Wells((1.0,) * 8 + (50.0,) * 4), 30),
    "double wells": (Wells((-1.0,) * 10, beta=3), 400),
    "one double well": (Wells((-1.0,), beta=3), 600),
}


def graded(wells, result, tolerances):
    """Whether each interval covers the truth; and for each advice, whether its true bias is within
    the tolerance, and the largest h that would do over its own."""
    covered, within, ratios = [], [], []
    for entry in (entry for entry in result if entry.stable):
        truth = wells.error(entry.scheme, entry.h)
        covered += list(
            (entry.observable_error_low <= truth) & (truth <= entry.observable_error_high)
        )
    for tolerance in tolerances:
        for name, advice in result._snapshot.advice(tolerance).items():
            within.append((np.abs(wells.error(name, advice.h)) <= tolerance).all())
            ratios.append(wells.largest_step(name, tolerance) / advice.h)
    return covered, within, ratios


def cluster_force(x):
    """Lennard-Jones particles in a weak trap, by replica, particle and axis."""
    apart = x[:, :, None] - x[:, None]
    inverse = 1 / (np.einsum("rijk,rijk->rij", apart, apart) + np.eye(x.shape[1]))
    sixth = inverse**3
    return np.einsum("rij,rijk->rik", 12 * sixth * (sixth - 1) * inverse, apart) - x


def cluster_energy(x):
    apart = x[:, :, None] - x[:, None]
    sixth = (np.einsum("rijk,rijk->rij", apart, apart) + np.eye(x.shape[1])) ** -3
    return ((sixth - 1) ** 2).sum(axis=(1, 2)) / 2 + (x * x).sum(axis=(1, 2)) / 2


TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(8)


def plain_run(force, observable, x, beta, scheme, h, steps, seed):
    """Each row's time average in an ordinary run, after a tenth as many steps again."""
    random, total = np.random.default_rng(seed), 0
    for step in range(-steps // 10, steps):
        w = np.sqrt(2 * h / beta) * random.standard_normal(x.shape)
        x, position = _step(scheme, x, force, h, w)
        total = total + (observable(position) if step >= 0 else 0)
    return total / steps
