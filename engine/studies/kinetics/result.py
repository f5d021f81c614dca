"""The result of the study of kinetics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...results.result import Entry, Result, estimated
from ...specs.study import Fields
from .points import Point
from .sde import QUANTITIES
from .streams import StreamEstimates


@dataclass(frozen=True, eq=False)
class KineticsEntry(Entry):
    """One scheme's kinetics at one step size. A quantity that does not apply is NaN.

    Attributes
    ----------
    relaxation_rate : float
        The slowest rate at which its law relaxes. It is solved, and never sampled.
    passage_time : float
        The mean time of the first step that reaches a target.
    effective_diffusion, velocity : float
        On a periodic domain: half the rate at which the displacement's variance grows in the long
        run, and the rate at which its mean does.
    lower_probability, upper_probability : float
        With two targets, the chance of leaving by each.
    relaxation_rate_error, passage_time_error, effective_diffusion_error, velocity_error : float
        The scheme's value over the SDE's, less one.
    lower_probability_error, upper_probability_error : float
        The same for those chances.
    stable : bool
        False if too many of its paths explode.
    accuracy : float
        The exact solver's estimate of its own share of those errors. NaN if a solve failed.
    converged : bool
        Whether that is below 1e-5.
    passage_time_low, passage_time_high, passage_time_error_low, passage_time_error_high : float
        If sampled, the 95% confidence intervals. With `unfinished` paths they have no upper end.
    effective_diffusion_low, effective_diffusion_high, velocity_low, velocity_high : float
        If sampled, the 95% confidence intervals.
    effective_diffusion_error_low, effective_diffusion_error_high : float
        The same for the error in the effective diffusion.
    velocity_error_low, velocity_error_high : float
        The same for the error in the velocity.
    lower_probability_low, lower_probability_high : float
        If sampled, the 95% confidence interval. It lets `unfinished` paths leave by either target.
    upper_probability_low, upper_probability_high : float
        The same for the upper target.
    lower_probability_error_low, lower_probability_error_high : float
        The same for the error in the lower target's chance.
    upper_probability_error_low, upper_probability_error_high : float
        The same for the error in the upper target's chance.
    paths, rejected, unfinished : int
        If sampled: the passages that were run, the paths that exploded, and the passages that had
        not ended by the horizon. Those count as ending there, so the time is then a lower bound.
    """

    relaxation_rate: float
    passage_time: float
    effective_diffusion: float
    velocity: float
    lower_probability: float
    upper_probability: float
    relaxation_rate_error: float
    passage_time_error: float
    effective_diffusion_error: float
    velocity_error: float
    lower_probability_error: float
    upper_probability_error: float
    stable: bool
    accuracy: float
    converged: bool
    passage_time_low: float | None = None
    passage_time_high: float | None = None
    passage_time_error_low: float | None = None
    passage_time_error_high: float | None = None
    effective_diffusion_low: float | None = None
    effective_diffusion_high: float | None = None
    effective_diffusion_error_low: float | None = None
    effective_diffusion_error_high: float | None = None
    velocity_low: float | None = None
    velocity_high: float | None = None
    velocity_error_low: float | None = None
    velocity_error_high: float | None = None
    lower_probability_low: float | None = None
    lower_probability_high: float | None = None
    lower_probability_error_low: float | None = None
    lower_probability_error_high: float | None = None
    upper_probability_low: float | None = None
    upper_probability_high: float | None = None
    upper_probability_error_low: float | None = None
    upper_probability_error_high: float | None = None
    paths: int | None = None
    rejected: int | None = None
    unfinished: int | None = None


@dataclass(frozen=True)
class KineticsSlopes:
    """A scheme's measured orders: the slopes of log error against log h.

    Attributes
    ----------
    relaxation_rate, passage_time, effective_diffusion, velocity : float
        The order of each quantity's error.
    relaxation_rate_margin, passage_time_margin, effective_diffusion_margin, velocity_margin : float
        Half the width of each one's 95% confidence interval.
    lower_probability, upper_probability, lower_probability_margin, upper_probability_margin : float
        The same for the chance of leaving by each target.
    remarks : dict
        By the name of an order: why it is NaN, or that it rests on few of the step sizes.
    """

    relaxation_rate: float
    relaxation_rate_margin: float
    passage_time: float
    passage_time_margin: float
    effective_diffusion: float
    effective_diffusion_margin: float
    velocity: float
    velocity_margin: float
    lower_probability: float
    lower_probability_margin: float
    upper_probability: float
    upper_probability_margin: float
    remarks: dict[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class KineticsResult(Result[KineticsEntry]):
    """What `kinetics` returns. Its entries are of the type `KineticsEntry`.

    Its plots have the names of the quantities that apply, and "error" is the passage time's if
    there is a target, and otherwise the relaxation rate's.

    Attributes
    ----------
    exact : dict
        The SDE's own "relaxation_rate", "passage_time", "effective_diffusion", "velocity",
        "lower_probability" and "upper_probability".
    slopes : dict
        By scheme, the `KineticsSlopes` of the errors.
    """

    exact: dict[str, float]
    slopes: dict[str, KineticsSlopes]


def kinetics_entry(
    solved: Point,
    sampled: Mapping[str, Point] | None = None,
    streams: Sequence[StreamEstimates] = (),
) -> KineticsEntry:
    """`sampled` holds the point that each sampled quantity is to be read from."""
    values: Fields = {}
    for name in QUANTITIES:
        point = (sampled or {}).get(name, solved)
        both = {name: point.value(name)[0], f"{name}_error": point.error(name)[0]}
        values |= estimated(point is not solved, **both)
    if sampled:
        values |= {
            n: sum(getattr(each, n) for each in streams)
            for n in ("paths", "rejected", "unfinished")
        }
    return KineticsEntry(
        solved.scheme,
        solved.h,
        stable=solved.stable,
        accuracy=solved.accuracy,
        converged=solved.converged,
        **values,
    )
