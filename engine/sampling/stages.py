"""The compiled stages that depend on the problem: they step the paths, and bin their positions.

A stage's code depends only on the form of the functions. Every number, a formula's parameters among
them, comes from an array of constants, so changing one compiles nothing.

A path's cell is the number of its bin. After the bins come one cell for all that is outside the
window, and one for the paths that were rejected as exploding.
"""

import ctypes
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from typing import NamedTuple

import numpy as np

from ..model.arrays import Function, Number
from ..model.functions import Parametric, parameters_of, template_of
from ..model.lamperti import for_scheme
from ..model.markov import MarkovChain, MetropolisTest, OverdampedStepper, Region
from ..model.problem import Problem
from ..schemes import Scheme, implicit
from ..schemes.stepper import Noise, State
from .compiler import VECTOR, Stage, StageBuilder
from .noise import BLOCK

# Consecutive paths count into different copies of the histogram, so that an increment need not
# wait for the one before it.
COPIES = 4

_KEPT_STAGES = 256

# The places in a step's array of constants. From `_REGION` on come `_REGION_FIELDS` numbers for
# each axis, then the force's parameters, and last the scheme's own constants.
_H, _INCREMENT_SD, _BETA, _REGION = range(4)
_REGION_FIELDS = 3
# Each axis has this many scales for binning: its window's start, bins per unit length, and bins.
_SCALE_FIELDS = 3


@dataclass(frozen=True)
class Call:
    """A stage, and the constants to call it with."""

    stage: Stage
    constants: np.ndarray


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
class _StepForm:
    """All that the code of a step depends on. Steps of one form share their compiled stages."""

    chain: MarkovChain
    energy: Function
    force: Function
    # How many parameters the energy and the force take.
    parameters: int
    axes: int
    periodic: tuple[bool, ...]


class _StepWriter:
    """Writes a step into a stage, by running its `OverdampedStepper` on traced numbers.

    Make it outside the stage's loop, as it loads the constants.
    """

    def __init__(self, code: StageBuilder, form: _StepForm) -> None:
        self._code, self._chain, self._axes = code, form.chain, form.axes
        parameters_at = _REGION + _REGION_FIELDS * form.axes
        scheme_at = parameters_at + form.parameters
        scheme_constants = len(form.chain.scheme.constants(1.0, 1.0))
        constants = code.constants("constants", scheme_at + scheme_constants)
        parameters = tuple(constants[parameters_at:scheme_at])
        energy = Parametric(form.energy, parameters)
        self._force = Parametric(form.force, parameters)
        self._stepper = OverdampedStepper(
            form.chain,
            constants[scheme_at:],
            constants[_INCREMENT_SD],
            partial(implicit.solve, axes=form.axes),
            MetropolisTest(energy, constants[_H], constants[_BETA], form.axes),
            Region(form.periodic, *_by_field(constants[_REGION:parameters_at], form.axes)),
        )

    def begin(self) -> None:
        """Replace the starting positions with the chain's first states."""
        x = self._code.load("states", range(self._axes))
        self._store(self._stepper.start(self._force, x, [self._increment(0)]), like=x)

    def advance(self) -> Stepped:
        """Take a step. A path outside the safe range becomes NaN."""
        state = [self._code.load("states", range(self._axes))]
        if self._chain.remembers_amplitude:
            state.append(self._code.load("states", [self._axes]))
        step = self._stepper.step(self._force, state, self._noise())
        self._store(step.state, like=state[0])
        return Stepped(step.origin, step.move, self._stepper.increment_sd)

    def _increment(self, number: int) -> Number:
        rows = range(number * self._axes, (number + 1) * self._axes)
        return self._stepper.increment_sd * self._chain.draw(self._code.load("noise", rows))

    def _noise(self) -> Noise:
        noise = [self._increment(number) for number in range(self._stepper.noises)]
        if self._chain.scheme.log_acceptance:
            noise.append(self._code.load("noise", [self._stepper.noises * self._axes]))
        return noise

    def _store(self, state: State, like: Number) -> None:
        # A typed step may give a plain number, which must be traced before it can be stored.
        self._code.store("states", _rows(*map(like.lift, state)))


@dataclass(frozen=True)
class _Binning:
    axes: int
    # On a period or between walls nothing is outside, even where rounding puts a path on the far
    # end.
    closed: bool

    def cell(self, x: Number, scales: list[Number]) -> Number:
        """A number for each path, which gives its cell when it is rounded down."""
        low, per_bin, bins = _by_field(scales, self.axes)
        outside, places = reduce(operator.mul, bins), (x - low) * per_bin
        places = np.floor(places) if self.axes > 1 else places
        places = np.clip(places, 0, bins - 1) if self.closed else places
        cell = places[0]
        for axis in range(1, self.axes):
            cell = cell * bins[axis] + places[axis]
        if not self.closed:
            cell = np.where(reduce(operator.and_, (places >= 0) & (places < bins)), cell, outside)
        return np.where(_alive(x), cell, outside + 1)


def begin(problem: Problem, scheme: Scheme, dtype: type, width: int) -> Stage:
    """The stage that turns `width` starting positions into first states.

    It takes the same arrays as `advance`.
    """
    return _begin_stage(_step_form(problem, scheme), dtype, width)


def advance(
    problem: Problem,
    scheme: Scheme,
    h: float,
    dtype: type,
    width: int,
    report: Report | None = None,
) -> Call:
    """The stage that writes out the positions of `width` paths, and then steps them.

    It takes the arrays (states, noise, positions, constants). What `report` gives goes in the row
    after the positions.
    """
    stage = _advance_stage(_step_form(problem, scheme), dtype, width, report)
    problem = for_scheme(problem, scheme)
    region = region_of(problem, scheme, h)
    constants = [0.0] * _REGION
    constants[_H] = h
    constants[_INCREMENT_SD] = problem.increment_sd(h)
    constants[_BETA] = problem.beta
    constants += [*region.low, *region.length_or_high, *region.inverse_length]
    constants += parameters_of(problem.potential.force)
    constants += scheme.constants(h, problem.sigma)
    return Call(stage, np.array(constants, dtype))


def region_of(problem: Problem, scheme: Scheme, h: float) -> Region:
    """Each axis's period or safe range. `problem` must be in the scheme's own coordinate."""
    by_axis = []
    for axis, safe_range in zip(problem.axes, problem.safe_ranges(scheme, h), strict=True):
        if axis.periodic:
            low, high = axis.computational_domain
            by_axis.append((low, high - low, 1 / (high - low)))
        else:
            by_axis.append((*safe_range, 0.0))
    return Region([axis.periodic for axis in problem.axes], *zip(*by_axis, strict=True))


def locate(problem: Problem, dtype: type) -> Call:
    """The stage that finds the cells of a block of paths. It takes (positions, cells, scales)."""
    return Call(_locate_stage(_binning(problem), dtype), np.array(_scales(problem), dtype))


def record(problem: Problem, scheme: Scheme, dtype: type) -> Call:
    """The stage that does the work of both `advance` and `locate`, for a block of paths.

    It takes the arrays (states, noise, positions, constants, cells, counts, stride, sums, scales).
    It adds Σφ and Σφ² to `sums`. Before it replaces the cells, it counts the old ones: that is
    scalar work, which costs almost nothing while the vector units are busy with other paths.
    """
    phi = problem.observable.value
    parameters = parameters_of(phi)
    forms = _step_form(problem, scheme), _binning(problem), template_of(phi), len(parameters)
    return Call(_record_stage(*forms, dtype), np.array([*_scales(problem), *parameters], dtype))


def evaluated(function: Function, points: np.ndarray) -> np.ndarray:
    """The function's values as a kernel computes them, in the precision of `points`.

    The result has a row for each of the function's components.
    """
    rows = np.atleast_2d(points)
    dtype: type = points.dtype.type
    # The spare zero keeps the array from being empty.
    parameters: np.ndarray = np.array([*parameters_of(function), 0], dtype)
    stage, components = _value_stage(template_of(function), parameters.size - 1, len(rows), dtype)
    call = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(stage.address)
    blocks = []
    for first in range(0, rows.shape[1], BLOCK):
        given = np.ascontiguousarray(rows.take(range(first, first + BLOCK), axis=1, mode="clip"))
        values: np.ndarray = np.empty((components, BLOCK), dtype)
        call(given.ctypes.data, parameters.ctypes.data, values.ctypes.data)
        blocks.append(values)
    return np.hstack(blocks)[:, : rows.shape[1]]


@lru_cache(_KEPT_STAGES)
def _value_stage(form: Function, parameters: int, axes: int, dtype: type) -> tuple[Stage, int]:
    code = StageBuilder(dtype, given=dtype, parameters=dtype, values=dtype)
    constants = code.constants("parameters", parameters)
    with code.loop(BLOCK):
        x = code.load("given", range(axes))
        code.store("values", value := x.lift(form(x, *constants)))
    return code.finish(), len(value)


def _step_form(problem: Problem, scheme: Scheme) -> _StepForm:
    problem = for_scheme(problem, scheme)
    energy, force = problem.potential.energy, problem.potential.force
    forms = template_of(energy), template_of(force), len(parameters_of(force))
    return _StepForm(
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


def _by_field(values: Sequence[Number], axes: int) -> list[Number]:
    """Group constants that list one field for every axis, then the next field, and so on."""
    return [np.stack(values[first : first + axes]) for first in range(0, len(values), axes)]


def _rows(*parts: Number) -> Number:
    return np.stack(parts)


def _alive(x: Number) -> Number:
    return reduce(operator.and_, x == x)


def _step_arrays(dtype: type) -> dict[str, type]:
    return {"states": dtype, "noise": np.float32, "positions": dtype, "constants": dtype}


@lru_cache(_KEPT_STAGES)
def _begin_stage(form: _StepForm, dtype: type, width: int) -> Stage:
    code = StageBuilder(dtype, **_step_arrays(dtype))
    writer = _StepWriter(code, form)
    with code.loop(width):
        writer.begin()
    return code.finish()


@lru_cache(_KEPT_STAGES)
def _advance_stage(form: _StepForm, dtype: type, width: int, report: Report | None) -> Stage:
    code = StageBuilder(dtype, **_step_arrays(dtype))
    writer = _StepWriter(code, form)
    with code.loop(width):
        step = writer.advance()
        code.store("positions", _rows(step.position, report(step)) if report else step.position)
    return code.finish()


@lru_cache(_KEPT_STAGES)
def _locate_stage(binning: _Binning, dtype: type) -> Stage:
    code = StageBuilder(dtype, positions=dtype, cells=np.int32, scales=dtype)
    scales = code.constants("scales", _SCALE_FIELDS * binning.axes)
    with code.loop(BLOCK):
        code.store("cells", binning.cell(code.load("positions", range(binning.axes)), scales))
    return code.finish()


@lru_cache(_KEPT_STAGES)
def _record_stage(
    form: _StepForm, binning: _Binning, observable: Function, parameters: int, dtype: type
) -> Stage:
    counting = {"cells": np.int32, "counts": np.int32, "stride": np.int64, "sums": np.float64}
    code = StageBuilder(dtype, **_step_arrays(dtype), **counting, scales=dtype)
    copies, totals = code.rows("counts", "stride", COPIES), [code.new_total() for _ in range(2)]
    writer = _StepWriter(code, form)
    # Two short loops overlap better in the processor than one long chain of dependencies.
    with code.loop(BLOCK):
        code.count_cells("cells", range(VECTOR // 2), copies)
        code.store("positions", writer.advance().position)
    parameters_at = _SCALE_FIELDS * form.axes
    scales = code.constants("scales", parameters_at + parameters)
    with code.loop(BLOCK):
        code.count_cells("cells", range(VECTOR // 2, VECTOR), copies)
        x = code.load("positions", range(form.axes))
        code.store("cells", binning.cell(x, scales[:parameters_at]))
        phi: Number = np.where(_alive(x), observable(x, *scales[parameters_at:]), 0)
        code.accumulate(totals[0], phi)
        code.accumulate(totals[1], phi * phi)
    for slot, total in enumerate(totals):
        code.add_total(total, "sums", slot)
    return code.finish()
