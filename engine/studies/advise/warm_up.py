"""The warm-up: a short run from the start, which checks the force and finds its curvature.

The replicas take LM steps in stages. Before each, power iteration on differences of the force,

    v ← (a(x) − a(x + δv))/δ,

gives the largest curvature λ at their positions, and that sets the stage's step. A scheme's
stability limit is its limit on x²/2, over the largest λ of the later stages.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...model.arrays import Floats
from ...model.reading.fields import SpecError
from ...model.system import System
from ...running.streams import DamagedState, arrays_of, checked
from ...sampling.setup import stream_seed
from ...schemes import LM
from ...specs.study import Saved
from .spec import AdviceSpec

STAGES = 16
_STEPS, _ITERATIONS, _RETRIES = 64, 12, 8
# A stage's h times λ: a quarter of LM's limit, which leaves room for λ to grow on the way.
_STEP_SHARE = 0.5
# On a quartic slope, λ falls about twenty-fold in a stage.
_MOST_GROWTH = 16
# δ, in noise increments. It is far above a float32 force's rounding, and within a well's width.
_DIFFERENCE = 0.1
# No finite step moves a coordinate by this many noise increments, beyond what its drift explains.
_LEAP = 25
# Two calls of one function agree to this share, even if it sums float32 in any order.
_SAME = 1e-4
# The force's Jacobian may be this far from symmetric. A float32 gradient reaches a tenth of it.
_MOST_ASYMMETRY = 0.02
# The pairs of minibatches from which each replica measures the force's variance.
_MINIBATCH_PAIRS = 8
# What the names of an unfinished warm-up's arrays begin with.
_UNFINISHED = "stage."
_GIVE_AGAIN = "Give the same one, or start a new run."
_WRONG_SIGN = (
    "it drives the paths away ever faster, so it seems to have the wrong sign. Return −∇V, and "
    "not ∇V; and V must have a minimum."
)


@dataclass(frozen=True)
class WarmUpResult:
    """Where the replicas ended, with the force and the observables there."""

    positions: Floats
    forces: Floats
    values: Floats
    curvature: float
    asymmetry: float
    # The largest variance that minibatches give the force along any line, or 0 if there are none.
    force_variance: float = 0.0

    @property
    def gradient(self) -> bool:
        return self.asymmetry < _MOST_ASYMMETRY

    @classmethod
    def restored(cls, spec: AdviceSpec, saved: Saved) -> Self:
        """Read it from a run file, and refuse a force or observable that now gives other values."""
        system, rows = spec.system, np.zeros((spec.replicas, spec.system.size))
        like = cls(rows, rows, np.zeros((spec.replicas, len(system.names))), 0.0, 0.0)
        # An older file has no force_variance.
        warm_up = cls(**checked({"force_variance": np.array(0.0), **saved}, arrays_of(like)))
        if not (1e-100 < warm_up.curvature < 1e100 and np.isfinite(warm_up.positions).all()):
            raise DamagedState("its warm-up is not finite")
        if system.force:
            _check_same_force(system, warm_up.positions, warm_up.forces)
            values = system.observe(warm_up.positions, warm_up.forces)
            if not all(map(_agree, values.T, warm_up.values.T)):
                raise SpecError("observable", f"it is not what this run began with. {_GIVE_AGAIN}")
        return warm_up


def _check_same_force(system: System, positions: Floats, forces: Floats) -> None:
    if not _agree(system.forces(positions), forces):
        raise SpecError("force", f"it is not the force that this run began with. {_GIVE_AGAIN}")


def longest_move(sigma: float, h: float, forces: Floats) -> float:
    """A step that moves a coordinate further has blown up. `forces` are typical ones."""
    return _LEAP * sigma * math.sqrt(h) + 3 * h * float(np.abs(forces).max())


def undefined(system: System, field: str, where: Floats) -> SpecError:
    place = np.array2string(system.user_positions(where), precision=4, threshold=6, separator=", ")
    return SpecError(
        field,
        f"it returned NaN or infinity at x = {place}. It must be finite wherever the paths can "
        "go; look for a division by zero, or a root or logarithm of a negative number.",
    )


def check_finite(system: System, field: str, values: Floats, rows: Floats) -> None:
    if not (finite := np.isfinite(values).all(axis=1)).all():
        raise undefined(system, field, rows[finite.argmin()])


class WarmUp:
    """Runs the warm-up one stage at a time, so that it can be saved or set aside between them."""

    def __init__(self, spec: AdviceSpec, saved: Saved, starts: Floats | None = None) -> None:
        """`saved` may have an unfinished warm-up to go on from. Replicas start at x0 by default."""
        self._system, self._sigma = spec.system, spec.sigma
        # The stream's name is a part of the seed, so another name would change every result.
        self._random = np.random.default_rng(stream_seed(spec.seed, "survey", 0, 0))
        self._x = np.tile(spec.system.x0, (spec.replicas, 1)) if starts is None else starts
        self._forces, self._h = np.zeros_like(self._x), 0.0
        # For each stage: the largest curvature, and the mean squared force over its thermal size.
        self._curvatures, self._excess = list[float](), list[float]()
        # Whether V curved downwards at the last stage, on average over random directions.
        self._concave = False
        if any(name.startswith(_UNFINISHED) for name in saved):
            self._restore(saved)
            return
        self._forces = spec.system.forces(self._x)
        check_finite(self._system, "force", self._forces, self._x)
        self._h = self._first_step()
        _check_function(spec.system, self._x + self._noise(self._h))
        self._measure()

    @property
    def stages_left(self) -> int:
        return STAGES + 1 - len(self._curvatures)

    @property
    def positions(self) -> Floats:
        return self._x

    @property
    def curvature(self) -> float:
        """The largest at the replicas' present positions."""
        return self._curvatures[-1]

    def saved(self) -> Saved:
        return {_UNFINISHED + name: array for name, array in self._arrays().items()}

    def _arrays(self) -> Saved:
        history = np.zeros((2, STAGES + 1))
        history[:, : len(self._curvatures)] = self._curvatures, self._excess
        state = self._random.bit_generator.state["state"]["state"]
        return {
            "positions": self._x,
            "forces": self._forces,
            "h": np.array(self._h),
            "history": history,
            "concave": np.array(int(self._concave)),
            "generator": np.array(divmod(state, 2**64), np.uint64),
        }

    def _restore(self, saved: Saved) -> None:
        arrays = checked(saved, self._arrays(), _UNFINISHED)
        self._x, self._forces, self._h = arrays["positions"], arrays["forces"], arrays["h"]
        history = arrays["history"]
        self._curvatures, self._excess = history[:, history[0] > 0].tolist()
        self._concave = bool(arrays["concave"])
        if not (self._curvatures and 0 < self._h < math.inf and np.isfinite(self._x).all()):
            raise DamagedState("its warm-up is not finite")
        high, low = arrays["generator"].tolist()
        state = dict(self._random.bit_generator.state)
        state["state"] = state["state"] | {"state": high * 2**64 + low}
        self._random.bit_generator.state = state
        _check_same_force(self._system, self._x, self._forces)

    def stage(self) -> None:
        """Take a stage's steps, at a smaller h each time that they fail, and measure λ again."""
        for _ in range(_RETRIES):
            if (fault := self._advance()) is None:
                self._measure()
                return
            self._h /= 4
        assert fault
        raise SpecError("force", _WRONG_SIGN) if self._concave else fault

    def finished(self) -> WarmUpResult:
        later = slice(STAGES // 2, None)
        if self._concave and self._excess[-1] > 10 * max(self._excess[later][0], 10):
            raise SpecError("force", _WRONG_SIGN)
        values = self._system.observe(self._x, self._forces)
        check_finite(self._system, "observable", values, self._x)
        curvature, asymmetry = max(self._curvatures[later]), self._asymmetry()
        variance = self._force_variance() if self._system.minibatched else 0.0
        return WarmUpResult(self._x, self._forces, values, curvature, asymmetry, variance)

    def _force_variance(self) -> float:
        """Along the noisiest line. One half of the draws finds it, and the other measures it."""
        force = self._system.force_for_steps(self._random)
        gaps = np.vstack([force(self._x) - force(self._x) for _ in range(_MINIBATCH_PAIRS)])
        first, second = np.split(np.nan_to_num(gaps), 2)
        line = np.linalg.svd(first, full_matrices=False)[2][0]
        return max(float(np.mean((second @ line) ** 2)), float(np.mean(gaps**2, axis=0).max())) / 2

    def _noise(self, h: float) -> Floats:
        return self._sigma * math.sqrt(h) * self._random.standard_normal(self._x.shape)

    def _first_step(self) -> float:
        """The largest h, to a factor of 4, over whose noise the force changes only a little.

        The curvature cannot set it, as there may be none at the start.
        """

        def gentle(h: float) -> bool:
            offset = self._noise(h)[:4]
            change = self._system.forces(self._x[:4] + offset) - self._forces[:4]
            return bool(h * np.linalg.norm(change) < 0.05 * np.linalg.norm(offset))

        h = 1e-6
        factor = 4.0 if (rising := gentle(h)) else 0.25
        while 1e-40 < h < 1e40:
            if gentle(h * factor) != rising:
                return min(h, h * factor)
            h *= factor
        if rising:
            raise SpecError("force", "it is nearly constant, so the paths have no long-time law.")
        _check_function(self._system, self._x)
        raise SpecError("force", "it jumps or is undefined right beside x0; start elsewhere.")

    def _advance(self) -> SpecError | None:
        """Take a stage's steps, or else leave the replicas where they were and say what failed."""
        force = self._system.force_for_steps(self._random)
        stepper = self._system.stepper(LM, self._h, self._sigma)
        longest = longest_move(self._sigma, self._h, self._forces)
        # No noise is pending between stages, as its size changes with h.
        no_noise = [np.zeros_like(self._x)]
        state = stepper.start(force, self._x, no_noise)
        for _ in range(_STEPS):
            state, origin, move = stepper.step(force, state, [self._noise(self._h)])
            if not (finite := np.isfinite(move).all(axis=1)).all():
                return undefined(self._system, "force", origin[finite.argmin()])
            if np.abs(move).max() > longest:
                reason = "the paths blow up even at a tiny step. Check its sign, and that V has "
                return SpecError("force", f"{reason}a minimum and no attracting singularity.")
        x = stepper.position(state, no_noise)
        forces = self._system.forces(x)
        if not (finite := np.isfinite(forces).all(axis=1)).all():
            return undefined(self._system, "force", x[finite.argmin()])
        self._x, self._forces = x, forces
        return None

    def _times_hessian(self, directions: Floats) -> Floats:
        delta = _DIFFERENCE * self._sigma * math.sqrt(self._h)
        return (self._forces - self._system.forces(self._x + delta * directions)) / delta

    def _measure(self) -> None:
        """Find the largest curvature at the replicas' positions, and set the next stage's h."""
        directions = _unit(self._noise(1))
        for iteration in range(_ITERATIONS if self._system.size > 1 else 1):
            image = self._times_hessian(directions)
            if not iteration:
                self._concave = (directions * image).sum() < 0
            directions = _unit(image)
        sizes = np.linalg.norm(image, axis=1)
        # Where the force is flat, the step grows no faster than a descent from afar needs.
        largest = float(np.fmax.reduce(sizes, initial=_STEP_SHARE / (_MOST_GROWTH * self._h)))
        self._h = _STEP_SHARE / largest
        self._curvatures.append(largest)
        self._excess.append(2 * float(np.mean(self._forces**2)) / (self._sigma**2 * largest))
        if self._concave and self._excess[-1] > 1e12 * max(self._excess[0], 1):
            raise SpecError("force", _WRONG_SIGN)

    def _asymmetry(self) -> float:
        """The typical |u·Jv − v·Ju| over the size of either term, for random u and v."""
        u, v = _unit(self._noise(1)), _unit(self._noise(1))
        ju, jv = (self._times_hessian(w) - self._times_hessian(-w) for w in (u, v))
        size = np.linalg.norm(ju, axis=1) + np.linalg.norm(jv, axis=1) + 1e-300
        shares = np.abs((u * jv - v * ju).sum(axis=1)) * math.sqrt(self._system.size) / size
        return float(np.median(np.nan_to_num(shares)))


def _unit(rows: Floats) -> Floats:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)


def _agree(values: Floats, expected: Floats) -> bool:
    allowed = _SAME * np.fmax.reduce(np.abs(expected).ravel(), initial=0)
    return np.allclose(values, expected, rtol=0, atol=allowed, equal_nan=True)


def _check_own_minibatches(system: System, x: Floats) -> None:
    """Refuse one minibatch for all replicas. They would agree too well, and the intervals lie."""
    force = system.force_for_steps(np.random.default_rng(0))
    first, second = (force(np.tile(x, (32, 1))) for _ in range(2))
    alike = all(_agree(forces, forces[::-1]) for forces in (first, second))
    if alike and not _agree(first, second):
        remedy = "Draw one for each row of x, or do not vectorize it."
        raise SpecError("force", f"it gives every replica the same minibatch. {remedy}")


def _check_function(system: System, rows: Floats) -> None:
    """Refuse a force or an observable that depends on more than its own position."""

    def answers(some: Floats) -> dict[str, Floats]:
        forces = system.forces(some)
        return {"force": forces, "observable": system.observe(some, forces)}

    first, again, fewer = answers(rows), answers(rows), answers(rows[1:])
    for field, values in first.items():
        if not _agree(again[field], values):
            reason = "it gave two answers at one position. Coupled runs need it free of chance."
            if field == "force":
                reason += " For minibatches, define force(x, rng) and draw with rng alone."
            raise SpecError(field, reason)
        if field == "force" and system.minibatched:
            _check_own_minibatches(system, rows[0])
        elif not _agree(fewer[field], values[1:]):
            reason = "it mixes the replicas. If vectorized, it must treat each row of x alone."
            raise SpecError(field, reason)
