"""The two-dimensional page's settings."""

from functools import partial
from typing import ClassVar

import param

from weakerror.engine.model.potentials import PLANAR_POTENTIALS, Potential
from weakerror.engine.model.reading.fields import POSITIVE, read_number
from weakerror.engine.model.starts import Start
from weakerror.engine.studies.plane.spec import PlaneSpec
from weakerror.engine.studies.plane.work import PlaneSnapshot
from weakerror.engine.studies.stationary.result import stationary_entry
from weakerror.engine.studies.stationary.spec import StationarySpec
from weakerror.engine.studies.transient.result import transient_entry
from weakerror.engine.studies.transient.spec import DEFAULT_BINS, TransientSpec
from weakerror.engine.study import Study

from ...components.exports import Tables, by_method
from ...components.state.cursors import PlayheadState
from ...components.state.settings import Settings, fields_of


@fields_of(TransientSpec, bins=DEFAULT_BINS)
class PlaneSettings(Settings):
    gallery: ClassVar[dict[str, Potential]] = PLANAR_POTENTIALS
    example = "(x^2 - 1)^2 + a (y - sin x)^2"

    def read(self) -> PlaneSpec:
        fields = self._fields()
        fields["h"] = fields["h"] and read_number("h", self.h, *POSITIVE)
        return PlaneSpec.of(TransientSpec.read(**fields))


class PlaneState(PlayheadState[PlaneSnapshot]):
    settings_type = PlaneSettings
    first_steps = 48

    long_run = param.Boolean(False, doc="Whether the heat map is of the long run, or of τ.")
    inspected = param.String("euler")

    @classmethod
    def spec_for(cls, stored: Study) -> PlaneSpec | None:
        if isinstance(stored, TransientSpec) and stored.problem.planar:
            return PlaneSpec.of(stored)
        if isinstance(stored, StationarySpec) and stored.problem.planar:
            return PlaneSpec.around(stored)
        return None

    def tables(self) -> Tables:
        return {
            "Errors": partial(by_method, transient_entry, [], self.drawn.sampled.values()),
            "Long runs": partial(by_method, stationary_entry, [], self.drawn.long.sampled.values()),
        }

    def start_at(self, x: float, y: float) -> None:
        self.settings.start = str(Start(float(f"{x:.3g}"), y=float(f"{y:.3g}")))
