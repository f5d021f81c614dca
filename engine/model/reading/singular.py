"""Where a formula is undefined and the SDE does not mind: behind a wall, or at a lone point."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Function, Number
from ..formulas.formula import Formula
from ..functions import Parametric, parameters_of, template_of
from ..landscape import LINE, Interval, lowest_point

# All as shares of the range that is searched. A point is approached to these two distances.
_NEAR, _NEARER = 1e-4, 1e-6
_WALL_THICKNESS = 1e-8
_HOLE_SIZES = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4)
# In units of 1/β.
_SLIGHT_RISE = 0.02
# The force beyond a wall. It throws a step out of the safe range, yet gives a solver no NaN.
_EJECTING_FORCE = 1e30


@dataclass(frozen=True)
class Singularities:
    # In one dimension, what lies between the walls on either side of the deepest well.
    support: Interval = LINE
    # Points where V has a limit, such as that of sin(x)/x, and how near to them digits are lost.
    holes: tuple[tuple[float, ...], ...] = ()
    hole_size: float = 0.0

    def guarded(self, function: Function, beyond: float = math.inf) -> Function:
        """The function, kept off its undefined points, and equal to `beyond` past a pole."""
        if self == Singularities():
            return function
        own, walled = parameters_of(function), self.support != LINE
        form = _Guard(template_of(function), len(own), len(self.holes), walled, beyond)
        return Parametric(
            form, (*own, *self.support, self.hole_size, *np.ravel(self.holes).tolist())
        )

    def guarded_force(self, force: Function) -> Function:
        return self.guarded(force, _EJECTING_FORCE)

    def excuses(self, point: Sequence[float]) -> bool:
        walled = not self.support[0] < point[0] < self.support[1]
        return walled or any(math.dist(point, hole) <= 100 * self.hole_size for hole in self.holes)


@dataclass(frozen=True)
class _Guard:
    """A guarded template. Poles and holes are parameters, so that moving one compiles nothing."""

    template: Callable[..., Number]
    parameters: int
    holes: int
    walled: bool
    beyond: float

    def __call__(self, x: Number, *numbers: Number) -> Number:
        own, (low, high, size, *places) = numbers[: self.parameters], numbers[self.parameters :]
        axes = len(places) // max(1, self.holes)
        for hole in (places[n * axes : (n + 1) * axes] for n in range(self.holes)):
            apart = abs(x - hole[0]) if axes == 1 else abs(x[0] - hole[0]) + abs(x[1] - hole[1])
            x = np.where(apart < size, x + 2 * size, x)
        with np.errstate(all="ignore"):
            value = self.template(x, *own)
        return np.where((x > low) & (x < high), value, self.beyond) if self.walled else value


def singularities_of(
    formula: Formula, values: Mapping[str, float], spans: Sequence[Interval], beta: float
) -> Singularities:
    """The walls and removable points within `spans`. A later check refuses any other pole."""
    axes, length = len(spans), min(high - low for low, high in spans)
    energy, force = formula.value(axes, values), formula.force(axes, values)
    well, least = lowest_point(energy, spans)
    # Where wells at x and −x are equally deep, x is a distance: take the positive one.
    centre = (
        abs(well[0]) if axes == 1 and beta * (energy(np.abs(well))[0] - least) < 1e-9 else well[0]
    )
    (low, high), holes, size = LINE, list[tuple[float, ...]](), 0.0

    def around(point: Sequence[float], share: float) -> Floats:
        points = np.array(point)[:, None] + share * length * np.hstack(
            [-np.eye(axes), np.eye(axes)]
        )
        return points if axes > 1 else points[0]

    for point in formula.singular_points(spans, values):
        near, nearer = (formula.precise_values(around(point, s), values) for s in (_NEAR, _NEARER))
        rise, pull = beta * (nearer[0] - near[0]), np.abs(near[1:]).max() + 1 / (beta * length)
        if beta * np.ptp(nearer[0]) < _SLIGHT_RISE and np.abs(nearer[1:]).max() < 2 * pull:
            holes.append(tuple(point))
            # Too small a hole leaves rounding, and too large a one a force from elsewhere.
            forces = np.array([np.vstack([force(around(point, s))]) for s in _HOLE_SIZES])
            misses = np.abs(forces - nearer[1:]).max(axis=(1, 2))
            fine = misses <= 1e-4 * pull
            size = max(size, length * _HOLE_SIZES[fine.argmax() if fine.any() else -1])
        elif axes == 1 and point[0] < centre and rise[1] > _SLIGHT_RISE:
            low = max(low, point[0] + _WALL_THICKNESS * length)
        elif axes == 1 and point[0] > centre and rise[0] > _SLIGHT_RISE:
            high = min(high, point[0] - _WALL_THICKNESS * length)
    return Singularities((low, high), tuple(holes), size)
