"""What a kernel is given: a random stream, a precision, and the start."""

import hashlib
import math
from functools import lru_cache

import numpy as np

from ..model.arrays import FLOAT32_ERROR
from ..model.functions import Parametric
from ..model.lamperti import for_scheme
from ..model.landscape import mesh
from ..model.problem import Problem
from ..model.starts import NamedStart
from ..schemes import Scheme
from .stages import evaluated

# About a fiftieth of a second of work.
STEPS_PER_CHUNK = 2**24

# float32 is used only where a step, a noise increment and a bin each span this many of its rounding
# units.
_FLOAT32_MARGIN = 2**13
# And only where its error is within FLOAT32_ERROR on average, and within this wherever paths reach.
_FAR_ERROR = 1e-4
# In units further from one than this, a square or a fourth power could leave its range.
_FLOAT32_DECADES = 6


def stream_seed(seed: int, name: str, h: float, index: int) -> np.random.SeedSequence:
    """The seed of one random stream. It hashes all four arguments, so no two streams coincide."""
    digest = hashlib.sha256(f"{seed} {name} {float(h).hex()} {index}".encode()).digest()
    return np.random.SeedSequence(int.from_bytes(digest, "little"))


def precision_at(size: float, finest: float) -> type:
    """The precision that resolves a length of `finest` in positions as large as `size`."""
    return np.float32 if finest >= _FLOAT32_MARGIN * np.spacing(np.float32(size)) else np.float64


def precision_for(problem: Problem, scheme: Scheme, h: float) -> type:
    """float32, which is faster, wherever its rounding cannot bias the run; else float64."""
    if problem.potential.needs_double or (scheme.typed and _step_needs_double(problem, scheme, h)):
        return np.float64
    force_size, function_error, energy_error = _single_precision_errors(problem)
    if not np.max([function_error, energy_error if scheme.log_acceptance else 0]) < FLOAT32_ERROR:
        return np.float64
    if not _single_precision_holds_far_out(problem, force_size):
        return np.float64
    units = problem.units
    if max(abs(math.log10(unit)) for unit in (units.length, units.time)) > _FLOAT32_DECADES:
        return np.float64
    problem = for_scheme(problem, scheme)
    drift = h * max(units.length / units.time, force_size)
    lengths = (
        problem.increment_sd(h) * problem.amplitudes[0],
        drift,
        *(a.bin_width for a in problem.axes),
    )
    return precision_at(
        np.abs([axis.computational_domain for axis in problem.axes]).max(), min(lengths)
    )


@lru_cache(256)
def _step_needs_double(problem: Problem, scheme: Scheme, h: float) -> bool:
    """Whether a typed step loses digits in float32, as it may if it takes small differences."""
    if scheme.implicit:
        return True
    problem = for_scheme(problem, scheme)
    points = mesh([axis.computational_domain for axis in problem.axes], 41).astype(np.float32)
    increments = problem.increment_sd(h) * np.sin(np.arange(1, 1 + points.size)).reshape(
        points.shape
    )
    given = np.array([points, increments, increments[..., ::-1]], np.float32)
    single, double = (problem.step_map(scheme, h)(*given.astype(t)) for t in (np.float32, float))
    with np.errstate(all="ignore"):
        close = np.abs(single - double) <= FLOAT32_ERROR * (np.abs(points).max() + np.abs(double))
    return not np.all(close | ~np.isfinite(double))


@lru_cache(64)
def _single_precision_errors(problem: Problem) -> tuple[float, float, float]:
    """Three root mean squares under the Gibbs law.

    They are of the force, of float32's relative error in the force or the observable, and of its
    error in βV.
    """
    potential = problem.potential
    points = mesh([axis.computational_domain for axis in problem.axes]).astype(np.float32)
    with np.errstate(all="ignore"):
        energy = potential.energy(points.astype(np.float64))
        weights = np.exp(-problem.beta * (energy - energy.min()))
        likely = weights > 1e-12

        def size(values: np.ndarray) -> float:
            squares = values[..., likely] ** 2 * weights[likely]
            return float(np.sqrt(squares.sum() / weights.sum()))

        pairs = [
            (function(points.astype(np.float64)), function(points))
            for function in (potential.force, problem.observable.value)
        ]
        relative = np.max(
            [size(double - single) / (size(double) + 1e-300) for double, single in pairs]
        )
        return size(pairs[0][0]), relative, problem.beta * size(energy - potential.energy(points))


@lru_cache(64)
def _single_precision_holds_far_out(problem: Problem, force_size: float) -> bool:
    """Whether typed formulas are accurate in float32 over the whole domain.

    The paths from a far start pass through places where the Gibbs law has no weight.
    """
    points = mesh([axis.computational_domain for axis in problem.axes]).astype(np.float32)
    energy, force, phi = problem.potential.energy, problem.potential.force, problem.observable.value
    with np.errstate(all="ignore"):
        checked = [(energy, 1 / problem.beta), (force, force_size), (phi, None)]
        if diffusion := problem.dynamics.diffusion:
            checked += [(diffusion.value, 0), (diffusion.slope, force_size)]
        for function, unit in checked:
            if isinstance(function, Parametric):
                double = function(points.astype(np.float64))
                sizes = np.abs(double) + (np.nanmedian(np.abs(double)) if unit is None else unit)
                close = np.abs(evaluated(function, points) - double) <= _FAR_ERROR * sizes
                if not np.all(close | ~np.isfinite(double)):
                    return False
    return True


def start_constants(problem: Problem, dtype: type) -> np.ndarray:
    """The starting distribution as a kernel reads it: a row per axis, with the slots of `lanes`."""
    rows = [
        np.append([0, 0, *start.limits], start.cumulative)
        if isinstance(start := axis.start, NamedStart)
        else np.array([start.mean, start.sd, *axis.start_limits])
        for axis in problem.axes
    ]
    return np.array(rows, dtype)
