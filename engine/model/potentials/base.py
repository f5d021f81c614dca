"""What the engine needs to know about a potential."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from .. import landscape
from ..arrays import Function
from ..landscape import LINE, Interval, Region
from ..starts import Start
from ..tables.table import Table
from ..units import Units

DEFAULT_SIGMA = math.sqrt(2)


def _never(_: Sequence[float]) -> bool:
    return False


@dataclass(frozen=True)
class Potential:
    """An energy V with its force −∇V, and the settings that show it well."""

    name: str
    label: str
    formula: str
    energy: Function
    force: Function
    default_h: float
    default_sweep_start: float
    default_horizon: float
    default_start: Start
    default_observable: str
    default_sigma: float = DEFAULT_SIGMA
    period: float | None = None
    # False if it has a kink, where the theory's assumptions fail.
    smooth: bool = True
    # Half the width of the deepest well, which no grid may step over. Only a typed one needs it.
    well_width: float = math.inf
    # a′ and a″. Without them the exact solver takes finite differences.
    force_derivatives: tuple[Function, Function] | None = None
    units: Units = field(default_factory=Units)
    # What it was interpolated from, if it was, and what its user must know of that.
    table: Table | None = field(default=None, compare=False)
    smoothing: float = 0.0
    # The spline as a run file stores it, unless the table alone determines it.
    fit: Mapping[str, object] | None = field(default=None, compare=False)
    region: Region | None = None
    # Along each axis, the range in which V follows the table's rows.
    tabulated: tuple[Interval, ...] = ()
    # In one dimension, the intervals within that range which hold no rows.
    gaps: tuple[Interval, ...] = ()
    remarks: tuple[str, ...] = ()
    # The interval between its poles, and whether the SDE comes so near one that it is not `smooth`.
    support: Interval = LINE
    walled: bool = False
    # Whether a point lies behind a pole or on a removable one, where `force` is guarded.
    excuses: Callable[[Sequence[float]], bool] = field(default=_never, compare=False)
    needs_double: bool = False
    # The rise of V over one period, if only its force is periodic.
    tilt: float = 0.0
    # Reflecting walls confine the paths to this interval.
    bounds: Interval = LINE

    @property
    def axes(self) -> int:
        return len(self.default_start.centre)

    def thermal_box(self, rise: float, above: float = -math.inf) -> list[Interval] | None:
        """The hull of the points within `rise` of its lowest energy, or of `above`."""
        return landscape.thermal_box(self.energy, self.axes, rise, above, self.region, self.bounds)
