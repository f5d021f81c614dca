"""What the overdamped and the underdamped long-time pages share: their settings and their state."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, TypeVar

import panel as pn
import param

from weakerror.engine.model.reading.fields import SpecError, read_number
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.specs.study import Fields, Study
from weakerror.engine.studies.stationary.points import ExactPoint
from weakerror.engine.studies.stationary.spec import LongSpec
from weakerror.engine.studies.stationary.sweep import LongSnapshot, LongWork

from ...components import controls
from ...components.controls import Field
from ...components.state.cursors import SweepState
from ...components.state.settings import Settings, SweepSettings
from ...components.widgets import link, styled

# A point on the page stops once it is resolved, so its limit can be higher than a batch run's.
LONGER_HORIZON = 20
# The fields that follow each page's own.
FIELDS = {
    **controls.SWEEP_FIELDS,
    "horizon": Field(tooltip="The longest run. A point stops sooner once it is resolved."),
}
_TARGET, _TARGET_LABEL = 1e-3, "Target error"

Long = TypeVar("Long", bound=LongSnapshot[ExactPoint], covariant=True)


class LongSettings(SweepSettings, Settings):
    horizon: str

    def _chosen_for(self, typed: BaseSpec) -> Fields:
        horizon = typed.horizon if self.horizon.strip() else LONGER_HORIZON * typed.horizon
        return super()._chosen_for(typed) | {"horizon": horizon}


class LongState(SweepState[Long]):
    """A sweep's chosen step size, and the error that the visitor aims for."""

    target_range: ClassVar[tuple[float, float]]
    slider_labels: ClassVar[Mapping[str, str]] = {
        **SweepState.slider_labels,
        "target": _TARGET_LABEL,
    }

    target = param.Number(_TARGET, doc="The error that costs or step sizes are worked out for.")
    typed_target = param.String(f"{_TARGET:g}")
    target_error = param.ClassSelector(class_=SpecError)

    @classmethod
    def spec_for(cls, stored: Study) -> LongSpec | None:
        if isinstance(spec := super().spec_for(stored), LongSpec) and not spec.problem.planar:
            return replace(spec, method="sample")
        return None

    def notch(self, name: str) -> float:
        return self.target if name == "target" else super().notch(name)

    def slide(self, name: str, value: float) -> None:
        if name != "target":
            return super().slide(name, value)
        self.typed_target = repr(read_number("notches", value, *self.target_range))

    @param.depends("place", "shown", watch=True)
    def _follow_chosen_h(self) -> None:
        work = self._subscription.run.work
        if self.shown and self.shown.spec == work.published.spec and isinstance(work, LongWork):
            work.look_at(self.h)

    @param.depends("typed_target", watch=True)
    def _read_target(self) -> None:
        try:
            target = read_number("target", self.typed_target, *self.target_range)
        except SpecError as error:
            self.target_error = error
        else:
            self.param.update(target=target, target_error=None)


def target_field(state: LongState[Long]) -> pn.widgets.TextInput:
    field = styled(pn.widgets.TextInput, label=_TARGET_LABEL, width=200, css_classes=["inline"])
    return link(field, state, "typed_target")


def target_refusal(state: LongState[Long]) -> str:
    """Why the typed target was refused, or nothing."""
    error = state.target_error
    return controls.refused(_TARGET_LABEL, error.reason) if error else ""
