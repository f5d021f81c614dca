"""Drives a page without a browser."""

import re

import panel as pn

from tests.support import wait_until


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
