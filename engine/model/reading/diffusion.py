"""Reads the diffusion coefficient D: a number, a formula in x, or a table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline
from scipy.ndimage import gaussian_filter1d

from ...schemes.diffusion import Diffusion
from .. import landscape
from ..arrays import Floats, Function
from ..caveats import Caveat
from ..landscape import Interval
from ..tables.spline import Pieces, through
from ..tables.table import Table
from . import typed
from .fields import SpecError

# As shares of the Gibbs law's peak: where paths usually go, and a mass that is worth a warning.
_USUAL, _NOTABLE_BEYOND = 1e-6, 1e-3
# In ln D: how far a spline through a table's rows may stray from their monotone interpolant.
_MOST_RINGING = 0.02
# Otherwise the monotone one is blurred by a normal law of this many of the rows' spacings.
_BLUR = 0.5
# Past a table's end, ln D levels off over so many spacings.
_LEVELLING = 2
_KNOTS_PER_ROW, _MOST_KNOTS = 8, 4096


@dataclass(frozen=True)
class Profile:
    """D(x) and D′(x) as the user gave them, before they are checked against a problem."""

    value: Function
    slope: Function
    # One of these two is its source.
    formula: str = ""
    table: Table | None = None
    values: tuple[tuple[str, float], ...] = ()
    remarks: tuple[str, ...] = ()

    @classmethod
    def of_formula(cls, text: str, values: Mapping[str, float]) -> Self:
        formula = typed.formula_in("diffusion", text)
        if formula.axes > 1:
            raise SpecError("diffusion", "it has y in it; D may vary only in one dimension.")
        with typed.blamed_on("diffusion"):
            slope = formula.slope(values)
        return cls(formula.value(1, values), slope, text, values=tuple(values.items()))

    @classmethod
    def of_table(cls, table: Table, period: Interval | None) -> Self:
        """D from a table. ln D is interpolated, so that D stays positive between the rows."""
        x, rows = np.array(table.x), np.array(table.v)
        if rows.min() <= 0:
            raise _not_positive(x[rows.argmin()], rows.min(), f"Correct that row of {table.name}.")
        spacing, logs = float(np.median(np.diff(x))), np.log(rows)
        margin = 8 * _LEVELLING * spacing
        span = period or (x[0] - margin, x[-1] + margin)
        if period:
            length = period[1] - period[0]
            first = x < x[0] + length - spacing / 2
            shifts = length * (np.arange(-1, 3) + np.floor((period[0] - x[0]) / length))
            x, logs = (x[first] + shifts[:, None]).ravel(), np.tile(logs[first], shifts.size)
        count = int(np.clip(_KNOTS_PER_ROW * (span[1] - span[0]) / spacing, 256, _MOST_KNOTS))
        knots, remarks = np.linspace(span[0], span[1], count + 1), list(table.remarks)
        inside, spline = knots.clip(x[0], x[-1]), make_interp_spline(x, logs, 5)
        at_knots, monotone = spline(inside), PchipInterpolator(x, logs)(inside)
        if np.abs(at_knots - monotone).max() < _MOST_RINGING:
            length = _LEVELLING * spacing
            at_knots += spline(inside, 1) * length * np.tanh((knots - inside) / length)
        else:
            blur = _BLUR * max(spacing / (knots[1] - knots[0]), _KNOTS_PER_ROW)
            at_knots = gaussian_filter1d(monotone, blur, mode="wrap" if period else "nearest")
            miss = np.abs(np.interp(x, knots, at_knots) - logs)[
                (x >= span[0]) & (x <= span[1])
            ].max()
            remarks.append(
                f"The rows of D are ragged, so they are smoothed over about one row's width. That "
                f"moves them by up to {np.expm1(miss):.0%}. What raggedness is left adds to every "
                "scheme's error."
            )
        pieces = through(span, np.exp(at_knots), bool(period))
        pieces = pieces if period else _level_beyond(pieces)
        return cls(pieces, pieces.derivative(), table=table, remarks=tuple(remarks))

    def checked(self, x: Floats, weights: Floats, periodic: bool) -> tuple[Diffusion, list[str]]:
        """D on a mesh `x` of all that paths can reach, where the Gibbs law has these `weights`."""
        span, values, remarks = (x[0], x[-1]), dict(self.values), list(self.remarks)
        with np.errstate(all="ignore"):
            place, least = landscape.lowest_point(lambda at: np.nan_to_num(self.value(at)), [span])
            on_mesh = self.value(x)
        remedy = "Keep it above zero wherever paths can go, or stop them with a wall."
        if not least > 1e-9 * np.median(np.abs(np.nan_to_num(on_mesh))):
            raise _not_positive(place[0], least, remedy)
        smooth = True
        if self.formula:
            formula = typed.formula_in("diffusion", self.formula)
            if point := next(formula.undefined_at([span], values), None):
                raise SpecError("diffusion", f"it is undefined at x = {point[0]:.3g}. {remedy}")
            before, after = formula.seams([span], values)
            if (jumps := ~np.isclose(self.value(before), self.value(after), 1e-4, 0)).any():
                reason = f"it jumps at x = {round(before[jumps][0], 6) + 0.0:.3g}"
                raise SpecError(
                    "diffusion", f"{reason}, where D′ is infinite. Soften it with tanh."
                )
            smooth = formula.is_smooth([span], values)
        if periodic and not landscape.is_periodic(self.value, [span]):
            raise SpecError("diffusion", "it must have the potential's period, and it does not.")
        if self.table and not periodic:
            low, high = self.table.x[0], self.table.x[-1]
            if (share := weights[(x < low) | (x > high)].sum()) > _NOTABLE_BEYOND:
                remarks.append(
                    Caveat(
                        f"The rows of D end at {low:g} and {high:g}, and {share:.1%} of the Gibbs "
                        "law lies beyond, where D is taken to level off. Extend its table."
                    )
                )
        beta = 1 / float(weights @ on_mesh)
        usual = np.sqrt(beta * on_mesh[weights > _USUAL * weights.max()])
        amplitudes = float(usual.min()), float(usual.max())
        return Diffusion(self.value, self.slope, beta, smooth, amplitudes, self.table), remarks


def _level_beyond(pieces: Pieces) -> Pieces:
    """The end pieces go on for ever, so they are made constant."""
    rows = pieces.rows.copy()
    rows[[0, -1], :-1] = 0
    return replace(pieces, rows=rows)


def _not_positive(x: float, value: float, remedy: str) -> SpecError:
    amount = f"is {value:.3g}" if value < 0 else "is zero or undefined"
    place = f"{float(f'{x:.3g}') if abs(x) > 1e-9 else 0:g}"
    return SpecError("diffusion", f"D must be positive, but it {amount} at x = {place}. {remedy}")
