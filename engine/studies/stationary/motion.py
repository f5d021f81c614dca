"""The integrator of a long run: one scheme's step, bound to the kernel."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np

from ...model.arrays import Kernel
from ...model.problem import Problem
from ...sampling import setup, stages
from ...schemes import Scheme
from .kernel import GROUP, compiled_kernel


class BoundKernel(NamedTuple):
    """The kernel with one leg's step bound to it, so that it takes only a group's arrays."""

    run: Kernel
    dtype: type
    # It holds only their addresses, so they must be kept alive.
    calls: tuple[stages.Call, ...]


@dataclass(frozen=True)
class Motion(ABC):
    """The integrator of one leg, which takes `substeps` steps of `h` for each step of the run.

    The leg's histogram enters the run's with this `weight`.
    """

    # Rows of the state after the position's. Each starts as a standard normal, and the step
    # reports its square in the same row of the positions.
    momenta: ClassVar[int] = 0

    problem: Problem
    h: float
    substeps: int
    weight: float

    @property
    @abstractmethod
    def dtype(self) -> type:
        """The precision that the step needs."""

    @property
    @abstractmethod
    def draws(self) -> int:
        """The number of normal draws in a step."""

    @property
    def metropolised(self) -> bool:
        """Whether the step is Metropolised, and so takes an exponential draw too."""
        return False

    @property
    def effort(self) -> int:
        """The cost of a step beside a simple one's, as in `Scheme.effort`."""
        return 1

    @abstractmethod
    def start(self, dtype: type) -> np.ndarray:
        """The constants from which the kernel draws the first positions."""

    @abstractmethod
    def advance(self, dtype: type) -> stages.Call:
        """The compiled step for one group, in the form of `stages.advance`."""

    def compile(self) -> BoundKernel:
        return self._kernel

    @cached_property
    def _kernel(self) -> BoundKernel:
        dtype = self.dtype
        with setup.COMPILE_LOCK:
            run_group = compiled_kernel(dtype)
        advance, locate = self.advance(dtype), stages.locate(self.problem, dtype)
        fixed = *advance.arguments, *locate.arguments, self.metropolised, self.start(dtype)
        return BoundKernel(partial(run_group, *fixed), dtype, (advance, locate))


@dataclass(frozen=True)
class Overdamped(Motion):
    """A scheme for overdamped Langevin dynamics, dX = −∇V(X) dt + σ dw."""

    scheme: Scheme

    @property
    def dtype(self) -> type:
        return setup.precision_for(self.problem, self.scheme, self.h)

    @property
    def draws(self) -> int:
        return len(self.problem.axes) * self.scheme.noises

    @property
    def effort(self) -> int:
        return self.scheme.effort

    @property
    def metropolised(self) -> bool:
        return self.scheme.log_acceptance is not None

    def start(self, dtype: type) -> np.ndarray:
        return setup.start_constants(self.problem, self.scheme, self.h, dtype)

    def advance(self, dtype: type) -> stages.Call:
        return stages.advance(self.problem, self.scheme, self.h, dtype, GROUP)
