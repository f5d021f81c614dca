"""Lamperti's transform, which makes the noise of a one-dimensional diffusion constant.

With m(x) = √(βD(x)), the coordinate u with du = dx/m follows dU = −W′(U) dt + σ dw, where

    W(u) = V(x) − ln m(x)/β.

Any scheme for constant noise can run there, and so can the solvers of the SDE's own law (Lamperti,
1964; Phillips, Leimkuhler and Matthews, 2024).
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.interpolate import make_interp_spline

from ..schemes import Scheme
from ..schemes.diffusion import Diffusion
from .arrays import FLOAT32_ERROR, Floats, Function, Number, in_single_precision
from .dynamics import Coordinate, Dynamics
from .landscape import Interval, mesh
from .problem import Axis, Problem
from .starts import NamedStart, Start
from .tables.spline import Pieces, through

# A quintic spline on so many knots holds the map to 1e-12 for a smooth D, and 1e-8 at a kink.
_KNOTS = 2048
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# The map goes this share of the computational domain past each end, for steps that overshoot.
_OVERSHOOT = 0.25


def for_scheme(problem: Problem, scheme: Scheme) -> Problem:
    """The problem in the coordinate that the scheme runs in."""
    return problem if scheme.takes_diffusion else with_constant_noise(problem)


def mean_stretch(problem: Problem, scheme: Scheme) -> float:
    """The length of the domain in x, over its length in the coordinate that the scheme runs in."""
    own = for_scheme(problem, scheme)
    return float(np.ptp(problem.computational_domain) / np.ptp(own.computational_domain))


def with_constant_noise(problem: Problem) -> Problem:
    """The problem itself if D is constant, and otherwise the same one in Lamperti's coordinate."""
    return _transformed(problem) if problem.dynamics.diffusion else problem


@dataclass(frozen=True)
class _Map:
    """An increasing function: a straight line plus a spline, which may be periodic."""

    slope: float
    rest: Pieces
    span: Interval

    def __call__(self, at: Number) -> Number:
        return self.slope * at + self.rest(at) if self.slope else self.rest(at)

    @classmethod
    def of(cls, given: Floats, values: Floats, periodic: bool) -> "_Map":
        even = np.linspace(given[0], given[-1], given.size)
        slope = float(np.ptp(values) / np.ptp(given)) if periodic else 0.0
        rest = make_interp_spline(given, values, 5)(even) - slope * even
        span = float(even[0]), float(even[-1])
        return cls(slope, through(span, rest, periodic), span)


@dataclass(frozen=True)
class _Energy:
    energy: Function
    diffusion: Diffusion
    to_x: Function

    def __call__(self, u: Number) -> Number:
        x = self.to_x(u)
        return self.energy(x) - np.log(self.diffusion.amplitude(x)) / self.diffusion.beta


@dataclass(frozen=True)
class _Force:
    force: Function
    diffusion: Diffusion
    to_x: _Map
    # This force as a spline in u, good to single precision. A kernel then need not find x first.
    spline: Pieces | None = None

    def __call__(self, u: Number) -> Number:
        if self.spline and in_single_precision(u):
            return self.spline(u)
        x = self.to_x(u)
        return self.diffusion.drift(x, self.force, 0.5) / self.diffusion.amplitude(x)

    def with_spline(self) -> "_Force":
        """The force with a spline on the map's knots, unless none can follow it, as at a kink."""
        span, periodic = self.to_x.span, self.to_x.rest.periodic
        u = np.linspace(*span, 2 * _KNOTS + 1)
        with np.errstate(all="ignore"):
            values = self(u)
        if not np.isfinite(values).all():
            return self
        spline = through(span, values[::2], periodic)
        sizes = np.abs(values) + 1 / (self.diffusion.beta * np.ptp(span))
        follows = np.all(np.abs(spline(u) - values) <= FLOAT32_ERROR * sizes)
        return replace(self, spline=spline) if follows else self


@dataclass(frozen=True)
class _Composed:
    first: Function
    then: Function

    def __call__(self, at: Number) -> Number:
        return self.then(self.first(at))


def _maps(diffusion: Diffusion, span: Interval, periodic: bool) -> tuple[_Map, _Map]:
    """The map from x to u, and its inverse."""
    usual = diffusion.amplitude(mesh([span]))
    margin = 0 if periodic else _OVERSHOOT * (span[1] - span[0])
    x = np.linspace(span[0] - margin, span[1] + margin, _KNOTS + 1)
    half = (x[1] - x[0]) / 2
    with np.errstate(all="ignore"):
        amplitudes = diffusion.amplitude(x[:-1, None] + half * (1 + _NODES))
    # Past the ends D need not be positive.
    amplitudes = np.nan_to_num(amplitudes).clip(usual.min() / 2, usual.max() * 2)
    u = x[0] + np.append(0, np.cumsum(half / amplitudes @ _WEIGHTS))
    return _Map.of(x, u, periodic), _Map.of(u, x, periodic)


@lru_cache(16)
def _transformed(problem: Problem) -> Problem:
    dynamics, potential, (axis,) = problem.dynamics, problem.potential, problem.axes
    diffusion, phi = dynamics.diffusion, problem.observable
    assert diffusion
    from_x, to_x = _maps(diffusion, axis.computational_domain, axis.periodic)
    coordinate = Coordinate(from_x, to_x, diffusion.amplitude)

    def mapped(points: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(float(from_x(np.array(x))) if math.isfinite(x) else x for x in points)

    def interval(span: Interval) -> Interval:
        low, high = mapped(span)
        return low, high

    domain, bounds = interval(axis.computational_domain), interval(dynamics.bounds)
    in_u = replace(
        potential,
        energy=_Energy(potential.energy, diffusion, to_x),
        force=_Force(potential.force, diffusion, to_x).with_spline(),
        force_derivatives=None,
        smooth=potential.smooth and diffusion.smooth,
        period=domain[1] - domain[0] if axis.periodic else None,
        well_width=potential.well_width / diffusion.amplitudes[1],
        support=interval(potential.support),
    )
    walls = dynamics.walls and replace(dynamics.walls, low=bounds[0], high=bounds[1])
    # No mass lies past the map's ends, so a bin that reaches there may stop short.
    margin = _OVERSHOOT * np.ptp(axis.computational_domain)
    edges = mapped(tuple(axis.edges.clip(*np.add(axis.computational_domain, [-margin, margin]))))
    start = _start_in(coordinate, axis.start, interval(axis.start_span))
    return Problem(
        Dynamics(in_u, dynamics.sigma, None, walls, dynamics.uniform, coordinate),
        (Axis(start, (edges[0], edges[-1]), axis.bins, domain, axis.periodic, bounds, edges),),
        replace(phi, value=_Composed(to_x, phi.value), seams=mapped(phi.seams)),
    )


def _start_in(coordinate: Coordinate, start: Start, limits: Interval) -> Start:
    if not start.sd:
        return Start(limits[0])

    def density(u: Floats) -> Floats:
        x = coordinate.to_x(u)
        return start.weight(x) * coordinate.stretch(x)

    return NamedStart.of(str(start), limits, density)
