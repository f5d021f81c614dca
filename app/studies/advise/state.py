"""The advice page's settings. Changing the tolerance reuses the samples, and starts no run."""

from dataclasses import replace
from typing import ClassVar, cast

import numpy as np
import param

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.reading.fields import SpecError, find_name
from weakerror.engine.model.system import System
from weakerror.engine.running.work import Snapshot
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.specs.study import Fields, Study
from weakerror.engine.studies.advise.gallery import GALLERY
from weakerror.engine.studies.advise.spec import AdviceSpec, read_tolerance
from weakerror.engine.studies.advise.work import AdviceSnapshot
from weakerror.engine.studies.parts import Tables, tables_of

from ...components.state import links
from ...components.state.base import State
from ...components.state.settings import BaseSettings, fields_of

# The page's plots have no units, and it holds D, or gamma and the masses, as the mobility.
_WITHOUT = ("x0", "vectorized", "units", "temperature", "diffusion", "gamma", "mass")


@fields_of(AdviceSpec, without=_WITHOUT, beta="")
class AdviceSettings(BaseSettings):
    # The user's own system, by name. Only `--show` adds one, and no visitor can.
    own: ClassVar[dict[str, System]] = {}

    stored = param.Dict({}, doc="The system of a run file that was opened, by name.")
    force: str
    observable: str
    tolerance: str

    def read(self, **given: object) -> AdviceSpec:
        system = (self.own | self.stored).get(self.force, self.force)
        return replace(AdviceSpec.read(self._fields(given), force=system), tolerance=())

    def link_values(self, spec: BaseSpec) -> Fields:
        # Written out, an observable's name could be taken for several.
        return super().link_values(spec) | {"observable": self.observable.strip()}

    def _follow(self, spec: BaseSpec, texts: Fields) -> None:
        super()._follow(spec, texts)
        self.force = find_name("force", self.force, GALLERY) or self.force


class AdviceState(State[AdviceSnapshot]):
    settings_type = AdviceSettings
    settings: AdviceSettings

    observed = param.String(doc="The name of the observable that is drawn.")
    allowed = param.Parameter("", doc="The last tolerance that was accepted, as it was typed.")

    @staticmethod
    def offer(spec: AdviceSpec) -> str:
        """Let visitors choose the system of this spec, and give the query that opens the spec."""
        AdviceState.spec_for(spec)
        if spec.system.minibatched:
            raise SpecError("force", "the page takes no minibatches; leave out --show.")
        AdviceSettings.own[spec.system.name] = spec.system
        return links.query_of(spec, AdviceSettings())

    @classmethod
    def spec_for(cls, stored: Study) -> BaseSpec | None:
        if isinstance(stored, AdviceSpec) and stored.units:
            raise SpecError("units", "the page takes no units; use the command line alone.")
        return super().spec_for(stored)

    @property
    def column(self) -> int:
        names = self.drawn.spec.system.names
        return names.index(self.observed) if self.observed in names else 0

    @property
    def tolerance(self) -> Floats:
        try:
            typed = read_tolerance(self.allowed or None, self.drawn.spec.system.names)
        except SpecError:
            # It is meant for a system whose first samples are yet to come.
            typed = ()
        return np.array(typed) if typed else self.drawn.tolerance

    @property
    def drawn_tolerance(self) -> Floats:
        """The tolerance, made infinite for the observables that are not drawn."""
        tolerance = self.tolerance
        return np.where(np.arange(tolerance.size) == self.column, tolerance, np.inf)

    def allow(self, bias: float) -> None:
        """Set the drawn observable's tolerance, and keep the others as they are."""
        values = np.where(np.isfinite(self.drawn_tolerance), bias, self.tolerance)
        values = np.where(values > 0, values, bias)
        self.settings.tolerance = ",".join(f"{float(f'{value:.2g}'):g}" for value in values)

    @property
    def tables(self) -> Tables:
        tolerance = tuple(self.tolerance.tolist()) if self.allowed else ()
        return tables_of(replace(self.drawn, spec=replace(self.drawn.spec, tolerance=tolerance)))

    def as_viewed(self, spec: BaseSpec) -> BaseSpec:
        """The page's advice is for the drawn observable alone."""
        assert isinstance(spec, AdviceSpec)
        drawn = slice(self.column, self.column + 1)
        system = replace(spec.system, observables=spec.system.observables[drawn])
        tolerance = self.tolerance[drawn].tolist() if self.allowed else []
        return replace(spec, system=system, tolerance=tuple(tolerance))

    def _blank(self) -> BaseSettings:
        """The initial settings. A run file's system is offered only to whoever opened it."""
        if not self.opening.stored:
            return AdviceSettings()
        system = cast(AdviceSpec, self.opening.stored.spec).system
        return AdviceSettings(stored={system.name: system}, force=system.name)

    def _view_of(self, new: Snapshot) -> dict[str, object]:
        names = cast(AdviceSpec, new.spec).system.names
        observed = self.observed if self.observed in names else names[0]
        return super()._view_of(new) | {"observed": observed}

    @param.depends("query", watch=True)
    def _follow_tolerance(self) -> None:
        self.allowed = self._accepted["tolerance"].strip()
