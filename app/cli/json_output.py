"""A result as JSON. docs/command-line.md lists the fields, which are a public interface."""

import json
import math
from dataclasses import fields
from typing import Any

import numpy as np

from weakerror.engine.entries import values_of
from weakerror.engine.results import Result


def document(result: Result[Any]) -> str:
    parts = {part.name: getattr(result, part.name) for part in fields(result)}
    del parts["_run"]
    parts["results"] = list(map(values_of, result.results))
    if "baseline" in parts:
        parts["baseline"] = values_of(parts["baseline"])
    if "slopes" in parts:
        parts["slopes"] = [{"scheme": name, **vars(fit)} for name, fit in parts["slopes"].items()]
    return json.dumps(_with_nulls(parts), allow_nan=False)


def _with_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _with_nulls(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_with_nulls, value))
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value
