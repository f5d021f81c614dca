"""Pictures of a passage: walkers on their way to the target, and a crossing that steps miss."""

import math
from dataclasses import dataclass

import numpy as np

from ...model import timeline
from ...model.arrays import Floats
from ...sampling.walkers import walker_positions
from . import sde
from .absorbing import on_the_line, without_walls_at
from .points import absorbed_chain
from .spec import KineticsSpec

# The animation lasts this many mean passage times, within limits on its steps and frames.
_PASSAGES, _MOST_STEPS, _FRAMES = 1.5, 1500, 150
_WALKERS = 16
# The close-up: its steps, the points of the Brownian path in each, and the paths that are tried.
_STEPS, _SUBSTEPS, _TRIES = 5, 48, 400


@dataclass(frozen=True)
class PassageAnimation:
    """Each scheme's walkers at `times`, where one that has arrived stays on its target."""

    times: Floats
    positions: dict[str, Floats]
    # A true path near the target, of which every `substeps`-th point ends a step. It crosses the
    # target between two of those, and not at any. Empty if none was found.
    close_up: Floats
    close_up_target: float
    substeps: int = _SUBSTEPS


def passage_animation(spec: KineticsSpec) -> PassageAnimation:
    assert spec.inside
    h = max(spec.h)
    line = on_the_line(spec.problem, spec.inside)
    low, high = spec.inside
    count = math.ceil(
        min(_PASSAGES * sde.passage(spec.problem, spec.inside).time / h + 8, _MOST_STEPS)
    )
    frames = np.unique(np.linspace(0, count, min(count + 1, _FRAMES)).astype(np.int64))
    positions, generator = {}, np.random.default_rng(spec.seed)
    for name in spec.scheme:
        absorbed = absorbed_chain(spec, name, h)
        x = walker_positions(line, absorbed.scheme, h, np.arange(count + 1), spec.seed, _WALKERS)
        coordinate = absorbed.problem.dynamics.coordinate
        with np.errstate(all="ignore"):
            own = coordinate.from_x(x) if coordinate else x
            stopped = generator.random((count, _WALKERS)) >= absorbed.survival(own[:-1], own[1:])
        stopped = np.vstack([np.zeros(_WALKERS, bool), stopped])
        done = np.logical_or.accumulate(stopped)
        last = x[stopped.argmax(axis=0), range(_WALKERS)]
        target = np.where(np.abs(last - low) < np.abs(last - high), low, high)
        positions[name] = np.where(done, target, x)[frames]
    nearest = min(spec.inside, key=lambda end: abs(end - spec.problem.start.mean))
    close_up = _missed_crossing(spec, h, nearest, generator)
    return PassageAnimation(timeline.times_of(frames, h), positions, close_up, nearest)


def _missed_crossing(
    spec: KineticsSpec, h: float, target: float, generator: np.random.Generator
) -> Floats:
    """A finely resolved path that crosses the target between the ends of two steps.

    It is simulated by Euler's scheme at a far smaller step, from a little inside the target.
    """
    assert spec.inside
    problem = without_walls_at(spec.problem, spec.inside)
    varying = problem.dynamics.diffusion
    outward = np.sign(target - problem.start.mean)
    fine = h / _SUBSTEPS
    step = problem.step_map(spec.scheme_named("euler"), fine)
    spread = problem.increment_sd(h) * (varying.amplitude(np.array([target])) if varying else 1)
    rows = [target - outward * spread * np.ones(_TRIES)]
    with np.errstate(all="ignore"):
        for noise in generator.normal(0, problem.increment_sd(fine), (_STEPS * _SUBSTEPS, _TRIES)):
            rows.append(step(rows[-1], noise))
    beyond = outward * (np.array(rows) - target)
    # The clearest picture has the deepest crossing, and ends of steps that are plainly short of it.
    clarity = np.nan_to_num(np.minimum(beyond.max(axis=0), -2 * beyond[::_SUBSTEPS].max(axis=0)))
    return np.array(rows)[:, clarity.argmax()] if clarity.max() > 0 else np.empty(0)
