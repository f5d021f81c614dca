"""What a set of paths adds up to. Its size does not depend on how many there were."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ...model.arrays import Floats, Integers

# Batches are added into so many groups in turn. The groups are independent of each other.
GROUPS = 16


@dataclass(frozen=True)
class Tally:
    """One row per recorded time. Every path is in a bin, outside the window, or rejected."""

    paths: int
    bins: Integers
    outside: Integers
    rejected: Integers
    # Σφ and Σφ² over the surviving paths.
    total: Floats
    squares: Floats

    @classmethod
    def empty(cls, times: int, bins: int) -> "Tally":
        counts, sums = np.zeros(times, np.int64), np.zeros(times)
        return cls(0, np.zeros((times, bins), np.int64), counts, counts, sums, sums)

    @property
    def survivors(self) -> Integers:
        return self.paths - self.rejected

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{name: getattr(self, name) + getattr(other, name) for name in _SUMS})


_SUMS = [part.name for part in fields(Tally)]


@dataclass(frozen=True)
class GroupedTally(Tally):
    """A tally of dependent paths, with the independent groups whose scatter gives its noise."""

    groups: tuple[Tally, ...]

    @classmethod
    def of(cls, groups: Sequence[Tally]) -> "GroupedTally":
        return cls(**vars(sum(groups[1:], groups[0])), groups=tuple(groups))
