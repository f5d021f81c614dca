"""The built-in potentials, by name."""

import copyreg
from typing import Any

from .base import Potential
from .line import COSINE, DOUBLE_WELL, HARMONIC, QUARTIC_SINE, TILTED_DOUBLE_WELL, TRIPLE_WELL
from .planar import CURVED_CHANNEL, MULLER_BROWN

POTENTIALS: dict[str, Potential] = {
    potential.name: potential
    for potential in (COSINE, HARMONIC, DOUBLE_WELL, TILTED_DOUBLE_WELL, TRIPLE_WELL, QUARTIC_SINE)
}
PLANAR_POTENTIALS: dict[str, Potential] = {p.name: p for p in (CURVED_CHANNEL, MULLER_BROWN)}
BUILT_IN = POTENTIALS | PLANAR_POTENTIALS


def _built_in(name: str) -> Potential:
    return BUILT_IN[name]


def _reduced(potential: Potential) -> Any:
    """A built-in one goes to another process by name, as copied functions are compiled afresh."""
    known = BUILT_IN.get(potential.name) is potential
    return (_built_in, (potential.name,)) if known else potential.__reduce_ex__(2)


copyreg.pickle(Potential, _reduced)
