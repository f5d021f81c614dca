"""A result as JSON. docs/reference.md lists the fields, which are a public interface."""

import json
import math

import numpy as np

from .result import Entry, Result, values_of


def document(result: Result[Entry]) -> str:
    parts = {name: part for name, part in vars(result).items() if not name.startswith("_")}
    parts = {"warnings": result.warnings} | parts
    if "slopes" in parts:
        parts["slopes"] = [{"scheme": name, **vars(fit)} for name, fit in parts["slopes"].items()]
    return json.dumps(_with_nulls(parts), allow_nan=False)


def _with_nulls(value: object) -> object:
    if isinstance(value, Entry):
        value = values_of(value)
    if isinstance(value, dict):
        return {name: _with_nulls(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_with_nulls, value))
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value
