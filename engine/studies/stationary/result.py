"""The long-time study's result, and its Python function."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Unpack

import numpy as np

from ...model.arrays import Floats
from ...results import Entry, Result, Slopes, estimated, slopes_of
from ..calling import Settings, call
from .points import Point, SampledPoint, sweep_of
from .spec import StationarySpec

if TYPE_CHECKING:
    from .work import StationarySnapshot


@dataclass(frozen=True, eq=False)
class StationaryEntry(Entry):
    l2: float
    kl: float
    probabilities: Floats
    outside: float
    stable: bool
    loss_rate: float
    noise: float
    accuracy: float
    converged: bool
    l2_low: float | None = None
    l2_high: float | None = None
    kl_low: float | None = None
    kl_high: float | None = None
    rejected: int | None = None
    mixed: bool | None = None
    steps: int | None = None
    burn_in_steps: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class StationaryResult(Result[StationaryEntry]):
    slopes: dict[str, Slopes]
    gibbs: Floats


def stationary(*, replicas: int | None = None, **settings: Unpack[Settings]) -> StationaryResult:
    """Each scheme's long-time histogram error against h."""
    return call(StationarySpec, StationaryResult, settings, replicas=replicas)


def stationary_result(known: "StationarySnapshot") -> StationaryResult:
    spec, points = known.spec, [known.points[key] for key in known.spec.curves]
    entries, gibbs = tuple(map(stationary_entry, points)), known.gibbs.probabilities
    slopes = slopes_of(spec.scheme, partial(sweep_of, points))
    notes = known.notes + spec.notes
    return StationaryResult(spec.to_fields(), entries, notes, slopes, gibbs, _known=known)


def stationary_entry(point: Point) -> StationaryEntry:
    unit = point.target.time_unit
    exact = point.exact if isinstance(point, SampledPoint) else point
    values = estimated(isinstance(point, SampledPoint), l2=point.l2[0], kl=point.kl[0])
    if isinstance(point, SampledPoint):
        values |= {"rejected": point.run.explosions, "mixed": point.mixed}
        values |= {"steps": point.run.counted_steps, "burn_in_steps": point.run.burn_in}
    return StationaryEntry(
        point.scheme,
        point.h,
        probabilities=point.probabilities,
        outside=float(np.maximum(1 - point.probabilities.sum(), 0).round(9)),
        stable=point.stable,
        loss_rate=round(point.loss_rate * unit, 10) / unit,
        noise=exact.law.noise if exact else math.nan,
        accuracy=(exact or point.target).accuracy,
        converged=(exact or point.target).converged,
        **values,
    )
