"""The result of the study with inertia, and its Python function."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from ...model.arrays import Floats
from ...model.reading.fields import SpecError
from ...results import Result, Slopes, estimated, fit_of
from ..calling import Numbers, Settings, call
from ..stationary.points import Point, SampledPoint
from ..stationary.result import StationaryEntry, stationary_entry
from .points import MEASURES, TEMPERATURE, InertialPoint, temperature_of
from .spec import InertiaSpec
from .words import read_word

if TYPE_CHECKING:
    from .work import InertiaSnapshot


@dataclass(frozen=True, eq=False, kw_only=True)
class InertiaEntry(StationaryEntry):
    gamma: float
    mass: float
    kinetic_temperature_error: float
    kinetic_temperature_accuracy: float
    kinetic_temperature_error_low: float | None = None
    kinetic_temperature_error_high: float | None = None


@dataclass(frozen=True)
class InertiaSlopes(Slopes):
    kinetic_temperature_error: float
    kinetic_temperature_error_margin: float


@dataclass(frozen=True, eq=False, repr=False)
class InertiaResult(Result[InertiaEntry]):
    slopes: dict[str, InertiaSlopes]
    gibbs: Floats
    # By scheme and then by measure, with `_low` and `_high` for the step sizes on either side.
    largest_h: dict[str, dict[str, float]]
    # The exact entries at each of `gammas`.
    by_gamma: tuple[InertiaEntry, ...]

    def __getitem__(self, key: str | tuple[str, float]) -> InertiaEntry:
        """A scheme may be written in any way that the study reads."""
        try:
            key = read_word(key) if isinstance(key, str) else (read_word(key[0]), key[1])
        except SpecError as error:
            raise KeyError(error.reason) from None
        return super().__getitem__(key)


def inertia(
    *,
    gamma: float | None = None,
    mass: float | None = None,
    gammas: Numbers | None = None,
    target: float | None = None,
    replicas: int | None = None,
    **settings: Unpack[Settings],
) -> InertiaResult:
    """Each Langevin splitting's long-time error in the position and in the kinetic temperature."""
    own = {"gamma": gamma, "mass": mass, "gammas": gammas, "target": target, "replicas": replicas}
    return call(InertiaSpec, InertiaResult, settings, **own)


def inertia_result(known: "InertiaSnapshot") -> InertiaResult:
    spec, points = known.spec, [known.points[key] for key in known.spec.curves]
    slopes, largest = {}, {}
    for word in spec.scheme:
        fits = (fit_of(known.against_h(points, word, measure)) for measure in MEASURES)
        slopes[word] = InertiaSlopes(*(number for fit in fits for number in fit))
        exact = {m: known.against_h(known.exact.values(), word, m) for m in MEASURES}
        steps = {measure: sweep.largest_step(spec.target)[0] for measure, sweep in exact.items()}
        largest[word] = {name: float(h) for name, h in estimated(True, **steps).items()}
    others = [known.by_gamma[word, h, gamma] for word, h in spec.curves for gamma in spec.gammas]
    return InertiaResult(
        spec.to_fields(),
        tuple(map(inertia_entry, points)),
        known.notes + spec.notes,
        slopes,
        points[0].target.probabilities,
        largest,
        tuple(map(inertia_entry, others)),
        _known=known,
    )


def inertia_entry(point: Point) -> InertiaEntry:
    exact = point.exact if isinstance(point, SampledPoint) else point
    assert isinstance(exact, InertialPoint)
    return InertiaEntry(
        **vars(stationary_entry(point)),
        gamma=exact.splitting.gamma,
        mass=exact.splitting.mass,
        kinetic_temperature_accuracy=exact.law.temperature_accuracy,
        **estimated(point is not exact, **{TEMPERATURE: temperature_of(point)[0]}),
    )
