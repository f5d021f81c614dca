"""Sentences that several studies' notes share."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from ..model.arrays import Floats
from ..model.caveats import Caveat
from ..model.physical import LENGTH, TIME, Dimension
from ..schemes.estimators import label_of
from ..specs.spec import BaseSpec, Spec

# Less mass outside the window than this is in the results, but gets no sentence.
_NOTABLE_OUTSIDE = 1e-3


class Placed(Protocol):
    """Anything that belongs to one scheme at one step size, and may be unstable."""

    @property
    def scheme(self) -> str: ...

    @property
    def h(self) -> float: ...

    @property
    def stable(self) -> bool: ...


def unit_of(spec: BaseSpec | None, dimension: Dimension) -> str:
    """What follows a number, such as " ps" or "/ps". It is empty if the problem has no units."""
    if not (isinstance(spec, Spec) and spec.units):
        return ""
    return f" {spec.units.symbol(dimension)}".replace(" 1/", "/")


def outside_notes(spec: Spec, shares: dict[str, float]) -> list[str]:
    """A note if much mass lies outside the window. `shares` holds that mass for each law."""
    worst = max(shares, key=lambda name: shares[name], default="")
    if shares.get(worst, 0) < _NOTABLE_OUTSIDE:
        return []
    return [
        f"Up to {percent(shares[worst])} of the mass ({worst}) lies outside the window "
        f"{window_of(spec)}. It counts towards the total but is in no bin; widen the domain "
        "to see it."
    ]


def window_of(spec: Spec) -> str:
    sides = [f"{axis.window[0]:g} to {axis.window[1]:g}" for axis in spec.problem.axes]
    return " by ".join(sides) + unit_of(spec, LENGTH)


def kink_notes(spec: Spec, accuracies: Sequence[float]) -> list[str]:
    """A note if V is not smooth. `accuracies` are the exact solver's error estimates, in L2."""
    if spec.problem.potential.smooth:
        return []
    worst = largest(np.array(accuracies))
    digits = max(0, int(-np.log10(max(worst, 1e-9))))
    flaw = "a wall that paths come near" if spec.problem.potential.walled else "a kink"
    return [
        f"The potential has {flaw}, so the theory's smoothness fails: C0 is not defined, and the "
        f"orders may be lower. The exact curves hold at least {digits} digits after the point "
        f"({accuracy_phrase(worst)}), and smaller errors are not resolved."
    ]


def unconverged(
    listed: str, remedy: str = "Moderate values of h and σ, and a start near a well, help."
) -> str:
    return Caveat(
        f"The exact solver has not converged on its finest grid for {listed}. Smaller errors "
        f"than that are not resolved. {remedy}"
    )


def unsolved_notes(spec: Spec, losses: Sequence[str]) -> list[str]:
    """A warning on failed implicit solves. Each of `losses` names a curve and what it lost."""
    also = "" if spec.problem.periodic_domain else ", or its answer lay outside the safe range"
    sentence = Caveat(
        f"The implicit solve failed{also}, for {'; '.join(losses)}. Those paths were rejected, and "
        "the errors describe the others. Lower h, or check that the step's equation has a solution."
    )
    return [sentence] if losses else []


def largest(values: Floats) -> float:
    return float(np.fmax.reduce(values, initial=0.0))


def percent(share: float) -> str:
    return f"{np.format_float_positional(100 * share, 3, fractional=False, trim='-')}%"


def accuracy_phrase(size: float) -> str:
    return f"good to about {size:.0e}" if size < 0.1 else "no digit is reliable"


def listed(points: Iterable[Placed], spec: BaseSpec | None = None) -> str:
    """Name the points in a phrase, by scheme, with their step sizes in the units of `spec`."""
    unit = unit_of(spec, TIME)
    by_scheme: dict[str, set[float]] = {}
    for point in points:
        by_scheme.setdefault(label_of(point.scheme), set()).add(point.h)
    phrases = []
    for label, sizes in by_scheme.items():
        if len(sizes) == 1:
            phrases.append(f"{label} at h = {min(sizes):.3g}{unit}")
        else:
            span = f"from {min(sizes):.3g} to {max(sizes):.3g}{unit}"
            phrases.append(f"{label} at {len(sizes)} step sizes {span}")
    return "; ".join(phrases)
