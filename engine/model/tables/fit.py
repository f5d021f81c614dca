"""The spline that a run file stores for a table, unless it is the plain one through the rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Function
from ..landscape import Interval
from .regression import DEGREE, Basis
from .spline import MOST_PIECES, through
from .surface import Surface
from .table import MIN_ROWS, damaged_table

_MOST_VALUES = {1: MOST_PIECES + 1, 2: 256}


@dataclass(frozen=True, eq=False)
class Fit:
    """All that sets the force, so that a stored run does not depend on how it was fitted."""

    spans: tuple[Interval, ...]
    # In one dimension βV at even knots. In two, the B-spline coefficients of the heights.
    values: Floats
    thermal_energy: float
    # Whether it passes through the rows, and how many were first smoothed at each end.
    interpolates: bool = False
    smoothed: tuple[int, int] = (0, 0)

    def energy(self, periodic: Sequence[bool]) -> Function:
        if len(self.spans) == 1:
            return through(self.spans[0], self.values * self.thermal_energy, periodic[0])
        bases = tuple(
            Basis(span, size - DEGREE * (not closed), closed)
            for span, size, closed in zip(self.spans, self.values.shape, periodic, strict=True)
        )
        return Surface(bases, self.values, self.thermal_energy)

    def to_fields(self) -> dict[str, object]:
        spans = list(map(list, self.spans))
        fields = {"spans": spans, "values": self.values.tolist(), "kT": self.thermal_energy}
        if self.interpolates or any(self.smoothed):
            fields |= {"interpolates": self.interpolates, "smoothed": list(self.smoothed)}
        return fields

    @classmethod
    def from_fields(cls, mapping: object, axes: int) -> Self:
        if not isinstance(mapping, Mapping):
            raise damaged_table()
        try:
            spans, values = (np.array(mapping[name], float) for name in ("spans", "values"))
            thermal_energy = float(mapping["kT"])
            first, last = map(int, mapping.get("smoothed", (0, 0)))
        except (KeyError, TypeError, ValueError, OverflowError):
            raise damaged_table() from None
        if not (
            (spans.shape, values.ndim) == ((axes, 2), axes)
            and all(2 * MIN_ROWS <= size <= _MOST_VALUES[axes] for size in values.shape)
            and np.isfinite([*spans.flat, *values.flat, thermal_energy]).all()
            and min(*np.diff(spans).flat, thermal_energy) > 0
            and min(first, last) >= 0
        ):
            raise damaged_table()
        interpolates, ends = bool(mapping.get("interpolates")), tuple(map(tuple, spans.tolist()))
        return cls(ends, values, thermal_energy, interpolates, (first, last))
