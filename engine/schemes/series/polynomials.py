"""Polynomials in the two normal draws, x, σ, and the force's derivatives at x.

A monomial is one integer, with a byte for each exponent, so that multiplying is adding. σ comes
last, where its exponent may be negative. In an operator, U counts the derivatives taken of u.
"""

import math

Polynomial = dict[int, float]

# The force's n-th derivative is at FORCE + n.
XI, ETA, X, U, FORCE = range(5)
SIGMA = 32
# Where the noise varies, σ stands for g(x) = √(2D), whose n-th derivative is at NOISE + n.
NOISE = 18

# Coefficients are floats, as a step may hold √2. A sum this far below its parts is rounding.
_CANCELLED = 1e-11
_BELOW_SIGMA = (1 << 8 * SIGMA) - 1
# While these bits are clear, adding two monomials carries nothing from one byte to the next.
OVERFULL = int.from_bytes(b"\x80" * SIGMA)


class NoSeries(Exception):
    """Its text says why a step has no expansion."""


def monomial(symbol: int, power: int = 1) -> int:
    return power << 8 * symbol


def exponents(key: int) -> bytes:
    """A monomial's exponents but for σ's, up to the last derivative of the force that it has."""
    return (key & _BELOW_SIGMA).to_bytes(SIGMA, "little").rstrip(b"\0").ljust(FORCE, b"\0")


def power_of_sigma(key: int) -> int:
    return key >> 8 * SIGMA


def add_to(target: Polynomial, key: int, value: float) -> None:
    total = target.get(key, 0.0) + value
    if abs(total) > _CANCELLED * abs(value):
        target[key] = total
    elif math.isfinite(total):
        target.pop(key, None)
    else:
        raise NoSeries("its series overflows")


def moment(power: int, uniform: bool) -> float:
    """An even moment of a draw of variance one."""
    return 3 ** (power // 2) / (power + 1) if uniform else math.prod(range(1, power, 2))


def averaged(polynomial: Polynomial, uniform: bool = False) -> Polynomial:
    """The polynomial's mean over the two draws."""
    mean: Polynomial = {}
    for key, value in polynomial.items():
        first, second = exponents(key)[:X]
        if not (first % 2 or second % 2):
            moments = moment(first, uniform) * moment(second, uniform)
            add_to(mean, key - monomial(XI, first) - monomial(ETA, second), value * moments)
    return mean


def derivative(
    polynomial: Polynomial, gain: int = monomial(U), rate: float = 1, varying: bool = False
) -> Polynomial:
    """The derivative in x of the polynomial times a function f, divided by f.

    f′ is `rate` times the monomial `gain` times f. By default f is u, which gains a derivative.
    If the noise is `varying`, σ is a function of x too.
    """
    result: Polynomial = {}
    for key, value in polynomial.items():
        add_to(result, key + gain, rate * value)
        if varying and (power := power_of_sigma(key)):
            add_to(result, key - monomial(SIGMA) + monomial(NOISE + 1), power * value)
        for symbol, power in enumerate(exponents(key)):
            if power and (symbol == X or symbol >= FORCE):
                successor = monomial(symbol + 1) if symbol >= FORCE else 0
                add_to(result, key - monomial(symbol) + successor, power * value)
    return result


def adjoint_on_gibbs(operator: Polynomial, beta: float | None = None) -> Polynomial:
    """Σ (−∂)ᵏ(cₖ ρ)/ρ for the operator Σ cₖ ∂ᵏ, where ρ′ = βaρ.

    β is 2/σ², unless it is given because σ varies.
    """
    adjoint: Polynomial = {}
    gain = monomial(FORCE) + monomial(SIGMA, 0 if beta else -2)
    for order in range(max((exponents(key)[U] for key in operator), default=0), -1, -1):
        adjoint = derivative(adjoint, gain, beta or 2, bool(beta))
        for key, value in operator.items():
            if exponents(key)[U] == order:
                add_to(adjoint, key - monomial(U, order), (-1) ** order * value)
    return adjoint
