import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from urllib.parse import urlencode

import panel as pn
import pytest
from hypothesis import given
from hypothesis import strategies as st

from weakerror.app.components.labels import in_labels
from weakerror.app.components.state.links import fields_in, query_of, settings_from
from weakerror.app.server.arrival import LinkReader
from weakerror.app.studies.pages import PAGES
from weakerror.app.studies.particles.state import ParticleSettings
from weakerror.app.studies.plane.state import PlaneSettings
from weakerror.app.studies.scheme.state import SchemeSettings, query_elsewhere
from weakerror.app.studies.stationary.state import StationarySettings
from weakerror.app.studies.transient.state import TransientSettings
from weakerror.engine.model.reading import typed

KINDS = [TransientSettings, StationarySettings, PlaneSettings]


def reopened(settings):
    spec = settings.read()
    again, warnings = settings_from(type(settings), query_of(spec, settings))
    assert (again.read(), warnings) == (spec, [])
    return again


@pytest.mark.parametrize("kind", KINDS)
def test_every_potential_comes_back(kind):
    settings = kind()
    for name in settings.gallery:
        settings.choose_potential(name)
        assert reopened(settings).domain == ""
    settings.choose_potential(settings.example)
    settings.param.update(values={"a": "0.3"}, seed=str(2**63 - 1), scheme=["mala", "lm"])
    assert reopened(settings).h == ""


@given(
    st.floats(0.01, 0.3),
    st.sampled_from(["1", "1.5, 2, 3", "1.1, 7"]),
    st.floats(1.01, 1.2),
    st.integers(1, 16),
)
def test_step_sizes_come_back(h, multiples, ratio, size):
    finite, long = TransientSettings(), StationarySettings()
    finite.param.update(h=f"{h:.6g}", multiples=multiples)
    long.param.update(h=f"{h:.6g}", ratio=f"{ratio:.6g}", size=str(size))
    reopened(finite)
    reopened(long)


@pytest.mark.parametrize("kind", [StationarySettings, ParticleSettings])
@pytest.mark.parametrize("listed", [(0.002, 0.003, 0.01), (0.002, 0.002001), (0.001, 0.1)])
def test_any_list_of_step_sizes_comes_back(kind, listed):
    settings, warnings = settings_from(kind, f"h={','.join(map(str, listed))}")
    assert (settings.read().h, warnings) == (listed, [])
    reopened(settings)


def test_the_box_comes_back():
    settings, warnings = settings_from(ParticleSettings, "potential=Morse&sigma=0.5&particles=20")
    spec = reopened(settings).read()
    assert (spec.potential, spec.sigma, spec.particles, warnings) == ("morse", 0.5, 20, [])


def test_a_periodic_formula_and_its_observable_come_back():
    settings = TransientSettings()
    settings.choose_potential("V = λ cos x + 2 sin(2x)")
    settings.param.update(periodic=True, observable="sin(x + k)", values={"k": "-1e-3"})
    assert reopened(settings).periodic


@pytest.mark.parametrize(
    ("query", "formula"),
    [
        ("potential=x^2+2sin(x)", "x^2+2sin(x)"),
        ("potential=x^2+2%20sin(x)", "x^2+2 sin(x)"),
        (urlencode({"potential": "x^2 + 2 sin(x)"}), "x^2 + 2 sin(x)"),
        (urlencode({"potential": "2 x^2"}), "2 x^2"),
    ],
)
def test_plus_signs(query, formula):
    assert fields_in(query) == {"potential": formula}


def test_bad_fields_are_named_and_good_ones_kept():
    query = "scheme=typo&h=nan&beta=2&colour=red&seed=7&potential=Harmonic&theme=dark"
    settings, warnings = settings_from(TransientSettings, query)
    spec = settings.read()
    assert (spec.potential, spec.sigma, spec.seed, spec.h[0]) == ("harmonic", 1, 7, 0.16)
    assert sorted(warning.split()[0] for warning in warnings) == ["'colour'", "h:", "scheme:"]


@pytest.mark.parametrize(
    ("kind", "listed", "kept"),
    [
        (TransientSettings, "lm,typo,mala", ("lm", "mala")),
        (StationarySettings, "typo+slip%20heun", ("heun",)),
        (ParticleSettings, "euler,mala", ("euler",)),
        (TransientSettings, "typo,slip", ("euler", "heun", "lm")),
    ],
)
def test_a_bad_scheme_leaves_those_beside_it(kind, listed, kept):
    settings, (warning,) = settings_from(kind, f"scheme={listed}&seed=7")
    assert (settings.read().scheme, settings.read().seed) == (kept, 7)
    assert warning.startswith("scheme: ")


@pytest.mark.parametrize("bad", ["c=3", "b=nan", "b=0,5"])
def test_a_bad_parameter_leaves_those_beside_it(bad):
    settings, (warning,) = settings_from(TransientSettings, f"potential=a*x^2+b&param=a=2,{bad}")
    assert dict(settings.read().param) == {"a": 2, "b": 1}
    assert warning.startswith("param: ")


def test_a_field_that_breaks_another_is_the_one_dropped():
    settings, (warning,) = settings_from(TransientSettings, "h=10&bins=5")
    assert (settings.read().bins, settings.h) == (5, "0.16")
    assert warning.startswith("h: it does not suit the horizon")


VALUES = [
    "",
    "0",
    "1",
    "0.2,0.3,0.5",
    "nan",
    "x^2",
    "a x y",
    "a=1",
    "lm",
    "true",
    "point:1",
    "%ff",
    "<b>",
]
NAMES = sorted(
    {*TransientSettings().link_fields(), "replicas", "box", "particles", "name", "values", "size"}
)


@given(
    st.sampled_from([*KINDS, ParticleSettings]),
    st.dictionaries(st.sampled_from(NAMES), st.sampled_from(VALUES)),
)
def test_any_link_opens(kind, fields):
    settings, warnings = settings_from(kind, "&".join(map("=".join, fields.items())))
    assert settings.read().curves
    assert len(warnings) <= len(fields)


@pytest.mark.parametrize("name", PAGES)
def test_no_two_plots_of_a_page_share_a_model(pool, name):
    page = PAGES[name](pool)
    page.complete()
    page.state.close()
    figures = [pane.object for pane in page.view.select(pn.pane.Bokeh)]
    ids = [model.id for figure in figures for model in figure.references()]
    assert len(figures) > 1
    assert len(set(ids)) == len(ids)


def test_a_link_is_read_off_the_servers_thread_and_then_recalled(monkeypatch):
    threads, survey = [], typed.surveyed

    def watched(*arguments):
        threads.append(threading.current_thread())
        return survey(*arguments)

    monkeypatch.setattr(typed, "surveyed", watched)
    query = "potential=x^4/7+sin(1.2345x)&beta=2"
    context = SimpleNamespace(request=SimpleNamespace(query=query))
    # Its own loop, as a browser test may have left one running on this thread.
    with ThreadPoolExecutor(1, "server") as server:
        server.submit(asyncio.run, LinkReader().on_session_created(context)).result()
    assert not settings_from(TransientSettings, query)[1]
    assert [thread.name.startswith("asyncio") for thread in threads] == [True]


WATER = "potential=200x^2&units=nm,kJ/mol&temperature=300"


@pytest.mark.parametrize("name", ["transient", "stationary", "inertia", "kinetics", "scheme"])
def test_a_step_size_and_a_thermal_energy_may_carry_their_units(name):
    kind = PAGES[name].state_type.settings_type
    query = "potential=200x^2&units=nm,kJ/mol&kT=2500 J/mol&dt=5 fs"
    settings, warnings = settings_from(kind, query)
    assert (settings.read().h[0], settings.read().beta, warnings) == (0.005, pytest.approx(0.4), [])
    settings.h = "20 fs"
    assert settings.read().h[0] == 0.02


def test_only_a_field_that_was_left_empty_follows_sigma_after_a_reload():
    settings = TransientSettings()
    settings.choose_potential("x^4")
    spec = settings.read()
    # It spells out what would be chosen anyway.
    settings.h = repr(spec.h[0])
    again = reopened(settings)
    again.sigma = "8"
    assert again.read().h == spec.h
    assert again.read().domain != spec.domain


def test_a_friction_comes_back_as_one_and_not_as_its_diffusion():
    settings, _ = settings_from(TransientSettings, f"{WATER}&gamma=50/ps&mass=18 amu")
    assert (reopened(settings).gamma, reopened(settings).diffusion) == ("50/ps", "")


def test_the_workshops_link_carries_its_step_and_its_problem():
    query = f"{WATER}&diffusion=a&param=a=2,theta=0.3"
    ours = settings_from(SchemeSettings, query)[0].read()
    link = query_elsewhere(ours, "stationary", with_potential=True)
    settings, warnings = settings_from(StationarySettings, link)
    theirs = settings.read()
    assert (theirs.problem.dynamics, warnings) == (ours.problem.dynamics, [])
    assert theirs.scheme_named("mine").lookahead == 0.3


@pytest.mark.parametrize(
    ("text", "reworded"),
    [
        ("add --periodic.", "switch on “Periodic over the domain”."),
        ("it needs both gamma and mass; give it.", "it needs both “Friction γ” and mass; give it."),
        ("'beta' is in no formula, nor is sqrt(h/beta).", None),
    ],
)
def test_a_page_speaks_of_labels_but_leaves_typed_text_alone(text, reworded):
    assert in_labels(text) == (reworded or text)
