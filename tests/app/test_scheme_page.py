import io
import json
import shlex

import panel as pn
import pytest

from tests.app.pages import csv_files, settle, words
from weakerror.app.cli.main import main
from weakerror.app.components.plots.figure import render
from weakerror.app.components.state.base import Opening
from weakerror.app.components.state.links import query_from, settings_from
from weakerror.app.studies.pages import PAGES, page_for
from weakerror.engine.schemes.examples import EXAMPLES
from weakerror.engine.schemes.series.orders import derive
from weakerror.engine.storage.run_files import read_run
from weakerror.engine.storage.spec_files import command_text

SHARED = EXAMPLES["shared-noise"].text


def solved(state):
    settle(state, lambda snapshot: snapshot.failure or snapshot.phase.ended)
    assert state.snapshot.failure is None


def test_the_workshop_follows_the_text_and_keeps_it(pool, capsys):
    page = PAGES["scheme"](pool, Opening("scheme=euler&h=0.08,0.16&horizon=2"))
    page.complete()
    state, (editor,) = page.state, page.view.select(pn.widgets.TextAreaInput)
    solved(state)
    assert "θ = 1/2 raises the long-time order to 2" in words(page)
    assert "levels off at" in words(page)

    editor.value_input = "x + <b>"
    assert "x + ▸&lt;b&gt;" in words(page)
    assert state.settings.step == SHARED
    editor.value_input = "y = x + h*a(x) + w\nx_next = x + h*(a(x) + a(y))/2 + w"
    solved(state)
    assert words(page).count("confirms order 2") == 2

    spec = state.shown.spec
    assert settings_from(type(state.settings), state.query)[0].read() == spec
    assert all(csv_files(state).values())
    assert b"<svg" in render(page._cards["error"].charts(), spec.labels, {}, "svg")
    assert b"Long-time order" in page.saved()()
    state.run_file().write(file := io.BytesIO())
    state.close()
    file.seek(0)
    assert page_for(read_run(file, "a.run", 2**20).spec) == ("scheme", spec)
    assert main([*shlex.split(command_text(spec))[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["long_time_order"] == 2


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("transient", {"horizon": 1, "h": "0.2,0.2"}),
        ("stationary", {"potential": "harmonic", "h": "0.4,0.8"}),
        ("plane", {"horizon": 0.1, "bins": 5}),
        ("particles", {"particles": 8, "box": 3, "beta": 4, "equilibration": 1}),
    ],
)
def test_a_link_puts_a_typed_scheme_on_every_page(pool, name, more):
    query = query_from({"define": f"mix: {SHARED}", "scheme": "mix", "param": "θ=0.4"} | more)
    page = PAGES[name](pool, Opening(query))
    page.complete()
    state = page.state
    settle(state, lambda snapshot: snapshot.failure or snapshot.steps_done)
    assert (state.link_warnings, state.snapshot.failure) == ([], None)
    assert state.snapshot.spec.scheme_named("mix").lookahead == 0.4
    assert settings_from(type(state.settings), state.query)[0].read() == state.snapshot.spec

    derived = derive.cache_info().misses
    if name == "transient":
        state.settings.sigma = "1.3"
        settle(state, lambda snapshot: snapshot.theory)
        assert derive.cache_info().misses == derived
        toggles = page.view.select(pn.widgets.Toggle)
        next(each for each in toggles if each.label == "More settings").value = True
        fields = page.view.select(pn.widgets.TextInput)
        next(each for each in fields if each.label == "Your own scheme").value = "b: x + w/2"
        settle(state, lambda snapshot: "b" in snapshot.theory)
        assert state.snapshot.spec.scheme == ("b",)
        assert "below first order" in words(page)
    state.close()


def test_the_command_takes_a_step_or_a_name(capsys, command):
    assert main(["scheme", "--param", "θ=0.5", SHARED, "--scheme", "lm", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    fields = "finite_time_order", "long_time_order", "force_evaluations", "stability_limit"
    assert [found[name] for name in fields] == [1, 2, 1, 2]
    assert found["c0"]["mine"] == pytest.approx(found["c0"]["lm"])
    status, output, _ = command("scheme LM --scheme lm --horizon 1")
    assert (status, f"B0 = {found['b0']}" in output) == (0, True)
    assert "has no step; type one, or choose from euler" in command("scheme huen")[2]
