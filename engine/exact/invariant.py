"""The invariant law of a discretised Markov chain, for overdamped and underdamped schemes alike.

The transfer operator P takes a function f to E f(next state). A law is a row vector π of masses,
such that π f is the mean of f. The invariant law is the leading left eigenvector,

    π P = (1 − ℓ) π,

where ℓ is the share of paths lost in a step. If ℓ > 0, π is the quasi-stationary distribution:
the long-time law of the paths that survive.

Inverse iteration finds π. It loses the relative weights of wells that the chain moves between with
a probability near the rounding error. So the chain is also censored to one state in each deep
well, and that small chain is solved by GTH elimination, which never subtracts (Grassmann, Taksar
and Heyman, "Regenerative analysis and steady state distributions for Markov chains", 1985).

The asymptotic variance of a time average comes from the Poisson equation (I − P) g = f − π f.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ..model.arrays import Floats
from ..model.problem import Problem

# Added to the diagonal of I − P, which is singular without it. It is a few hundred rounding units.
SHIFT = 1e-13
# In kT: a well behind a higher barrier is weighed by GTH elimination. A lower barrier costs
# inverse iteration a factor of at most e⁸ in precision.
DEEP_WELL = 8.0

# Inverse iteration stops when the masses move by less than this in total, or after so many solves.
_TOLERANCE, _MOST_ITERATIONS = 1e-11, 30
# Enough for the slowest mode's first digit, which is all that a burn-in needs.
_SLOW_MODE_ITERATIONS = 6


class Factors(Protocol):
    """An LU factorisation of D − P, for a diagonal matrix D."""

    def solve(self, given: Floats, transposed: bool = False) -> Floats:
        """The solution x of (D − P) x = `given`, or of the transposed system."""
        ...


class InvariantLaw:
    """A chain's invariant `masses`, and the share of its paths that is lost in a step, `loss`.

    Parameters
    ----------
    factorise
        Takes the diagonal of D to the factors of D − P.
    guess
        The masses that inverse iteration starts from.
    one
        The constant function 1, in the basis that P acts on.
    anchors
        The index of one state in each deep well.
    negligible_loss
        A chain that loses more in a step has its wells' weights set by the loss, and not by its
        transitions between them, so GTH elimination is not used.
    """

    def __init__(
        self,
        factorise: Callable[[Floats], Factors],
        guess: Floats,
        one: Floats,
        anchors: Sequence[int],
        negligible_loss: float,
    ) -> None:
        self._factors = factorise(np.full(one.size, 1 + SHIFT))
        self._one = one
        masses = guess
        for _ in range(_MOST_ITERATIONS):
            previous = masses
            masses = self._factors.solve(masses, transposed=True)
            # The solve sums all later laws, so its total mass is the mean lifetime in steps.
            masses /= (lifetime := masses @ one)
            if np.abs(masses - previous).sum() < _TOLERANCE:
                break
        self.loss = min(1.0, abs(float(np.nan_to_num(1 / lifetime, nan=1)) - SHIFT))
        if len(anchors) > 1 and self.loss < negligible_loss:
            weighed = _by_censoring(factorise, one.size, anchors)
            weighed /= weighed @ one
            masses = weighed if np.isfinite(weighed).all() else masses
        self.masses = masses

    def centred(self, functions: Floats) -> Floats:
        """Each column less its mean under the invariant law."""
        return functions - np.outer(self._one, self.masses @ functions)

    def poisson(self, functions: Floats) -> Floats:
        """For each column f, the solution g = Σₙ Pⁿ (f − π f) of the Poisson equation."""
        return self.centred(self._factors.solve(self.centred(functions)))

    def relaxation(self, perturbation: Floats) -> float:
        """The steps in which the slowest mode in these masses decays by a factor of e."""
        mode, sizes = perturbation, []
        for _ in range(_SLOW_MODE_ITERATIONS):
            mode = mode - (mode @ self._one) * self.masses
            sizes.append(float(np.abs(mode).sum()))
            mode = self._factors.solve(mode / sizes[-1], transposed=True)
        # An oscillating mode's growth alternates, so two iterations are averaged.
        return float(np.sqrt(sizes[-1] * sizes[-2]))


def energy_levels(problem: Problem, points: Floats) -> Floats:
    """βV at `points`, above the lowest of them. It is infinite where V is undefined."""
    with np.errstate(all="ignore"):
        inside = points.clip(*problem.dynamics.bounds)
        levels = np.nan_to_num(problem.dynamics.levels(inside), nan=np.inf, posinf=np.inf)
        return levels - levels.min()


def tilted_gibbs(levels: Floats, tilt: int) -> Floats:
    """A first guess: the Gibbs weights, tilted to the left (−1), to the right (1) or not at all.

    Wells that no grid connects keep the weights of the guess. Successive grids are given different
    tilts so that they then disagree, where equal guesses would pass for convergence.
    """
    return np.exp(-levels) * (1 + tilt * np.linspace(-0.9, 0.9, levels.size))


def low_pass(values: Floats, wavelength: float) -> Floats:
    """Each column without its waves of under `wavelength` nodes, which are quadrature error."""
    passed = np.exp(-((wavelength * np.fft.rfftfreq(len(values))) ** 24))
    return np.fft.irfft(np.fft.rfft(values.T) * passed, len(values)).T


def asymptotic_variance(h: float, probabilities: Floats, autocovariance: float) -> float:
    """The limit of T times the mean square L2 error of a histogram averaged over a time T.

    `autocovariance` is that of the bins' indicators, summed over the bins and all positive lags.
    The result is NaN if the grid's error leaves it without a positive value.
    """
    total = h * float(probabilities @ (1 - probabilities) + 2 * autocovariance)
    return total if total > 0 else np.nan


def _by_censoring(
    factorise: Callable[[Floats], Factors], size: int, anchors: Sequence[int]
) -> Floats:
    """The invariant masses, up to a factor, from the chain that is seen only at `anchors`.

    With E the indicator of the anchors, π P = π gives π = π E G for G = (I + E − P)⁻¹. So the
    anchors' masses are invariant under their own block of G. Its entries are sums of products,
    which keep their relative precision however small they are.
    """
    indicators = np.zeros((size, len(anchors)))
    indicators[anchors, range(len(anchors))] = 1
    # The shift is for a Metropolis chain, which has states that it never leaves.
    factors = factorise(1 + SHIFT + indicators.sum(axis=1))
    visits = factors.solve(indicators, transposed=True).T
    return _gth(visits[:, anchors]) @ visits


def _gth(transitions: Floats) -> Floats:
    """The invariant weights of a stochastic matrix, which is overwritten, by GTH elimination."""
    for last in range(len(transitions) - 1, 0, -1):
        transitions[:last, last] /= transitions[last, :last].sum()
        transitions[:last, :last] += np.outer(transitions[:last, last], transitions[last, :last])
    weights = np.ones(len(transitions))
    for state in range(1, len(transitions)):
        weights[state] = weights[:state] @ transitions[:state, state]
    return weights
