"""The pages with units, a D that varies, walls, a tilt and uniform increments."""

import base64
import io

import pandas
import panel as pn
import pytest

from tests.app.pages import csv_files, settle, words
from weakerror import stationary
from weakerror.app.components.state.base import Opening
from weakerror.app.components.state.links import query_from
from weakerror.app.server.uploads import receive_table
from weakerror.app.studies.pages import PAGES
from weakerror.engine.running.work import Phase

VARYING = {"diffusion": "1 + sin(x)/2"}
WATER = {
    **{"potential": "200 x^2", "units": "nm,kJ/mol", "temperature": "300"},
    "diffusion": "2.3e-5 cm^2/s",
}
CASES = {
    "units": (WATER, "T = 300 K"),
    "D": (VARYING | {"scheme": "euler,milstein,naive-euler,lm,mala"}, "Lamperti's coordinate"),
    "sampled alone": (VARYING | {"scheme": "lm,hummer-lm"}, "Hummer"),
    "no exact law": (VARYING | {"scheme": "hummer-lm"}, "Hummer"),
    "friction": (WATER | {"diffusion": "", "gamma": "50/ps", "mass": "18 amu"}, "D = 0.002771"),
    "walls": ({"potential": "x", "domain": "0,2", "boundary": "reflect"}, "C0 is not defined"),
    "tilt": ({"potential": "cos(x) - 0.8x", "periodic": "true"}, "steady flux"),
    "uniform": ({"increments": "uniform"}, "fourth moment"),
}


@pytest.fixture
def opened(pool):
    pages = []

    def open_page(name, paused=True, **fields):
        pages.append(page := PAGES[name](pool, Opening(query_from(fields), paused=paused)))
        assert page.state.link_warnings == []
        page.complete()
        solved(page)
        return page

    yield open_page
    for page in pages:
        page.notches.close()
        page.state.close()


def solved(page):
    settle(page.state, lambda now: now.phase is not Phase.SOLVING and not page.state.awaits_curves)
    assert page.state.snapshot.failure is None


def labels(page):
    return {each.label for each in page.view.select(pn.widgets.TextInput)}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", ["transient", "stationary", "kinetics"])
def test_each_page_draws_each_dynamics_and_says_what_it_changes(opened, name, case):
    fields, said = CASES[case]
    method = {"method": "sample"} if name == "transient" and said == "Hummer" else {}
    page = opened(name, paused=False, **fields, **method)
    state = page.state
    settle(state, lambda now: now.steps_done > 3e6 or not now.phase.busy)
    for scheme in state.drawn.spec.scheme:
        state.inspected = scheme
    assert said in words(page).replace("&#x27;", "'") + str(state.drawn.spec.labels)
    assert "nan" not in words(page).split()
    assert all(len(content) > 200 for content in csv_files(state).values())
    # Its own address opens the same study.
    again = PAGES[name](state._pool, Opening(state.query, paused=True)).state
    assert again.snapshot.spec == state.snapshot.spec
    again.close()


def test_units_are_on_the_axes_the_fields_and_the_exports(opened):
    page = opened("stationary", **WATER, observable="x^2", h="0.05,0.1")
    axes = {(c.xlabel, c.ylabel) for card in page.built for c in card.charts()}
    assert {("time (ps)", "x (nm)"), ("step size h (ps)", "L2 error")} <= axes
    assert "Smallest h (ps)" in labels(page)
    # Equipartition gives kT/400.
    assert "is 0.00623585 nm²." in words(page)
    table = pandas.read_csv(io.BytesIO(csv_files(page.state)["Errors"]))
    assert {"h (ps)", "observable_error (unit of φ)", "l2", "beta (1/(kJ/mol))"} <= {*table}
    assert table["dynamics"][0] == "D = 0.0023 nm²/ps, lengths in nm and times in ps"
    result = stationary(**WATER, observable="x^2", h=["20 fs", "40 fs"])
    assert (
        result.plot("observable", backend="matplotlib").axes[0].get_xlabel() == "step size h (ps)"
    )


def test_a_temperature_takes_the_place_of_sigma(opened):
    page = opened("transient", **WATER)
    (sigma,) = (w for w in page.view.select(pn.widgets.TextInput) if w.label == "Noise σ")
    assert not sigma.visible


def test_an_uploaded_table_of_d_brings_its_schemes_and_travels_in_the_link(opened):
    page = opened("transient", potential="harmonic")
    (chips,) = page.view.select(pn.widgets.CheckButtonGroup)
    assert "milstein" not in chips.values

    def upload(rows):
        file = {"name": "d.dat", "size": len(rows), "content": base64.b64encode(rows.encode())}
        receive_table(page.state, file, "diffusion")

    upload("".join(f"{x} {1 - x / 5}\n" for x in range(-9, 10)))
    assert page.state.error.field == "diffusion"
    upload("".join(f"{x} {1 + x / 20}\n" for x in range(-9, 10)))
    solved(page)
    assert "milstein" in chips.values
    assert "D from the table d.dat" in words(page)
    assert "diffusion_table=" in page.state.query


def test_the_workshop_gives_lm_the_order_one_with_uniform_increments(opened):
    page = opened("scheme", step="lm", increments="uniform")
    assert page.state.drawn.spec.scheme_named("lm").long_time_order == 1
    assert "fourth moment" in words(page)
