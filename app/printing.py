"""A finished result as the text that a command prints, which is also `str(result)`."""

import textwrap

from weakerror.engine.model.caveats import labelled
from weakerror.engine.results.result import Entry, Result
from weakerror.engine.running.work import Snapshot

from .components.spelling import as_printed
from .studies.catalogue import report_of

_LINE_WIDTH = 100


def text_of(result: Result[Entry]) -> str:
    """The warnings, then the study's tables, then the other notes.

    Characters that standard output cannot encode are spelt out, so that it can always be printed.
    """
    snapshot = result._snapshot
    assert isinstance(snapshot, Snapshot)
    notes = [textwrap.fill(labelled(note), _LINE_WIDTH) for note in result.notes]
    warnings = len(result.warnings)
    tables = report_of(snapshot).tables(snapshot)
    return as_printed("\n\n".join([*notes[:warnings], *tables, *notes[warnings:]]))
