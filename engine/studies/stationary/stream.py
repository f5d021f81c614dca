"""The runner of one scheme's long trajectories at one step size, and the arrays that it saves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.estimate import Estimate
from ...replicas.groups import Ensemble, stacked, unstacked
from ...replicas.runner import Runner
from ...running.streams import checked
from ...sampling.setup import STEPS_PER_CHUNK
from ...specs.study import CurveKey, Saved
from .integrator import LevelIntegrator
from .kernel import GROUP
from .long_run import LongRun, Trajectories, counts_of
from .points import UNSTABLE_STEPS, Checkpoint, ExactPoint, SampledPoint, Target
from .spec import LongSpec

# A scheme, its h, and the number of one of its levels.
LevelKey = tuple[str, float, int]

# A run's error is recorded whenever its length reaches a power of two, from the first of these on.
_FIRST_CHECKPOINT, _CHECKPOINTS = 16, 64


def integrator_of(spec: LongSpec, key: LevelKey) -> LevelIntegrator:
    name, h, level = key
    return spec.integrators(name, h)[level]


class RunStream(Runner[LongSpec, LevelKey, Trajectories, SampledPoint]):
    """Samples one point of a sweep. Its unit of time is a step of size h."""

    def __init__(
        self, spec: LongSpec, key: CurveKey, target: Target, exact: ExactPoint | None, steps: int
    ) -> None:
        """Plan a burn-in, and then an average over `steps` steps of each replica."""
        stable = not exact or exact.stable
        run = LongRun.begin(spec, *key, target.burn_in(spec.horizon, key[1]) if stable else 0)
        self._point = SampledPoint(target, exact, run, spec.horizon)
        keys = [(*key, level) for level in range(len(run.levels))]
        length = steps if stable else min(steps, UNSTABLE_STEPS)
        stride = STEPS_PER_CHUNK // (run.lanes * run.integrators[0].step.effort)
        super().__init__(spec, integrator_of, keys, run.burn_in, length, stride, spec.replicas)
        self.begin(run.levels)

    def steps_at(self, time: float, key: LevelKey) -> int:
        return int(time) * self._point.run.integrators[key[-1]].substeps

    def tally(self, ensemble: Ensemble[Trajectories]) -> SampledPoint:
        run = replace(self._point.run, levels=ensemble.runs, seconds=ensemble.seconds)
        return self._point.reaching(run)

    def keep(self, ensemble: Ensemble[Trajectories], result: SampledPoint) -> None:
        self._point = result
        super().keep(ensemble, result)

    def next_checkpoint(self) -> float:
        doubled = 1 << self._point.run.counted_steps.bit_length()
        return self.burn_in + max(_FIRST_CHECKPOINT, doubled)

    def planned_end(self) -> float:
        """A run that proves unstable stops there."""
        gives_up = self.time >= UNSTABLE_STEPS and not self._point.stable
        return self.time if gives_up else super().planned_end()

    def stable_by(self, result: SampledPoint, time: float) -> bool:
        return result.stable_by(int(time))

    def saved(self) -> Saved:
        """In the layout that docs/run-files.md gives under "Long time"."""
        run, errors = self._point.run, np.full((_CHECKPOINTS, 3), np.nan)
        for checkpoint in self._point.checkpoints:
            errors[checkpoint.steps.bit_length() - 1] = np.ravel(
                list(vars(checkpoint.error).values())
            )
        arrays = {"burn_in": np.asarray(run.burn_in), "seconds": np.asarray(run.seconds)}
        for index, level in enumerate(run.levels):
            arrays |= {f"leg{index}.{name}": array for name, array in _arrays_of(level).items()}
        return arrays | {"run_errors": errors}

    def restore(self, saved: Saved) -> None:
        arrays, run = checked(saved, self.saved()), self._point.run
        levels = [_restored(level, saved, f"leg{index}.") for index, level in enumerate(run.levels)]
        run = replace(run, burn_in=arrays["burn_in"], levels=levels)
        # Start afresh in two cases. A run with no steps would draw its start by rejection, which a
        # damaged generator could keep up for ever. And a run whose horizon was too short to mix had
        # no real burn-in, which a longer horizon needs.
        if not all(level[0].steps for level in levels) or run.burn_in < 0.8 * self.burn_in:
            return
        checkpoints = tuple(
            Checkpoint(2**power, Estimate(*row[:, None]))
            for power, row in enumerate(arrays["run_errors"])
            if np.isfinite(row[0])
        )
        self._point = replace(self._point, run=run, checkpoints=checkpoints)
        self.burn_in, self.length = run.burn_in, max(self.length, run.counted_steps)
        self.resume(Ensemble(levels, run.steps, arrays["seconds"]))


def _arrays_of(level: Sequence[Trajectories]) -> dict[str, np.ndarray]:
    """A level's steps and explosions are one number each, and its counts are by replica."""
    arrays = stacked(level, without=("counts",)) | {"counts": counts_of(level)}
    arrays |= {"steps": arrays["steps"][0], "explosions": arrays["explosions"].sum()}
    # Without momenta there are no squares to store.
    return {name: np.asarray(array) for name, array in arrays.items() if array.size}


def _restored(level: Sequence[Trajectories], saved: Saved, prefix: str) -> list[Trajectories]:
    arrays = checked(saved, _arrays_of(level), prefix)
    arrays["steps"] = [arrays["steps"]] * len(level)
    arrays["explosions"] = [arrays["explosions"]] + [0] * (len(level) - 1)
    arrays["counts"] = np.split(arrays["counts"], range(GROUP, len(arrays["counts"]), GROUP))
    return unstacked(level, arrays)
