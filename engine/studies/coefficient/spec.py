"""The settings of the study of C0: those of the finite-time study, and an observable."""

from dataclasses import dataclass, replace
from typing import Self

from ...model.physical import TIME
from ...model.reading.fields import SpecError
from ...specs.settings import NUMBERS, OBSERVABLE, Setting, declared
from ..transient.spec import MAX_TIMES, TransientSpec


@dataclass(frozen=True)
class CoefficientSpec(TransientSpec):
    """The coefficient C0(τ) of h in the error of an observable's mean."""

    name = "coefficient"
    summary = "the leading error coefficient C0 against time"
    settings = TransientSpec.settings | declared(
        OBSERVABLE,
        Setting(
            "times",
            "Times",
            NUMBERS,
            f"Up to {MAX_TIMES} times at which to give C0.",
            chosen="every step",
            dimension=TIME,
        ),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.problem.planar:
            raise SpecError("potential", "C0 is computed in one dimension only; use x alone.")

    def with_half_steps(self) -> Self:
        return self if self.method == "exact" else replace(self, halved=self.h)
