"""The page's logic without a browser: every setting must draw, and say something true."""

import re
import time
from functools import partial

import numpy as np
import pytest

from tests.app.pages import sampled_throughout, settle, words
from tests.support import wait_until
from weakerror.app.components.state.base import SECONDS_PER_FRAME, Opening
from weakerror.app.components.state.links import settings_from
from weakerror.app.studies.transient import films, plots
from weakerror.app.studies.transient.page import TransientPage
from weakerror.app.studies.transient.state import TransientSettings
from weakerror.engine.model.potentials import POTENTIALS
from weakerror.engine.model.reading.fields import read_number
from weakerror.engine.running.work import Phase
from weakerror.engine.schemes import SCHEMES


@pytest.fixture
def page(pool):
    opened = TransientPage(pool)
    yield opened
    opened.state.close()


@pytest.fixture
def state(page):
    return page.state


@pytest.mark.parametrize(
    ("potential", "fields", "expected"),
    [
        *((name, {}, "at a fitted rate") for name in POTENTIALS),
        ("cosine", {"scheme": list(SCHEMES)}, "MALA's |C₀| falls"),
        ("harmonic", {"potential": "a|x| + x^2/b", "h": "", "start": ""}, "has a kink"),
        ("cosine", {"potential": "0", "periodic": True, "bins": "1000"}, "error falls"),
        ("cosine", {"h": "0.1", "horizon": "0.1"}, "must share a time"),
        ("cosine", {"scheme": ["heun"], "start": "point:0", "bins": "2"}, "its C₀ is zero"),
        ("cosine", {"observable": "sin(x)", "bins": "300"}, "zero, as far as"),
        ("harmonic", {"domain": "20,21"}, "100% of the mass"),
        ("double-well", {"h": "1", "horizon": "30", "scheme": ["euler"]}, "of its paths"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_settings_draw_in_every_view(page, state, potential, fields, expected):
    page.complete()
    state.settings.choose_potential(potential)
    state.settings.param.update(**fields)
    assert state.error is None
    settle(state, sampled_throughout)
    for measure in ("kl", "l2"):
        for playhead in (0, 10**6):
            state.param.update(measure=measure, playhead=playhead, show_terms=True)
            assert not re.search(r"\b(nan|inf|None)\b", words(page))
    assert expected in words(page)


def test_an_unresolved_sample_is_drawn_as_a_bound(state):
    state.settings.param.update(method="sample", multiples="1")
    settle(state, sampled_throughout)
    marks = plots.draw_against_time(state.shown, "l2").tables["marks"]
    found = [curve.l2[::-4] for curve in state.shown.sampled_at(0.16)]
    resolved = np.concatenate([error.excludes_zero for error in found])
    assert resolved.any()
    assert not resolved.all()
    assert np.array_equal(np.array(marks["marker"]) != "inverted_triangle", resolved)
    highs = np.concatenate([error.high for error in found])
    assert np.array_equal(np.array(marks["y"])[~resolved], highs[~resolved])


def test_in_a_crowd_a_frame_is_spaced_out_unless_hurried(state):
    settle(state, sampled_throughout)
    state.slowness, shown = 1e6, state.shown
    time.sleep(2 * SECONDS_PER_FRAME)
    state.tick()
    assert state.shown is shown
    state.hurry()
    wait_until(lambda: state.tick() or state.shown is not shown)


def test_a_refusal_keeps_the_running_study(state):
    settle(state, sampled_throughout)
    spec, paths = state.shown.spec, state.shown.paths_done
    state.settings.sigma = "nan"
    assert state.error.field == "sigma"
    settle(state, lambda snapshot: snapshot.paths_done > paths)
    assert state.shown.spec == spec


def test_nothing_is_sampled_for_a_closed_tab(state):
    settle(state, sampled_throughout)
    state.suspend()
    state.catch_up()
    assert state.snapshot.phase is Phase.PAUSED


def test_the_playhead_keeps_its_time_across_a_change(state):
    settle(state, lambda snapshot: snapshot.reference, connected=False)
    state.playhead = 11
    state.settings.h = "0.32"
    settle(state, lambda snapshot: snapshot.reference, connected=False)
    assert state.time == 1.92


@pytest.mark.parametrize(
    ("query", "method", "sigma"),
    [
        ("seed=3&beta=2", "quasi", "1"),
        ("method=sample&sigma=1.4142135623730951", "sample", "√2"),
        ("potential=cosine&start=point:1&bins=21&seed=1&sigma=1.41421356", "sample", "1.41421356"),
    ],
)
def test_a_whole_link_without_a_method_keeps_its_independent_paths(query, method, sigma):
    settings, warnings = settings_from(TransientSettings, query)
    found = settings.read()
    assert (found.method, found.sigma, warnings) == (method, read_number("sigma", sigma, 0, 9), [])
    assert settings.sigma.removesuffix(".0") == sigma


def test_a_drag_waits_for_each_change_to_be_drawn_and_skips_to_the_last(state):
    settle(state, lambda snapshot: snapshot.theory)
    seen = []
    state.param.watch(lambda event: seen.append(event.new.h), "shown")
    for h in ("0.2", "0.25", "0.3"):
        state.drag(partial(setattr, state.settings, "h", h))
    wait_until(lambda: state.tick() or 0.3 in seen)
    assert 0.25 not in seen


def test_a_stopped_film_is_the_exact_picture_of_that_time(state):
    settle(state, lambda snapshot: snapshot.theory, connected=False)
    film = films.film_bin_errors(state.shown, state.frames)
    sizes = [np.linalg.norm(y) for _, y, *_ in film.still(0.96).rows("lines")]
    theory = 0.16 * state.shown.theory["lm"].bins_l2[5]
    assert sizes[-2:] == pytest.approx([state.shown.exact["lm", 0.16].l2.value[5], theory])


def test_a_page_without_lm_can_be_sent_before_it_is_solved(pool, monkeypatch):
    monkeypatch.setattr(pool, "submit", lambda *_: None)
    page = TransientPage(pool, Opening("scheme=euler,heun"))
    page.view.get_root()
    page.state.close()
    assert page.state.inspected == "heun"
