"""A constant mobility M, as a change of coordinates that no scheme knows of.

    dX = M force dt + √(2M/β) dw

has the same Gibbs law for every M. With M = S Sᵀ and x = x0 + S u, it is the plain equation in u,
for the force Sᵀ force(x). Masses weigh the coordinates in the same way, with M = 1/m.
"""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from .arrays import Floats
from .system import System

# The most coordinates for which a mobility may be a full matrix.
MAX_DENSE = 300


@dataclass(frozen=True, eq=False)
class Mobility:
    """M = S Sᵀ, where S stretches some directions and then scales each coordinate:

        S = diag(scales) (I + directionsᵀ diag(gains − 1) directions).

    A diagonal M has no directions, and a dense one has as many as there are coordinates. With a
    few, the cost and the memory are linear in the coordinates. The methods take rows of vectors.
    """

    scales: Floats
    # Orthonormal rows, and the factor by which S stretches each.
    directions: Floats
    gains: Floats

    @classmethod
    def of_diagonal(cls, diagonal: Floats) -> Self:
        return cls(np.sqrt(diagonal), np.zeros((0, diagonal.size)), np.zeros(0))

    @classmethod
    def of_matrix(cls, matrix: Floats) -> Self:
        """The diagonal is taken out first, so that coordinates in unlike units lose no digits."""
        scales = np.sqrt(np.diag(matrix))
        values, vectors = np.linalg.eigh(matrix / np.outer(scales, scales))
        return cls(scales, vectors.T.copy(), np.sqrt(values))

    def displacements(self, rows: Floats) -> Floats:
        """S u: the changes in x, for these changes in u."""
        return self._stretched(rows, self.gains) * self.scales

    def plain_displacements(self, rows: Floats) -> Floats:
        """S⁻¹ x: the changes in u, for these changes in x."""
        return self._stretched(rows / self.scales, 1 / self.gains)

    def plain_forces(self, rows: Floats) -> Floats:
        """Sᵀ f: the forces on u, for these forces on x."""
        return self._stretched(rows * self.scales, self.gains)

    def forces(self, rows: Floats) -> Floats:
        """S⁻ᵀ f: the forces on x, for these forces on u."""
        return self._stretched(rows, 1 / self.gains) / self.scales

    def matrix(self) -> Floats:
        columns = self.displacements(np.eye(self.scales.size))
        return columns.T @ columns

    def scaled(self, factors: Floats | float) -> Self:
        """The mobility whose S moves each coordinate of x further by these factors."""
        return replace(self, scales=self.scales * factors)

    def stretched(self, directions: Floats, gains: Floats, most: int) -> Self:
        """The mobility whose S first stretches these orthonormal directions of u by these gains.

        It keeps the `most` directions that are stretched or shrunk furthest.
        """
        basis = np.linalg.qr(np.vstack([self.directions, directions]).T)[0].T
        first = replace(self, directions=directions, gains=gains)._stretched(basis, gains)
        # Both stretches leave the span of this basis in place, and do nothing outside it.
        vectors, values, _ = np.linalg.svd(basis @ self._stretched(first, self.gains).T)
        kept = np.argsort(-np.abs(np.log(values)))[:most]
        return replace(self, directions=vectors.T[kept] @ basis, gains=values[kept])

    def _stretched(self, rows: Floats, gains: Floats) -> Floats:
        if not gains.size:
            return rows
        return rows + ((rows @ self.directions.T) * (gains - 1)) @ self.directions


@dataclass(frozen=True)
class PlainSystem(System):
    """A system in the coordinates u, in which its mobility is one. Its start is u = 0.

    The user's functions still see x, and the observables keep their meaning.
    """

    mobility: Mobility = field(kw_only=True)

    @classmethod
    def of(cls, system: System, mobility: Mobility) -> Self:
        parts = {part.name: getattr(system, part.name) for part in fields(System)}
        return cls(**parts, mobility=mobility)

    @cached_property
    def x0(self) -> Floats:
        return np.zeros(self.size)

    def user_positions(self, rows: Floats) -> Floats:
        return self._original.x0 + self.mobility.displacements(rows)

    def lines(self, rows: Floats) -> Floats:
        return super().lines(self.mobility.plain_displacements(rows))

    def forces(self, rows: Floats, random: np.random.Generator | None = None) -> Floats:
        return self.mobility.plain_forces(self._original.forces(self.user_positions(rows), random))

    def observe(self, rows: Floats, forces: Floats) -> Floats:
        if self.observes_force:
            forces = self.mobility.forces(forces)
        return self._original.observe(self.user_positions(rows), forces)

    @cached_property
    def _original(self) -> System:
        return System(**{part.name: getattr(self, part.name) for part in fields(System)})
