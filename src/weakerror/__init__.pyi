# Written by docs/reference.py, for editors and type checkers.
# ruff: noqa
# fmt: off
import os
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from .engine.api import AnyResult
from .engine import AccuracyWarning as AccuracyWarning
from .engine import CoefficientResult as CoefficientResult
from .engine import FileError as FileError
from .engine import InertiaResult as InertiaResult
from .engine import ParticleResult as ParticleResult
from .engine import Scheme as Scheme
from .engine import SchemeResult as SchemeResult
from .engine import SpecError as SpecError
from .engine import StationaryResult as StationaryResult
from .engine import TransientResult as TransientResult
from .engine import define_scheme as define_scheme

__version__: str
__all__ = ['AccuracyWarning', 'CoefficientResult', 'FileError', 'InertiaResult', 'ParticleResult', 'Scheme', 'SchemeResult', 'SpecError', 'StationaryResult', 'TransientResult', 'coefficient', 'define_scheme', 'inertia', 'particles', 'resume', 'scheme', 'stationary', 'transient']

def coefficient(
    *,
    potential: str | PathLike[str] | Callable[..., Any] | tuple[ArrayLike, ...] | ArrayLike | None = None,
    param: Mapping[str, float] | str | None = None,
    scheme: str | Scheme | Sequence[str | Scheme] | None = None,
    h: ArrayLike | str | None = None,
    dt: ArrayLike | str | None = None,
    sigma: float | str | None = None,
    beta: float | str | None = None,
    kT: float | str | None = None,
    kt: float | str | None = None,
    horizon: float | str | None = None,
    bins: int | str | None = None,
    seed: float | str | None = None,
    start: str | ArrayLike | None = None,
    domain: str | ArrayLike | None = None,
    periodic: bool | None = None,
    smoothing: float | str | None = None,
    method: str | None = None,
    units: str | Sequence[str] | None = None,
    temperature: float | str | None = None,
    diffusion: float | str | PathLike[str] | Callable[..., Any] | tuple[ArrayLike, ...] | ArrayLike | None = None,
    gamma: float | str | None = None,
    mass: float | str | None = None,
    boundary: str | Sequence[str] | None = None,
    increments: str | None = None,
    define: str | Sequence[str] | Mapping[str, str] | None = None,
    paths: float | str | None = None,
    observable: str | Callable[..., Any] | None = None,
    times: ArrayLike | str | None = None,
    workers: int | str | None = None,
    scheduler: str | None = None,
    json: bool | None = None,
    out: str | PathLike[str] | None = None,
    figure: str | PathLike[str] | None = None,
    overwrite: bool | None = None,
) -> CoefficientResult:
    """Find each scheme's leading error coefficient C0 against time."""

def inertia(
    *,
    potential: str | PathLike[str] | Callable[..., Any] | tuple[ArrayLike, ...] | ArrayLike | None = None,
    param: Mapping[str, float] | str | None = None,
    scheme: str | Scheme | Sequence[str | Scheme] | None = None,
    h: ArrayLike | str | None = None,
    dt: ArrayLike | str | None = None,
    sigma: float | str | None = None,
    beta: float | str | None = None,
    kT: float | str | None = None,
    kt: float | str | None = None,
    horizon: float | str | None = None,
    bins: int | str | None = None,
    seed: float | str | None = None,
    start: str | ArrayLike | None = None,
    domain: str | ArrayLike | None = None,
    periodic: bool | None = None,
    smoothing: float | str | None = None,
    method: str | None = None,
    units: str | Sequence[str] | None = None,
    temperature: float | str | None = None,
    replicas: float | str | None = None,
    gamma: float | str | None = None,
    mass: float | str | None = None,
    gammas: ArrayLike | str | None = None,
    target: float | str | None = None,
    workers: int | str | None = None,
    scheduler: str | None = None,
    json: bool | None = None,
    out: str | PathLike[str] | None = None,
    figure: str | PathLike[str] | None = None,
    overwrite: bool | None = None,
) -> InertiaResult:
    """Measure the long-time errors of splittings of underdamped Langevin dynamics."""

def particles(
    *,
    potential: str | None = None,
    param: Mapping[str, float] | str | None = None,
    scheme: str | Scheme | Sequence[str | Scheme] | None = None,
    h: ArrayLike | str | None = None,
    dt: ArrayLike | str | None = None,
    sigma: float | str | None = None,
    beta: float | str | None = None,
    kT: float | str | None = None,
    kt: float | str | None = None,
    horizon: float | str | None = None,
    bins: float | str | None = None,
    seed: float | str | None = None,
    particles: float | str | None = None,
    box: float | str | None = None,
    baseline: float | str | None = None,
    equilibration: float | str | None = None,
    replicas: float | str | None = None,
    method: str | None = None,
    window: float | str | None = None,
    substeps: float | str | None = None,
    define: str | Sequence[str] | Mapping[str, str] | None = None,
    workers: int | str | None = None,
    scheduler: str | None = None,
    json: bool | None = None,
    out: str | PathLike[str] | None = None,
    figure: str | PathLike[str] | None = None,
    overwrite: bool | None = None,
) -> ParticleResult:
    """Measure each scheme's errors against the step size, for particles in a periodic box."""

def resume(
    path: str | os.PathLike[str],
    *,
    paths: float | None = None,
    horizon: float | None = None,
    scheme: Scheme | Sequence[Scheme] = (),
    workers: int | str | None = None,
    scheduler: str | None = None,
    json: bool | None = None,
    figure: str | PathLike[str] | None = None,
    overwrite: bool | None = None,
) -> AnyResult:
    """Finish the study in a run file, or extend it."""

def scheme(
    step: str | Scheme,
    *,
    potential: str | PathLike[str] | Callable[..., Any] | tuple[ArrayLike, ...] | ArrayLike | None = None,
    param: Mapping[str, float] | str | None = None,
    scheme: str | Scheme | Sequence[str | Scheme] | None = None,
    h: ArrayLike | str | None = None,
    dt: ArrayLike | str | None = None,
    sigma: float | str | None = None,
    beta: float | str | None = None,
    kT: float | str | None = None,
    kt: float | str | None = None,
    horizon: float | str | None = None,
    bins: int | str | None = None,
    start: str | ArrayLike | None = None,
    domain: str | ArrayLike | None = None,
    periodic: bool | None = None,
    smoothing: float | str | None = None,
    units: str | Sequence[str] | None = None,
    temperature: float | str | None = None,
    observable: str | Callable[..., Any] | None = None,
    diffusion: float | str | PathLike[str] | Callable[..., Any] | tuple[ArrayLike, ...] | ArrayLike | None = None,
    gamma: float | str | None = None,
    mass: float | str | None = None,
    boundary: str | Sequence[str] | None = None,
    increments: str | None = None,
    workers: int | str | None = None,
    scheduler: str | None = None,
    json: bool | None = None,
    out: str | PathLike[str] | None = None,
    figure: str | PathLike[str] | None = None,
    overwrite: bool | None = None,
) -> SchemeResult:
    """Derive a scheme's weak orders, and confirm them with its exact errors."""

def stationary(
    *,
    potential: str | PathLike[str] | Callable[..., Any] | tuple[ArrayLike, ...] | ArrayLike | None = None,
    param: Mapping[str, float] | str | None = None,
    scheme: str | Scheme | Sequence[str | Scheme] | None = None,
    h: ArrayLike | str | None = None,
    dt: ArrayLike | str | None = None,
    sigma: float | str | None = None,
    beta: float | str | None = None,
    kT: float | str | None = None,
    kt: float | str | None = None,
    horizon: float | str | None = None,
    bins: int | str | None = None,
    seed: float | str | None = None,
    start: str | ArrayLike | None = None,
    domain: str | ArrayLike | None = None,
    periodic: bool | None = None,
    smoothing: float | str | None = None,
    method: str | None = None,
    units: str | Sequence[str] | None = None,
    temperature: float | str | None = None,
    replicas: float | str | None = None,
    diffusion: float | str | PathLike[str] | Callable[..., Any] | tuple[ArrayLike, ...] | ArrayLike | None = None,
    gamma: float | str | None = None,
    mass: float | str | None = None,
    boundary: str | Sequence[str] | None = None,
    increments: str | None = None,
    define: str | Sequence[str] | Mapping[str, str] | None = None,
    observable: str | Callable[..., Any] | None = None,
    workers: int | str | None = None,
    scheduler: str | None = None,
    json: bool | None = None,
    out: str | PathLike[str] | None = None,
    figure: str | PathLike[str] | None = None,
    overwrite: bool | None = None,
) -> StationaryResult:
    """Measure each scheme's long-time histogram error against the step size."""

def transient(
    *,
    potential: str | PathLike[str] | Callable[..., Any] | tuple[ArrayLike, ...] | ArrayLike | None = None,
    param: Mapping[str, float] | str | None = None,
    scheme: str | Scheme | Sequence[str | Scheme] | None = None,
    h: ArrayLike | str | None = None,
    dt: ArrayLike | str | None = None,
    sigma: float | str | None = None,
    beta: float | str | None = None,
    kT: float | str | None = None,
    kt: float | str | None = None,
    horizon: float | str | None = None,
    bins: int | str | None = None,
    seed: float | str | None = None,
    start: str | ArrayLike | None = None,
    domain: str | ArrayLike | None = None,
    periodic: bool | None = None,
    smoothing: float | str | None = None,
    method: str | None = None,
    units: str | Sequence[str] | None = None,
    temperature: float | str | None = None,
    diffusion: float | str | PathLike[str] | Callable[..., Any] | tuple[ArrayLike, ...] | ArrayLike | None = None,
    gamma: float | str | None = None,
    mass: float | str | None = None,
    boundary: str | Sequence[str] | None = None,
    increments: str | None = None,
    define: str | Sequence[str] | Mapping[str, str] | None = None,
    paths: float | str | None = None,
    workers: int | str | None = None,
    scheduler: str | None = None,
    json: bool | None = None,
    out: str | PathLike[str] | None = None,
    figure: str | PathLike[str] | None = None,
    overwrite: bool | None = None,
) -> TransientResult:
    """Measure each scheme's histogram error against time."""
