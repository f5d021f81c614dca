"""The advice page's settings. The tolerance only reads the samples, so it is no part of the run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, cast

import numpy as np
import param
from param.parameterized import Event, discard_events

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.reading.fields import SpecError, read_name
from weakerror.engine.model.reading.problem import read_sigma
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.work import Snapshot
from weakerror.engine.spec import BaseSpec
from weakerror.engine.studies.advise.gallery import GALLERY
from weakerror.engine.studies.advise.result import advice_entries, table_by_observable
from weakerror.engine.studies.advise.spec import AdviceSpec, read_tolerance
from weakerror.engine.studies.advise.system import System
from weakerror.engine.studies.advise.work import AdviceSnapshot
from weakerror.engine.study import Fields, Study

from ...components.exports import Tables
from ...components.state import links
from ...components.state.base import Opening, State
from ...components.state.settings import BaseSettings, fields_of


@fields_of(AdviceSpec, without=("x0", "observable", "vectorized"), beta="")
class AdviceSettings(BaseSettings):
    suspects = ("h", "horizon", "beta", "tolerance", "replicas")
    # The user's own system, by name. Only `--show` adds one, and no visitor can.
    own: ClassVar[dict[str, System]] = {}

    stored = param.Dict({}, doc="The system of a run file that was opened, by name.")
    force: str
    tolerance: str

    def read(self) -> AdviceSpec:
        texts = self._texts()
        spec = AdviceSpec.read(texts, force=(self.own | self.stored).get(self.force, self.force))
        return replace(spec, tolerance=())

    def link_values(self, spec: BaseSpec) -> Fields:
        values = {n: v for n, v in super().link_values(spec).items() if n != "sigma"}
        return {"tolerance": self.tolerance.strip(), "beta": f"{spec.beta:.14g}"} | values

    def load(self, fields: Mapping[str, str]) -> None:
        texts = dict(fields)
        if "sigma" in texts:
            texts["beta"] = f"{2 / read_sigma(texts.pop('sigma'), texts.get('beta'), 0) ** 2:.14g}"
        if "force" in texts and texts["force"] not in self.own:
            texts["force"] = read_name("force", texts["force"], GALLERY)
        super().load(texts)

    def _unshared(self) -> set[str]:
        return super()._unshared() | {"potential", "stored"}

    def _take_step_sizes(self, step_sizes: tuple[float, ...], listed: bool) -> None:
        self.h = ", ".join(map(repr, step_sizes))


class AdviceState(State[AdviceSnapshot]):
    settings_type = AdviceSettings
    settings: AdviceSettings

    observed = param.String(doc="The name of the observable that is drawn.")
    allowed = param.String(doc="The last tolerance that could be read, as it was typed.")

    def __init__(self, pool: Pool, opening: Opening) -> None:
        super().__init__(pool, opening)
        if opening.stored:
            # A run file's system is this visitor's alone. Its functions, if any, are the gallery's.
            system = self._running.system
            with discard_events(self.settings):
                self.settings.param.update(stored={system.name: system}, force=system.name)

    @classmethod
    def spec_for(cls, stored: Study) -> AdviceSpec | None:
        return stored if isinstance(stored, AdviceSpec) else None

    @staticmethod
    def offer(spec: AdviceSpec) -> str:
        """Let visitors choose the system of this spec, and give the query that opens the spec."""
        AdviceSettings.own[spec.system.name] = spec.system
        return links.query_of(spec, AdviceSettings())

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
        """With no limit on the observables that are not drawn."""
        tolerance = self.tolerance
        return np.where(np.arange(tolerance.size) == self.column, tolerance, np.inf)

    def allow(self, bias: float) -> None:
        """Set the drawn observable's tolerance, and keep the others as they are."""
        values = np.where(np.isfinite(self.drawn_tolerance), bias, self.tolerance)
        values = np.where(values > 0, values, bias)
        self.settings.tolerance = ",".join(f"{float(f'{value:.2g}'):g}" for value in values)

    def tables(self) -> Tables:
        shown = self.drawn
        return {
            "Bias": lambda: table_by_observable((*advice_entries(shown),), shown.spec.system.names)
        }

    def _view_of(self, new: Snapshot) -> dict[str, object]:
        names = cast(AdviceSpec, new.spec).system.names
        observed = self.observed if self.observed in names else names[0]
        allowed = self.allowed if self.error else self.settings.tolerance.strip()
        return super()._view_of(new) | {"observed": observed, "allowed": allowed}

    def _apply_settings(self, *events: object) -> None:
        names = {cast(Event, event).name for event in events}
        if names != {"tolerance"} or (self.error and self.error.field != "tolerance"):
            super()._apply_settings()
        else:
            try:
                read_tolerance(self.settings.tolerance.strip() or None, self._running.system.names)
                self.error = None
            except SpecError as error:
                self.error = error
        if not (self.error or self._reading):
            self._next_query = links.query_of(self._running, self.settings)
            self.param.update(allowed=self.settings.tolerance.strip(), query=self._next_query)

    @property
    def _running(self) -> AdviceSpec:
        return cast(AdviceSpec, self._subscription.run.spec)
