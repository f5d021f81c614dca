"""The kinetics page's settings, and the target that a visitor drags."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import param

from weakerror.engine.model.potentials import Potential
from weakerror.engine.model.potentials.base import DEFAULT_SIGMA
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.running.work import Snapshot
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.studies.kinetics import spec as kinetics
from weakerror.engine.studies.kinetics.default_target import rounded_place, usual_target
from weakerror.engine.studies.kinetics.sde import PASSAGE, QUANTITIES
from weakerror.engine.studies.kinetics.spec import KineticsSpec
from weakerror.engine.studies.kinetics.work import KineticsSnapshot

from ...components.state.cursors import PlayheadState
from ...components.state.settings import Settings, SweepSettings, fields_of, sigma_text
from .plots import race_span

# It opens on the double well at this β, where a passage takes several hundred steps.
_OPENING_BETA = 3


@fields_of(KineticsSpec, paths=KineticsSpec.settings["paths"].default)
class KineticsSettings(SweepSettings, Settings):
    """Left empty, the target is the top of the nearest barrier."""

    first_potential = "double-well"

    sigma = param.String(sigma_text(math.sqrt(2 / _OPENING_BETA)))
    size = param.String(str(kinetics.SWEEP_SIZE))
    ratio = param.String(f"{kinetics.SWEEP_RATIO:g}")

    def load(self, fields: Mapping[str, str]) -> BaseSpec:
        if fields.keys() & {"potential", "table"}:
            # As on the command line, where the opening's β is not the default.
            self.sigma = sigma_text(DEFAULT_SIGMA)
        return super().load(fields)

    def read(self, **given: object) -> KineticsSpec:
        fields = self._fields(given)
        # The first reading only settles h and the target. A scheme may have no exact law.
        bare = dict.fromkeys(["scheme"] if fields["target"] else ["scheme", "crossing"])
        typed = KineticsSpec.read(fields | bare, method="exact", paths=None, replicas=None)
        fields |= self._chosen_for(typed) | {"target": typed.target or usual_target(typed.problem)}
        try:
            return KineticsSpec.read(fields)
        except SpecError as error:
            if error.field != "method":
                raise
        # A passage that is too rare to sample still has its exact curves.
        return KineticsSpec.read(fields, method="exact", paths=None, replicas=None)

    def _suited_to(self, potential: Potential) -> dict[str, str]:
        return {}


class KineticsState(PlayheadState[KineticsSnapshot]):
    settings_type = KineticsSettings
    settings: KineticsSettings
    first_steps = 0

    quantity = param.Selector(objects=QUANTITIES, default=PASSAGE, doc="The one drawn against h.")

    def move_target(self, drag: object) -> None:
        """The browser says where a target was taken `from`, and where it has been dragged `to`."""
        spec = self.drawn.spec
        if not (
            isinstance(drag, dict)
            and all(isinstance(drag.get(n), int | float) for n in ("from", "to"))
        ):
            return
        place = rounded_place(drag["to"], float(np.ptp(race_span(self.drawn))))
        kept = sorted(spec.target, key=lambda end: abs(end - drag["from"]))[1:]
        target = ",".join(f"{x:.12g}" for x in sorted([place, *kept]))
        self.drag(partial(self.attempt, lambda settings: setattr(settings, "target", target)))

    def _is_whole(self, new: Snapshot) -> bool:
        return isinstance(new, KineticsSnapshot) and len(new.solved_points) == len(new.spec.curves)
