"""Runs a study to its end, with checkpoints, and with a progress bar on a terminal."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from tqdm import tqdm

from ..model.reading.fields import SpecError
from ..running.pool import Pool
from ..running.run import Run
from ..running.streams import DamagedState
from ..running.work import Phase, Purpose, Snapshot
from ..schemes.base import Scheme
from ..specs.study import SavedStreams, Study
from ..storage.checkpoints import Checkpointer, stamp
from ..storage.run_files import RunFile, damaged, open_run

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} so far, {remaining} left, {rate_fmt}"
_SECONDS_PER_POLL = 0.2

OnSaved = Callable[[SavedStreams], None]


@dataclass(frozen=True)
class Job:
    """A study, and the run file that it is kept in, if any."""

    spec: Study
    checkpointer: Checkpointer | None = None

    @classmethod
    def new(cls, spec: Study, out: Path | None = None, overwrite: bool = False) -> "Job":
        if out is None:
            return cls(spec)
        return cls(spec, Checkpointer(out, RunFile(spec), None, overwrite))

    @classmethod
    def resumed(cls, path: Path, more: Mapping[str, object], own: Sequence[Scheme] = ()) -> "Job":
        """The job in a run file. `more` may raise the setting that says how much to sample."""
        read_at, kept = stamp(path), open_run(path, own)
        kept = replace(kept, spec=kept.spec.extended(more))
        return cls(kept.spec, Checkpointer(path, kept, read_at))

    @property
    def saved(self) -> SavedStreams:
        return self.checkpointer.run.saved if self.checkpointer else {}

    def run(
        self,
        purpose: Purpose,
        workers: object = None,
        scheduler: str | None = None,
        on_saved: OnSaved | None = None,
    ) -> Snapshot:
        """The same as `run_on`, with a pool of its own."""
        with Pool(workers, scheduler, processes=True) as pool:
            return self.run_on(pool, purpose, on_saved)

    def run_on(self, pool: Pool, purpose: Purpose, on_saved: OnSaved | None = None) -> Snapshot:
        """The finished run's snapshot. `on_saved` is given the arrays of its streams."""
        with self.checkpointer or nullcontext():
            try:
                return self._finished(Run(self.spec, pool, self.saved, purpose), on_saved)
            except DamagedState as fault:
                raise damaged(self.checkpointer and self.checkpointer.path, fault) from None
            except (KeyboardInterrupt, SpecError) as error:
                if self.checkpointer and self.checkpointer.begun:
                    error.add_note(f"The run is saved; `{self.checkpointer.command}` continues it.")
                raise

    def _finished(self, run: Run, on_saved: OnSaved | None) -> Snapshot:
        try:
            snapshot = self._solved(run)
            if snapshot.phase is not Phase.FINISHED:
                snapshot = self._sampled(run, snapshot)
            if on_saved:
                on_saved(run.saved())
            return snapshot
        finally:
            run.cancel()

    def _solved(self, run: Run) -> Snapshot:
        """Wait for the exact solves, and save any that are worth keeping."""

        def save(now: bool = False) -> None:
            if self.checkpointer and run.work.solved_something_to_save:
                self.checkpointer.begin()
                self.checkpointer.save(run.saved, now)

        try:
            with _bar(desc="Solving", total=1) as bar:
                while (snapshot := _poll(run)).phase.busy:
                    save()
                    bar.total = run.solves_planned
                    bar.update(run.solves_done - bar.n)
        except (KeyboardInterrupt, SpecError):
            run.cancel()
            save(now=True)
            raise
        return snapshot

    def _sampled(self, run: Run, snapshot: Snapshot) -> Snapshot:
        """Sample to the end, with checkpoints."""
        checkpointer, before = self.checkpointer, snapshot.steps_done
        if checkpointer:
            checkpointer.begin()
        counting = {"unit": " steps", "unit_scale": True, "smoothing": 0.05}
        try:
            run.resume()
            with _bar(
                desc="Starting", initial=before, total=snapshot.steps_planned, **counting
            ) as bar:
                while (snapshot := _poll(run)).phase.busy:
                    if checkpointer:
                        checkpointer.save(run.saved)
                    if snapshot.steps_done > before:
                        bar.desc, bar.total = "Sampling", snapshot.steps_planned
                        bar.update(snapshot.steps_done - bar.n)
                    elif not bar.disable:
                        # The time spent compiling says nothing about the time left.
                        bar.unpause()
            return snapshot
        finally:
            # Cancel before saving: a slow force that holds the GIL would hold up each step of the
            # save.
            run.cancel()
            if checkpointer:
                checkpointer.save(run.saved, now=True)


def _poll(run: Run) -> Snapshot:
    snapshot = run.wait(_SECONDS_PER_POLL)
    if snapshot.failure:
        raise snapshot.failure
    return snapshot


def _bar(**options: object) -> tqdm:
    """A progress bar on standard error, shown only if that is a terminal."""
    return tqdm(disable=None, leave=False, bar_format=_BAR, **options)
