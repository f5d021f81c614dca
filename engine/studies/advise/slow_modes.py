"""Finds the directions in which a run is least likely to mix, whatever is observed.

Only a direction in which V confines can be unmixed. A liquid, a torsion or a free molecule wanders
for ever in others, and is fine. So a direction counts only if the force still pulls back far along
it, and there are two tests:

- Along a straight line, the width w at which β w |force| reaches 1 gives a relaxation time of
  w/|force|. No other mode can shorten it, so it holds for any system with an energy.
- A curved valley or a barrier is slower than any line shows. So the run itself follows a few
  directions, which must have no part in any free motion, and compares its replicas in them.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ...model.arrays import Floats
from ...running.streams import DamagedState, arrays_of, checked
from ...sampling.setup import stream_seed
from ...specs.study import Saved
from .descent import Descent, descend, force_at, probed_forces
from .necks import valley_curvature
from .spec import WATCHED, AdviceSpec
from .warm_up import WarmUpResult

# What the names of its arrays begin with, beside the warm-up's.
PREFIX = "slow."

# The replicas that a line is followed from.
_REPLICAS = 8
# A line is followed to at most this many times the stiffest mode's width.
_WIDEST = 1e12
# A periodic force pulls back at all these probes, by chance, once in 2 to this power.
_FAR_PROBES = 20
# Their least distances, in widths. The first is past any barrier that a torsion could cross.
_FAR = (16, 256, 4096, 65536)
# A minimum is kicked by this share of the stiffest width. A coordinate that comes back to within
# the next share of the kick has no part in a free motion, even one of 100,000 coordinates.
_KICK, _RETURNED = 0.1, 1e-4
# A line is a mode if this share of the force that it meets lies along it. If not, a descent from
# far along it must come back by the next share of the way.
_ALONG, _BACK = 0.9, 0.2
# A descent ends when the force is down to this many times its rounding error.
_ROUNDINGS = 30
# A valley that narrows by more than this factor in curvature is a neck.
_NECK = 100


@dataclass(frozen=True)
class SlowModes:
    # Unit vectors that the run follows, as rows. Those that are not needed are zero.
    watched: Floats
    # The line that takes longest to mix; its relaxation time, or 0; and the replicas' mean
    # distance from its centre, in widths.
    slowest: Floats
    relaxation_time: float
    offset: float
    # The largest curvature along the floor of the valley, over the largest that the warm-up met.
    narrowing: float = 0.0

    @classmethod
    def restored(cls, spec: AdviceSpec, saved: Saved) -> Self | None:
        """Read them from a run file. An older file has none, and gives None."""
        if PREFIX + "watched" not in saved:
            return None
        like = cls(np.zeros((WATCHED, spec.system.size)), spec.system.x0, 0.0, 0.0)
        # An older file has no narrowing.
        arrays = checked({PREFIX + "narrowing": np.array(0.0), **saved}, arrays_of(like), PREFIX)
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise DamagedState("its slow modes are not finite")
        return cls(**arrays)

    @property
    def has_neck(self) -> bool:
        """Whether the curvature seems to have no bound, among the places that paths can reach."""
        return self.narrowing > _NECK

    @property
    def mixing_time(self) -> float:
        """The shortest run that spreads along the slowest line, and whose burn-in gets there."""
        return self.relaxation_time * max(4, 8 * math.log(max(self.offset, 1)))


def find_slow_modes(spec: AdviceSpec, warm_up: WarmUpResult) -> SlowModes:
    return _Prober(spec, warm_up).slow_modes()


class _Prober:
    """Probes the force along lines through the replicas' positions after the warm-up."""

    def __init__(self, spec: AdviceSpec, warm_up: WarmUpResult) -> None:
        self._system, self._beta, self._warm_up = spec.system, spec.beta, warm_up
        self._force = partial(force_at, spec.system)
        self._forces = partial(probed_forces, spec.system)
        self._random = np.random.default_rng(stream_seed(spec.seed, "slow modes", 0, 0))
        self._stiffest_width = 1 / math.sqrt(spec.beta * warm_up.curvature)
        self._noise = _ROUNDINGS * self._rounding_error(warm_up.positions[0])
        # The lowest place that is known.
        self._bottom = warm_up.positions[0]

    def slow_modes(self) -> SlowModes:
        forces, size = self._warm_up.forces, self._system.size
        softest, lines, pinned = list[Floats](), list[Floats](), None
        # A curl leaves no V to descend, and stirs a soft line into the stiff ones.
        if self._warm_up.gradient:
            softest, pinned = self._descents()
            weakest = _axis(size, np.argmin(np.mean(forces**2, axis=0)))
            lines = [*softest, weakest, *self._shifts()]
        if pinned is None:
            pinned = np.full(size, all(map(self._holds, self._shifts())))
        watched = np.zeros((WATCHED, size))
        for row, direction in enumerate(self._watched(pinned, softest)):
            watched[row] = direction
        # A neck is mostly one coordinate's, and a line that is a little askew soon meets its wall.
        axes = [self._system.lines(_axis(size, np.abs(line).argmax())) for line in softest]
        valleys = [*softest, *axes]
        stiffest = valley_curvature(
            self._force, self._bottom, valleys, self._beta, self._stiffest_width
        )
        narrowing = min(stiffest / self._warm_up.curvature, 1e100)
        return replace(self._slowest_of(lines, watched), narrowing=narrowing)

    def _slowest_of(self, lines: list[Floats], watched: Floats) -> SlowModes:
        measured = [self._along(line, watched) for line in lines]
        for modes, width in sorted(measured, key=lambda pair: -pair[0].mixing_time):
            if self._confines(modes.slowest, width) and self._comes_back(modes.slowest, width):
                return modes
        return SlowModes(watched, np.zeros(self._system.size), 0.0, 0.0)

    def _descents(self) -> tuple[list[Floats], np.ndarray | None]:
        """The softest directions; and which coordinates no free motion moves, if that is known."""
        warm_up = self._warm_up
        first = self._descend(warm_up.positions[0])
        self._bottom, kick = first.end, _KICK * self._stiffest_width
        second = self._descend(first.end + kick * self._random.standard_normal(first.end.size))
        softest = [line for line in (first.softest, second.softest) if line.any()]
        if second.out_of_steps:
            return softest, None
        returned = np.abs(second.end - first.end) < _RETURNED * kick
        # Between walls there is no force, and so nothing that ties a coordinate to another.
        return softest, returned | (np.median(np.abs(warm_up.forces), axis=0) == 0)

    def _shifts(self) -> list[Floats]:
        """The directions that shift all particles along one axis; a weak trap may hold these."""
        shape, size = self._system.shape, self._system.size
        axes = shape[-1] if len(shape) > 1 and shape[-1] <= 3 else 1
        return list(self._system.lines(np.tile(np.eye(axes), size // axes)))

    def _along(self, line: Floats, watched: Floats) -> tuple[SlowModes, float]:
        """The slow mode that this line would be if V confined along it, and its thermal width."""
        width = self._stiffest_width
        while self._is_flat(line, 4 * width):
            width *= 4
            if width > _WIDEST * self._stiffest_width:
                return SlowModes(watched, line, 0.0, 0.0), self._stiffest_width
        for factor in (2, math.sqrt(2)):
            if self._is_flat(line, factor * width):
                width *= factor
        # Just beyond the flat stretch, the force may be a slope's, or a wall's, or have ended.
        beyond = math.sqrt(2) * width
        time = float(np.nan_to_num(beyond / self._restoring(line, beyond), posinf=0))
        pulls = self._warm_up.forces @ line
        mean_pull = abs(pulls.mean()) - 3 * pulls.std(ddof=1) / math.sqrt(len(pulls))
        offset = max(float(mean_pull), 0) * math.sqrt(self._beta * time)
        return SlowModes(watched, line, time, offset), width

    def _comes_back(self, line: Floats, width: float) -> bool:
        """False if the line is a free motion, which only a trace of some stiff mode holds."""
        distance = _FAR[0] * width
        start = self._bottom + distance * line
        change = self._force(start) - self._force(self._bottom)
        if not abs(change @ line) < _ALONG * np.linalg.norm(change):
            return True
        return bool((start - self._descend(start).end) @ line > _BACK * distance)

    def _descend(self, start: Floats) -> Descent:
        return descend(self._force, start, self._warm_up.curvature, self._noise)

    def _is_flat(self, line: Floats, distance: float) -> bool:
        """Whether V bends by under kT within this distance."""
        return bool(self._beta * distance * self._restoring(line, distance) < 1)

    def _restoring(self, line: Floats, distance: float) -> np.floating:
        """The mean change in the force along the line, this far to either side."""
        rows = self._warm_up.positions[:_REPLICAS]
        behind, ahead = (self._forces(rows + side * line) @ line for side in (-distance, distance))
        return np.abs(behind - ahead).mean() / 2

    def _watched(self, pinned: np.ndarray, softest: list[Floats]) -> list[Floats]:
        """The coordinates that moved most; and if nothing moves freely, the directions that did."""
        positions, size = self._warm_up.positions, self._system.size
        # Coordinates that are tied together may still slide over a periodic landscape as one.
        if not (pinned.any() and self._holds(self._system.lines(pinned.astype(float)))):
            return []
        offsets = positions - positions.mean(axis=0)
        directions = [*softest[-1:], np.linalg.svd(offsets, full_matrices=False)[2][0]]
        spread, travel = offsets.std(axis=0), np.abs(positions.mean(axis=0) - self._system.x0)
        in_turn = np.column_stack([np.argsort(-spread), np.argsort(-travel)]).ravel()
        numbers = list(dict.fromkeys(in_turn[pinned[in_turn]].tolist()))
        tried = [_axis(size, number) for number in numbers[: WATCHED - len(directions)]]
        held = list(filter(self._holds, tried))
        if pinned.all() and len(held) == len(tried):
            return held + list(filter(self._holds, directions))
        return held

    def _holds(self, line: Floats) -> bool:
        """Whether V confines along the line, on the scale of the replicas' spread along it."""
        spread = float(np.std(self._warm_up.positions @ line))
        return self._confines(line, max(spread, self._stiffest_width))

    def _confines(self, line: Floats, width: float) -> bool:
        """Whether at some distance the force always pulls back along the line, or has ended."""
        positions = self._warm_up.positions
        rows = positions[np.arange(_FAR_PROBES) % len(positions)]
        sides = np.resize([1, -1], _FAR_PROBES)
        for widths in _FAR:
            distances = sides * widths * width * self._random.uniform(1, 3, _FAR_PROBES)
            probes = rows + distances[:, None] * line
            # A few at a time, as the first few mostly settle it.
            parts = zip(np.split(probes, 5), np.split(sides, 5), strict=True)
            if not any((side * (self._forces(part) @ line) >= 0).any() for part, side in parts):
                return True
        return False

    def _rounding_error(self, x: Floats) -> float:
        """The length of the force's error, from a fourth difference too short to feel V's shape."""
        step = 1e-4 * self._stiffest_width * self._random.standard_normal(x.size)
        rows = x + np.arange(-2, 3)[:, None] * step
        # Each row of one call would get a minibatch of its own.
        one_by_one = self._system.minibatched
        forces = np.array([*map(self._force, rows)]) if one_by_one else self._forces(rows)
        measured = float(np.linalg.norm(np.diff(forces, 4, axis=0))) / 8
        return max(measured, np.finfo(float).eps * float(np.linalg.norm(forces[0])))


def _axis(size: int, number: int | np.integer) -> Floats:
    return np.eye(1, size, int(number))[0]
