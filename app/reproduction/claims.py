"""What the paper says, beside what was measured. Every verdict is worked out from the numbers."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass

from weakerror.engine.analysis.fits import Sweep

from ..components import wording
from ..components.plots.drawing import Chart
from ..components.plots.style import SAMPLED_KEY

# The steps are large, so a slope this near a whole number counts as that order.
ORDER_TOLERANCE = 0.3
# "An order of magnitude" is any ratio that rounds to ten or more on a log scale.
TENFOLD = 10**0.5
KEY = {"solid": "exact", "dashed": "first-order theory"} | SAMPLED_KEY


class Verdict(enum.Enum):
    AGREES = "agrees"
    DIFFERS = "differs"
    OPEN = "not resolved"


@dataclass(frozen=True)
class Claim:
    said: str
    measured: str
    verdict: Verdict


def order_claim(said: str, order: int, power: int, exact: Sweep, sampled: Sweep) -> Claim:
    slope = exact.slope
    assert slope
    measured = f"Slope {slope.value:.2f} exactly; sampled, {wording.slope(sampled, True)}."
    return Claim(said, measured, verdict_of(abs(slope.value - order) < power * ORDER_TOLERANCE))


def verdict_of(holds: object) -> Verdict:
    return Verdict.AGREES if holds else Verdict.DIFFERS


@dataclass(frozen=True)
class Section:
    """One of the paper's figures, redrawn, with its claims."""

    title: str
    size: str
    claims: list[Claim]
    charts: list[Chart]
    key: dict[str, str]
    layout: list[list[int]] | None = None
    notes: Sequence[str] = ()


def share_of_paper(ours: float, papers: float) -> str:
    return f"{100 * ours / papers:.3g}% of the paper's"
