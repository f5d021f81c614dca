"""The long-time page's settings, its chosen step size and its target error."""

from dataclasses import replace
from functools import partial

import param

from weakerror.engine.model.potentials import Potential
from weakerror.engine.model.reading.fields import SpecError, read_number
from weakerror.engine.studies.stationary import spec as stationary
from weakerror.engine.studies.stationary.cost import TARGET_RANGE
from weakerror.engine.studies.stationary.points import Point
from weakerror.engine.studies.stationary.result import stationary_entry
from weakerror.engine.studies.stationary.work import StationarySnapshot, StationaryWork
from weakerror.engine.study import Study

from ...components.exports import Tables, by_method
from ...components.state.cursors import SweepState
from ...components.state.settings import Settings, SweepSettings

# A point on the page stops once it is resolved, so its limit can be higher than a batch run's.
_LONGER_HORIZON = 20


class StationarySettings(SweepSettings, Settings):
    bins = param.String(str(stationary.DEFAULT_BINS))
    replicas = param.String(str(stationary.DEFAULT_REPLICAS))

    def read(self) -> stationary.StationarySpec:
        fields = self._fields()
        if not (fields["h"] and fields["horizon"]):
            usual = stationary.read_stationary(**fields | {"h": None, "horizon": None})
            fields["h"] = fields["h"] or usual.h[0]
            fields["horizon"] = fields["horizon"] or _LONGER_HORIZON * usual.horizon
        return stationary.read_stationary(**fields | {"h": self._sweep_from(fields["h"])})

    def _suited_to(self, potential: Potential) -> dict[str, str]:
        horizon = _LONGER_HORIZON * stationary.default_horizon(potential)
        return {"h": f"{potential.default_sweep_start:g}", "horizon": f"{horizon:g}"}


class StationaryState(SweepState[StationarySnapshot]):
    settings_type = StationarySettings
    settings: StationarySettings

    target = param.Number(1e-3, doc="The error that the costs are worked out for.")
    typed_target = param.String("0.001")
    target_error = param.ClassSelector(class_=SpecError)
    timed = param.Boolean(False, doc="Whether cost is drawn in seconds or in force evaluations.")

    @classmethod
    def spec_for(cls, stored: Study) -> stationary.StationarySpec | None:
        if isinstance(stored, stationary.StationarySpec) and not stored.problem.planar:
            return replace(stored, method="sample")
        return None

    def tables(self) -> Tables:
        shown = self.drawn
        exact: list[Point] = [shown.exact[key] for key in shown.spec.curves if key in shown.exact]
        return {"Errors": partial(by_method, stationary_entry, exact, shown.sampled.values())}

    @param.depends("place", "shown", watch=True)
    def _look_around(self) -> None:
        work = self._subscription.run.work
        if self.shown and self.shown.spec == work.known.spec and isinstance(work, StationaryWork):
            work.look_at(self.h)

    @param.depends("typed_target", watch=True)
    def _read_target(self) -> None:
        try:
            target = read_number("target", self.typed_target, *TARGET_RANGE)
        except SpecError as error:
            self.target_error = error
        else:
            self.param.update(target=target, target_error=None)
