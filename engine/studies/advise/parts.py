"""The table of a run of advice so far."""

from dataclasses import replace
from functools import partial

from ..parts import Part, Tables
from .result import advice_entries, table_by_observable
from .work import AdviceSnapshot


def tables(snapshot: AdviceSnapshot) -> Tables:
    """Each scheme and largest h runs for a time of its own, and so is a part of its own."""
    spec, parts = snapshot.spec, list[Part]()
    for (name, h), bias in snapshot.biases.items():
        own = replace(spec, scheme=(name,), h=() if h is None else (h,))
        alone = replace(snapshot, spec=own, biases={(name, h): bias})
        rows = partial(table_by_observable, tuple(advice_entries(alone)), spec.system.names)
        parts.append(Part(alone.spec_so_far(), "sample", rows))
    return {"Bias": parts}
