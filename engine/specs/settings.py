"""Declares settings: each one's name, type, limits, default and meaning.

A study lists its settings once. Its flags, keywords, docstring, spec files, links and widgets are
all made from that list. Every command's help reads this module, so it must be quick to import.
"""

import difflib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, Self

from ..model import physical
from ..model.physical import Dimension
from ..model.potentials import BUILT_IN
from ..model.reading import fields
from ..model.reading.boundaries import BOUNDARIES
from ..model.reading.fields import SpecError
from ..model.reading.problem import DEFAULT_POTENTIAL
from ..model.reading.quantities import in_bare_numbers

BY_POTENTIAL = "set by the potential"
MAX_STEP_SIZES = 32


@dataclass(frozen=True)
class Kind:
    """The type of a setting. Any value may also be given as text."""

    # Its placeholder in a command's help, empty for a switch; and its type in Python.
    metavar: str
    annotation: str
    limits: str = ""
    # Takes the setting's name and its value. None if the limits depend on other settings.
    read: Callable[[str, object], object] | None = None
    # Every value that it can take, if there are only a few.
    names: tuple[str, ...] = ()
    # Whether it has items, which commas part, though its placeholder does not show that.
    has_items: bool = False

    @property
    def is_list(self) -> bool:
        """Whether its flag takes several words, as in `--h 0.1 0.2`."""
        return self.has_items or self.metavar == "LIST" or "," in self.metavar


NUMBER, NUMBERS = Kind("X", "float | str"), Kind("LIST", "ArrayLike | str")
SWITCH = Kind("", "bool", read=fields.read_switch)
FUNCTION = Kind("FORMULA", "str | Callable[..., Any]")


def number(low: float, high: float) -> Kind:
    """A real number within fixed limits."""
    read = partial(fields.read_number, low=low, high=high)
    return replace(NUMBER, limits=f"from {low:g} to {high:g}", read=read)


def count(low: int, high: int) -> Kind:
    """A whole number within fixed limits. It may be written as a float, such as 1e6."""
    read, most = partial(fields.read_count, low=low, high=high), f"{high:,}"
    limits = f"from {low:,} to {most if high < 10**7 else f'{high:.3g}'}"
    return Kind("N", "float | str", limits, read)


def choice(*names: str) -> Kind:
    """One of a few names."""
    read = partial(fields.read_name, names=names)
    return Kind("NAME", "str", f"one of {', '.join(names)}", read, names)


def _nothing(_: str) -> bool:
    return False


@dataclass(frozen=True)
class Setting:
    """One thing that a user can choose about a study."""

    name: str
    # Its name on a page.
    label: str
    kind: Kind
    # Whole sentences, which serve as its help, its tooltip and its entry in a docstring.
    meaning: str
    _: KW_ONLY
    default: object = None
    # How the default is chosen, if it is no fixed value.
    chosen: str = ""
    spellings: tuple[str, ...] = ()
    # What it measures, if its value may carry a unit.
    dimension: Dimension | None = None
    # Whether its flag may be given several times, and whether it may be given with no flag.
    repeatable: bool = False
    positional: bool = False
    # For a positional one: whether a word that follows a list's items is its value, and no item.
    recognises: Callable[[str], object] = _nothing
    # The settings that it replaces. The first gets its value, after `convert`.
    stands_for: tuple[str, ...] = ()
    convert: Callable[[object], object] | None = None

    def but(self, **changes: Any) -> Self:
        """The same setting as another study has it."""
        return replace(self, **changes)

    @property
    def flags(self) -> list[str]:
        """Its names on the command line."""
        return [f"--{name.replace('_', '-')}" for name in (self.name, *self.spellings)]

    @property
    def default_text(self) -> str:
        """Its fixed default as a user would type it, or nothing."""
        if isinstance(self.default, tuple):
            return ",".join(self.default)
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default or "")

    @property
    def help(self) -> str:
        """Its meaning, limits and default."""
        limits, default = self.kind.limits, self.chosen or self.default_text
        parts = [limits and f"It is {limits}.", default and f"Default: {default}."]
        return " ".join([self.meaning, *filter(None, parts)])


Settings = dict[str, Setting]


def declared(*settings: Setting) -> Settings:
    """The settings by name. Joined to others with `|`, they replace those of the same name."""
    return {setting.name: setting for setting in settings}


class Given(dict[str, Any]):
    """A study's settings by name, with fixed defaults filled in and fixed limits checked."""

    def __init__(self, settings: Settings, values: Mapping[str, object], stored: bool) -> None:
        super().__init__({name: setting.default for name, setting in settings.items()} | {**values})
        # A stored spec has every value, whether or not anybody asked for it.
        self.stored, self.asked = stored, set() if stored else set(values)
        for name, setting in settings.items():
            if setting.kind.read and self[name] is not None:
                self[name] = setting.kind.read(name, self[name])


def spellings_of(settings: Settings) -> dict[str, str]:
    """Each setting's name, under every way to write it."""
    return {each: name for name, s in settings.items() for each in (name, *s.spellings)}


@contextmanager
def resolved(settings: Settings, values: Mapping[str, object]) -> Iterator[dict[str, object]]:
    """The values that are not None, with units, other spellings and stand-ins such as dt replaced.

    A refusal inside the block names the setting as the user gave it.
    """
    names, plain, blamed = spellings_of(settings), dict[str, object](), dict[str, Setting]()
    for spelling, value in values.items():
        # A spec file may write a name as its flag does, with hyphens.
        name = names.get(spelling.replace("-", "_"), spelling)
        if value is not None and plain.setdefault(name, value) is not value:
            raise SpecError(spelling, "it is given twice, in two spellings; keep one.")
    if "units" in settings:
        plain = in_bare_numbers(plain, {n: s.dimension for n, s in settings.items() if s.dimension})
    for setting in [s for name, s in settings.items() if s.stands_for and name in plain]:
        if rivals := [name for name in setting.stands_for if name in plain]:
            reason = f"it sets the same thing as {rivals[0]}; give only one of them."
            raise SpecError(setting.name, reason)
        value, target = plain.pop(setting.name), setting.stands_for[0]
        plain[target] = setting.convert(value) if setting.convert else value
        blamed[target] = setting
    try:
        yield plain
    except SpecError as error:
        if not (source := blamed.get(error.field)):
            raise
        converted = f"as {error.field}, " if source.convert else ""
        raise SpecError(source.name, converted + error.reason) from None


def unknown_setting(name: str, study: str, known: Collection[str]) -> str:
    """The message that refuses a name, and offers the nearest setting."""
    nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0)[0]
    return (
        f"{fields.quote(name)} is no setting of {study}. Did you mean {nearest}? "
        f"The settings are {', '.join(known)}."
    )


def schemes_from(names: Collection[str]) -> Setting:
    """The setting `scheme`, for a study that takes these built-in ones."""
    meaning = f"The schemes to compare: any of {', '.join(names)}, or your own."
    return SCHEME.but(meaning=meaning)


# The settings that several studies share. The others are in each study's spec.py.

DEFAULT_SCHEMES = ("euler", "heun", "lm")

POTENTIAL_IN_X = (
    "The potential energy: a formula in x, a table's file, or a name such as cosine. In Python it "
    "may also be a function, or a table's columns."
)
POTENTIAL = Setting(
    "potential",
    "Potential V",
    Kind("V", "str | PathLike[str] | Callable[..., Any] | tuple[ArrayLike, ...] | ArrayLike"),
    "The potential energy: a formula in x or in x and y, a table's file, or one of "
    f"{', '.join(BUILT_IN)}. In Python it may also be a function, or a table's columns.",
    default=DEFAULT_POTENTIAL,
)
PARAM = Setting(
    "param",
    "Parameter",
    Kind("NAME=X", "Mapping[str, float] | str", has_items=True),
    "The values of the parameters in a formula or in a typed scheme.",
    repeatable=True,
)
SMOOTHING = Setting(
    "smoothing",
    "Smoothing",
    number(0, fields.MAX_PARAMETER),
    "The scatter of a table's V, which is smoothed away.",
    chosen="0",
)
SCHEME = Setting(
    "scheme",
    "Schemes",
    Kind("LIST", "str | Scheme | Sequence[str | Scheme]"),
    "The schemes to compare.",
    chosen=",".join(DEFAULT_SCHEMES),
)
DEFINE = Setting(
    "define",
    "Your own scheme",
    Kind("NAME:STEP", "str | Sequence[str] | Mapping[str, str]"),
    'A typed scheme: a name, a colon and a step, such as "mine: x_next = x + h*a(x) + w".',
    repeatable=True,
)
H = Setting(
    "h",
    "Step size h",
    NUMBERS,
    f"The time that one step covers, or a list of up to {MAX_STEP_SIZES} step sizes.",
    dimension=physical.TIME,
    chosen=BY_POTENTIAL,
)
DT = Setting(
    "dt", "Step size", NUMBERS, "Another name for h.", stands_for=("h",), dimension=physical.TIME
)
SIGMA = Setting(
    "sigma",
    "Noise σ",
    NUMBER,
    "The strength of the noise in dX = −∇V dt + σ dw. It sets the temperature, 1/β = σ²/2.",
    chosen="√2",
)
BETA = Setting(
    "beta",
    "Inverse temperature β",
    NUMBER,
    "The inverse temperature 2/σ², instead of sigma.",
    dimension=physical.INVERSE_ENERGY,
)
KT = Setting(
    "kT",
    "Thermal energy kT",
    NUMBER,
    "The thermal energy 1/β in the units of V, instead of sigma or beta.",
    spellings=("kt",),
    dimension=physical.ENERGY,
    stands_for=("beta", "sigma"),
    convert=lambda value: 1 / fields.read_number("kT", value, *fields.POSITIVE),
)
HORIZON = Setting(
    "horizon",
    "Horizon",
    Kind("T", "float | str"),
    "The last time τ to reach.",
    chosen=BY_POTENTIAL,
    dimension=physical.TIME,
)
AVERAGED = HORIZON.but(meaning="The time that each replica is averaged over, after its burn-in.")
START = Setting(
    "start",
    "Start",
    Kind("LAW", "str | ArrayLike", has_items=True),
    "The law that paths start from: point:X or just X, normal:MEAN,SD (truncated to any period "
    "or walls), gibbs, or uniform. In two dimensions it is point:X,Y or normal:X,Y,SD.",
    dimension=physical.LENGTH,
    chosen=BY_POTENTIAL,
)
DOMAIN = Setting(
    "domain",
    "Domain",
    Kind("LO,HI", "str | ArrayLike"),
    "The histogram's window, as LO,HI or in two dimensions as XLO,XHI,YLO,YHI.",
    dimension=physical.LENGTH,
    chosen="the period, or what holds the start and the Gibbs law",
)
PERIODIC = Setting(
    "periodic",
    "Periodic",
    SWITCH,
    "The domain is the period of V, or of a tilted V's force.",
    default=False,
)
BINS = Setting(
    "bins",
    "Bins",
    Kind("N", "int | str", "from 2 to 1,000, or to 50 in two dimensions"),
    "The number of equal bins in the histogram, along each axis.",
)
OBSERVABLE = Setting(
    "observable",
    "Observable φ",
    FUNCTION,
    "The quantity whose mean is measured: a formula such as cos(2x), or in Python a function.",
    chosen=BY_POTENTIAL,
)
METHOD = Setting(
    "method",
    "Method",
    choice("exact", "sample"),
    "Whether each scheme's law is solved on a grid, or sampled.",
    chosen="exact; in two dimensions, sample",
)
# Fewer replicas say too little about their own scatter to give a confidence interval.
FEWEST_REPLICAS = 4
REPLICAS = Setting(
    "replicas",
    "Replicas",
    count(FEWEST_REPLICAS, 1024),
    "The number of independent runs of each scheme and h. Their scatter gives the confidence "
    "intervals.",
    default=32,
)
SEED = Setting(
    "seed",
    "Seed",
    count(0, 2**63 - 1),
    "The same seed and settings give the same samples, on any number of workers.",
    default=1,
)

UNITS = declared(
    Setting(
        "units",
        "Units",
        Kind("LENGTH,ENERGY[,TIME]", "str | Sequence[str]"),
        "The units of the potential, of bare numbers and of the results, such as nm,kJ/mol. Time "
        "is in ps unless a third is given. Any quantity may then carry its own, as in 20 fs.",
        chosen="none, or those in a table's header once any unit is used",
    ),
    Setting(
        "temperature",
        "Temperature",
        NUMBER,
        "The temperature in kelvin, instead of sigma, beta or kT. It needs a unit of energy.",
        stands_for=("beta", "sigma"),
        # By now it is the thermal energy.
        convert=KT.convert,
    ),
)
DYNAMICS = declared(
    Setting(
        "diffusion",
        "Diffusion D",
        Kind("D", f"float | {POTENTIAL.kind.annotation}"),
        "The diffusion coefficient in dX = (−βD V′ + D′) dt + √(2D) dw: a number, a formula in x, "
        "or a table of x and D.",
        chosen="1/β",
        dimension=physical.DIFFUSIVITY,
    ),
    Setting(
        "diffusion_units",
        "Unit of the table of D",
        Kind("UNIT", "str"),
        "The unit of D in a table whose header gives none, such as cm^2/s.",
        chosen="that in the table's header, or else the problem's own",
    ),
    Setting(
        "gamma",
        "Friction γ",
        NUMBER,
        "The friction's rate. With the mass it sets D = kT/(γm), as in OpenMM.",
        dimension=physical.RATE,
    ),
    Setting(
        "mass",
        "Mass m",
        NUMBER,
        "The mass in D = kT/(γm). A bare one is in energy × time²/length², which is the amu in "
        "nm, kJ/mol and ps.",
        dimension=physical.MASS,
    ),
    Setting(
        "boundary",
        "Boundary",
        Kind("LIST", "str | Sequence[str]", f"one of {', '.join(BOUNDARIES)}"),
        "What lies at both ends of the domain, or at each. With reflect it is a wall, which "
        "mirrors a path and its pending noise; reflect-position mirrors the position alone.",
        chosen="open; a table's end is a wall if over 0.1% of the law would lie beyond it",
    ),
    Setting(
        "increments",
        "Increments",
        choice("gaussian", "uniform"),
        "The law of a scheme's random draws. Both have the same variance.",
        default="gaussian",
    ),
)

# Where a study runs and is kept. None of these alters its result.

_PATH = "str | PathLike[str]"
WORKERS = declared(
    Setting(
        "workers",
        "Workers",
        Kind("N", "int | str"),
        "The number of threads.",
        chosen="WEAKERROR_WORKERS, or one for each core",
    ),
    Setting("scheduler", "Scheduler", Kind("ADDRESS", "str"), "A Dask cluster to sample on."),
)
OUTPUT = declared(
    Setting("json", "JSON", SWITCH, "Print the result as one JSON object."),
    Setting("out", "Run file", Kind("RUN", _PATH), "A run file to keep, which can be resumed."),
    Setting("figure", "Figure", Kind("FILE", _PATH), "A plot to write: .svg, .png, .pdf or .html."),
    Setting("overwrite", "Overwrite", SWITCH, "Replace files that exist.", default=False),
)
