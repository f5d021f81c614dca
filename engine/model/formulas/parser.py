"""Builds an expression from tokens, and refuses any form that could be read in two ways."""

import math
import re
import unicodedata
from collections.abc import Sequence

import sympy
from sympy.core.alphabets import greeks

from . import functions
from .functions import BY_NAME, Expression, Inert
from .outline import Outline, outline
from .program import Program, X, Y
from .tokens import FormulaError, Token

MAX_DEPTH = 12
MAX_EXPONENT = 64
MAX_SIZE = 1e30
MAX_PARAMETERS = 8
# With every definition written out where it is used.
MAX_TOKENS = 600
LONGEST_NAME = 16

_CONSTANTS = {"x": X, "y": Y, "pi": sympy.pi}
CLOSERS = {"(": ")", "[": "]", "{": "}"}
# Names with x or y in them that cannot be a product: x0, x_c, xi.
_PLAIN_NAME = re.compile(r"(?i)[^xy]*|[xy][01]|[xy]_[^xy]+|xi[0-9_]*")
_FUNCTION_AND_NUMBER = re.compile(
    rf"(?i)(?!erf|sign|sgn|step|heaviside)(?:{'|'.join(BY_NAME)})[0-9]+"
)
# These would otherwise pass for parameters, which multiply whatever follows them.
_UNSUPPORTED = re.compile(
    r"(?i)(?:a|ar|arc)?(?:sin|cos|tan|sec|csc|cot)h?|erfc|floor|ceil|round|cbrt|mod|[dt]?frac[0-9]*"
)
_OF_SEVERAL = {"max": functions.maximum, "min": functions.minimum, "pow": functions.power}
# Functions only where a bracket touches them, and parameters elsewhere.
_LONG_NAMES = {"maximum": "max", "fmax": "max", "minimum": "min", "fmin": "min", "power": "pow"}
FUNCTIONS = (*BY_NAME, *_OF_SEVERAL)
_OPERATORS = ("sum", "prod", "int", "partial", "nabla", "pm", "mp")
_COMMA_HINT = "Write decimals with a point. Only max, min and pow take several arguments."


def _folded(function: Inert, items: Sequence[Expression]) -> Expression:
    """The items joined two at a time, half by half, so that a long list does not nest deeply."""
    if not (half := len(items) // 2):
        return items[0]
    return function(_folded(function, items[:half]), _folded(function, items[half:]))


def _joins(name: str, variable: str) -> bool:
    """Whether a name could hide a product with the variable, as kr and r2 do and r0 does not."""
    before = rf"[A-Za-z](?:_?[0-9]+|_[A-Za-z])?|{'|'.join(BY_NAME)}"
    if name in greeks:
        return False
    return bool(re.fullmatch(rf"(?:{before}){variable}|{variable}[2-9]", name))


def parse(text: str) -> Expression:
    return Parser(text, outline(text, FUNCTIONS)).whole()


class Parser:
    def __init__(self, text: str, parts: Outline) -> None:
        self._text, self._outline = text, parts
        self._tokens = self._outline.body
        self._at = self._depth = self._spent = 0
        # The definitions that are being read, and all that have been.
        self._open: list[str] = []
        self._used: set[str] = set()
        # Whether the innermost open bracket is a bar, which the next bar then closes.
        self._in_bars = False

    def whole(self) -> Expression:
        expression = self._statement()
        for name, definition in self._outline.definitions.items():
            if name not in self._used:
                reason = f"“{name}” is defined but never used. Use it, or remove its definition."
                raise FormulaError(reason, self._text, definition.place)
        if len(expression.free_symbols - {X, Y}) > MAX_PARAMETERS:
            raise FormulaError(f"a formula may have at most {MAX_PARAMETERS} parameters.")
        return expression

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self, *kinds: str) -> Token | None:
        if self._next.kind not in kinds:
            return None
        self._spend(1)
        self._at += 1
        return self._tokens[self._at - 1]

    def _spend(self, tokens: int) -> None:
        self._spent += tokens
        if self._spent > MAX_TOKENS:
            raise self._error(
                f"written out, the formula has over {MAX_TOKENS} numbers, names and signs. "
                "Simplify it."
            )

    def _error(self, reason: str, token: Token | None = None) -> FormulaError:
        return FormulaError(reason, self._text, (token or self._next).place)

    def _factor_follows(self) -> bool:
        kind = self._next.kind
        return kind in ("number", "name", "frac", *CLOSERS) or (kind == "|" and not self._in_bars)

    def _statement(self) -> Expression:
        value = self._comparison()
        if self._next.kind == ",":
            raise self._error(f"a comma cannot be read here. {_COMMA_HINT}")
        if self._next.kind != "end":
            raise self._error(f"“{self._next.text}” closes nothing.")
        return value

    def _defined(self, token: Token) -> Expression:
        """A definition's value. It is read again at each use, so that limits count every use."""
        name = token.text
        if name in self._open:
            cycle = " → ".join([*self._open[self._open.index(name) :], name])
            raise self._error(f"“{name}” is defined by itself ({cycle}). Rename one use.", token)
        self._open.append(name)
        outer = self._tokens, self._at, self._in_bars
        self._tokens, self._at, self._in_bars = self._outline.definitions[name].body, 0, False
        value = self._statement()
        self._tokens, self._at, self._in_bars = outer
        self._used.add(self._open.pop())
        return value

    def _comparison(self) -> Expression:
        """1 where it holds, and 0 where it does not."""
        left = self._sum()
        direction, steps, middle = self._next.kind, [], 0
        while sign := self._take("<", ">"):
            if sign.kind != direction:
                raise self._error("these point both ways. Write (a < b)*(b > c).", sign)
            # The b of a < b < c appears twice.
            self._spend(middle)
            before, right = self._spent, self._sum()
            excess = left - right if direction == ">" else right - left
            steps.append(self._checked(functions.step(excess), sign))
            left, middle = right, self._spent - before
        return sympy.Mul(*steps) if steps else left

    def _sum(self) -> Expression:
        first, terms = self._next, [self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() * (-1 if sign.kind == "-" else 1))
        return self._checked(sympy.Add(*terms), first)

    def _product(self) -> Expression:
        first, value, divided = self._next, self._signed(), False
        while True:
            if sign := self._take("*", "/"):
                factor, divided = self._signed(), sign.kind == "/"
                value = self._divide(value, factor, sign) if divided else value * factor
            elif not self._factor_follows():
                return self._checked(value, first)
            elif divided:
                raise self._error(
                    "this could be above or below the line. Write (a/b)*c or a/(b*c)."
                )
            elif self._next.kind == "number":
                raise self._error("a sign is missing before this number. Add * or ^.")
            else:
                token, factor = self._next, self._power()
                if token.kind == "frac" and value.is_Integer and factor.is_Rational:
                    raise self._error(
                        "this could be a mixed number or a product. Add + or *.", token
                    )
                value *= factor

    def _divide(self, above: Expression, below: Expression, token: Token) -> Expression:
        if below.is_Number and not float(below):
            raise self._error("this divides by zero.", token)
        return above / below

    def _signed(self) -> Expression:
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign.kind == "-"
        return -self._power() if negative else self._power()

    def _power(self) -> Expression:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._error(f"the formula is nested more than {MAX_DEPTH} deep. Simplify it.")
        value = self._atom()
        if raised := self._take("raised"):
            value = self._raise(value, self._number(raised), raised)
        elif caret := self._take("^"):
            bare, constant_base = self._next.kind not in CLOSERS, not value.has(X, Y)
            exponent = self._signed()
            if bare and constant_base and self._factor_follows() and self._touches_previous():
                raise self._error("this could be in the exponent or not. Write a^(b*c) or a^b*c.")
            value = self._raise(value, exponent, caret)
        self._depth -= 1
        return value

    def _touches_previous(self) -> bool:
        return not self._text[self._next.place - 1].isspace()

    def _called(self) -> bool:
        return self._next.kind in CLOSERS and self._touches_previous()

    def _raise(self, base: Expression, exponent: Expression, token: Token) -> Expression:
        if not exponent.free_symbols and abs(Program.constant(exponent)) > MAX_EXPONENT:
            raise self._error(f"an exponent may be at most {MAX_EXPONENT} in size.", token)
        if base is sympy.E:
            return self._checked(functions.exp(exponent), token)
        if exponent.is_Number and float(exponent).is_integer():
            if base.is_Number and not float(base) and exponent < 0:
                raise self._error("this divides by zero.", token)
            return self._checked(base ** int(exponent), token)
        return self._checked(functions.power(base, exponent), token)

    def _atom(self) -> Expression:
        if token := self._take("number"):
            return self._number(token)
        if token := self._take("name"):
            name = token.text.lower()
            if name in _OF_SEVERAL or (name in _LONG_NAMES and self._called()):
                return self._function_of_several(_LONG_NAMES.get(name, name), token)
            return self._function(token) if name in BY_NAME else self._name(token)
        if token := self._take("frac"):
            above, below = self._fraction_part(), self._fraction_part()
            return self._checked(self._divide(above, below, token), token)
        if token := self._take("|", *CLOSERS):
            (inside,) = self._bracketed(token, several=False)
            return functions.absolute(inside) if token.kind == "|" else inside
        raise self._error("a number, a name or a bracket is missing here.")

    def _bracketed(self, opener: Token, several: bool) -> list[Expression]:
        outer, self._in_bars = self._in_bars, opener.kind == "|"
        items, decimal = [self._comparison()], None
        while comma := self._take(","):
            if not several:
                raise self._error(f"a comma cannot be read here. {_COMMA_HINT}", comma)
            if re.fullmatch("[0-9],[0-9]", self._text[comma.place - 1 : comma.place + 2]):
                decimal = comma
            items.append(self._comparison())
        if decimal and len(items) > 2:
            raise self._error(
                "this could be a decimal comma or part two arguments. Write a point, or a space "
                "after the comma.",
                decimal,
            )
        self._in_bars = outer
        if not self._take(CLOSERS.get(opener.kind, "|")):
            raise self._error(f"this “{opener.text}” is never closed.", opener)
        return items

    def _fraction_part(self) -> Expression:
        if self._next.kind == "{":
            return self._atom()
        if token := self._take("number", "name"):
            if token.kind == "number":
                return self._number(token)
            if token.text.lower() not in FUNCTIONS:
                return self._name(token)
        raise self._error(r"a fraction needs two parts. Write \frac{a}{b}.", token)

    def _number(self, token: Token) -> Expression:
        if not token.text.isascii():
            return sympy.Rational(*map(int, unicodedata.normalize("NFKC", token.text).split("⁄")))
        value = float(token.text)
        if abs(value) > MAX_SIZE:
            raise self._error(f"a number may be at most {MAX_SIZE:g} in size.", token)
        whole = value.is_integer() and abs(value) < 1e9
        return sympy.Integer(int(value)) if whole else sympy.Float(value)

    def _name(self, token: Token) -> Expression:
        name, variables = token.text, self._outline.variables
        if name in variables:
            return (X, Y)[variables.index(name)]
        if name in self._outline.definitions:
            return self._defined(token)
        if variables and name.lower() in ("x", "y"):
            raise self._error(
                f"“{name}” could be a variable or a parameter, as the left names only "
                f"{' and '.join(variables)}. Name it there, or rename it.",
                token,
            )
        if name == "e" or (name == "E" and self._next.kind == "^"):
            return sympy.E
        if name.lower() in _CONSTANTS:
            return _CONSTANTS[name.lower()]
        if len(name) > LONGEST_NAME:
            raise self._error(f"a name may have at most {LONGEST_NAME} characters.", token)
        letter = name.lower().rstrip("0123456789_")
        word = len(letter) > 1 and letter not in greeks
        # One letter with a subscript, as in D_e(1 - …), is no function's name.
        stem = letter.partition("_")[0].removeprefix("var")
        callable_ = stem in ("gamma", "zeta") or (word and len(stem) != 1 and stem not in greeks)
        # As in \log_{3} x and \sum_i x.
        command = stem in (*FUNCTIONS, *_OPERATORS) and self._text[token.place] == "\\"
        if _UNSUPPORTED.fullmatch(name) or command or (callable_ and self._called()):
            raise self._error(
                f"“{name}” is no known function; they are {', '.join(FUNCTIONS)}. "
                "For a parameter, write * before its bracket or choose another name.",
                token,
            )
        # As in Ae^{-x}, but not scale^2.
        raised_e = (
            word and name.endswith("e") and not name.endswith("_e") and self._next.kind == "^"
        )
        raised_e = raised_e and (len(name) <= 3 or self._tokens[self._at + 1].kind != "number")
        joined = _FUNCTION_AND_NUMBER.fullmatch(name) or any(_joins(name, v) for v in variables)
        if raised_e or joined or not _PLAIN_NAME.fullmatch(name):
            raise self._error(
                f"“{name}” could be one name or several. Add *, ^ or brackets, or rename it.", token
            )
        return sympy.Symbol(name)

    def _function_of_several(self, name: str, token: Token) -> Expression:
        opener = self._take(*CLOSERS)
        items = self._bracketed(opener, several=True) if opener else []
        if name == "pow" and len(items) == 2:
            return self._raise(items[0], items[1], token)
        if name == "pow" or len(items) < 2:
            count = "two" if name == "pow" else "two or more"
            raise self._error(f"{name} takes {count} arguments. Write {name}(a, b).", token)
        return self._checked(_folded(_OF_SEVERAL[name], items), token)

    def _function(self, token: Token) -> Expression:
        """Reads sin(x), sin^2(x), and sin 2x where nothing after it could join the argument."""
        name, exponent = token.text.lower(), None
        if mark := self._take("^", "raised"):
            braced = mark.kind == "^" and self._take("{")
            number = mark if mark.kind == "raised" else self._take("number")
            if not number or number.text.startswith("-") or (braced and not self._take("}")):
                raise self._error(f"this could be an inverse. Write {name}(x)^p.", mark)
            exponent = self._number(number)
        if self._next.kind in (*CLOSERS, "|"):
            indexed, argument = self._next.kind == "[", self._atom()
            if name == "sqrt" and indexed and self._next.kind in ("{", "("):
                raise self._error("this could be a higher root. Write x^(1/n).", token)
        else:
            argument = self._bare_argument(name)
        value = self._checked(BY_NAME[name](argument), token)
        return value if exponent is None else self._raise(value, exponent, token)

    def _bare_argument(self, name: str) -> Expression:
        factors = [self._atom()] if self._next.kind in ("number", "frac") else []
        while self._next.text.lower() not in FUNCTIONS and (token := self._take("name")):
            factors.append(self._name(token))
        # A root sign is often meant to cover only the first factor.
        unclear = not factors or (name == "sqrt" and len(factors) > 1)
        if unclear or self._next.kind in ("^", "raised", "*", "/", "number", "frac", *CLOSERS):
            raise self._error(f"it is unclear what {name} applies to. Write {name}(…).")
        return sympy.Mul(*factors)

    def _checked(self, value: Expression, token: Token) -> Expression:
        """Refuse a value that is undefined or too large, before exact arithmetic builds on it."""
        if value.has(sympy.exp):
            # sympy makes its own exp(-1) of 1/e.
            value = value.replace(sympy.exp, functions.exp)
        sizes = [max(abs(n.p), n.q) if n.is_Rational else abs(n) for n in value.atoms(sympy.Number)]
        if any(size > MAX_SIZE for size in sizes):
            raise self._error(f"this makes a number beyond {MAX_SIZE:g}.", token)
        if any(abs(power.exp) > MAX_EXPONENT for power in value.atoms(sympy.Pow)):
            raise self._error(f"an exponent may be at most {MAX_EXPONENT} in size.", token)
        if not value.free_symbols:
            number = Program.constant(value)
            if not math.isfinite(number) or abs(number) > MAX_SIZE:
                raise self._error(f"this is undefined, or beyond {MAX_SIZE:g}.", token)
        return value
