"""The SDE's kinetics, and one scheme's at one step size beside them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...analysis.estimate import Estimate
from ...analysis.fits import Sweep
from ...exact.generator import spectral_gap
from ...model.landscape import Interval
from ...model.problem import Problem
from ...model.reading.fields import SpecError
from . import sde
from .crossing import AbsorbedChain
from .operators import mean_overshoot
from .sde import DIFFUSION, LOWER, PASSAGE, RATE, UPPER, VELOCITY
from .spec import KineticsSpec

# A value has converged if the solver's error is below this share of it.
CONVERGED = 1e-5
MISSING = Estimate(*np.full((3, 1), np.nan))


def exact_kinetics(
    problem: Problem, inside: Interval | None, quantities: tuple[str, ...]
) -> dict[str, Estimate]:
    """The SDE's value of each of these quantities, with its numerical error."""
    coarse_and_fine: dict[str, list[float]] = {}
    with np.errstate(all="ignore"):
        for count in sde.PANEL_COUNTS:
            values = dict[str, float]()
            if RATE in quantities and not problem.potential.tilt:
                values[RATE] = sde.relaxation_rate(problem, count)
            if inside:
                passage = sde.passage(problem, inside, count)
                values[PASSAGE] = passage.time
                if UPPER in quantities:
                    values[LOWER], values[UPPER] = passage.exits
            if problem.periodic_domain:
                values[DIFFUSION], values[VELOCITY] = sde.transport(problem, count)
            for name, value in values.items():
                coarse_and_fine.setdefault(name, []).append(value)
    exact = {
        name: Estimate.around(
            np.array([fine]), np.array([3 * abs(fine - coarse) + 1e-11 * abs(fine)])
        )
        for name, (coarse, fine) in coarse_and_fine.items()
    }
    if problem.potential.tilt:
        gap = spectral_gap(problem)
        exact[RATE] = Estimate.around(np.array([gap.value]), np.array([gap.accuracy]))
    return exact


@lru_cache(256)
def absorbed_chain(spec: KineticsSpec, name: str, h: float) -> AbsorbedChain:
    """One scheme's absorbed chain at step size h, under the spec's rule for crossings."""
    assert spec.inside
    scheme = spec.scheme_named(name)
    problem = spec.problem
    shift = 0.0
    if spec.crossing == "shift":
        shift = mean_overshoot(scheme.lookahead, problem.dynamics.uniform)
    absorbed = AbsorbedChain.of(problem, scheme, h, spec.inside, spec.crossing == "bridge", shift)
    start = absorbed.problem.start
    if absorbed.side(np.array([start.mean - 3 * start.sd, start.mean + 3 * start.sd])).any():
        reason = f"at h = {h:g} the shifted target of {name} would pass the start. Lower h."
        raise SpecError("crossing", reason)
    return absorbed


@dataclass(frozen=True)
class Point:
    """One scheme's `values` at one h, solved or sampled, beside the SDE's `exact` ones."""

    scheme: str
    h: float
    exact: Mapping[str, Estimate]
    values: Mapping[str, Estimate]
    stable: bool = True
    # Whether it has no rate because a Metropolis test keeps paths in a tail.
    stuck: bool = False

    def value(self, quantity: str) -> Estimate:
        return self.values.get(quantity, MISSING)

    def error(self, quantity: str) -> Estimate:
        """The scheme's value over the SDE's, less one. It is NaN where the SDE's is zero."""
        own = self.value(quantity)
        exact = self.exact.get(quantity, MISSING)
        if not exact.excludes_zero[0]:
            return MISSING
        low, high = np.sort([own.low / exact.value, own.high / exact.value], axis=0)
        ratio = own.value / exact.value
        margin = np.abs(ratio * exact.margin / exact.value)
        return Estimate(ratio - 1, low - 1 - margin, high - 1 + margin)

    def is_unstable_for(self, quantity: str) -> bool:
        """A scheme that explodes in the long run may still reach its target first."""
        return not self.stable and bool(np.isnan(self.value(quantity).value[0]))

    @property
    def failed(self) -> list[str]:
        """The quantities that should have a value, and for which the solver found none."""
        missing = [name for name, each in self.values.items() if np.isnan(each.value[0])]
        return [name for name in missing if self.stable and not (self.stuck and name == RATE)]

    @property
    def accuracy(self) -> float:
        """The largest margin of any of its errors. NaN if its own solve or the SDE's failed."""
        if self.failed or any(np.isnan(each.value[0]) for each in self.exact.values()):
            return np.nan
        return float(
            np.fmax.reduce([self.error(name).margin[0] for name in self.values], initial=0)
        )

    @property
    def converged(self) -> bool:
        return self.accuracy < CONVERGED


def sweep_of(points: Iterable[Point], scheme: str, quantity: str) -> Sweep:
    """The size of one scheme's relative error against h."""
    chosen = sorted(
        (p for p in points if p.scheme == scheme and quantity in p.values), key=lambda p: p.h
    )
    return Sweep.of_signed([p.h for p in chosen], [p.error(quantity)[0] for p in chosen])
