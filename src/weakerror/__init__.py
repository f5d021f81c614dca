"""See, teach and measure the weak error of Brownian dynamics integrators."""

from typing import TYPE_CHECKING

from . import engine

__version__ = "0.3.0"

if TYPE_CHECKING:
    from .engine import *  # noqa: F403
else:
    __all__, __getattr__ = engine.__all__, engine.__getattr__
