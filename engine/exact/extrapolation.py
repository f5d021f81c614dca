"""C0(τ) for a scheme with no Taylor series, by Richardson extrapolation of its exact errors.

As error/h = C0 + C1 h + C2 h² + …, the polynomial through several step sizes gives C0 at h = 0.
"""

import math
from dataclasses import replace

import numpy as np

from ..model import timeline
from ..model.arrays import Floats
from ..model.problem import Problem
from ..schemes import Scheme
from .coefficient import Coefficient, leading_coefficient
from .fokker_planck import fokker_planck_law
from .transfer import scheme_law

_DIVISIONS = np.array([2, 3, 4, 6, 8])


def extrapolated_coefficient(
    problem: Problem, scheme: Scheme, h: float, times: Floats
) -> Coefficient:
    """Fits a polynomial to error/h at fractions of `h`. One degree less gives the accuracy."""
    if all(timeline.is_on_step(time, h) for time in times):
        batches = [(h, np.rint(times / h).astype(np.int64))]
    else:
        counts = [math.ceil(time / h) for time in times]
        batches = [(time / n, np.array([n])) for time, n in zip(times, counts, strict=True)]

    exact = fokker_planck_law(problem, times).law
    ratios, error_estimates, unit = [], [], problem.observable_unit
    for division in _DIVISIONS:
        laws = [scheme_law(problem, scheme, size / division, n * division) for size, n in batches]
        sizes = np.concatenate([np.full(n.size, size / division) for size, n in batches])[:, None]
        computed = np.concatenate([np.column_stack([law.probabilities, law.mean]) for law in laws])
        ratios.append((np.column_stack([exact.probabilities, exact.mean]) - computed) / sizes)
        own = np.concatenate([law.accuracy + law.mean_accuracy / unit for law in laws])
        shared = (own + exact.accuracy + exact.mean_accuracy / unit)[:, None]
        error_estimates.append(shared * np.append(np.ones(problem.bins), unit) / sizes)

    best, rougher = (_weights_at_zero(1 / _DIVISIONS[first:]) for first in (0, 1))
    limit = np.tensordot(best, ratios, 1)
    error = np.abs(limit - np.tensordot(rougher, ratios[1:], 1)) + np.tensordot(
        np.abs(best), error_estimates, 1
    )
    # The start-up term needs no B0, so the theory gives it for any step.
    bare = replace(scheme, error_operator=lambda a, *_: (0 * a, 0 * a))
    startup = leading_coefficient(problem, bare, times).startup_term
    size = max(unit / problem.units.time, np.abs(limit[:, -1]).max())
    return Coefficient(
        times,
        integral_term=limit[:, -1] - startup,
        startup_term=startup,
        bins=limit[:, :-1],
        accuracy=error[:, -1],
        bins_accuracy=np.linalg.norm(error[:, :-1], axis=1),
        converged=bool(np.all(error[:, -1] <= 1e-3 * size)),
    )


def _weights_at_zero(nodes: Floats) -> Floats:
    return np.linalg.inv(np.vander(nodes, increasing=True))[0]
