from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.app.pages import settle, words
from weakerror import stationary
from weakerror.app.lessons import site
from weakerror.app.lessons.markup import MathError, rendered
from weakerror.app.lessons.reader import read_lesson
from weakerror.app.lessons.tour import tour
from weakerror.app.lessons.view import LessonView
from weakerror.app.server.arrival import arrival_at
from weakerror.app.studies.pages import PAGES
from weakerror.engine.running.work import Phase
from weakerror.engine.studies.transient.curves import OrderStudy

OWN = """---
Title: "Wells: a <b>first</b> look"
potential: a (x^2 - 1)^2 + 0.1 x
param: {a: 2}
h: 1e-2
horizon: 0.1
choices: [yes, no]
answer: 2
---
Is $x^2$ small?

## OUTCOME

No.
"""


def settles(shown):
    law = shown.exact["euler", shown.h].probabilities
    return np.abs(law[-1] - law[-2]).max() < 1e-3 * np.abs(law[1] - law[0]).max()


def halves(shown):
    study = OrderStudy(shown.exact.values())
    slopes = [study.exact(name, 3.84, "l2").slope.value for name in ("euler", "heun")]
    return slopes == pytest.approx([1, 2], abs=0.1)


def hides_in_the_noise(shown):
    euler, lm = (curve.l2.value[-1] for curve in shown.exact_at(shown.h))
    return 10 * lm < 1e-3 < euler


def lm_is_exact_but_starts_narrow(shown):
    shortfall = 1 - 0.75 * np.exp(-0.8) - shown.moments["lm", 0.4].variance[0]
    return shortfall > 0.1 and {p.scheme for p in shown.exact.values() if p.proven_exact} == {"lm"}


def levels_off_below_heun(shown):
    _, heun, lm = (curve.l2.value for curve in shown.exact_at(shown.h))
    return 0.95 * lm[-10] < lm[-1] < heun[-1] < lm[0]


def baoab_is_colder_and_better(shown):
    return all(
        abs(baoab.temperature.value) > 5 * abs(obabo.temperature.value)
        and 5 * baoab.l2.value < obabo.l2.value
        for baoab, obabo in (
            (shown.exact["BAOAB", h], shown.exact["OBABO", h]) for h in shown.spec.h
        )
    )


def touches_zero_at_a_half(shown):
    scan = shown.scans["theta"]
    first, half, last = np.interp([0, 0.5, 1], scan.values, scan.plateaus.value)
    return abs(half) < 1e-8 < abs(first) and last == pytest.approx(first)


def spreads_as_fast_but_for_half_a_step(shown):
    # With no force a position is linear in the draws, so each column follows one of them.
    lm, draws = shown.spec.scheme_named("lm"), np.eye(11)
    state = lm.state_at(0, draws[0])
    for draw in draws[:-1]:
        state = lm.step(state, np.zeros_like, shown.h, draw)
    return (lm.position(state, draws[-1]) ** 2).sum() == 10 - 0.5


def settles_on_gibbs_over_d(shown):
    point = shown.exact["naive-euler", min(shown.spec.h)]
    x = (
        np.linspace(0, 2 * np.pi, 100 * shown.spec.bins, endpoint=False)
        + np.pi / 100 / shown.spec.bins
    )
    masses = (np.exp(-np.cos(x)) / (1 + np.sin(x) / 2)).reshape(-1, 100).sum(axis=1)
    return np.linalg.norm(point.probabilities - masses / masses.sum()) < point.l2.value[0] / 20


def the_best_histogram_has_not_the_best_rate(shown):
    h, errors = max(shown.spec.h), {}
    for entry in stationary(potential="double-well", beta=3, h=h):
        rate = shown.solved_points[entry.scheme, h].error("relaxation_rate").value[0]
        errors[entry.scheme] = entry.l2, abs(rate)
    return 10 * errors["lm"][0] < errors["heun"][0] and errors["lm"][1] > 50 * errors["heun"][1]


# What each lesson's right choice says, and that it is what the engine finds.
TRUTHS = {
    "paths": ("histogram stops changing", settles),
    "weak-error": ("halves", halves),
    "noise": ("luck", hides_in_the_noise),
    "harmonic": ("LM", lm_is_exact_but_starts_narrow),
    "decay": ("below Heun", levels_off_below_heun),
    "cost": ("LM", None),
    "sharing": ("zero at θ = ½, and then comes back", touches_zero_at_a_half),
    "temperature": ("BAOAB's, although", baoab_is_colder_and_better),
    "draws": ("but for half a step", spreads_as_fast_but_for_half_a_step),
    "drift": ("too much time where D is small", settles_on_gibbs_over_d),
    "rates": ("Heun's rate is far better", the_best_histogram_has_not_the_best_rate),
}


def opened(pool, query):
    arrival = arrival_at(query)
    page = PAGES[arrival.page](pool, arrival.opening, bare=True)
    return page, LessonView(page, arrival.lesson, arrival.lessons, arrival.answer), arrival.lesson


@pytest.mark.parametrize("name", [lesson.name for lesson in tour()[0]])
def test_each_answer_is_what_the_engine_finds(pool, name):
    page, view, lesson = opened(pool, f"lesson={name}")
    settle(page.state, lambda snapshot: snapshot.phase is Phase.PAUSED)
    assert (page.state.snapshot.steps_done, page._cards, page.state.link_warnings) == (0, {}, [])

    view._buttons[lesson.answer - 1].clicks += 1
    settle(
        page.state, lambda s: (s.steps_done or s.phase.ended) and (name != "harmonic" or s.moments)
    )
    page.state.close()
    choice, holds = TRUTHS[name]
    assert choice in lesson.choices[lesson.answer - 1]
    assert holds(page.state.shown) if holds else "LM wins" in words(page)
    assert "Yes: it is" in words(page)
    assert "<math" in lesson.opening
    assert view.query == f"lesson={name}&answer={lesson.answer}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("WEAKERROR_LESSONS", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_lecturers_lessons_follow_ours(pool, folder, encoding):
    for name in ("10-last.md", "9 Wells.MD"):
        (folder / name).write_bytes(OWN.replace("\n", "\r\n").encode(encoding))
    assert [lesson.name for lesson in tour()[0]] == [*TRUTHS, "wells", "last"]
    # A released link's number keeps its lesson, however many we add.
    page, _, lesson = opened(pool, "lesson=9&answer=1&beta=2")
    page.state.close()
    spec = page.state.snapshot.spec
    assert (spec.param, spec.h[0], spec.sigma, lesson.choices) == (
        (("a", 2),),
        0.01,
        1,
        ("yes", "no"),
    )
    assert "&lt;b&gt;first" in page.title.object
    assert "Not quite: it is B" in words(page)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("horizon", "horizn", "Did you mean horizon?"),
        ("1e-2", "nan", "h: 'nan' is not finite"),
        ("answer: 2", "answer: 3", "from 1 to 2"),
        ("answer: 2", "cards: [plot]", "'plot' is unknown; choose from"),
        ("answer: 2", "page: long", "choose from transient"),
        ("answer: 2", "h: 1", "given twice"),
        ('"Wells: a <b>first</b> look"', "Wells: a look", "not YAML at line 2"),
        ("{a: 2}", "!!python/object/apply:print [[1]]", "plain list"),
        ("$x^2$", r"$\frac{x$", "cannot be typeset"),
        ("---\nTitle", "Title", "no header"),
    ],
)
def test_a_faulty_lesson_is_explained_and_the_others_stay(folder, old, new, words):
    (folder / "mine.md").write_text(OWN.replace(old, new))
    assert len(tour()[0]) == len(TRUTHS)
    assert words in arrival_at("lesson=mine").opening.warnings[0]


PIECES = [
    *("<script>", "<img src=x onerror=y>", "![a](http://example.org/a.png)", "[a](javascript:x)"),
    *("$", "$$", r"\text{", "}", r"\href{javascript:x}{", r"\style{", '" onclick="', "x", "\n\n"),
]


@given(st.lists(st.sampled_from(PIECES), max_size=7))
def test_a_lessons_text_can_run_nothing_and_fetch_nothing(pieces):
    class Check(HTMLParser):
        def handle_starttag(self, tag, attributes):
            assert tag not in ("script", "img", "style")
            for name, value in attributes:
                assert not name.startswith(("on", "src", "style"))
                assert name != "href" or value.startswith("http")

    try:
        html = rendered("".join(pieces))
    except MathError:
        return
    Check().feed(html)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--out {own}", "not empty. Choose another folder, or add --overwrite"),
        ("--out {own}/mine.md/site --overwrite", "not a folder"),
        ("--out {own}/new --lessons {own}/none", "--lessons: "),
        ("--out {own}/new --seconds -1", "--seconds: "),
        ("--out {own}/new --lessons {own}", "Did you mean horizon?"),
    ],
)
def test_the_static_site_is_refused_before_any_work(command, tmp_path, line, words):
    (tmp_path / "mine.md").write_text(OWN.replace("horizon", "horizn"))
    status, output, errors = command(f"lessons {line.format(own=tmp_path)}")
    assert (status, output, [path.name for path in tmp_path.iterdir()]) == (2, "", ["mine.md"])
    assert words in errors


@pytest.mark.slow
@pytest.mark.parametrize(
    ("slider", "words"),
    [("slider: b", "'b' is no numeric setting"), ("notches: [-1]", "h: "), ("notches: [0.02]", "")],
)
def test_a_site_keeps_other_files_and_names_a_bad_notch(
    command, tmp_path, monkeypatch, slider, words
):
    (path := tmp_path / "mine.md").write_text(OWN.replace("answer: 2", slider))
    lesson = replace(read_lesson(path), page="transient")
    monkeypatch.setattr(site, "tour", lambda _: ([lesson], {}))
    status, _, errors = command(f"lessons --out {tmp_path} --overwrite --seconds 0")
    written = {path.name for path in tmp_path.iterdir()}
    if words:
        assert (status, written) == (2, {"mine.md"})
        assert "the lesson mine" in errors
        assert words in errors
    else:
        assert written == {"mine.md", "index.html", "lesson-mine.html", "bokeh.min.js"}
