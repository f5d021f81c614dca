import errno
import re
from html import unescape
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.app.pages import settle, words
from weakerror import stationary
from weakerror.app.lessons import site
from weakerror.app.lessons.markup import Markup
from weakerror.app.lessons.tour import tour
from weakerror.app.lessons.view import LessonView
from weakerror.app.server.arrival import arrival_at
from weakerror.app.server.scheduler import shared_pool
from weakerror.app.studies.pages import PAGES
from weakerror.engine.running.work import Phase
from weakerror.engine.schemes.estimators import ESTIMATORS
from weakerror.engine.studies.stationary.cost import Planner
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


def lm_runs_longest_for_the_fewest_forces(shown):
    euler, heun, lm = (
        Planner(ESTIMATORS[name], shown.exact.values()).plan(1e-3) for name in shown.spec.scheme
    )
    return (
        5 * euler.h < heun.h < lm.h
        and euler.length < heun.length < lm.length
        and euler.force_evaluations > heun.force_evaluations > lm.force_evaluations
    )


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
    for entry in stationary(potential="double-well", beta=shown.spec.beta, h=h):
        points = [shown.solved_points[entry.scheme, step] for step in (h, h / 2)]
        rate, halved = (point.error("relaxation_rate").value[0] for point in points)
        assert np.log2(rate / halved) == pytest.approx(2 if entry.scheme == "heun" else 1, abs=0.2)
        errors[entry.scheme] = entry.l2, abs(rate)
    return 10 * errors["lm"][0] < errors["heun"][0] and errors["lm"][1] > 50 * errors["heun"][1]


# What each lesson's right choice says, and that it is what the engine finds.
TRUTHS = {
    "paths": ("histogram stops changing", settles),
    "weak-error": ("halves", halves),
    "noise": ("luck", hides_in_the_noise),
    "harmonic": ("LM", lm_is_exact_but_starts_narrow),
    "decay": ("below Heun", levels_off_below_heun),
    "cost": ("LM", lm_runs_longest_for_the_fewest_forces),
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

    view.reveal(lesson.answer)
    settle(
        page.state, lambda s: (s.steps_done or s.phase.ended) and (name != "harmonic" or s.moments)
    )
    page.state.close()
    choice, holds = TRUTHS[name]
    assert choice in lesson.choices[lesson.answer - 1]
    assert holds(page.state.shown)
    assert "Yes: it is" in words(page)
    assert not view._changed.visible
    assert ("<math" in lesson.opening, lesson.flaws) == (True, ())
    assert view.query == f"lesson={name}&answer={lesson.answer}"


@pytest.mark.parametrize(("name", "value"), [("sharing", 0.5), ("temperature", 30)])
def test_a_lesson_warns_of_any_change_but_the_one_that_it_asks_for(pool, name, value):
    page, view, lesson = opened(pool, f"lesson={name}")
    page.state.slide(lesson.slider, value)
    settle(page.state, lambda _: page.state.notch(lesson.slider) == value)
    assert not view._changed.visible
    page.state.slide("sigma", 1.5)
    settle(page.state, lambda _: view._changed.visible)
    page.state.close()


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
        ("answer: 2", "quantity: velocity", "no choice of quantity"),
        ("answer: 2", "h: 1", "given twice"),
        ('"Wells: a <b>first</b> look"', "Wells: a look", "not YAML at line 2"),
        ("{a: 2}", "!!python/object/apply:print [[1]]", "plain list"),
        ("a (x^2 - 1)^2 + 0.1 x", "pmf.dat", "pmf.dat"),
        ("a (x^2 - 1)^2 + 0.1 x", "../pmf.dat", "put the table in the lesson's folder"),
        ("---\nTitle", "Title", "no header"),
    ],
)
def test_a_faulty_lesson_is_explained_and_the_others_stay(folder, old, new, words):
    (folder / "mine.md").write_text(OWN.replace(old, new))
    assert len(tour()[0]) == len(TRUTHS)
    assert words in arrival_at("lesson=mine").opening.warnings[0]


def test_two_files_of_one_name_are_reported(pool, command, folder, caplog):
    for name in ("1-wells.md", "2-Wells.md"):
        (folder / name).write_text(OWN)
    page, *_ = opened(pool, "lesson=wells")
    page.state.close()
    status, _, errors = command(f"lessons --out {folder}/site")
    assert status == 2
    for text in (words(page), caplog.text, errors):
        assert "2-Wells.md: it hides 1-wells.md" in text


def write_spring(path, stiffness):
    x = np.linspace(-6, 6, 121)
    np.savetxt(path, np.c_[x, stiffness * x**2 / 2])


def test_a_lesson_reads_the_tables_beside_it_and_follows_their_edits(pool, folder, monkeypatch):
    header = "title: Mine\npotential: pmf.dat\ndiffusion: d.dat\nh: [0.01]\nhorizon: 0.02"
    (folder / "mine.md").write_text(f"---\n{header}\n---\n")
    np.savetxt(folder / "d.dat", np.c_[np.arange(-6, 7), 2 + np.arange(-6, 7) / 10])
    for stiffness in (1, 2.5):
        write_spring(folder / "pmf.dat", stiffness)
        tour()
        # As a busy server does, the cache drops what it held.
        monkeypatch.setattr(shared_pool(), "cache", type(pool.cache)(2**27))
        page, view, _ = opened(pool, "lesson=mine")
        page.state.close()
        problem = page.state.snapshot.spec.problem
        assert max(problem.potential.table.v) == pytest.approx(18 * stiffness)
        assert max(problem.dynamics.diffusion.table.v) == pytest.approx(2.6)
        again, *_ = opened(pool, f"{view.query}&{page.state.query}")
        again.state.close()
        assert (again.state.snapshot.spec, again.state.link_warnings) == (
            page.state.snapshot.spec,
            [],
        )


def read_aloud(html):
    """The text, with each formula as the characters of its MathML in brackets."""
    html = re.sub(r"(?s)<annotation.*?</math></span>", "]", html).replace("<semantics>", "[")
    return re.sub(r"\s+", " ", unescape(re.sub("<[^>]*>", "", html))).strip()


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"$a \not= b$", "[a≠b]"),
        (r"$$\begin{aligned} a &= b \\ c &< d \end{aligned}$$", "[a=bc<d]"),
        ("So\n$$\na\n+ b\n=\nc\n$$\nholds", "[a+b=c]"),
        ("> $$\n> a\n> - b\n> $$", "[a−b]"),
        (r"\(a_1\)", "[a1]"),
        (r"So \[a^*\]", "[a∗]"),
        ("\\begin{align*}\na &= b \\\\\n- c &= d\n\\end{align*}", "[a=b−c=d]"),
        (r"$\text{if $x$ is}$", "[if x is]"),
        (r"$\newcommand{\E}{\mathrm{Mean}}$ $\E x$", "[Meanx]"),
        (r"$5 and $10, \$x\$, \[1\] and `$a$`", "$5 and $10, $x$, [1] and $a$"),
    ],
)
def test_maths_is_read_as_latex_reads_it(text, shown):
    markup = Markup()
    assert shown in read_aloud(markup.prose(text)).replace("\u0338=", "≠").replace("=\u0338", "≠")
    assert markup.refusals == []


def test_headings_and_list_numbers_stay():
    html = Markup().prose("# One\n\n##### Five\n\n3. third\n4. fourth")
    assert re.findall("<(h\\d|ol.*?)>", html) == ["h1", "h5", 'ol start="3"']


@pytest.mark.parametrize(
    ("latex", "reason"),
    [
        (r"\frac{x", "expected '}'"),
        (r"\E x", "Undefined control sequence"),
        ("a & b", "got '&'"),
        ("95% sure", "per cent"),
        (r"\href{a}{b}", "not allowed"),
        (r"\def\a{\a}\a", "Too many expansions"),
    ],
)
def test_faulty_maths_is_refused_by_name_and_its_lesson_opens(command, folder, latex, reason):
    # Another lesson's macros do not count.
    (folder / "a.md").write_text(OWN.replace("$x^2$", r"$\def\E{E}$"))
    (folder / "mine.md").write_text(OWN.replace("$x^2$", f"${latex}$"))
    lesson = arrival_at("lesson=mine").lesson
    assert f'"refused">{latex}<' in unescape(lesson.opening)
    status, _, errors = command(f"lessons --out {folder}/site")
    assert (status, "mine.md: the maths" in errors, reason in errors) == (2, True, True)


PIECES = [
    *("<script>", "<img src=x onerror=y>", "![a](http://example.org/a.png)", "[a](javascript:x)"),
    *("$", "$$", r"\text{", "}", r"\href{javascript:x}{", r"\style{", '" onclick="', "x", "\n\n"),
    *(r"$\includegraphics{a.png}$", r"$\htmlStyle{background:url(a)}{x}$", r"$\color{url(a)}x$"),
    *("<data:image/png;base64,a>", r"$\text{<img src=x>}$", "[a](JavaScript&colon;x)"),
]


@given(st.lists(st.sampled_from(PIECES), max_size=7))
def test_a_lessons_text_can_run_nothing_and_fetch_nothing(pieces):
    class Check(HTMLParser):
        def handle_starttag(self, tag, attributes):
            assert tag not in ("script", "img", "style")
            for name, value in attributes:
                assert not name.startswith(("on", "src"))
                assert name != "style" or "url" not in value
                assert name != "href" or value.startswith("http")

    Check().feed(Markup().prose("".join(pieces)))
    Check().feed(Markup().line("".join(pieces)))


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


@pytest.fixture
def export(command, folder, monkeypatch, caplog):
    """Exports the lessons that it is given, and none of ours, which would take a minute."""
    monkeypatch.setattr(site, "tour", lambda own: (tour(own)[0][len(TRUTHS) :], tour(own)[1]))

    def run(options="", **lessons):
        for name, text in lessons.items():
            (folder / f"{name}.md").write_text(text)
        status, _, errors = command(f"lessons --out {folder}/site --seconds 0 {options}")
        return status, errors + caplog.text

    return run


@pytest.mark.parametrize(
    ("slider", "words"), [("slider: b", "'b' is no numeric setting"), ("notches: [-1]", "h: ")]
)
def test_a_bad_notch_is_named_and_nothing_is_written(export, folder, slider, words):
    status, errors = export(mine=OWN.replace("answer: 2", slider))
    assert (status, [path.name for path in folder.iterdir()]) == (2, ["mine.md"])
    assert "the lesson mine" in errors
    assert words in errors


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_site_is_written_whole_or_left_as_it_was(export, folder, monkeypatch):
    lesson, write = OWN.replace("answer: 2", "notches: [0.01]"), Path.write_bytes

    def fill_the_disk(path, content):
        if b"Wells" in content:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    (folder / "site").mkdir()
    for name in ("index.html", "bokeh.min.js", "notes.txt"):
        (folder / "site" / name).write_text("old")
    before = contents(folder / "site")
    with monkeypatch.context() as patched:
        patched.setattr(Path, "write_bytes", fill_the_disk)
        assert "make room on the disk" in export("--overwrite", mine=lesson)[1]
    (folder / "site/lesson-mine.html").mkdir()
    assert "not an ordinary file" in export("--overwrite")[1]
    (folder / "site/lesson-mine.html").rmdir()
    assert contents(folder / "site") == before

    assert export("--overwrite")[0] == 0
    assert (folder / "site/notes.txt").read_text() == "old"
    assert "lesson-mine.html" in (folder / "site/index.html").read_text()


def test_a_site_keeps_links_between_lessons_and_names_those_that_it_cannot(export, folder):
    links = "[a](?lesson=mine) [b](/sde/app?lesson=1&answer=2) [c](?page=plane) [d](notes.pdf?v=1)"
    status, errors = export(mine=OWN.replace("answer: 2", "notches: [0.01]") + links)
    page = (folder / "site/lesson-mine.html").read_text()
    kept = re.findall(r'<a(?: href="([^"]*)")?>[abcd]</a>', page)
    assert kept == ["lesson-mine.html", "lesson-mine.html#answer=2", "", "notes.pdf?v=1"]
    assert (status, "links to ?page=plane" in errors) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", PAGES)
def test_a_site_takes_a_lesson_on_any_page_and_warns_that_it_has_no_samples(export, folder, name):
    h = PAGES[name].state_type.settings_type().read().h
    cards = ", ".join(PAGES[name].cards())
    header = f"title: Mine\npage: {name}\ncards: [{cards}]\nnotches: [{min(h, default=2)!r}]"
    status, errors = export(mine=f"---\n{header}\n---\n")
    assert (status, "no samples" in errors) == (0, name != "scheme")
    assert "links to" not in errors
    assert "katex.min" not in (folder / "site/lesson-mine.html").read_text()


def test_a_bar_in_a_tables_maths_and_a_macro_that_katex_has_too():
    markup = Markup()
    html = markup.prose("| a | b |\n|---|---|\n| $|e| \\sim \\|h\\|$ | $5 |\n| $6 | x |")
    assert html.count("<td>") == 4
    assert r">|e| \sim \|h\|</annotation>" in html
    assert "<mi>Q</mi>" in markup.prose(r"$\newcommand{\R}{Q}\newcommand\z[1]{#1} \z{\R}$")
    assert markup.refusals == []
