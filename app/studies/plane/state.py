"""The two-dimensional page's settings."""

from typing import ClassVar

import param

from weakerror.engine.model.potentials import PLANAR_POTENTIALS, Potential
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.rounding import round_significant
from weakerror.engine.model.starts import Start
from weakerror.engine.specs.study import Study
from weakerror.engine.studies.plane.spec import PlaneSpec
from weakerror.engine.studies.plane.work import PlaneSnapshot
from weakerror.engine.studies.stationary.spec import StationarySpec
from weakerror.engine.studies.transient.spec import DEFAULT_BINS, TransientSpec

from ...components.state.cursors import PlayheadState
from ...components.state.settings import Settings, fields_of


@fields_of(TransientSpec, bins=DEFAULT_BINS)
class PlaneSettings(Settings):
    gallery: ClassVar[dict[str, Potential]] = PLANAR_POTENTIALS
    example = "(x^2 - 1)^2 + a (y - sin x)^2"

    def read(self, **given: object) -> PlaneSpec:
        spec = TransientSpec.read(self._fields(given))
        if spec.h[1:]:
            raise SpecError("h", "this page takes one step size.")
        return PlaneSpec.of(spec)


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

    def start_at(self, x: float, y: float) -> None:
        self.settings.start = str(Start(round_significant(x, 3), y=round_significant(y, 3)))
