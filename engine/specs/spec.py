"""A spec: the validated settings of a study. These are the parts that several studies share."""

import decimal
import math
from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, Self

from ..model import timeline
from ..model.caveats import Caveat
from ..model.continuation import continuation_notes
from ..model.formulas.steps import read_step
from ..model.physical import DIFFUSIVITY, UnitSystem
from ..model.problem import Problem
from ..model.reading.fields import (
    H_RANGE,
    POSITIVE,
    SpecError,
    find_name,
    given,
    read_list,
    read_name,
    read_numbers,
)
from ..model.reading.problem import Posed, parameter_names, read_problem
from ..model.rounding import round_significant
from ..model.starts import Start
from ..model.units import Limits
from ..schemes import SCHEMES, Scheme
from ..schemes.estimators import ESTIMATORS, Estimator, label_of
from ..schemes.own import parameters_in, typed_schemes
from ..schemes.variants import VARIANTS
from . import settings as shared
from .settings import DEFAULT_SCHEMES, MAX_STEP_SIZES, Given, Settings, declared
from .study import CurveKey, Fields, StreamKey, Study
from .support import check_supported, dynamics_notes, runs_at_walls, scheme_in

_AMOUNTS = ("paths", "replicas")
DEFAULT_SWEEP_SIZE = 16
DEFAULT_SWEEP_RATIO = 1.1
MAX_LONG_STEPS = 10**13


@dataclass(frozen=True)
class BaseSpec(Study):
    """Validated settings, under the command line's names."""

    # What a stored spec may hold besides its settings.
    stored_fields: ClassVar[tuple[str, ...]] = ()
    amount = "horizon"

    scheme: tuple[str, ...]
    h: tuple[float, ...]
    sigma: float
    horizon: float
    seed: int
    # No setting: the schemes that `define` gives, and those from Python.
    own_schemes: tuple[Scheme, ...]

    @classmethod
    def read(
        cls, settings: Mapping[str, object] | None = None, stored: bool = False, **more: object
    ) -> Self:
        asked = {**(settings or {}), **more}
        if stored:
            # A stored spec has σ, even where its user gave the temperature in another way.
            asked |= {"sigma": None} if asked.get("temperature") else {}
        elif asked.get("sigma") is not None and asked.get("diffusion") is not None:
            reason = (
                "σ and D both set the noise, and would disagree. Give beta or kT in place of σ."
            )
            raise SpecError("diffusion", reason)
        with shared.resolved(cls.settings, asked) as values:
            for name in values.keys() - {*cls.settings, *cls.stored_fields}:
                raise SpecError(name, shared.unknown_setting(name, cls.name, cls.settings))
            return cls._from(Given(cls.settings, values, stored))

    @classmethod
    @abstractmethod
    def _from(cls, given: Given) -> Self:
        """Choose the other defaults, and check the limits that depend on other settings."""

    @property
    @abstractmethod
    def subject(self) -> str:
        """The name of what is simulated: a potential, or a system of many coordinates."""

    @property
    def stream_keys(self) -> Sequence[StreamKey]:
        return self.curves

    @property
    def curves(self) -> list[CurveKey]:
        return [(name, h) for name in self.scheme for h in self.h]

    @property
    def beta(self) -> float:
        return 2 / self.sigma**2

    @property
    def scheme_values(self) -> dict[str, float]:
        """The parameters of the typed schemes."""
        return dict(
            sorted(pair for own in self.own_schemes if own.typed for pair in own.typed.values)
        )

    @property
    def notes(self) -> list[str]:
        """What a reader must know of the settings themselves, before anything is computed."""
        return [
            Caveat(f"{own.name} does not follow the SDE as h shrinks. {own.derivation.reason}")
            for own in self.own_schemes
            if own.name in self.scheme and own.derivation.finite_time_order == 0
        ]

    def scheme_named(self, name: str) -> Scheme:
        return (SCHEMES | VARIANTS | {own.name: own for own in self.own_schemes})[name]

    def label(self, name: str) -> str:
        """A scheme's name in tables and plots."""
        return label_of(name)

    @property
    def labels(self) -> dict[str, str]:
        return {name: self.label(name) for name in self.scheme}

    def estimator(self, name: str) -> Estimator:
        return ESTIMATORS.get(name) or Estimator.of(self.scheme_named(name))

    def to_fields(self) -> Fields:
        values = {part.name: getattr(self, part.name) for part in fields(self)}
        del values["own_schemes"]
        # Left out where there are none, so that every release can open the file.
        if typed := [f"{own.name}: {own.typed.text}" for own in self.own_schemes if own.typed]:
            values["define"] = typed
        if self.scheme_values:
            values.setdefault("param", self.scheme_values)
        return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}

    def to_settings(self) -> Fields:
        values = {name: v for name, v in self.to_fields().items() if name in self.settings}
        # Give the temperature as β if that is a round number and σ is not.
        beta = round_significant(self.beta, 6)
        if math.sqrt(2 / beta) == self.sigma != round_significant(self.sigma, 6):
            return {"beta" if n == "sigma" else n: v for n, v in (values | {"sigma": beta}).items()}
        return values

    def extended(self, more: Mapping[str, object]) -> Self:
        amount, asked = self.amount, {name: v for name, v in more.items() if v is not None}
        if not asked:
            return self
        settings, own = self.to_fields(), {s.name: s for s in self.own_schemes if not s.typed}
        if settings.get("method") == "exact":
            reason = "this run is exact and has no samples. Start one with --method sample."
            raise SpecError(next(iter(asked)), reason)
        if other := asked.keys() - {amount}:
            reason = f"a {self.name} run cannot change it; extend it with --{amount}."
            raise SpecError(other.pop(), reason)
        schemes = [own.get(name, name) for name in self.scheme]
        longer = self.read(settings | asked | {"scheme": schemes}, stored=True)
        if getattr(longer, amount) < (before := settings[amount]):
            reason = f"the run is already set to {before:g}; give a new total above that."
            raise SpecError(amount, reason)
        return longer

    def averaged_over(self, length: float) -> Self:
        """This spec with the horizon that a long run has reached, unless that is a few steps."""
        if length < 10 * max(self.h):
            return self
        # Rounding down would leave the run with more steps than its spec asks for.
        horizon = decimal.Context(6, decimal.ROUND_CEILING).create_decimal(f"{length:.12g}")
        return replace(self, horizon=float(horizon))


@dataclass(frozen=True)
class HistogramSpec(BaseSpec):
    """For a study that names a potential, and counts what it samples in bins."""

    settings: ClassVar[Settings] = declared(
        *(shared.POTENTIAL, shared.PARAM, shared.SCHEME, shared.H, shared.DT, shared.SIGMA),
        *(shared.BETA, shared.KT, shared.HORIZON, shared.BINS, shared.SEED),
    )

    potential: str
    bins: int

    @property
    def subject(self) -> str:
        return self.potential

    def to_fields(self) -> Fields:
        # Commands and spec files list the settings in this order.
        leading = dict.fromkeys(("potential", "scheme", "h", "sigma", "horizon", "bins"))
        return leading | super().to_fields()


@dataclass(frozen=True)
class Spec(HistogramSpec):
    """For one particle, in one or two dimensions."""

    settings = (
        HistogramSpec.settings
        | declared(shared.START, shared.DOMAIN, shared.PERIODIC, shared.SMOOTHING, shared.METHOD)
        | shared.UNITS
    )
    stored_fields: ClassVar[tuple[str, ...]] = ("table", "diffusion_table")

    param: tuple[tuple[str, float], ...]
    start: Start
    domain: tuple[float, ...]
    periodic: bool
    method: str
    # A number, a formula or a table's name; or None for 1/β.
    diffusion: float | str | None = field(default=None, kw_only=True)
    diffusion_units: str | None = field(default=None, kw_only=True)
    boundary: tuple[str, ...] = field(default=(), kw_only=True)
    units: UnitSystem | None = field(default=None, kw_only=True)
    # No setting: what the settings define.
    problem: Problem
    # Nor this: the settings that were given, and that its method has no use for.
    ignored: tuple[str, ...] = field(default=(), compare=False, kw_only=True)

    @property
    def notes(self) -> list[str]:
        return [*self.table_notes, *super().notes, *self.dynamics_notes] + [
            f"The exact method samples nothing, so {name} was ignored. Use the method sample."
            for name in self.ignored
        ]

    @property
    def table_notes(self) -> list[str]:
        """Those on how V and D were read and fitted, and on what depends on that."""
        h = max(self.h) if "diffusion" in self.settings else None
        return [*self.problem.potential.remarks, *continuation_notes(self.problem, h)]

    @property
    def dynamics_notes(self) -> list[str]:
        """Those on how units, a D that varies, walls, a tilt or the increments alter the study."""
        if "diffusion" not in self.settings:
            return []
        notes = dynamics_notes(self.problem, [self.estimator(name) for name in self.scheme])
        if self.units and self.diffusion is None:
            unit = self.units.symbol(DIFFUSIVITY)
            notes.append(
                Caveat(
                    f"No diffusion coefficient was given, so it is taken as {1 / self.beta:.4g} "
                    f"{unit}. Every time and step size scales with that; give your own."
                )
            )
        return notes

    def scheme_named(self, name: str) -> Scheme:
        """The scheme of that name, with the orders that it has in this problem's dynamics."""
        return self._in_dynamics(super().scheme_named(name))

    def estimator(self, name: str) -> Estimator:
        plain = ESTIMATORS.get(name) or Estimator.of(super().scheme_named(name))
        levels = (replace(each, scheme=self._in_dynamics(each.scheme)) for each in plain.levels)
        return replace(plain, levels=tuple(levels))

    def _in_dynamics(self, scheme: Scheme) -> Scheme:
        dynamics = self.problem.dynamics
        return scheme if dynamics.plain else scheme_in(dynamics, scheme)

    def label(self, name: str) -> str:
        """A scheme's name in tables and plots, which says if it runs in Lamperti's coordinate."""
        transformed = (
            self.problem.dynamics.diffusion
            and not self.estimator(name).levels[0].scheme.takes_diffusion
        )
        return f"{label_of(name)} (Lamperti)" if transformed else label_of(name)

    def has_exact_law(self, name: str) -> bool:
        """Whether the exact solvers can follow this scheme, or else it is only sampled."""
        remembers = self.estimator(name).levels[0].scheme.remembers_amplitude
        return not (self.problem.planar or (remembers and self.problem.dynamics.diffusion))

    def __post_init__(self) -> None:
        for name in self.scheme if "diffusion" in self.settings else ():
            check_supported(
                self.problem.dynamics, self.estimator(name).levels[0].scheme, self.method
            )

    def to_fields(self) -> Fields:
        """Every value, less the later settings that are unused, so that any release can open it."""
        values = super().to_fields() | {"start": str(self.start), "param": dict(self.param)}
        del values["problem"], values["ignored"]
        dynamics, units = self.problem.dynamics, self.units
        optional = {
            "diffusion": self.diffusion,
            "diffusion_units": self.diffusion_units,
            "diffusion_table": dynamics.diffusion
            and dynamics.diffusion.table
            and dynamics.diffusion.table.to_fields(),
            "boundary": list(self.boundary),
            "increments": "uniform" if dynamics.uniform else None,
            "units": units and str(units),
            "temperature": units and units.temperature,
        }
        values = {n: v for n, v in (values | optional).items() if v or n not in optional}
        if table := (potential := self.problem.potential).table:
            stored = table.to_fields() | ({"fit": potential.fit} if potential.fit else {})
            values |= {"table": stored, "smoothing": potential.smoothing}
        return values

    @property
    def diffusion_formula(self) -> str | None:
        varying = self.problem.dynamics.diffusion
        return (
            self.diffusion
            if isinstance(self.diffusion, str) and not (varying and varying.table)
            else None
        )

    def with_one_temperature(self, values: Fields) -> Fields:
        """The values with one way to give the temperature. σ cannot stand beside kelvin or D."""
        rest = {name: value for name, value in values.items() if name not in ("sigma", "beta")}
        if "temperature" in values:
            return rest
        if self.diffusion is None:
            return values
        rounded = round_significant(self.beta, 14)
        return rest | {"beta": rounded if math.sqrt(2 / rounded) == self.sigma else self.beta}

    def to_settings(self) -> Fields:
        """The settings that repeat it, less any that are empty or that its method ignores."""
        values = self.with_one_temperature(super().to_settings())
        if "observable" not in values:
            # A parameter that only the observable has would be refused.
            names = parameter_names(
                self.problem.potential.table or self.potential, None, self.diffusion_formula
            )
            values["param"] = {name: values["param"][name] for name in names} | self.scheme_values
        unused = (*_AMOUNTS, "seed") if self.method == "exact" else ()
        return {n: v for n, v in values.items() if n not in unused and (v or n == "seed")}


def read_posed(
    steps: Mapping[str, str], default_bins: tuple[int, int], given: Given, field: str = "define"
) -> tuple[Posed, list[Scheme]]:
    """A problem and typed schemes, whose parameters all take their values from `param`."""
    names = parameters_in(steps, field)
    asked = read_list("scheme", given["scheme"], 100) if given["scheme"] else []
    own = [item for item in (*asked, given.get("step")) if isinstance(item, Scheme)]
    named = (
        find_name("scheme", i, SCHEMES) for i in (*asked, given.get("step")) if isinstance(i, str)
    )
    # A table's ends are walls by default only if every scheme can be run at a wall.
    walls = all(map(runs_at_walls, [*own, *(SCHEMES[name] for name in named if name)]))
    walls &= not any(
        read_step(text).implicit or read_step(text).noises > 1 for text in steps.values()
    )
    posed = read_problem(given, default_bins, names, default_walls=walls)
    return posed, typed_schemes(steps, dict(posed.param), field)


def read_runs(
    built_in: Collection[str],
    scheme: object,
    h: object,
    limits: Limits = H_RANGE,
    typed: Sequence[Scheme] = (),
) -> Fields:
    """The schemes and step sizes, as fields of `BaseSpec`."""
    defined = [each.name for each in typed]
    items = read_list("scheme", given(scheme, [*DEFAULT_SCHEMES, *defined]), 100)
    own = (*typed, *dict.fromkeys(item for item in items if isinstance(item, Scheme)))
    offered = [*built_in, *defined]
    taken = [*ESTIMATORS, *(item.name for item in own)]
    if repeated := [name for name in taken if taken.count(name) > 1]:
        raise SpecError("scheme", f"two schemes are named {repeated[0]}; rename yours.")
    names = [i.name if isinstance(i, Scheme) else read_name("scheme", i, offered) for i in items]
    step_sizes = read_numbers("h", h, POSITIVE, MAX_STEP_SIZES)
    if min(step_sizes) <= limits[1] < max(step_sizes):
        raise SpecError(
            "h",
            f"the sweep would reach {max(step_sizes):.3g}, over the limit of {limits[1]:g}; "
            "lower the smallest h, the number of step sizes or their ratio.",
        )
    return {
        "scheme": tuple(dict.fromkeys(names)),
        "h": read_numbers("h", step_sizes, limits, MAX_STEP_SIZES),
        "own_schemes": own,
    }


def problem_fields(posed: Posed, given: Given) -> Fields:
    """The fields of `Spec` but for the schemes, the step sizes and the horizon."""
    problem = posed.problem
    method = given.get("method") or ("sample" if problem.planar else "exact")
    if problem.planar and method == "exact":
        raise SpecError("method", "in two dimensions a scheme's law is only sampled; use sample.")
    if problem.planar and method != "sample":
        reason = f"{method} ranks the paths along a line; in the plane use sample."
        raise SpecError("method", reason)
    if (
        given.get("units")
        and not (given.stored or given.asked & {"sigma", "beta"})
        and given["units"].energy != "kT"
    ):
        raise SpecError(
            "temperature", "with units it has no default; give it in kelvin, or give kT."
        )
    return {
        "diffusion": posed.diffusion,
        "diffusion_units": given.get("diffusion_units"),
        "boundary": posed.boundary,
        "units": given.get("units"),
        "potential": problem.potential.name,
        "param": posed.param,
        "sigma": posed.sigma,
        "bins": problem.axes[0].bins,
        "start": posed.start,
        "domain": tuple(end for axis in problem.axes for end in axis.window),
        "periodic": any(axis.periodic_domain == axis.window for axis in problem.axes),
        "method": method,
        "seed": given.get("seed", shared.SEED.default),
        "problem": problem,
        "ignored": tuple(n for n in _AMOUNTS if n in given.asked and method == "exact"),
    }


def check_steps(step_sizes: tuple[float, ...], end: float, most: int) -> None:
    largest, smallest = max(step_sizes), min(step_sizes)
    if timeline.step_count(end, largest) < 1:
        raise SpecError(
            "horizon",
            f"{end:g} is shorter than one step of h = {largest:g}; raise the horizon or lower h.",
        )
    steps = timeline.step_count(end, smallest)
    if steps > most:
        raise SpecError(
            "horizon",
            f"{end:g} takes {steps:,} steps of h = {smallest:g}, over the limit of "
            f"{most:,}; lower the horizon or raise h.",
        )


def sweep(
    smallest: float, size: int = DEFAULT_SWEEP_SIZE, ratio: float = DEFAULT_SWEEP_RATIO
) -> list[float]:
    return [round_significant(smallest * ratio**k, 12) for k in range(size)]
