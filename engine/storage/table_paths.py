"""Tells a table's path from a formula. Only a caller on the user's own machine may use this."""

import os
from collections.abc import Mapping
from pathlib import Path

from ..model.potentials import BUILT_IN
from ..model.reading.fields import SpecError
from ..model.reading.problem import parameter_names

_SUFFIXES = (".dat", ".xvg", ".csv", ".tsv", ".txt", ".table", ".md", ".xlsx", ".xls", ".ods")


def with_table(settings: Mapping[str, object], folder: Path = Path()) -> Mapping[str, object]:
    given = settings.get("potential")
    if isinstance(given, os.PathLike) or (isinstance(given, str) and _is_path(given, folder)):
        from .table_files import read_table

        return {**settings, "potential": read_table(folder / os.path.expanduser(given))}
    return settings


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
