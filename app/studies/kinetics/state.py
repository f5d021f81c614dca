"""The kinetics page's settings, and the target that a visitor drags."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas
import param

from weakerror.engine.model.potentials import Potential
from weakerror.engine.model.potentials.base import DEFAULT_SIGMA
from weakerror.engine.model.problem import Problem
from weakerror.engine.model.reading.fields import SpecError, read_name
from weakerror.engine.model.tables.table import Table
from weakerror.engine.running.work import Snapshot
from weakerror.engine.studies.kinetics import spec as kinetics
from weakerror.engine.studies.kinetics.sde import PASSAGE
from weakerror.engine.studies.kinetics.spec import KineticsSpec
from weakerror.engine.studies.kinetics.work import KineticsSnapshot
from weakerror.engine.study import Study

from ...components.exports import Tables, by_method
from ...components.state.cursors import PlayheadState
from ...components.state.settings import Settings, SweepSettings, fields_of, sigma_text
from .plots import race_span

# It opens on the double well at this β, where a passage takes several hundred steps.
_OPENING_BETA = 3
# In kT: the least barrier that a target is put on, and how high it is put without one.
_LEAST_BARRIER, _CLIMB = 0.5, 2.5


@fields_of(KineticsSpec, without=("bins",), paths=KineticsSpec.settings["paths"].default)
class KineticsSettings(SweepSettings, Settings):
    """Left empty, the target is the top of the nearest barrier."""

    suspects = ("target", "crossing", *Settings.suspects)

    start: str
    target: str
    size = param.String(str(kinetics.SWEEP_SIZE))
    ratio = param.String(f"{kinetics.SWEEP_RATIO:g}")

    def __init__(self) -> None:
        super().__init__()
        self.choose_potential("double-well")
        self.sigma = sigma_text(math.sqrt(2 / _OPENING_BETA))

    @property
    def automatic(self) -> tuple[str, ...]:
        return ("h", "horizon", "start", "target", "domain")

    def load(self, fields: Mapping[str, str]) -> None:
        crossing = read_name("crossing", fields.get("crossing", "grid"), kinetics.CROSSINGS)
        if fields.keys() & {"potential", "table"}:
            # As on the command line, where the opening's β is not the default.
            self.sigma = sigma_text(DEFAULT_SIGMA)
        super().load({**fields, "crossing": crossing})

    def read(self) -> KineticsSpec:
        fields = self._fields()
        if not (fields["h"] and fields["target"]):
            bare = dict.fromkeys(("h", "target", "crossing", "scheme"))
            usual = KineticsSpec.read(fields | bare | {"method": "exact"})
            fields["h"] = fields["h"] or usual.h[0]
            fields["target"] = fields["target"] or _usual_target(usual.problem)
        fields["h"] = self._sweep_from(fields["h"])
        try:
            return KineticsSpec.read(fields)
        except SpecError as error:
            if error.field != "method":
                raise
        # A passage that is too rare to sample still has its exact curves.
        return KineticsSpec.read(fields, method="exact", paths=None, replicas=None)

    def _suited_to(self, potential: Potential) -> dict[str, str]:
        return {}

    def _choose(
        self,
        potential: str,
        sigma: float,
        suited: dict[str, str],
        table: Callable[[], Table] | None = None,
    ) -> None:
        super()._choose(potential, sigma, suited | {"start": "", "target": ""}, table)


def _usual_target(problem: Problem) -> float:
    """The first barrier's top on the side with more room, or else a place that is well uphill."""
    (low, high), start = problem.window, problem.start.mean
    x = np.linspace(start, high if high - start >= start - low else low, 402)[:-1]
    levels = problem.beta * problem.potential.energy(x)
    climb = levels - np.minimum.accumulate(levels)
    tops = np.flatnonzero((climb[:-1] > _LEAST_BARRIER) & (np.diff(levels) < 0))
    place = [*tops, *np.flatnonzero(climb > _CLIMB), 3 * x.size // 4][0]
    return _rounded(x[place], high - low)


def _rounded(x: float, width: float) -> float:
    return round(float(x), 2 - math.floor(math.log10(width))) + 0.0


class KineticsState(PlayheadState[KineticsSnapshot]):
    settings_type = KineticsSettings
    settings: KineticsSettings
    first_steps = 0

    quantity = param.String(PASSAGE, doc="The one whose error is drawn against h.")

    @classmethod
    def spec_for(cls, stored: Study) -> KineticsSpec | None:
        return stored if isinstance(stored, KineticsSpec) else None

    def move_target(self, drag: object) -> None:
        """The browser says where a target was taken `from`, and where it has been dragged `to`."""
        spec = self.drawn.spec
        if not (
            isinstance(drag, dict)
            and all(isinstance(drag.get(n), int | float) for n in ("from", "to"))
        ):
            return
        place = _rounded(drag["to"], float(np.ptp(race_span(self.drawn))))
        kept = sorted(spec.target, key=lambda end: abs(end - drag["from"]))[1:]
        self.drag(
            partial(
                setattr,
                self.settings,
                "target",
                ",".join(f"{x:.12g}" for x in sorted([place, *kept])),
            )
        )

    def tables(self) -> Tables:
        return {"Errors": partial(_errors, self.drawn)}

    def _is_whole(self, new: Snapshot) -> bool:
        return isinstance(new, KineticsSnapshot) and len(new.solved_points) == len(new.spec.curves)


def _errors(snapshot: KineticsSnapshot) -> pandas.DataFrame:
    exact = [
        snapshot.entry(key, False) for key in snapshot.spec.curves if key in snapshot.solved_points
    ]
    sampled = [snapshot.entry(key, True) for key in snapshot.sampled_points]
    return by_method(lambda entry: entry, exact, sampled)
