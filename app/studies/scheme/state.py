"""The workshop's settings."""

from collections.abc import Mapping
from functools import partial

import pandas
import param

from weakerror.engine.model.formulas.steps.lines import on_one_line
from weakerror.engine.model.potentials import Potential
from weakerror.engine.results import table_of
from weakerror.engine.running.work import Phase, Snapshot
from weakerror.engine.schemes.examples import EXAMPLES
from weakerror.engine.schemes.own import USUAL_NAME, parameters_in
from weakerror.engine.spec import BaseSpec
from weakerror.engine.studies.scheme.result import scheme_entry
from weakerror.engine.studies.scheme.spec import DIVISIONS, SchemeSpec, steps_in
from weakerror.engine.studies.scheme.work import SchemeSnapshot
from weakerror.engine.study import Fields, Study

from ...components.exports import Tables
from ...components.state.base import State
from ...components.state.settings import Settings, fields_of


@fields_of(SchemeSpec)
class SchemeSettings(Settings):
    """`scheme` holds those that the step is drawn beside."""

    defines = False
    suspects = (*Settings.suspects, "step")

    step = param.String(next(iter(EXAMPLES.values())).text)
    values = param.Dict({"theta": "0.2"})

    @property
    def slow_to_read(self) -> bool:
        return True

    def read(self) -> SchemeSpec:
        fields = self._fields().items()
        return SchemeSpec.read({name: v for name, v in fields if name in SchemeSpec.settings})

    def scheme_parameters(self) -> tuple[str, ...]:
        return parameters_in(steps_in(self.step), "step")

    def slider_names(self) -> tuple[str, ...] | None:
        """The step's have their sliders beside it."""
        if (names := self.parameter_names()) is None:
            return None
        return tuple(name for name in names if name not in self.scheme_parameters())

    def link_values(self, spec: BaseSpec) -> Fields:
        return super().link_values(spec) | {"scheme": self.scheme or [USUAL_NAME]}

    def load(self, fields: Mapping[str, str]) -> None:
        texts = dict(fields)
        if "scheme" in texts:
            self.scheme = []
            others = [name for name in texts.pop("scheme").split(",") if name != USUAL_NAME]
            texts |= {"scheme": ",".join(others)} if others else {}
        if "step" in texts:
            texts["step"] = on_one_line(texts["step"])
        super().load(texts)

    def _take_step_sizes(self, step_sizes: tuple[float, ...], listed: bool) -> None:
        usual = tuple(float(f"{step_sizes[0] / n:.12g}") for n in DIVISIONS)
        self.h = ", ".join(map(repr, step_sizes[:1] if step_sizes == usual else step_sizes))

    def _suited_to(self, potential: Potential) -> dict[str, str]:
        return super()._suited_to(potential) | {"observable": potential.default_observable}


class SchemeState(State[SchemeSnapshot]):
    settings_type = SchemeSettings
    settings: SchemeSettings

    long = param.Boolean(True, doc="Whether the error against h is the long run's.")
    varied = param.String(doc="The parameter that the plateau is drawn against.")

    @classmethod
    def spec_for(cls, stored: Study) -> SchemeSpec | None:
        return stored if isinstance(stored, SchemeSpec) else None

    @property
    def amount_sampled(self) -> str:
        return "exact laws, with no sampling"

    def tables(self) -> Tables:
        shown = self.drawn
        entries = [scheme_entry(shown, key) for key in shown.spec.curves]
        return {"Errors": partial(table_of, entries), "C₀": partial(_coefficients, shown)}

    def _is_whole(self, new: Snapshot) -> bool:
        return new.phase is not Phase.SOLVING


def _coefficients(shown: SchemeSnapshot) -> pandas.DataFrame:
    rows = [
        (name, *row)
        for name, each in shown.theory.items()
        for row in zip(each.times, each.c0, each.integral_term, each.startup_term, strict=True)
    ]
    table = pandas.DataFrame(
        rows, columns=["scheme", "time", "c0", "integral_term", "startup_term"]
    )
    return table.assign(observable=f"φ = {shown.spec.observable}")
