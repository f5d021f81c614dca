"""The loops that depend on the problem: they move the paths, and look at them.

Their code depends only on the form of the functions. Every number, a formula's parameters among
them, comes from an array, so changing one compiles nothing.

A path's cell is its bin. After the bins come one cell for all that is outside the window, and one
for the rejected.
"""

import ctypes
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from typing import NamedTuple

import numpy as np

from ..model.arrays import Function, Number
from ..model.functions import Parametric, parameters_of, template_of
from ..model.lamperti import for_scheme
from ..model.markov import MarkovChain
from ..model.problem import Problem
from ..schemes import Scheme, implicit
from .compiler import VECTOR, Stage, StageBuilder
from .noise import BLOCK

# Consecutive paths count into different copies of the histogram, so that an increment need not
# wait for the one before it.
COPIES = 4

_KEPT_STAGES = 256


@dataclass(frozen=True)
class Call:
    """A stage, and the constants to call it with."""

    stage: Stage
    constants: np.ndarray

    @property
    def arguments(self) -> tuple[int, np.ndarray]:
        return self.stage.address, self.constants


class Stepped(NamedTuple):
    """What a step can be asked to report, as traced numbers."""

    # Before the step, and NaN for a path that has been rejected.
    position: Number
    # Of the chain's state, before any period wraps it.
    move: Number
    increment_sd: Number


Report = Callable[[Stepped], Number]


@dataclass(frozen=True)
class Observed:
    """Reports an observable's values, and zero for a path that has been rejected."""

    observable: Function

    def __call__(self, step: Stepped) -> Number:
        return np.where(_alive(step.position), self.observable(step.position), 0)


@dataclass(frozen=True)
class _Motion:
    """All that the code of a step depends on."""

    chain: MarkovChain
    energy: Function
    force: Function
    parameters: int
    axes: int
    periodic: tuple[bool, ...]

    def constants(self, code: StageBuilder) -> list[Number]:
        own = len(self.chain.scheme.constants(1.0, 1.0))
        return code.constants("motion", 3 + 3 * self.axes + self.parameters + own)

    def increment(self, code: StageBuilder, constants: list[Number], number: int = 0) -> Number:
        rows = range(number * self.axes, (number + 1) * self.axes)
        return constants[1] * self.chain.draw(code.load("noise", rows))

    def begin(self, code: StageBuilder, constants: list[Number]) -> None:
        """Replace the starting positions with the chain's first states."""
        x = code.load("states", range(self.axes))
        self._store(code, self.chain.first_state(x, self.increment(code, constants)), x.lift(1))

    def advance(self, code: StageBuilder, constants: list[Number]) -> Stepped:
        """Take a step. A path outside the safe range becomes NaN."""
        chain, scheme, axes, (h, _, beta) = self.chain, self.chain.scheme, self.axes, constants[:3]
        amplitude = code.load("states", [axes]) if chain.remembers_amplitude else None
        x, old, increment = chain.settled(
            code.load("states", range(axes)), self.increment(code, constants), amplitude
        )
        x, old = self._confined(x, old, constants)
        rest = constants[3 + 3 * axes :]
        parameters, own = tuple(rest[: self.parameters]), rest[self.parameters :]
        energy, force = (Parametric(form, parameters) for form in (self.energy, self.force))
        increments = [
            increment,
            *(self.increment(code, constants, n) for n in range(1, scheme.noises)),
        ]
        new = old.lift(chain.moved(old, force, own, increments, partial(implicit.solve, axes=axes)))
        if scheme.log_acceptance:
            chance = scheme.log_chance(old, new, energy, force, h, beta, axes)
            new = np.where(code.load("noise", [axes]) > -chance, new, old)
        self._store(code, chain.confined(new), chain.amplitude(x))
        if chain.coordinate:
            # The same position, by the step's own arithmetic, so that both share one table lookup.
            x = chain.settled(old, increment)[0]
        return Stepped(chain.output(x), new - old, constants[1])

    def _store(self, code: StageBuilder, states: Number, amplitude: Number) -> None:
        code.store("states", _rows(states, amplitude) if self.chain.remembers_amplitude else states)

    def _confined(
        self, x: Number, states: Number, constants: list[Number]
    ) -> tuple[Number, Number]:
        """Both wrapped into any period, and both NaN outside the safe range."""
        (low, far, inverse), inside = _by_axis(constants[3:], self.axes), []
        positions: list[Number] = list(x)
        wrapped: list[Number] = list(states)
        for axis, periodic in enumerate(self.periodic):
            if periodic:
                turns = np.floor((x[axis] - low[axis]) * inverse[axis])
                # Written as two products, each fuses with its sum.
                positions[axis] -= far[axis] * turns
                wrapped[axis] += -far[axis] * turns
            else:
                inside.append((x[axis] >= low[axis]) & (x[axis] <= far[axis]))
        blank = np.where(reduce(operator.and_, inside), 0, np.nan) if inside else None
        x, states = np.stack(positions), np.stack(wrapped)
        return (x, states) if blank is None else (x + blank, states + blank)


@dataclass(frozen=True)
class _Binning:
    axes: int
    # On a period or between walls nothing is outside, even where rounding puts a path on the far
    # end.
    closed: bool

    def cell(self, x: Number, scales: list[Number]) -> Number:
        """Its whole part is the cell."""
        low, per_bin, bins = _by_axis(scales, self.axes)
        outside, places = reduce(operator.mul, bins), (x - low) * per_bin
        places = np.floor(places) if self.axes > 1 else places
        places = np.clip(places, 0, bins - 1) if self.closed else places
        cell = places[0]
        for axis in range(1, self.axes):
            cell = cell * bins[axis] + places[axis]
        if not self.closed:
            cell = np.where(reduce(operator.and_, (places >= 0) & (places < bins)), cell, outside)
        return np.where(_alive(x), cell, outside + 1)


def begin(problem: Problem, scheme: Scheme, dtype: type, width: int = BLOCK) -> Stage:
    """(states, noise, positions, motion): turn `width` starting positions into first states."""
    return _begin_stage(_motion(problem, scheme), dtype, width)


def advance(
    problem: Problem,
    scheme: Scheme,
    h: float,
    dtype: type,
    width: int,
    report: Report | None = None,
) -> Call:
    """(states, noise, positions, motion): report `width` positions, then take a step.

    What `report` gives goes in the row after the positions.
    """
    stage = _advance_stage(_motion(problem, scheme), dtype, width, report)
    problem = for_scheme(problem, scheme)
    potential, increment, axes = problem.potential, problem.increment_sd(h), problem.axes
    # A period's start, length and inverse length; or the ends of the safe range.
    limits = [
        (axis.computational_domain[0], length := np.ptp(axis.computational_domain), 1 / length)
        if axis.periodic
        else (*safe, 0.0)
        for axis, safe in zip(axes, problem.safe_ranges(scheme, h), strict=True)
    ]
    values = [
        h,
        increment,
        problem.beta,
        *np.transpose(limits).ravel(),
        *parameters_of(potential.force),
    ]
    values += scheme.constants(h, problem.sigma)
    return Call(stage, np.array(values, dtype))


def locate(problem: Problem, dtype: type) -> Call:
    """(positions, cells, scales): find the cells of a block of positions."""
    return Call(_locate_stage(_binning(problem), dtype), np.array(_scales(problem), dtype))


def record(problem: Problem, scheme: Scheme, dtype: type) -> Call:
    """(states, noise, positions, motion, cells, counts, stride, sums, scales): both of those.

    It adds Σφ and Σφ² to `sums`. Before it replaces the cells, it counts the old ones: that is
    scalar work, which costs almost nothing while the vector units are busy with other paths.
    """
    phi = problem.observable.value
    parameters = parameters_of(phi)
    forms = _motion(problem, scheme), _binning(problem), template_of(phi), len(parameters)
    return Call(_record_stage(*forms, dtype), np.array([*_scales(problem), *parameters], dtype))


def evaluated(function: Function, points: np.ndarray) -> np.ndarray:
    """The function as the kernels compute it, in the precision of `points`. A row for each part."""
    rows = np.atleast_2d(points)
    dtype: type = points.dtype.type
    parameters: np.ndarray = np.array([*parameters_of(function), 0], dtype)
    stage, parts = _value_stage(template_of(function), parameters.size - 1, len(rows), dtype)
    call, found = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(stage.address), list[np.ndarray]()
    for first in range(0, rows.shape[1], BLOCK):
        given = np.ascontiguousarray(rows.take(range(first, first + BLOCK), axis=1, mode="clip"))
        found.append(np.empty((parts, BLOCK), dtype))
        call(given.ctypes.data, parameters.ctypes.data, found[-1].ctypes.data)
    return np.hstack(found)[:, : rows.shape[1]]


@lru_cache(_KEPT_STAGES)
def _value_stage(form: Function, parameters: int, axes: int, dtype: type) -> tuple[Stage, int]:
    code = StageBuilder(dtype, given=dtype, parameters=dtype, found=dtype)
    constants = code.constants("parameters", parameters)
    with code.loop(BLOCK):
        x = code.load("given", range(axes))
        code.store("found", value := x.lift(form(x, *constants)))
    return code.finish(), len(value)


def _motion(problem: Problem, scheme: Scheme) -> _Motion:
    problem = for_scheme(problem, scheme)
    energy, force = problem.potential.energy, problem.potential.force
    forms = template_of(energy), template_of(force), len(parameters_of(force))
    return _Motion(
        MarkovChain.of(problem.dynamics, scheme),
        *forms,
        len(problem.axes),
        tuple(a.periodic for a in problem.axes),
    )


def _binning(problem: Problem) -> _Binning:
    return _Binning(
        len(problem.axes),
        all(axis.window in (axis.periodic_domain, axis.bounds) for axis in problem.axes),
    )


def _scales(problem: Problem) -> np.ndarray:
    return np.ravel([(a.window[0], 1 / a.bin_width, a.bins) for a in problem.axes], order="F")


def _by_axis(values: list[Number], axes: int) -> list[Number]:
    return [np.stack(values[first : first + axes]) for first in range(0, 3 * axes, axes)]


def _rows(*parts: Number) -> Number:
    return np.stack(parts)


def _alive(x: Number) -> Number:
    return reduce(operator.and_, x == x)


def _moving(dtype: type) -> dict[str, type]:
    return {"states": dtype, "noise": np.float32, "positions": dtype, "motion": dtype}


@lru_cache(_KEPT_STAGES)
def _begin_stage(motion: _Motion, dtype: type, width: int) -> Stage:
    code = StageBuilder(dtype, **_moving(dtype))
    constants = motion.constants(code)
    with code.loop(width):
        motion.begin(code, constants)
    return code.finish()


@lru_cache(_KEPT_STAGES)
def _advance_stage(motion: _Motion, dtype: type, width: int, report: Report | None) -> Stage:
    code = StageBuilder(dtype, **_moving(dtype))
    constants = motion.constants(code)
    with code.loop(width):
        step = motion.advance(code, constants)
        code.store("positions", _rows(step.position, report(step)) if report else step.position)
    return code.finish()


@lru_cache(_KEPT_STAGES)
def _locate_stage(binning: _Binning, dtype: type) -> Stage:
    code = StageBuilder(dtype, positions=dtype, cells=np.int32, scales=dtype)
    scales = code.constants("scales", 3 * binning.axes)
    with code.loop(BLOCK):
        code.store("cells", binning.cell(code.load("positions", range(binning.axes)), scales))
    return code.finish()


@lru_cache(_KEPT_STAGES)
def _record_stage(
    motion: _Motion, binning: _Binning, observable: Function, parameters: int, dtype: type
) -> Stage:
    counting = {"cells": np.int32, "counts": np.int32, "stride": np.int64, "sums": np.float64}
    code = StageBuilder(dtype, **_moving(dtype), **counting, scales=dtype)
    copies, totals = code.rows("counts", "stride", COPIES), [code.new_total() for _ in range(2)]
    constants = motion.constants(code)
    # Two short loops overlap better in the processor than one long chain of dependencies.
    with code.loop(BLOCK):
        code.count_cells("cells", range(VECTOR // 2), copies)
        code.store("positions", motion.advance(code, constants).position)
    scales = code.constants("scales", 3 * motion.axes + parameters)
    with code.loop(BLOCK):
        code.count_cells("cells", range(VECTOR // 2, VECTOR), copies)
        x = code.load("positions", range(motion.axes))
        code.store("cells", binning.cell(x, scales))
        phi: Number = np.where(_alive(x), observable(x, *scales[3 * motion.axes :]), 0)
        code.accumulate(totals[0], phi)
        code.accumulate(totals[1], phi * phi)
    for slot, total in enumerate(totals):
        code.add_total(total, "sums", slot)
    return code.finish()
