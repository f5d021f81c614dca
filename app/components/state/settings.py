"""The fields of a page, as typed."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import ClassVar, Self, TypeVar

import param

from weakerror.engine import spec as common
from weakerror.engine.model.observables import OBSERVABLES
from weakerror.engine.model.potentials import POTENTIALS, Potential
from weakerror.engine.model.potentials.base import DEFAULT_SIGMA
from weakerror.engine.model.reading import problem
from weakerror.engine.model.reading.fields import (
    POSITIVE,
    SIGMA_RANGE,
    SpecError,
    find_name,
    read_count,
    read_list,
    read_name,
    read_number,
    read_numbers,
    read_parameters,
    read_switch,
)
from weakerror.engine.model.reading.quantities import is_quantity
from weakerror.engine.model.tables.table import Table
from weakerror.engine.schemes.estimators import ESTIMATORS
from weakerror.engine.schemes.own import definitions, parameters_in
from weakerror.engine.schemes.variants import VARIANTS
from weakerror.engine.settings import DEFAULT_SCHEMES, MAX_STEP_SIZES, UNITS
from weakerror.engine.spec import BaseSpec, Spec
from weakerror.engine.study import Fields

from .tables import table_under, token_of

# Left empty, these take the value that suits the potential.
_AUTOMATIC = ("h", "horizon", "start", "domain", "observable")
# Any of these may need pint or sympy, or a new survey of the potential.
_SLOW = ("units", "temperature", "diffusion", "boundary")
_RATIO_RANGE = (1.01, 10)
# A page has no such field unless it asks for one: it samples until its errors are resolved, has
# a slider for each parameter, and takes the temperature as σ or in kelvin.
_NO_FIELD = ("method", "paths", "param", "sigma", "beta")

S = TypeVar("S", bound="BaseSettings")


def sigma_text(sigma: float) -> str:
    """As a root, such as √2, where that is exact and shorter."""
    square = float(f"{sigma**2:.6g}")
    forms = [repr(sigma).removesuffix(".0"), *[f"√{square:g}"] * (math.sqrt(square) == sigma)]
    return min(forms, key=len)


def slid_value(spec: BaseSpec, name: str) -> float:
    """Where the slider of this setting stands. Beside a D, that of σ stands for the temperature."""
    if name == "sigma" and getattr(spec, "diffusion", None) is not None:
        return math.sqrt(2 / spec.beta)
    return spec.h[0] if name == "h" else getattr(spec, name)


def fields_of(
    study: type[BaseSpec], without: tuple[str, ...] = (), **texts: object
) -> Callable[[type[S]], type[S]]:
    """A class decorator that gives a page a text field for each setting of its study.

    A field starts with the setting's default, or with its entry in `texts`.
    """

    def add_fields(page: type[S]) -> type[S]:
        page.study = study
        for name, setting in study.settings.items():
            stands_in = setting.stands_for and setting is not UNITS["temperature"]
            left_out = stands_in or name in (*_NO_FIELD, *without, *page.param)
            if name in texts or not left_out:
                text = str(texts.get(name, setting.default_text))
                page.param.add_parameter(name, param.String(text))
        return page

    return add_fields


class BaseSettings(param.Parameterized):
    """A page's settings as the visitor typed them. `read` validates them and makes a spec."""

    study: ClassVar[type[BaseSpec]]
    # Fields that the command line lacks. They are ways to write a list of step sizes.
    own_fields: ClassVar[tuple[str, ...]] = ()
    # Whether the page takes typed schemes.
    defines: ClassVar[bool] = True
    # When a refusal names a field that a link did not give, the first of these in it is blamed.
    suspects: ClassVar[tuple[str, ...]] = (
        *("h", "horizon", "domain", "start", "sigma", "beta", "observable", "periodic", "param"),
        *("replicas", "smoothing", "diffusion", "boundary", "increments", "units", "temperature"),
    )

    potential = param.String()
    scheme = param.List(list(DEFAULT_SCHEMES))
    define = param.String()
    values = param.Dict({}, doc="The text of each parameter, kept while formulas come and go.")
    h = param.String()

    @property
    def automatic(self) -> tuple[str, ...]:
        """The fields that are better empty when they only spell out what would be chosen."""
        return ()

    def read(self) -> BaseSpec:
        raise NotImplementedError

    @property
    def slow_to_read(self) -> bool:
        return bool(self.define)

    def scheme_parameters(self) -> tuple[str, ...]:
        return parameters_in(definitions(self.define))

    def parameter_names(self) -> tuple[str, ...] | None:
        """None while a formula or a step cannot be read."""
        try:
            return self._parameters()
        except SpecError:
            return None

    def slider_names(self) -> tuple[str, ...] | None:
        return self.parameter_names()

    def value_of(self, name: str) -> str:
        return self.values.get(name, "1")

    def copy(self) -> Self:
        """Which nothing watches."""
        twin = type(self)()
        twin.param.update({n: v for n, v in self.param.values().items() if n != "name"})
        return twin

    def link_fields(self) -> set[str]:
        return {"sigma", "beta", "param", *self.param} - self._unshared()

    def link_values(self, spec: BaseSpec) -> Fields:
        values = spec.to_fields()
        values["param"] = [f"{name}={value!r}" for name, value in values.get("param", {}).items()]
        if len(spec.h) == 1 and self.own_fields:
            # Alone, it would get the default list that begins with it.
            values["h"] *= 2
        return {name: value for name, value in values.items() if name in self.link_fields()}

    def load(self, fields: Mapping[str, str]) -> None:
        """Take text under the command line's names."""
        texts = dict(fields)
        defined, values = list(definitions(texts.get("define"))), texts.pop("param", None)
        if "scheme" in texts:
            known = [*ESTIMATORS, *VARIANTS, *defined]
            items = read_list("scheme", texts.pop("scheme"), len(known))
            self.scheme = [read_name("scheme", item, known) for item in items]
        else:
            self.scheme = [*self.scheme, *defined]
        if "h" in texts:
            self._take_step_sizes(
                read_numbers("h", texts["h"], POSITIVE, MAX_STEP_SIZES),
                "," in texts.pop("h"),
            )
        self.param.update(**texts)
        if values and (names := self.parameter_names()) is not None:
            numbers = read_parameters("param", values, names, default=1)
            self.values = {name: f"{number:.15g}" for name, number in numbers.items()}

    def _parameters(self) -> tuple[str, ...]:
        return self.scheme_parameters()

    def _unshared(self) -> set[str]:
        return {"name", "values", *self.own_fields, *["define"] * (not self.defines)}

    def _take_step_sizes(self, step_sizes: tuple[float, ...], listed: bool) -> None:
        """`listed` tells a list that repeats one value from that value alone."""
        if len(step_sizes) > 1:
            raise SpecError("h", "this page takes one step size.")
        self.h = repr(step_sizes[0])

    def _texts(self) -> Fields:
        """The values under the spec's names, less those that only the page knows."""
        texts = {n: v for n, v in self.param.values().items() if n not in self._unshared()}
        # An empty field takes its default. An empty formula or step is refused.
        optional = texts.keys() - {"potential", "step"}
        texts |= {n: texts[n].strip() or None for n in optional if isinstance(texts[n], str)}
        return texts | {"param": {name: self.value_of(name) for name in self._parameters()}}


class SweepSettings(BaseSettings):
    """`h` is the first of `size` step sizes in a constant `ratio`, or else a list of them all."""

    own_fields: ClassVar[tuple[str, ...]] = ("size", "ratio")

    size = param.String(str(common.DEFAULT_SWEEP_SIZE))
    ratio = param.String(f"{common.DEFAULT_SWEEP_RATIO:g}")

    def _sweep_from(self, h: object) -> list[float]:
        first, *others = sorted(read_numbers("h", h, POSITIVE, MAX_STEP_SIZES))
        if others:
            return [first, *others]
        return common.sweep(
            first,
            read_count("size", self.size, 1, MAX_STEP_SIZES),
            read_number("ratio", self.ratio, *_RATIO_RANGE),
        )

    def _take_step_sizes(self, step_sizes: tuple[float, ...], listed: bool) -> None:
        ordered = sorted(step_sizes)
        ratio = float(f"{ordered[1] / ordered[0]:.10g}" if ordered[1:] else self.ratio)
        regular = map(math.isclose, common.sweep(ordered[0], len(ordered), ratio), ordered)
        if all(regular) and _RATIO_RANGE[0] <= ratio <= _RATIO_RANGE[1]:
            self.h, self.ratio = repr(ordered[0]), f"{ratio:.10g}"
        else:
            self.h = ", ".join(map(repr, ordered))
        if listed or ordered[1:]:
            self.size = str(len(ordered))


class Settings(BaseSettings):
    """For one particle."""

    gallery: ClassVar[dict[str, Potential]] = POTENTIALS
    # The settings that give D, and so leave σ to stand for the temperature alone.
    _giving_d: ClassVar[tuple[str, ...]] = ("diffusion", "gamma", "mass")
    example: ClassVar[str] = "x^4/4 + a sin(1 + 5x)"

    periodic = param.Boolean(False)
    sigma = param.String(sigma_text(DEFAULT_SIGMA))
    table: Callable[[], Table] | None = param.Callable(doc="Reads it. It overrules the potential.")
    diffusion_table: Callable[[], Table] | None = param.Callable(doc="The same for D.")

    def __init__(self) -> None:
        super().__init__()
        self.choose_potential(next(iter(self.gallery)))

    @property
    def axes(self) -> int:
        return next(iter(self.gallery.values())).axes

    @property
    def typed(self) -> bool:
        return self.potential not in self.gallery

    @property
    def slow_to_read(self) -> bool:
        observable = getattr(self, "observable", "")
        physical = self.diffusion_table or any(getattr(self, name, "") for name in _SLOW)
        return self.typed or bool(
            physical or self.define or (observable and observable not in OBSERVABLES)
        )

    @property
    def automatic(self) -> tuple[str, ...]:
        return _AUTOMATIC if self.typed else ("domain",)

    def choose_potential(self, name: str) -> None:
        """Also loads the settings that suit it."""
        chosen = self.gallery[name]
        suited = self._suited_to(chosen) | {"start": str(chosen.default_start)}
        self._choose(name, chosen.default_sigma, suited)

    def choose_formula(self, text: str) -> None:
        self._choose(text, DEFAULT_SIGMA, {})

    def choose_table(self, read: Callable[[], Table]) -> None:
        self._choose("", DEFAULT_SIGMA, {}, read)

    def link_values(self, spec: BaseSpec) -> Fields:
        assert isinstance(spec, Spec)
        values = spec.with_one_temperature(super().link_values(spec))
        if (varying := spec.problem.dynamics.diffusion) and varying.table:
            values |= {"diffusion": "", "diffusion_table": token_of(varying.table)}
        if table := spec.problem.potential.table:
            values |= {"potential": "", "table": token_of(table)}
        return values | {"periodic": "true" if spec.periodic and self.typed else ""}

    def load(self, fields: Mapping[str, str]) -> None:
        texts = dict(fields)
        if potential := texts.pop("potential", ""):
            name = find_name("potential", potential, self.gallery)
            (self.choose_potential if name else self.choose_formula)(name or potential)
        if token := texts.pop("table", ""):
            table = table_under(token)
            self.choose_table(lambda: table)
        if token := texts.pop("diffusion_table", ""):
            rows = table_under(token, "diffusion_table")
            self.diffusion_table = lambda: rows
        if "periodic" in texts:
            self.periodic = read_switch("periodic", texts.pop("periodic") or True)
        for name in ("sigma", "beta") if texts.get("temperature") else ():
            if name in texts:
                raise SpecError(name, "the temperature is given too; leave one out.")
        if "beta" in texts:
            limits = problem.ANY_SIGMA if self.typed else SIGMA_RANGE
            sigma = problem.read_sigma(texts.get("sigma"), texts.pop("beta"), 0, limits)
            texts["sigma"] = repr(sigma)
        with suppress(KeyError, ValueError, OverflowError):
            if len(text := texts["sigma"]) > 9 and float(text) > 0:
                texts["sigma"] = sigma_text(float(text))
        super().load(texts)

    def _parameters(self) -> tuple[str, ...]:
        observable, formula = (getattr(self, name, "") for name in ("observable", "diffusion"))
        formula = (
            "" if self.diffusion_table or is_quantity(formula, self.values) else formula.strip()
        )
        own = problem.parameter_names(self._source(), observable.strip(), formula or None)
        return tuple(sorted({*own, *self.scheme_parameters()}))

    def _suited_to(self, potential: Potential) -> dict[str, str]:
        return {"h": f"{potential.default_h:g}", "horizon": f"{potential.default_horizon:g}"}

    def _source(self) -> str | Table:
        return self.table() if self.table else self.potential

    def _choose(
        self,
        potential: str,
        sigma: float,
        suited: dict[str, str],
        table: Callable[[], Table] | None = None,
    ) -> None:
        changes = {name: "" for name in _AUTOMATIC if name in self.param} | suited
        # The user's σ stays, unless one of the two potentials has an energy scale of its own.
        previous = self.gallery.get(self.potential)
        if sigma != (previous.default_sigma if previous else DEFAULT_SIGMA):
            changes["sigma"] = sigma_text(sigma)
        self.param.update(potential=potential, periodic=False, table=table, smoothing="", **changes)

    def _fields(self) -> Fields:
        if problem.axes_of(self._source()) != self.axes:
            elsewhere = "has y in it; open the page “Two dimensions”"
            remedy = elsewhere if self.axes == 1 else "needs both x and y"
            raise SpecError("potential", f"the {'table' if self.table else 'formula'} {remedy}.")
        fields = {"method": "sample"} | self._texts()
        fields |= {"potential": self._source(), "table": None, "diffusion_table": None}
        if self.diffusion_table:
            if fields.get("diffusion"):
                raise SpecError("diffusion", "there is a table of D too; remove one of them.")
            fields["diffusion"] = self.diffusion_table()
        if fields.get("temperature"):
            fields["sigma"] = None
        elif fields["sigma"] and any(fields.get(name) for name in self._giving_d):
            sigma = problem.read_sigma(fields.pop("sigma"), None, 0, problem.ANY_SIGMA)
            fields["beta"] = 2 / sigma**2
        return fields
