"""The tables of a run with inertia so far."""

from dataclasses import replace
from functools import partial

from ..parts import Part, Tables, exact_part
from ..stationary.parts import sweep_parts
from .result import inertia_entry
from .work import InertiaSnapshot


def tables(snapshot: InertiaSnapshot) -> Tables:
    entry = partial(inertia_entry, observed=bool(snapshot.spec.observable))
    frictions = list[Part]()
    for h in sorted({h for _, h, _ in snapshot.by_gamma}):
        points = [p for word in snapshot.spec.scheme for p in snapshot.against_gamma(word, h)]
        gammas = tuple(sorted({point.splitting.gamma for point in points}))
        spec = replace(snapshot.spec, h=(h,), gammas=gammas)
        frictions += exact_part(spec, entry, points)
    return {"Errors": sweep_parts(snapshot, entry), "Errors against γ": frictions}
