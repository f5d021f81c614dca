"""The long-time page's settings and state."""

import param

from weakerror.engine.model.potentials import Potential
from weakerror.engine.studies.stationary import spec as stationary
from weakerror.engine.studies.stationary.cost import TARGET_RANGE
from weakerror.engine.studies.stationary.work import StationarySnapshot

from ...components.state.settings import fields_of
from .sweep import LONGER_HORIZON, LongSettings, LongState


@fields_of(stationary.StationarySpec, bins=stationary.DEFAULT_BINS)
class StationarySettings(LongSettings):
    def _suited_to(self, potential: Potential) -> dict[str, str]:
        horizon = LONGER_HORIZON * stationary.default_horizon(potential)
        h, start = potential.default_sweep_start, potential.default_start
        return {"h": f"{h:g}", "horizon": f"{horizon:g}", "start": str(start)}


class StationaryState(LongState[StationarySnapshot]):
    settings_type = StationarySettings
    settings: StationarySettings
    target_range = TARGET_RANGE

    timed = param.Boolean(False, doc="Whether cost is drawn in seconds or in force evaluations.")
