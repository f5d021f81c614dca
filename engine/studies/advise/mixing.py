"""Says whether the run has mixed: in its observables, and in its slowest directions."""

import math
from collections.abc import Iterator

import numpy as np

from ...analysis.replicated import replicated_mean
from ...model.arrays import Floats
from ...model.caveats import Caveat
from .bias import Averages, rounded_down
from .findings import Findings
from .means import scales_are_the_trouble
from .slow_modes import SlowModes

# With fewer independent samples in a replica, the part left out is under two correlation times.
_FEWEST_SAMPLES = 8
# A direction that is not observed needs only to be explored. A random walk has about 1.4 samples,
# and a run of four relaxation times has about this many.
_FEWEST_UNOBSERVED = 2.5
# A replica has settled if its quarters' averages hold under this share of its own variance. For a
# random walk the share is about 1.
_SETTLED_SHARE = 0.2
# The two halves of the run may differ by this many 95% margins, or by this share of a deviation.
_DRIFT_MARGINS, _DRIFT_SHARE = 2.5, 0.1
# A direction is named after a coordinate that holds this share of its squared length.
_MOSTLY = 0.5
_MOST_NAMED = 3
# Beyond this many steps, a longer run is no remedy.
_HOPELESS_STEPS = 1e7
# The horizon that is asked for aims at this many times the fewest samples, as a short run
# overestimates how many it holds.
_SPARE = 3
# A run of this many mixing times holds enough samples of the slowest mode, even if it is observed.
_MIXING_TIMES = 8


def has_mixed(findings: Findings) -> bool:
    """Whether a bias has been measured, with no warning about mixing."""
    if findings.has_neck or not findings.measured:
        return False
    return not any(mixing_warnings(findings))


def mixing_warnings(findings: Findings) -> Iterator[Caveat]:
    """A warning for each sign that the run has not mixed. A bias must have been measured."""
    modes, time = findings.slow_modes, _shortest_time(findings)
    names = findings.spec.system.names
    observed = [bias.observed for bias in findings.measured]
    apart, short, shortfall = _faults(names, observed, _FEWEST_SAMPLES)
    watched = [bias.watched for bias in findings.measured if bias.watched]
    if modes and time < modes.mixing_time:
        yield _too_slow(findings, modes, short)
        short = []
    elif modes and watched and not (apart or short):
        directions = [_named(findings, direction) for direction in modes.watched]
        apart, short, shortfall = _faults(directions, watched, _FEWEST_UNOBSERVED)
        apart, short = apart[:_MOST_NAMED], short[:_MOST_NAMED]
    remedy = _longer_run(findings, _SPARE * shortfall * time)
    if apart:
        yield Caveat(
            f"The replicas disagree on {', '.join(apart)}: each has settled on a value of its own, "
            f"as if in different wells. They have not mixed, so the bias may be wrong. {remedy}, "
            "or start in each well in turn."
        )
    if short:
        yield Caveat(
            f"The run is too short to have mixed in {', '.join(short)}, so the bias may be wrong. "
            f"{remedy}, or start nearer to equilibrium."
        )


def _longer_run(findings: Findings, horizon: float) -> str:
    verb = "Let it run on" if findings.phase.busy else "Raise the horizon"
    return f"{verb} to {-rounded_down(-horizon):g}{findings.spec.time_unit} or more"


def _shortest_time(findings: Findings) -> float:
    """The least, over the schemes, of the time that each one's longest run has covered."""
    by_scheme: dict[str, float] = {}
    for bias in findings.measured:
        by_scheme[bias.scheme] = max(by_scheme.get(bias.scheme, 0), bias.time)
    return min(by_scheme.values())


def _too_slow(findings: Findings, modes: SlowModes, observables: list[str]) -> Caveat:
    """Warn that the slowest mode needs a longer run. Any unmixed `observables` are named too."""
    needed = -rounded_down(-modes.mixing_time)
    steps = needed / max(bias.step_sizes[0] for bias in findings.measured)
    remedy = _longer_run(findings, _MIXING_TIMES * needed)
    if steps > _HOPELESS_STEPS:
        remedy = f"That is {steps:.0e} steps, so rescale the coordinates to have like widths"
    if modes.offset > math.e:
        remedy += ", and start nearer to equilibrium"
    if scales_are_the_trouble(findings):
        remedy += '. For the means alone, mobility="auto" evens out the scales'
    unit = findings.spec.time_unit
    where = f" in {', '.join(observables)}" if observables else ""
    return Caveat(
        f"The run is too short to have mixed{where}, so the bias may be wrong. It covers a time of "
        f"{_shortest_time(findings):.3g}{unit}, and {_named(findings, modes.slowest)} needs about "
        f"{needed:g}{unit} or more. {remedy}."
    )


def _named(findings: Findings, direction: Floats) -> str:
    largest = int(np.abs(direction).argmax())
    if direction[largest] ** 2 < _MOSTLY:
        return "a slow mode of several coordinates"
    place = np.unravel_index(largest, findings.spec.system.shape or (1,))
    return f"x[{', '.join(map(str, place))}]"


def _faults(
    names: list[str], runs: list[Averages], fewest_samples: float
) -> tuple[list[str], list[str], float]:
    """The quantities on which the replicas have settled apart, and the others that are unmixed.

    Last comes the factor by which the run is short of samples, which is at least 1.
    """
    samples, share, drift = np.median([*map(_signs, runs)], axis=0)
    few = samples < fewest_samples
    apart = few & (share < _SETTLED_SHARE)
    short = (few | (drift > 1)) & ~apart
    named = np.array(names)
    shortfall = fewest_samples / max(samples.min(where=few, initial=fewest_samples), 1)
    return list(dict.fromkeys(named[apart])), list(dict.fromkeys(named[short])), float(shortfall)


@np.errstate(all="ignore")
def _signs(averages: Averages) -> list[Floats]:
    """Three signs of mixing, for each quantity.

    They are the number of independent samples in a replica, the share of a replica's variance that
    lies between its quarters, and the drift between the run's halves over the most that is allowed.
    """
    quarters, deviation = averages.quarters, averages.deviation
    between = quarters.mean(axis=0).var(axis=0, ddof=1)
    within = np.median(quarters.var(axis=0, ddof=1), axis=0)
    drift = replicated_mean(quarters[2:].mean(axis=0) - quarters[:2].mean(axis=0))
    # A few replicas may agree by chance. The odd and even quarters show the same noise afresh.
    alternation = replicated_mean(quarters[1::2].mean(axis=0) - quarters[::2].mean(axis=0))
    margin = np.maximum(drift.margin, alternation.margin)
    allowed = np.maximum(_DRIFT_MARGINS * margin, _DRIFT_SHARE * deviation)
    own = np.maximum(deviation**2 - quarters.mean(axis=0).var(axis=0), 1e-300)
    return [deviation**2 / between, within / own, np.abs(drift.value) / allowed]
