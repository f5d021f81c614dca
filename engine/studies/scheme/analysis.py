"""What has been derived and solved about a scheme so far."""

from dataclasses import dataclass, field

import numpy as np

from ...analysis.estimate import Estimate
from ...analysis.fits import Obstacle, Order, Slope, Sweep, fitted_line
from ...exact.coefficient import Coefficient
from ...running.work import Snapshot
from ...schemes.series.orders import Derivation
from ...specs.study import CurveKey
from ..stationary.points import ExactPoint
from ..transient.curves import ExactCurve
from .scan import Scan
from .spec import SchemeSpec

# The slope is that of the smallest step sizes, where the leading term counts most.
_SLOPE_POINTS = 3


@dataclass(frozen=True, kw_only=True)
class SchemeAnalysis(Snapshot):
    """Errors are by scheme. The other fields describe `spec.studied_scheme`."""

    spec: SchemeSpec
    derivation: Derivation | None = None
    # Its finite-time and long-time orders in two dimensions, if they could be found.
    planar_orders: tuple[float, float] | None = None
    stability_limit: float = np.nan
    early: dict[CurveKey, ExactCurve] = field(default_factory=dict)
    late: dict[CurveKey, ExactPoint] = field(default_factory=dict)
    theory: dict[str, Coefficient] = field(default_factory=dict)
    # C0 as τ → ∞, if B0 is known.
    plateau: Estimate | None = None
    scans: dict[str, Scan] = field(default_factory=dict)
    out_of_time: bool = False

    @property
    def drawable(self) -> bool:
        return self.derivation is not None

    def sweep(self, name: str, long: bool) -> Sweep:
        """The L2 error against h, in the long run or at the spec's time."""
        errors = self.late if long else self.early
        sizes = [h for h in sorted(self.spec.h) if (name, h) in errors]
        return Sweep.of(sizes, [errors[name, h].l2[0] for h in sizes])

    def order(self, name: str, long: bool) -> Order:
        sweep = self.sweep(name, long)
        smallest = np.flatnonzero(sweep.errors.resolved)[:_SLOPE_POINTS]
        if smallest.size > 1:
            sweep = Sweep(sweep.step_sizes[smallest], sweep.errors[smallest])
        order = sweep.order
        if order.obstacle is Obstacle.FLAT:
            # A typed step may be inconsistent, and its slope then shows that its order is 0.
            order = Order(fitted_line(sweep.step_sizes, sweep.errors))
        if order.slope and order.slope.margin >= 0.5:
            return Order(None, Obstacle.UNRESOLVED)
        return order

    def slope(self, name: str, long: bool) -> Slope | None:
        return self.order(name, long).slope

    def spec_so_far(self) -> SchemeSpec:
        return self.spec
