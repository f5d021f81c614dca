"""Runs a study, prints it, and draws its figure."""

import sys
import textwrap
from pathlib import Path

from weakerror.engine.batch import Job
from weakerror.engine.model.caveats import labelled
from weakerror.engine.model.reading.fields import SpecError, quote
from weakerror.engine.running.work import Purpose, Snapshot
from weakerror.engine.storage import writing
from weakerror.engine.storage.run_files import RunFile
from weakerror.engine.study import Saved, StreamKey

from ..components.terminal import say
from ..studies.catalogue import report_of
from . import json_output

_FIGURE_SUFFIXES = (".svg", ".png", ".pdf", ".html")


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
        _check_figure(figure, overwrite, job)
    try:
        purpose = Purpose.PLOTS if figure else Purpose.NUMBERS
        known = job.run(purpose, workers, scheduler, saved.update)
    except (KeyboardInterrupt, SpecError) as error:
        if checkpointer and checkpointer.begun:
            error.add_note(f"The run is saved; `{checkpointer.command}` continues it.")
        raise
    say(json_output.document(known.result()) if json else _tables(known))
    if figure and figure.suffix.lower() == ".html":
        # Imported late, as it loads Panel.
        from .web_page import web_page

        writing.store(figure, web_page(RunFile(job.spec, saved), workers))
    elif figure:
        _draw(known, figure)
    if checkpointer and checkpointer.behind:
        print(
            f"weakerror: {checkpointer.path} holds only an earlier checkpoint; "
            f"{checkpointer.behind}. Then `{checkpointer.command}` completes it.",
            file=sys.stderr,
        )
        return 1
    return 0


def _check_figure(path: Path, overwrite: bool, job: Job) -> None:
    if path.suffix.lower() not in _FIGURE_SUFFIXES:
        raise SpecError("figure", f"{quote(path.name)} must end in {', '.join(_FIGURE_SUFFIXES)}.")
    if job.checkpointer and job.checkpointer.path.resolve() == path.resolve():
        raise SpecError("figure", "that is the run file; choose another name.")
    writing.check_free(path, overwrite)


def _tables(known: Snapshot) -> str:
    result = known.result()
    notes, first = [textwrap.fill(labelled(n), 100) for n in result.notes], len(result.warnings)
    return "\n\n".join([*notes[:first], *report_of(known).tables(known), *notes[first:]])


def _draw(known: Snapshot, path: Path) -> None:
    from ..components.plots.figure import render

    views = report_of(known).views(known, "l2")
    charts = [views.charts[name]() for name in views.summary]
    writing.store(path, render(charts, known.spec.scheme, views.key, path.suffix.lower()[1:]))
