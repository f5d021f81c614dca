"""A step as MathML, from what was understood, with its terms in the usual order."""

import re
import unicodedata
from collections.abc import Sequence

import sympy
from sympy.core.alphabets import greeks

from .. import functions
from ..functions import Expression
from . import read_step
from .parser import FORCE, GIVEN

_TIMES = '<mspace width="0.15em"></mspace>'


def stages_of(text: str) -> list[str]:
    """One equation for each stage, without the <math> around it."""
    stages = read_step(text).stages
    writer = _Writer(list(stages)[:-1])
    return [f"{symbol(name)}<mo>=</mo>{writer.sum(stage)}" for name, stage in stages.items()]


def symbol(name: str) -> str:
    """A name as MathML. The parser allows only letters, digits and underscores in it."""
    stem, index = re.findall(r"([A-Za-z]*)_?(\w*)", name)[0]
    if stem in greeks:
        stem = unicodedata.lookup(f"GREEK SMALL LETTER {stem.replace('lambda', 'lamda')}")
    return f"<msub><mi>{stem}</mi><mtext>{index}</mtext></msub>" if index else f"<mi>{stem}</mi>"


def _bracketed(inside: str, ends: str = "()") -> str:
    size = "" if "<mfrac>" in inside else ' stretchy="false"'
    left, right = (f'<mo lspace="0" rspace="0"{size}>{end}</mo>' for end in ends)
    return f"<mrow>{left}{inside}{right}</mrow>"


class _Writer:
    def __init__(self, stages: Sequence[str]) -> None:
        self._positions = ["x", *stages, "x_next"]
        self._order = [*GIVEN[:3], *self._positions, "a", *GIVEN[5:]]

    def sum(self, node: Expression) -> str:
        def place(term: Expression) -> tuple[bool, list[int]]:
            return str(term) not in self._positions, self._rank(term)

        text = ""
        for term in sorted(sympy.Add.make_args(node), key=place):
            negative = bool(term.as_coeff_Mul()[0] < 0)
            if negative:
                text += "<mo>−</mo>"
            elif text:
                text += "<mo>+</mo>"
            text += self._product(-term if negative else term)
        return f"<mrow>{text}</mrow>"

    def _rank(self, node: Expression) -> list[int]:
        names = [each.name for each in node.free_symbols] + ["a"] * node.has(FORCE)
        ranks = (self._order.index(name) if name in self._order else -1 for name in names)
        return sorted(ranks, reverse=True)

    def _product(self, node: Expression) -> str:
        above, below = list[Expression](), list[Expression]()
        for factor in sorted(
            sympy.Mul.make_args(node), key=lambda f: (self._rank(f), not f.is_Atom)
        ):
            if factor.is_Rational:
                if factor.p != 1:
                    above.append(sympy.Integer(factor.p))
                if factor.q != 1:
                    below.append(sympy.Integer(factor.q))
            elif factor.is_Pow and factor.exp < 0:
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        if not below:
            return self._factors(above)
        # As in (h/2)(a(x) + a(y)).
        simple = all(factor.is_Atom for factor in below)
        after = [f for f in above if simple and (f.has(FORCE) or (f.is_Add and f.free_symbols))]
        top, bottom = (
            self.sum(side[0]) if len(side) == 1 else self._factors(side)
            for side in ([f for f in above if f not in after], below)
        )
        return f"<mfrac>{top}{bottom}</mfrac>" + (_TIMES + self._factors(after) if after else "")

    def _factors(self, factors: Sequence[Expression]) -> str:
        return f"<mrow>{_TIMES.join(map(self._factor, factors)) or '<mn>1</mn>'}</mrow>"

    def _factor(self, node: Expression) -> str:
        if node.is_Symbol or node is sympy.pi or node is sympy.E:
            return symbol(node.name if node.is_Symbol else str(node).lower())
        if node.is_Number and node >= 0 and (node.is_Integer or node.is_Float):
            return f"<mn>{float(node):.15g}</mn>"
        if node.is_Add or node.is_Mul or node.is_Number:
            return _bracketed(self.sum(node))
        if node.is_Pow or isinstance(node, functions.power):
            base, exponent = node.args
            if exponent is sympy.S.Half:
                return f"<msqrt>{self.sum(base)}</msqrt>"
            raised = base.is_Pow or isinstance(base, functions.power)
            lower = _bracketed(self.sum(base)) if raised else self._factor(base)
            return f"<msup>{lower}{self.sum(exponent)}</msup>"
        inside = "<mo>,</mo>".join(map(self.sum, node.args))
        if isinstance(node, functions.absolute):
            return _bracketed(inside, "||")
        return f"<mrow><mi>{node.func.__name__}</mi>{_bracketed(inside)}</mrow>"
