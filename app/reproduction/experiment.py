"""One of the paper's sampled experiments at a given scale, as a run file in a folder."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Generic, TypeVar, cast

from weakerror.engine.files.text_files import FileError
from weakerror.engine.interface.batch import Job
from weakerror.engine.model.reading.fields import SpecError, find_name, read_number
from weakerror.engine.running.work import Snapshot
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.specs.study import StreamKey
from weakerror.engine.storage.run_files import open_run

from .claims import Section

S = TypeVar("S", bound=BaseSpec, covariant=True)

# A scale of 1 takes about two minutes on two cores. The largest is the paper's own.
_LEAST_SCALE, _FULL_SCALE = 1e-3, 1600


class Experiment(ABC, Generic[S]):
    title: ClassVar[str]
    # The files of its sections' figures.
    figures: ClassVar[tuple[str, ...]]

    def __init__(self, folder: Path, scale: float, seed: object, overwrite: bool) -> None:
        """Plan the experiment's job, which resumes any run file of it that is in `folder`."""
        spec: BaseSpec
        name, spec = self.planned(scale, seed)
        self.path = path = folder / name
        if not overwrite and path.exists():
            kept, amount = cast(BaseSpec, open_run(path).spec), spec.amount
            spec = self.going_on(kept, spec)
            if kept.name != spec.name or replace(kept, **{amount: getattr(spec, amount)}) != spec:
                raise FileError(
                    path,
                    f"it is a run with other settings (its seed is {kept.seed}). Give that seed, "
                    "choose another folder, or add --overwrite.",
                )
            self.job = Job.resumed(path, {amount: max(getattr(s, amount) for s in (spec, kept))})
        else:
            self.job = Job.new(spec, path, overwrite)
        self.spec = cast(S, self.job.spec)

    @abstractmethod
    def planned(self, scale: float, seed: object) -> tuple[str, S]:
        """Its run file's name, and its spec."""

    def going_on(self, kept: BaseSpec, planned: BaseSpec) -> BaseSpec:
        """The spec to resume with: `planned`, unless an earlier release planned differently."""
        return planned

    @abstractmethod
    def seconds_left(self, threads: int) -> float:
        """Estimate the time still needed, from a short trial on this processor."""

    @abstractmethod
    def sections(self, snapshot: Snapshot) -> list[Section]: ...

    def reached(self, key: StreamKey, array: str) -> float:
        """A number that a stream has saved, or zero."""
        return float(self.job.saved.get(key, {}).get(array, 0))


def read_scale(value: object) -> float:
    if value is None:
        return 1.0
    if find_name("scale", value, ["paper"]):
        return _FULL_SCALE
    try:
        return read_number("scale", value, _LEAST_SCALE, _FULL_SCALE)
    except SpecError as error:
        raise SpecError("scale", f"{error.reason} Or write paper, for its own sizes.") from None


def timed(work: Callable[[], object]) -> float:
    """The seconds that `work` takes, after a first call that compiles it."""
    work()
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
