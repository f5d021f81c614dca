"""The integrator of a long run: one scheme's step, bound to the kernel."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from ...model.arrays import Kernel
from ...model.markov import MarkovChain
from ...model.problem import Problem
from ...sampling import setup, stages
from ...sampling.compiler import Stage
from ...schemes import Scheme
from .kernel import GROUP, compiled_kernel


class BoundKernel(NamedTuple):
    """The kernel with one level's step bound to it, so that it takes only a group's arrays."""

    run: Kernel
    dtype: type
    # It holds only their addresses, so they must be kept alive.
    calls: tuple[object, ...]


@dataclass(frozen=True)
class Motion(ABC):
    """The integrator of one level, which takes `substeps` steps of `h` for each step of the run.

    The level's histogram enters the run's with this `weight`.
    """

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
    def extra_rows(self) -> int:
        """The rows of the state after the position's, such as a momentum's.

        Each starts as a standard normal. What the step reports in that row is summed over time.
        """
        return 0

    @property
    def metropolised(self) -> bool:
        """Whether the step is Metropolised, and so takes an exponential draw too."""
        return False

    @property
    def effort(self) -> int:
        """The cost of a step beside a simple one's, as in `Scheme.effort`."""
        return 1

    def begin(self, dtype: type) -> Stage | None:
        """The stage that turns starting positions into first states, if those differ."""
        return None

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
        begin, start = self.begin(dtype), setup.start_constants(self.problem, dtype)
        fixed = begin.address if begin else 0, *advance.arguments, *locate.arguments
        run = partial(run_group, *fixed, self.metropolised, start)
        return BoundKernel(run, dtype, (begin, advance, locate))


@dataclass(frozen=True)
class Overdamped(Motion):
    """A scheme for overdamped Langevin dynamics, dX = −∇V(X) dt + σ dw."""

    scheme: Scheme
    # Whether the observable's time average is taken too.
    observed: bool = False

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

    @property
    def extra_rows(self) -> int:
        """One row serves both to report the observable and to remember the noise's amplitude."""
        return int(
            self.observed or MarkovChain.of(self.problem.dynamics, self.scheme).remembers_amplitude
        )

    def begin(self, dtype: type) -> Stage:
        return stages.begin(self.problem, self.scheme, dtype)

    def advance(self, dtype: type) -> stages.Call:
        report = stages.Observed(self.problem.observable.value) if self.observed else None
        return stages.advance(self.problem, self.scheme, self.h, dtype, GROUP, report)
