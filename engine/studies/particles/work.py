"""The box's snapshot and work. Specs that differ only in schemes or h share an equilibration."""

from dataclasses import dataclass, replace

from ...analysis.fits import order_fields
from ...running.work import Snapshot, Work
from .notes import all_notes
from .result import ParticleResult, ParticleSlopes, particle_entry
from .spec import ParticleSpec
from .stream import BoxState, Equilibration, ParticleStream
from .sweep import ParticleSweep


@dataclass(frozen=True, kw_only=True)
class ParticleSnapshot(Snapshot):
    spec: ParticleSpec
    box: BoxState | None = None

    @property
    def drawable(self) -> bool:
        return self.box is not None

    @property
    def sweep(self) -> ParticleSweep | None:
        return self.box.sweep if self.box else None

    @property
    def notes(self) -> list[str]:
        return all_notes(self.box.energies, self.sweep) if self.box else []

    def spec_so_far(self) -> ParticleSpec:
        return self.spec.averaged_over(self.sweep.length if self.sweep else 0)

    def result(self) -> ParticleResult:
        spec, sweep = self.spec, self.sweep
        assert sweep
        entries = tuple(particle_entry(sweep, point) for point in sweep.points.values())
        slopes = {
            name: ParticleSlopes(
                **order_fields(
                    {"l2": sweep.l2_sweep(name), "temperature": sweep.temperature_sweep(name)}
                )
            )
            for name in spec.scheme
        }
        baseline = particle_entry(sweep, sweep.baseline)
        return ParticleResult(
            spec.to_fields(), entries, self.notes, slopes, baseline, _snapshot=self
        )


class ParticleWork(Work[ParticleSnapshot, ParticleStream]):
    snapshot_type = ParticleSnapshot

    def solve(self) -> None:
        spec, cache = self.published.spec, self.run.pool.cache
        key = Equilibration.identity(spec)
        if not isinstance(shared := cache.find(key), Equilibration):
            shared = cache.keep(key, Equilibration(spec), spec.bytes_per_run)
        self._stream = ParticleStream(spec, shared)
        self.publish(lambda snapshot: replace(snapshot, box=self._stream.result))

    def plan(self) -> list[tuple[None, ParticleStream]]:
        return [] if self.streams else [(None, self._stream)]

    def snapshot(self) -> ParticleSnapshot:
        return replace(self.published, box=self._stream.result) if self.streams else self.published


WORK = ParticleWork
