"""Writes a finished run's figure: for print, or as a web page."""

from dataclasses import replace
from pathlib import Path

from weakerror.engine.interface.batch import Job
from weakerror.engine.model.reading.fields import SpecError, quote
from weakerror.engine.running.work import Snapshot
from weakerror.engine.specs.study import SavedStreams
from weakerror.engine.storage import writing
from weakerror.engine.storage.run_files import RunFile

from .components.dynamics import subject_of
from .studies.catalogue import report_of

_FIGURE_SUFFIXES = (".svg", ".png", ".pdf", ".html")


def check_figure(path: Path, overwrite: bool, job: Job) -> None:
    """Refuse a path that could not be written, before any work is done."""
    if path.suffix.lower() not in _FIGURE_SUFFIXES:
        raise SpecError("figure", f"{quote(path.name)} must end in {', '.join(_FIGURE_SUFFIXES)}.")
    if job.checkpointer and job.checkpointer.path.resolve() == path.resolve():
        raise SpecError("figure", "that is the run file; choose another name.")
    writing.check_free(path, overwrite)


def write_figure(path: Path, snapshot: Snapshot, saved: SavedStreams, workers: object) -> None:
    # These are imported late, as they load Panel and matplotlib.
    if (kind := path.suffix.lower()[1:]) == "html":
        from .web_page import web_page

        content = web_page(RunFile(snapshot.spec, saved), workers)
    else:
        from .components.plots.figure import render

        views = report_of(snapshot).views(snapshot, "l2")
        charts = [views.chart(name, snapshot.spec) for name in views.summary]
        heading = f"{snapshot.spec.summary}\n{subject_of(snapshot.spec)}"
        charts[0] = replace(charts[0], heading=heading[0].upper() + heading[1:])
        content = render(charts, snapshot.spec.labels, views.key, kind)
    writing.store(path, content)
