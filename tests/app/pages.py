"""Drives a page without a browser."""

import re

import panel as pn

from tests.support import wait_until
from weakerror.app.components.exports import csv_of
from weakerror.engine.studies.parts import joined


def settle(state, condition, connected=True):
    wait_until(
        lambda: (state.tick() if connected else state.catch_up()) or condition(state.snapshot)
    )
    state.catch_up()


def sampled_throughout(snapshot):
    assert snapshot.failure is None
    return len(snapshot.sampled) == len(snapshot.spec.curves)


def words(page):
    return re.sub("<[^>]+>", "", " ".join(p.object for p in page.view.select(pn.pane.HTML)))


def csv_files(state):
    """Each of the page's tables, as it would be downloaded."""
    return {name: csv_of(joined(parts), state.drawn.spec) for name, parts in state.tables.items()}
