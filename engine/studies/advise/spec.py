"""The settings of the study that recommends a scheme and a step size."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, cast

import numpy as np

from ...model.caveats import Caveat
from ...model.mobility import MAX_DENSE, Mobility, PlainSystem
from ...model.physical import DIFFUSIVITY, TIME, UnitSystem
from ...model.reading import fields
from ...model.reading.fields import POSITIVE, SpecError, quote, read_list, read_name, read_number
from ...model.reading.mobility import AUTO, BY_COORDINATE, Entries, Unread, read_mobility
from ...model.reading.problem import read_sigma
from ...model.system import USER_CODE_LOCK, USUAL_OBSERVABLES, System, read_functions, read_start
from ...schemes import SCHEMES
from ...schemes.own import definitions, parameters_in, typed_schemes
from ...schemes.stepper import Stepper
from ...specs import settings as shared
from ...specs import spec as common
from ...specs.settings import NUMBERS, SWITCH, Given, Kind, Setting, declared
from ...specs.spec import BaseSpec
from ...specs.study import Fields, StreamKey
from .gallery import GALLERY, GalleryEntry
from .model_file import is_model_file, read_model_file

# A Metropolis test needs the energy, and a user gives only the force.
ADVISED_SCHEMES = [name for name, scheme in SCHEMES.items() if not scheme.log_acceptance]
MAX_COORDINATES, MAX_OBSERVABLES = 100_000, 64
# A scheme, and the step size of its coarsest level. That is None if the run is to choose it.
RunKey = tuple[str, float | None]
# Time blocks in each replica's tally.
BLOCKS = 64
# The most directions in which a run is watched for mixing.
WATCHED = 8

_MAX_BYTES = 2**32
# With no h, the steps in a horizon are known only after the warm-up. This is refused before it.
_LONGEST_HORIZON = 1e24
_ANY_SIGMA = (1e-30, 1e30)
# Up to this size, numpy's overhead outweighs a vectorised force, and more replicas cost little.
_SMALL = 256
# Settings that say the same thing. A flag overrides all of its group in a model file.
_RIVALS = (
    {"sigma", "beta", "kT", "temperature"},
    {"h", "dt"},
    {"mobility", "diffusion", "gamma"},
    {"mobility", "diffusion", "mass"},
)
# A β outside these limits suggests a force in physical units, such as newtons.
_USUAL_BETA = (1e-9, 1e9)


@dataclass(frozen=True)
class AdviceSpec(BaseSpec):
    """The run chooses the `h` or the `tolerance` if that is empty, and the `horizon` if it is 0."""

    name = "advise"
    summary = "the cheapest scheme and the largest safe step, for your own force in any dimension"
    shows = True
    settings = declared(
        Setting(
            "force",
            "System",
            Kind("MODEL", "Callable[..., Any] | str | PathLike[str]"),
            "A Python file that defines force(x) and x0, and perhaps beta, observable, "
            f"vectorized and weakerror_settings; or one of {', '.join(GALLERY)}. In Python it "
            "may also be the function, which returns −∇V in the shape of x0. One that "
            "needs a second argument gets a numpy generator, to draw a minibatch with.",
            default=next(iter(GALLERY)),
            positional=True,
            recognises=lambda word: word in GALLERY or word.endswith(".py") or os.path.isfile(word),
        ),
        Setting(
            "x0",
            "Start",
            NUMBERS,
            f"A position to start from, of any shape and up to {MAX_COORDINATES:,} coordinates.",
            chosen="the file's",
        ),
        shared.BETA.but(meaning="The inverse temperature, 2/σ².", chosen="the file's, or 1"),
        shared.SIGMA.but(chosen=""),
        shared.KT,
        shared.UNITS["temperature"],
        shared.UNITS["units"].but(
            meaning="The units of x, of V and of the results, such as nm,kJ/mol. Time is in ps "
            "unless a third is given. A time, a temperature, D or a mass may then carry its own.",
            chosen="none",
        ),
        Setting(
            "mobility",
            "Mobility M",
            NUMBERS,
            "M in dX = M force dt + √(2M/β) dw: a number, an array that broadcasts to x0, a "
            f"matrix of up to {MAX_DENSE} rows, or {AUTO} to learn one that evens out the scales.",
            chosen="1",
            spellings=("preconditioner",),
        ),
        Setting(
            "diffusion",
            "Diffusion D",
            NUMBERS,
            "The diffusion coefficient M/β, instead of the mobility. It may differ by coordinate.",
        ),
        shared.DYNAMICS["gamma"],
        Setting(
            "mass",
            "Mass m",
            NUMBERS,
            f"{shared.DYNAMICS['mass'].meaning} It may differ by coordinate.",
        ),
        Setting(
            "observable",
            "Observable",
            Kind("LIST", "Callable[..., Any] | Mapping[str, Callable[..., Any]] | Sequence[str]"),
            "The names of the system's observables to keep. In Python it may also be a function "
            "of x, or a dict of them by name.",
            chosen=f"the file's, or the means of {', '.join(USUAL_OBSERVABLES)} over the "
            "coordinates",
        ),
        Setting(
            "tolerance",
            "Tolerance",
            Kind("LIST", "ArrayLike | Mapping[str, float] | str"),
            "The largest bias to allow, in the observables' own units: one for all, or one each.",
            chosen="a twentieth of each one's standard deviation",
        ),
        shared.H.but(
            meaning="The step sizes to report on. Each is run with its half and its quarter.",
            chosen="four, from just under the stability limit",
        ),
        shared.DT,
        shared.schemes_from(ADVISED_SCHEMES),
        Setting(
            "vectorized",
            "Vectorized",
            SWITCH,
            "The force and the observables take many positions at once, along a first axis.",
        ),
        shared.HORIZON.but(
            meaning="The time that each replica runs. The first eighth is left out of averages.",
            chosen="what a cheap force covers in under a minute",
        ),
        shared.REPLICAS.but(default=None, chosen="16, or 32 for a small vectorized system"),
        shared.SEED,
        shared.DEFINE,
        shared.PARAM.but(meaning="The values of the parameters in a typed scheme."),
    )

    system: System
    tolerance: tuple[float, ...]
    replicas: int
    mobility: Entries | str | None = None
    units: UnitSystem | None = None

    @classmethod
    def opened(cls, settings: Mapping[str, object]) -> Mapping[str, object]:
        """With a model file's system in place of its path, and its settings under the others."""
        if not is_model_file(path := settings.get("force")):
            return settings
        system, in_file = read_model_file(Path(os.path.expanduser(str(path))))
        names = shared.spellings_of(cls.settings)
        del names["force"]
        for name in in_file.keys() - names.keys():
            reason = shared.unknown_setting(name, "a model file", names)
            raise SpecError("force", f"in weakerror_settings, {reason}")
        # A switch that was left off does not overrule the file.
        asked = {n: value for n, value in settings.items() if not (value is None or value is False)}
        flags = {names.get(name, name) for name in asked}
        overridden = flags.union(*(group for group in _RIVALS if group & flags))
        kept = {name: value for name, value in in_file.items() if names[name] not in overridden}
        return {**settings, **kept, "force": system}

    @classmethod
    def read(
        cls, settings: Mapping[str, object] | None = None, stored: bool = False, **more: object
    ) -> Self:
        asked = {**(settings or {}), **more}
        for name in BY_COORDINATE:
            if asked.get(name) is not None:
                asked[name] = Unread(asked[name])
        return super().read(asked, stored)

    @classmethod
    def _from(cls, given: Given) -> Self:
        system, steps = _read_system(given), definitions(given["define"])
        values = fields.read_parameters("param", given["param"], parameters_in(steps))
        h, horizon = fields.given(given["h"], 1), given["horizon"]
        runs = common.read_runs(
            ADVISED_SCHEMES, given["scheme"], h, POSITIVE, typed_schemes(steps, values)
        )
        sigma = _read_sigma(given, system)
        spec = cls(
            **runs | ({"h": ()} if given["h"] is None else {}),
            system=system,
            sigma=sigma,
            mobility=read_mobility(given, system.shape, 2 / sigma**2),
            units=given["units"],
            horizon=0.0 if horizon is None else read_number("horizon", horizon, *POSITIVE),
            tolerance=read_tolerance(given["tolerance"], system.names),
            replicas=given["replicas"] or (32 if _is_small(system) else 16),
            seed=given["seed"],
        )
        if spec.h and spec.horizon:
            common.check_steps(spec.h, spec.horizon, common.MAX_LONG_STEPS)
        elif spec.horizon > _LONGEST_HORIZON:
            raise SpecError(
                "horizon",
                f"{spec.horizon:g} is over the limit of {_LONGEST_HORIZON:g}; lower it. If your "
                "unit of time is that small, give h too.",
            )
        for own in spec.own_schemes:
            if own.name in spec.scheme and own.long_time_order == 0:
                reason = f"{own.name} has a bias that no h removes. {own.derivation.reason}"
                raise SpecError("scheme", reason)
        if spec.footprint > _MAX_BYTES:
            raise SpecError(
                "replicas",
                f"the runs would hold {spec.footprint / 2**30:.0f} GB; use fewer replicas, "
                "schemes or step sizes.",
            )
        return spec

    def to_fields(self) -> Fields:
        """The force and the observables appear by name alone, as no file of ours holds code."""
        system, entry = self.system, self.gallery_entry
        values: Fields = {"force": system.name, "observable": system.names}
        for name, value in super().to_fields().items():
            if name in self.settings and (value or name == "seed"):
                values[name] = value
        if not (entry and entry.system.start == system.start):
            values["x0"] = system.x0.reshape(system.shape).tolist()
        if system.vectorized and not entry:
            values["vectorized"] = True
        if isinstance(self.mobility, tuple):
            values["mobility"] = self._mobility_array.squeeze().tolist()
        if self.units:
            values["units"] = str(self.units)
            if self.units.temperature:
                values["temperature"] = self.units.temperature
        return values

    def to_settings(self) -> Fields:
        values = super().to_settings()
        rivals = ("sigma", "beta") if "temperature" in values else ()
        return {name: value for name, value in values.items() if name not in rivals}

    def extended(self, more: Mapping[str, object]) -> Self:
        """`more` may also bring back the functions that a run file lacks."""
        asked = {name: value for name, value in more.items() if value is not None}
        if "force" in asked:
            # The run keeps its own settings, whatever a model file now says.
            opened = self.opened(asked)
            asked |= {name: opened[name] for name in ("force", "observable") if name in opened}
        if other := asked.keys() - {"force", "observable", self.amount}:
            reason = f"this run cannot change it; extend it with --{self.amount}."
            raise SpecError(other.pop(), reason)
        own = {scheme.name: scheme for scheme in self.own_schemes if not scheme.typed}
        kept = self.to_fields() | {"scheme": [own.get(name, name) for name in self.scheme]}
        same = f"the run measured {', '.join(self.system.names)}; give the same again."
        try:
            if "temperature" in kept:
                del kept["sigma"]
            spec = self.read(kept | asked, stored="force" not in asked)
        except SpecError as error:
            raise SpecError("observable", same) if error.field == "observable" else error from None
        if spec.system.names != self.system.names:
            raise SpecError("observable", same)
        if spec.horizon < self.horizon:
            reason = f"the run is already set to {self.horizon:g}; give a new total above that."
            raise SpecError("horizon", reason)
        return spec

    @property
    def subject(self) -> str:
        return self.system.name

    @property
    def notes(self) -> list[str]:
        return [*super().notes, *self._notes_on_time()]

    def _notes_on_time(self) -> Iterator[str]:
        """Say what unit h is in, or that it is no physical time."""
        if self.units and not self.learns_mobility:
            yield f"The units are {self.units}, so every step size is in{self.time_unit}."
        if self.learns_mobility:
            yield (
                "The mobility was learnt, so h and every time hold only with that mobility, and "
                "are not physical. The result's field mobility has it. The means do not "
                "depend on it."
            )
        elif self.mobility is None and self.units:
            yield Caveat(
                f"No diffusion coefficient was given, so it is taken as {1 / self.beta:.4g} "
                f"{self.units.symbol(DIFFUSIVITY)}. Every time and step size scales with that; "
                "give your own."
            )
        elif self.mobility is None and not _USUAL_BETA[0] < self.beta < _USUAL_BETA[1]:
            yield (
                "The mobility is taken as 1, so h is a length squared over an energy, and not a "
                "time. For a time, give units and a diffusion coefficient."
            )

    @property
    def time_unit(self) -> str:
        """What follows a time in a sentence: a space and its unit, or nothing."""
        return f" {self.units.symbol(TIME)}" if self.units else ""

    @property
    def learns_mobility(self) -> bool:
        return self.mobility == AUTO

    @property
    def given_mobility(self) -> Mobility | None:
        if not isinstance(self.mobility, tuple):
            return None
        if (array := self._mobility_array).ndim == 2:
            return Mobility.of_matrix(array)
        return Mobility.of_diagonal(np.broadcast_to(array, self.system.size))

    @property
    def _mobility_array(self) -> np.ndarray:
        array, size = np.array(self.mobility), self.system.size
        return array.reshape(size, size) if array.size > size else array

    def in_plain_coordinates(self, mobility: Mobility | None) -> Self:
        """The same study in the coordinates where this mobility is one."""
        if mobility is None:
            return self
        return replace(self, system=PlainSystem.of(self.system, mobility), mobility=None)

    @property
    def code_files(self) -> Mapping[str, Path]:
        """A force that was given as a function gets a placeholder, for the command that resumes."""
        return {} if self.gallery_entry else {"force": self.system.file or Path("MODEL.py")}

    @property
    def gallery_entry(self) -> GalleryEntry | None:
        return GALLERY.get(self.system.name)

    @property
    def multilevel_runs(self) -> list[RunKey]:
        """One for each scheme and each h that was given, or else one for each scheme."""
        if not self.h:
            return [(name, None) for name in self.scheme]
        return list(self.curves)

    def stepper(self, name: str, h: float) -> Stepper:
        """The named scheme's step on this system."""
        return self.system.stepper(self.scheme_named(name), h, self.sigma)

    @property
    def levels(self) -> int:
        """The levels in a multilevel run. The three finest give the mean at h = 0."""
        return 3 if self.h else 4

    @property
    def reported_levels(self) -> int:
        """How many levels are reported, from the coarsest: one if h was given."""
        return 1 if self.h else self.levels

    @property
    def group_size(self) -> int:
        return 32 if _is_small(self.system) else 8

    @property
    def stream_keys(self) -> list[StreamKey]:
        """The warm-up is saved under None."""
        return [None, *self.multilevel_runs]

    @property
    def footprint(self) -> int:
        each = self.levels * (self.system.size + BLOCKS * len(self.system.observables))
        each += 2 * BLOCKS * WATCHED
        return 16 * len(self.multilevel_runs) * self.replicas * each


def read_tolerance(value: object, names: list[str]) -> tuple[float, ...]:
    """A tolerance for each of the named observables, or an empty tuple if none was given."""
    if value is None:
        return ()
    if isinstance(value, Mapping):
        items = [value[name] for name in names] if value.keys() == set(names) else []
    else:
        items = read_list("tolerance", value, MAX_OBSERVABLES)
        if len(items) == 1:
            items *= len(names)
    if len(items) != len(names):
        raise SpecError("tolerance", f"give one number, or one for each of {', '.join(names)}.")
    return tuple(read_number("tolerance", item, *POSITIVE) for item in items)


def _read_sigma(given: Given, system: System) -> float:
    stated = given["sigma"] is not None or given["beta"] is not None or system.beta != 1
    if given["units"] and given["units"].energy != "kT" and not stated:
        reason = "with units it has no default; give it in kelvin, or give kT."
        raise SpecError("temperature", reason)
    return read_sigma(given["sigma"], given["beta"], math.sqrt(2 / system.beta), _ANY_SIGMA)


def _is_small(system: System) -> bool:
    return system.vectorized and system.size <= _SMALL


def _read_system(given: Given) -> System:
    """The system that the settings describe. It never runs a model file; only `opened` does."""
    force, chosen = given["force"], given["observable"]
    if isinstance(force, System):
        system = force
    elif callable(force):
        system = System(f"{getattr(force, '__name__', 'force').strip('<>')}()", force, (), ())
    elif given.stored and force not in GALLERY:
        names = read_list("observable", chosen, MAX_OBSERVABLES)
        system = System(str(force), None, (), (), tuple((str(name), None) for name in names))
    elif is_model_file(force):
        raise SpecError(
            "force",
            "a spec file or a link cannot name code. Choose from the gallery, or give the file "
            "on your own command line, as in `weakerror advise model.py`.",
        )
    elif name := fields.find_name("force", force, GALLERY):
        system = GALLERY[name].system
    else:
        choices = f"a function, a file that ends in .py, or one of {', '.join(GALLERY)}"
        raise SpecError("force", f"{quote(force)} is unknown; give {choices}.")

    if given["x0"] is not None:
        start, shape = read_start(given["x0"])
        if system.start and len(start) not in (1, system.size):
            reason = f"{quote(system.name)} has {system.size} coordinates; give them all, or one."
            raise SpecError("x0", reason)
        shape = system.shape if system.start else shape
        system = replace(system, start=start * (math.prod(shape) // len(start)), shape=shape)
    if not 0 < system.size <= MAX_COORDINATES:
        reason = f"give a position to start from, of 1 to {MAX_COORDINATES:,} coordinates."
        raise SpecError("x0", reason)
    # A switch that was left off does not overrule the file.
    system = replace(system, vectorized=system.vectorized or bool(given["vectorized"]))
    system = replace(system, observables=_read_observables(system, chosen))
    if system.minibatched and system.observes_force:
        raise SpecError("observable", "force^2 would measure the minibatches' noise; leave it out.")
    if len(system.observables) > MAX_OBSERVABLES:
        raise SpecError("observable", f"give at most {MAX_OBSERVABLES} of them.")
    return system


def _read_observables(system: System, chosen: object) -> tuple[tuple[str, None], ...]:
    if callable(chosen) or isinstance(chosen, Mapping):
        observables: Fields = dict(read_functions(chosen))
    elif chosen is None:
        observables = dict(system.observables) or dict.fromkeys(_usual_for(system))
    else:
        offered = dict.fromkeys(USUAL_OBSERVABLES) | dict(system.observables)
        names = [
            cast(str, item) if item in list(offered) else read_name("observable", item, offered)
            for item in read_list("observable", chosen, MAX_OBSERVABLES)
        ]
        observables = {name: offered[name] for name in names}
    return tuple(observables.items())


def _usual_for(system: System) -> list[str]:
    """The default observables. x and x² are left out if the system can drift as a whole.

    They then have no stationary mean. The sign is that a shift of every coordinate leaves the force
    as it was.
    """
    if system.minibatched:
        return ["x^2", "x"]
    near = system.x0 + 1e-2 * np.sin(np.arange(1, system.size + 1) ** 2)
    with USER_CODE_LOCK, np.errstate(all="ignore"):
        here, there = system.forces(np.array([near, near + 0.37]))
        adrift = np.abs(there - here).max() < 1e-3 * np.abs(here).max() and system.size > 1
    return ["force^2"] if adrift else list(USUAL_OBSERVABLES)
