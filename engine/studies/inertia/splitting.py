"""A splitting applied to a problem in one coordinate: its stability, and where its paths go.

`schemes.splitting` defines the moves, and the scaled momentum u.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...model.landscape import LINE, Interval, overlap
from ...model.problem import Problem
from ...model.units import unit_of
from ...schemes.splitting import Move, SplittingStepper, moves_of, within

# Near the stability limit the law is taken to be at most this many times as wide as Gibbs's.
_WIDEST = 100.0
# Within these, the time of an oscillation counts as one.
_ORDINARY_TIMES = (0.01, 10.0)


def swing_time(problem: Problem, mass: float) -> float:
    """The time of an oscillation in the well, to a power of ten."""
    return unit_of(math.sqrt(mass * problem.units.time), (1, 1))


def time_unit(problem: Problem, mass: float) -> float:
    return unit_of(swing_time(problem, mass), _ORDINARY_TIMES)


@dataclass(frozen=True)
class Splitting:
    """One splitting scheme at one step size, friction γ and mass."""

    problem: Problem
    word: str
    h: float
    gamma: float
    mass: float

    @property
    def stride(self) -> float:
        """How far a step goes at the thermal speed."""
        return self.h / math.sqrt(self.problem.beta * self.mass)

    @property
    def overdamped_step(self) -> float:
        """The step of LM or Euler that BAOAB or OBABO becomes as γ grows."""
        return self.h**2 / (2 * self.mass)

    @property
    def time_unit(self) -> float:
        return time_unit(self.problem, self.mass)

    @property
    def moves(self) -> list[Move]:
        """The substeps in order, with each run of one letter merged into one."""
        return moves_of(self.word, self.h, self.gamma, self.mass, self.problem.beta)

    @property
    def stepper(self) -> SplittingStepper:
        """Its step on arrays. A path that leaves the safe range becomes NaN."""
        beta, confined = self.problem.beta, within(self.safe_range)
        return SplittingStepper.of(self.word, self.h, self.gamma, self.mass, beta, confined)

    def linear_widths(self, stiffness: float) -> tuple[float, float] | None:
        """On a harmonic well, the least and the most that q spreads within a step, over Gibbs's.

        None if the step is unstable there.
        """
        turn = self.stride * math.sqrt(self.problem.beta * stiffness)
        steps = []
        for letter, size, noise in self.moves:
            # In units of the well's thermal width, a drift and a kick are shears of the plane.
            matrix = np.eye(2)
            if letter == "A":
                matrix[0, 1] = size / self.stride * turn
            elif letter == "B":
                matrix[1, 0] = -size / (self.stride * self.problem.beta) * turn
            else:
                matrix[1, 1] -= size
            steps.append((matrix, np.diag([0, noise**2])))
        whole, added = np.eye(2), np.zeros((2, 2))
        for matrix, variance in steps:
            whole, added = matrix @ whole, matrix @ added @ matrix.T + variance
        # Jury's test. The determinant is exp(−γh), which is below one.
        if not -1 + 1e-9 < np.trace(whole) / (1 + math.exp(-self.gamma * self.h)) < 1 + 1e-12:
            return None
        # The stationary covariance C solves C = W C Wᵀ + N, for the whole step W and its noise N.
        lyapunov = np.eye(4) - np.kron(whole, whole)
        with np.errstate(all="ignore"):
            covariance = np.linalg.lstsq(lyapunov, added.ravel(), rcond=0)[0].reshape(2, 2)
        variances = []
        for matrix, variance in steps:
            covariance = matrix @ covariance @ matrix.T + variance
            variances.append(covariance[0, 0])
        least, most = np.sqrt(np.clip([min(variances), max(variances)], _WIDEST**-2, _WIDEST**2))
        return float(least), float(most)

    def stretch(self, span: Interval) -> float | None:
        """The widest spread on the harmonic well that has the forces at the ends of `span`."""
        with np.errstate(all="ignore"):
            left, right = self.problem.potential.force(np.array(span))
        stiffness = float(left - right) / (span[1] - span[0])
        widths = self.linear_widths(stiffness) if 0 < stiffness < math.inf else None
        return widths and widths[1]

    def widened(self, span: Interval) -> Interval:
        """`span`, stretched as far as a step near its stability limit stretches the law."""
        times = max(self.stretch(span) or 1, 1)
        middle, half = sum(span) / 2, times * (span[1] - span[0]) / 2
        wide = overlap((middle - half, middle + half), self.problem.potential.support)
        # A force that steepens throws such paths out, and then there is no wider law to hold.
        return wide if (self.stretch(wide) or math.inf) < 1.2 * times else span

    def explodes_beyond(self, span: Interval) -> bool:
        """Whether a wall, or a force too steep for the step, awaits a path that strays from it."""
        low, high = span
        far = low - 2 * (high - low), high + 2 * (high - low)
        walls = self.problem.potential.support != LINE
        return not self.problem.periodic_domain and (walls or not self.stretch(far))

    @property
    def safe_range(self) -> Interval:
        """The range that a sampled path must stay in, or else be rejected as exploding."""
        if self.problem.periodic_domain:
            return -math.inf, math.inf
        low, high = self.widened(self.problem.computational_domain)
        margin = (high - low) / 2 + 8 * self.stride
        return overlap((low - margin, high + margin), self.problem.potential.support)
