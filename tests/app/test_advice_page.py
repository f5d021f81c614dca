"""The advice page without a browser."""

import re

import numpy as np
import pytest

from tests.app.pages import csv_files, settle, words
from tests.support import STANDARD_ERRORS
from weakerror import SpecError, advise
from weakerror.app.components.state.base import Opening
from weakerror.app.server import uploads
from weakerror.app.studies.advise import captions, plots
from weakerror.app.studies.advise.page import AdvicePage
from weakerror.app.studies.advise.state import AdviceSettings, AdviceState
from weakerror.engine.analysis.estimate import Z95
from weakerror.engine.files.text_files import FileError
from weakerror.engine.running.work import Phase
from weakerror.engine.studies.advise import work
from weakerror.engine.studies.advise.spec import AdviceSpec

pytestmark = pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")


def finished(pool, opening):
    page = AdvicePage(pool, opening)
    page.complete()
    settle(page.state, lambda snapshot: snapshot.phase in (Phase.FINISHED, Phase.FAILED))
    return page


@pytest.mark.slow
def test_the_tolerance_moves_the_advice_and_the_link_but_keeps_the_run(pool, monkeypatch):
    monkeypatch.setattr(work, "_DECAY_PATHS", 100)
    monkeypatch.setattr(work, "_LEVEL_PATHS", 100)
    page = finished(pool, Opening("force=lattice&horizon=5&scheme=euler,lm&tolerance=0.01"))
    state, before = page.state, page.state.shown
    assert state.link_warnings == []
    assert not re.search(r"\b(nan|inf|None)\b", words(page))
    loose = before.advice(state.drawn_tolerance)["euler"].h
    state.allow(0.001)
    assert state.shown.biases == before.biases
    assert state.shown.advice(state.drawn_tolerance)["euler"].h < loose / 8
    assert "within 1.0×10⁻³" in words(page)
    assert "tolerance=0.001,0.01&" in state.query
    assert b"neighbours" in csv_files(state)["Bias"]
    state.close()


def test_a_link_or_an_upload_runs_no_code_and_its_names_stay_text(pool, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text("open('ran', 'w')")
    page = AdvicePage(pool, Opening("force=model.py"))
    page.state.close()
    assert page.state.snapshot.spec.subject == "lattice"
    assert "model.py" in page.state.link_warnings[0]

    observable = {"<img>": lambda x: x * x}
    advise(lambda x: -x, 0, observable=observable, horizon=30, replicas=4, workers=1, out="a.run")
    content = (tmp_path / "a.run").read_bytes()
    _, stored = uploads.find(uploads.store("a.run", content))
    page = finished(pool, Opening(stored=stored))
    assert "bias in &lt;img&gt; within" in words(page)
    assert page.state.settings.tolerance == ""
    page.state.run()
    settle(page.state, lambda snapshot: snapshot.failure)
    assert "holds no code" in words(page)
    page.state.close()
    assert not (tmp_path / "ran").exists()


def test_a_mobility_goes_through_links_and_files_and_units_are_refused(pool, tmp_path):
    settings = {"scheme": "lm", "horizon": 3, "replicas": 4, "workers": 1}
    for mobility in ("auto", np.eye(25) + 0.1):
        run = tmp_path / f"{len(mobility)}.run"
        result = advise("logistic", mobility=mobility, out=run, **settings)
        _, stored = uploads.find(uploads.store(run.name, run.read_bytes()))
        opened = AdviceState(pool, Opening(stored=stored))
        settle(opened, lambda snapshot: snapshot.biases)
        assert (opened.snapshot.result().mean == result.mean).all()
        assert ("was learnt" in captions.headline(opened)) == isinstance(mobility, str)
        linked = AdviceState(pool, Opening(opened.query, paused=True))
        assert (linked.link_warnings, linked.snapshot.spec.mobility) == ([], stored.spec.mobility)
        opened.close()
        linked.close()

    state = AdviceState(pool, Opening("diffusion=2&temperature=300", paused=True))
    state.close()
    assert [text.split(":")[0] for text in state.link_warnings] == ["diffusion", "temperature"]
    run = tmp_path / "units.run"
    advise("logistic", units="nm,kT", out=run, **settings)
    with pytest.raises(FileError, match="the page takes no units"):
        uploads.store(run.name, run.read_bytes())
    with pytest.raises(SpecError, match="units: the page takes no units"):
        AdviceState.offer(AdviceSpec.read(units="nm,kT"))


@pytest.mark.slow
def test_c0_is_that_of_the_wells_and_only_lms_decays(pool, monkeypatch):
    monkeypatch.setattr(work, "_DECAY_PATHS", 4000)
    monkeypatch.setattr(AdviceSettings, "own", {})
    spec = AdviceSpec.read(force=np.negative, x0=np.zeros(30), vectorized=True, horizon=30)
    page = finished(pool, Opening(AdviceState.offer(spec)))
    page.state.close()
    shown = page.state.shown
    tau = shown.decays["lm"].times
    # For x² from 0 under a = −x. At this h the estimate's own error is up to 0.05.
    truths = {"lm": np.exp(-2 * tau) * (1 - tau), "euler": np.exp(-2 * tau) * (0.5 - tau) - 0.5}
    for name, other in (("lm", "euler"), ("euler", "lm")):
        found = plots.c0_of(shown, name, 0)
        allowed = STANDARD_ERRORS * found.margin / Z95 + 0.05
        assert (abs(found.value - truths[name]) < allowed).all()
        assert (abs(found.value - truths[other]) > allowed).all()
    assert re.search(r"Euler's C₀ ends at.*LM's C₀ falls at least", words(page))
