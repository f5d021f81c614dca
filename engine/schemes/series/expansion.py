"""Power series in ε = √h that behave as numbers, so that any step can be run on them."""

import itertools
import math
import numbers
from collections.abc import Callable, Mapping

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ...model.arrays import Function, Number, whole_power
from .polynomials import (
    FORCE,
    NOISE,
    OVERFULL,
    SIGMA,
    NoSeries,
    Polynomial,
    X,
    add_to,
    monomial,
    power_of_sigma,
)

# Products of two terms, in one expansion: about a third of a second.
_MOST_WORK = 600_000
_NO_POWERS = "it has no series in powers of √h and σ"


class Expansion:
    """Makes series that stop before ε to the power `limit`."""

    def __init__(self, limit: int) -> None:
        self.limit, self.work = limit, 0
        self.x = self.term(1, key=monomial(X))

    def term(self, value: float, power: int = 0, key: int = 0) -> "Series":
        if not math.isfinite(value):
            raise NoSeries("a number in it is undefined")
        return Series(self, {power: {key: value}} if value else {})

    def lift(self, value: object) -> "Series":
        if isinstance(value, Series):
            return value
        if not isinstance(value, numbers.Real):
            raise NoSeries("it works on arrays of its own")
        return self.term(float(value))

    def force(self, point: Number) -> "Series":
        """The force's Taylor series about x. It stops two powers early, as h will multiply it."""
        offset = self.lift(point) - self.x
        if offset.lowest < 1:
            raise NoSeries("it takes the force at a point that does not tend to x as h shrinks")
        return offset.composed(
            lambda n: self.term(1 / math.factorial(n), key=monomial(FORCE + n)), self.limit - 2
        )

    def noise(self, point: Number, order: int = 0) -> "Series":
        """g = √(2D), or its derivative of this order."""
        if (offset := self.lift(point) - self.x).lowest < 1:
            raise NoSeries("it takes D at a point that does not tend to x as h shrinks")

        def coefficient(n: int) -> "Series":
            symbol = NOISE + n + order if n + order else SIGMA
            return self.term(1 / math.factorial(n), key=monomial(symbol))

        return offset.composed(coefficient, self.limit - 1)

    def solve(self, image: Function, start: Number) -> "Series":
        """The solution of y = image(y), by iteration. Each sweep fixes more of its powers."""
        guess = Series(self, start.terms, 1)
        while (better := self.lift(image(guess))).known > guess.known:
            guess = Series(self, better.terms, min(better.known, self.limit))
            if guess.known == self.limit:
                break
        if guess.known == 1:
            raise NoSeries("x_next on its right is not multiplied by anything that shrinks with h")
        return guess


class Series(NDArrayOperatorsMixin):
    """A polynomial for each power of ε. Powers from `known` on are missing."""

    def __init__(
        self, expansion: Expansion, terms: Mapping[int, Polynomial], known: float = math.inf
    ) -> None:
        self.expansion, self.known = expansion, known
        self.terms = {power: part for power, part in terms.items() if part and power < known}
        self.lowest: float = min(self.terms, default=known)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **_: object) -> Number:
        if (rule := _RULES.get(ufunc.__name__)) is None:
            raise NoSeries("it is not smooth")
        return rule(*map(self.expansion.lift, inputs))

    def __array_function__(self, *_: object) -> Number:
        raise NoSeries("it is not smooth")

    def mapped(self, change: Callable[[Polynomial], Polynomial]) -> "Series":
        return Series(self.expansion, {n: change(p) for n, p in self.terms.items()}, self.known)

    def plus(self, other: "Series", sign: int = 1) -> "Series":
        terms = {power: dict(part) for power, part in self.terms.items()}
        for power, part in other.terms.items():
            target = terms.setdefault(power, {})
            for key, value in part.items():
                add_to(target, key, sign * value)
        return Series(self.expansion, terms, min(self.known, other.known))

    def times(self, other: "Series", limit: int | None = None) -> "Series":
        expansion, terms = self.expansion, dict[int, Polynomial]()
        known = min(self.known + other.lowest, other.known + self.lowest)
        limit = expansion.limit if limit is None else limit
        for (m, left), (n, right) in itertools.product(self.terms.items(), other.terms.items()):
            if m + n >= min(known, limit):
                known = min(known, limit)
                continue
            expansion.work += len(left) * len(right)
            if expansion.work > _MOST_WORK:
                raise NoSeries("its series has too many terms")
            target = terms.setdefault(m + n, {})
            for key, value in left.items():
                for other_key, factor in right.items():
                    add_to(target, key + other_key, value * factor)
        if any(key & OVERFULL for part in terms.values() for key in part):
            raise NoSeries("its series has too high a power")
        return Series(expansion, terms, known)

    def composed(self, coefficient: Callable[[int], Number], limit: int) -> "Series":
        """Σ coefficient(n) selfⁿ, for a series that vanishes with ε."""
        lift = self.expansion.lift
        total, power = lift(coefficient(0)), lift(1)
        for n in itertools.count(1):
            power = power.times(self, limit)
            total = total.plus(power.times(lift(coefficient(n)), limit))
            if not power.terms:
                break
        return total

    def through(self, coefficient: Callable[[float, int], float]) -> "Series":
        """A function of it, from that function's Taylor coefficients about a number."""
        centre = self.terms.get(0, {}).get(0, 0.0)
        if (offset := self - centre).lowest < 1:
            raise NoSeries(_NO_POWERS)
        return offset.composed(lambda n: coefficient(centre, n), self.expansion.limit)

    def raised(self, exponent: "Series") -> "Series":
        power = exponent.terms.get(0, {}).get(0, 0.0)
        if (exponent - power).lowest < math.inf:
            return np.exp(exponent * np.log(self))
        if power >= 0 and power.is_integer():
            return whole_power(self, power)
        if not self.terms or len(leading := self.terms[first := min(self.terms)]) > 1:
            raise NoSeries(_NO_POWERS)
        ((key, size),) = leading.items()
        sigmas, term = power_of_sigma(key), self.expansion.term
        if key != monomial(SIGMA, sigmas) or (first * power) % 1 or (sigmas * power) % 1:
            raise NoSeries(_NO_POWERS)
        rest = self.times(term(1 / size, -first, -key)).through(
            lambda _, n: math.prod((power - k) / (k + 1) for k in range(n))
        )
        scale = math.pow(size, power), int(first * power), monomial(SIGMA, int(sigmas * power))
        return term(*scale).times(rest)


def _cycling(slopes: Callable[[float], tuple[float, ...]]) -> Callable[[Series], Series]:
    """A function whose derivatives come round again."""

    def coefficient(centre: float, n: int) -> float:
        cycle = slopes(centre)
        return cycle[n % len(cycle)] / math.factorial(n)

    return lambda series: series.through(coefficient)


def _log(centre: float, n: int) -> float:
    return -((-1 / centre) ** n) / n if n else math.log(centre)


def _arctan(centre: float, n: int) -> float:
    return -((-1j / (1 + 1j * centre)) ** n).imag / n if n else math.atan(centre)


def _erf(centre: float, n: int) -> float:
    if not n:
        return math.erf(centre)
    hermite = np.polynomial.hermite.hermval(-centre, [0] * (n - 1) + [1])
    return float(2 / math.sqrt(math.pi) * math.exp(-(centre**2)) * hermite / math.factorial(n))


_RULES: dict[str, Callable[..., Number]] = {
    "add": Series.plus,
    "subtract": lambda s, t: s.plus(t, -1),
    "multiply": Series.times,
    "divide": lambda s, t: s * t**-1,
    "power": Series.raised,
    "negative": lambda s: s * -1,
    "positive": lambda s: s,
    "square": lambda s: s * s,
    "sqrt": lambda s: s**0.5,
    "exp": _cycling(lambda c: (math.exp(c),)),
    "sin": _cycling(lambda c: (math.sin(c), math.cos(c), -math.sin(c), -math.cos(c))),
    "cos": _cycling(lambda c: (math.cos(c), -math.sin(c), -math.cos(c), math.sin(c))),
    "sinh": _cycling(lambda c: (math.sinh(c), math.cosh(c))),
    "cosh": _cycling(lambda c: (math.cosh(c), math.sinh(c))),
    "tan": lambda s: np.sin(s) / np.cos(s),
    "tanh": lambda s: np.sinh(s) / np.cosh(s),
    "log": lambda s: s.through(_log),
    "arctan": lambda s: s.through(_arctan),
    "erf": lambda s: s.through(_erf),
}
