"""The test functions φ whose weak error can be followed."""

from dataclasses import dataclass

import numpy as np

from .arrays import Function, Number


@dataclass(frozen=True)
class _OfX:
    function: Function

    def __call__(self, position: Number) -> Number:
        return self.function(position[0])


@dataclass(frozen=True)
class Observable:
    name: str
    value: Function
    smooth: bool = True
    # In one dimension, where its pieces meet.
    seams: tuple[float, ...] = ()

    @property
    def on_plane(self) -> "Observable":
        """The same function of x, for positions that also have a y."""
        return Observable(self.name, _OfX(self.value))


def _itself(x: Number) -> Number:
    return x


def _square(x: Number) -> Number:
    return x**2


# The usual ones, which are known by name so that the formula reader need not be loaded.
_USUAL: dict[str, Function] = {"cos(x)": np.cos, "x": _itself, "x^2": _square}
OBSERVABLES = {name: Observable(name, value) for name, value in _USUAL.items()}
