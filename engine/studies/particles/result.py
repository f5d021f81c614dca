"""The box's result."""

from dataclasses import dataclass

from ...model.arrays import Floats
from ...results.result import Entry, Result, estimated
from .points import CoupledPoint, ParticlePoint
from .sweep import ParticleSweep


@dataclass(frozen=True, eq=False)
class ParticleEntry(Entry):
    """One scheme's errors at one step size, for particles in a box.

    Attributes
    ----------
    r : ndarray
        The centres of the bins of distance.
    rdf, rdf_low, rdf_high : ndarray
        The radial distribution function g(r), and its 95% confidence interval. It is NaN past
        the cube's corners.
    l2, l2_low, l2_high : float
        The L2 error in the pairs' bin probabilities, and its 95% confidence interval. If
        `l2_low` is 0, read `l2_high` as a bound.
    resolving_horizon : float
        For a bound, roughly the horizon that would resolve the error.
    temperature_error, temperature_stderr : float
        The relative error in the configurational temperature, and its standard error.
    stable : bool
        Whether any replica is left, or if coupled any window.
    rejected : int
        The number of replicas that blew up, or if coupled of windows.
    steps, force_evaluations : int
        Those in each replica's average, or in all its windows.
    windows : int or None
        If coupled, the number of windows in all the replicas.
    separation : float or None
        If coupled, how far a particle typically ends a window from its twin in the fine run.
    """

    _by_bin = ("r", "rdf", "rdf_low", "rdf_high")

    r: Floats
    rdf: Floats
    rdf_low: Floats
    rdf_high: Floats
    l2: float
    l2_low: float
    l2_high: float
    resolving_horizon: float
    temperature_error: float
    temperature_stderr: float
    stable: bool
    rejected: int
    steps: int
    force_evaluations: int
    windows: int | None = None
    separation: float | None = None


@dataclass(frozen=True)
class ParticleSlopes:
    """A scheme's measured orders in the box: the slopes of log error against log h.

    Attributes
    ----------
    l2, temperature : float
        The order of the radial error, and of the temperature's.
    l2_margin, temperature_margin : float
        Half the width of each one's 95% confidence interval.
    remarks : dict
        By the name of an order: why it is NaN, or that it rests on few of the step sizes.
    """

    l2: float
    l2_margin: float
    temperature: float
    temperature_margin: float
    remarks: dict[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class ParticleResult(Result[ParticleEntry]):
    """What `particles` returns. Its entries are of the type `ParticleEntry`.

    Its plots are "error", "cost", "temperature", "rdf" and "difference". Its `spec` has the method,
    the window and the substeps only if it is coupled.

    Attributes
    ----------
    slopes : dict
        By scheme, the `ParticleSlopes` of the errors.
    baseline : ParticleEntry
        The run that the others are compared with. If coupled, it is the smallest h's fine run.
    """

    slopes: dict[str, ParticleSlopes]
    baseline: ParticleEntry


def particle_entry(sweep: ParticleSweep, point: ParticlePoint) -> ParticleEntry:
    l2 = point.l2[0]
    coupled = point if isinstance(point, CoupledPoint) else None
    return ParticleEntry(
        scheme=point.scheme,
        h=point.h,
        r=sweep.spec.system.centres,
        l2=float(l2.value),
        l2_low=float(l2.low),
        l2_high=float(l2.high),
        resolving_horizon=sweep.resolving_horizon(point),
        temperature_error=float(point.temperature_error.value[0]),
        temperature_stderr=point.temperature_stderr,
        stable=point.stable,
        rejected=point.rejected,
        steps=point.steps,
        force_evaluations=point.steps * point.forces_per_step,
        windows=coupled.trials if coupled else None,
        separation=coupled.separation if coupled else None,
        **estimated(True, rdf=point.rdf),
    )
