"""Systems that a short run cannot mix, and systems that wander for ever and are fine."""

import numpy as np


def rotated(force, size):
    """The force in coordinates that a reflection mixes, which is cheap at any size."""
    mirror = np.eye(1, size)[0] - np.random.default_rng(0).choice([-1, 1], size) / np.sqrt(size)
    mirror /= np.linalg.norm(mirror)

    def reflect(x):
        return x - 2 * np.outer(x @ mirror, mirror)

    return lambda x: reflect(force(reflect(x)))


def beside(first, second, size):
    """The first force on the first coordinate, and the second on the others."""
    return lambda x: np.hstack([first(x[:, :1]), second(x[:, 1:])]), np.zeros(size)


def quartic(x):
    return -x - x * x * x


def wells(springs, start=0.0):
    springs = np.asarray(springs, float)
    return rotated(lambda x: -springs * x, springs.size), np.full(springs.size, start)


def one_among(first, size):
    force, x0 = beside(first, quartic, size)
    return rotated(force, size), x0


def regression():
    """On an intercept, an age and an income."""
    random = np.random.default_rng(0)
    data = np.c_[np.ones(200), random.normal(45, 12, 200), random.normal(5e4, 1.5e4, 200)]
    answers = data @ [2, 0.05, 3e-5] + random.normal(size=200)
    precision = data.T @ data + np.eye(3) / 100
    return lambda b: answers @ data - b @ precision, np.zeros(3)


def banana(x):
    gap = 100 * (x[:, 1] - x[:, 0] ** 2)
    return np.column_stack([2 * x[:, 0] * gap - x[:, 0], -gap])


def chain(x):
    """Free beads on a line, with bonds of unit rest length."""
    tension = quartic(np.diff(x) - 1)
    return np.pad(tension, ((0, 0), (1, 0))) - np.pad(tension, ((0, 0), (0, 1)))


def ring_of_angles(x):
    return np.sin(np.roll(x, 1, 1) - x) + np.sin(np.roll(x, -1, 1) - x)


def liquid(side=3, density=0.7, trap=0.0):
    """WCA discs in a periodic box, whose coordinates are never wrapped."""
    box = side / np.sqrt(density)

    def force(x):
        gaps = x[:, :, None] - x[:, None]
        gaps -= box * np.round(gaps / box)
        squares = (gaps**2).sum(axis=-1) + 9 * np.eye(side**2)
        sixth = 1 / (squares * squares * squares)
        strength = np.where(squares < 2 ** (1 / 3), 24 * sixth * (2 * sixth - 1) / squares, 0)
        return np.einsum("rij,rijk->rik", strength, gaps) - trap * x

    return force, np.indices((side, side)).reshape(2, -1).T * box / side


def tetrahedron():
    """A stiff molecule in a vacuum, which turns slowly."""
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(8)

    def force(x):
        gaps = x[:, :, None] - x[:, None]
        lengths = np.sqrt((gaps**2).sum(axis=-1) + np.eye(4))
        return np.einsum("rij,rijk->rik", 3000 * (1 / lengths - 1), gaps)

    return force, corners


def swirl(x):
    """A soft coordinate that a curl stirs into a stiff one, so that both relax fast."""
    return x @ np.array([[-1e-4, -0.5], [0.5, -1]])


def soft(x):
    return -1e-6 * x


UNMIXED = {
    "regression": regression(),
    "rotated wells": wells(np.geomspace(1e-7, 1, 12)),
    "hundreds of scales": wells(np.geomspace(1e-8, 1, 300)),
    "one slow mode in a thousand": one_among(soft, 1000),
    "a slow quartic mode": one_among(lambda x: -1e-10 * x**3, 20),
    "far start": wells([0.01, 1, 1], start=1e5),
    "far start on a constant slope": beside(lambda x: -np.tanh(x - 1e4), quartic, 4),
    "wide flat box": beside(lambda x: np.clip(x, -1e3, 1e3) - x, quartic, 4),
    "curved valley": (banana, np.zeros(2)),
    "two deep wells": one_among(lambda x: 4 * x * (4 - x * x), 10),
    "rugged and weakly confined": beside(lambda x: -1e-4 * x - 2 * np.sin(x), quartic, 4),
    "slow mode beside angles": beside(soft, ring_of_angles, 20),
    "slow mode beside a free chain": beside(soft, chain, 5),
    "long free chain": (chain, np.arange(200.0)),
    "liquid in a weak trap": liquid(trap=1e-3),
    "slow mode beside a curl": beside(soft, swirl, 3),
}
MIXED = {
    "rotated wells": wells(np.geomspace(0.1, 1, 12)),
    "far start": wells([0.3, 1, 1], start=1e5),
    "flat minimum": (lambda x: -x * x * x, np.zeros(5)),
    "kink": (lambda x: -np.tanh(5 * x) - x, np.zeros(5)),
    "one free direction": wells([0, 0.5, 1, 1]),
    "in float32": (lambda x: chain(x.astype(np.float32)), np.arange(5.0)),
    "torsion": (lambda x: -np.sin(x), np.zeros(1)),
    "cold torsions beside springs": (
        lambda x: np.hstack([-9 * np.sin(3 * x[:, :3]), -20 * x[:, 3:]]),
        np.zeros(6),
    ),
    "weak torsion beside springs": beside(lambda x: -0.05 * np.sin(x), lambda x: -100 * x, 3),
    "angles": (ring_of_angles, np.zeros(20)),
    "chain on a periodic floor": (lambda x: chain(x) - np.sin(2 * np.pi * x), np.arange(4.0)),
    "free chain": (chain, np.arange(5.0)),
    "liquid": liquid(),
    "molecule": tetrahedron(),
    "curl": (swirl, np.zeros(2)),
    "driven torsion": beside(lambda x: 0.5 - np.sin(x), quartic, 3),
}

SCORES = np.array([28, 8, -3, 7, -1, 1, 18, 12.0])
SCORE_ERRORS = np.array([15, 10, 16, 11, 9, 11, 10, 18.0])


def centred_schools(z):
    """Eight schools: the mean, log τ and the effects."""
    mu, tau2, theta = z[:, :1], np.exp(2 * z[:, 1:2]), z[:, 2:]
    pull = (theta - mu) / tau2
    spread = (pull * (theta - mu)).sum(1, keepdims=True) - 7 - 2 * tau2 / (25 + tau2)
    effects = (SCORES - theta) / SCORE_ERRORS**2 - pull
    return np.hstack([pull.sum(1, keepdims=True) - mu / 25, spread, effects])


def schools(z):
    """The same, with each effect as the mean plus τ times a coordinate."""
    mu, tau, eta = z[:, :1], np.exp(z[:, 1:2]), z[:, 2:]
    pull = (SCORES - mu - tau * eta) / SCORE_ERRORS**2
    spread = 1 - 2 * tau**2 / (25 + tau**2) + tau * (pull * eta).sum(1, keepdims=True)
    return np.hstack([pull.sum(1, keepdims=True) - mu / 25, spread, tau * pull - eta])


def funnel(z):
    """Neal's: the first coordinate is the logarithm of the others' variance."""
    v, x = z[:, :1], z[:, 1:]
    pull = x * np.exp(-v)
    return np.hstack([((pull * x).sum(1, keepdims=True) - x.shape[1]) / 2 - v / 9, -pull])


def skewed(x):
    """Each exp(x) has the gamma law of shape 3, so x has the mean ψ(3)."""
    return 3 - np.exp(x)
