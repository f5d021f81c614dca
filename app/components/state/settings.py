"""The fields of a page, as typed. The study's own reader makes a spec of them."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import ClassVar, Self, TypeVar

import param

from weakerror.engine.model.observables import OBSERVABLES
from weakerror.engine.model.potentials import POTENTIALS, Potential
from weakerror.engine.model.potentials.base import DEFAULT_SIGMA
from weakerror.engine.model.reading import fields as reading
from weakerror.engine.model.reading import problem
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.reading.quantities import is_quantity
from weakerror.engine.model.rounding import round_significant
from weakerror.engine.model.tables.table import Table
from weakerror.engine.schemes.own import definitions, parameters_in
from weakerror.engine.specs import spec as common
from weakerror.engine.specs.settings import DEFAULT_SCHEMES, MAX_STEP_SIZES, spellings_of
from weakerror.engine.specs.spec import BaseSpec, Spec
from weakerror.engine.specs.study import Fields

from .tables import table_under, token_of

# Left empty, these take the value that suits the potential.
_AUTOMATIC = ("h", "horizon", "start", "domain", "observable", "smoothing", "target")
# Those that keep their typed text for a new formula or table. A table's x may have another scale.
_KEPT_FOR_FORMULAS, _KEPT_FOR_TABLES = {"observable", "start", "target"}, {"observable"}
# Reading any of these may need pint or sympy, or a new search of the potential for its wells.
_SLOW = ("units", "temperature", "diffusion", "boundary", "diffusion_table", "define")
_RATIO_RANGE = (1.01, 10)
# A page has a field for one of these. A link may give any.
_NOISE = ("sigma", "beta", "kT", "kt")
# A link may give these though the page has no field for them: it both solves and samples, and has
# a slider for each parameter.
_NO_FIELD = ("method", "param", "dt", *_NOISE)
# A page may have these though its study has no such setting.
_BESIDE_THE_STUDY = ("observable", "table", "diffusion_table")

S = TypeVar("S", bound="BaseSettings")


def sigma_text(sigma: float) -> str:
    """σ as text: as a root, such as √2, where that is exact and shorter."""
    plain, root = repr(sigma).removesuffix(".0"), f"√{sigma**2:.6g}"
    return root if len(root) < len(plain) and math.sqrt(float(root[1:])) == sigma else plain


def beta_text(sigma: float) -> str:
    """The shortest β that gives this very σ again, or else the nearest."""
    beta = 2 / sigma**2
    near = (
        round_significant(beta, 14),
        beta,
        math.nextafter(beta, 0),
        math.nextafter(beta, math.inf),
    )
    return repr(min(near, key=lambda each: abs(math.sqrt(2 / each) - sigma))).removesuffix(".0")


def slid_value(spec: BaseSpec, name: str) -> float:
    """Where the slider of this setting stands."""
    return spec.h[0] if name == "h" else getattr(spec, name)


def fields_of(
    study: type[BaseSpec], without: tuple[str, ...] = (), **texts: object
) -> Callable[[type[S]], type[S]]:
    """A class decorator that gives a page a text field for each setting of its study.

    A field starts with the setting's default, or with its entry in `texts`. A page plans its own
    paths, unless they are in `texts`.
    """

    def add_fields(page: type[S]) -> type[S]:
        page.study = study
        left_out = {*_NO_FIELD, "paths", *without, *page.param}
        usual = {n: each.default_text for n, each in study.settings.items() if n not in left_out}
        for name, text in (usual | texts).items():
            page.param.add_parameter(name, param.String(str(text)))
        return page

    return add_fields


class BaseSettings(param.Parameterized):
    """A page's settings as the visitor typed them. `read` validates them and makes a spec."""

    study: ClassVar[type[BaseSpec]]
    # Fields that the command line lacks. They say which step sizes follow a single h.
    own_fields: ClassVar[tuple[str, ...]] = ()

    potential = param.String()
    scheme = param.List(list(DEFAULT_SCHEMES))
    define = param.String()
    values = param.Dict({}, doc="The text of each parameter, kept while formulas come and go.")
    h = param.String()

    def read(self, **given: object) -> BaseSpec:
        """The spec, with any settings that are `given` in place of the fields."""
        return self.study.read(self._fields(given))

    @property
    def slow_to_read(self) -> bool:
        return any(getattr(self, name, "") for name in _SLOW)

    def scheme_parameters(self) -> tuple[str, ...]:
        return parameters_in(definitions(self.define))

    def parameter_names(self) -> tuple[str, ...] | None:
        """The parameters of the formulas and steps, or None while one cannot be read."""
        try:
            return self._parameters()
        except SpecError:
            return None

    def slider_names(self) -> tuple[str, ...] | None:
        return self.parameter_names()

    def value_of(self, name: str) -> str:
        return self.values.get(name, "1")

    def set_value(self, name: str, text: str) -> None:
        self.values = self.values | {name: text}

    def contents(self) -> Fields:
        return {name: getattr(self, name) for name in self.param.objects(False) if name != "name"}

    def copy(self, **changes: object) -> Self:
        """A copy with these changes, which nothing watches."""
        return type(self)(**self.contents() | changes)

    def link_fields(self) -> set[str]:
        """The names that a link may give."""
        known = {*spellings_of(self.study.settings), *self.own_fields, *_BESIDE_THE_STUDY}
        return known & {*self.param, *_NO_FIELD}

    def link_values(self, spec: BaseSpec) -> Fields:
        """The spec's value for each field, or the typed text where a spec does not keep that."""
        values = spec.to_fields()
        typed = {name: text for name, text in self.contents().items() if isinstance(text, str)}
        for name, text in typed.items():
            if name in self.own_fields or text != getattr(type(self), name):
                values.setdefault(name, text)
        if "beta" in typed:
            values |= {"sigma": "", "beta": beta_text(spec.sigma)}
        elif values.get("diffusion"):
            values |= {"sigma": "", "beta": float(beta_text(spec.sigma))}
        if values.get("temperature"):
            values |= {"sigma": "", "beta": ""}
        if typed.get("gamma") and not typed.get("diffusion"):
            values["diffusion"] = ""
        values["param"] = [f"{name}={value!r}" for name, value in values.get("param", {}).items()]
        if len(spec.h) == 1 and self.own_fields:
            # A page would extend a single h to its usual sweep. Written twice, it stays alone.
            values["h"] *= 2
        written = self.link_fields() & {"beta", "param", *self.param}
        return {name: value for name, value in values.items() if name in written}

    def load(self, fields: Mapping[str, str]) -> BaseSpec:
        """Fill the fields from text under the command line's names, and return their spec."""
        texts: Fields = dict(fields)
        for name, setting in self.study.settings.items():
            if name in texts and setting.kind.names:
                texts[name] = reading.read_name(name, texts[name], setting.kind.names)
        if "dt" in texts and "h" not in texts:
            texts["h"] = texts.pop("dt")
        if "scheme" in texts:
            texts["scheme"] = self._schemes_in(texts["scheme"])
        elif "define" in texts:
            texts["scheme"] = [*self.scheme, *definitions(texts["define"])]
        self.param.update({name: text for name, text in texts.items() if name in self.param})
        if "param" in texts and (names := self.parameter_names()) is not None:
            numbers = reading.read_parameters("param", texts["param"], names, default=1)
            self.values = {name: repr(x).removesuffix(".0") for name, x in numbers.items()}
        # The study weighs all that the link says of the noise, and refuses any two that conflict.
        given = {name: texts[name] for name in ("dt", *_NOISE) if name in texts}
        spec = self.read(**({"sigma": None, "beta": None} | given if given else {}))
        self._follow(spec, texts)
        return spec

    def _follow(self, spec: BaseSpec, texts: Fields) -> None:
        """Rewrite the fields in the form that the widgets hold, after a link's `texts` are read."""
        self.scheme = list(spec.scheme)
        if texts.keys() & _NOISE and "beta" in self.param:
            self.beta = beta_text(spec.sigma)
        elif texts.keys() & _NOISE:
            self.sigma = sigma_text(spec.sigma)
        if "," not in texts.get("h", ""):
            return
        described = {} if texts.keys() & self.own_fields else self._own_fields_for(spec.h)
        for own in ({}, described):
            with suppress(SpecError):
                if self.copy(**own)._step_sizes_from(spec) == spec.h:
                    self.param.update(h=repr(spec.h[0]), **own)
                    return

    def _schemes_in(self, text: str) -> list[object]:
        return reading.read_list("scheme", text, MAX_STEP_SIZES)

    def _step_sizes_from(self, spec: BaseSpec) -> tuple[float, ...]:
        """The step sizes that the page runs if only the spec's first is typed."""
        return spec.h[:1]

    def _own_fields_for(self, step_sizes: tuple[float, ...]) -> dict[str, str]:
        """The `own_fields` that would extend the first of these step sizes to all of them."""
        return {}

    def _step_sizes(self, spec: BaseSpec) -> tuple[float, ...]:
        """The spec's step sizes in order, if a list was typed, or else the page's usual sweep."""
        if "," in self.h or (self.h.strip() and spec.h[1:]):
            return tuple(sorted(spec.h))
        return self._step_sizes_from(spec)

    def _parameters(self) -> tuple[str, ...]:
        return self.scheme_parameters()

    def _fields(self, given: Fields) -> Fields:
        """The settings for the study's reader. Empty ones, but a formula or step, become None."""
        known = {*self.study.settings, "observable"}
        fields = {name: value for name, value in self.contents().items() if name in known}
        for name in fields.keys() - {"potential", "step"}:
            if isinstance(fields[name], str):
                fields[name] = fields[name].strip() or None
        if fields.get("temperature"):
            fields |= {"sigma": None, "beta": None}
        return fields | {"param": {n: self.value_of(n) for n in self._parameters()}} | given


class SweepSettings(BaseSettings):
    """`h` is the first of `size` step sizes in a constant `ratio`, or else a list of them all."""

    own_fields: ClassVar[tuple[str, ...]] = ("size", "ratio")

    size = param.String(str(common.DEFAULT_SWEEP_SIZE))
    ratio = param.String(f"{common.DEFAULT_SWEEP_RATIO:g}")

    def read(self, **given: object) -> BaseSpec:
        fields = self._fields(given)
        return self.study.read(fields | self._chosen_for(self.study.read(fields)))

    def _chosen_for(self, typed: BaseSpec) -> Fields:
        """The settings that the page chooses, from the spec of the fields as they were typed."""
        return {"h": self._step_sizes(typed)}

    def _step_sizes_from(self, spec: BaseSpec) -> tuple[float, ...]:
        size = reading.read_count("size", self.size, 1, MAX_STEP_SIZES)
        ratio = reading.read_number("ratio", self.ratio, *_RATIO_RANGE)
        return tuple(common.sweep(spec.h[0], size, ratio))

    def _own_fields_for(self, step_sizes: tuple[float, ...]) -> dict[str, str]:
        ratio = f"{step_sizes[1] / step_sizes[0]:.10g}" if step_sizes[1:] else self.ratio
        return {"size": str(len(step_sizes)), "ratio": ratio}


class Settings(BaseSettings):
    """The settings of a page about one particle in a potential."""

    gallery: ClassVar[dict[str, Potential]] = POTENTIALS
    # The one that the page opens on, if it is not the gallery's first.
    first_potential: ClassVar[str] = ""
    example: ClassVar[str] = "x^4/4 + a sin(1 + 5x)"

    periodic = param.Boolean(False)
    sigma = param.String(sigma_text(DEFAULT_SIGMA))
    table: Callable[[], Table] | None = param.Callable(doc="Reads it. It overrules the potential.")
    diffusion_table: Callable[[], Table] | None = param.Callable(doc="The same for D.")

    def __init__(self, **contents: object) -> None:
        super().__init__(**contents)
        if not contents:
            self.choose_potential(self.first_potential or next(iter(self.gallery)))

    @property
    def axes(self) -> int:
        return next(iter(self.gallery.values())).axes

    @property
    def typed(self) -> bool:
        return self.potential not in self.gallery

    @property
    def slow_to_read(self) -> bool:
        usual = getattr(self, "observable", "") in ("", *OBSERVABLES)
        return self.typed or not usual or super().slow_to_read

    def choose_potential(self, name: str = "", table: Callable[[], Table] | None = None) -> None:
        """Choose a formula, a table or a gallery potential, and reset what depends on it."""
        chosen, previous = self.gallery.get(name), self.gallery.get(self.potential)
        changes = {field: "" for field in _AUTOMATIC if field in self.param}
        if chosen:
            changes |= self._suited_to(chosen)
        else:
            suited = self._suited_to(previous) if previous else {}
            for field in changes.keys() & (_KEPT_FOR_TABLES if table else _KEPT_FOR_FORMULAS):
                if getattr(self, field) != suited.get(field):
                    del changes[field]
        # The user's σ stays, unless one of the two potentials has an energy scale of its own.
        new, old = (each.default_sigma if each else DEFAULT_SIGMA for each in (chosen, previous))
        if new != old:
            changes["sigma"] = sigma_text(new)
        self.param.update(potential=name, periodic=False, table=table, **changes)

    def link_values(self, spec: BaseSpec) -> Fields:
        assert isinstance(spec, Spec)
        values = super().link_values(spec)
        if (varying := spec.problem.dynamics.diffusion) and varying.table:
            values |= {"diffusion": "", "diffusion_table": token_of(varying.table)}
        if table := spec.problem.potential.table:
            values |= {"potential": "", "table": token_of(table)}
        return values | {"periodic": "true" if spec.periodic and self.typed else ""}

    def load(self, fields: Mapping[str, str]) -> BaseSpec:
        texts = dict(fields)
        if potential := texts.pop("potential", ""):
            name = reading.find_name("potential", potential, self.gallery)
            self.choose_potential(name or potential)
        if token := texts.pop("table", ""):
            table = table_under(token)
            self.choose_potential(table=lambda: table)
        if token := texts.pop("diffusion_table", ""):
            rows = table_under(token, "diffusion_table")
            self.diffusion_table = lambda: rows
        if "periodic" in texts:
            self.periodic = reading.read_switch("periodic", texts.pop("periodic") or True)
        return super().load(texts)

    def _parameters(self) -> tuple[str, ...]:
        observable, formula = (getattr(self, n, "").strip() for n in ("observable", "diffusion"))
        if self.diffusion_table or is_quantity(formula, self.values):
            formula = ""
        own = problem.parameter_names(self._source(), observable, formula or None)
        return tuple(sorted({*own, *self.scheme_parameters()}))

    def _suited_to(self, potential: Potential) -> dict[str, str]:
        suited = {"h": f"{potential.default_h:g}", "horizon": f"{potential.default_horizon:g}"}
        if "observable" in self.param:
            suited["observable"] = potential.default_observable
        return suited | {"start": str(potential.default_start)}

    def _source(self) -> str | Table:
        return self.table() if self.table else self.potential

    def _fields(self, given: Fields) -> Fields:
        if problem.axes_of(self._source()) != self.axes:
            elsewhere = "has y in it; open the page “Two dimensions”"
            remedy = elsewhere if self.axes == 1 else "needs both x and y"
            raise SpecError("potential", f"the {'table' if self.table else 'formula'} {remedy}.")
        fields = super()._fields(given) | {"potential": self._source()}
        if "method" in self.study.settings:
            fields.setdefault("method", "sample")
        if self.diffusion_table:
            if fields.get("diffusion"):
                raise SpecError("diffusion", "there is a table of D too; remove one of them.")
            fields["diffusion"] = self.diffusion_table()
        if fields.get("diffusion") and fields["sigma"] and not fields.get("beta"):
            # Beside a D, σ stands for the temperature alone.
            limits = problem.ANY_SIGMA if self.typed else reading.SIGMA_RANGE
            fields["beta"] = beta_text(reading.read_number("sigma", fields.pop("sigma"), *limits))
        return fields
