"""The phrases that every page uses to say how large an error is, and how far it has fallen."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from weakerror.engine.analysis.estimate import Estimate

from .text import scheme_name
from .wording import number, series

# A smaller ratio would be written as 1.0.
DISTINCT = 1.05
# A curve is level if its last third varies by less than this share of its last value.
_LEVEL = 0.05


def exact_size(error: Estimate, digits: int = 2) -> str:
    """One exact value, or a bound on its size if the solver cannot resolve it."""
    if error.resolved:
        return number(float(error.value), digits)
    bound = float(error.magnitude().high)
    return f"below {number(bound)}" if math.isfinite(bound) else "unknown"


def fall(size: Estimate, sampled: bool = False) -> str:
    """How far a curve ends below its peak, such as "150-fold". Empty if no fall is resolved."""
    if size.resolved[-1] and not sampled:
        ratio = size.value[size.resolved].max() / size.value[-1]
        return f"{number(ratio)}-fold" if ratio >= DISTINCT else ""
    least = np.fmax.reduce(size.low) / size.high[-1] if size.high[-1] else 0
    if not least >= 2:
        return ""
    # Rounded down to two digits, so that it stays a bound.
    unit = 10 ** (math.floor(math.log10(least)) - 1)
    return f"at least {number(least // unit * unit)}-fold"


def trend(size: Estimate, unit: str = "", lasts: bool = False) -> str:
    """How an exact curve ends. It is said to level off only if theory says that it `lasts`."""
    last, late = exact_size(size[-1]) + unit, size.value[2 * size.value.size // 3 :]
    if lasts and late.size > 2 and size.resolved[-1] and np.ptp(late) < _LEVEL * late[-1]:
        return f"levels off at {last}"
    if fold := fall(size):
        return f"falls {fold} from its peak, to {last}"
    return f"reaches {last}" if size.resolved[-1] else f"ends {last}"


def multiples(
    sizes: Mapping[str, float], subject: str, name: Callable[[str], str] = scheme_name
) -> str:
    """Such as "Heun's is 3.0 times and Euler's is 40 times", against the size of `subject`."""
    others = sorted(sizes.keys() - {subject}, key=lambda scheme: (sizes[scheme], scheme))
    return series([f"{name(n)}'s is {number(sizes[n] / sizes[subject])} times" for n in others])


def ranking(
    errors: Mapping[str, Estimate], noun: str, name: Callable[[str], str] = scheme_name
) -> str:
    """Exact errors by scheme, as clauses: first the least, and then the others against it."""
    sizes = {scheme: float(error.value) for scheme, error in errors.items() if error.resolved}
    best = min(sizes, key=sizes.__getitem__, default=None)
    clauses = []
    for scheme in sorted(errors, key=lambda scheme: float(errors[scheme].high)):
        opening = f"{name(scheme)}'s {noun} is {exact_size(errors[scheme])}"
        if scheme not in sizes:
            clauses.append(f"{opening}, the solver's resolution")
        elif scheme == best:
            others = multiples(sizes, scheme, name)
            clauses.append(f"{opening}, and {others} as large" if others else opening)
    return "; ".join(clauses)
