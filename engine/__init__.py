"""The weak error of Brownian dynamics integrators, exactly and by sampling.

The names in `__all__` are the public interface; docs/python.md describes them. Every module
inside this package is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .interface.api import *  # noqa: F403

__all__ = [  # noqa: F405
    "AccuracyWarning",
    "AdviceResult",
    "CoefficientResult",
    "FileError",
    "InertiaResult",
    "KineticsResult",
    "ParticleResult",
    "Scheme",
    "SchemeResult",
    "SpecError",
    "StationaryResult",
    "TransientResult",
    "advise",
    "coefficient",
    "define_scheme",
    "inertia",
    "kinetics",
    "particles",
    "resume",
    "scheme",
    "stationary",
    "transient",
]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `weakerror --help` does not wait for scipy.
    if name in __all__:
        return getattr(import_module("weakerror.engine.interface.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
