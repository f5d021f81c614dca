"""Values of the force and the observables here, which a worker must reproduce before it is used.

Pickling carries a function, but not the state that it reads: an imported module's variables, a
library's precision, a file or the environment.
"""

import uuid
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Self, cast

import numpy as np

from ...model.arrays import Floats
from ...model.reading.fields import SpecError
from ...model.system import System
from ...running.interruption import THREAD_PREFIX
from ...running.streams import UnfitWorker
from ...running.user_code import calling_user_code
from ...specs.study import Study
from .spec import AdviceSpec

_REPLICAS = 8
# A few positions lie this many times as far out as the replicas, where a wall or a cutoff may act.
_FURTHER = np.array([[2.0], [-4.0], [8.0], [-16.0]])
# Another processor may round the last few bits otherwise.
_ROUNDING = 1e-13
# A function that sums in any order differs from itself. A worker may, by this many times as much.
_SCATTERS = 8


@dataclass(frozen=True)
class _Batch:
    """Positions, and by row the forces and then the observables there."""

    rows: Floats
    values: Floats
    allowed: Floats

    @classmethod
    def at(cls, system: System, rows: Floats) -> Self:
        values, again = _values(system, rows), _values(system, rows)
        sizes = _largest(values)
        scatter = _largest(_largest(again - values) / sizes)
        return cls(rows, values, sizes * max(_ROUNDING, _SCATTERS * float(scatter)))

    def difference(self, system: System) -> str:
        """How this thread's values differ from them. It is empty if they do not."""
        values = _values(system, self.rows)
        same = (np.abs(values - self.values) <= self.allowed) | (values == self.values)
        same |= np.isnan(values) & np.isnan(self.values)
        if same.all():
            return ""
        row, column = np.argwhere(~same)[0]
        name = "the force" if column < system.size else system.names[column - system.size]
        return f"{values[row, column]:.16g} for {name} in place of {self.values[row, column]:.16g}"


@dataclass(frozen=True, eq=False)
class KnownValues:
    """A chunk's `check`: called in a worker, it raises UnfitWorker if any value differs there."""

    batches: list[_Batch]
    # It makes each run's pickle unique, so a worker that outlives one run is checked by the next.
    token: uuid.UUID = field(default_factory=uuid.uuid4)

    @classmethod
    def near(cls, system: System, positions: Floats) -> Self:
        batches = [_Batch.at(system, positions[:_REPLICAS])]
        centre = positions.mean(axis=0)
        offsets = np.resize(positions - centre, (len(_FURTHER), system.size))
        try:
            return cls([*batches, _Batch.at(system, centre + _FURTHER * offsets)])
        except SpecError:
            # The functions need not be defined where no path goes.
            return cls(batches)

    def __call__(self, spec: Study) -> None:
        with calling_user_code():
            for batch in self.batches:
                if difference := batch.difference(cast(AdviceSpec, spec).system):
                    raise UnfitWorker(
                        f"a worker gives {difference}. State that is set at run time, such as a "
                        "module's variable or JAX's precision, reaches workers only if the force's "
                        "own module sets it on import"
                    )


def check_other_threads(system: System) -> None:
    """Refuse functions whose values differ on another thread, since runs use the pool's threads."""
    try:
        with calling_user_code():
            batch = _Batch.at(system, system.x0 + np.sin([system.x0 + 1, system.x0 + 2]) / 100)
    except SpecError:
        # The warm-up names any fault of theirs.
        return

    def difference() -> str:
        with calling_user_code():
            return batch.difference(system)

    executor = ThreadPoolExecutor(1, THREAD_PREFIX)
    outcome = executor.submit(difference)
    executor.shutdown(wait=False)
    if outcome.result():
        raise SpecError(
            "force",
            f"another thread gets {outcome.result()}, so it reads a setting of one thread's, as "
            "`with jax.enable_x64():` is. Set that for the whole process, or inside the function.",
        )


def _values(system: System, rows: Floats) -> Floats:
    forces = system.forces(rows)
    return np.hstack([forces, system.observe(rows, forces)])


def _largest(values: Floats) -> Floats:
    """The largest finite size, along the first axis."""
    return np.abs(values).max(axis=0, where=np.isfinite(values), initial=0)
