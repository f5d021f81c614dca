"""Looks over somebody's own potential, to choose its units and the settings that show it well."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import landscape
from ..arrays import Function, Number
from ..functions import Parametric, parameters_of, template_of
from ..landscape import LINE, Interval
from ..potentials import Potential
from ..rounding import round_significant
from ..starts import Start
from ..units import ORDINARY_LENGTHS, ORDINARY_TIMES, Units, unit_of
from .fields import H_RANGE, SIGMA_RANGE, SpecError

# The default h times the mean curvature, as in the paper's experiment.
_STEP_PER_CURVATURE = 0.16
_ROUND_STEPS = (1, 2, 4, 8, 16)
_STEPS_TO_HORIZON = 600
# The paper's horizon.
_SETTLED = 9.6
NEARBY = 10.0
_NEAR_ONE = 0.7, 1.4
# Of a well, as a share of its distance from zero in x and in V.
_NARROWEST = 1e-11
_MOST_WELL_WIDTHS = {1: 3000, 2: 600}


def surveyed(
    name: str,
    energy: Function,
    force: Function,
    sigma: float,
    box: Sequence[Interval],
    periodic: Sequence[bool],
    support: Interval = LINE,
    walled: bool = False,
    in_pieces: bool = False,
    bounds: Interval = LINE,
    usual_limits: bool = True,
) -> Potential:
    """A potential with the units, step size, horizon and start that suit this energy.

    Along each axis, `box` is the period, or holds nearly all of the Gibbs law. With
    `usual_limits`, a problem in units near to one gets at most the paper's h, and its horizon.
    """
    axes, beta = len(box), 2 / sigma**2
    points = landscape.mesh(box)
    energies = energy(points)
    weights = np.exp(-beta * (energies - energies.min()))
    weights /= weights.sum()
    likely = weights > 0
    # Under the Gibbs law the mean curvature is β times the mean squared force.
    curvature = beta * float((force(points)[..., likely] ** 2 @ weights[likely]).sum())
    if walled:
        # Near a pole that mean can be infinite. Take twice that of a parabola of the same spread.
        curvature = 2 / (beta * float(np.cov(points, aweights=weights, bias=True)))
    elif in_pieces and axes == 1:
        # A flat floor hides its stiff sides from the mean. The quantile leaves out a kink.
        bends = -np.gradient(force(points), points)
        curvature = max(curvature, float(np.quantile(bends, 0.995)) / 3)
    width, furthest = min(high - low for low, high in box), float(np.abs(box).max())
    if width <= _NARROWEST * furthest or 1 / beta <= _NARROWEST * abs(energies.min()):
        raise SpecError(
            "potential",
            "its well is lost in the rounding of x or of V. Shift both so that the well lies "
            "near zero, or raise σ.",
        )
    pace = min(_STEP_PER_CURVATURE / max(curvature, 1e-200), (width / sigma) ** 2 / 100)
    units = Units(
        unit_of(width / 10, ORDINARY_LENGTHS), unit_of(pace / _STEP_PER_CURVATURE, ORDINARY_TIMES)
    )
    well = landscape.lowest_point(energy, box)[0]
    h, settled = _round_step(pace), _SETTLED * units.time
    everyday = SIGMA_RANGE[0] <= sigma <= SIGMA_RANGE[1]
    # Links that give no h or horizon rely on these bounds, in units that are near to one.
    if usual_limits and everyday and curvature <= 1e6 and width >= 1e-3 and furthest < 1024:
        h, settled = min(max(h, H_RANGE[0]), _STEP_PER_CURVATURE), _SETTLED
    if all(periodic):
        start = Start.at(
            [(low + high) / 2 for low, high in box], round_significant(width / 2 / math.pi, 9)
        )
    else:
        # A little to one side of the deepest well, so that there is something to forget.
        digits = 1 - math.floor(math.log10(width / 10))
        side = 1 if well[0] + width / 8 < bounds[1] else -1
        centre = [round(c + side * width / 16, digits) + 0.0 for c in well]
        start = Start.at(
            centre, round(width / 20, digits) if axes == 1 and support == LINE else 0.0
        )
    turns = 2 * math.pi / (box[0][1] - box[0][0])
    wave = "cos(x)" if math.isclose(turns, 1) else f"cos({turns:.15g}x)"
    horizon = min(_STEPS_TO_HORIZON // axes * h, max(settled, 48 * h))
    return Potential(
        name=name,
        label="Your formula",
        formula=name,
        energy=energy,
        force=force,
        default_h=h,
        default_sweep_start=round_significant(h * (1.25 if all(periodic) else 0.5), 3),
        default_horizon=round_significant(horizon, 3),
        default_start=start,
        default_observable=wave if periodic[0] else "x^2",
        period=box[0][1] - box[0][0] if all(periodic) else None,
        well_width=landscape.well_width(
            lambda x: energy(np.clip(x, *bounds)), well, 0.5 / beta, units.length
        ),
        units=units,
        support=support,
        walled=walled,
        bounds=bounds,
    )


@dataclass(frozen=True)
class _Scaled:
    """A template whose last parameter multiplies it, so that a new value compiles nothing."""

    template: Callable[..., Number]

    def __call__(self, position: Number, *parameters: Number) -> Number:
        return parameters[-1] * self.template(position, *parameters[:-1])


def with_mobility(
    potential: Potential,
    mobility: float,
    sigma: float,
    box: Sequence[Interval],
    periodic: Sequence[bool],
) -> Potential:
    """The potential times the mobility βD, with the step sizes and times that then suit it."""

    def scaled(function: Function) -> Function:
        return Parametric(_Scaled(template_of(function)), (*parameters_of(function), mobility))

    energy, force, derivatives = (
        scaled(potential.energy),
        scaled(potential.force),
        potential.force_derivatives,
    )
    rescaled = surveyed(
        *(potential.name, energy, force, sigma, box, periodic),
        *(potential.support, potential.walled, not potential.smooth, potential.bounds),
        usual_limits=False,
    )
    # A mobility near to one leaves the potential's own settings as good as they were.
    times = potential if _NEAR_ONE[0] < mobility < _NEAR_ONE[1] else rescaled
    return replace(
        potential,
        energy=energy,
        force=force,
        force_derivatives=derivatives and (scaled(derivatives[0]), scaled(derivatives[1])),
        tilt=mobility * potential.tilt,
        default_h=times.default_h,
        default_sweep_start=times.default_sweep_start,
        default_horizon=times.default_horizon,
        units=times.units,
    )


def between_walls(potential: Potential, sigma: float, bounds: Interval) -> Potential:
    """A potential from the gallery, with the settings that suit it between these walls."""
    if not (box := landscape.thermal_box(potential.energy, 1, 4.5 * sigma**2, bounds=bounds)):
        raise SpecError("boundary", f"{potential.name} does not confine the paths; use two walls.")
    walled = surveyed(
        potential.name, potential.energy, potential.force, sigma, box, [False], bounds=bounds
    )
    return replace(walled, label=potential.label, formula=potential.formula)


def check_resolvable(potential: Potential, reach: Sequence[Interval]) -> None:
    span = max(high - low for low, high in reach)
    if span > _MOST_WELL_WIDTHS[potential.axes] * potential.well_width:
        raise SpecError(
            "potential",
            f"its deepest well, {2 * potential.well_width:.1g} wide, is too narrow for the exact "
            f"solver in a range of {span:.2g}. Widen the well, raise σ, or start nearer to it.",
        )


def unconfined(energy: Function, axes: int) -> SpecError:
    far = landscape.mesh([(-landscape.HORIZONS[0], landscape.HORIZONS[0])] * axes)
    near = landscape.mesh([(-NEARBY, NEARBY)] * axes)
    with np.errstate(all="ignore"):
        far_values, near_values = energy(far), energy(near)
        bounded = np.ptp(far_values) <= 1.5 * np.ptp(near_values)
    return SpecError(
        "potential",
        f"it does not confine paths within ±{landscape.HORIZONS[-1]:.0e}, as it rises too little. "
        "Add a term that grows, such as x^4, "
        + ("or declare it periodic." if bounded else "or shift x if its well lies further out."),
    )


def _round_step(h: float) -> float:
    """The largest round step size that is not above about `h`."""
    top = math.floor(math.log10(1.05 * h))
    rounds = (float(f"{digits}e{power}") for power in (top - 1, top) for digits in _ROUND_STEPS)
    return max(step for step in rounds if step <= 1.05 * h)
