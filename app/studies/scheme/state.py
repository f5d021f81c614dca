"""The workshop's settings."""

import param

from weakerror.engine.model.formulas.steps.lines import on_one_line
from weakerror.engine.model.rounding import round_significant
from weakerror.engine.running.work import Phase, Snapshot
from weakerror.engine.schemes.examples import EXAMPLES
from weakerror.engine.schemes.own import USUAL_NAME, parameters_in
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.specs.study import Fields
from weakerror.engine.studies.scheme.spec import DIVISIONS, SchemeSpec, steps_in
from weakerror.engine.studies.scheme.work import SchemeSnapshot

from ...components.state.base import State
from ...components.state.links import query_from
from ...components.state.settings import Settings, fields_of

# What a link to another page leaves behind, for that page to choose.
_NOT_CARRIED = ("step", "h", "horizon", "bins", "observable")


@fields_of(SchemeSpec)
class SchemeSettings(Settings):
    """`step` is the scheme under study, and `scheme` lists those that it is compared with."""

    step = param.String(next(iter(EXAMPLES.values())).text)
    values = param.Dict({"theta": "0.2"})

    @property
    def slow_to_read(self) -> bool:
        return True

    def scheme_parameters(self) -> tuple[str, ...]:
        return parameters_in(steps_in(self.step), "step")

    def slider_names(self) -> tuple[str, ...] | None:
        """The problem's parameters only, since the step's have sliders in the editor."""
        if (names := self.parameter_names()) is None:
            return None
        return tuple(name for name in names if name not in self.scheme_parameters())

    def link_values(self, spec: BaseSpec) -> Fields:
        return super().link_values(spec) | {"scheme": self.scheme or [USUAL_NAME]}

    def _follow(self, spec: BaseSpec, texts: Fields) -> None:
        # The spec's last scheme is the step itself, which the link need not have listed.
        subject = [name for name in spec.scheme[-1:] if name in self.scheme and name != USUAL_NAME]
        super()._follow(spec, texts)
        self.scheme = [*spec.scheme[:-1], *subject]
        self.step = on_one_line(self.step)

    def _step_sizes_from(self, spec: BaseSpec) -> tuple[float, ...]:
        return tuple(round_significant(spec.h[0] / n, 12) for n in DIVISIONS)


def query_elsewhere(spec: SchemeSpec, page: str, with_potential: bool) -> str:
    """A link that puts the typed step on another page, and the problem too if that takes it."""
    name, values = spec.studied_scheme.name, [f"{n}={v!r}" for n, v in spec.scheme_values.items()]
    fields: Fields = {"param": values}
    if with_potential:
        settings = SchemeSettings(potential=spec.potential)
        fields = settings.link_values(spec) | dict.fromkeys(_NOT_CARRIED, "")
    step = {"define": f"{name}: {spec.step}", "scheme": ["euler", "lm", name]}
    return query_from({"page": page} | fields | step)


class SchemeState(State[SchemeSnapshot]):
    settings_type = SchemeSettings
    settings: SchemeSettings

    long = param.Boolean(True, doc="Whether the error against h is the long run's.")
    varied = param.String(doc="The parameter that the plateau is drawn against.")

    @property
    def amount_sampled(self) -> str:
        return "exact laws, with no sampling"

    def _is_whole(self, new: Snapshot) -> bool:
        return new.phase is not Phase.SOLVING
