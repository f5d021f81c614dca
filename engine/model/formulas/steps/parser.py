"""The formula parser, with the names that a step has."""

import re
from collections.abc import Sequence

import sympy
from sympy.core.alphabets import greeks

from ..functions import Expression
from ..outline import Outline
from ..parser import CLOSERS, FUNCTIONS, LONGEST_NAME, Parser
from ..tokens import FormulaError, Statement, Token
from .lines import RESULT

GIVEN = ("sigma", "beta", "h", "x", RESULT, "w", "xi", "z", "eta", "w_next", "xi_next")
FORCE: Expression = sympy.Function("a")
# The diffusion coefficient, and its derivative.
DIFFUSION: tuple[Expression, Expression] = sympy.Function("D"), sympy.Function("D′")
NO_POSITION = "the force needs a position, as in a(x) or a(x + w)."

# Each of these would otherwise pass for a parameter.
_MISTAKEN = {
    r"dt|deltat|delta_t": "Write h for the step size.",
    r"d[WwB](_[nt])?|W": "Write w for the noise increment σ√h ξ, or xi for the standard normal.",
    r"X|[xX]_?[nkt]|x_?old": "Write x for the position.",
    r"[xX]_?(?:new|next)": "Write x_next for the next position.",
    r"[yY]\w*": "It is no stage; define it on an earlier line, as in y = x + w.",
    r"(?:z|eta)_next": "Only w and xi can be taken from the next step.",
    r"(?:w|xi|z|eta|x|h)_(?:prev|old|last|new)|(?:w|xi)_?[n0-9]|wnext": (
        "A step has the noise increments w and z, and the next step's w_next."
    ),
    r"k_?B?T|T": "Write 1/beta for the temperature.",
}
_PRODUCT = re.compile(rf"(?:a|theta|{'|'.join(GIVEN)}){{2,}}")


class StepParser(Parser):
    def __init__(self, text: str, lines: Sequence[Statement]) -> None:
        super().__init__(text, Outline([], [], {}))
        self._lines = lines
        self.stages: dict[str, Expression] = {}
        # Where each name is first used.
        self.places: dict[str, int] = {}

    def read(self) -> None:
        for line in self._lines:
            if fault := self._fault_in(line.name):
                raise FormulaError(f"“{line.name}” {fault}", self._text, line.place)
            self._tokens, self._at = line.body, 0
            self.stages[line.name] = self._statement()
        for line in self._lines[:-1]:
            if line.name not in self.places:
                reason = f"“{line.name}” is defined but never used. Use it, or remove its stage."
                raise FormulaError(reason, self._text, line.place)

    def _fault_in(self, name: str) -> str:
        if name in self.stages:
            return "is defined twice. Give each stage a name of its own."
        if name != RESULT and (name in (*GIVEN, "a", "V", "e", "pi") or name.lower() in FUNCTIONS):
            return "already has a meaning. Choose another name for this stage."
        if len(name) > LONGEST_NAME:
            return f"has over {LONGEST_NAME} characters. Shorten it."
        return ""

    def _name(self, token: Token) -> Expression:
        name, primes = token.text, 0
        while self._take("prime"):
            primes += 1
        self.places.setdefault(name, token.place)
        # With no bracket after it, D is a parameter or a stage like any other.
        if name == "D" and (primes == 1 or (not primes and self._called())):
            return DIFFUSION[primes](self._position(token, "D needs a position, as in D(x)."))
        if primes or name in ("a", "V"):
            return self._force(token, primes)
        if name in GIVEN or name in self.stages:
            return sympy.Symbol(name)
        if any(name == line.name for line in self._lines):
            raise self._error(
                f"“{name}” is used before it is defined. Put its stage first; only x_next may be "
                "on both sides.",
                token,
            )
        for pattern, remedy in _MISTAKEN.items():
            if re.fullmatch(pattern, name):
                raise self._error(f"“{name}” has no meaning in a step. {remedy}", token)
        if name not in greeks and _PRODUCT.fullmatch(name):
            raise self._error(f"“{name}” could be one name or several. Add *, or rename it.", token)
        if self._called() and name.rstrip("0123456789_") not in (*greeks, "pi"):
            raise self._error(
                f"“{name}” is no known function. Write the force as a(…), or put * before the "
                "bracket.",
                token,
            )
        return super()._name(token)

    def _force(self, token: Token, primes: int) -> Expression:
        if (token.text, primes) not in (("a", 0), ("V", 1)):
            hint = "Write x_next for the next position."
            if token.text != "x":
                hint = "A step can take only the force, a(…) or -V'(…); use differences of it."
            written = token.text.ljust(len(token.text) + primes, "′")
            raise self._error(f"“{written}” cannot be used. {hint}", token)
        point = self._position(token, NO_POSITION)
        self.places.setdefault("a", token.place)
        return -FORCE(point) if primes else FORCE(point)

    def _position(self, token: Token, refusal: str) -> Expression:
        opener = self._take(*CLOSERS)
        if not (opener and (point := self._bracketed(opener, several=False)[0]).free_symbols):
            raise self._error(refusal, token)
        return point
