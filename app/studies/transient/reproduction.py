"""The paper's Figure 2."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from weakerror.engine.analysis.fits import fitted_decay_rate
from weakerror.engine.exact.generator import spectral_gap
from weakerror.engine.interface.batch import Job
from weakerror.engine.running.work import Purpose, Snapshot
from weakerror.engine.schemes.estimators import label_of
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.studies.transient.spec import TransientSpec
from weakerror.engine.studies.transient.stream import run_chunks, stream_for
from weakerror.engine.studies.transient.work import TransientSnapshot

from ...components import wording
from ...components.plots.drawing import Chart
from ...components.report import TIME_AXIS, against_step
from ...components.wording import number
from ...reproduction.claims import KEY, Claim, Section, order_claim, share_of_paper, verdict_of
from ...reproduction.experiment import Experiment, timed
from . import plots

PAPER_PATHS = 2_560_000_000
# Quasi-random, so that they have less noise than the paper's independent ones.
_PATHS = 2e7
_TRIAL_PATHS = 121393
_STEP_SIZES = (0.16, 0.24, 0.32, 0.48)
_TIMES = (0.96, 1.92, 2.88, 3.84, 5.76, 8.64)
_PAPER_BASELINE_H = 0.04


class FiniteTime(Experiment[TransientSpec]):
    title, figures = "Error in finite time", ("figure-2",)

    def planned(self, scale: float, seed: object) -> tuple[str, TransientSpec]:
        paths = min(math.ceil(_PATHS * scale), PAPER_PATHS)
        return "finite-time.run", TransientSpec.read(
            method="quasi", seed=seed, h=_STEP_SIZES, paths=paths
        )

    def going_on(self, kept: BaseSpec, planned: BaseSpec) -> BaseSpec:
        independent = isinstance(kept, TransientSpec) and kept.method == "sample"
        return replace(cast(TransientSpec, planned), method="sample") if independent else planned

    def seconds_left(self, threads: int) -> float:
        spec, seconds = self.spec, 0.0
        for key in spec.curves:
            stream = stream_for(spec, key, spec.paths)
            if key in self.job.saved:
                stream.restore(self.job.saved[key])
            trial = timed(partial(run_chunks, spec, key, 0, [_TRIAL_PATHS]))
            steps = _TRIAL_PATHS * spec.recorded_steps(key[1])[-1]
            seconds += trial * (stream.steps_planned - stream.steps_done) / steps
        return seconds / threads

    def sections(self, snapshot: Snapshot) -> list[Section]:
        assert isinstance(snapshot, TransientSnapshot)
        spec, charts = self.spec, []
        for place, tau in enumerate(_TIMES):
            drawing = plots.draw_against_h(snapshot, snapshot.orders, "l2", tau)
            charts.append(
                against_step(drawing, spec, "" if place % 3 else "L2 error", f"τ = {tau:g}")
            )
        drawing = plots.draw_against_time(snapshot, "l2")
        charts.append(Chart(drawing, TIME_AXIS, "L2 error", title=f"h = {snapshot.h:g}"))
        lm = snapshot.sampled["lm", snapshot.h]
        size = f"{wording.count(lm.tally.paths)} paths, "
        if spec.method == "quasi":
            size += (
                f"quasi-random, worth {wording.count(lm.effective_paths)} independent ones for LM: "
            )
        size += f"{share_of_paper(lm.effective_paths, PAPER_PATHS)}."
        title, layout = "Figure 2: error in finite time", [[0, 1, 2], [6, 6, 6], [3, 4, 5]]
        return [Section(title, size, list(_claims(snapshot)), charts, KEY, layout)]


def _claims(shown: TransientSnapshot) -> Iterator[Claim]:
    spec, orders = shown.spec, shown.orders
    first, last = orders.times[0], orders.times[-1]
    orders_said = ("lm", first, 1), ("lm", last, 2), ("euler", last, 1), ("heun", last, 2)
    for name, tau, order in orders_said:
        said = f"At τ = {tau:g}, {label_of(name)} has order {order}."
        yield order_claim(
            said, order, 1, orders.exact(name, tau, "l2"), orders.sampled(name, tau, "l2")
        )

    errors, times = shown.exact["lm", shown.h].l2, shown.times
    settled = times[np.flatnonzero(errors.value > 1.25 * errors.value[-1])[-1] + 1]
    early = times <= settled - 1
    rate, plateau = fitted_decay_rate(times[early], errors[early]), errors.value[-1]
    assert rate is not None
    gap = spectral_gap(spec.problem).value
    yield Claim(
        "LM's error falls like exp(−λτ), and levels off after τ = 4.",
        f"Exactly, λ = {number(rate, 3)}, beside a spectral gap of {number(gap, 3)}. "
        f"From τ = {settled:g} it stays under 1.25 times its last value, {number(plateau, 3)}. "
        f"Sampled, that is {wording.interval(shown.sampled['lm', shown.h].l2[-1])}.",
        verdict_of(rate > 0 and abs(settled - 4) < 1),
    )

    baseline = Job(TransientSpec.read(scheme="heun", h=_PAPER_BASELINE_H, horizon=times[-1]))
    off = cast(TransientSnapshot, baseline.run(Purpose.NUMBERS)).curves[0].l2.value[-1]
    yield Claim(
        f"Heun at h = {_PAPER_BASELINE_H} can stand in for the true law.",
        f"Its own exact error is {number(off)}, which is {off / plateau:.0%} of LM's. We use the "
        "Fokker-Planck law instead.",
        verdict_of(off < 0.1 * plateau),
    )

    index, theory = int(np.searchsorted(times, first)), shown.theory["lm"]
    seen = shown.sampled["lm", shown.h].observable_error[index].scaled(1 / shown.h)
    integral, whole = theory.integral_term[index], theory.c0[index]
    yield Claim(
        "Theorem 3.1: LM's C0 is the integral of B0.",
        f"For cos x at τ = {first:g} the integral is {number(integral, 3)}, but the sampled "
        f"error/h is {wording.interval(seen)}. Adding a start-up term gives {number(whole, 3)}.",
        verdict_of(abs(seen.value - integral) < abs(seen.value - whole)),
    )
