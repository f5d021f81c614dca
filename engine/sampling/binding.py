"""Joins a scheme's compiled step to one of the studies' kernels.

A kernel is a numba loop over paths that knows no problem and no scheme. Its first argument is a
tuple that describes the step, of the type `step_type`:

    begin         the address of the stage that turns positions into first states, or 0 if none
    advance       the address of the stage that takes a step
    constants     the numbers that those two stages read
    draws         the normal draws that a path takes in a step
    exponential   whether a path takes an exponential draw after those
    start         the starting distribution, as `setup.start_constants` gives it
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numba import from_dtype, types

from ..model.arrays import Kernel
from ..model.markov import MarkovChain
from ..model.problem import Problem
from ..schemes import Scheme
from . import setup, stages
from .compiler import VECTOR, Stage

StepArguments = tuple[int, int, np.ndarray, int, bool, np.ndarray]
# A study's `compiled_kernel`, which gives its kernel for a floating-point type.
KernelCompiler = Callable[[type], Kernel]

# Without it, two workers would compile the same kernel at once.
_COMPILE_LOCK = threading.Lock()


def step_type(dtype: type) -> object:
    """numba's type for `StepArguments`, in this precision."""
    real = from_dtype(np.dtype(dtype))
    return types.Tuple((types.intp, types.intp, real[::1], types.intp, types.boolean, real[:, ::1]))


def load_kernel(compiled_kernel: KernelCompiler, dtype: type) -> Kernel:
    """Compile the kernel or read it from the cache, on one thread at a time."""
    with _COMPILE_LOCK:
        return compiled_kernel(dtype)


@dataclass(frozen=True)
class BoundKernel:
    """A kernel with its leading arguments filled in. Call it with the rest."""

    kernel: Kernel
    dtype: type
    leading: tuple[object, ...]
    # The kernel has only the addresses of these stages, whose code is freed with the objects.
    kept_alive: tuple[object, ...]

    def __call__(self, *arguments: object) -> None:
        self.kernel(*self.leading, *arguments)


@dataclass(frozen=True)
class CompiledStep(ABC):
    """One scheme's step of size h on one problem, as vector code that a kernel can call."""

    problem: Problem
    h: float

    @property
    @abstractmethod
    def dtype(self) -> type:
        """The precision that the step needs."""

    @property
    @abstractmethod
    def draws(self) -> int:
        """The number of normal draws in a step."""

    @property
    @abstractmethod
    def extra_rows(self) -> int:
        """How many rows follow the position's, both in the state and in what a step reports."""

    @property
    def exponential(self) -> bool:
        """Whether each step takes an exponential draw too, as a Metropolis test does."""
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
        """The stage that takes a step, with the arrays that `stages.advance` lists."""

    def bind(self, compiled_kernel: KernelCompiler, *others: stages.Call) -> BoundKernel:
        """The kernel, given this step and then each other stage's address and constants.

        Only the first call for a kernel or for the form of a step takes time.
        """
        dtype = self.dtype
        begin, advance = self.begin(dtype), self.advance(dtype)
        step: StepArguments = (
            begin.address if begin else 0,
            advance.stage.address,
            advance.constants,
            self.draws,
            self.exponential,
            setup.start_constants(self.problem, dtype),
        )
        leading: list[object] = [step]
        for call in others:
            leading += [call.stage.address, call.constants]
        kernel = load_kernel(compiled_kernel, dtype)
        return BoundKernel(kernel, dtype, tuple(leading), (begin, advance, others))


@dataclass(frozen=True)
class OverdampedStep(CompiledStep):
    """The step of a scheme for overdamped Langevin dynamics, dX = −∇V(X) dt + σ dw."""

    scheme: Scheme
    # The paths that one call moves.
    width: int = field(default=VECTOR, kw_only=True)
    # What each step reports in the row after the positions.
    report: stages.Report | None = field(default=None, kw_only=True)
    # Whether the kernel itself needs an exponential draw, for a Brownian bridge's test.
    bridge: bool = field(default=False, kw_only=True)
    # None leaves the precision to `setup.precision_for`.
    precision: type | None = field(default=None, kw_only=True)

    @cached_property
    def dtype(self) -> type:
        return self.precision or setup.precision_for(self.problem, self.scheme, self.h)

    @property
    def draws(self) -> int:
        return len(self.problem.axes) * self.scheme.noises

    @property
    def extra_rows(self) -> int:
        """One row serves both for the report and to remember the noise's amplitude."""
        chain = MarkovChain.of(self.problem.dynamics, self.scheme)
        return int(self.report is not None or chain.remembers_amplitude)

    @property
    def exponential(self) -> bool:
        return self.bridge or self.scheme.log_acceptance is not None

    @property
    def effort(self) -> int:
        return self.scheme.effort

    def begin(self, dtype: type) -> Stage:
        return stages.begin(self.problem, self.scheme, dtype, self.width)

    def advance(self, dtype: type) -> stages.Call:
        return stages.advance(self.problem, self.scheme, self.h, dtype, self.width, self.report)
