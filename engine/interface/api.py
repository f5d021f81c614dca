"""Gathers the public names."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

# ruff: noqa: F401, F811
from typing import Union

from ..files.text_files import FileError
from ..model.caveats import AccuracyWarning
from ..model.reading.fields import SpecError, read_list
from ..schemes.base import Scheme
from ..schemes.own import define_scheme
from ..studies.advise.api import advise
from ..studies.advise.result import AdviceResult
from ..studies.coefficient.api import coefficient
from ..studies.coefficient.result import CoefficientResult
from ..studies.inertia.api import inertia
from ..studies.inertia.result import InertiaResult
from ..studies.kinetics.api import kinetics
from ..studies.kinetics.result import KineticsResult
from ..studies.particles.api import particles
from ..studies.particles.result import ParticleResult
from ..studies.scheme.api import scheme
from ..studies.scheme.result import SchemeResult
from ..studies.stationary.api import stationary
from ..studies.stationary.result import StationaryResult
from ..studies.transient.api import transient
from ..studies.transient.result import TransientResult
from .batch import Job
from .calling import RUNNING, run_job, takes

AnyResult = Union[  # noqa: UP007  A line for each study.
    TransientResult,
    CoefficientResult,
    StationaryResult,
    ParticleResult,
    InertiaResult,
    KineticsResult,
    SchemeResult,
    AdviceResult,
]


@takes({name: setting for name, setting in RUNNING.items() if name != "out"})
def resume(
    path: str | os.PathLike[str],
    *,
    paths: float | None = None,
    horizon: float | None = None,
    scheme: Scheme | Sequence[Scheme] = (),
    force: Callable[..., object] | str | os.PathLike[str] | None = None,
    observable: Callable[..., object] | Mapping[str, Callable[..., object]] | None = None,
    **settings: object,
) -> AnyResult:
    """Finish the study in a run file, or extend it.

    Parameters
    ----------
    path : str or PathLike
        The run file, which a study wrote to its `out`.
    paths : float, optional
        A higher total of paths, for a finite-time run.
    horizon : float, optional
        A longer horizon, for a long-time run.
    scheme : Scheme or sequence of Scheme, optional
        Those of its schemes that came from `define_scheme`. The file holds only their names.
    force : callable, str or PathLike, optional
        For a run of your own system, its force or its Python file. A different one is refused.
    observable : callable or dict, optional
        For such a run, the observables that were given as functions.
    {parameters}

    Returns
    -------
    Result
        What the study's own function returns.

    Raises
    ------
    FileError
        If the file is missing or damaged, or another process is writing to it.

    Examples
    --------
    >>> import weakerror
    >>> first = weakerror.transient(method="sample", horizon=1, paths=1e4, out="short.run")
    >>> weakerror.resume("short.run", paths=1e5)["lm"].paths
    100000
    """
    given = read_list("scheme", scheme, 100) if scheme else []
    own = [item for item in given if isinstance(item, Scheme)]
    more = {"paths": paths, "horizon": horizon, "force": force, "observable": observable}
    return run_job(Job.resumed(Path(path), more, own), settings)
