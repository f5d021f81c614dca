"""C0(τ), the coefficient of h in the weak error, by the expansion of Talay and Tubaro (1990).

With u(t, x) = E[φ(X_τ) | X_t = x], which solves the backward Kolmogorov equation,

    C0(τ) = ∫₀^τ E (B0 u)(t, X_t) dt + E (S u)(0, X₀).

B0 is the scheme's local error operator, as in Theorem 3.1 of Leimkuhler, Matthews and Tretyakov
(2014). S is the start-up term, which that paper lacks: see docs/maths.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import expm_frechet, lu_factor, lu_solve

from ..analysis.estimate import Estimate
from ..model.arrays import Floats
from ..model.lamperti import with_constant_noise
from ..model.problem import Problem
from ..schemes.base import ErrorOperator, Scheme
from .cancellation import stop_if_cancelled
from .generator import Generator, refine_generator, time_gaps
from .grid import observable_values, start_masses
from .refinement import Outputs


@dataclass(frozen=True)
class Coefficient:
    """C0 at each time: its two terms for the observable, and its value for each bin."""

    times: Floats
    integral_term: Floats
    startup_term: Floats
    bins: Floats
    # Estimated numerical errors of `c0` and of `bins_l2`.
    accuracy: Floats
    bins_accuracy: Floats
    converged: bool

    @property
    def c0(self) -> Floats:
        return self.integral_term + self.startup_term

    @property
    def bins_l2(self) -> Floats:
        return np.linalg.norm(self.bins, axis=1)

    def size(self, values: Floats) -> Estimate:
        """The absolute value of C0 or of one of its terms, with the solver's error."""
        return Estimate.around(values, self.accuracy).magnitude()


def leading_coefficient(problem: Problem, scheme: Scheme, times: Floats) -> Coefficient:
    problem = with_constant_noise(problem)
    error_operator = scheme.error_operator
    if error_operator is None or not problem.potential.smooth:
        # Across a kink the force has no derivatives, and below first order error/h has no limit.
        vanishes = problem.potential.smooth and (scheme.finite_time_order or 0) > 1
        fill = np.full_like(times, 0.0 if vanishes else np.nan)
        return Coefficient(
            times, fill, fill, np.tile(fill[:, None], problem.bins), fill, fill, True
        )

    def solve(generator: Generator) -> Outputs:
        b0 = generator.operator(*_factors(error_operator, generator, problem))
        # ∫₀^t e^{sL} B0 e^{(t−s)L} ds is the derivative of e^{tL} in the direction of B0, so the
        # time integral needs no quadrature.
        propagators = lru_cache(2)(lambda gap: expm_frechet(gap * generator.matrix, gap * b0))
        masses = start_masses(problem.axes[0], generator.grid)
        startup = masses @ generator.operator(*_factors(_startup(scheme), generator, problem))
        integral = np.zeros_like(masses)
        history = np.empty((2, times.size, masses.size))
        for index, gap in enumerate(time_gaps(times)):
            stop_if_cancelled()
            step, error = propagators(gap)
            history[0, index] = integral = integral @ step + masses @ error
            history[1, index] = startup = startup @ step
            masses = masses @ step
        return {
            "terms": history @ observable_values(problem.observable, generator.grid),
            "bins": history.sum(axis=0) @ generator.grid.bin_weights(problem.edges),
        }

    refined = refine_generator(problem, times[0], solve, scheme)
    integral_term, startup_term = refined.values["terms"]
    return Coefficient(
        times,
        integral_term,
        startup_term,
        refined.values["bins"],
        accuracy=refined.changes["terms"].sum(axis=0) + refined.floor("terms"),
        bins_accuracy=refined.changes["bins"].sum(axis=1) + refined.floor("bins"),
        converged=refined.converged,
    )


def plateaus(problem: Problem, operators: Sequence[ErrorOperator]) -> Estimate:
    """C0 as τ → ∞, for each B0: its Gibbs mean on the solution U of −LU = φ − E φ."""
    problem = with_constant_noise(problem)

    def solve(generator: Generator) -> Outputs:
        levels = problem.dynamics.levels(generator.grid.nodes)
        gibbs = np.exp(levels.min() - levels)
        gibbs /= gibbs.sum()
        phi = observable_values(problem.observable, generator.grid)
        # L is singular on constants. Adding a rank-one term mends that, and changes U only by a
        # constant, which B0 maps to zero.
        factors = lu_factor(gibbs / problem.units.time - generator.matrix, check_finite=False)
        poisson_solution = lu_solve(factors, phi - gibbs @ phi, check_finite=False)
        slopes = [generator.first @ poisson_solution, generator.second @ poisson_solution]
        limits = []
        for factors in (_factors(each, generator, problem) for each in operators):
            while len(slopes) < len(factors):
                slopes.append(generator.second @ slopes[-2])
            limits.append(np.vdot(factors, gibbs * slopes[: len(factors)]))
        return {"terms": np.array(limits)}

    refined = refine_generator(problem, np.inf, solve)
    return Estimate.around(
        refined.values["terms"], 3 * refined.changes["terms"] + 100 * refined.floor("terms")
    )


def _factors(operator: ErrorOperator, generator: Generator, problem: Problem) -> tuple[Floats, ...]:
    derivatives = generator.force, *generator.force_derivatives
    return operator(*derivatives, problem.sigma)


def _startup(scheme: Scheme) -> ErrorOperator:
    """The operator S of the start-up term.

    X₀ holds no part of the first increment, so the first step's variance falls short. The scheme's
    series says by how much. Failing that, it is the share 2 θ (1 − θ) for a lookahead θ.
    """
    theta = scheme.lookahead
    if theta and (derived := scheme.derivation.startup) and derived.ordinary:
        return derived
    return lambda a, _, __, sigma: (0 * a, np.full_like(a, theta * (1 - theta) * sigma**2))
