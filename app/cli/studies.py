"""Runs a study, prints it, and draws its figure."""

import sys
from pathlib import Path

from weakerror.engine.interface.batch import Job
from weakerror.engine.results import json_output
from weakerror.engine.running.work import Purpose
from weakerror.engine.specs.study import Saved, StreamKey

from ..components.terminal import say
from ..figure_files import check_figure, write_figure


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
    result = snapshot.result()
    say(json_output.document(result) if json else str(result))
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
