"""Runs the experiments, and fills the folder."""

import itertools
from pathlib import Path

from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.work import Purpose, Snapshot
from weakerror.engine.schemes.estimators import label_of
from weakerror.engine.specs.spec import DEFAULT_SCHEMES
from weakerror.engine.storage import writing

from ..components import wording
from ..components.plots.figure import render
from ..components.terminal import say
from ..studies.experiments import EXPERIMENTS
from . import report
from .claims import Section
from .experiment import read_scale

_REPORT = "report.html"
_KINDS = ("svg", "png")
# The time taken by the exact laws and the figures, which is the same at any scale.
_FIXED_SECONDS = 12


def reproduce(
    out: Path, scale: object, seed: object, overwrite: bool, workers: object, scheduler: str | None
) -> int:
    factor = read_scale(scale)
    snapshots: list[Snapshot] = []
    experiments = [kind(out, factor, seed, overwrite) for kind in EXPERIMENTS]
    names = [name for each in experiments for name in each.figures]
    with Pool(workers, scheduler) as pool:
        _prepare(out, names, overwrite or experiments[0].path.exists())
        seconds = sum(max(0, each.seconds_left(pool.threads)) for each in experiments)
        expected = wording.duration(_FIXED_SECONDS + seconds)
        say(f"Expected time: about {expected} on {pool.threads} threads.")
        again = "The same command goes on from here"
        if overwrite:
            again += ", without --overwrite"
        for each in experiments:
            say(f"{each.title}…")
            try:
                snapshots.append(each.job.run_on(pool, Purpose.PLOTS))
            except (KeyboardInterrupt, SpecError) as error:
                error.add_note(f"{again}.")
                raise

    made: list[Section] = []
    for experiment, snapshot in zip(experiments, snapshots, strict=True):
        made += experiment.sections(snapshot)
    # The paper's figures go before its example.
    sections = dict(sorted(zip(names, made, strict=True), key=lambda pair: "figure" not in pair[0]))
    for (name, section), kind in itertools.product(sections.items(), _KINDS):
        labels = {name: label_of(name) for name in DEFAULT_SCHEMES}
        content = render(section.charts, labels, section.key, kind, section.layout)
        writing.store(out / f"{name}.{kind}", content)
    writing.store(out / _REPORT, report.page(sections, experiments[0].spec.seed).encode())
    say(f"{report.tally(sections)} The report is {out / _REPORT}.")
    return int(any(each.job.checkpointer and each.job.checkpointer.behind for each in experiments))


def _prepare(folder: Path, figures: list[str], ours: bool) -> None:
    """Create the folder, and refuse to overwrite its files unless it is `ours` to overwrite."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise writing.unwritable(folder, error) from None
    for name in (_REPORT, *(f"{name}.{kind}" for name in figures for kind in _KINDS)):
        writing.check_free(folder / name, ours)
