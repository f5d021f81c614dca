"""A differential operator whose coefficients are polynomials in the force's derivatives."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ...model.arrays import Floats
from .polynomials import FORCE, Polynomial, U, X, exponents, power_of_sigma

_LARGEST_DENOMINATOR = 144


class Term(NamedTuple):
    """`value` times a product of powers, times the derivative of u of the order `derivatives`.

    `sigma` and `x` are the exponents of σ and of x, and `forces` those of a, a′, a″ and so on.
    """

    derivatives: int
    sigma: int
    x: int
    forces: tuple[int, ...]
    value: float

    @property
    def factors(self) -> list[tuple[str, int]]:
        """Each symbol with its exponent."""
        forces = [("a" + "'" * n, power) for n, power in enumerate(self.forces)]
        u = "u" + "'" * self.derivatives, min(self.derivatives, 1)
        return [each for each in (("sigma", self.sigma), ("x", self.x), *forces, u) if each[1]]


@dataclass(frozen=True)
class Operator:
    terms: tuple[Term, ...]

    @classmethod
    def of(cls, polynomial: Polynomial) -> "Operator":
        terms = []
        for key, value in polynomial.items():
            powers = exponents(key)
            terms.append(
                Term(powers[U], power_of_sigma(key), powers[X], tuple(powers[FORCE:]), value)
            )
        return cls(tuple(sorted(terms)))

    @property
    def ordinary(self) -> bool:
        """Whether it can be called: its factors hold no more than σ, a, a′ and a″."""
        return all(len(term.forces) <= 3 and not term.x for term in self.terms)

    def __call__(self, a: Floats, da: Floats, dda: Floats, sigma: float) -> tuple[Floats, ...]:
        """The factors of u′, of u″, and of any higher derivatives that it takes."""
        factors = [0 * a] * max([2, *(term.derivatives for term in self.terms)])
        for term in self.terms:
            forces = math.prod(f**n for f, n in zip((a, da, dda), term.forces, strict=False))
            place = term.derivatives - 1
            factors[place] = factors[place] + term.value * sigma**term.sigma * forces
        return tuple(factors)

    def factor_of(self, derivatives: int, scale: float = 1) -> "Operator":
        chosen = (term for term in self.terms if term.derivatives == derivatives)
        return Operator(tuple(t._replace(derivatives=0, value=scale * t.value) for t in chosen))

    def __str__(self) -> str:
        text = ""
        for term in self.terms:
            above, root, below = fraction_of(abs(term.value))
            parts = [] if above == "1" else [above]
            if root > 1:
                parts.append(f"sqrt({root})")
            parts += [name if power == 1 else f"{name}^{power}" for name, power in term.factors]
            if text:
                text += " - " if term.value < 0 else " + "
            elif term.value < 0:
                text = "-"
            text += "*".join(parts) or "1"
            if below > 1:
                text += f"/{below}"
        return text or "0"


def fraction_of(value: float) -> tuple[str, int, int]:
    """p, r and q such that `value` is p√r/q. If no small ones fit, p is `value` as a decimal."""
    for root in (1, 2, 3):
        near = Fraction(value / math.sqrt(root)).limit_denominator(_LARGEST_DENOMINATOR)
        if abs(near.numerator) < 1000 and math.isclose(near * root**0.5, value, rel_tol=1e-10):
            return str(near.numerator), root, near.denominator
    # A number that is nearly whole must not pass for whole.
    return f"{value:.{12 if float(f'{value:.6g}').is_integer() else 6}g}", 1, 1


def written(value: float) -> str:
    """A simple fraction or surd if it is one, such as 1/2 or −√3/4, or as a decimal."""
    above, root, below = fraction_of(abs(value))
    text = above
    if root > 1:
        text = f"√{root}" if above == "1" else f"{above}√{root}"
    if below > 1:
        text += f"/{below}"
    return f"−{text}" if value < 0 else text
