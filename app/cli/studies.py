"""Runs a study, prints it, and draws its figure."""

import sys
import textwrap
from pathlib import Path

from weakerror.engine.interface.batch import Job
from weakerror.engine.model.caveats import labelled
from weakerror.engine.results import json_output
from weakerror.engine.running.work import Purpose, Snapshot
from weakerror.engine.specs.study import Saved, StreamKey

from ..components.terminal import say
from ..figure_files import check_figure, write_figure
from ..studies.catalogue import report_of


def finish(
    job: Job,
    json: bool,
    figure: Path | None,
    overwrite: bool,
    workers: object,
    scheduler: str | None,
) -> int:
    checkpointer, saved = job.checkpointer, dict[StreamKey, Saved]()
    if figure:
        check_figure(figure, overwrite, job)
    purpose = Purpose.PLOTS if figure else Purpose.NUMBERS
    snapshot = job.run(purpose, workers, scheduler, saved.update)
    say(json_output.document(snapshot.result()) if json else _tables(snapshot))
    if figure:
        write_figure(figure, snapshot, saved, workers)
    if checkpointer and checkpointer.behind:
        print(
            f"weakerror: {checkpointer.path} holds only an earlier checkpoint; "
            f"{checkpointer.behind}. Then `{checkpointer.command}` completes it.",
            file=sys.stderr,
        )
        return 1
    return 0


def _tables(snapshot: Snapshot) -> str:
    result = snapshot.result()
    notes, first = [textwrap.fill(labelled(n), 100) for n in result.notes], len(result.warnings)
    return "\n\n".join([*notes[:first], *report_of(snapshot).tables(snapshot), *notes[first:]])
