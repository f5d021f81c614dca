"""The advice, as a result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Floats
from ...model.caveats import labelled
from ...model.mobility import MAX_DENSE
from ...results.result import Entry, Result, estimated
from ...schemes.estimators import label_of
from ...specs.study import Fields
from .findings import Findings
from .means import Means, fastest_time, slowest_time
from .mixing import has_mixed

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class AdviceEntry(Entry):
    """One scheme's long-time bias at one step size, for a system of any dimension.

    Attributes
    ----------
    observable_error, observable_error_low, observable_error_high : ndarray
        For each observable, its exact mean minus the scheme's, and the 95% confidence interval.
        If that includes zero, read it as a bound.
    stable : bool
        False if a replica blew up, at this step size or a smaller one on the same path.
    """

    observable_error: Floats
    observable_error_low: Floats
    observable_error_high: Floats
    stable: bool


@dataclass(frozen=True, eq=False, repr=False)
class AdviceResult(Result[AdviceEntry]):
    """What `advise` returns. Its entries are of the type `AdviceEntry`.

    Its plots are "error", for the first observable, and one under each observable's name. Its data
    frame has a row for each scheme, h and observable. Each row also has its scheme's
    "recommended_h" and "limited_by", whether that scheme is the "best", the observable's
    "tolerance", and whether the run has "mixed".

    Attributes
    ----------
    observables : list of str
        Their names, in the order of every array over them.
    tolerance : ndarray
        The largest bias that was allowed in each.
    advice : dict
        By scheme: the recommended "h", its "stability_limit", and the "forces_per_time" at that h.
        "limited_by" says what holds h down: the "bias" or the "noise" of the named "observable",
        "stability", or the "range" of step sizes that was given.
    best : str or None
        The scheme that meets the tolerance with the fewest forces.
    curvature : float
        The largest curvature of V that was found along the paths.
    mixed : bool
        False if the run has not mixed, in an observable or in its slowest directions. The advice
        then holds only where the replicas went, and a warning says what to do.
    mean, mean_low, mean_high : ndarray
        Each observable's long-time mean, extrapolated to h = 0, and its 95% confidence interval.
        They hold only if the run has `mixed`.
    effective_samples : ndarray
        For each observable, how many independent draws would leave as little noise in its mean.
    slowest_time, fastest_time : float
        A lower bound on the system's longest relaxation time, and one over the `curvature`.
    mobility : ndarray or dict or None
        The mobility that was learnt, as a matrix over the flattened coordinates. Beyond 300 of
        them it is S Sᵀ, by the "scales", "directions" and "gains" in S = diag(scales)
        (I + directionsᵀ diag(gains − 1) directions). It is None if none was learnt.
    """

    observables: list[str]
    tolerance: Floats
    advice: dict[str, Fields]
    best: str | None
    curvature: float
    mixed: bool
    mean: Floats
    mean_low: Floats
    mean_high: Floats
    effective_samples: Floats
    slowest_time: float
    fastest_time: float
    mobility: Floats | dict[str, Floats] | None

    def __repr__(self) -> str:
        return "\n".join([f"<AdviceResult: {verdict_of(self)}>", *map(labelled, self.notes)])

    def _table(self) -> "pandas.DataFrame":
        """A row for each scheme, h and observable, with the advice for that row's scheme."""
        frame = table_by_observable(self.results, self.observables)
        tolerances = dict(zip(self.observables, self.tolerance, strict=True))
        return frame.assign(
            tolerance=[tolerances[name] for name in frame["observable"]],
            recommended_h=[self.advice[name]["h"] for name in frame["scheme"]],
            limited_by=[self.advice[name]["limited_by"] for name in frame["scheme"]],
            best=frame["scheme"] == self.best,
            mixed=self.mixed,
        )


def _time_unit(result: AdviceResult) -> str:
    assert isinstance(result._snapshot, Findings)
    return result._snapshot.spec.time_unit


def verdict_of(result: AdviceResult) -> str:
    """The advice in a phrase."""
    if not result.best:
        return "no step size can be vouched for"
    choice = (
        f"{label_of(result.best)} with h = {result.advice[result.best]['h']:g}{_time_unit(result)}"
    )
    if result.mobility is not None:
        choice += " and the learnt mobility"
    if result.mixed:
        return f"use {choice}"
    return f"the run has not mixed, so {choice} is only a guess"


def mean_rows(result: AdviceResult) -> Iterator[list[str]]:
    """Each observable's name, its mean with the 95% margin, and its effective samples, as text."""
    columns = result.mean, result.mean_high - result.mean, result.effective_samples
    for name, mean, margin, samples in zip(result.observables, *columns, strict=True):
        if not (samples > 0 and margin > 0):
            yield [name, "-", "-"]
            continue
        # The mean is written down to the second digit of its margin.
        digits = 2 + math.floor(math.log10(max(abs(mean), margin))) - math.floor(math.log10(margin))
        yield [name, f"{mean:#.{digits}g} ± {margin:#.2g}", f"{float(f'{samples:.2g}'):,.0f}"]


def times_of(result: AdviceResult) -> str:
    """The system's time scales, in a sentence."""
    fastest, slowest = (
        f"{time:.3g}{_time_unit(result)}" for time in (result.fastest_time, result.slowest_time)
    )
    return f"The fastest mode relaxes in a time of {fastest}, and the slowest in {slowest} or more."


def table_by_observable(entries: tuple[AdviceEntry, ...], names: list[str]) -> "pandas.DataFrame":
    import pandas

    rows = [
        {"scheme": entry.scheme, "h": entry.h, "observable": name}
        | {field: value[n] if np.ndim(value) else value for field, value in vars(entry).items()}
        for entry in entries
        for n, name in enumerate(names)
    ]
    return pandas.DataFrame(rows, columns=None if rows else ["scheme", "h", "observable"])


def advice_entries(findings: Findings) -> Iterator[AdviceEntry]:
    """At each step size that was asked for, or else at every level."""
    for bias in findings.biases.values():
        for level in reversed(range(findings.spec.reported_levels)):
            errors = estimated(True, observable_error=bias.errors[level])
            h, stable = float(bias.step_sizes[level]), bool(bias.stable[level])
            yield AdviceEntry(bias.scheme, h, stable=stable, **errors)


def _learnt_mobility(findings: Findings) -> Floats | dict[str, Floats] | None:
    if not (findings.spec.learns_mobility and findings.mobility):
        return None
    if findings.spec.system.size <= MAX_DENSE:
        return findings.mobility.matrix()
    return dict(vars(findings.mobility))


def advice_result(findings: Findings) -> AdviceResult:
    spec, entries, tolerance = findings.spec, tuple(advice_entries(findings)), findings.tolerance
    advice, chosen = findings.advice(tolerance), list(dict.fromkeys(entry.h for entry in entries))
    means = Means.of(findings)
    return AdviceResult(
        {"h": chosen, "horizon": findings.time} | spec.to_fields(),
        entries,
        [*spec.notes, *findings.notes],
        spec.system.names,
        tolerance,
        {name: vars(each) for name, each in advice.items()},
        findings.best(advice, tolerance),
        findings.warm_up.curvature if findings.warm_up else math.nan,
        has_mixed(findings),
        **estimated(True, mean=means.estimate),
        effective_samples=means.effective_samples,
        slowest_time=slowest_time(findings),
        fastest_time=fastest_time(findings),
        mobility=_learnt_mobility(findings),
        _snapshot=findings,
    )
