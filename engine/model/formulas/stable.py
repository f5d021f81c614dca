"""Rewrites an expression so that no exponential overflows on the way to a moderate value.

exp leaves float32 at 88 and float64 at 709, well within a mixture's tail. So whatever is under a
logarithm, a root or a fraction's line is held as m·exp(s), and a sum takes out its largest s.
"""

from functools import lru_cache, reduce

import sympy

from . import functions
from .functions import Expression, exp
from .program import X, Y

# The pair (m, s), which stands for m·exp(s).
Scaled = tuple[Expression, Expression]

_KEPT = 4096


@lru_cache(_KEPT)
def stable(node: Expression) -> Expression:
    if isinstance(node, functions.log):
        factor, exponent = _scaled(node.args[0])
        return (0 if factor == 1 else functions.log(factor)) + exponent
    growing = [part for part in sympy.Mul.make_args(node) if _is_power(part) or part is not node]
    growing = [part for part in growing if _scaled(part)[1] != 0]
    if len(growing) > 1 or any(map(_is_power, growing)):
        factor, exponent = _scaled(node)
        return factor if exponent == 0 else factor * exp(exponent)
    return node.func(*map(stable, node.args)) if node.args else node


def _is_power(node: Expression) -> bool:
    """Whether it is a power that can bring a huge or a tiny base back into range."""
    return isinstance(node, functions.power) or (node.is_Pow and node.exp < 0)


@lru_cache(_KEPT)
def _scaled(node: Expression) -> Scaled:
    if not node.has(X, Y):
        return node, sympy.S.Zero
    if isinstance(node, exp):
        return sympy.S.One, stable(node.args[0])
    if isinstance(node, functions.cosh | functions.sinh):
        inner, half = stable(node.args[0]), sympy.S.Half
        return _summed(
            [(half, inner), (half if isinstance(node, functions.cosh) else -half, -inner)]
        )
    if node.is_Add:
        return _summed([_scaled(term) for term in node.args])
    if node.is_Mul:
        factors, exponents = zip(*map(_scaled, node.args), strict=True)
        return sympy.Mul(*factors), sympy.Add(*exponents)
    if node.is_Pow or isinstance(node, functions.power):
        base, raised = node.args[0], stable(node.args[1])
        if base.is_number and base.is_positive:
            return sympy.S.One, raised * functions.log(base)
        factor, exponent = _scaled(base)
        return factor if factor == 1 else node.func(factor, raised), raised * exponent
    return stable(node), sympy.S.Zero


def _summed(terms: list[Scaled]) -> Scaled:
    largest = reduce(functions.shift, dict.fromkeys(exponent for _, exponent in terms))
    parts = [factor if s == largest else factor * exp(s - largest) for factor, s in terms]
    return sympy.Add(*parts), largest
