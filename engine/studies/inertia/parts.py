"""The tables of a run with inertia so far."""

from dataclasses import replace

from ..parts import Part, Tables, exact_part
from ..stationary.parts import sweep_parts
from .result import inertia_entry
from .work import InertiaSnapshot


def tables(snapshot: InertiaSnapshot) -> Tables:
    frictions = list[Part]()
    for h in sorted({h for _, h, _ in snapshot.by_gamma}):
        points = [p for word in snapshot.spec.scheme for p in snapshot.against_gamma(word, h)]
        gammas = tuple(sorted({point.splitting.gamma for point in points}))
        spec = replace(snapshot.spec, h=(h,), gammas=gammas)
        frictions += exact_part(spec, inertia_entry, points)
    return {"Errors": sweep_parts(snapshot, inertia_entry), "Errors against γ": frictions}
