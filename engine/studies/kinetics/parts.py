"""The table of a run of kinetics so far."""

from dataclasses import replace
from functools import partial

from ..parts import Tables, exact_part, one_curve, sampled_part
from .work import KineticsSnapshot


def tables(snapshot: KineticsSnapshot) -> Tables:
    spec = snapshot.spec
    solved = [key for key in spec.curves if key in snapshot.solved_points]
    parts = exact_part(spec, partial(snapshot.entry, sampled=False), solved)
    for key in snapshot.sampled_points:
        paths = snapshot.streams[key].paths if key in snapshot.streams else spec.paths
        alone = replace(one_curve(spec, key), paths=paths)
        parts.append(sampled_part(alone, partial(snapshot.entry, sampled=True), key))
    return {"Errors": parts}
