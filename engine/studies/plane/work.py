"""The finite-time work and the long-time work, in one run."""

from dataclasses import dataclass, replace
from typing import cast

from ...running.priority import Priority
from ...running.streams import Stream
from ...running.work import RunHandle
from ...specs.study import SavedStreams, Study
from ..stationary.work import StationarySnapshot, StationaryWork
from ..transient.work import TransientSnapshot, TransientWork
from .spec import PlaneSpec


@dataclass(frozen=True, kw_only=True)
class PlaneSnapshot(TransientSnapshot):
    spec: PlaneSpec
    long: StationarySnapshot

    @property
    def drawable(self) -> bool:
        """The walkers go on show while the SDE's law is still being solved."""
        return bool(self.walkers)


class PlaneWork(TransientWork[PlaneSnapshot]):
    def __init__(self, spec: PlaneSpec, run: RunHandle, saved: SavedStreams) -> None:
        self._long = StationaryWork(spec.long, run, saved if spec.from_long_runs else {})
        super().__init__(spec, run, {} if spec.from_long_runs else saved)

    def _first_snapshot(self, spec: Study) -> PlaneSnapshot:
        return PlaneSnapshot(spec=cast(PlaneSpec, spec), long=self._long.published)

    def solve(self) -> None:
        walkers = self._walkers()
        self.publish(lambda snapshot: replace(snapshot, walkers=walkers))
        self.run.solve(super().solve, Priority.NEXT)
        self.run.solve(self._long.solve)

    def new_streams(self) -> list[Stream]:
        """Hold the long runs back until the SDE's law is solved, so that they do not delay it."""
        return super().new_streams() + (self._long.new_streams() if self.published.laws else [])

    def snapshot(self) -> PlaneSnapshot:
        return replace(super().snapshot(), long=self._long.snapshot())


WORK = PlaneWork
