"""Chunks of short paths, which run in any order and are added in their own."""

from abc import ABC, abstractmethod
from functools import partial

import numpy as np

from ...model import timeline
from ...running.streams import Chunk, DamagedState, arrays_of, checked
from ...sampling.setup import STEPS_PER_CHUNK
from ...specs.study import CurveKey, Saved
from . import quasi_kernel
from .array_rqmc import batch_paths, paths_in, paths_run, run_batch
from .chunks import chunk_paths, compile_for, run_chunk
from .spec import TransientSpec
from .tally import GROUPS, GroupedTally, Tally

# The most finished chunks that may wait for an earlier one, before no more are handed out.
_MOST_WAITING = 8
_FIRST_ROUND_BOOST = 50
_MISCOUNTED = "its array paths does not add up with its counts"


def run_chunks(spec: TransientSpec, curve: CurveKey, first: int, sizes: list[int]) -> list[Tally]:
    run = run_batch if spec.method == "quasi" else run_chunk
    return [run(spec, curve, first + place, paths) for place, paths in enumerate(sizes)]


class CurveStream(ABC):
    """One curve's chunks. Its tally always holds chunks 0 to n − 1, added in that order."""

    # The time that a step takes, relative to one of an independent path.
    cost = 1

    def __init__(self, spec: TransientSpec, curve: CurveKey, paths: int, weight: float = 1) -> None:
        """Plan `paths` paths. `weight` is the curve's share of the workers until it has them."""
        self._spec, self._curve, self._weight = spec, curve, weight
        self._effort = spec.scheme_named(curve[0]).effort
        self._steps = timeline.step_count(spec.horizon, curve[1])
        self._empty = Tally.empty(spec.recorded_steps(curve[1]).size, spec.problem.bins)
        self._claimed = self._claimed_paths = self._merged = self._running = 0
        self._waiting: dict[int, list[Tally]] = {}
        self.paths = paths
        self.result: Tally | None = None

    @property
    def steps_done(self) -> int:
        return self.result.paths * self._steps if self.result else 0

    @property
    def steps_planned(self) -> int:
        return self.paths * self._steps

    @property
    def rank(self) -> float | None:
        held_up = len(self._waiting) > _MOST_WAITING + 2 * self._running
        if held_up or self._claimed_paths >= self.paths:
            return None
        return self._claimed_paths * self._steps * self._effort / self._weight

    def claim(self, size: int) -> Chunk:
        first, sizes = self._claimed, list[int]()
        wanted = size * STEPS_PER_CHUNK / (self.cost * self._effort * self._steps)
        while self._claimed_paths < self.paths:
            paths = self._next_size()
            if sizes and sum(sizes) + paths > wanted:
                break
            sizes.append(paths)
            self._claimed, self._claimed_paths = self._claimed + 1, self._claimed_paths + paths
        self._running += 1
        arguments = self._curve, first, sizes
        return Chunk(run_chunks, self._spec, arguments, partial(self._accept, first))

    def _accept(self, first: int, tallies: list[Tally]) -> None:
        self._running -= 1
        self._waiting[first] = tallies
        while self._merged in self._waiting:
            self._add(self._waiting.pop(self._merged))

    @abstractmethod
    def _next_size(self) -> int: ...

    @abstractmethod
    def _add(self, tallies: list[Tally]) -> None: ...

    @abstractmethod
    def compile(self) -> None: ...

    @abstractmethod
    def extend(self, factor: int) -> None:
        """Plan `factor` times as many paths. Call it only once the stream has finished."""

    @abstractmethod
    def saved(self) -> Saved: ...

    @abstractmethod
    def restore(self, saved: Saved) -> None: ...


class PathStream(CurveStream):
    """Independent paths."""

    def __init__(self, spec: TransientSpec, curve: CurveKey, paths: int, weight: float = 1) -> None:
        super().__init__(spec, curve, paths, weight)
        self._chunk = chunk_paths(spec, curve[1], self._effort)
        # A last chunk that is not full stays apart, and is drawn again if more paths are asked for.
        self._whole = self._rest = self._empty

    def _next_size(self) -> int:
        return min(self._chunk, self.paths - self._claimed_paths)

    def _add(self, tallies: list[Tally]) -> None:
        for tally in tallies:
            if tally.paths < self._chunk:
                self._rest, self.result = tally, self._whole + tally
            else:
                self._whole = self.result = self._whole + tally
                self._merged += 1

    def compile(self) -> None:
        name, h = self._curve
        compile_for(self._spec.problem, self._spec.scheme_named(name), h)

    def extend(self, factor: int) -> None:
        self.paths *= factor
        self._resume_claims()

    def saved(self) -> Saved:
        rest = arrays_of(self._rest, "rest.") if self._rest.paths else {}
        return {"chunks": np.asarray(self._merged), **arrays_of(self._whole), **rest}

    def restore(self, saved: Saved) -> None:
        self._merged = checked(saved, {"chunks": np.asarray(0)})["chunks"]
        self._whole = _tally_in(saved, self._empty)
        if "rest.paths" in saved:
            self._rest = _tally_in(saved, self._empty, "rest.")
        if self._rest.paths >= self._chunk:
            raise DamagedState(_MISCOUNTED)
        tally = self._whole + self._rest
        self.result = tally if tally.paths else None
        self.paths = max(self.paths, tally.paths)
        self._resume_claims()

    def _resume_claims(self) -> None:
        self._claimed, self._claimed_paths = self._merged, self._whole.paths + self._rest.paths
        if self._claimed_paths < self.paths:
            self._claimed_paths, self._rest = self._whole.paths, self._empty


class BatchStream(CurveStream):
    """Quasi-random batches. It has a result once every group has one of them."""

    cost = 3

    def __init__(self, spec: TransientSpec, curve: CurveKey, paths: int, weight: float = 1) -> None:
        super().__init__(spec, curve, paths, weight)
        self.paths = paths_run(spec, curve[1], paths, self._effort)
        self._groups = [self._empty] * GROUPS

    @property
    def rank(self) -> float | None:
        """The stream's place in the queue, which is earlier until it has a result to show."""
        rank = super().rank
        return rank / _FIRST_ROUND_BOOST if rank and self._claimed < GROUPS else rank

    def _next_size(self) -> int:
        return batch_paths(self._spec, self._curve[1], self._claimed, self._effort)

    def _add(self, tallies: list[Tally]) -> None:
        for tally in tallies:
            self._groups[self._merged % GROUPS] += tally
            self._merged += 1
        if self._merged >= GROUPS:
            self.result = GroupedTally.of(self._groups)

    def compile(self) -> None:
        spec, (name, h) = self._spec, self._curve
        compile_for(spec.problem, spec.scheme_named(name), h, kernel=quasi_kernel.compiled_kernel)

    def extend(self, factor: int) -> None:
        self.paths = paths_run(self._spec, self._curve[1], self.paths * factor, self._effort)

    def saved(self) -> Saved:
        groups = [arrays_of(group) for group in self._groups]
        stacked = {name: np.stack([group[name] for group in groups]) for name in groups[0]}
        return {"chunks": np.asarray(self._merged), **stacked}

    def restore(self, saved: Saved) -> None:
        stacked = checked(saved, self.saved())
        self._claimed = self._merged = stacked.pop("chunks")
        rows = [{name: np.asarray(v[row]) for name, v in stacked.items()} for row in range(GROUPS)]
        self._groups = [_tally_in(row, self._empty) for row in rows]
        self._claimed_paths = sum(group.paths for group in self._groups)
        if self._claimed_paths != paths_in(self._spec, self._curve[1], self._merged, self._effort):
            raise DamagedState(_MISCOUNTED)
        self.paths = max(self.paths, self._claimed_paths)
        self._add([])


def stream_for(spec: TransientSpec, curve: CurveKey, paths: int, weight: float = 1) -> CurveStream:
    return (BatchStream if spec.method == "quasi" else PathStream)(spec, curve, paths, weight)


def _tally_in(saved: Saved, like: Tally, prefix: str = "") -> Tally:
    tally = Tally(**checked(saved, arrays_of(like), prefix))
    if (tally.bins.sum(axis=1) + tally.outside + tally.rejected != tally.paths).any():
        raise DamagedState(_MISCOUNTED)
    return tally
