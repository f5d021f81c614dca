"""The inertia page without a browser, and its command."""

import re

import numpy as np
import pytest

from tests.app.pages import sampled_throughout, settle, words
from weakerror.app.components.state.base import Opening
from weakerror.app.studies.inertia import plots
from weakerror.app.studies.inertia.page import InertiaPage
from weakerror.engine.studies.inertia import work


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("scheme=V R O R V,openmm&h=0.5,0.5&bins=3&replicas=4", "is 1.0 times as large"),
        ("scheme=BAO,OBABO&h=0.3,2.5&potential=harmonic&gamma=30", "; BAO at h = 2.5. Over"),
    ],
)
def test_settings_draw_in_every_view(pool, monkeypatch, query, expected):
    monkeypatch.setattr(work, "_LEAST_FRICTION", 10)
    monkeypatch.setattr(work, "_GAMMAS_PER_DECADE", 1)
    page = InertiaPage(pool, Opening(query))
    page.complete()
    state = page.state
    assert state.link_warnings == []
    settle(state, lambda snapshot: snapshot.by_gamma and sampled_throughout(snapshot))
    state.close()
    for measure, of_temperature in (("kl", True), ("l2", False)):
        for place, inspected in enumerate(state.shown.spec.scheme):
            views = {"measure": measure, "of_temperature": of_temperature, "inspected": inspected}
            state.param.update(**views, place=place)
            assert not re.search(r"\b(nan|inf|None)\b", words(page))
            frame = plots.draw_errors(state.shown, measure, state.h).tables["frame"]
            assert np.all(np.array([frame["x"], frame["y"]]) > 0)
    assert expected in words(page)
    state.settings.words = "BA<b>"
    assert "Schemes: &#x27;BA&lt;b&gt;&#x27; has the unknown letter" in words(page)


def test_the_command(command, as_json, tmp_path):
    line = "inertia --scheme V R O R V --h 0.5,0.7 --gammas 100"
    found = as_json(line)
    assert [(e["scheme"], e["h"], e["gamma"]) for e in found["by_gamma"]] == [
        ("BAOAB", 0.5, 100),
        ("BAOAB", 0.7, 100),
    ]
    assert found["results"][0]["kinetic_temperature_error"] == pytest.approx(-2.788722e-2)
    assert found["slopes"][0]["kinetic_temperature_error"] == pytest.approx(2, abs=0.05)
    status, output, _ = command(f"{line} --figure {tmp_path}/a.svg")
    assert (status, "-2.78872e-02" in output) == (0, True)
    assert "friction γ" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert command("inertia --gamma 0")[0] == 2
