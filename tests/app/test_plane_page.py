import re

import pytest

from tests.app.pages import settle, words
from weakerror.app.studies.plane.page import PlanePage
from weakerror.app.studies.plane.plots import significant_errors


@pytest.fixture
def page(pool):
    opened = PlanePage(pool)
    opened.complete()
    yield opened
    opened.state.close()


def under_way(snapshot):
    assert snapshot.failure is None
    runs = snapshot.long.sampled.values()
    return len(runs) == 4 * len(snapshot.sampled) > 0 and all(
        p.length or not p.stable for p in runs
    )


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, "clearly off"),
        ({"h": "0.06", "scheme": ["euler"]}, "Unstable"),
        ({"sigma": "0.25", "scheme": ["lm"], "horizon": "0.2"}, "not mixed"),
        (
            {"potential": "0 y + cos(x + y)", "periodic": True, "h": "0.2", "bins": "2"},
            "2 × 2 bins",
        ),
    ],
    ids=str,
)
def test_settings_draw_in_every_view(page, fields, expected):
    state = page.state
    state.settings.param.update(**fields)
    assert state.error is None
    settle(state, under_way)
    for measure, long_run in (("kl", True), ("l2", False)):
        state.param.update(measure=measure, long_run=long_run)
        assert not re.search(r"\b(nan|inf|None)\b", words(page))
    assert expected in words(page)


def test_the_heat_map_leaves_noise_blank(page):
    # With no force to speak of Euler is exact, and MALA always is in the long run.
    fields = {"potential": "1e-9 cos(x + y)", "periodic": True, "h": "0.2", "horizon": "1"}
    page.state.settings.param.update(**fields, scheme=["euler", "lm", "mala"])
    settle(
        page.state, lambda s: under_way(s) and s.long.sampled["mala", 0.2].run.counted_steps > 1e5
    )
    shown = page.state.shown
    assert (significant_errors(shown, "euler", [0]) != 0).sum() <= 2
    assert (significant_errors(shown, "mala", None) != 0).sum() <= 2
    assert (significant_errors(shown, "lm", [0]) != 0).sum() > 20


def test_a_formula_without_y_is_refused(page):
    page.state.settings.potential = "x^2"
    assert "needs both x and y" in words(page)
