"""Checks a scheme's orders in two dimensions, where terms that merge on a line stay apart.

The step is run on the same power series in √h as in one dimension, but each coefficient is a table:
of values on a grid over a torus, and at the Gauss-Hermite nodes of the draws. V and the test
function u are sums of waves with random phases, so a term that is not always zero is not zero here.
With G the blur by the scheme's share of the next increment, the defects are

    E (Gu)(Y′) − G exp(hL) u  at each point,  and  ∫ (G⁻¹ρ) (E u(Y′) − u)  for the long run.

For Runge-Kutta steps, the order conditions in two dimensions are taken to be those in any number.
Each operation of the step acts on each coordinate alone, as it does in the samplers.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

import numpy as np

from ...model.arrays import Floats, Number
from .defects import Expandable
from .expansion import Expansion, Series
from .orders import derive
from .polynomials import NoSeries

_SIGMA = 1.1
# The grid resolves the fourth power of L on these waves, and the Gibbs density to rounding.
_GRID, _AMPLITUDE = 16, 0.2
_WAVES = ((1, 0), (0, 1), (1, 1), (1, -1))
# A defect under this is taken for rounding.
_ROUNDING = 1e-9
# Further powers to carry, for a step that divides by h.
_SLACKS = (0, 2, 4, 8)

Orders = tuple[float, float]


class _Noisy(Expandable, Protocol):
    @property
    def noises(self) -> int: ...


class _Table:
    """A coefficient: by coordinate, then the grid's two axes, then an axis for each draw."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    def __add__(self, other: "_Table | float") -> "_Table":
        return _Table(self.values + _values(other))

    def __mul__(self, other: "_Table | float") -> "_Table":
        return _Table(self.values * _values(other))

    def __abs__(self) -> float:
        return float(max(self.values.max(), -self.values.min()))

    __radd__, __rmul__, __float__ = __add__, __mul__, __abs__


def _values(coefficient: "_Table | float") -> Number:
    return coefficient.values if isinstance(coefficient, _Table) else coefficient


@lru_cache(256)
def orders_in_the_plane(scheme: _Noisy) -> Orders | None:
    """Its finite-time and long-time orders. None if this expansion cannot find them."""
    derived = derive(scheme)
    if not (derived.finite_time_order and derived.long_time_order):
        return None
    line = derived.finite_time_order, derived.long_time_order
    try:
        plane = _orders(scheme, line, _WAVES)
        # A step that holds x itself does not fit a torus, and then fails along one axis too.
        return plane if plane == line or _orders(scheme, line, _WAVES[:1]) == line else None
    except (NoSeries, ArithmeticError, TypeError, ValueError):
        return None


def _orders(scheme: _Noisy, most: Orders, waves: tuple[tuple[int, int], ...]) -> Orders:
    needed, theta = int(2 * max(most)) + 2, scheme.lookahead
    for slack in _SLACKS:
        torus = _Torus(Expansion(needed + slack), waves, scheme.noises, needed // 2)
        if (move := torus.move(scheme, 0)).known >= needed:
            break
    else:
        raise NoSeries("it divides by too high a power of h")
    u, exact = torus.test_function, torus.evolved(torus.generator, torus.test_function)
    blurred = torus.blurred(u, theta**2)

    def order(defect: Series, first: int) -> float:
        powers = [n for n, part in defect.terms.items() if abs(part[0]) > _ROUNDING]
        value = (min([*powers, needed]) - first) / 2
        return int(value) if value.is_integer() else value

    finite = order(torus.mean_after(move, blurred) - torus.blurred(exact, theta**2), 2)
    if theta:
        finite = min(finite, order(torus.mean_after(torus.move(scheme, theta), blurred) - exact, 0))
    change = torus.blurred(torus.gibbs, -(theta**2)) * (torus.mean_after(move, u) - u)
    long = order(_mapped(change, np.mean), 2)
    return min(most[0], finite), min(most[1], long)


def _mapped(series: Series, change: Callable[[Number], Number]) -> Series:
    return series.mapped(lambda part: {0: _table(change(_values(part[0])))})


def _table(values: Number) -> Number:
    """A `_Table`, with the type of a number, since a series treats it as one."""
    return _Table(np.asarray(values))


class _Torus:
    """A random potential and test function, with the operators on functions of the grid."""

    def __init__(
        self, expansion: Expansion, waves: tuple[tuple[int, int], ...], noises: int, nodes: int
    ) -> None:
        self._expansion, draws = expansion, 2 * noises
        ones, turns = (1,) * draws, np.fft.fftfreq(_GRID, 1 / _GRID)
        self._k = np.array(np.meshgrid(turns, turns, indexing="ij")).reshape(2, _GRID, _GRID, *ones)
        self._x = 2 * np.pi / _GRID * self._k
        self._waves = np.reshape(waves, (-1, 2, 1, 1, *ones))
        self._phases = np.random.RandomState(1).uniform(0, 2 * np.pi, (2, len(waves)))
        points, weights = np.polynomial.hermite_e.hermegauss(nodes)
        axes = [each[None, None, None] for each in np.ix_(*[points] * draws)]
        self._weights = math.prod(np.ix_(*[weights / weights.sum()] * draws))
        self._increments = [
            self._series(_SIGMA * np.concatenate(np.broadcast_arrays(*axes[n : n + 2])), 1)
            for n in range(0, draws, 2)
        ]
        angles = np.array([self._along(wave, self._x) for wave in self._waves])
        potential, test = (np.cos(angles.T + row).sum(axis=-1).T for row in self._phases)
        self._drift = -self._gradient(_AMPLITUDE * potential)
        self.test_function = self._series(test)
        self.gibbs = self._series(np.exp(-2 / _SIGMA**2 * _AMPLITUDE * potential))

    def move(self, scheme: Expandable, behind: float) -> Series:
        """The next state less x, from one that lies `behind` x by that share of the increment."""
        expansion, x = self._expansion, self._series(self._x)

        def force(point: Series) -> Series:
            pulls = (
                self._cosine(wave, phase - np.pi / 2, point - x, expansion.limit - 2)
                * self._series(_AMPLITUDE * wave)
                for wave, phase in zip(self._waves, self._phases[0], strict=True)
            )
            return sum(pulls, expansion.term(0))

        constants = scheme.constants(expansion.term(1, 2), expansion.term(_SIGMA))
        state = x - behind * self._increments[0]
        return scheme.move(state, force, constants, self._increments, expansion.solve) - x

    def mean_after(self, move: Series, function: Series) -> Series:
        """E function(x + move), for the test function or its blur."""
        total, draws = self._expansion.term(0), tuple(range(3, self._x.ndim))
        for wave, phase in zip(self._waves, self._phases[1], strict=True):
            here = np.cos(self._along(wave, self._x) + phase)
            share = _mapped(function * self._series(2 * here), np.mean)
            moved = self._cosine(wave, phase, move, self._expansion.limit)
            total += share * _mapped(moved, lambda v: (v * self._weights).sum(draws, keepdims=True))
        return total

    def generator(self, values: Floats) -> Floats:
        return self._along(self._drift, self._gradient(values)) + self._diffused(values)

    def blurred(self, function: Series, share: float) -> Series:
        return self.evolved(lambda values: share * self._diffused(values), function)

    def evolved(self, operator: Callable[[Floats], Floats], function: Series) -> Series:
        """exp(h · operator) function."""
        total = term = function
        for n in range(1, (self._expansion.limit + 1) // 2):
            term = _mapped(term, operator) * self._expansion.term(1 / n, 2)
            total = total + term
        return total

    def _series(self, values: Floats, power: int = 0) -> Series:
        return Series(self._expansion, {power: {0: _table(values)}})

    def _cosine(self, wave: Floats, phase: float, offset: Series, limit: int) -> Series:
        """cos(wave · (x + offset) + phase)."""
        if offset.lowest < 1:
            raise NoSeries("it takes the force at a point that does not tend to x")
        angle = self._along(wave, self._x) + phase
        return _mapped(offset, lambda values: self._along(wave, values)).composed(
            lambda n: self._series(np.cos(angle + n * np.pi / 2) / math.factorial(n)), limit
        )

    @staticmethod
    def _along(vector: Floats, other: Floats) -> Floats:
        return (vector * other).sum(axis=0, keepdims=True)

    def _gradient(self, values: Floats) -> Floats:
        return self._filtered(values, 1j * self._k)

    def _diffused(self, values: Floats) -> Floats:
        return self._filtered(values, -(_SIGMA**2) / 2 * self._along(self._k, self._k))

    @staticmethod
    def _filtered(values: Floats, factors: Number) -> Floats:
        return np.fft.ifft2(factors * np.fft.fft2(values, axes=(1, 2)), axes=(1, 2)).real
