"""The long-time page's settings and state."""

import param

from weakerror.engine.model.potentials import Potential
from weakerror.engine.studies.stationary import spec as stationary
from weakerror.engine.studies.stationary.cost import TARGET_RANGE
from weakerror.engine.studies.stationary.result import stationary_entry
from weakerror.engine.studies.stationary.work import StationarySnapshot

from ...components.exports import Tables
from ...components.state.settings import fields_of
from .sweep import LONGER_HORIZON, LongSettings, LongState


@fields_of(stationary.StationarySpec, bins=stationary.DEFAULT_BINS)
class StationarySettings(LongSettings):
    def read(self) -> stationary.StationarySpec:
        return self._read_with(stationary.StationarySpec)

    def _suited_to(self, potential: Potential) -> dict[str, str]:
        horizon = LONGER_HORIZON * stationary.default_horizon(potential)
        return {"h": f"{potential.default_sweep_start:g}", "horizon": f"{horizon:g}"}


class StationaryState(LongState[StationarySnapshot]):
    settings_type, spec_type = StationarySettings, stationary.StationarySpec
    settings: StationarySettings
    target_range = TARGET_RANGE

    timed = param.Boolean(False, doc="Whether cost is drawn in seconds or in force evaluations.")

    def tables(self) -> Tables:
        return {"Errors": self._errors(stationary_entry)}
