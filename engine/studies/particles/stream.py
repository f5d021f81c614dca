"""The box's runners: an equilibration, and then every scheme's run in step with the others."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...model import timeline
from ...model.arrays import Floats
from ...replicas.groups import Ensemble, G
from ...replicas.runner import Runner
from ...running.streams import Chunk, checked
from ...sampling.setup import stream_seed
from ...specs.study import Saved
from . import stages
from .box import GROUP
from .group import BoxReplicas
from .integrator import BoxIntegrator
from .points import CoupledPoint, IndependentPoint
from .spec import BASELINE_SCHEME, ParticleSpec
from .sweep import ParticleSweep
from .windows import CoupledWindows

# The equilibration's energy is kept as so many batch means, to show whether it is still falling.
BATCHES = 32
# About a fiftieth of a second of work. A particle's own update costs about as much as ten pairs.
_PAIRS_PER_CHUNK = 2.5e6
_PAIRS_PER_PARTICLE = 10

# A run's scheme and h. The scheme is None for a coupled run, which holds all the schemes and their
# fine run.
RunKey = tuple[str | None, float]


def integrator_of(spec: ParticleSpec, key: RunKey) -> BoxIntegrator:
    name, h = key
    if name:
        return BoxIntegrator(spec.system, (spec.scheme_named(name),), h)
    schemes = tuple(map(spec.scheme_named, (BASELINE_SCHEME, *spec.scheme)))
    return BoxIntegrator(spec.system, schemes, h, spec.substeps)


def _stride(spec: ParticleSpec, keys: Sequence[RunKey]) -> float:
    forces = max(integrator_of(spec, key).forces_per_time for key in keys)
    pairs = spec.system.pairs + _PAIRS_PER_PARTICLE * spec.particles
    for_one_group = max(_PAIRS_PER_CHUNK / pairs / max(forces, 1), min(h for _, h in keys))
    return for_one_group / math.ceil(spec.replicas / GROUP)


class Equilibration(Runner[ParticleSpec, RunKey, BoxReplicas, Floats]):
    """Independent random starts, run under the baseline. Several sweeps may share one."""

    prefix = "start."

    def __init__(self, spec: ParticleSpec) -> None:
        key = BASELINE_SCHEME, spec.baseline
        stride = _stride(spec, [key])
        super().__init__(spec, integrator_of, [key], 0, spec.equilibration, stride, spec.replicas)
        groups, integrator = [], integrator_of(spec, key)
        for index in range(math.ceil(spec.replicas / GROUP)):
            layout, noise = stream_seed(spec.seed, "equilibration", spec.baseline, index).spawn(2)
            generator = np.random.default_rng(layout)
            starts = [spec.system.random_start(generator) for _ in range(GROUP)]
            groups.append(BoxReplicas.begin(integrator, np.stack(starts, axis=-1), noise))
        self.begin([groups])
        # Batch means of the energy per particle, by batch and replica.
        self.energies: Floats = np.full((BATCHES, spec.replicas), np.nan)
        self._batch_ends = np.linspace(0, spec.equilibration, BATCHES + 1)[1:]

    @staticmethod
    def identity(spec: ParticleSpec) -> tuple[object, ...]:
        """The settings that decide its outcome."""
        return spec.system, spec.baseline, spec.equilibration, spec.replicas, spec.seed

    def steps_at(self, time: float, key: RunKey) -> int:
        return timeline.step_count(time, key[1])

    def next_checkpoint(self) -> float:
        return float(self._batch_ends[self._batch_ends > self.time][0])

    def tally(self, ensemble: Ensemble[BoxReplicas]) -> Floats:
        groups, energies = ensemble.groups, self.energies.copy()
        if taken := groups[0].measurements:
            sums = np.concatenate([group.sums[stages.ENERGY] for group in groups])
            means = sums[: self.spec.replicas] / (taken * self.spec.particles)
            energies[self._batch_ends == ensemble.time] = means
        return energies

    def keep(self, ensemble: Ensemble[BoxReplicas], result: Floats) -> None:
        self.energies = result
        super().keep(ensemble.cleared() if ensemble.time in self._batch_ends else ensemble, result)


class _Comparison(Runner[ParticleSpec, RunKey, G, ParticleSweep]):
    """Every scheme at every h, and the runs that they are compared with."""

    prefix = "runs."

    def __init__(self, spec: ParticleSpec, keys: Sequence[RunKey], per_step: int) -> None:
        """Plan the runs of `keys`. One step of a run costs `per_step` steps of each replica."""
        stride = _stride(spec, keys)
        trajectories = per_step * spec.replicas
        super().__init__(
            spec, integrator_of, keys, spec.burn_in, spec.horizon, stride, trajectories
        )

    @abstractmethod
    def group_from(self, run: int, states: np.ndarray, index: int) -> G:
        """One run's group of this index, which starts from these equilibrated states."""

    def begin_after(self, equilibration: Equilibration) -> None:
        starts = list(enumerate(equilibration.ensemble.groups))
        runs = range(len(self.keys))
        self.begin([[self.group_from(run, g.states, i) for i, g in starts] for run in runs])

    def steps_at(self, time: float, key: RunKey) -> int:
        return self.spec.steps_at(time, key[1])

    def planned_end(self) -> float:
        return replace(self.spec, horizon=self.length).end


class IndependentRuns(_Comparison[BoxReplicas]):
    """One long run of the baseline, and then one of each scheme at each h."""

    def __init__(self, spec: ParticleSpec) -> None:
        super().__init__(spec, [(BASELINE_SCHEME, spec.baseline), *spec.curves], 1)

    def group_from(self, run: int, states: np.ndarray, index: int) -> BoxReplicas:
        name, h = key = self.keys[run]
        # A run of LM at the baseline's own h must not get the baseline's noise.
        seed = stream_seed(self.spec.seed, f"particles {name}" if run else "the baseline", h, index)
        return BoxReplicas.begin(integrator_of(self.spec, key), states, seed)

    def tally(self, ensemble: Ensemble[BoxReplicas]) -> ParticleSweep:
        spec, (first, *runs) = self.spec, ensemble.runs
        base = IndependentPoint.of(spec, (BASELINE_SCHEME, spec.baseline), first)
        keyed = zip(spec.curves, runs, strict=True)
        points = {key: IndependentPoint.of(spec, key, groups, base) for key, groups in keyed}
        return ParticleSweep(spec, ensemble.time, [base], points)


class CoupledRuns(_Comparison[CoupledWindows]):
    """For each h, every scheme in windows beside one fine run."""

    def __init__(self, spec: ParticleSpec) -> None:
        super().__init__(spec, [(None, h) for h in spec.h], spec.substeps + len(spec.scheme))

    def group_from(self, run: int, states: np.ndarray, index: int) -> CoupledWindows:
        spec, h = self.spec, self.spec.h[run]
        seed = stream_seed(spec.seed, "windows", h, index)
        length = timeline.step_count(spec.window, h)
        return CoupledWindows.begin(integrator_of(spec, (None, h)), states, length, seed)

    def tally(self, ensemble: Ensemble[CoupledWindows]) -> ParticleSweep:
        spec, point = self.spec, partial(CoupledPoint.of, self.spec)
        by_h = dict(zip(spec.h, ensemble.runs, strict=True))
        fine = {h: point((BASELINE_SCHEME, h / spec.substeps), by_h[h]) for h in spec.h}
        points = {(name, h): point((name, h), by_h[h], fine[h]) for name, h in spec.curves}
        return ParticleSweep(spec, ensemble.time, [fine[h] for h in sorted(fine)], points)


@dataclass(frozen=True)
class BoxState:
    """How far the equilibration has got, and the sweep, which is None until that has ended."""

    equilibrated: float
    energies: Floats
    film: np.ndarray
    sweep: ParticleSweep | None


class ParticleStream:
    """The equilibration and then the comparison, as one `Stream`."""

    def __init__(self, spec: ParticleSpec, equilibration: Equilibration | None = None) -> None:
        self._start = equilibration or Equilibration(spec)
        self._runs = CoupledRuns(spec) if spec.coupled else IndependentRuns(spec)

    @property
    def result(self) -> BoxState:
        start = self._start
        film = start.ensemble.runs[0][0].film[0]
        return BoxState(start.time, start.energies, film, self._runs.result)

    @property
    def steps_done(self) -> int:
        return self._start.steps_done + self._runs.steps_done

    @property
    def steps_planned(self) -> int:
        return self._start.steps_planned + self._runs.steps_planned

    @property
    def rank(self) -> float | None:
        return self._runs.rank if self._start.finished else self._start.rank

    def claim(self, size: int) -> Chunk:
        if not self._start.finished:
            return self._start.claim(size)
        if not self._runs.ensemble.runs:
            self._runs.begin_after(self._start)
        return self._runs.claim(size)

    def compile(self) -> None:
        self._start.compile()
        self._runs.compile()

    def extend(self, factor: int) -> None:
        self._runs.extend(factor)

    def saved(self) -> Saved:
        runs = self._runs.saved() if self._runs.ensemble.runs else {}
        return {"energies": self._start.energies, **self._start.saved(), **runs}

    def restore(self, saved: Saved) -> None:
        # Restore into a new equilibration, since other runs may share the one that this was given.
        start = self._start = Equilibration(self._runs.spec)
        start.energies = checked(saved, {"energies": start.energies})["energies"]
        start.restore(saved)
        if start.finished and "runs.time" in saved:
            self._runs.begin_after(start)
            self._runs.restore(saved)
