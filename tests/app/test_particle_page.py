import re

import numpy as np
import pytest

from tests.app.pages import settle, words
from weakerror.app.components.state.base import Opening
from weakerror.app.components.state.links import query_of, settings_from
from weakerror.app.studies.particles.captions import with_margin
from weakerror.app.studies.particles.page import ParticlePage
from weakerror.app.studies.particles.state import ParticleSettings
from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.running.work import Phase

SMALL = "particles=8&box=3&beta=4&equilibration=5&horizon=4&h=0.002,0.003"


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", "within a window of time 2"),
        ("method=Independent", "Long runs"),
        ("potential=morse&scheme=heun&bins=2&h=0.002,0.002", "Averaging"),
        ("potential=ideal", "too little force"),
        ("h=0.2,0.3", "every window blew up"),
        ("h=0.2,0.3&method=independent", "LM blew up here"),
        ("baseline=0.3", "The baseline lost 16 of 16"),
        ("baseline=0.3&method=coupled", "The equilibration lost 16 of 16"),
        ("substeps=1", "With one substep"),
        ("particles=2&box=100&horizon=0.01&equilibration=0.001", "Averaging"),
    ],
)
def test_settings_draw_in_every_view(pool, query, expected):
    page = ParticlePage(pool, Opening(f"{SMALL}&{query}"))
    page.complete()
    assert page.state.link_warnings == []
    settle(page.state, lambda snapshot: snapshot.drawable, connected=False)
    assert "Equilibrating" in words(page)
    settle(page.state, lambda snapshot: snapshot.phase is Phase.FINISHED)
    for by_cost in (True, False):
        page.state.param.update(by_cost=by_cost, place=int(by_cost))
        assert not re.search(r"\b(nan|inf|None|unknown)\b", words(page))
    assert expected in words(page)
    page.state.close()


@pytest.mark.parametrize(
    ("query", "method", "sizes"),
    [
        ("", "coupled", 6),
        ("baseline=0.001", "independent", 10),
        ("baseline=0.001&window=1", "coupled", 6),
    ],
)
def test_a_link_that_names_a_baseline_and_no_method_keeps_its_long_runs(query, method, sizes):
    settings, warnings = settings_from(ParticleSettings, query)
    spec = settings.read()
    assert (spec.method, len(spec.h), warnings) == (method, sizes, [])
    assert settings_from(ParticleSettings, query_of(spec, settings))[0].read() == spec


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((5.27e-5, 4.78e-5, 5.7e-5), "(5.3 ± 0.6)×10⁻⁵"),
        ((9.99e-4, 9.865e-4, 1.01e-3), "(9.99 ± 0.13)×10⁻⁴"),
        ((-0.1872, -0.1921, -0.1823), "−0.187 ± 0.006"),
        ((2e-5, 1e-6, 4e-5), "2.00×10⁻⁵ (1.00×10⁻⁶ to 4.00×10⁻⁵)"),
        ((2e-5, 0, 4e-5), "below 4.0×10⁻⁵"),
    ],
)
def test_a_margin_is_never_narrower_than_its_interval(numbers, text):
    assert with_margin(Estimate(*np.array(numbers))).replace("&nbsp;", " ") == text


def test_a_study_too_large_for_the_server_is_refused(pool, set_limits):
    set_limits(study_mb=20)
    page = ParticlePage(pool, Opening("replicas=1024&seed=3"))
    assert (page.state.snapshot.spec.replicas, page.state.snapshot.spec.seed) == (16, 3)
    assert "the server allows 20 MB" in words(page)
    page.state.settings.box = "2"
    assert "too dense to start" in words(page)
    page.state.close()
