"""The paper's experiments, in the order of its figures."""

from weakerror.engine.specs.spec import BaseSpec

from ..reproduction.experiment import Experiment
from .particles.reproduction import LennardJonesBox
from .stationary.reproduction import LongTime
from .transient.reproduction import FiniteTime

EXPERIMENTS: list[type[Experiment[BaseSpec]]] = [
    LongTime,
    FiniteTime,
    LennardJonesBox,
]
