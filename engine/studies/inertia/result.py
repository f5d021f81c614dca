"""The result of the study with inertia."""

from dataclasses import dataclass, field

from ...model.arrays import Floats
from ...model.reading.fields import SpecError
from ...results.result import Result, Slopes, estimated
from ...schemes.splitting_words import read_word
from ..stationary.points import Point, SampledPoint
from ..stationary.result import StationaryEntry, stationary_entry
from .points import TEMPERATURE, InertialPoint, temperature_of


@dataclass(frozen=True, eq=False, kw_only=True)
class InertiaEntry(StationaryEntry):
    """One splitting's long-time errors at one step size. Histograms are of the position.

    Attributes
    ----------
    gamma, mass : float
        The friction and the mass.
    kinetic_temperature_error : float
        The relative error in the kinetic temperature, ⟨p²⟩β/m − 1.
    kinetic_temperature_accuracy : float
        The exact solver's estimate of its own error in that.
    kinetic_temperature_error_low, kinetic_temperature_error_high : float or None
        If sampled, the 95% confidence interval.
    """

    gamma: float
    mass: float
    kinetic_temperature_error: float
    kinetic_temperature_accuracy: float
    kinetic_temperature_error_low: float | None = None
    kinetic_temperature_error_high: float | None = None


@dataclass(frozen=True)
class InertiaSlopes(Slopes):
    """A splitting's measured orders: the slopes of log error against log h.

    Attributes
    ----------
    kinetic_temperature_error, kinetic_temperature_error_margin : float
        The same for the error in the kinetic temperature.
    """

    kinetic_temperature_error: float
    kinetic_temperature_error_margin: float


@dataclass(frozen=True, eq=False, repr=False)
class InertiaResult(Result[InertiaEntry]):
    """What `inertia` returns. Its entries are of the type `InertiaEntry`.

    Its plots are "error", "temperature" and, at the middle h, the first scheme's "phase". With
    `gammas` it also has "gamma" and "gamma-temperature".

    Attributes
    ----------
    slopes : dict
        By scheme, the `InertiaSlopes` of the errors.
    gibbs : ndarray
        The Gibbs law's bin probabilities.
    largest_h : dict
        By scheme, and then for "l2", "kl" and "kinetic_temperature_error": the h at which the
        exact error first reaches `target`. With "_low" and "_high" added, those keys give the
        step sizes known to meet and to miss it. Without a low one the value is extrapolated
        below the sweep, and there is no value if the whole sweep meets the target.
    by_gamma : tuple
        The exact entry for each scheme, h and one of `gammas`.
    observable_mean : float or None
        With an observable, its exact mean under the Gibbs law.
    """

    slopes: dict[str, InertiaSlopes]
    gibbs: Floats
    largest_h: dict[str, dict[str, float]]
    by_gamma: tuple[InertiaEntry, ...]
    observable_mean: float | None = field(default=None, kw_only=True)

    def __getitem__(self, key: str | tuple[str, float]) -> InertiaEntry:
        """A scheme may be written in any way that the study reads."""
        try:
            key = read_word(key) if isinstance(key, str) else (read_word(key[0]), key[1])
        except SpecError as error:
            raise KeyError(error.reason) from None
        return super().__getitem__(key)


def inertia_entry(point: Point, observed: bool = False) -> InertiaEntry:
    """The point's entry, which has the observable's error too if it was `observed`."""
    exact = point.exact if isinstance(point, SampledPoint) else point
    assert isinstance(exact, InertialPoint)
    return InertiaEntry(
        **vars(stationary_entry(point, observed)),
        gamma=exact.splitting.gamma,
        mass=exact.splitting.mass,
        kinetic_temperature_accuracy=exact.law.temperature_accuracy,
        **estimated(point is not exact, **{TEMPERATURE: temperature_of(point)[0]}),
    )
