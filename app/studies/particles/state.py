"""The box page's settings."""

from collections.abc import Mapping
from typing import cast

import numpy as np
import param

from weakerror.engine.model.reading.fields import find_name
from weakerror.engine.running.work import Snapshot
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.specs.study import Fields
from weakerror.engine.studies.particles import spec as particles
from weakerror.engine.studies.particles.pairs import LENNARD_JONES
from weakerror.engine.studies.particles.spec import ParticleSpec
from weakerror.engine.studies.particles.work import ParticleSnapshot

from ...components.state.cursors import SweepState
from ...components.state.settings import SweepSettings, fields_of

# Long enough for a long run to resolve Euler's radial error, and the page can be left sooner.
_HORIZON = 800
# The upper half of the paper's range, where LM's radial error is resolved within a minute.
_SWEEP = 0.0028, 6
_OPENING_H = 0.004


@fields_of(
    ParticleSpec,
    potential=LENNARD_JONES.name,
    h=_SWEEP[0],
    horizon=_HORIZON,
    beta=f"{particles.DEFAULT_BETA:g}",
    method=particles.COUPLED,
)
class ParticleSettings(SweepSettings):
    method: str
    size = param.String(str(_SWEEP[1]))

    def link_values(self, spec: BaseSpec) -> Fields:
        return super().link_values(spec) | {"method": cast(ParticleSpec, spec).method}

    def load(self, fields: Mapping[str, str]) -> BaseSpec:
        texts = dict(fields)
        if "baseline" in texts and not texts.keys() & {"method", *particles.COUPLING}:
            # Links from before there was a choice name a baseline, and no method.
            texts["method"] = particles.INDEPENDENT
        if find_name("method", texts.get("method"), [particles.INDEPENDENT]):
            self.h, self.size = map(str, particles.DEFAULT_SWEEP)
        return super().load(texts)

    def _fields(self, given: Fields) -> Fields:
        unused = () if self.method == particles.COUPLED else particles.COUPLING
        return super()._fields(given) | dict.fromkeys(unused)


class ParticleState(SweepState[ParticleSnapshot]):
    settings_type = ParticleSettings

    place = param.Integer(0)
    by_cost = param.Boolean(False, doc="Whether the radial error is drawn against forces or h.")

    def _view_of(self, new: Snapshot) -> dict[str, object]:
        """It opens on the h nearest to where LM's error shows soonest and few windows blow up."""
        if self.shown or "place" in self.viewed:
            return super()._view_of(new)
        wanted = _OPENING_H if cast(ParticleSpec, new.spec).coupled else 0
        nearest = np.abs(np.sort(new.spec.h) - wanted).argmin()
        return super()._view_of(new) | {"place": int(nearest)}
