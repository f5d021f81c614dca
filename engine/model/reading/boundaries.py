"""Reads what happens at each end of the line: a reflecting wall, or nothing."""

import math
from dataclasses import dataclass
from typing import Self

from ..dynamics import Walls
from ..landscape import LINE, Interval
from .fields import SpecError, read_list, read_name

# `reflect-table` is a wall at a table's end, even if the domain, which is the window, ends
# elsewhere.
WALLS = ("reflect", "reflect-position", "reflect-table")
BOUNDARIES = (*WALLS, "open", "extend")

# A table's end is a wall by default if more of the Gibbs law than this would lie beyond it.
MOST_BEYOND_AN_OPEN_END = 1e-3


@dataclass(frozen=True)
class Boundary:
    """The names that were given for the lower and the upper end, if any were."""

    names: tuple[str, ...] = ()

    @classmethod
    def read(cls, value: object, tabulated: bool, periodic: bool, axes: int) -> Self:
        if value is None:
            return cls()
        names = [
            read_name("boundary", item, BOUNDARIES) for item in read_list("boundary", value, 2)
        ]
        if not tabulated and (for_tables := {"extend", "reflect-table"}.intersection(names)):
            raise SpecError("boundary", f"{for_tables.pop()} is for tables; use open or reflect.")
        if set(names) & set(WALLS) and (periodic or axes > 1):
            where = "a periodic domain" if periodic else "two dimensions"
            raise SpecError("boundary", f"reflecting walls are not supported in {where}.")
        return cls(tuple(names * 2)[:2] if len(names) == 1 else tuple(names))

    def bounds(self, window: Interval | None, rows: Interval | None = None) -> Interval:
        """Where its walls stand, given the user's domain and the range of a table's rows."""
        walls = list(LINE)
        for end, name in enumerate(self.names):
            if name in WALLS:
                if not (span := rows if name == "reflect-table" else window or rows):
                    reason = "a wall stands at an end of the domain, so give one, as in 0,2."
                    raise SpecError("boundary", reason)
                walls[end] = span[end]
        if walls[0] >= walls[1]:
            raise SpecError(
                "domain", "it leaves no room between the walls; move it onto the table."
            )
        return walls[0], walls[1]

    def walls(self, bounds: Interval) -> Walls | None:
        low, high = (name != "reflect-position" for name in self.names or ("", ""))
        return Walls(*bounds, (low, high)) if bounds != LINE else None

    def written(self, bounds: Interval, window: Interval) -> tuple[str, ...]:
        """Names that give the same walls again, once the window is written out as the domain."""
        if self.names or bounds == LINE:
            return self.names
        names = []
        for wall, end in zip(bounds, window, strict=True):
            if math.isinf(wall):
                names.append("extend")
            else:
                names.append("reflect" if wall == end else "reflect-table")
        return tuple(names)
