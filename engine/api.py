"""Gathers the public names."""

import os
from collections.abc import Sequence
from pathlib import Path

# ruff: noqa: F401, F811
from typing import Union, cast

from .batch import Job
from .model.caveats import AccuracyWarning
from .model.reading.fields import SpecError, read_list
from .running.work import Purpose
from .schemes.base import Scheme
from .schemes.own import define_scheme
from .storage.text_files import FileError
from .studies.calling import warn_of
from .studies.coefficient.result import CoefficientResult, coefficient
from .studies.inertia.result import InertiaResult, inertia
from .studies.particles.result import ParticleResult, particles
from .studies.scheme.result import SchemeResult, scheme
from .studies.stationary.result import StationaryResult, stationary
from .studies.transient.result import TransientResult, transient

AnyResult = Union[  # noqa: UP007  A line for each study.
    TransientResult,
    CoefficientResult,
    StationaryResult,
    ParticleResult,
    InertiaResult,
    SchemeResult,
]


def resume(
    path: str | os.PathLike[str],
    *,
    paths: float | None = None,
    horizon: float | None = None,
    scheme: Scheme | Sequence[Scheme] = (),
    workers: int | None = None,
    scheduler: str | None = None,
) -> AnyResult:
    """Finish a run file's study, or extend it to more `paths` or a longer `horizon`.

    `scheme` gives back those of its schemes that were defined in Python.
    """
    given = read_list("scheme", scheme, 100) if scheme else []
    own = [item for item in given if isinstance(item, Scheme)]
    job = Job.resumed(Path(path), {"paths": paths, "horizon": horizon}, own)
    result = job.run(Purpose.PLOTS, workers, scheduler).result()
    warn_of(result, stacklevel=3)
    return cast(AnyResult, result)
