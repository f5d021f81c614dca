"""How a finished run is shown away from the page: on a terminal, in a notebook and in a file."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from weakerror.engine.running.work import Snapshot
from weakerror.engine.specs.spec import BaseSpec

from .dynamics import axis_label
from .plots.drawing import Chart, Drawing
from .plots.sweeps import step_ticks

K = TypeVar("K", bound=Snapshot)

TIME_AXIS = "time τ"


@dataclass(frozen=True)
class Views:
    """A result's charts by name, each as a function that draws it."""

    charts: Mapping[str, Callable[[], Chart]]
    # What the kinds of mark mean, and the charts that together sum the run up.
    key: dict[str, str]
    summary: tuple[str, ...] = ("error",)

    def chart(self, name: str, spec: BaseSpec) -> Chart:
        """With the spec's units on its axes."""
        plain = self.charts[name]()
        across, up = (axis_label(label, spec) for label in (plain.xlabel, plain.ylabel))
        return replace(plain, xlabel=across, ylabel=up)


@dataclass(frozen=True)
class Report(Generic[K]):
    """A study's two functions that turn a snapshot into tables and charts, with no solving."""

    tables: Callable[[K], Iterable[str]]
    # Its second argument is the error measure's name.
    views: Callable[[K, str], Views]


def against_step(drawing: Drawing, spec: BaseSpec, label: str, title: str = "") -> Chart:
    return Chart(drawing, "step size h", label, True, step_ticks(spec.h), title)
