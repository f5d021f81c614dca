"""The paper's Figure 1, and its Example 3.1."""

from collections.abc import Iterator
from functools import partial

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.model import timeline
from weakerror.engine.running.work import Snapshot
from weakerror.engine.schemes.estimators import label_of
from weakerror.engine.studies.stationary.harmonic import Moments, solve_moments
from weakerror.engine.studies.stationary.long_run import LongRun
from weakerror.engine.studies.stationary.points import sweep_of
from weakerror.engine.studies.stationary.spec import StationarySpec
from weakerror.engine.studies.stationary.work import StationarySnapshot
from weakerror.engine.studies.transient.spec import TransientSpec

from ...components import wording
from ...components.plots.drawing import Chart
from ...components.plots.style import INTERVAL_KEY
from ...components.report import TIME_AXIS, against_step
from ...components.wording import MEASURES, number
from ...reproduction import claims
from ...reproduction.claims import Claim, Section
from ...reproduction.experiment import Experiment, timed
from . import plots

_HORIZON, _PAPER_HORIZON = 8e6, 2e8
_TRIAL_STEPS = 2**19
_EXAMPLE_H = 0.2
# A sample agrees with a formula within this many 95% half-widths: about four standard errors.
_AGREEMENT = 2.0


class LongTime(Experiment[StationarySpec]):
    title, figures = "Error in infinite time", ("figure-1", "example-3-1")

    def planned(self, scale: float, seed: object) -> tuple[str, StationarySpec]:
        horizon = min(_HORIZON * scale, _PAPER_HORIZON)
        return "long-time.run", StationarySpec.read(method="sample", seed=seed, horizon=horizon)

    def seconds_left(self, threads: int) -> float:
        spec, points = self.spec, []
        for name in spec.scheme:
            run = LongRun.begin(spec, name, spec.h[0], _TRIAL_STEPS)
            per_step = timed(partial(run.advanced, _TRIAL_STEPS)) / _TRIAL_STEPS
            for h in spec.h:
                left = timeline.step_count(spec.horizon, h) - self.reached((name, h), "leg0.steps")
                points.append(per_step * left)
        # One point's steps follow each other, however many threads there are.
        return max(sum(points) / threads, *points)

    def sections(self, snapshot: Snapshot) -> list[Section]:
        assert isinstance(snapshot, StationarySnapshot)
        spec, labels = self.spec, {"kl": "relative entropy (KL)", "l2": "L2 error"}
        size = f"{spec.replicas} replicas over a time of {wording.count(spec.horizon)}, "
        size += f"{claims.share_of_paper(spec.horizon, _PAPER_HORIZON)}."
        charts = [
            against_step(plots.draw_errors(snapshot, m, None), spec, labels[m]) for m in labels
        ]
        title = "Figure 1: error in infinite time"
        return [
            Section(title, size, list(_claims(snapshot)), charts, claims.KEY),
            _example(spec.seed),
        ]


def _claims(shown: StationarySnapshot) -> Iterator[Claim]:
    exact, sampled = shown.exact.values(), shown.sampled.values()
    for measure, power in (("l2", 1), ("kl", 2)):
        for name, order in (("euler", 1), ("heun", 2), ("lm", 2)):
            said = f"{label_of(name)}'s {MEASURES[measure]} error has order {order * power}."
            sweeps = sweep_of(exact, name, measure), sweep_of(sampled, name, measure)
            yield claims.order_claim(said, order * power, power, *sweeps)

    h = min(shown.spec.h)
    ratios = {
        m: float(shown.exact["heun", h].error(m).value[0] / shown.exact["lm", h].error(m).value[0])
        for m in MEASURES
    }
    yield Claim(
        "LM's relative entropy is about an order of magnitude below Heun's.",
        f"Exactly, at h = {h:g}: {number(ratios['kl'])} times, and {number(ratios['l2'])} in L2.",
        claims.verdict_of(ratios["kl"] > claims.TENFOLD),
    )


def _example(seed: int) -> Section:
    spec = TransientSpec.read(potential="harmonic", h=_EXAMPLE_H, start="point:1", seed=seed)
    moments = {name: solve_moments(spec, name, _EXAMPLE_H) for name in ("euler", "lm")}
    paths = wording.count(moments["lm"].paths)
    return Section(
        "Example 3.1: the harmonic case",
        f"α = 1, x₀ = 1, σ = √2 and h = {_EXAMPLE_H}, with {paths} paths.",
        list(_example_claims(moments, spec.sigma)),
        [
            Chart(plots.draw_moments(spec, moments, name == "variance"), TIME_AXIS, name)
            for name in ("mean", "variance")
        ],
        {"solid": "closed form; the SDE's is grey"} | INTERVAL_KEY,
    )


def _example_claims(by_scheme: dict[str, Moments], sigma: float) -> Iterator[Claim]:
    euler, lm, h = by_scheme["euler"], by_scheme["lm"], _EXAMPLE_H
    steps, limit = round(lm.times[-1] / h), sigma**2 / 2
    decay, early = (1 - h) ** (2 * steps), 4
    for name, moments in by_scheme.items():
        said = f"{label_of(name)}'s mean is x₀(1 − h)ᴺ"
        yield _formula(said, early + 1, (1 - h) ** (early + 1), moments.sampled_mean[early])
    said = "LM's variance is (σ²/2)(1 − (1 − h)²ᴺ⁻¹), so its limit is exact"
    yield _formula(said, steps, limit * (1 - decay / (1 - h)), lm.sampled_variance[-1])
    said = "Euler's variance is (σ²/2)(1 − (1 − h)²ᴺ)/(1 + h)"
    printed = _formula(said, steps, limit * (1 - decay) / (1 + h), euler.sampled_variance[-1])
    corrected = f" Dividing by 1 − h/2 instead gives {number(euler.variance[-1], 4)}."
    yield Claim(printed.said, printed.measured + corrected, printed.verdict)


def _formula(said: str, steps: int, value: float, sampled: Estimate) -> Claim:
    reach = _AGREEMENT * (sampled.high - sampled.low) / 2
    measured = f"At N = {steps} that is {number(value, 4)}; sampled, {wording.interval(sampled)}."
    return Claim(f"{said}.", measured, claims.verdict_of(abs(sampled.value - value) < reach))
