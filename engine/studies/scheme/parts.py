"""The tables of the study of a scheme so far."""

from functools import partial
from typing import TYPE_CHECKING

from ...results.result import table_of
from ..parts import Part, Tables
from .result import scheme_entry
from .work import SchemeSnapshot

if TYPE_CHECKING:
    import pandas


def tables(snapshot: SchemeSnapshot) -> Tables:
    spec, entry = snapshot.spec, partial(scheme_entry, snapshot)
    return {
        "Errors": [Part(spec, "exact", lambda: table_of(map(entry, spec.curves)))],
        "C₀": [Part(spec, "exact", partial(_coefficients, snapshot))],
    }


def _coefficients(snapshot: SchemeSnapshot) -> "pandas.DataFrame":
    import pandas

    rows = [
        (name, *row)
        for name, each in snapshot.theory.items()
        for row in zip(each.times, each.c0, each.integral_term, each.startup_term, strict=True)
    ]
    return pandas.DataFrame(rows, columns=["scheme", "time", "c0", "integral_term", "startup_term"])
