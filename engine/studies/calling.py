"""What the studies' Python functions share: their keywords, and how they run."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..batch import Job
from ..model.caveats import AccuracyWarning
from ..results import Entry, Result
from ..running.work import Purpose
from ..schemes.base import Scheme
from ..settings import unknown_setting
from ..storage.table_paths import with_table
from ..study import Study

Numbers = float | str | Sequence[float] | np.ndarray
Schemes = str | Scheme | Sequence[str | Scheme]


class Running(TypedDict, total=False):
    """Where a study runs and is kept. None of it alters the result."""

    workers: int | None
    scheduler: str | None
    out: str | os.PathLike[str] | None
    overwrite: bool


class Shared(Running, total=False):
    """The command line's options, as text or as values."""

    # A name, a formula, or a table: its path, or arrays of x and V.
    potential: str | os.PathLike[str] | tuple[ArrayLike, ArrayLike] | np.ndarray
    scheme: Schemes
    # Typed schemes, each as `NAME: STEP` or under its name.
    define: str | Sequence[str] | Mapping[str, str]
    param: Mapping[str, float] | str
    h: Numbers
    sigma: float
    beta: float
    horizon: float
    bins: int
    seed: int


class Settings(Shared, total=False):
    start: str
    domain: str | Sequence[float]
    periodic: bool
    smoothing: float
    method: Literal["exact", "sample", "quasi"]


R = TypeVar("R", bound=Result[Entry])


def call(kind: type[Study], returns: type[R], settings: Running, **more: object) -> R:
    given = {n: v for n, v in {**settings, **more}.items() if n not in Running.__annotations__}
    if unknown := given.keys() - kind.settings:
        known = [*kind.settings, *Running.__annotations__]
        raise TypeError(unknown_setting(unknown.pop(), kind.name, known))
    out, overwrite = settings.get("out"), settings.get("overwrite", False)
    job = Job.new(kind.read(with_table(given)), None if out is None else Path(out), overwrite)
    result = job.run(Purpose.PLOTS, settings.get("workers"), settings.get("scheduler")).result()
    assert isinstance(result, returns)
    warn_of(result, stacklevel=4)
    return result


def warn_of(result: Result[Entry], stacklevel: int) -> None:
    """Issue each of the result's warnings as an `AccuracyWarning`."""
    for caveat in result.warnings:
        warnings.warn(str(caveat), AccuracyWarning, stacklevel)
