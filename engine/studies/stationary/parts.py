"""The table of a long-time run so far."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ...model.rounding import round_significant
from ...results.result import Entry
from ..parts import Part, Tables, exact_part, one_curve, sampled_part
from .points import ExactPoint, Point
from .result import stationary_entry
from .sweep import LongSnapshot
from .work import StationarySnapshot


def tables(snapshot: StationarySnapshot) -> Tables:
    entry = partial(stationary_entry, observed=bool(snapshot.spec.observable))
    return {"Errors": sweep_parts(snapshot, entry)}


def sweep_parts(snapshot: LongSnapshot[ExactPoint], entry: Callable[[Point], Entry]) -> list[Part]:
    """The exact points, and each sampled one that has left its burn-in."""
    parts = exact_part(snapshot.spec, entry, snapshot.exact_in_order)
    for key, point in snapshot.sampled.items():
        if point.length:
            spec = replace(
                one_curve(snapshot.spec, key), horizon=round_significant(point.length, 15)
            )
            parts.append(sampled_part(spec, entry, point))
    return parts
