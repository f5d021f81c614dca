"""Learns a mobility from the force alone: about the inverse of V's mean Hessian.

In each stage the replicas take a warm-up's steps with the mobility so far. Differences of the force
at their positions then give the Hessian in those coordinates, and the mobility whitens it.

- The first stages scale each coordinate, until the Hessian's rows have like lengths (Ruiz, "A
  scaling algorithm to equilibrate both rows and columns norms in matrices", 2001).
- The others stretch its eigenvectors: all of them, or in a large system those that stand out in a
  Krylov subspace.

No stage stretches far, since a Hessian says little of places that the replicas have yet to reach.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...model.arrays import Floats
from ...model.mobility import MAX_DENSE, Mobility, PlainSystem
from ...model.reading.fields import SpecError
from ...running.streams import DamagedState, arrays_of, checked
from ...sampling.setup import stream_seed
from ...specs.study import Saved
from .descent import descend, force_at
from .spec import AdviceSpec
from .warm_up import WarmUp

# What the names of a learnt mobility's arrays begin with, beside the warm-up's.
PREFIX = "mobility."

_SCALING_STAGES, _SCALINGS = 3, 4
# The share of its correction that each later stage makes. The last ones average their Hessians.
_SHARES = (1, 1, 1, 1, 1 / 2, 1 / 3, 1 / 4)
# One scaling, and one stretch, widens a direction by at most this much beside the stiffest.
_MOST_SCALING, _MOST_STRETCH = 10, 30
# The replicas at which a stage takes the Hessian.
_REPLICAS = 4
# A difference's length, in thermal widths. It is long enough to feel a kink or a wall nearby.
_DIFFERENCE = 0.3
# A large system's Krylov subspace has this many blocks of vectors. So many directions are kept.
_BLOCKS, _BLOCK_SIZE, _KEPT = 12, 4, 16
# A direction moves freely if its curvature is under this many roundings of the largest.
_ROUNDINGS = 100


class MobilityLearner:
    """Learns one stage at a time, so that it can be set aside between them."""

    def __init__(self, spec: AdviceSpec) -> None:
        self._spec, self._stage = spec, 0
        self._random = np.random.default_rng(stream_seed(spec.seed, "mobility", 0, 0))
        self.mobility = Mobility.of_diagonal(np.ones(spec.system.size))
        # The replicas' displacements from the start, in the user's coordinates.
        self._moved = np.zeros((spec.replicas, spec.system.size))
        # The thermal width of the stiffest mode, in the present coordinates.
        self._width = 0.0

    @property
    def stages_left(self) -> int:
        return _SCALING_STAGES + len(_SHARES) - self._stage

    def stage(self) -> None:
        self._walk()
        if self._stage < _SCALING_STAGES:
            for _ in range(_SCALINGS):
                self._scale()
        else:
            self._stretch(_SHARES[self._stage - _SCALING_STAGES])
        self._stage += 1

    def _walk(self) -> None:
        seed = int(self._random.integers(2**63))
        spec = replace(self._spec.in_plain_coordinates(self.mobility), seed=seed)
        warm_up = WarmUp(spec, {}, self.mobility.plain_displacements(self._moved))
        warm_up.stage()
        self._moved = self.mobility.displacements(warm_up.positions)
        self._width = 1 / math.sqrt(spec.beta * warm_up.curvature)

    def _scale(self) -> None:
        """Shorten the Hessian's rows to like lengths. The longest keeps its length."""
        probes = self._random.choice([-1.0, 1.0], self._moved.shape)
        images = self._times_hessian(self._moved, probes)
        lengths = np.sqrt(np.mean(images**2, axis=0))
        if lengths.any():
            # A coordinate that feels no force says nothing of its width.
            shares = np.where(lengths > 0, lengths / lengths.max(), 1)
            self.mobility = self.mobility.scaled(np.minimum(shares**-0.5, _MOST_SCALING))

    def _stretch(self, share: float) -> None:
        """Whiten the Hessian, or for a `share` under 1 go that far towards it."""
        dense = self._spec.system.size <= MAX_DENSE
        curvatures, directions = self._all_modes() if dense else self._some_modes()
        held = curvatures > _ROUNDINGS * self._rounding() * curvatures.max()
        if not held.any():
            return
        curvatures = np.maximum(curvatures, curvatures.max() / _MOST_STRETCH**2)
        # The directions that are free, or outside the subspace, are scaled as a typical one is.
        typical = float(np.median(curvatures[held]))
        gains = np.where(held, (typical / curvatures) ** (share / 2), 1)
        stretched = self.mobility.stretched(directions, gains, MAX_DENSE if dense else _KEPT)
        self.mobility = stretched.scaled(typical ** (-share / 2))

    def _all_modes(self) -> tuple[Floats, Floats]:
        """The eigenvalues of the mean of the Hessians' absolute values, and its eigenvectors."""
        axes = np.eye(self._spec.system.size)
        total = np.zeros_like(axes)
        for moved in self._moved[:_REPLICAS]:
            # The forces lie exactly across any free motion, even where a difference is inexact.
            _, values, vectors = np.linalg.svd(self._times_hessian(moved, axes))
            total += (vectors.T * values) @ vectors
        values, vectors = np.linalg.eigh(total / _REPLICAS)
        return values, vectors.T

    def _some_modes(self) -> tuple[Floats, Floats]:
        """The mean Hessian's Ritz values and vectors, by block Lanczos iteration."""
        size = self._spec.system.size
        basis, images = np.zeros((2, _BLOCKS * _BLOCK_SIZE, size))
        block = _orthonormal(self._random.normal(size=(_BLOCK_SIZE, size)))
        block = self._times_mean_hessian(block)
        # A lone soft mode would take far more iterations to show.
        if (softest := self._softest()).any():
            block[0] = softest
        for first in range(0, len(basis), _BLOCK_SIZE):
            # Once the subspace is exhausted, what is left is rounding, and needs a second pass.
            for _ in range(2):
                block = _orthonormal(block - block @ basis[:first].T @ basis[:first])
            rows = slice(first, first + _BLOCK_SIZE)
            basis[rows], block = block, self._times_mean_hessian(block)
            images[rows] = block
        projected = basis @ images.T
        values, vectors = np.linalg.eigh((projected + projected.T) / 2)
        return np.abs(values), vectors.T @ basis

    def _softest(self) -> Floats:
        """The softest line of a descent from the first replica, or zero if it has none."""
        system = PlainSystem.of(self._spec.system, self.mobility)
        start = self.mobility.plain_displacements(self._moved[0])
        noise = _ROUNDINGS * self._rounding() * float(np.linalg.norm(force_at(system, start)))
        curvature = 1 / (self._spec.beta * self._width**2)
        return descend(partial(force_at, system), start, curvature, noise).softest

    def _times_mean_hessian(self, vectors: Floats) -> Floats:
        images = [self._times_hessian(moved, vectors) for moved in self._moved[:_REPLICAS]]
        return np.mean(images, axis=0)

    def _times_hessian(self, moved: Floats, vectors: Floats) -> Floats:
        """By central differences. A row is zero if one of them leaves the force's domain."""
        system = PlainSystem.of(self._spec.system, self.mobility)
        places, delta = self.mobility.plain_displacements(moved), _DIFFERENCE * self._width
        behind, ahead = (system.forces(places + side * vectors) for side in (-delta, delta))
        images = (behind - ahead) / (2 * delta)
        return np.where(np.isfinite(images).all(axis=1, keepdims=True), images, 0)

    def _rounding(self) -> float:
        """The relative precision of the force, which may be computed in float32."""
        forces = self._spec.system.forces(self._spec.system.x0 + self._moved[:_REPLICAS])
        single = np.array_equal(forces, forces.astype(np.float32))
        return 1e-7 if single else 1e-13


def _orthonormal(rows: Floats) -> Floats:
    return np.linalg.qr(rows.T)[0].T


def restored_mobility(spec: AdviceSpec, saved: Saved) -> Mobility:
    """The learnt mobility that a run file holds."""
    size = spec.system.size
    count = size if size <= MAX_DENSE else _KEPT
    if saved.get(PREFIX + "gains", np.zeros(1)).size == 0:
        count = 0
    like = Mobility(np.zeros(size), np.zeros((count, size)), np.zeros(count))
    mobility = Mobility(**checked(saved, arrays_of(like), PREFIX))
    factors = np.concatenate([mobility.scales, mobility.gains])
    if not (np.isfinite(mobility.directions).all() and np.isfinite(np.log(factors)).all()):
        raise DamagedState("its mobility is not positive")
    return mobility


def not_a_gradient() -> SpecError:
    return SpecError(
        "mobility",
        "the force is no gradient, so a learnt mobility would change its long-time law. Check the "
        "force, or give the system's own mobility.",
    )
