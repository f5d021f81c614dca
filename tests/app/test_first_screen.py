"""The slow view of a walker, the potential that is reshaped by hand, and notches solved ahead."""

import base64
import json

import numpy as np
import pytest

from tests.app.pages import settle, words
from tests.support import wait_until
from weakerror.app.components.plots.drawing import Drawing
from weakerror.app.components.plots.style import look
from weakerror.app.components.state.base import Opening
from weakerror.app.components.state.links import settings_from
from weakerror.app.components.wording import clock_time
from weakerror.app.studies.transient import steps
from weakerror.app.studies.transient.page import TransientPage
from weakerror.app.studies.transient.state import TransientSettings
from weakerror.engine import transient
from weakerror.engine.schemes import SCHEMES


@pytest.fixture
def opened(pool):
    pages = []

    def open_page(query=""):
        pages.append(page := TransientPage(pool, Opening(query, paused=True)))
        settle(page.state, lambda snapshot: snapshot.theory)
        return page

    yield open_page
    for page in pages:
        page.notches.close()
        page.state.close()


def test_the_slow_walkers_take_the_steps_that_the_page_prints():
    spec = settings_from(TransientSettings, "start=point:1")[0].read()
    euler, lm = steps.walks(spec)
    w = np.sqrt(2 * 0.16) * np.random.default_rng(spec.seed).standard_normal(steps.STEPS + 1)
    for walk, noise in ((euler, w[:-1]), (lm, (w[:-1] + w[1:]) / 2)):
        x = walk.positions
        assert x[0] == pytest.approx(1)
        assert np.diff(x) == pytest.approx(0.16 * np.sin(x[:-1]) + noise)
        assert walk.parts.sum(axis=1) == pytest.approx(noise)
    wild = settings_from(TransientSettings, "potential=double-well&h=1&horizon=30&start=point:3")
    assert "explodes" in steps.slow_view(wild[0].read())


@pytest.mark.parametrize(("potential", "place"), [("cosine", 0.1), ("double-well", 0.0)])
def test_a_drag_lifts_the_potential_under_the_hand_and_the_link_holds_it(opened, potential, place):
    state = opened(f"potential={potential}&horizon=1&scheme=lm").state
    before, axis = state.shown.spec, state.energy_axis
    # A drag is measured from where it began, however often it is reported.
    for lift, done in ((0.3, False), (-0.1, True), (-0.1, True)):
        state.reshape({"grip": 1, "x": place, "lift": lift, "done": done})
    settle(state, lambda snapshot: snapshot.theory)
    after = state.shown.spec
    assert (after.h, after.start, state.energy_axis) == (before.h, before.start, axis)

    # On the circle, the bump reaches round the ends.
    x = np.array([place, 2 * np.pi * (potential == "cosine") - 0.2, place + 1.9])
    lifted = after.problem.potential.energy(x) - before.problem.potential.energy(x)
    distances = (x - place + np.pi) % (2 * np.pi) - np.pi
    bump = -0.1 * axis.span * np.exp(-((distances / 0.07 / np.ptp(before.problem.window)) ** 2) / 2)
    assert lifted - lifted[-1] == pytest.approx(bump - bump[-1], abs=1e-5)
    assert state.shown.theory["lm"].converged

    settings, warnings = settings_from(TransientSettings, state.query)
    assert (settings.read().problem.potential.table, warnings) == (
        after.problem.potential.table,
        [],
    )
    assert "table=circle:" in state.query or "table=line:" in state.query


@pytest.mark.parametrize(
    "token",
    [
        "line:",
        "line:0,1,2",
        f"line:1,0{',1' * 20}",
        f"circle:0,1{',nan' * 20}",
        f"line:0,1{',1' * 999}",
    ],
    ids=lambda token: token[:16],
)
def test_a_damaged_drawing_is_named(token):
    assert "damaged" in settings_from(TransientSettings, f"table={token}")[1][0]


@pytest.mark.slow
def test_a_drag_that_makes_no_sense_changes_nothing_and_a_wall_is_refused(opened):
    page = opened("potential=x-2*log(x)&scheme=euler&horizon=0.1")
    for drag in (
        None,
        {"x": "1", "lift": 0.1},
        {"x": 1, "lift": float("nan")},
        {"x": 1, "lift": 9},
    ):
        page.state.reshape(drag)
        assert page.state.settings.table is None
    page.state.reshape({"grip": 1, "x": 1, "lift": 0.1, "done": True})
    assert "cannot be reshaped" in words(page)
    assert page.state.settings.table is None


def test_a_notch_solved_ahead_is_the_exact_curve_and_goes_only_to_a_hand_that_is_near(opened):
    page = opened("scheme=lm&horizon=1")
    notches = page.notches
    wait_until(lambda: page.state.tick() or notches.tick() or notches._jobs)
    wait_until(lambda: len(notches._jobs["sigma"].unsent) > 3)
    notches.tick()
    assert notches.widget.value == ""
    notches.approach("sigma")
    notches.tick()
    name, key, entries = json.loads(notches.widget.value)
    sigma, plots = entries[2]
    drawn = plots["error"]["layers"]["error-lines"]["ys"][0]["floats"]
    exact = transient(scheme="lm", horizon=1, sigma=sigma)["lm"].l2
    assert np.frombuffer(base64.b64decode(drawn), "<f4") == pytest.approx(exact, rel=1e-6)

    # Its own slider leaves them valid. Any other change does not.
    for owner, field, value, valid in (
        (page.state.settings, "sigma", "1", True),
        (page.state, "measure", "kl", False),
    ):
        setattr(owner, field, value)
        settle(page.state, lambda snapshot: snapshot.theory)
        assert (json.loads(notches.widget.tags[1])[name][0] == key) == valid
    page.state.slowness = 2
    notches.tick()
    assert notches._jobs == {}


def test_no_name_lies_on_another():
    drawing = Drawing((0, 1), (1e-4, 1), log_y=True)
    drawing.name_lines([(1, 2e-4, look(name)) for name in SCHEMES], "right")
    heights = np.log10(drawing.tables["labels"]["y"]) / 4 + 1
    assert len(heights) == len(SCHEMES)
    assert min(heights) > -1e-9
    assert (-np.diff(heights) > 0.1).all()


def test_long_numbers_are_shown_short_and_kept_whole(opened):
    page = opened("beta=3&scheme=euler&horizon=0.16")
    (field,) = page.view.select(lambda part: getattr(part, "value", None) == "0.8165")
    assert page.state.shown.spec.beta == pytest.approx(3, rel=1e-14)
    field.value = "0.8"
    assert page.state.settings.sigma == "0.8"
    assert list(map(clock_time, (2.28487, 10.24, 1234.5, 1e-4))) == [
        "2.28",
        "10.24",
        "1230",
        "0.0001",
    ]
