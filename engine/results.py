"""What a study returns. The JSON has the same fields, and docs/command-line.md explains them.

A value that does not exist is NaN. A field that only sampling gives is None in an exact result.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.arrays import Floats
from weakerror.engine.running.batch import (
    CoefficientRun,
    ParticleRun,
    Run,
    StationaryRun,
    TransientRun,
)
from weakerror.engine.studies.coefficient import CoefficientCurve, decay_rate
from weakerror.engine.studies.orders import OrderStudy, Sweep
from weakerror.engine.studies.particles import ParticlePoint, ParticleSweep
from weakerror.engine.studies.stationary import Point, SampledPoint, sweep_of
from weakerror.engine.studies.transient import Curve, SampledCurve

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Entry:
    scheme: str
    h: float


@dataclass(frozen=True, eq=False)
class TransientEntry(Entry):
    times: Floats
    l2: Floats
    kl: Floats
    probabilities: Floats
    outside: Floats
    rejected_fraction: Floats
    accuracy: Floats
    converged: bool
    l2_low: Floats | None = None
    l2_high: Floats | None = None
    kl_low: Floats | None = None
    kl_high: Floats | None = None
    paths: int | None = None
    rejected: int | None = None


@dataclass(frozen=True, eq=False)
class CoefficientEntry(Entry):
    times: Floats
    c0: Floats
    integral_term: Floats
    startup_term: Floats
    c0_bins_l2: Floats
    error_over_h: Floats
    decay_rate: float
    accuracy: Floats
    converged: bool
    error_over_h_low: Floats | None = None
    error_over_h_high: Floats | None = None
    paths: int | None = None
    rejected: int | None = None


@dataclass(frozen=True, eq=False)
class StationaryEntry(Entry):
    l2: float
    kl: float
    probabilities: Floats
    outside: float
    stable: bool
    loss_rate: float
    noise: float
    accuracy: float
    converged: bool
    l2_low: float | None = None
    l2_high: float | None = None
    kl_low: float | None = None
    kl_high: float | None = None
    rejected: int | None = None
    mixed: bool | None = None
    steps: int | None = None
    burn_in_steps: int | None = None


@dataclass(frozen=True, eq=False)
class ParticleEntry(Entry):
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


@dataclass(frozen=True)
class Slopes:
    """Measured orders: slopes of log error against log h, with their 95% margins."""

    l2: float
    l2_margin: float
    kl: float
    kl_margin: float


@dataclass(frozen=True)
class ParticleSlopes:
    l2: float
    l2_margin: float
    temperature: float
    temperature_margin: float


E = TypeVar("E", bound=Entry)

_BY_BIN = ("probabilities", "r", "rdf", "rdf_low", "rdf_high")


def values_of(entry: Entry) -> dict[str, Any]:
    return {name: value for name, value in vars(entry).items() if value is not None}


def table_of(entries: Iterable[Entry]) -> "pandas.DataFrame":
    import pandas

    frames = []
    for values in map(values_of, entries):
        columns = {"time" if n == "times" else n: v for n, v in values.items() if n not in _BY_BIN}
        frames.append(pandas.DataFrame(columns, index=range(np.size(columns.get("time", 0)))))
    return pandas.concat(frames, ignore_index=True)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Generic[E]):
    spec: dict[str, Any]
    results: tuple[E, ...]
    notes: list[str]
    _run: Any = field(kw_only=True)

    def __getitem__(self, key: str | tuple[str, float]) -> E:
        """`result["lm"]`, or `result["lm", 0.2]` if there are several step sizes."""
        name, h = (key, None) if isinstance(key, str) else key
        found = [e for e in self if e.scheme == name and (h is None or math.isclose(e.h, h))]
        if len(found) != 1:
            schemes, step_sizes = self.spec["scheme"], self.spec["h"]
            raise KeyError(
                f"{key!r} is not one result; give a scheme of {schemes} and an h of {step_sizes}"
            )
        return found[0]

    def __iter__(self) -> Iterator[E]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={self.spec[name]!r}" for name in ("potential", "scheme", "h"))
        return "\n".join(
            [f"<{type(self).__name__}: {settings}>", *(f"Note: {n}" for n in self.notes)]
        )

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row per scheme and h, and per time if there are times. It leaves out the bins."""
        return table_of(self)


@dataclass(frozen=True, eq=False, repr=False)
class TransientResult(Result[TransientEntry]):
    # At the last time that every step size reaches.
    slopes: dict[str, Slopes]

    @classmethod
    def of(cls, run: TransientRun) -> "TransientResult":
        study = OrderStudy(run.curves)

        def sweep(name: str, measure: str) -> Sweep:
            if not study.times.size:
                return Sweep.of([], [])
            return study.exact(name, study.times[-1], measure)

        entries, slopes = tuple(map(transient_entry, run.curves)), _slopes(run.spec.scheme, sweep)
        return cls(run.spec.to_fields(), entries, run.notes, slopes, _run=run)


@dataclass(frozen=True, eq=False, repr=False)
class CoefficientResult(Result[CoefficientEntry]):
    spectral_gap: float

    @classmethod
    def of(cls, run: CoefficientRun) -> "CoefficientResult":
        gap = run.gap.value if run.gap.resolved else math.nan
        return cls(
            run.spec.to_fields(),
            tuple(map(coefficient_entry, run.curves)),
            run.notes,
            gap,
            _run=run,
        )


@dataclass(frozen=True, eq=False, repr=False)
class StationaryResult(Result[StationaryEntry]):
    slopes: dict[str, Slopes]
    gibbs: Floats

    @classmethod
    def of(cls, run: StationaryRun) -> "StationaryResult":
        entries = tuple(map(stationary_entry, run.points))
        slopes = _slopes(run.spec.scheme, lambda *which: sweep_of(run.points, *which))
        return cls(
            run.spec.to_fields(), entries, run.notes, slopes, run.target.probabilities, _run=run
        )


@dataclass(frozen=True, eq=False, repr=False)
class ParticleResult(Result[ParticleEntry]):
    slopes: dict[str, ParticleSlopes]
    baseline: ParticleEntry

    @classmethod
    def of(cls, run: ParticleRun) -> "ParticleResult":
        sweep = run.sweep
        entries = tuple(particle_entry(sweep, point) for point in sweep.points.values())
        slopes = {
            name: ParticleSlopes(*_fit(sweep.l2_sweep(name)), *_fit(sweep.temperature_sweep(name)))
            for name in run.spec.scheme
        }
        baseline = particle_entry(sweep, sweep.baseline)
        return cls(run.spec.to_fields(), entries, run.notes, slopes, baseline, _run=run)


def result_of(run: Run) -> Any:
    kinds: dict[type, Any] = {
        TransientRun: TransientResult,
        CoefficientRun: CoefficientResult,
        StationaryRun: StationaryResult,
        ParticleRun: ParticleResult,
    }
    return kinds[type(run)].of(run)


def particle_entry(sweep: ParticleSweep, point: ParticlePoint) -> ParticleEntry:
    rdf, l2 = point.rdf, point.l2[0]
    return ParticleEntry(
        scheme=point.scheme,
        h=point.h,
        r=sweep.spec.system.centres,
        rdf=rdf.value,
        rdf_low=rdf.low,
        rdf_high=rdf.high,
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
    )


def transient_entry(curve: Curve) -> TransientEntry:
    return TransientEntry(
        times=curve.times,
        probabilities=curve.probabilities,
        outside=curve.outside,
        rejected_fraction=curve.rejected_fraction,
        accuracy=curve.accuracy,
        converged=curve.converged,
        **_about(curve, l2=curve.l2, kl=curve.kl),
    )


def coefficient_entry(result: CoefficientCurve) -> CoefficientEntry:
    theory, rate = result.theory, decay_rate(result.theory)
    return CoefficientEntry(
        times=theory.times,
        c0=theory.c0,
        integral_term=theory.integral_term,
        startup_term=theory.startup_term,
        c0_bins_l2=theory.bins_l2,
        decay_rate=math.nan if rate is None else rate,
        accuracy=theory.accuracy,
        converged=theory.converged and result.curve.converged,
        **_about(result.curve, error_over_h=result.error_over_h),
    )


def stationary_entry(point: Point) -> StationaryEntry:
    exact = point.exact if isinstance(point, SampledPoint) else point
    return StationaryEntry(
        probabilities=point.probabilities,
        outside=float(np.maximum(1 - point.probabilities.sum(), 0).round(9)),
        stable=point.stable,
        loss_rate=round(point.loss_rate, 10),
        noise=exact.law.noise,
        accuracy=exact.accuracy,
        converged=exact.converged,
        **_about(point, l2=point.l2[0], kl=point.kl[0]),
    )


def _about(source: Curve | Point, **estimates: Estimate) -> dict[str, Any]:
    """Its identity and its estimates, with what sampling adds to them."""
    values: dict[str, Any] = {"scheme": source.scheme, "h": source.h}
    for name, estimate in estimates.items():
        values[name] = estimate.value
        if isinstance(source, SampledCurve | SampledPoint):
            values |= {f"{name}_low": estimate.low, f"{name}_high": estimate.high}
    if isinstance(source, SampledCurve):
        values |= {"paths": source.tally.paths, "rejected": int(source.tally.rejected[-1])}
    if isinstance(source, SampledPoint):
        values |= {"rejected": source.run.explosions, "mixed": source.mixed}
        values |= {"steps": source.run.counted_steps, "burn_in_steps": source.run.burn_in}
    return values


def _slopes(names: tuple[str, ...], sweep: Callable[[str, str], Sweep]) -> dict[str, Slopes]:
    return {n: Slopes(*_fit(sweep(n, "l2")), *_fit(sweep(n, "kl"))) for n in names}


def _fit(sweep: Sweep) -> tuple[float, float]:
    slope = sweep.slope
    return (slope.value, slope.margin) if slope else (math.nan, math.nan)
