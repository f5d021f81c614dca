"""The integrator of one level of a long run: a scheme's step, bound to the long runs' kernel."""

from dataclasses import dataclass
from functools import cached_property

from ...sampling import stages
from ...sampling.binding import BoundKernel, CompiledStep
from .kernel import compiled_kernel


@dataclass(frozen=True)
class LevelIntegrator:
    """Takes `substeps` of its own steps for each step of the run.

    The level's histogram enters the run's with this `weight`. Each of the step's extra rows starts
    as a standard normal, which suits a momentum. What the step reports there is summed over time.
    """

    step: CompiledStep
    substeps: int = 1
    weight: float = 1.0

    def compile(self) -> BoundKernel:
        return self._kernel

    @cached_property
    def _kernel(self) -> BoundKernel:
        return self.step.bind(compiled_kernel, stages.locate(self.step.problem, self.step.dtype))
