"""Chooses the spline for a table, and checks that its Gibbs law is that of the rows.

The interpolating spline is used wherever it follows the rows. Otherwise, and for every surface,
the constrained regression spline is. A table that neither follows is refused. Either is fitted
again if noise in the last rows, or a steep continuation behind a wall, has set the force at an end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import landscape
from ..arrays import Floats, Function, Integers
from ..landscape import Interval, Region
from .constrained import constrained_fits
from .envelope import MOST_MISPLACED, Envelope, dip_below
from .fit import Fit
from .heights import Heights, height_of, level_of
from .periods import PeriodicDomains
from .placeholders import placeholder_rows
from .rough_ends import rough_rows, smoothed
from .spline import continued_values, interpolating
from .table import AXIS_NAMES, MIN_ROWS, Table, left_out, refusal

# In kT: rows at the ends beyond the first level are left out, and any above the second is lowered.
_CEILING, _HIGHEST = 1e3, 1e5
# In kT: a scatter that `smoothing` claims is believed up to this.
_MOST_CLAIMED = 0.25
# In kT: an end that paths visit, and a wall there so stiff that it flings them away.
_VISITED, _STIFF = 12.0, 150.0
# The plain spline stands unless mending an end would change the force near it by these shares.
_NOTABLE_CHANGE, _NOTABLE_BEND, _GROSS_BEND = 0.1, 0.01, 2.0
# In kT: a row that smoothing would move further is no noisy one.
_MOST_NOISE = 3.0
# A spline through larger numbers would overflow.
_LARGEST = 1e150
_OPEN = (False, False)
# With more values than this to mark empty bins, the mark is a cap that varies.
MOST_MARKS = 3


@dataclass(frozen=True, eq=False)
class Rows:
    """A table at one temperature, and those of its rows that a potential must follow."""

    table: Table
    periods: tuple[float | None, ...]
    beta: float
    smoothing: float
    # How many rows at each end of a line are smoothed before any spline is fitted.
    smoothed: tuple[int, int] = (0, 0)

    @cached_property
    def placeholders(self) -> np.ndarray:
        return placeholder_rows(self.table.coordinates, np.array(self.table.v), self.beta)

    @cached_property
    def lowest(self) -> float:
        return float(np.array(self.table.v)[~self.placeholders].min())

    @cached_property
    def levels(self) -> Floats:
        """βV of every row, above the lowest that is no placeholder."""
        with np.errstate(over="ignore"):
            levels = self.beta * (np.array(self.table.v) - self.lowest)
        for inward, count in zip(self._inward, self.smoothed, strict=True):
            if 0 < count < inward.size // 2:
                lowered = np.minimum(levels[inward], _HIGHEST)
                levels[inward[:count]] = smoothed(self._x[inward], lowered, count)
        return levels

    @property
    def rough_ends(self) -> tuple[int, int]:
        """How many rows at each end of a line are noisy."""
        if self.table.axes > 1 or self.periods[0]:
            return 0, 0
        levels = np.minimum(self.levels, _HIGHEST)
        first, last = (rough_rows(self._x[inward], levels[inward]) for inward in self._inward)
        return first, last

    @property
    def _x(self) -> Floats:
        return np.array(self.table.x)

    @property
    def _inward(self) -> tuple[Integers, Integers]:
        """The indices of the true rows, from the first and from the last."""
        indices = np.flatnonzero(~self.placeholders)
        return indices, indices[::-1]

    @cached_property
    def unreachable(self) -> np.ndarray:
        """The rows at the ends of a line that lie beyond the first one above the ceiling."""
        low = np.flatnonzero((self.levels < _CEILING) & ~self.placeholders)
        index = np.arange(self.levels.size)
        if self.table.axes > 1 or self.periods[0] or low[-1] - low[0] < MIN_ROWS:
            return index < 0
        return ((index < low[0] - 1) | (index > low[-1] + 1)) & ~self.placeholders

    @cached_property
    def heights(self) -> Heights:
        kept = ~(self.placeholders | self.unreachable)
        levels = np.where(kept, np.minimum(self.levels, _HIGHEST), np.nan)
        # On a line an empty bin is only a longer interval.
        chosen = kept | (self.table.axes > 1)
        return Heights.of(self.table.coordinates[:, chosen], levels[chosen], self.periods)

    @cached_property
    def envelope(self) -> Envelope:
        return Envelope.around(self.heights)

    def omissions(self) -> list[str]:
        """Notes that name the rows which a constrained fit leaves out."""
        values = np.unique(np.array(self.table.v)[self.placeholders])
        marks = " or ".join(f"{value + 0:g}" for value in values[:MOST_MARKS])
        if values.size > MOST_MARKS:
            marks = f"{values[0]:g} to {values[-1]:g}"
        reasons = {
            f"are empty bins, marked by V = {marks}": self.placeholders,
            f"no path can reach, over {_CEILING:,.0f} kT up": self.unreachable,
        }
        return [
            left_out(why, self.table.coordinates, rows)
            for why, rows in reasons.items()
            if rows.any()
        ]


@dataclass(frozen=True, eq=False)
class Fitted:
    """A table's potential, with the rows that it should follow."""

    rows: Rows
    energy: Function
    # None for the interpolating spline, which the table alone determines.
    fit: Fit | None
    # Whether a reflecting wall keeps paths from passing each end of a line's rows.
    walled: tuple[bool, bool] = _OPEN

    @classmethod
    def of(cls, rows: Rows, fit: Fit | None, walled: tuple[bool, bool] = _OPEN) -> "Fitted":
        if fit:
            rows = rows if rows.smoothed == fit.smoothed else replace(rows, smoothed=fit.smoothed)
            return cls(rows, fit.energy([bool(period) for period in rows.periods]), fit, walled)
        return cls(rows, interpolating(rows.table, rows.periods[0], rows.smoothing), None, walled)

    @property
    def interpolates(self) -> bool:
        """Whether it is a spline through the rows, and not a regression."""
        return not self.fit or self.fit.interpolates

    def behind(self, bounds: Interval) -> "Fitted":
        """The same spline, between reflecting walls at these places."""
        low, high = self.rows.heights.spans[0]
        walled = bounds[0] >= low, bounds[1] <= high
        return self if walled == self.walled else replace(self, walled=walled)

    def levels(self, points: Floats) -> Floats:
        """βV, measured from the lowest row as the rows' own levels are."""
        zero = 0 if self.fit else self.rows.lowest - min(self.rows.table.v)
        with np.errstate(all="ignore"):
            return np.nan_to_num(self.rows.beta * (self.energy(points) - zero), nan=-np.inf)

    @cached_property
    def heights(self) -> Floats:
        """The spline's heights on the envelope's mesh."""
        return height_of(self.levels(self.rows.envelope.points))

    @cached_property
    def fault(self) -> str | None:
        """How it fails to follow the rows, as words that go on from "the spline"."""
        rows, envelope = self.rows, self.rows.envelope
        claimed = min(rows.beta * rows.smoothing, _MOST_CLAIMED)
        # A spline that passes through the noise needs less play than one that smooths it.
        play = np.maximum(envelope.scatter, claimed) * (
            1 if self.interpolates and not claimed else 2
        )
        misfit, points = envelope.misfit(self.heights, play), envelope.points
        if misfit.dips.max() > 0:
            worst = np.unravel_index(
                np.where(misfit.dips > 0, self.heights, np.inf).argmin(), play.shape
            )
            depth = level_of(envelope.floor)[worst] - self.levels(points)[worst]
            return f"dips {depth:.2g} kT below the rows near {_place(envelope.mesh, worst)}"
        if not misfit.acceptable:
            worst = np.unravel_index(misfit.misplaced.argmax(), play.shape)
            share = f"{misfit.misplaced.sum():.0%}"
            place = _place(envelope.mesh, worst)
            return f"misplaces {share} of the rows' Gibbs law, most near {place}"
        return self._fault_beyond(play) if rows.table.axes == 1 and not rows.periods[0] else None

    def _fault_beyond(self, play: Floats) -> str | None:
        ((low, high),), heights = self.rows.heights.spans, self.rows.heights.values
        distances = (high - low) * np.geomspace(1e-5, 1e3, 400)
        for side, end, outward in ((0, low, -1), (-1, high, 1)):
            if self.walled[side]:
                continue
            levels, floor = self.levels(end + outward * distances), self.rows.envelope.floor[side]
            if dip_below(floor - 2 * play[side], height_of(levels)).max() > 0:
                return f"dips {floor - levels.min():.2g} kT below the last row, beyond x = {end:g}"
            inside, beyond = self.levels(end + outward * (high - low) * np.array([-0.1, 0.1]))
            core = self.interpolates and self.rows.levels.max() > _STIFF
            if (
                core
                and heights[side] < _VISITED
                and beyond > max(_STIFF, 10 * (heights[side] - inside))
            ):
                return f"ends at x = {end:g} in a wall as steep as the table's highest rows"
        return None

    def region(self, periodic_domains: PeriodicDomains) -> Region | None:
        """Where to look for its wells, or None for a line, whose usual mesh is fine enough."""
        spans = [
            periodic_domain or span
            for periodic_domain, span in zip(periodic_domains, self.rows.heights.spans, strict=True)
        ]
        return (
            Region(tuple(spans), tuple(map(bool, periodic_domains)))
            if periodic_domains[0] or periodic_domains[1:]
            else None
        )

    @property
    def share_beyond(self) -> float:
        """The share of the Gibbs law that lies beyond the first or last row of any axis."""
        return sum(self.shares_beyond)

    @cached_property
    def shares_beyond(self) -> tuple[float, float]:
        """The part of `share_beyond` that lies below a first row, and the rest."""
        rows, spans = self.rows, self.rows.heights.spans
        periodic_domains = tuple(
            s if period else None for s, period in zip(spans, rows.periods, strict=True)
        )
        bounds = tuple(np.where(self.walled, spans[0], landscape.LINE).tolist())
        box = landscape.thermal_box(
            self.energy, len(spans), 30 / rows.beta, -np.inf, self.region(periodic_domains), bounds
        )
        points = landscape.mesh(box or spans)
        levels, (low, high) = self.levels(points), np.transpose(spans)[..., None]
        weights = np.exp(levels.min() - levels)
        below = (points < low).any(axis=0)
        above = (points > high).any(axis=0) & ~below
        return float(weights[below].sum() / weights.sum()), float(
            weights[above].sum() / weights.sum()
        )


def fitted_to(rows: Rows) -> Fitted:
    """A spline that follows the rows, but for any noise at their ends that would set its force."""
    fitted = _first_to_follow(rows, _OPEN)
    if any(rough := rows.rough_ends):
        mended = _first_to_follow(replace(rows, smoothed=rough), _OPEN, fitted.interpolates)
        changed = (_change_at_end(fitted, mended, side, rough[side]) for side in (0, 1))
        is_noise = (
            np.abs(mended.rows.levels - rows.levels)[rows.levels < _HIGHEST].max() < _MOST_NOISE
        )
        if is_noise and not mended.fault and (fitted.fault or max(changed) > _NOTABLE_CHANGE):
            fitted = mended
    if fitted.fault:
        raise refusal(
            rows.table.name,
            f"no smooth potential follows its rows at this temperature: the best spline "
            f"{fitted.fault}. Check V's units and the rows there, or keep only the range that "
            "paths visit.",
        )
    return fitted


def fitted_between_walls(fitted: Fitted, for_integrals: bool) -> Fitted:
    """Without the steep continuation behind its walls, if that has bent the spline inside them.

    A histogram's error feels the slightest bend. Rates and passage times are integrals of V, so
    `for_integrals` lets the spline stand while its Gibbs law is within the fit's own tolerance.
    """
    if not any(fitted.walled):
        return fitted
    mended, masses = (
        _first_to_follow(fitted.rows, fitted.walled, fitted.interpolates),
        fitted.rows.envelope.masses,
    )
    change = max(_change_at_end(fitted, mended, side, 3) for side in (0, 1) if fitted.walled[side])
    if mended.fault or change < _NOTABLE_BEND:
        return fitted
    moved = np.abs(masses(fitted.heights) - masses(mended.heights)).sum() / 2
    return fitted if for_integrals and moved < MOST_MISPLACED and change < _GROSS_BEND else mended


def _first_to_follow(rows: Rows, walled: tuple[bool, bool], may_interpolate: bool = True) -> Fitted:
    """The first spline that follows the rows, or else the last that was tried."""
    moderate = np.abs(rows.table.v).max() < _LARGEST and rows.levels.max() < _LARGEST
    if may_interpolate and moderate and rows.table.axes == 1 and not rows.placeholders.any():
        fit = None
        if any(rows.smoothed) or any(walled):
            x, smoothing = np.array(rows.table.x), rows.beta * rows.smoothing
            span, levels = continued_values(x, rows.levels, smoothing, walled)
            fit = Fit((span,), levels, 1 / rows.beta, True, rows.smoothed)
        if not (fitted := Fitted.of(rows, fit, walled)).fault:
            return fitted
    scatter = np.maximum(rows.heights.scatter, min(rows.beta * rows.smoothing, 1))
    for fit in constrained_fits(rows.heights, scatter, rows.beta, walled):
        if not (fitted := Fitted.of(rows, replace(fit, smoothed=rows.smoothed), walled)).fault:
            break
    return fitted


def _change_at_end(plain: Fitted, mended: Fitted, side: int, count: int) -> float:
    """How far two splines' forces differ over the last `count` rows, and beyond an open end.

    It is a share of the mended one's force there, or of its usual force if that is larger.
    """
    if not count:
        return 0.0
    axis = mended.rows.heights.axes[0]
    inward = axis if side == 0 else axis[::-1]
    end, inner = inward[0], inward[min(count, axis.size - 1)]
    outer = end if mended.walled[side] else end + 3 * (end - inward[3])
    x = np.linspace(inner, outer, 1000)
    before, after = (np.gradient(each.levels(x), x) for each in (plain, mended))
    mesh, masses = mended.rows.envelope.mesh[0], mended.rows.envelope.masses(mended.heights)
    usual = np.sqrt(masses @ np.gradient(mended.levels(mesh), mesh) ** 2)
    change = np.abs(before - after).max() / max(np.abs(after).max(), usual, 1e-300)
    return float(change)


def _place(mesh: Sequence[Floats], node: Sequence[np.intp]) -> str:
    pairs = zip(AXIS_NAMES, mesh, node, strict=False)
    return ", ".join(f"{name} = {axis[index]:.4g}" for name, axis, index in pairs)
