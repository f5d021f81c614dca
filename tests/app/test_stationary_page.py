"""The page's logic without a browser: every setting must draw, and say something true."""

import re

import numpy as np
import pytest

from tests.app.pages import sampled_throughout, settle, words
from weakerror.app.studies.stationary import plots
from weakerror.app.studies.stationary.page import StationaryPage
from weakerror.engine.schemes.estimators import ESTIMATORS


@pytest.fixture
def page(pool):
    opened = StationaryPage(pool)
    opened.state.settings.param.update(size="3", ratio="2")
    opened.complete()
    yield opened
    opened.state.close()


@pytest.mark.parametrize(
    ("potential", "fields", "expected"),
    [
        ("cosine", {"scheme": list(ESTIMATORS)}, "MALA is exact at every stable h"),
        ("cosine", {"size": "1", "bins": "2", "replicas": "4"}, "the solver's resolution"),
        ("cosine", {"sigma": "0.2", "bins": "1000"}, "wins"),
        ("double-well", {"sigma": "0.2", "h": "0.02"}, "have not mixed"),
        ("harmonic", {"potential": "a cosh(x)", "h": "", "horizon": "", "start": ""}, "wins"),
        ("harmonic", {}, "LM is exact at every stable h"),
        ("harmonic", {"h": "2.4"}, "No scheme is stable"),
        ("harmonic", {"scheme": ["mala"], "domain": "20,21"}, "100% of the mass"),
        ("double-well", {"h": "0.04"}, "Unstable: Euler"),
        ("tilted-double-well", {"h": "0.02", "sigma": "0.3"}, "leave out the burn-in"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_settings_draw_in_every_view(page, potential, fields, expected):
    state = page.state
    state.settings.choose_potential(potential)
    state.settings.param.update(**fields)
    assert state.error is None
    settle(state, sampled_throughout)
    for measure, timed in (("kl", True), ("l2", False)):
        for place, inspected in enumerate(state.shown.spec.scheme):
            state.param.update(measure=measure, timed=timed, place=place, inspected=inspected)
            assert not re.search(r"\b(nan|inf|None)\b", words(page))
            frame = plots.draw_errors(state.shown, measure, state.h).tables["frame"]
            assert np.all(np.array([frame["x"], frame["y"]]) > 0)
    assert expected in words(page)


def test_unstable_points_are_marked(page):
    page.state.settings.param.update(potential="harmonic", h="0.6", scheme=["euler"])
    settle(page.state, lambda snapshot: snapshot.complete, connected=False)
    tables = page.built[0].charts()[0].drawing.tables
    assert tables["marks"]["note"] == ["Euler, h = 2.4: unstable"]
    assert "unstable" in " ".join(tables["labels"]["text"])


def test_a_sweep_past_the_limit_and_a_bad_target_are_refused(page):
    state = page.state
    settle(state, lambda snapshot: snapshot.complete, connected=False)
    state.settings.h = "5"
    state.typed_target = "0"
    assert "Smallest h: the sweep would reach 20" in words(page)
    assert "Target error:" in words(page)
    assert (state.target, state.shown.spec.h[0]) == (1e-3, 0.2)
