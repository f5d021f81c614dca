"""Visitors with the same spec subscribe to one run, which samples while any of them wants it to."""

from dataclasses import dataclass, field, replace

from weakerror.engine.running.pool import Pool
from weakerror.engine.running.run import EXTENSION, Run
from weakerror.engine.running.work import Phase, Snapshot
from weakerror.engine.specs.study import SavedStreams, Study
from weakerror.engine.storage.run_files import RunFile
from weakerror.engine.studies.parts import planned_spec

from .limits import extensible, limits


@dataclass(eq=False)
class _SharedRun:
    run: Run
    subscribers: set["Subscription"] = field(default_factory=set)
    # Those of them who have not paused.
    sampling: set["Subscription"] = field(default_factory=set)
    # The factor by which its plan has grown.
    extension: int = 1


# Only the server's own thread touches it.
_shared_runs: dict[tuple[Study, Pool, str], _SharedRun] = {}


class Subscription:
    """One visitor's view of a run that others may share. It starts paused."""

    def __init__(
        self,
        spec: Study,
        pool: Pool,
        token: str = "",
        saved: SavedStreams | None = None,
        held: bool = False,
    ) -> None:
        """Join the run of this spec, or start one. `saved` and `held` are as for `Run`.

        A `token` keeps a run apart from others of its spec, as after a reset or from a file.
        """
        self._key = key = spec, pool, token
        shared = _shared_runs.get(key)
        if not shared or shared.run.snapshot().failure:
            shared = _SharedRun(Run(spec, pool, saved, budget=_budget(0), held=held))
            _shared_runs[key] = shared
        self._shared, self.run = shared, shared.run
        self._frozen: Snapshot | None = None
        if not held:
            self.run.release()
        shared.subscribers.add(self)

    def resume(self) -> None:
        self._frozen = None
        self._shared.sampling.add(self)
        self.run.resume()

    def pause(self) -> None:
        self._shared.sampling.discard(self)
        if not self._shared.sampling:
            self.run.pause()

    def extend(self) -> None:
        """Give the run another budget, if its sampling has ended and the server allows more."""
        if (snapshot := self.run.snapshot()).phase.ended and extensible(snapshot):
            self._shared.extension *= EXTENSION if snapshot.phase is Phase.FINISHED else 1
            self.run.extend(_budget(snapshot.seconds))

    def run_file(self) -> RunFile:
        """The run as a file. Its spec asks for all that was planned, so that it can be resumed."""
        saved = self.run.saved()
        return RunFile(planned_spec(self.run.snapshot(), self._shared.extension), saved)

    def leave(self) -> None:
        """Unsubscribe. The last to leave cancels the run."""
        self.pause()
        self._shared.subscribers.discard(self)
        if not self._shared.subscribers:
            self.run.cancel()
            if _shared_runs.get(self._key) is self._shared:
                del _shared_runs[self._key]

    def snapshot(self) -> Snapshot:
        """The run as this visitor sees it: frozen if they have paused while the others go on."""
        snapshot, sampling = self.run.snapshot(), self._shared.sampling
        if self in sampling or snapshot.phase in (Phase.SOLVING, Phase.FAILED):
            return snapshot
        if not (self._frozen or (sampling and snapshot.phase in (Phase.COMPILING, Phase.SAMPLING))):
            return snapshot
        if not self._frozen or self._frozen.solved != snapshot.solved:
            self._frozen = replace(snapshot, phase=Phase.PAUSED)
        return self._frozen


def _budget(used: float) -> int:
    return min(round(used) + limits().budget_seconds, limits().max_seconds)
