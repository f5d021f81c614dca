"""Tells a table's path from a formula. Only a caller on the user's own machine may use this."""

import os
from collections.abc import Mapping
from pathlib import Path

from ...potentials import BUILT_IN
from ...reading.fields import SpecError
from ...reading.problem import parameter_names

_SUFFIXES: tuple[str, ...] = (".dat", ".xvg", ".csv", ".tsv", ".txt", ".table", ".pmf", ".md")
_SUFFIXES += (".xlsx", ".xls", ".ods")


def with_table(settings: Mapping[str, object], folder: Path = Path()) -> Mapping[str, object]:
    """The settings, with the path of a table of V or of D replaced by that table."""
    values = dict(settings)
    for name in ("potential", "diffusion"):
        given = settings.get(name)
        if isinstance(given, os.PathLike) or (isinstance(given, str) and _is_path(given, folder)):
            from .reader import read_table

            values[name] = read_table(folder / os.path.expanduser(given), name)
    return values


def _is_path(text: str, folder: Path) -> bool:
    if text.lower().endswith(_SUFFIXES):
        return True
    if text in BUILT_IN or not os.path.isfile(folder / text):
        return False
    # A formula keeps its meaning beside a file of the same name.
    try:
        parameter_names(text)
    except SpecError:
        return True
    return False
