"""The systems that can be asked for by name. Their forces are vectorised."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...model.arrays import Floats, Function
from ...model.system import System, read_start

_BEADS, _WEIGHTS, _CASES = 16, 25, 100


@dataclass(frozen=True)
class GalleryEntry:
    """A system of the gallery, with what a page says of it."""

    system: System
    label: str
    summary: str
    # How it is drawn: as a chain, cells, arrows or dots.
    picture: str
    # Time enough for LM's C0 to decay, for the first observable. Read off the page's plot.
    decay_time: float
    # Its observables in words, by name.
    meanings: dict[str, str]


def _bonds(x: Floats) -> tuple[Floats, Floats]:
    """The bond vectors and their squared lengths.

    The vectors are complex numbers, as numpy is slow along an axis of length two.
    """
    bonds = np.diff(np.ascontiguousarray(x).view(complex)[..., 0])
    return bonds, bonds.real**2 + bonds.imag**2


def _polymer(x: Floats) -> Floats:
    bonds, squares = _bonds(x)
    tension = np.zeros((len(x), _BEADS + 1), complex)
    tension[:, 1:-1] = bonds * (1 + squares)
    return np.diff(tension).view(float).reshape(x.shape)


def _bond_squared(x: Floats) -> Floats:
    return _bonds(x)[1].mean(axis=1)


def _span_squared(x: Floats) -> Floats:
    return ((x[:, -1] - x[:, 0]) ** 2).sum(axis=1)


@cache
def _shift(side: int) -> Floats:
    """A product with it moves a periodic lattice by one site, far faster than `np.roll`."""
    return np.roll(np.eye(side), 1, axis=0)


def _lattice(x: Floats) -> Floats:
    ring = _shift(x.shape[1]) + _shift(x.shape[1]).T
    return (ring @ x + x @ ring) / 4 - x * (2 + x * x)


def _mean_square(x: Floats) -> Floats:
    return (x * x).reshape(len(x), -1).mean(axis=1)


def _neighbours(x: Floats) -> Floats:
    return (x * (x @ _shift(x.shape[1]))).mean(axis=(1, 2))


def _xy(x: Floats) -> Floats:
    shift = _shift(x.shape[1])
    down, across = np.sin(shift @ x - x), np.sin(x @ shift - x)
    return down - shift.T @ down + across - across @ shift.T


def _xy_energy(x: Floats) -> Floats:
    shift = _shift(x.shape[1])
    return -(np.cos(shift @ x - x) + np.cos(x @ shift - x)).mean(axis=(1, 2))


@cache
def _cases() -> Floats:
    """Made-up features, each row times its label of ±1. This generator's stream never changes."""
    random = np.random.RandomState(1)
    features = random.standard_normal((_CASES, _WEIGHTS)) / np.sqrt(_WEIGHTS)
    scores = features @ random.standard_normal(_WEIGHTS) + random.logistic(size=_CASES)
    return features * np.sign(scores)[:, None]


def _logistic(x: Floats) -> Floats:
    return 1 / (1 + np.exp(x @ _cases().T)) @ _cases() - x


def _logistic_energy(x: Floats) -> Floats:
    return np.log1p(np.exp(-x @ _cases().T)).sum(axis=1) + (x * x).sum(axis=1) / 2


def _system(name: str, force: Function, shape: tuple[int, ...], **measured: Function) -> System:
    return System(name, force, *read_start(np.zeros(shape)), tuple(measured.items()), True)


_ENTRIES = (
    GalleryEntry(
        _system("lattice", _lattice, (8, 8), x2=_mean_square, neighbours=_neighbours),
        "Anharmonic lattice",
        "8 × 8 wells x²/2 + x⁴/4, each tied to its four neighbours by springs",
        "cells",
        1.3,
        {"x2": "the squared displacement", "neighbours": "the product of neighbours"},
    ),
    GalleryEntry(
        _system("polymer", _polymer, (_BEADS, 2), bond2=_bond_squared, span2=_span_squared),
        "Polymer",
        f"a chain of {_BEADS} beads in the plane, whose bonds have the energy r²/2 + r⁴/4",
        "chain",
        0.7,
        {"bond2": "the squared bond length", "span2": "the squared end-to-end distance"},
    ),
    GalleryEntry(
        _system("logistic", _logistic, (_WEIGHTS,), energy=_logistic_energy, x2=_mean_square),
        "Logistic regression",
        f"the posterior of {_WEIGHTS} weights, given {_CASES} made-up cases and a normal prior",
        "dots",
        2.0,
        {"energy": "the energy", "x2": "the squared weight"},
    ),
    GalleryEntry(
        _system("xy", _xy, (6, 6), energy=_xy_energy),
        "XY lattice",
        "6 × 6 angles, with the energy −cos(θ − θ′) for each pair of neighbours",
        "arrows",
        1.5,
        {"energy": "the energy of a site"},
    ),
)
GALLERY = {entry.system.name: entry for entry in _ENTRIES}
