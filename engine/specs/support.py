"""Which schemes can run in which dynamics, and what a reader must know of those that do."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from ..model.dynamics import Dynamics
from ..model.problem import Problem
from ..model.reading.fields import SpecError
from ..schemes import Scheme
from ..schemes.base import ErrorOperator
from ..schemes.estimators import Estimator
from ..schemes.series.defects import Conditions
from ..schemes.series.orders import Derivation, derive

_AT_A_WALL = "a reflecting wall has a layer of width √h, in which the expansion in h fails"
_WITH_A_TILT = "the tilt drives a steady flux, and that error averages to zero only in equilibrium"


def runs_at_walls(scheme: Scheme) -> bool:
    return not (scheme.log_acceptance or scheme.implicit or scheme.noises > 1)


def check_supported(dynamics: Dynamics, scheme: Scheme, method: str) -> None:
    """Refuse, by name, a scheme that this dynamics or this method cannot take."""
    if scheme.log_acceptance:
        kind = "is Metropolised"
    elif scheme.noises > 1:
        kind = "takes two noises"
    else:
        kind = "is implicit"
    if dynamics.walls and not runs_at_walls(scheme):
        reason = f"{scheme.name} {kind}, which is not supported at a reflecting wall"
        raise SpecError("scheme", f"{reason}; leave it out.")
    if dynamics.uniform and (scheme.log_acceptance or scheme.noises > 1):
        reason = f"{scheme.name} {kind}, which is not supported with uniform increments"
        raise SpecError("scheme", f"{reason}; leave it out.")
    if dynamics.diffusion and scheme.remembers_amplitude and method != "sample":
        raise SpecError(
            "scheme",
            f"with a D that varies, {scheme.name} is no Markov chain in one variable, so the "
            f"method {method} does not support it. Use the method sample, or leave it out.",
        )


def derivation_in(dynamics: Dynamics, scheme: Scheme) -> Derivation:
    """The scheme's orders for every smooth force, with this kind of noise, boundary and tilt."""
    conditions = Conditions(bool(dynamics.diffusion) and scheme.takes_diffusion, dynamics.uniform)
    derivation = derive(scheme, conditions) if any(conditions) else scheme.derivation
    finite, long = derivation.finite_time_order, derivation.long_time_order
    if dynamics.walls and finite != 0:
        return Derivation(f"The orders cannot be derived, as {_AT_A_WALL}.")
    if dynamics.potential.tilt and finite and long and long > finite:
        reason = f"Its leading error does not cancel in the long run, as {_WITH_A_TILT}."
        return replace(derivation, long_time_order=finite, reason=reason)
    return derivation


@lru_cache(64)
def scheme_in(dynamics: Dynamics, scheme: Scheme) -> Scheme:
    """The same scheme, with the orders and the B0 that it has in this dynamics."""
    derivation = derivation_in(dynamics, scheme)
    finite, long = derivation.finite_time_order, derivation.long_time_order
    operator: ErrorOperator | None = derivation.error_operator
    if not (derivation.derived or dynamics.walls):
        # A step with no series has only the orders that it was given.
        finite, operator = (
            scheme.finite_time_order,
            None if dynamics.uniform else scheme.error_operator,
        )
        long = finite if dynamics.potential.tilt else scheme.long_time_order
    return replace(scheme, finite_time_order=finite, long_time_order=long, error_operator=operator)


def why_c0_is_undefined(problem: Problem, scheme: Scheme) -> str | None:
    """A clause that says why the error is not C0 h to first order, if the dynamics is the cause."""
    dynamics = problem.dynamics
    if dynamics.walls:
        return _AT_A_WALL
    if dynamics.diffusion and not dynamics.diffusion.smooth:
        return "D has a kink, where the expansion in h fails"
    if dynamics.diffusion and scheme.remembers_amplitude:
        return "it has no exact law here, from which to find one"
    if dynamics.diffusion and derivation_in(dynamics, scheme).finite_time_order == 0:
        return "its error does not vanish with h"
    return None


def why_c0_persists(dynamics: Dynamics) -> str | None:
    """A clause that says why even LM's C0 does not decay, if it does not."""
    if dynamics.uniform:
        return (
            "uniform increments have the fourth moment 9/5 where a normal law has 3, which adds "
            "an error at every step that nothing cancels"
        )
    if dynamics.potential.tilt:
        return _WITH_A_TILT
    return None


def dynamics_notes(problem: Problem, estimators: Sequence[Estimator]) -> list[str]:
    """How a dynamics beyond the paper's assumptions changes what the schemes do."""
    dynamics, notes = problem.dynamics, list[str]()
    schemes = {each.label: each.levels[0].scheme for each in estimators}
    if dynamics.potential.tilt:
        notes.append(
            "V is tilted, so there is no Gibbs law. The long run is measured against the SDE's "
            "steady state, with its flux."
        )
    if reason := why_c0_persists(dynamics):
        notes.append(f"LM is only of first order in the long run here, as {reason}.")
    if walls := dynamics.walls:
        notes.append(f"C0 is not defined, as {_AT_A_WALL}. Orders may be lower than without one.")
        if not all(walls.mirrors_noise) and any(each.lookahead for each in schemes.values()):
            notes.append(
                "The wall mirrors the position but not the pending noise, which pushes paths back "
                "into it. That lowers LM's order to ½."
            )
    if dynamics.diffusion:
        if transformed := [label for label, each in schemes.items() if not each.takes_diffusion]:
            notes.append(
                f"For {' and '.join(transformed)}, steps are taken in Lamperti's coordinate u, "
                "with du = dx/√(2D), in which the noise is constant."
            )
        notes += [
            f"{label} leaves out the drift D′. As h shrinks it tends to the law exp(−βV)/D, so its "
            "error does not vanish."
            for label, each in schemes.items()
            if each.name == "naive-euler" and each.general_step
        ]
    return notes
