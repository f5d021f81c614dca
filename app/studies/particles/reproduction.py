"""The paper's Figure 3."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.analysis.fits import Slope
from weakerror.engine.running.work import Snapshot
from weakerror.engine.schemes.estimators import label_of
from weakerror.engine.studies.particles.spec import (
    BASELINE_SCHEME,
    COUPLED,
    ParticleSpec,
)
from weakerror.engine.studies.particles.stream import CoupledRuns, Equilibration, integrator_of
from weakerror.engine.studies.particles.sweep import ParticleSweep, ratio_of
from weakerror.engine.studies.particles.work import ParticleSnapshot

from ...components import wording
from ...reproduction import claims
from ...reproduction.claims import Claim, Section, Verdict
from ...reproduction.experiment import Experiment, read_scale, timed
from .report import REPORT

# The paper's run sizes for LM. Here every scheme gets them, and so does the baseline.
_PAPER = {"replicas": 256, "horizon": 20_000, "equilibration": 1600}
# The time in windows over all replicas, at a scale of 1.
_TIME = 8000
_TRIAL_STEPS = 128


class LennardJonesBox(Experiment[ParticleSpec]):
    title, figures = "The Lennard-Jones box", ("figure-3",)

    def planned(self, scale: float, seed: object) -> tuple[str, ParticleSpec]:
        """Coupled windows, or at the paper's scale its long runs. Shorter ones miss LM's error."""
        if scale == read_scale("paper"):
            return f"box-{_PAPER['replicas']}.run", ParticleSpec.read(_PAPER, seed=seed)
        # More replicas can use more workers. A run cannot add any, so each count has its own file.
        replicas = 32 if scale < 8 else 256
        horizon = max(_TIME * scale / replicas, ParticleSpec.read(method=COUPLED).window)
        spec = ParticleSpec.read(seed=seed, method=COUPLED, replicas=replicas, horizon=horizon)
        return f"box-windows-{replicas}.run", spec

    def seconds_left(self, threads: int) -> float:
        spec, groups = self.spec, Equilibration(self.spec).ensemble.groups
        h, equilibrated = spec.baseline, self.reached(None, "start.time")

        def trial(name: str) -> float:
            return timed(partial(groups[0].advanced, integrator_of(spec, (name, h)), _TRIAL_STEPS))

        baseline, steps = trial(BASELINE_SCHEME) / h, sum(1 / size for size in spec.h)
        if spec.coupled:
            short = replace(spec, h=(h,), window=_TRIAL_STEPS * h)
            window = CoupledRuns(short).group_from(0, groups[0].states, 0)
            runs = steps * timed(
                partial(window.advanced, integrator_of(spec, (None, h)), _TRIAL_STEPS)
            )
        else:
            runs = baseline + steps * sum(map(trial, spec.scheme))
        equilibrating = baseline * (spec.equilibration - equilibrated) / min(threads, len(groups))
        sweeping = runs * (spec.end - self.reached(None, "runs.time")) / threads
        return len(groups) * (equilibrating + sweeping) / _TRIAL_STEPS

    def sections(self, snapshot: Snapshot) -> list[Section]:
        assert isinstance(snapshot, ParticleSnapshot)
        assert snapshot.sweep
        views = REPORT.views(snapshot, "l2")
        charts = [views.charts[name]() for name in ("error", "temperature")]
        title, verdicts = (
            "Figure 3: the Lennard-Jones box",
            list(_claims(self.spec, snapshot.sweep)),
        )
        return [Section(title, _size(self.spec), verdicts, charts, views.key, notes=snapshot.notes)]


def _size(spec: ParticleSpec) -> str:
    if not spec.coupled:
        return f"{spec.replicas} replicas over a time of {spec.horizon:g}, as the paper gave to LM."
    return (
        f"{spec.replicas} replicas, each over {spec.windows:,} windows of time {spec.window:g} "
        f"beside LM at h/{spec.substeps} on the same noise. The radial errors are those that build "
        "up within a window, from equilibrium; the paper's are of long runs."
    )


def _claims(spec: ParticleSpec, sweep: ParticleSweep) -> Iterator[Claim]:
    for name, order in (("euler", 1), ("heun", 2), ("lm", 2)):
        errors = sweep.l2_sweep(name)
        resolved = f"{errors.errors.excludes_zero.sum()} of {len(spec.h)} errors exclude zero."
        yield Claim(
            f"{label_of(name)}'s radial error has order {order}.",
            f"Slope {wording.slope(errors, True)}. {resolved}",
            _sampled_order(errors.slope, order),
        )

    pairs = list(zip(sweep.of_scheme("heun"), sweep.of_scheme("lm"), strict=True))
    if usable := [pair for pair in pairs if all(np.isfinite(p.l2.high[0]) for p in pair)]:
        sharp = [pair for pair in usable if all(p.l2.resolved[0] for p in pair)] or usable[-1:]
        ends = {heun.h: (heun, lm) for heun, lm in (sharp[0], sharp[len(sharp) // 2], sharp[-1])}
        said = "LM's radial error is an order of magnitude below Heun's, at half the forces."
        yield _tenfold(said, {h: (heun.l2[0], lm.l2[0]) for h, (heun, lm) in ends.items()})
        heun, lm = usable[-1]
        said = "The same for the configurational temperature, which the paper does not measure."
        yield _tenfold(said, {heun.h: (heun.temperature_error[0], lm.temperature_error[0])})

    lost = {name: sum(p.rejected for p in sweep.of_scheme(name)) for name in spec.scheme}
    counts = wording.series([f"{count:,} for {label_of(name)}" for name, count in lost.items()])
    trials = f"{len(spec.h) * sweep.baseline.trials:,} {'windows' if spec.coupled else 'replicas'}"
    yield Claim(
        "All three schemes run at all ten step sizes.",
        f"Of {trials} each, those that blew up are {counts}.",
        Verdict.DIFFERS if any(lost.values()) else Verdict.OPEN,
    )


def _sampled_order(slope: Slope | None, order: int) -> Verdict:
    """The verdict on an order. The slope agrees only if it rules out the neighbouring orders."""
    if slope and abs(slope.value - order) > slope.margin + claims.ORDER_TOLERANCE:
        return Verdict.DIFFERS
    return Verdict.AGREES if slope and abs(slope.value - order) + slope.margin < 1 else Verdict.OPEN


def _tenfold(said: str, errors: Mapping[float, tuple[Estimate, Estimate]]) -> Claim:
    """Test the claim that Heun's error is ten times LM's. `errors` has that pair for each h."""
    ratios, sentences = [ratio_of(*pair) for pair in errors.values()], []
    for (h, (heun, lm)), ratio in zip(errors.items(), ratios, strict=True):
        phrase = f"at least {wording.number(float(ratio.low))}" if ratio.low else "not resolved"
        if ratio.low and np.isfinite(ratio.high):
            phrase = wording.interval(ratio)
        sentences.append(
            f"At h = {h:.3g}, Heun's is {wording.interval(heun)} and LM's is "
            f"{wording.interval(lm)}: the ratio is {phrase}."
        )
    verdict = Verdict.OPEN
    if any(ratio.high < claims.TENFOLD for ratio in ratios):
        verdict = Verdict.DIFFERS
    elif all(ratio.low > claims.TENFOLD for ratio in ratios):
        verdict = Verdict.AGREES
    return Claim(said, " ".join(sentences), verdict)
