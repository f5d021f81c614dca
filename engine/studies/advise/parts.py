"""The table of a run of advice so far."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..parts import Part, Tables
from .result import advice_entries, table_by_observable
from .work import AdviceSnapshot

if TYPE_CHECKING:
    import pandas


def tables(snapshot: AdviceSnapshot) -> Tables:
    """Each scheme and largest h runs for a time of its own, and so is a part of its own."""
    spec, parts = snapshot.spec, list[Part]()
    for (name, h), bias in snapshot.biases.items():
        own = replace(spec, scheme=(name,), h=() if h is None else (h,))
        alone = replace(snapshot, spec=own, biases={(name, h): bias})
        rows = partial(_rows, snapshot, alone)
        parts.append(Part(alone.spec_so_far(), "sample", rows))
    return {"Bias": parts}


def _rows(whole: AdviceSnapshot, alone: AdviceSnapshot) -> "pandas.DataFrame":
    """One scheme's biases, each with the advice for its observable alone."""
    names, tolerance, (scheme,) = whole.spec.system.names, whole.tolerance, alone.spec.scheme
    table = table_by_observable(tuple(advice_entries(alone)), names)
    columns = [names.index(name) for name in table["observable"]]
    limits = np.where(np.eye(len(names), dtype=bool), tolerance, np.inf)
    advice = [whole.advice(each)[scheme] for each in limits]
    return table.assign(
        tolerance=tolerance[columns],
        recommended_h=[advice[column].h for column in columns],
        limited_by=[advice[column].limited_by for column in columns],
    )
