"""Elementary functions as branch-free polynomials, because a libm call stops vectorisation.

Each runs on numpy arrays as well as on traced numbers, which is how the tests check them.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from ..model.arrays import Function, Number, whole_power


def _fit(function: Function, largest: float, terms: int, least: float = 0) -> tuple[float, ...]:
    """Power-series coefficients of the Chebyshev interpolant, which is near minimax."""
    series = Chebyshev.interpolate(function, terms - 1, domain=[least, largest])
    return tuple(map(float, series.convert(kind=Polynomial).coef))


@cache
def _sine_series(terms: int) -> tuple[float, ...]:
    """sin(πt)/t as a polynomial in t², for |t| ≤ 1/2."""
    return _fit(lambda square: np.pi * np.sinc(np.sqrt(square)), 0.25, terms)


@cache
def _cosine_series(terms: int) -> tuple[float, ...]:
    """cos(πt) as a polynomial in t², for |t| ≤ 1/2."""
    return _fit(lambda square: np.cos(np.pi * np.sqrt(square)), 0.25, terms)


@cache
def _log_series(terms: int) -> tuple[float, ...]:
    """ln(1 + z)/z as a polynomial in z, for the z that `scaled_log` can meet."""
    return _fit(lambda z: np.log1p(z) / z, 2**0.5 - 1, terms, least=0.5**0.5 - 1)


@cache
def _arctan_series(terms: int) -> tuple[float, ...]:
    """arctan(z)/z as a polynomial in z², for |z| ≤ tan(π/8)."""
    return _fit(lambda square: np.arctan(square**0.5) / square**0.5, 0.1716, terms)


@cache
def _tail_series(terms: int) -> tuple[float, ...]:
    """exp(x²) erfc(x) as a polynomial in z = (x − 2)/(x + 2), for x from 0 to 6."""
    return _fit(lambda z: special.erfcx(2 * (1 + z) / (1 - z)), 0.5, terms, least=-1)


def _by_precision(x: Number, single: int, double: int) -> int:
    return single if x.dtype == np.float32 else double


def _horner(coefficients: Sequence[float], x: Number) -> Number:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def sin_pi(t: Number) -> Number:
    """sin(πt) for |t| ≤ 1/2, to the precision of t's type."""
    return t * _horner(_sine_series(_by_precision(t, 5, 8)), t * t)


def cos_pi(t: Number) -> Number:
    """cos(πt) for |t| ≤ 1/2."""
    return _horner(_cosine_series(_by_precision(t, 5, 9)), t * t)


def _cos_turns(turns: Number) -> Number:
    return sin_pi(0.5 - 2 * abs(turns - np.rint(turns)))


def cos(x: Number) -> Number:
    return _cos_turns(x * (0.5 / math.pi))


def sin(x: Number) -> Number:
    return _cos_turns(x * (0.5 / math.pi) - 0.25)


def scaled_log(x: Number, factor: float = 1) -> Number:
    """factor·ln x for x from 1/√2 to √2. The factor costs nothing, and there is no division."""
    z = x - 1
    return z * _horner([factor * term for term in _log_series(_by_precision(x, 9, 19))], z)


def log(x: Number) -> Number:
    mantissa, exponent = np.frexp(x)
    small = mantissa < math.sqrt(0.5)
    near_one = scaled_log(np.where(small, 2 * mantissa, mantissa))
    value = near_one + math.log(2) * np.where(small, exponent - 1, exponent)
    return np.where(x > 0, value, np.where(x == 0, -np.inf, np.nan))


def exp(x: Number) -> Number:
    """exp(x). It stays finite on overflow, and gives zero in place of slow subnormal numbers."""
    limit = _by_precision(x, 80, 700)
    held = np.clip(x, -limit, limit)
    whole = np.rint(held / math.log(2))
    # ln 2 in two parts, the first so short that its product is exact.
    rest = (held - whole * 0.693359375) + whole * 2.1219444005469057e-4
    series = [1 / math.factorial(k) for k in range(_by_precision(x, 8, 13))]
    return np.where(x < -limit, 0, _horner(series, rest) * np.exp2(whole))


def arctan(x: Number) -> Number:
    # Two halvings of the angle bring it within π/8.
    z = np.clip(x, -1e15, 1e15)
    for _ in range(2):
        z = z / (1 + np.sqrt(1 + z * z))
    return 4 * z * _horner(_arctan_series(_by_precision(x, 5, 10)), z * z)


def erf(x: Number) -> Number:
    size = np.minimum(abs(x), 6)
    series = _horner(_tail_series(_by_precision(x, 10, 22)), (size - 2) / (size + 2))
    return np.sign(x) * (1 - exp(-size * size) * series)


def power(base: Number, exponent: Number) -> Number:
    if isinstance(base, int | float):
        return exp(exponent * math.log(base))
    if isinstance(exponent, int | float) and float(2 * exponent).is_integer():
        return (
            whole_power(np.sqrt(base), 2 * exponent)
            if exponent % 1
            else whole_power(base, exponent)
        )
    # A parameter may be a whole number, and then the base may be negative.
    size, exponent = exp(exponent * log(abs(base))), exponent + 0 * base
    odd = np.where(np.floor(exponent / 2) == exponent / 2, size, -size)
    signed = np.where(base < 0, np.where(np.floor(exponent) == exponent, odd, np.nan), size)
    return np.where(exponent == 0, 1, signed)


FUNCTIONS: dict[np.ufunc, Callable[..., Number]] = {
    np.sin: sin,
    np.cos: cos,
    np.tan: lambda x: sin(x) / cos(x),
    np.arctan: arctan,
    np.exp: exp,
    np.log: log,
    np.sinh: lambda x: (exp(x) - exp(-x)) / 2,
    np.cosh: lambda x: (exp(x) + exp(-x)) / 2,
    np.tanh: lambda x: 1 - 2 / (exp(2 * x) + 1),
    np.power: power,
    special.erf: erf,
}
